//! What may be slowed, and how to search.

use smc_core::Factor;

use crate::control::Control;

/// Doubles cannot place a factor more finely.
const FINEST_PRECISION: f64 = 1e-14;

/// Which transitions a repair may slow.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Method {
    /// Tati and Siegle's factors i, j and k. Where their algorithms do not apply, a search tries
    /// the same factors, and then single transitions.
    #[default]
    Classes,
    /// Only these actions and constants, at the least cost.
    Controls(Vec<Control>),
    /// Any transition, each by a factor of its own that is at least the one given.
    Transitions(Option<Factor>),
}

/// How the paper's algorithms find a factor.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// Interpolates the worst state's value inside a bracket.
    #[default]
    Interpolation,
    /// The paper's binary search, step for step.
    Bisection,
}

/// How to search and to check.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Settings {
    /// How the paper's algorithms find a factor.
    pub search: Search,
    /// How close a factor is to the largest that satisfies: relative, but absolute in a bisection.
    pub precision: f64,
    /// The absolute error of the values that are reported.
    pub epsilon: f64,
    /// How time-bounded values are computed.
    pub transient: transient::Options,
}

impl Settings {
    pub(crate) fn within_limits(self) -> Self {
        Self { precision: self.precision.clamp(FINEST_PRECISION, 0.5), ..self }
    }

    /// The model checker's settings for an absolute error of `epsilon`.
    pub(crate) fn checking(&self, epsilon: f64) -> csl::Settings {
        let mut settings = csl::Settings::default();
        (settings.epsilon, settings.transient) = (epsilon, self.transient);
        settings
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            search: Search::default(),
            precision: 1e-6,
            epsilon: 1e-9,
            transient: transient::Options::default(),
        }
    }
}
