//! What the graph alone says about a question.

use smc_core::{Graph, StateSet};

use crate::question::{Accumulation, Until};

/// The states whose value is exactly 0, and those whose probability is exactly 1.
#[derive(Clone, Debug)]
pub(crate) struct Qualitative {
    pub(crate) zero: StateSet,
    pub(crate) one: StateSet,
}

impl Qualitative {
    pub(crate) fn states(&self) -> StateSet {
        &self.zero | &self.one
    }

    /// The value of `state`, if the graph decides it.
    pub(crate) fn value(&self, state: usize) -> Option<f64> {
        self.zero.contains(state).then_some(0.0).or(self.one.contains(state).then_some(1.0))
    }

    pub(crate) fn of_next(graph: &Graph, target: &StateSet) -> Self {
        let always = |inside: bool| {
            StateSet::from_fn(graph.states(), |state| {
                graph.successors(state).iter().all(|&next| target.contains(next as usize) == inside)
            })
        };
        Self { zero: always(false), one: always(true) }
    }

    pub(crate) fn of_until(graph: &Graph, until: &Until) -> Self {
        let Until { left, right, time, complemented } = until;
        let mut known = Self { zero: !right, one: right.clone() };
        if time.upper > time.lower {
            known.zero = !&graph.reaching(right, left);
            if time.upper.is_infinite() {
                known.one = !&graph.reaching(&known.zero, &(left - right));
            }
        }
        if time.lower > 0.0 {
            // While it waits, the chain may get to any state that it can reach through `left`.
            known = Self {
                zero: !&graph.reaching(&(left - &known.zero), left),
                one: !&graph.reaching(&!&(left & &known.one), left),
            };
        }
        if *complemented { Self { zero: known.one, one: known.zero } } else { known }
    }

    pub(crate) fn of_long_run(graph: &Graph, states: &StateSet) -> Self {
        let reaching = |goal: &StateSet| graph.reaching(goal, &StateSet::full(graph.states()));
        // A set is visited for ever unless the chain gets to where it cannot be reached any more.
        let dies_out = |set: &StateSet| {
            let beyond = !&reaching(set);
            !&reaching(&!&reaching(&beyond))
        };
        Self { zero: dies_out(states), one: dies_out(&!states) }
    }

    /// For a reward that the states `earning` earn.
    pub(crate) fn of_reward(graph: &Graph, earning: &StateSet, how: &Accumulation) -> Self {
        let none = StateSet::empty(graph.states());
        let zero = match how {
            Accumulation::UpTo(0.0) => !&none,
            Accumulation::At(0.0) => !earning,
            Accumulation::UpTo(_) | Accumulation::At(_) | Accumulation::Total => {
                !&graph.reaching(earning, &!&none)
            }
            Accumulation::LongRun => Self::of_long_run(graph, earning).zero,
            Accumulation::Before(goal) => {
                let reaching = |states: &StateSet| graph.reaching(states, &!goal);
                let lost = !&reaching(goal);
                !&reaching(&(&lost | &(earning - goal)))
            }
        };
        Self { zero, one: none }
    }
}
