//! A chain over one box.

use std::cell::Cell;

use smc_core::{Axes, Enclosure, ParametricChain, Rates, Series};

use super::generator::Generator;

/// What a fit may leave open, and what it may take.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Allowance {
    /// An error that is too small to matter.
    pub(crate) negligible: f64,
    /// The error that leaving out unlikely states may add.
    pub(crate) spare: f64,
    /// A flow of fewer multiplications leaves none out.
    pub(crate) cheap: f64,
    /// The most multiplications.
    pub(crate) work: f64,
}

/// A chain over one box, with the limits on a fit.
pub(crate) struct Over<'a> {
    pub(super) chain: &'a ParametricChain,
    /// Each kind's rate.
    pub(super) rates: &'a [(Series, Enclosure)],
    /// The matrix with each rate at its greatest.
    pub(super) fastest: Rates<'a>,
    pub(super) sizes: Axes,
    pub(super) generator: Generator<'a>,
    pub(super) allowed: Allowance,
    /// The multiplications so far.
    pub(crate) work: Cell<f64>,
}

impl<'a> Over<'a> {
    pub(crate) fn new(
        chain: &'a ParametricChain,
        (rates, fastest): (&'a [(Series, Enclosure)], Rates<'a>),
        sizes: Axes,
        allowed: Allowance,
    ) -> Self {
        let generator = Generator::new(fastest, rates, sizes);
        Self { chain, rates, fastest, sizes, generator, allowed, work: Cell::default() }
    }

    pub(super) fn affords(&self, work: f64) -> bool {
        self.work.get() + work <= self.allowed.work
    }

    /// Counts `work`, if it is allowed.
    pub(super) fn spend(&self, work: f64) -> Option<()> {
        self.affords(work).then(|| self.work.update(|done| done + work))
    }
}
