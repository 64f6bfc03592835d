//! Closed ranges of numbers, and arithmetic that encloses every possible result.

use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::DoubleDouble;

/// Below this size the error of a product or quotient may itself underflow, and hide its sign.
const UNDERFLOW: f64 = 1e-290;

/// The numbers from a least to a greatest, which may be infinite.
///
/// It is never empty and holds no NaN: what is undefined becomes [`ALL`](Self::ALL). Arithmetic
/// rounds outwards, and only where the result is inexact, so a point stays one while it can.
///
/// ```
/// use smc_core::Enclosure;
///
/// let rest = Enclosure::ONE - Enclosure::around(1e-4, 1e-20);
/// assert!(rest.contains(0.9999) && !rest.is_point());
/// assert_eq!(Enclosure::new(2.0, 1.0), None);
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Enclosure {
    low: f64,
    high: f64,
}

impl Enclosure {
    /// Every number: nothing is known.
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    /// From 0 up.
    pub const NON_NEGATIVE: Self = Self { low: 0.0, high: f64::INFINITY };
    /// From 0 to 1.
    pub const UNIT: Self = Self { low: 0.0, high: 1.0 };
    /// Just 0.
    pub const ZERO: Self = Self { low: 0.0, high: 0.0 };
    /// Just 1.
    pub const ONE: Self = Self { low: 1.0, high: 1.0 };

    /// From `low` to `high`, unless they are in the wrong order or one is NaN.
    #[inline]
    pub fn new(low: f64, high: f64) -> Option<Self> {
        (low <= high).then_some(Self { low, high })
    }

    /// Just `value`.
    #[inline]
    pub fn point(value: f64) -> Self {
        Self::or_all(value, value)
    }

    /// From the lesser of two numbers to the greater.
    #[inline]
    pub fn between(a: f64, b: f64) -> Self {
        Self::point(a).hull(Self::point(b))
    }

    /// All within `error` of `value`. An error that is negative or NaN says nothing.
    #[inline]
    pub fn around(value: f64, error: f64) -> Self {
        Self::point(value) + Self::or_all(-error, error)
    }

    #[inline]
    fn or_all(low: f64, high: f64) -> Self {
        Self::new(low, high).unwrap_or(Self::ALL)
    }

    /// The least.
    #[inline]
    pub fn low(self) -> f64 {
        self.low
    }

    /// The greatest.
    #[inline]
    pub fn high(self) -> f64 {
        self.high
    }

    /// Whether it holds one number only.
    #[inline]
    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    /// Whether it holds `value`.
    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// A bound on the distance from `value` to any of its numbers.
    pub fn radius(self, value: f64) -> f64 {
        if self == Self::point(value) && self.is_point() {
            return 0.0;
        }
        let distances = self - Self::point(value);
        distances.high.max(-distances.low)
    }

    /// The least enclosure that holds both.
    #[inline]
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The numbers that both hold, if there are any.
    #[inline]
    pub fn intersection(self, other: Self) -> Option<Self> {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    /// The lesser of a number from each.
    #[inline]
    #[must_use]
    pub fn min(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.min(other.high) }
    }

