//! Functions over a box, as a Chebyshev series and a bound on what it leaves out.

use crate::Enclosure;

/// One number for each of the four axes that a [`Series`] can have.
pub type Axes = [usize; 4];

/// The most terms of a Taylor polynomial.
const TAYLOR_TERMS: usize = 24;

/// A function on [−1, 1]⁴: within `error` of Σ cₖ · T_k₀(x₀) ⋯ T_k₃(x₃) at every point.
///
/// It is to a function what an [`Enclosure`] is to a number. Arithmetic counts what it truncates,
/// its own rounding, and the rounding of the same operation on doubles.
///
/// ```
/// use smc_core::{Enclosure, Series};
///
/// // x · (1 − x) is at most 1/4. Intervals alone would say 1.
/// let x = Series::variable(0, Enclosure::UNIT);
/// let rest = Series::within(Enclosure::ONE).plus(&x.negated());
/// assert!(x.times(&rest, [8, 1, 1, 1]).range().high() < 0.250_001);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    sizes: Axes,
    coefficients: Vec<f64>,
    error: f64,
}

/// A bound on a sum of sizes that took this many roundings.
fn up(sum: f64, roundings: usize) -> f64 {
    sum * (1.0 + (roundings + 1) as f64 * f64::EPSILON)
}

fn norm(coefficients: &[f64]) -> f64 {
    up(coefficients.iter().map(|c| c.abs()).sum(), coefficients.len())
}

impl Series {
    /// The series with `sizes` coefficients along each axis, the first axis running fastest.
    ///
    /// One that holds a number that is not finite says nothing. Panics on a wrong count.
    pub fn new(sizes: Axes, coefficients: Vec<f64>, error: f64) -> Self {
        assert_eq!(coefficients.len(), sizes.iter().product::<usize>().max(1), "{sizes:?}");
        match error >= 0.0 && (error + norm(&coefficients)).is_finite() {
            true => Self { sizes, coefficients, error },
            false => Self { sizes: [1; 4], coefficients: vec![0.0], error: f64::INFINITY },
        }
    }

    /// Any function whose values lie in `range`.
    pub fn within(range: Enclosure) -> Self {
        let (centre, radius) = centre_and_radius(range);
        Self::new([1; 4], vec![centre], radius)
    }

    /// The function that runs through `range` as one axis runs from −1 to 1, or a little further.
    pub fn variable(axis: usize, range: Enclosure) -> Self {
        let (constant, mut sizes) = (Self::within(range), [1; 4]);
        if range.is_point() {
            return constant;
        }
        sizes[axis] = 2;
        Self::new(sizes, vec![constant.mean(), constant.error], 0.0)
    }

    /// The degrees of the coefficient at `index`.
    pub fn degrees(sizes: Axes, mut index: usize) -> Axes {
        sizes.map(|size| {
            let degree = index % size;
            index /= size;
            degree
        })
    }

    /// The index of the coefficient with these degrees, if there is one.
    pub fn index(sizes: Axes, degrees: Axes) -> Option<usize> {
        let mut axes = sizes.into_iter().zip(degrees).rev();
        axes.try_fold(0, |index, (size, degree)| (degree < size).then_some(index * size + degree))
    }

    /// The product of two basis functions, as others with weights: 2·TᵢTⱼ = Tᵢ₊ⱼ + T₍ᵢ₋ⱼ₎.
    pub fn product(a: Axes, b: Axes) -> impl Iterator<Item = (Axes, f64)> {
        let shared = (0..4).filter(|&axis| a[axis] > 0 && b[axis] > 0);
        let shared = shared.fold(0_u32, |mask, axis| mask | 1 << axis);
        let weight = 1.0 / f64::from(1 << shared.count_ones());
        (0..=shared).filter(move |mask| mask & !shared == 0).map(move |mask| {
            let degree =
                |i: usize| if mask >> i & 1 == 1 { a[i].abs_diff(b[i]) } else { a[i] + b[i] };
            (std::array::from_fn(degree), weight)
        })
    }

    /// How many coefficients it has along each axis.
    pub fn sizes(&self) -> Axes {
        self.sizes
    }

    /// All its coefficients.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The coefficients that are not 0, each with its degrees.
    pub fn terms(&self) -> impl Iterator<Item = (Axes, f64)> {
        let terms = self.coefficients.iter().enumerate().filter(|(_, c)| **c != 0.0);
        terms.map(|(index, &c)| (Self::degrees(self.sizes, index), c))
    }

    /// The constant coefficient.
    pub fn mean(&self) -> f64 {
        self.coefficients[0]
    }

