//! What is needed of an answer.

use smc_core::StateSet;

/// Which values are needed, and how accurately.
#[derive(Clone, Debug)]
pub(crate) struct Need {
    pub(crate) epsilon: f64,
    /// The states whose value is needed. The others get any value, and any error bound.
    pub(crate) states: StateSet,
    /// Those of them whose value should have six right digits.
    pub(crate) digits: StateSet,
    /// Whether an earlier try was too coarse, so that every state of a filter should have them.
    pub(crate) is_retry: bool,
    /// Whether operators are solved in all states even so, since their values will be shown.
    pub(crate) keeps_all: bool,
}

impl Need {
    pub(crate) fn new(epsilon: f64, states: StateSet) -> Self {
        let digits = StateSet::empty(states.universe());
        Self { epsilon, states, digits, is_retry: false, keeps_all: false }
    }

    /// The need for every state's value, with six digits in `digits`.
    pub(crate) fn everywhere(epsilon: f64, digits: &StateSet) -> Self {
        Self { digits: digits.clone(), ..Self::new(epsilon, StateSet::full(digits.universe())) }
    }

    /// The states in which an operator is solved.
    pub(crate) fn solved_states(&self) -> StateSet {
        match self.keeps_all {
            true => StateSet::full(self.states.universe()),
            false => &self.states | &self.digits,
        }
    }

    /// The only state that is needed.
    pub(crate) fn sole_state(&self) -> Option<usize> {
        self.states.iter().next().filter(|_| self.states.count() == 1)
    }

    /// Whether what meets this meets `other` too.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.epsilon <= other.epsilon
            && other.states.is_subset(&self.states)
            && other.digits.is_subset(&self.digits)
    }
}

/// The error up to which a result meets `epsilon`. Above 1 it is relative: doubles have no more digits.
pub(crate) fn allowed(value: f64, epsilon: f64) -> f64 {
    epsilon * value.abs().max(1.0)
}
