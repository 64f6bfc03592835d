//! Labels and rewards, worked out once the states are in order.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use smc_core::{Rewards, StateSet};
use smc_expr::{COLUMN, Column, Diagnostic, Result, Term, TermKind, Type, Valuation};

use super::causes::Causes;
use super::explore::Explored;
use super::guard::disjuncts;
use super::index::GuardIndex;
use super::order::cut;
use super::state::State;
use super::{CHUNK, map_pieces};
use crate::Instance;
use crate::program::{Earned, RewardItem, RewardStructure};

/// Up to this many disjuncts or reward items, working all of them out is faster than an index.
const FEW_TERMS: usize = 16;

fn state<'a>(instance: &'a Instance, found: &'a Explored, number: usize) -> State<'a> {
    let words = instance.layout.words();
    State::new(&instance.layout, &found.states[number * words..][..words])
}

/// Reads variables in the states from `first` on.
fn reader(instance: &Instance, found: &Explored, first: usize) -> impl Fn(&TermKind, &mut Column) {
    let (layout, states) = (&instance.layout, &found.states[first * instance.layout.words()..]);
    move |leaf, values| {
        if let &TermKind::Variable(index) = leaf {
            layout.read_all(index, states, values);
        }
    }
}

/// A value for each state: by the column where `at_once` gives one, and else `one_by_one`.
fn each_state<T: Copy + Default + Send>(
    found: &Explored,
    at_once: impl Fn(usize) -> Option<[T; COLUMN]> + Sync,
    one_by_one: impl Fn(usize, &mut Vec<u32>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let count = found.offsets.len() - 1;
    let mut values = vec![T::default(); count];
    let outcomes =
        map_pieces(count, values.chunks_mut(CHUNK).enumerate().collect(), |(piece, values)| {
            let mut holding = Vec::new();
            for (first, values) in (piece * CHUNK..).step_by(COLUMN).zip(values.chunks_mut(COLUMN))
            {
                match at_once(first) {
                    Some(column) => values.copy_from_slice(&column[..values.len()]),
                    None => {
                        for (number, value) in (first..).zip(values) {
                            *value = one_by_one(number, &mut holding)?;
                        }
                    }
                }
            }
            Ok(())
        });
    outcomes.into_iter().collect::<Result<()>>().map(|()| values)
}

/// The states in which `condition` holds.
pub(super) fn label(instance: &Instance, found: &Explored, condition: &Term) -> Result<StateSet> {
    let (parts, index) = (disjuncts(condition), OnceLock::new());
    let at_once = |first| {
        let read = (parts.len() <= FEW_TERMS).then(|| reader(instance, found, first))?;
        condition.truths(&read).map(|bits| std::array::from_fn(|lane| bits >> lane & 1 == 1))
    };
    let holds = each_state(found, at_once, |number, holding| {
        let index = index.get_or_init(|| GuardIndex::of_terms(parts.clone(), &instance.layout));
        let state = state(instance, found, number);
        match index.find(state, holding) {
            Ok(()) => Ok(!holding.is_empty()),
            // The index tries every disjunct, even one that an earlier one makes needless.
            Err(_) => condition.holds(&state).map_err(|error| state.blame(error)),
        }
    })?;
    Ok(StateSet::from_fn(holds.len(), |number| holds[number]))
}

pub(super) fn rewards(
    instance: &Instance,
    found: &Explored,
    causes: &Causes,
    structure: &RewardStructure,
) -> Result<Rewards> {
    let [timed, fired] = Items::of(instance, structure)?;
    Ok(Rewards::new(
        structure.name.as_ref().map(ToString::to_string),
        timed.map(|items| items.by_state(found)).transpose()?,
        fired.map(|items| items.by_transition(found, causes)).transpose()?,
    ))
}

pub(super) struct Items<'a> {
    instance: &'a Instance,
    items: Vec<&'a RewardItem>,
    pub(super) conditions: Vec<Term>,
    guards: GuardIndex,
    pub(super) values: Vec<Term>,
    matcher: Matcher,
}

impl<'a> Items<'a> {
    /// The items of `structure` that are earned over time, and those that transitions earn.
    pub(super) fn of(
        instance: &'a Instance,
        structure: &'a RewardStructure,
    ) -> Result<[Option<Self>; 2]> {
        let (timed, fired): (Vec<_>, Vec<_>) =
            structure.items.iter().partition(|item| matches!(item.earned, Earned::OverTime));
        let part =
            |items: Vec<_>| (!items.is_empty()).then(|| Self::new(instance, items)).transpose();
        Ok([part(timed)?, part(fired)?])
    }

    fn new(instance: &'a Instance, items: Vec<&'a RewardItem>) -> Result<Self> {
        let scope = &instance.scope;
        let guards: Vec<Term> = items
            .iter()
            .map(|item| scope.check_as(&item.guard, Type::Bool))
            .collect::<Result<_>>()?;
        let values = items
            .iter()
            .map(|item| scope.check_as(&item.value, Type::Double))
            .collect::<Result<_>>()?;
        Ok(Self {
            instance,
            matcher: Matcher::new(instance, &items),
            items,
            guards: GuardIndex::of_terms(&guards, &instance.layout),
            conditions: guards,
            values,
        })
    }

