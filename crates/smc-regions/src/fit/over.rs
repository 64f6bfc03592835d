//! A chain over one box.

use std::cell::Cell;

use smc_core::{Axes, Enclosure, ParametricChain, Rates, Series};

use super::generator::Generator;

/// A chain over one box, with the limits on a fit.
pub(crate) struct Over<'a> {
    pub(crate) chain: &'a ParametricChain,
    /// Each kind's rate.
    pub(crate) rates: &'a [(Series, Enclosure)],
    /// The matrix with each rate at its greatest.
    pub(crate) fastest: Rates<'a>,
    pub(crate) sizes: Axes,
    /// An error that is too small to matter.
    pub(crate) negligible: f64,
    /// The multiplications that it may take, and those that it has taken.
    pub(crate) allowed: f64,
    pub(crate) work: Cell<f64>,
}

impl<'a> Over<'a> {
    pub(super) fn generator(&self, scale: f64) -> Generator<'a> {
        Generator::new(self.fastest, self.rates, self.sizes, scale)
    }

    /// Counts `work`, if it is allowed.
    pub(super) fn spend(&self, work: f64) -> Option<()> {
        (self.work.get() + work <= self.allowed).then(|| self.work.update(|done| done + work))
    }
}
