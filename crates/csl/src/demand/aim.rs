//! What is known of a value, and whether that is enough.

use smc_core::{Enclosure, SIX_DIGITS};

use crate::Comparison;
use crate::comparison::TIE;
use crate::need::allowed;
use crate::solve::SMALLEST;

/// By how much the doubt is cut for an open verdict, and at most for a number.
const REFINEMENT: (f64, f64) = (1e-3, 1e-10);

/// A value as far as the built states show it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Found {
    pub(super) value: f64,
    /// This is proved. A reward that has no bound outside the built states has no upper end.
    pub(super) range: Enclosure,
    /// The part of the range that more states could remove. Without an upper end, a guess at it.
    pub(super) doubt: f64,
    /// The probability of leaving the built states.
    pub(super) lost: f64,
}

impl Found {
    pub(super) fn is_from_below(self) -> bool {
        self.range.high().is_infinite() && self.range.low().is_finite()
    }

    /// The number to report, and its error. One that is proved from below is its lower end.
    pub(super) fn reported(self) -> (f64, f64) {
        match self.is_from_below() {
            true => (self.range.low(), f64::INFINITY),
            false => (self.value, self.range.radius(self.value)),
        }
    }
}

/// When to stop building.
#[derive(Clone, Copy, Debug)]
pub(super) enum Aim {
    /// At this error, and six right digits.
    Number(f64),
    /// At this doubt.
    Doubt(f64),
    /// Once the comparison is certain. The last number is for a value that is proved from below only.
    Verdict(Comparison, f64, f64),
}

impl Aim {
    /// The doubt to aim for while nothing is known.
    pub(super) fn first(self) -> f64 {
        match self {
            Self::Number(epsilon) | Self::Doubt(epsilon) => 0.75 * epsilon,
            Self::Verdict(_, bound, _) => bound.min((1.0 - bound).abs().max(TIE)) / 8.0,
        }
    }

    pub(super) fn verdict(self, range: Enclosure) -> Option<bool> {
        let Self::Verdict(comparison, bound, _) = self else { return None };
        comparison.decide(range, bound)
    }

    /// The error that a result of this size may have.
    pub(super) fn allowed(self, value: f64) -> f64 {
        match self {
            Self::Number(epsilon) => allowed(value, epsilon).min(SIX_DIGITS * value.max(SMALLEST)),
            Self::Doubt(doubt) => doubt,
            Self::Verdict(_, bound, _) => TIE * bound,
        }
    }

    /// The tolerance to try after `last`, if a verdict is open and more states are not what it lacks.
    pub(super) fn finer(self, found: Found, last: f64) -> Option<f64> {
        let Self::Verdict(_, bound, epsilon) = self else { return None };
        let finest = if found.is_from_below() {
            epsilon.min(SIX_DIGITS * bound)
        } else {
            self.allowed(found.value)
        };
        let is_open = self.verdict(found.range).is_none() && found.reported().1 > finest;
        (is_open && found.doubt < last / 4.0 && last > finest)
            .then_some((REFINEMENT.0 * last).max(finest))
    }

    /// The doubt to aim for next, unless more states would add nothing to `found`.
    pub(super) fn next(self, found: Found) -> Option<f64> {
        let Found { value, range, doubt, .. } = found;
        let allowed = self.allowed(value);
        let is_met = doubt <= allowed / 4.0 || found.reported().1 <= allowed;
        match self {
            Self::Verdict(..) if self.verdict(range).is_some() => None,
            Self::Verdict(_, bound, epsilon) if found.is_from_below() && bound > 0.0 => {
                Self::Number(epsilon).next(found)
            }
            Self::Verdict(..) => (!is_met).then_some(REFINEMENT.0 * doubt),
            Self::Number(epsilon) if value + doubt < SMALLEST.min(epsilon) => None,
            Self::Number(_) | Self::Doubt(_) => {
                let is_met = is_met || found.is_from_below() && doubt <= allowed;
                (!is_met).then_some((allowed / 4.0).max(REFINEMENT.1 * doubt))
            }
        }
    }
}