    fn sum(&self, mut items: impl Iterator<Item = usize>, state: impl Valuation) -> Result<f64> {
        items.try_fold(0.0, |sum, item| match sum + self.values[item].number(&state)? {
            sum if sum.is_finite() => Ok(sum),
            sum => Err(Diagnostic::at(
                self.items[item].value.span(),
                format!("this reward is not finite: {sum}"),
            )),
        })
    }

    /// Sets `holding` to the items whose guards hold in `state`.
    pub(super) fn find(&self, state: State<'_>, holding: &mut Vec<u32>) -> Result<()> {
        self.guards.find(state, holding).map_err(|error| state.blame(error))
    }

    /// What `state` earns by the items that hold there.
    pub(super) fn of_state(&self, state: State<'_>, holding: &[u32]) -> Result<f64> {
        self.sum(holding.iter().map(|&item| item as usize), state)
            .map_err(|error| state.blame(error))
    }

    /// What a transition with this cause earns by the items that hold in its `source`.
    pub(super) fn of_transition(
        &self,
        (source, target): (State<'_>, State<'_>),
        cause: (usize, &[u64]),
        holding: &[u32],
    ) -> Result<f64> {
        let items =
            holding.iter().map(|&item| item as usize).filter(|&item| self.matches(item, cause));
        self.sum(items, Step(source, target)).map_err(|error| source.blame(error))
    }

    pub(super) fn matches(&self, item: usize, (sync, updates): (usize, &[u64])) -> bool {
        match self.items[item].earned {
            Earned::ByStep => true,
            Earned::ByUpdate(update) => updates.contains(&(update as u64)),
            _ => self.matcher.action_of_item[item] == Some(self.matcher.action_of_sync[sync]),
        }
    }

    fn by_state(&self, found: &Explored) -> Result<Vec<f64>> {
        let at_once = |first| {
            let read =
                (self.items.len() <= FEW_TERMS).then(|| reader(self.instance, found, first))?;
            let mut sums = [0.0; COLUMN];
            for (condition, value) in self.conditions.iter().zip(&self.values) {
                let (holds, values) = (condition.truths(&read)?, value.column(&read)?);
                for (lane, (sum, value)) in sums.iter_mut().zip(values).enumerate() {
                    *sum += if holds >> lane & 1 == 1 { value } else { 0.0 };
                }
            }
            Some(sums).filter(|sums| sums.iter().all(|sum| sum.is_finite()))
        };
        each_state(found, at_once, |number, holding| {
            let state = state(self.instance, found, number);
            self.find(state, holding)?;
            self.of_state(state, holding)
        })
    }

    fn by_transition(&self, found: &Explored, causes: &Causes) -> Result<Vec<f64>> {
        let mut earned = vec![0.0; found.kinds.len()];
        let pieces = cut(&mut earned, &found.offsets);
        let outcomes = map_pieces(found.offsets.len() - 1, pieces, |(numbers, earned)| {
            let (mut holding, base) = (Vec::new(), found.offsets[numbers.start] as usize);
            for number in numbers {
                let state = state(self.instance, found, number);
                self.find(state, &mut holding)?;
                for transition in found.offsets[number] as usize..found.offsets[number + 1] as usize
                {
                    let Some(cause) = causes.of_kind(found.kinds[transition]) else {
                        continue;
                    };
                    let target =
                        self::state(self.instance, found, found.targets[transition] as usize);
                    earned[transition - base] =
                        self.of_transition((state, target), cause, &holding)?;
                }
            }
            Ok(())
        });
        outcomes.into_iter().collect::<Result<()>>().map(|()| earned)
    }
}

/// The variables of a transition's source, and then those of its target.
struct Step<'a>(State<'a>, State<'a>);

impl Valuation for Step<'_> {
    fn variable(&self, index: usize) -> i32 {
        match index.checked_sub(self.0.variables.len()) {
            Some(index) => self.1.variable(index),
            None => self.0.variable(index),
        }
    }
}

/// Which transitions earn which items, with actions as numbers.
struct Matcher {
    action_of_item: Vec<Option<usize>>,
    action_of_sync: Vec<usize>,
}

impl Matcher {
    fn new(instance: &Instance, items: &[&RewardItem]) -> Self {
        let syncs = &instance.program.syncs;
        let numbers: FxHashMap<Option<&str>, usize> =
            syncs.iter().map(|sync| sync.action.as_deref()).zip(0..).collect();
        let action_of_item = items.iter().map(|item| match &item.earned {
            Earned::ByAction(action) => {
                numbers.get(&action.as_ref().map(|action| action.as_str())).copied()
            }
            _ => None,
        });
        let action_of_sync = syncs.iter().map(|sync| numbers[&sync.action.as_deref()]).collect();
        Self { action_of_item: action_of_item.collect(), action_of_sync }
    }
}
