//! What may be changed, and how to search.

use smc_core::{Enclosure, Factor};

use crate::control::Control;

/// Doubles cannot place a factor more finely.
const FINEST_PRECISION: f64 = 1e-14;

/// Which transitions a repair may change.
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
    /// As `Transitions`, but each may also be sped up, by at most the second factor.
    TransitionsUpTo(Option<Factor>, Factor),
}

impl Method {
    /// The factors that a single transition may take, if it comes to that.
    pub(crate) fn range(&self) -> Enclosure {
        let (floor, ceiling) = match *self {
            Self::Transitions(floor) => (floor, Factor::ONE),
            Self::TransitionsUpTo(floor, ceiling) => (floor, ceiling),
            _ => (None, Factor::ONE),
        };
        Enclosure::between(floor.map_or(0.0, Factor::get), ceiling.get()).hull(Enclosure::ONE)
    }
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
    /// How close a factor is to the mildest that satisfies: relative, but absolute in a bisection.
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
