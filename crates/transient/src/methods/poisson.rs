//! Poisson probabilities, for any mean from 0 up.
//!
//! As in Fox and Glynn (1988), they are computed outwards from the mode by their ratios and then
//! normalised, so nothing overflows or underflows, and nothing is subtracted.

use smc_core::ROUNDOFF;

/// Weights below this share of the largest are left out.
const CUT: f64 = 1e-80;

/// How many standard deviations below the mean the weights are surely under [`CUT`].
const DEVIATIONS: f64 = 20.0;

/// The distribution of the number N of uniformised steps.
#[derive(Debug, Clone)]
pub struct Poisson {
    mean: f64,
    /// The first count with a weight.
    first: u64,
    /// From `first` on: P(N = n), P(N > n) and Σ P(N > m) over m > n.
    table: Vec<[f64; 3]>,
}

impl Poisson {
    /// A bound on the probability that is left out: the tails beyond the cut fall geometrically.
    pub const NEGLECTED: f64 = 1e-70;

    /// The distribution with this mean, valid for counts up to `last`.
    pub fn new(mean: f64, last: f64) -> Self {
        if Self::is_surely_above(mean, last) {
            return Self { mean, first: u64::MAX, table: Vec::new() };
        }
        let mode = mean as u64;
        let outwards = |weight: &mut f64, ratio: f64| {
            *weight *= ratio;
            (*weight >= CUT).then_some(*weight)
        };
        let mut weights: Vec<f64> =
            (1..=mode).rev().map(|count| count as f64 / mean).scan(1.0, outwards).collect();
        let first = mode - weights.len() as u64;
        weights.reverse();
        weights.push(1.0);
        weights.extend((mode + 1..).map(|count| mean / count as f64).scan(1.0, outwards));

        let total: f64 = weights.iter().sum();
        let mut table = vec![[0.0; 3]; weights.len()];
        let (mut above, mut excess) = (0.0, 0.0);
        for (entry, weight) in table.iter_mut().zip(weights).rev() {
            *entry = [weight / total, above, excess];
            excess += above;
            above += weight / total;
        }
        Self { mean, first, table }
    }

    /// Whether a count with this mean exceeds `n` + 2, but for the neglected tail.
    pub(crate) fn is_surely_above(mean: f64, n: f64) -> bool {
        n + 2.0 < mean - DEVIATIONS * mean.sqrt()
    }

    /// P(N = n), P(N > n) and Σ P(N > m) over m > n. Each sums the one before it beyond n.
    #[inline]
    pub fn at(&self, n: u64) -> [f64; 3] {
        match n.checked_sub(self.first) {
            Some(index) => self.table.get(index as usize).copied().unwrap_or_default(),
            None => [0.0, 1.0, self.mean - (n + 1) as f64],
        }
    }

    /// Whether N exceeds `n`, but for the neglected tail.
    pub(crate) fn is_above(&self, n: u64) -> bool {
        n < self.first
    }

    /// A bound on the relative error of each number: two roundings a ratio, then the sums.
    pub fn rounding(&self) -> f64 {
        (4 * self.table.len() + 4) as f64 * ROUNDOFF
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_means_match_the_formula() {
        assert_eq!(Poisson::new(0.0, f64::INFINITY).at(0), [1.0, 0.0, 0.0]);
        for mean in [1e-12, 0.3, 1.0, 7.5, 40.0] {
            let poisson = Poisson::new(mean, f64::INFINITY);
            let mut exact = f64::exp(-mean);
            for n in 0..5 {
                assert!((poisson.at(n)[0] / exact - 1.0).abs() < 1e-13, "mean {mean}, count {n}");
                exact *= mean / (n + 1) as f64;
            }
            assert!((poisson.at(0)[1] / -f64::exp_m1(-mean) - 1.0).abs() < 1e-13);
        }
    }

    #[test]
    fn large_means_match_stirling_and_ramanujan() {
        for mean in [1e3, 1e6, 1e9] {
            let poisson = Poisson::new(mean, f64::INFINITY);
            let [weight, above, _] = poisson.at(mean as u64);
            let stirling = (-1.0 / (12.0 * mean) + 1.0 / (360.0 * mean.powi(3))).exp()
                / (std::f64::consts::TAU * mean).sqrt();
            assert!((weight / stirling - 1.0).abs() <= poisson.rounding(), "mean {mean}");
            let theta = 1.0 / 3.0 + 4.0 / (135.0 * mean) - 8.0 / (2835.0 * mean * mean);
            assert!(
                (above - (0.5 - (1.0 - theta) * stirling)).abs() <= poisson.rounding(),
                "mean {mean}"
            );
            let [_, above, excess] = poisson.at(poisson.first);
            assert!(
                ((poisson.first as f64 + above + excess) / mean - 1.0).abs() <= poisson.rounding()
            );
        }
    }
}
