//! Labels and rewards, worked out once the states are in order.

use rustc_hash::FxHashMap;
use smc_core::{Rewards, StateSet};
use smc_expr::{Diagnostic, Result, Term, Type, Valuation};

use super::causes::Causes;
use super::explore::Explored;
use super::guard::disjuncts;
use super::index::GuardIndex;
use super::order::cut;
use super::state::State;
use super::{CHUNK, map_pieces};
use crate::Instance;
use crate::program::{Earned, RewardItem, RewardStructure};

fn state<'a>(instance: &'a Instance, found: &'a Explored, number: usize) -> State<'a> {
    let words = instance.layout.words();
    State::new(&instance.layout, &found.states[number * words..][..words])
}

/// The states in which `condition` holds.
pub(super) fn label(instance: &Instance, found: &Explored, condition: &Term) -> Result<StateSet> {
    let index = GuardIndex::of_terms(disjuncts(condition), &instance.layout);
    let mut holds = vec![false; found.offsets.len() - 1];
    let outcomes =
        map_pieces(holds.len(), holds.chunks_mut(CHUNK).enumerate().collect(), |(piece, holds)| {
            let mut holding = Vec::new();
            for (number, holds) in (piece * CHUNK..).zip(holds) {
                let state = state(instance, found, number);
                *holds = match index.find(state, &mut holding) {
                    Ok(()) => !holding.is_empty(),
                    // The index tries every disjunct, even one that an earlier one makes needless.
                    Err(_) => condition.holds(&state).map_err(|error| state.blame(error))?,
                };
            }
            Ok(())
        });
    outcomes.into_iter().collect::<Result<()>>()?;
    Ok(StateSet::from_fn(holds.len(), |number| holds[number]))
}

pub(super) fn rewards(
    instance: &Instance,
    found: &Explored,
    causes: &Causes,
    structure: &RewardStructure,
) -> Result<Rewards> {
    let (timed, fired): (Vec<_>, Vec<_>) =
        structure.items.iter().partition(|item| matches!(item.earned, Earned::OverTime));
    let part = |items: Vec<_>| (!items.is_empty()).then(|| Items::new(instance, items)).transpose();
    Ok(Rewards::new(
        structure.name.as_ref().map(ToString::to_string),
        part(timed)?.map(|items| items.by_state(found)).transpose()?,
        part(fired)?.map(|items| items.by_transition(found, causes)).transpose()?,
    ))
}

struct Items<'a> {
    instance: &'a Instance,
    items: Vec<&'a RewardItem>,
    guards: GuardIndex,
    values: Vec<Term>,
}

impl<'a> Items<'a> {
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
            items,
            guards: GuardIndex::of_terms(&guards, &instance.layout),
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

    fn by_state(&self, found: &Explored) -> Result<Vec<f64>> {
        let mut earned = vec![0.0; found.offsets.len() - 1];
        let outcomes = map_pieces(
            earned.len(),
            earned.chunks_mut(CHUNK).enumerate().collect(),
            |(piece, earned)| {
                let mut holding = Vec::new();
                for (number, earned) in (piece * CHUNK..).zip(earned) {
                    let state = state(self.instance, found, number);
                    let sum = self
                        .guards
                        .find(state, &mut holding)
                        .and_then(|()| self.sum(holding.iter().map(|&item| item as usize), state));
                    *earned = sum.map_err(|error| state.blame(error))?;
                }
                Ok(())
            },
        );
        outcomes.into_iter().collect::<Result<()>>().map(|()| earned)
    }

    fn by_transition(&self, found: &Explored, causes: &Causes) -> Result<Vec<f64>> {
        let matcher = Matcher::new(self);
        let mut earned = vec![0.0; found.kinds.len()];
        let pieces = cut(&mut earned, &found.offsets);
        let outcomes = map_pieces(found.offsets.len() - 1, pieces, |(numbers, earned)| {
            let (mut holding, base) = (Vec::new(), found.offsets[numbers.start] as usize);
            for number in numbers {
                let state = state(self.instance, found, number);
                self.guards.find(state, &mut holding).map_err(|error| state.blame(error))?;
                for transition in found.offsets[number] as usize..found.offsets[number + 1] as usize
                {
                    let Some(cause) = causes.of_kind(found.kinds[transition]) else {
                        continue;
                    };
                    let items = holding
                        .iter()
                        .map(|&item| item as usize)
                        .filter(|&item| matcher.matches(item, cause));
                    let target =
                        self::state(self.instance, found, found.targets[transition] as usize);
                    earned[transition - base] =
                        self.sum(items, Step(state, target)).map_err(|error| state.blame(error))?;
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
struct Matcher<'a> {
    items: &'a [&'a RewardItem],
    action_of_item: Vec<Option<usize>>,
    action_of_sync: Vec<usize>,
}

impl<'a> Matcher<'a> {
    fn new(items: &'a Items<'a>) -> Self {
        let syncs = &items.instance.program.syncs;
        let numbers: FxHashMap<Option<&str>, usize> =
            syncs.iter().map(|sync| sync.action.as_deref()).zip(0..).collect();
        let action_of_item = items.items.iter().map(|item| match &item.earned {
            Earned::ByAction(action) => {
                numbers.get(&action.as_ref().map(|action| action.as_str())).copied()
            }
            _ => None,
        });
        let action_of_sync = syncs.iter().map(|sync| numbers[&sync.action.as_deref()]).collect();
        Self { items: &items.items, action_of_item: action_of_item.collect(), action_of_sync }
    }

    fn matches(&self, item: usize, (sync, updates): (usize, &[u64])) -> bool {
        match self.items[item].earned {
            Earned::ByStep => true,
            Earned::ByUpdate(update) => updates.contains(&(update as u64)),
            _ => self.action_of_item[item] == Some(self.action_of_sync[sync]),
        }
    }
}
