//! How accurate an answer should be.

use smc_core::Estimate;

/// The finest relative tolerance: a few roundings of the result itself.
const FINEST_RELATIVE: f64 = 1e-15;
/// The finest absolute tolerance, well clear of underflow.
const FINEST_ABSOLUTE: f64 = 1e-200;

/// The error to aim for in each state: `absolute + relative · value`.
///
/// An answer's own bound says what was reached. It is wider only where doubles, or the limits on
/// work, allow no better.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    pub(crate) absolute: f64,
    pub(crate) relative: f64,
}

impl Tolerance {
    /// An error of at most `absolute + relative · value`.
    ///
    /// `Tolerance::new(1e-9, 0.0)` asks for nine decimals, and `Tolerance::new(1e-37, 1e-7)` for six
    /// right digits in every value down to 1e-30.
    pub fn new(absolute: f64, relative: f64) -> Self {
        Self { absolute: absolute.max(FINEST_ABSOLUTE), relative: relative.max(FINEST_RELATIVE) }
    }

    /// The tolerance for each of `parts` steps whose errors add up.
    pub(crate) fn split(self, parts: usize) -> Self {
        Self::new(self.absolute / parts as f64, self.relative / parts as f64)
    }

    pub(crate) fn at(self, value: f64) -> f64 {
        self.absolute + self.relative * value
    }

    /// How many times too wide the bound of `estimate` is in its worst state.
    pub(crate) fn excess(self, estimate: &Estimate) -> f64 {
        let excess =
            |&value: &f64| (estimate.absolute + estimate.relative * value) / self.at(value);
        worst(estimate.values.iter().map(excess))
    }

    /// Whether `estimate` meets it if, for values above 1, the absolute part counts as relative.
    pub(crate) fn is_met_to_scale(self, estimate: &Estimate) -> bool {
        estimate.values.iter().all(|&value| {
            estimate.absolute + estimate.relative * value
                <= self.at(value).max(self.absolute * value)
        })
    }
}

/// The largest of some error measures. One that is not a number counts as infinite.
pub(crate) fn worst(errors: impl Iterator<Item = f64>) -> f64 {
    errors.fold(0.0, worse)
}

/// One step of [`worst`].
#[inline(always)]
pub(crate) fn worse(worst: f64, error: f64) -> f64 {
    if error.is_nan() { f64::INFINITY } else { worst.max(error) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_values_above_one_are_judged_to_scale() {
        let is_met = |value, absolute| {
            Tolerance::new(1e-9, 0.0).is_met_to_scale(&Estimate::new(vec![value], absolute, 0.0))
        };
        assert!(is_met(1e15, 1e5) && is_met(0.5, 1e-9));
        assert!(!is_met(1e15, 1e7) && !is_met(0.5, 2e-9) && !is_met(0.5, f64::NAN));
    }
}