    /// The greater of a number from each.
    #[inline]
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.max(other.high) }
    }

    /// The range of a `function` that does not round, and is monotone in each argument while the
    /// other is held. A comparison, as 0 or 1, is one.
    #[must_use]
    pub fn monotone(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        self.corners(other, |a, b| (function(a, b), 0.0))
    }

    /// The natural logarithm of its numbers from 0 up.
    #[must_use]
    pub fn ln(self) -> Self {
        self.intersection(Self::NON_NEGATIVE).map_or(Self::ALL, |x| x.through(f64::ln, 1.0))
    }

    /// ln(1 + x), for its numbers from −1 up.
    #[must_use]
    pub fn ln_1p(self) -> Self {
        let domain = Self { low: -1.0, high: f64::INFINITY };
        self.intersection(domain).map_or(Self::ALL, |x| x.through(f64::ln_1p, 0.0))
    }

    /// eˣ.
    #[must_use]
    pub fn exp(self) -> Self {
        self.through(f64::exp, 0.0).max(Self::ZERO)
    }

    /// eˣ − 1.
    #[must_use]
    pub fn exp_m1(self) -> Self {
        self.through(f64::exp_m1, 0.0)
    }

    /// Its numbers to the power `exponent`, where that is defined.
    #[must_use]
    pub fn pow(self, exponent: Self) -> Self {
        let of_size = |base: Self| {
            let power = |a: f64, b: f64| {
                let is_exact = a == 0.0 || a == 1.0 || b == 0.0 || b == 1.0;
                (a.abs().powf(b), if is_exact { 0.0 } else { f64::NAN })
            };
            base.corners(exponent, power).max(Self::ZERO)
        };
        let above = self.intersection(Self::NON_NEGATIVE).map(of_size);
        let below = (-self).intersection(Self::NON_NEGATIVE).filter(|_| self.low < 0.0);
        let below = below.map(of_size).and_then(|size| match exponent.low.rem_euclid(2.0) {
            // Only whole exponents are defined there, and a range may hold odd and even ones.
            _ if !exponent.is_point() => Some(size.hull(-size)),
            0.0 => Some(size),
            1.0 => Some(-size),
            _ => None,
        });
        above.into_iter().chain(below).reduce(Self::hull).unwrap_or(Self::ALL)
    }

    /// The range of a rising library function, which is exact at one argument.
    fn through(self, function: fn(f64) -> f64, exact_at: f64) -> Self {
        self.corners(Self::ZERO, |x, _| (function(x), if x == exact_at { 0.0 } else { f64::NAN }))
    }

    /// The hull of [`rounded`] results at the four corners.
    ///
    /// A corner where the function is undefined, such as 0 · ∞, is a limit that the others enclose.
    #[inline]
    fn corners(self, other: Self, function: impl Fn(f64, f64) -> (f64, f64)) -> Self {
        let results =
            [self.low, self.high].map(|a| [other.low, other.high].map(|b| function(a, b)));
        let defined = results.as_flattened().iter().filter(|(result, _)| !result.is_nan());
        let enclosed = defined.map(|&(result, missing)| rounded(result, missing));
        enclosed.reduce(Self::hull).unwrap_or(Self::ALL)
    }
}

/// Encloses a true result, given the nearest double and the sign of what that is `missing`.
///
/// NaN stands for an unknown sign, and allows for the two last places of a library function.
#[inline]
fn rounded(result: f64, missing: f64) -> Enclosure {
    let (low, high) = match missing {
        0.0 => (result, result),
        0.0.. => (result, result.next_up()),
        ..0.0 => (result.next_down(), result),
        // Rounding keeps the sign, also that of a zero.
        _ if result.is_sign_positive() => {
            (result.next_down().next_down().max(0.0), result.next_up().next_up())
        }
        _ => (result.next_down().next_down(), result.next_up().next_up().min(0.0)),
    };
    Enclosure { low, high }
}

/// What a product or quotient of `a` and `b` is missing, given a `remainder` that has its sign.
#[inline]
fn missing(a: f64, b: f64, result: f64, remainder: f64) -> f64 {
    if [a, b].iter().any(|operand| *operand == 0.0 || operand.is_infinite()) {
        0.0
    } else if result.abs().min(a.abs()) < UNDERFLOW || result.is_infinite() {
        f64::NAN
    } else {
        remainder
    }
}

impl Add for Enclosure {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let sum = |a: f64, b: f64| match DoubleDouble::sum(a, b).parts() {
            (sum, _) if sum.is_nan() => Self::ALL,
            (sum, _) if a.is_infinite() || b.is_infinite() => Self::point(sum),
            (sum, missing) => rounded(sum, missing),
        };
        Self { low: sum(self.low, other.low).low, high: sum(self.high, other.high).high }
    }
}

