//! Numbers with twice the digits of a double.

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

/// The relative error of one operation on doubles.
pub const ROUNDOFF: f64 = f64::EPSILON / 2.0;

/// The unevaluated sum of a double and a much smaller one (Dekker, 1971).
#[derive(Debug, Clone, Copy, Default)]
pub struct DoubleDouble {
    high: f64,
    low: f64,
}

impl DoubleDouble {
    /// The error of a sum, or of a product with a double, relative to the size of its operands.
    pub const ROUNDOFF: f64 = 4.0 * ROUNDOFF * ROUNDOFF;

    /// `a + b` without error (Knuth's two-sum).
    #[inline(always)]
    pub fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    /// The parts of the product of two numbers that are given by theirs. The second may overlap
    /// the first, which a long sum of products need mend only once.
    #[inline(always)]
    pub fn product(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
        let high = a.0 * b.0;
        (high, a.1.mul_add(b.0, a.0.mul_add(b.1, a.0.mul_add(b.0, -high))))
    }

    /// The nearest double, and what that is missing.
    #[inline(always)]
    pub fn parts(self) -> (f64, f64) {
        (self.high, self.low)
    }

    /// The nearest double.
    #[inline(always)]
    pub fn round(self) -> f64 {
        self.high
    }

    /// One divided by it.
    #[must_use]
    pub fn recip(self) -> Self {
        let high = self.high.recip();
        Self::sum(high, (self.high.mul_add(-high, 1.0) - self.low * high) * high)
    }
}

impl From<f64> for DoubleDouble {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for DoubleDouble {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let leading = Self::sum(self.high, other.high);
        Self::sum(leading.high, leading.low + (self.low + other.low))
    }
}

impl AddAssign for DoubleDouble {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Neg for DoubleDouble {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for DoubleDouble {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for DoubleDouble {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let (high, low) = Self::product(self.parts(), other.parts());
        Self::sum(high, low)
    }
}

impl Mul<f64> for DoubleDouble {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        let high = self.high * factor;
        Self::sum(high, self.high.mul_add(factor, -high) + self.low * factor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_what_a_double_drops() {
        let above_one = DoubleDouble::from(1.0) + 1e-25.into();
        assert_eq!((above_one * 4.0 - 4.0.into()).round(), 4e-25);
        assert_eq!((above_one * above_one - 1.0.into()).round(), 2e-25);
        assert_eq!((above_one.recip() - 1.0.into()).round(), -1e-25);
        let square = DoubleDouble::from(1.0 + f64::EPSILON) * (1.0 - f64::EPSILON);
        assert_eq!((square - 1.0.into()).round(), -f64::EPSILON * f64::EPSILON);
    }
}
