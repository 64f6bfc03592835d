//! The product of a series with a rate that is affine in one parameter, as most rates are.
//!
//! x·Tₖ = (Tₖ₋₁ + Tₖ₊₁)/2, and x·T₀ = T₁. So a coefficient meets only its two neighbours along one
//! axis, and one pass with those in registers does it all.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;

use super::lanes::sizes;

/// The vector whose lanes have these values.
#[inline(always)]
fn vector<S: Simd>(simd: S, lane: impl Fn(usize) -> f64) -> S::f64s {
    let mut vector = [simd.splat_f64s(0.0)];
    for (at, number) in cast_slice_mut(&mut vector).iter_mut().enumerate() {
        *number = lane(at);
    }
    vector[0]
}

/// Adds (`mean` + `slope`·x) · (`there` − `own`) to `sum`. The lanes of the result add up to the
/// size of the terms beyond the series.
///
/// The axis of x has `SIZE` coefficients that lie `STRIDE` apart. If that is 1, the size must fill
/// whole vectors, and otherwise the stride must.
#[inline(always)]
pub(super) fn add<S: Simd, const SIZE: usize, const STRIDE: usize>(
    simd: S,
    [mean, slope]: [f64; 2],
    [there, own]: [&[S::f64s]; 2],
    sum: &mut [S::f64s],
) -> S::f64s {
    let lanes = size_of::<S::f64s>() / size_of::<f64>();
    let is_across = STRIDE == 1;
    let (length, apart) = if is_across { (SIZE / lanes, 1) } else { (SIZE, STRIDE / lanes) };
    let degree = |k: usize, lane: usize| if is_across { k * lanes + lane } else { k };
    let (mean, slope) = (simd.splat_f64s(mean), simd.splat_f64s(slope));
    let mut highest = simd.splat_f64s(0.0);
    for line in 0..sum.len() / length {
        let start = line / apart * apart * length + line % apart;
        // Past either end of a line, the weight is 0 and any neighbour will do.
        let mut here = simd.sub_f64s(there[start], own[start]);
        let mut before = here;
        for k in 0..length {
            let (at, mut after) = (start + k * apart, here);
            if k + 1 < length {
                after = simd.sub_f64s(there[at + apart], own[at + apart]);
            }
            let (mut below, mut above) = (before, after);
            if is_across {
                below = vector(simd, |lane| cast_slice(&[before, here])[lanes + lane - 1]);
                above = vector(simd, |lane| cast_slice(&[here, after])[lane + 1]);
            }
            let rising = vector(simd, |lane| [0.0, 1.0, 0.5][degree(k, lane).min(2)]);
            let falling = vector(simd, |lane| if degree(k, lane) + 1 < SIZE { 0.5 } else { 0.0 });
            let total = simd.mul_add_e_f64s(mean, here, sum[at]);
            let total = simd.mul_add_e_f64s(simd.mul_f64s(slope, rising), below, total);
            sum[at] = simd.mul_add_e_f64s(simd.mul_f64s(slope, falling), above, total);
            (before, here) = (here, after);
        }
        highest = simd.add_f64s(highest, sizes(simd, here));
    }
    let beyond = vector(simd, |lane| if degree(length - 1, lane) + 1 < SIZE { 0.0 } else { 0.5 });
    simd.mul_f64s(simd.mul_f64s(sizes(simd, slope), beyond), highest)
}

#[cfg(test)]
mod tests {
    use pulp::{Arch, Scalar, WithSimd};
    use smc_core::Series;
    use smc_core::testing::{Random, trials};

    use super::*;
    use crate::fit::lanes::Aligned;

    /// Compares one product with the plain formula.
    struct Trial<const SIZE: usize, const STRIDE: usize>(u64);

    impl<const SIZE: usize, const STRIDE: usize> WithSimd for Trial<SIZE, STRIDE> {
        type Output = ();

        fn with_simd<S: Simd>(self, simd: S) {
            let (random, sizes) = (&mut Random::new(self.0), [STRIDE, SIZE, 64 / STRIDE / SIZE, 1]);
            let [there, own, mut sum] = [(); 3].map(|()| {
                let mut row = Aligned::zeros(64);
                row.fill_with(|| random.unit() - 0.5);
                row
            });
            let (mean, slope) = (random.unit(), random.unit() - 0.5);
            let (mut expected, mut beyond) = (sum.to_vec(), 0.0);
            for from in 0..64 {
                let difference = there[from] - own[from];
                expected[from] += mean * difference;
                for (to, weight) in Series::product(Series::degrees(sizes, from), [0, 1, 0, 0]) {
                    match Series::index(sizes, to) {
                        Some(to) => expected[to] += weight * slope * difference,
                        None => beyond += (weight * slope * difference).abs(),
                    }
                }
            }
            let rows = [S::as_simd_f64s(&there).0, S::as_simd_f64s(&own).0];
            let lost =
                add::<S, SIZE, STRIDE>(simd, [mean, slope], rows, S::as_mut_simd_f64s(&mut sum).0);
            assert!((simd.reduce_sum_f64s(lost) - beyond).abs() < 1e-14);
            assert!(sum.iter().zip(expected).all(|(found, exact)| (found - exact).abs() < 1e-14));
        }
    }

    fn compare<const SIZE: usize, const STRIDE: usize>(seed: u64) {
        Trial::<SIZE, STRIDE>(seed).with_simd(Scalar::new());
        Arch::new().dispatch(Trial::<SIZE, STRIDE>(seed));
    }

    #[test]
    fn products_match_the_formula_with_and_without_vectors() {
        for seed in 0..trials(10) {
            compare::<16, 1>(seed);
            compare::<8, 1>(seed);
            compare::<8, 8>(seed);
        }
    }
}
