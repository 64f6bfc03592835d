//! Proves that a factor misses the bound, from one state's values on either side of it.
//!
//! Let X be the integral, along a path, of the rates that a factor x scales. If those all lead to
//! the goal, the path gets there by them with the probability 1 − exp(−xX), which is concave in x.
//! If they all lead away for good, it escapes them with the probability exp(−xX), which is convex.
//! Either way, a state's value is at least as bad as its chord.

use smc_core::{Enclosure, Estimate, StateSet};

use crate::bound::{Bound, Score};

/// What the evaluations so far say of the worst state at the last one that missed the bound.
pub(super) struct Chord {
    bound: Bound,
    state: usize,
    /// A factor at each end, and the state's value there at the good end of its error.
    missed: (f64, f64),
    met: Option<(f64, f64)>,
}

impl Chord {
    /// Starts from `values` at the factor 1, where `state` misses the bound.
    pub(super) fn new(bound: Bound, values: &Estimate, state: usize) -> Self {
        Self { bound, state, missed: (1.0, bound.optimistic(values, state)), met: None }
    }

    /// Takes in the `values` at `factor`, and gives the score of `states`.
    pub(super) fn add(&mut self, factor: f64, values: &Estimate, states: &StateSet) -> Score {
        let bound = self.bound;
        let Some(worst) = bound.worst(values, states) else { return Score::best() };
        let score = bound.score_of(values, worst);
        if score.is_met() {
            self.met = Some((factor, bound.optimistic(values, self.state)));
        } else {
            self.met.take_if(|_| worst != self.state);
            (self.state, self.missed) = (worst, (factor, bound.optimistic(values, worst)));
        }
        score
    }

    /// The least score at `factor`, if it surely misses the bound and is within `precision` of one that meets it.
    pub(super) fn miss(&self, factor: f64, precision: f64) -> Option<Score> {
        let (met, missed) = (self.met?, self.missed);
        let [x, from, to, first, last] =
            [factor, met.0, missed.0, met.1, missed.1].map(Enclosure::point);
        let value = first + (last - first) * ((x - from) / (to - from));
        let least = self.bound.excesses(value).low();
        let is_between = met.0 < factor && factor <= missed.0.min(met.0 * (1.0 + precision));
        (is_between && least > 0.0).then(|| Score::exact(least))
    }
}
