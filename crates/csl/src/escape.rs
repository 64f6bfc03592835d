//! A bound on the probability of leaving some states within a time, however long that is.
//!
//! By Chernoff's bound on the time τ of leaving, P(τ ≤ t) ≤ exp(λt) · E exp(−λτ). That mean is the
//! probability of leaving before a clock of rate λ rings, which is one untimed solution.

use smc_core::{Chain, Enclosure, Rates, StateSet};
use smc_linear::Tolerance;

/// On the same states, a bound takes about as long as this many products.
pub(crate) const PRODUCTS: f64 = 2000.0;

/// Paths that pass `inside`, and escape if they come to another state of `open` within `time`.
pub(crate) struct Escape<'a> {
    pub(crate) rates: Rates<'a>,
    pub(crate) inside: &'a StateSet,
    pub(crate) open: &'a StateSet,
    pub(crate) time: f64,
    /// λt. 1 suits states that are left by a rare event, and more suits those that are merely far.
    pub(crate) rings: f64,
}

impl Escape<'_> {
    /// A bound for each state of `from`, whose own error is a small share of what is `allowed`. It
    /// may pass 1.
    pub(crate) fn bound(&self, from: &StateSet, allowed: f64) -> Option<f64> {
        let (inside, clock) = (Vec::from_iter(self.inside.iter()), self.rings / self.time);
        let (escaped, ended) = (inside.len(), inside.len() + 1);
        let place = |state: usize| match inside.binary_search(&state) {
            Ok(place) => place,
            Err(_) if self.open.contains(state) => escaped,
            Err(_) => ended,
        };
        let row = |(source, &state): (usize, &usize)| {
            let moves = self.rates.row(state).map(move |(to, rate)| (source, place(to), rate));
            moves.chain([(source, ended, clock)])
        };
        let triples: Vec<_> = inside.iter().enumerate().flat_map(row).collect();
        let part = Chain::from_triples(ended + 1, &triples).ok()?;
        let (all, outside) =
            (StateSet::full(ended + 1), StateSet::from_states(ended + 1, [escaped]));
        let factor = (Enclosure::point(clock) * Enclosure::point(self.time)).exp();
        let tolerance = Tolerance::new(allowed / factor.high() / 100.0, 0.1);
        let mean = smc_linear::until(part.rates(), &all, &outside, tolerance).ok()?;
        let most = from.iter().map(|state| mean.enclosure(place(state)).high()).fold(0.0, f64::max);
        Some((Enclosure::point(most) * factor).high())
    }
}