    /// How far the function may lie from the series.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Holds all its values, since no basis function passes ±1.
    pub fn range(&self) -> Enclosure {
        Enclosure::around(self.mean(), up(norm(&self.coefficients[1..]) + self.error, 1))
    }

    /// Minus it.
    #[must_use]
    pub fn negated(&self) -> Self {
        Self { coefficients: self.coefficients.iter().map(|c| -c).collect(), ..*self }
    }

    /// It with `error` in place of its own.
    #[must_use]
    pub fn with_error(self, error: f64) -> Self {
        Self::new(self.sizes, self.coefficients, error)
    }

    /// A result that has `error`, and whose coefficients were rounded so often at the size `gross`.
    fn rounded(
        sizes: Axes,
        coefficients: Vec<f64>,
        error: f64,
        roundings: usize,
        gross: f64,
    ) -> Self {
        let rounding = (roundings + 2) as f64 * f64::EPSILON * gross;
        Self::new(sizes, coefficients, up(error + rounding + f64::MIN_POSITIVE, roundings + 8))
    }

    /// The sum.
    #[must_use]
    pub fn plus(&self, other: &Self) -> Self {
        let sizes = std::array::from_fn(|axis| self.sizes[axis].max(other.sizes[axis]));
        let mut sum = vec![0.0; sizes.iter().product()];
        for (degrees, c) in self.terms().chain(other.terms()) {
            sum[Self::index(sizes, degrees).expect("the sizes cover both")] += c;
        }
        let gross = norm(&sum);
        Self::rounded(sizes, sum, self.error + other.error, 0, gross)
    }

    /// The product, with at most `most` coefficients along each axis.
    ///
    /// Terms of a high degree along several axes at once are tiny and many, so they go too.
    #[must_use]
    pub fn times(&self, other: &Self, most: Axes) -> Self {
        let sizes = std::array::from_fn(|i| (self.sizes[i] + other.sizes[i] - 1).min(most[i]));
        let highest = most.into_iter().fold(5, usize::max) - 1;
        let (mut product, mut dropped) = (vec![0.0; sizes.iter().product()], 0.0);
        let (others, mut count) = (Vec::from_iter(other.terms()), 0);
        for (first, a) in self.terms() {
            count += 1;
            for &(second, b) in &others {
                for (degrees, weight) in Self::product(first, second) {
                    match Self::index(sizes, degrees) {
                        Some(at) if degrees.iter().sum::<usize>() <= highest => {
                            product[at] += weight * a * b;
                        }
                        _ => dropped += (weight * a * b).abs(),
                    }
                }
            }
        }
        let [a, b] = [self, other].map(|series| norm(&series.coefficients));
        let inherited = a * other.error + b * self.error + self.error * other.error;
        let error = up(dropped, 16 * count * others.len()) + inherited;
        // One term meets at most sixteen of the other series in any one coefficient.
        Self::rounded(sizes, product, error, 16 * count.min(others.len()), a * b)
    }

    /// It to the power `exponent`, given that its values lie in `range`, which is above 0.
    #[must_use]
    pub fn power(&self, exponent: f64, range: Enclosure, most: Axes) -> Self {
        let exponent = Enclosure::point(exponent);
        let next = |c, k: Enclosure| c * (exponent - k) / (k + Enclosure::ONE);
        self.taylor(range, true, |x| x.pow(exponent), next, most)
    }

    /// Its logarithm, likewise.
    pub(crate) fn ln(&self, range: Enclosure, most: Axes) -> Self {
        let one = Enclosure::ONE;
        let next = |c: Enclosure, k| if k == Enclosure::ZERO { one } else { -c * k / (k + one) };
        self.taylor(range, true, Enclosure::ln, next, most)
    }

    /// e to the power of it.
    pub(crate) fn exp(&self, range: Enclosure, most: Axes) -> Self {
        self.taylor(range, false, Enclosure::exp, |c, k| c / (k + Enclosure::ONE), most)
    }