impl Neg for Enclosure {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Sub for Enclosure {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Enclosure {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        if self == Self::ZERO || other == Self::ZERO {
            return Self::ZERO;
        }
        self.corners(other, |a, b| (a * b, missing(a, b, a * b, a.mul_add(b, -(a * b)))))
    }
}

impl Div for Enclosure {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        if other.low < 0.0 && other.high >= 0.0 {
            return Self::ALL;
        }
        self.corners(other, |a, b| {
            // −0 + 0 is +0, the side from which a divisor that starts at 0 comes.
            let quotient = a / (b + 0.0);
            (quotient, missing(a, b, quotient, quotient.mul_add(-b, a) * b.signum()))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    fn holds(range: Enclosure, exact: DoubleDouble) -> bool {
        (exact - range.low.into()).round() >= 0.0 && (exact - range.high.into()).round() <= 0.0
    }

    #[test]
    fn arithmetic_holds_the_unrounded_result_within_one_place() {
        let mut random = Random::new(1);
        for _ in 0..20_000 {
            let [a, b] = [(); 2].map(|()| (random.unit() - 0.5) * random.log_uniform(1e-9, 1e9));
            let ([x, y], [p, q]) = ([a, b].map(Enclosure::point), [a, b].map(DoubleDouble::from));
            for (range, exact) in
                [(x + y, p + q), (x - y, p - q), (x * y, p * q), (x / y, p * q.recip())]
            {
                assert!(holds(range, exact) && range.high <= range.low.next_up(), "{a} and {b}");
            }
            assert!(holds(x.pow(Enclosure::point(3.0)), p * p * p), "{a} cubed");
        }
    }

    #[test]
    fn exact_results_stay_points() {
        let [half, three] = [0.5, 3.0].map(Enclosure::point);
        assert_eq!((three * half + half) / half - three, Enclosure::ONE);
        assert_eq!((Enclosure::ONE.ln().exp(), three.radius(3.0)), (Enclosure::ONE, 0.0));
        let infinity = Enclosure::point(f64::INFINITY);
        assert_eq!((infinity + three, infinity.radius(f64::INFINITY)), (infinity, 0.0));
    }

    #[test]
    fn what_underflows_or_overflows_is_still_enclosed() {
        let [tiny, huge] = [1e-200, 1e200].map(Enclosure::point);
        for small in [tiny * tiny, tiny / huge, (-huge).exp(), tiny.pow(Enclosure::point(2.0))] {
            assert!(small.low == 0.0 && small.high > 0.0, "{small:?}");
        }
        let most = Enclosure::point(f64::MAX);
        for large in [huge * huge, huge / tiny, most + most] {
            assert!(large.low.is_finite() && large.high.is_infinite(), "{large:?}");
        }
    }

    #[test]
    fn nothing_inverts_it_or_makes_it_nan() {
        assert_eq!((Enclosure::new(1.0, 0.0), Enclosure::new(f64::NAN, 0.0)), (None, None));
        assert_eq!(Enclosure::around(1.0, -1e-9), Enclosure::ALL);
        let ends = [f64::NEG_INFINITY, -2.0, -0.5, -0.0, 0.0, 1e-320, 1.0, 3.0, f64::INFINITY];
        let ends = || ends.into_iter().chain([f64::NAN]);
        let ranges = || ends().flat_map(move |a| ends().map(move |b| Enclosure::between(a, b)));
        for (x, y) in ranges().flat_map(|x| ranges().map(move |y| (x, y))) {
            let inside = |range: Enclosure| {
                [-3.0, -1.0, 0.25, 2.0].into_iter().filter(move |&value| range.contains(value))
            };
            let results = [x + y, x - y, x * y, x / y, x.pow(y), x.ln(), x.exp_m1(), x.ln_1p()];
            assert!(results.iter().all(|result| result.low <= result.high), "{x:?} and {y:?}");
            for (a, b) in inside(x).flat_map(|a| inside(y).map(move |b| (a, b))) {
                let values = [a + b, a - b, a * b, a / b, a.powf(b), a.ln(), a.exp_m1(), a.ln_1p()];
                for (result, value) in results.iter().zip(values) {
                    assert!(value.is_nan() || result.contains(value), "{value} of {x:?}, {y:?}");
                }
            }
        }
    }
}
