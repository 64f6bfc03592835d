//! Numbers with the digits of a double and no limit on their size, for elimination.
//!
//! A queue of a thousand places already has states that are 1e-1000 times as likely as others. If
//! such a ratio underflowed on the way between two likely regions, one region would vanish.

use std::ops::{Add, AddAssign, Div, Mul};

/// 2²⁵⁶.
const BASE: f64 = f64::from_bits((1023 + 256) << 52);
/// 2¹²⁸: mantissas lie between its inverse and itself.
const LARGEST: f64 = f64::from_bits((1023 + 128) << 52);

/// `mantissa · BASE^exponent`. Each operation rounds once, as on doubles.
// Packed, so that a matrix entry with its column takes 16 bytes.
#[derive(Clone, Copy, Debug, Default)]
#[repr(Rust, packed(4))]
pub(crate) struct WideFloat {
    mantissa: f64,
    exponent: i32,
}

impl WideFloat {
    pub(crate) fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    /// The nearest double, which may be zero or infinite.
    pub(crate) fn round(self) -> f64 {
        let step = if self.exponent < 0 { 1.0 / BASE } else { BASE };
        // Five steps leave the range of doubles.
        (0..self.exponent.abs().min(5)).fold(self.mantissa, |value, _| value * step)
    }

    #[inline]
    fn new(mut mantissa: f64, mut exponent: i32) -> Self {
        while mantissa.abs() > LARGEST && mantissa.is_finite() {
            (mantissa, exponent) = (mantissa / BASE, exponent + 1);
        }
        while mantissa.abs() < 1.0 / LARGEST && mantissa != 0.0 {
            (mantissa, exponent) = (mantissa * BASE, exponent - 1);
        }
        Self { mantissa, exponent }
    }
}

impl From<f64> for WideFloat {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Add for WideFloat {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        match self.exponent - other.exponent {
            0 => Self::new(self.mantissa + other.mantissa, self.exponent),
            _ if self.is_zero() => other,
            _ if other.is_zero() => self,
            1 => Self::new(self.mantissa + other.mantissa / BASE, self.exponent),
            -1 => Self::new(self.mantissa / BASE + other.mantissa, other.exponent),
            2.. => self,
            _ => other,
        }
    }
}

impl AddAssign for WideFloat {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul for WideFloat {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Div for WideFloat {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}

/// Adds non-negative terms by halves: the relative error is `⌈log₂ n⌉` roundings, not `n`.
pub(crate) fn sum_by_halves<T>(terms: &[T], value: &impl Fn(&T) -> WideFloat) -> WideFloat {
    match terms {
        [] => WideFloat::default(),
        [term] => value(term),
        _ => {
            let (left, right) = terms.split_at(terms.len() / 2);
            sum_by_halves(left, value) + sum_by_halves(right, value)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comes_back_from_beyond_the_range_of_doubles() {
        let tiny = (0..50).fold(WideFloat::from(1.0), |x, _| x * 2f64.powi(-900).into());
        assert_eq!(tiny.round(), 0.0);
        assert_eq!((WideFloat::from(1.0) / tiny).round(), f64::INFINITY);
        assert_eq!(((tiny + tiny + WideFloat::default()) / tiny).round(), 2.0);
        assert_eq!((tiny + 3.0.into()).round(), 3.0);
    }
}