    /// `function` of it, by Taylor's polynomial about the middle m of `range`: in x − m, or if
    /// `is_relative` in x/m − 1. `next` makes coefficient k + 1 of coefficient k.
    ///
    /// No derivative of the function may change sign. The remainder then grows with the distance
    /// from m, so the ends of the range bound it.
    fn taylor(
        &self,
        range: Enclosure,
        is_relative: bool,
        function: impl Fn(Enclosure) -> Enclosure,
        next: impl Fn(Enclosure, Enclosure) -> Enclosure,
        most: Axes,
    ) -> Self {
        let size = |x: Enclosure| x.radius(0.0);
        let middle = Enclosure::point(range.low().midpoint(range.high()));
        let scale = if is_relative { Enclosure::ONE / middle } else { Enclosure::ONE };
        let (reach, values) = (size((range - middle) * scale), size(function(range)));
        let mut coefficients = vec![function(middle)];
        for k in 0..TAYLOR_TERMS {
            let c = next(coefficients[k], Enclosure::point(k as f64));
            if size(c) * reach.powi(k as i32 + 1) < f64::EPSILON * values {
                break;
            }
            coefficients.push(c);
        }
        let remainder = |end: f64| {
            let (x, terms) = (Enclosure::point(end), coefficients.iter().rev());
            size(
                function(x) - terms.fold(Enclosure::ZERO, |sum, &c| sum * (x - middle) * scale + c),
            )
        };
        let step = self.plus(&Self::within(-middle)).times(&Self::within(scale), most);
        let horner = |sum: Self, &c| sum.times(&step, most).plus(&Self::within(c));
        let sum = coefficients.iter().rev().fold(Self::within(Enclosure::ZERO), horner);
        let error = sum.error + remainder(range.low()).max(remainder(range.high()));
        Self::rounded(sum.sizes, sum.coefficients, error, 0, values)
    }

    /// The sum of the sizes of its coefficients of each degree along `axis`.
    pub fn profile(&self, axis: usize) -> impl Iterator<Item = f64> {
        let (stride, size) = (self.sizes[..axis].iter().product::<usize>(), self.sizes[axis]);
        (0..size).map(move |degree| {
            let blocks = self.coefficients[degree * stride..].chunks(stride * size);
            blocks.map(|block| block[..stride].iter().map(|c| c.abs()).sum::<f64>()).sum()
        })
    }

    /// The same function, once the [`variable`](Self::variable) of `axis` runs through just `part` of
    /// its `whole` range. The highest degrees join the error, as far as they sum to under `negligible`.
    #[must_use]
    pub fn restricted(&self, axis: usize, [whole, part]: [Enclosure; 2], negligible: f64) -> Self {
        let Some(&size) = self.sizes.get(axis).filter(|&&size| size > 1) else {
            return self.clone();
        };
        let [(from, scale), (to, reach)] = [whole, part].map(centre_and_radius);
        let matrix = substitution(size, (to - from) / scale, reach / scale);
        let stride = self.sizes[..axis].iter().product::<usize>();
        let mut coefficients = vec![0.0; self.coefficients.len()];
        for (old, new) in
            self.coefficients.chunks(stride * size).zip(coefficients.chunks_mut(stride * size))
        {
            for (k, j) in (0..size).flat_map(|k| (0..=k).map(move |j| (k, j))) {
                for i in 0..stride {
                    new[j * stride + i] += matrix[k * size + j] * old[k * stride + i];
                }
            }
        }
        // The recurrence and its arguments lose up to 16k³ roundings at degree k.
        let weighted = self.profile(axis).enumerate().map(|(k, sum)| (16 * k.pow(3)) as f64 * sum);
        let error = self.error + f64::EPSILON * weighted.sum::<f64>();
        let gross = 8.0 * norm(&self.coefficients);
        Self::rounded(self.sizes, coefficients, error, size, gross).truncated(axis, negligible)
    }

    fn truncated(mut self, axis: usize, negligible: f64) -> Self {
        let (mut profile, mut dropped) = (Vec::from_iter(self.profile(axis)), 0.0);
        while let [_, .., last] = profile[..]
            && dropped + last <= negligible
        {
            dropped += last;
            profile.pop();
        }
        if profile.len() < self.sizes[axis] {
            let stride = self.sizes[..axis].iter().product::<usize>();
            let blocks = self.coefficients.chunks(stride * self.sizes[axis]);
            self.error = up(self.error + dropped, self.coefficients.len());
            self.coefficients =
                Vec::from_iter(blocks.map(|block| &block[..stride * profile.len()])).concat();
            self.sizes[axis] = profile.len();
        }
        self
    }
}

/// A number in `range`, and a bound on its distance from the others.
fn centre_and_radius(range: Enclosure) -> (f64, f64) {
    let centre = range.low().midpoint(range.high());
    (centre, range.radius(centre))
}

/// Row k holds the coefficients of Tₖ(a + b·x).
fn substitution(size: usize, a: f64, b: f64) -> Vec<f64> {
    let mut rows = vec![0.0; size * size];
    (rows[0], rows[size], rows[size + 1]) = (1.0, a, b);
    for k in 2..size {
        for j in 0..k {
            let (last, before) = (rows[(k - 1) * size + j], rows[(k - 2) * size + j]);
            rows[k * size + j] += 2.0 * a * last - before;
            rows[k * size + j + 1] += b * last;
            rows[k * size + j.abs_diff(1)] += b * last;
        }
    }
    rows
}
