//! What every method is asked, and what it gives back.

use smc_core::ErrorBound;

use crate::Method;
use crate::kernel::Vector;

/// Below this many expected steps, nothing beats uniformisation.
pub(super) const FEW_STEPS: f64 = 40.0;

/// A relative rounding error that the default accuracy allows.
pub(super) const HARMLESS_ROUNDING: f64 = 1e-9;

/// One move through time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Request<'a> {
    pub(super) start: &'a Vector,
    pub(super) time: f64,
    /// The expected number of uniformised steps, q · `time`.
    pub(super) steps: f64,
    /// The absolute error that is allowed.
    pub(super) tolerance: f64,
    /// The most products to spend.
    pub(super) budget: f64,
}

impl Request<'_> {
    pub(super) fn within(self, products: f64) -> Self {
        Self { budget: self.budget.min(products), ..self }
    }

    /// The error allowed in a value of this `size`: above 1, up to a `share` of it.
    pub(super) fn allowed(self, size: f64, share: f64) -> f64 {
        self.tolerance.max(size * share.min(self.tolerance))
    }
}

/// The rows' values at some time.
#[derive(Debug, Clone)]
pub(crate) struct Values {
    pub(crate) vector: Vector,
    pub(crate) bound: ErrorBound,
    pub(crate) method: Method,
}

impl Values {
    pub(crate) fn exact(vector: Vector) -> Self {
        Self { vector, bound: ErrorBound::EXACT, method: Method::default() }
    }

    pub(super) fn largest_error(&self) -> f64 {
        self.bound.at(self.vector.norm())
    }
}
