//! What is asked, and how well.

use smc_core::{Rates, StateSet};

/// The equation y′ = Qy + r on the moving states.
#[derive(Debug, Clone, Copy)]
pub struct Problem<'a> {
    pub(crate) rates: Rates<'a>,
    pub(crate) moving: &'a StateSet,
    pub(crate) start: Option<&'a [f64]>,
    pub(crate) reward: Option<&'a [f64]>,
}

impl<'a> Problem<'a> {
    /// Only `moving` states change their value. All start at 0 and earn nothing.
    ///
    /// Leave out states whose value the graph settles: they cost time, and get no exact answer.
    pub fn new(rates: Rates<'a>, moving: &'a StateSet) -> Self {
        assert_eq!(moving.universe(), rates.states(), "the set is for another chain");
        Self { rates, moving, start: None, reward: None }
    }

    /// The value of every state at time 0.
    #[must_use]
    pub fn start(self, values: &'a [f64]) -> Self {
        assert_eq!(values.len(), self.rates.states(), "the values are for another chain");
        Self { start: Some(values), ..self }
    }

    /// What every state earns per unit of time. Only moving states earn.
    #[must_use]
    pub fn reward(self, per_time: &'a [f64]) -> Self {
        assert_eq!(per_time.len(), self.rates.states(), "the rewards are for another chain");
        Self { reward: Some(per_time), ..self }
    }

    /// A rough count of the products that solving it at `time` takes, from a sample of the exit rates.
    pub fn expected_products(&self, time: f64) -> f64 {
        let states = self.rates.states();
        let sample =
            (0..states).step_by((states / 2000) | 1).filter(|&state| self.moving.contains(state));
        let steps = time * sample.map(|state| self.rates.exit_rate(state)).fold(0.0, f64::max);
        steps.min(0.3 * steps + 7.0 * steps.sqrt())
    }
}

/// How small the error should be.
#[derive(Debug, Clone, Copy)]
pub struct Accuracy<'a> {
    pub(crate) epsilon: f64,
    pub(crate) watched: Option<&'a StateSet>,
    pub(crate) asked: Option<&'a StateSet>,
}

impl<'a> Accuracy<'a> {
    /// An absolute error of at most `epsilon` in every state. Where doubles cannot give that for
    /// values above 1, it counts as relative.
    pub fn new(epsilon: f64) -> Self {
        Self { epsilon, watched: None, asked: None }
    }

    /// Only these states must meet it. The bound still holds for all.
    #[must_use]
    pub fn only_at(self, states: &'a StateSet) -> Self {
        Self { asked: Some(states), ..self }
    }

    /// Also six right digits in these states, for values down to 1e-30.
    #[must_use]
    pub fn relative_at(self, states: &'a StateSet) -> Self {
        Self { watched: Some(states), ..self }
    }
}

/// Which methods may run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Whatever the chain's structure makes fastest.
    #[default]
    Auto,
    /// Plain uniformisation on all moving states, without lumping or skipping.
    Uniformisation,
    /// The Chebyshev expansion, likewise. It fails where it would be no faster than uniformisation,
    /// or the accuracy is finer than it can be.
    Chebyshev,
    /// Scaling and squaring, likewise. It fails on more than 2,000 moving states.
    Squaring,
}

/// How to solve. No option changes a result by more than its error bound.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Which methods may run.
    pub strategy: Strategy,
    /// Whether to use the widest vector instructions that this processor has.
    pub simd: bool,
    /// The most multiplications for one answer. The default of 10¹³ takes about an hour.
    pub max_work: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { strategy: Strategy::Auto, simd: true, max_work: 10_u64.pow(13) }
    }
}
