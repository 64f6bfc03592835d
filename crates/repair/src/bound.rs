//! A bound on a value, and the scale on which searches measure the distance to it.

use csl::{Comparison, Question};
use smc_core::{Enclosure, Estimate, StateSet};
use transient::Extreme;

/// Keeps logarithms finite.
const TINY: f64 = 1e-300;

/// A bound on a probability or a reward.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bound {
    comparison: Comparison,
    pub(crate) limit: f64,
    pub(crate) on_probability: bool,
}

/// The excess of a worst state, and the range in which its error leaves it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Score {
    pub(crate) excess: f64,
    range: Enclosure,
}

impl Score {
    pub(crate) fn exact(excess: f64) -> Self {
        Self { excess, range: Enclosure::point(excess) }
    }

    /// A score of which only the range is known.
    pub(crate) fn within(range: Enclosure) -> Self {
        Self { excess: range.low().midpoint(range.high()), range }
    }

    /// The score of no state at all.
    pub(crate) fn best() -> Self {
        Self::exact(f64::NEG_INFINITY)
    }

    pub(crate) fn low(self) -> f64 {
        self.range.low()
    }

    pub(crate) fn high(self) -> f64 {
        self.range.high()
    }

    pub(crate) fn worse(self, other: Self) -> Self {
        Self { excess: self.excess.max(other.excess), range: self.range.max(other.range) }
    }

    /// Whether the bound holds, error included.
    pub(crate) fn is_met(self) -> bool {
        self.high() <= 0.0
    }

    /// Whether the error leaves it open.
    pub(crate) fn is_open(self) -> bool {
        self.low() <= 0.0 && self.high() > 0.0
    }
}

impl Bound {
    pub(crate) fn new(comparison: Comparison, limit: f64, question: &Question) -> Self {
        Self { comparison, limit, on_probability: !matches!(question, Question::Reward(..)) }
    }

    /// The same bound, on one minus the probability.
    pub(crate) fn complement(self) -> Self {
        // A strict bound keeps clear of what would be a tie in the digits of a number near 1.
        let (comparison, margin) = match self.comparison {
            Comparison::Less => (Comparison::Greater, 2.0 * f64::EPSILON),
            Comparison::AtMost => (Comparison::AtLeast, 0.0),
            Comparison::AtLeast => (Comparison::AtMost, 0.0),
            Comparison::Greater => (Comparison::Less, -2.0 * f64::EPSILON),
        };
        Self { comparison, limit: (1.0 - self.limit + margin).max(TINY), ..self }
    }

    pub(crate) fn is_upper(self) -> bool {
        self.comparison.is_upper()
    }

    /// The way in which values get better.
    pub(crate) fn best(self) -> Extreme {
        if self.is_upper() { Extreme::Least } else { Extreme::Greatest }
    }

    /// The way in which values get worse.
    pub(crate) fn worst_way(self) -> Extreme {
        if self.is_upper() { Extreme::Greatest } else { Extreme::Least }
    }

    /// The same bound, stricter by `margin` on the scale of the excess.
    pub(crate) fn tightened(self, margin: f64) -> Self {
        Self { limit: self.value(-margin), ..self }
    }

    /// The excesses of the values in `range`.
    pub(crate) fn excesses(self, range: Enclosure) -> Enclosure {
        Enclosure::between(self.excess(range.low()), self.excess(range.high()))
    }

    /// Whether no value meets both.
    pub(crate) fn excludes(self, other: Self) -> bool {
        self.is_upper() != other.is_upper()
            && !(self.allows(other.limit) && other.allows(self.limit))
    }

    fn allows(self, value: f64) -> bool {
        self.comparison.holds(value, self.limit)
    }

    /// The nearest value that can occur.
    pub(crate) fn within_range(self, value: f64) -> f64 {
        value.clamp(0.0, if self.on_probability { 1.0 } else { f64::INFINITY })
    }

