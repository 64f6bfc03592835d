//! Labels and rewards, worked out once the states are in order.

use std::ops::Range;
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

/// Fills `items`, of which each column of states has `width`, by `work` on the states of each.
fn each_column<T: Send>(
    found: &Explored,
    (items, width): (&mut [T], usize),
    work: impl Fn(Range<usize>, &mut [T], &mut Vec<u32>) -> Result<()> + Sync,
) -> Result<()> {
    let count = found.offsets.len() - 1;
    let pieces = items.chunks_mut(CHUNK / COLUMN * width).enumerate().collect();
    let outcomes = map_pieces(count, pieces, |(piece, items)| {
        let mut holding = Vec::new();
        let mut columns = (piece * CHUNK..).step_by(COLUMN).zip(items.chunks_mut(width));
        columns.try_for_each(|(first, items)| {
            work(first..count.min(first + COLUMN), items, &mut holding)
        })
    });
    outcomes.into_iter().collect()
}

/// The states in which `condition` holds.
pub(super) fn label(instance: &Instance, found: &Explored, condition: &Term) -> Result<StateSet> {
    let (parts, index) = (disjuncts(condition), OnceLock::new());
    let holds = |number, holding: &mut Vec<u32>| {
        let index = index.get_or_init(|| GuardIndex::of_terms(parts.clone(), &instance.layout));
        let state = state(instance, found, number);
        match index.find(state, holding) {
            Ok(()) => Ok(!holding.is_empty()),
            // The index tries every disjunct, even one that an earlier one makes needless.
            Err(_) => condition.holds(&state).map_err(|error| state.blame(error)),
        }
    };
    let count = found.offsets.len() - 1;
    let mut columns = vec![0; count.div_ceil(COLUMN)];
    each_column(found, (&mut columns, 1), |mut states, bits, holding| {
        let read = reader(instance, found, states.start);
        bits[0] = match (parts.len() <= FEW_TERMS).then(|| condition.truths(&read)).flatten() {
            Some(bits) => bits,
            None => states.try_fold(0, |bits, number| {
                holds(number, holding).map(|holds| bits | u64::from(holds) << (number % COLUMN))
            })?,
        };
        Ok(())
    })?;
    Ok(StateSet::from_words(count, columns))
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
        let mut earned = vec![0.0; found.offsets.len() - 1];
        each_column(found, (&mut earned, COLUMN), |states, earned, holding| {
            if let Some(sums) = at_once(states.start) {
                earned.copy_from_slice(&sums[..states.len()]);
                return Ok(());
            }
            states.zip(earned).try_for_each(|(number, earned)| {
                let state = state(self.instance, found, number);
                self.find(state, holding)?;
                self.of_state(state, holding).map(|sum| *earned = sum)
            })
        })?;
        Ok(earned)
    }

    fn by_transition(&self, found: &Explored, causes: &Causes) -> Result<Vec<f64>> {
        let mut earned = vec![0.0; found.kinds.len()];
        let is_earning = |kind| {
            let cause = causes.of_kind(kind);
            cause.is_some_and(|cause| (0..self.items.len()).any(|item| self.matches(item, cause)))
        };
        // Most kinds earn nothing, and most states have none that does.
        let is_few = causes.table.len().saturating_mul(self.items.len()) <= earned.len();
        let may_earn: Vec<bool> =
            (0..causes.table.len() as u32).map(|kind| !is_few || is_earning(kind)).collect();
        let pieces = cut(&mut earned, &found.offsets);
        let outcomes = map_pieces(found.offsets.len() - 1, pieces, |(numbers, earned)| {
            let (mut holding, base) = (Vec::new(), found.offsets[numbers.start] as usize);
            for number in numbers {
                let state = state(self.instance, found, number);
                let row = found.offsets[number] as usize..found.offsets[number + 1] as usize;
                let earning = row.filter(|&transition| may_earn[found.kinds[transition] as usize]);
                for (nth, transition) in earning.enumerate() {
                    if nth == 0 {
                        self.find(state, &mut holding)?;
                    }
                    if let Some(cause) = causes.of_kind(found.kinds[transition]) {
                        let target =
                            self::state(self.instance, found, found.targets[transition] as usize);
                        earned[transition - base] =
                            self.of_transition((state, target), cause, &holding)?;
                    }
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
