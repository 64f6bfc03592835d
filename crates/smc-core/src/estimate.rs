//! Computed values with a bound on their error.

use crate::{Enclosure, ROUNDOFF};

/// The relative error up to which a value has six right digits.
pub const SIX_DIGITS: f64 = 5e-7;

/// A bound on an error, `absolute + relative · |value|`, that many values share.
///
/// Neither part is ever negative or NaN: such a part says nothing, and becomes infinite.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ErrorBound {
    absolute: f64,
    relative: f64,
}

impl ErrorBound {
    /// No error.
    pub const EXACT: Self = Self { absolute: 0.0, relative: 0.0 };

    /// The bound with these parts.
    #[inline]
    pub fn new(absolute: f64, relative: f64) -> Self {
        let sound = |part: f64| if part >= 0.0 { part } else { f64::INFINITY };
        Self { absolute: sound(absolute), relative: sound(relative) }
    }

    /// The part that all values share.
    #[inline]
    pub fn absolute(self) -> f64 {
        self.absolute
    }

    /// The part that grows with the value.
    #[inline]
    pub fn relative(self) -> f64 {
        self.relative
    }

    /// The bound on the error of `value`, rounded up. An infinite value is exact.
    #[inline]
    pub fn at(self, value: f64) -> f64 {
        match value.abs() {
            f64::INFINITY => 0.0,
            size if size.is_nan() || self.relative.is_infinite() => f64::INFINITY,
            size if size == 0.0 || self.relative == 0.0 => self.absolute,
            size => (self.absolute + self.relative * size).next_up().next_up(),
        }
    }

    /// The bound after a step that has this error, on data that had the error `earlier`.
    ///
    /// The step must average data of one sign, with weights that sum to at most 1, so that it
    /// enlarges neither part. If `earlier` is only relative, the weights may have any sum.
    #[must_use]
    pub fn after(self, earlier: Self) -> Self {
        let [absolute, relative] = [self.absolute, self.relative].map(Enclosure::point);
        let share = Enclosure::point(earlier.relative);
        Self::new(
            (absolute + share * absolute + Enclosure::point(earlier.absolute)).high(),
            (relative + share * relative + share).high(),
        )
    }
}

/// A value for each state. The true one lies within `absolute + relative · |value|` of it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The value of each state.
    pub values: Vec<f64>,
    /// The part of the bound that all states share.
    pub absolute: f64,
    /// The part of the bound that grows with the value.
    pub relative: f64,
}

/// A computed value that cannot be true. It shows a fault in smc, not in the input.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[error(
    "internal fault: {value:e} ± {error:.1e} was computed for a value from {} to {}; please report this",
    .range.low(),
    .range.high()
)]
pub struct OutOfRange {
    value: f64,
    error: f64,
    range: Enclosure,
}

impl Estimate {
    /// Values with the bound that [`ErrorBound::new`] makes of these parts.
    pub fn new(values: Vec<f64>, absolute: f64, relative: f64) -> Self {
        Self::within(values, ErrorBound::new(absolute, relative))
    }

    /// Values with this bound.
    pub fn within(values: Vec<f64>, ErrorBound { absolute, relative }: ErrorBound) -> Self {
        Self { values, absolute, relative }
    }

    /// Values with no error.
    pub fn exact(values: Vec<f64>) -> Self {
        Self::within(values, ErrorBound::EXACT)
    }

    /// The bound that all states share.
    #[inline]
    pub fn bound(&self) -> ErrorBound {
        ErrorBound::new(self.absolute, self.relative)
    }

    /// The bound on the absolute error of `state`. An infinite value is exact.
    #[inline]
    pub fn error(&self, state: usize) -> f64 {
        self.bound().at(self.values[state])
    }

    /// The largest error bound of any state.
    pub fn max_error(&self) -> f64 {
        (0..self.values.len()).map(|state| self.error(state)).fold(0.0, f64::max)
    }

    /// Where the true value of `state` lies.
    #[inline]
    pub fn enclosure(&self, state: usize) -> Enclosure {
        Enclosure::around(self.values[state], self.error(state))
    }

    /// Adds the error of the data that the values came from, as [`ErrorBound::after`] does.
    #[must_use]
    pub fn after(self, earlier: ErrorBound) -> Self {
        let bound = self.bound().after(earlier);
        Self::within(self.values, bound)
    }

    /// One minus each value, which must be a probability.
    #[must_use]
    pub fn complement(mut self) -> Self {
        let error = Enclosure::point(self.max_error()) + Enclosure::point(ROUNDOFF);
        self.values.iter_mut().for_each(|value| *value = 1.0 - *value);
        Self::new(self.values, error.high(), 0.0)
    }

    /// Moves each value into `range`, where the true ones are known to lie. No error grows by that.
    ///
    /// Fails on a value that is NaN, or further outside than its error allows.
    pub fn confined_to(mut self, range: Enclosure) -> Result<Self, OutOfRange> {
        let bound = self.bound();
        for value in self.values.iter_mut().filter(|value| !range.contains(**value)) {
            let error = bound.at(*value);
            if value.is_nan() || Enclosure::around(*value, error).intersection(range).is_none() {
                return Err(OutOfRange { value: *value, error, range });
            }
            // A smaller value has a smaller share, which must not undo what the move gains.
            if bound.relative > 1.0 {
                self.absolute = self.absolute.max(error);
            }
            *value = value.clamp(range.low(), range.high());
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_negative_or_undefined_error_claims_nothing() {
        for (absolute, relative) in [(-1e-9, 0.0), (0.0, -1e-9), (f64::NAN, 0.0), (0.0, f64::NAN)] {
            let estimate = Estimate::new(vec![0.0, 0.5], absolute, relative);
            assert_eq!([0, 1].map(|state| estimate.enclosure(state)), [Enclosure::ALL; 2]);
        }
    }

    #[test]
    fn only_values_within_their_error_of_the_range_are_moved_into_it() {
        let confined = |value| Estimate::new(vec![value], 1e-9, 0.0).confined_to(Enclosure::UNIT);
        assert_eq!(confined(1.0 + 1e-10).unwrap().values, [1.0]);
        assert_eq!(confined(-1e-10).unwrap().values, [0.0]);
        for value in [1.0 + 1e-8, -1e-8, f64::NAN, f64::INFINITY] {
            assert!(confined(value).is_err(), "{value}");
        }
    }

    #[test]
    fn errors_compose() {
        let composed = ErrorBound::new(0.25, 0.5).after(ErrorBound::new(1.0, 0.125));
        assert_eq!(composed, ErrorBound::new(1.28125, 0.6875));
    }
}