    /// The value of `state` at the good end of its error bound.
    pub(crate) fn optimistic(self, estimate: &Estimate, state: usize) -> f64 {
        let range = estimate.enclosure(state);
        if self.is_upper() { range.low() } else { range.high() }
    }

    /// Those of `states` that meet it, error included.
    pub(crate) fn surely_met(self, estimate: &Estimate, states: &StateSet) -> StateSet {
        self.decided(estimate, states, true)
    }

    /// Those of `states` that miss it, error included.
    pub(crate) fn surely_missed(self, estimate: &Estimate, states: &StateSet) -> StateSet {
        self.decided(estimate, states, false)
    }

    fn decided(self, estimate: &Estimate, states: &StateSet, holds: bool) -> StateSet {
        let is_so = |&state: &usize| {
            self.comparison.decide(estimate.enclosure(state), self.limit) == Some(holds)
        };
        StateSet::from_states(states.universe(), states.iter().filter(is_so))
    }

    /// The first of `states` with the worst value.
    pub(crate) fn worst(self, estimate: &Estimate, states: &StateSet) -> Option<usize> {
        self.worst_by(states, |state| estimate.values[state])
    }

    pub(crate) fn worst_by(self, states: &StateSet, value: impl Fn(usize) -> f64) -> Option<usize> {
        let badness = |state: usize| self.sign() * value(state);
        states
            .iter()
            .reduce(|worst, state| if badness(state) > badness(worst) { state } else { worst })
    }

    pub(crate) fn score(self, estimate: &Estimate, states: &StateSet) -> Score {
        self.worst(estimate, states).map_or(Score::best(), |state| self.score_of(estimate, state))
    }

    /// A tie meets the bound if equality does, as in a check. It never proves that the bound is missed.
    pub(crate) fn score_of(self, estimate: &Estimate, state: usize) -> Score {
        let (value, values) = (estimate.values[state], estimate.enclosure(state));
        let range = self.excesses(values);
        match self.comparison.verdict(value, estimate.error(state), self.limit) {
            Some(true) => {
                Score { excess: self.excess(value).min(0.0), range: range.min(Enclosure::ZERO) }
            }
            _ => Score { excess: self.excess(value), range },
        }
    }

    /// How far `value` lies on the wrong side: at most 0 where the bound holds.
    ///
    /// The scale is ln of a reward, and ln(−ln(1 − p)) of a probability. The latter is linear in
    /// the logarithm of a factor where p = 1 − exp(−factor · c), and nearly so in most models.
    pub(crate) fn excess(self, value: f64) -> f64 {
        let excess = self.sign()
            * (self.hazard(value) / self.hazard(self.limit)).clamp(TINY, 1.0 / TINY).ln();
        // Rounding must not move a value across the bound.
        if self.allows(value) { excess.min(0.0) } else { excess.max(TINY) }
    }

    /// The value that has this excess.
    pub(crate) fn value(self, excess: f64) -> f64 {
        let hazard = self.hazard(self.limit) * (self.sign() * excess).exp();
        let hazard = if hazard < 2.0 * TINY { 0.0 } else { hazard };
        if self.on_probability { -(-hazard).exp_m1() } else { hazard }
    }

    /// The derivative of [`excess`](Self::excess).
    pub(crate) fn slope(self, value: f64) -> f64 {
        let inner = if self.on_probability { (1.0 - value).max(f64::EPSILON).recip() } else { 1.0 };
        self.sign() * inner / self.hazard(value)
    }

    /// The error in a value near the bound that makes this error in its excess.
    pub(crate) fn tolerance(self, in_excess: f64) -> f64 {
        in_excess / self.slope(self.limit).abs()
    }

    fn hazard(self, value: f64) -> f64 {
        let hazard =
            if self.on_probability { -(-value.min(1.0 - f64::EPSILON)).ln_1p() } else { value };
        hazard.max(TINY)
    }

    fn sign(self) -> f64 {
        if self.is_upper() { 1.0 } else { -1.0 }
    }
}
