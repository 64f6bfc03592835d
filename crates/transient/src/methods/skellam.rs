//! The coefficients of the Chebyshev expansion.
//!
//! aₙ(z) is the chance that a walk which steps up at rate α and down at rate β = 1 − α is at n
//! at time z: Skellam's distribution. It obeys n·aₙ = z(α·aₙ₋₁ − β·aₙ₊₁), which is stable
//! downwards (Miller's method), and aₙ′ = α·aₙ₋₁ + β·aₙ₊₁ − aₙ, which gives its integrals as sums.
//! Nothing is subtracted.

use smc_core::ROUNDOFF;

/// The recurrence starts this many deviations above the mean, where weights are below 1e-60.
const DEVIATIONS: f64 = 17.0;

/// The integrals of aₙ from 0 to z.
#[derive(Debug, Clone)]
pub(super) struct Skellam {
    /// bₙ = ∫ aₙ, for as many n as are accurate.
    pub(super) once: Vec<f64>,
    /// Bₙ = ∫ bₙ.
    pub(super) twice: Vec<f64>,
    /// A bound on the relative error of bₙ.
    pub(super) rounding: f64,
}

impl Skellam {
    pub(super) fn new(z: f64, up: f64, down: f64) -> Self {
        let reach = |deviations: f64, extra: f64| {
            (z * (up - down) + deviations * z.sqrt() + extra) as usize
        };
        let (length, accurate) = (reach(DEVIATIONS, 80.0), reach(DEVIATIONS - 4.0, 50.0));

        // First the ratios aₙ / aₙ₋₁. Each inherits a share of the error of the one above.
        let mut weights = vec![0.0; length + 1];
        let (mut error, mut errors) = (0.0, 0.0);
        for n in (1..length).rev() {
            let inherited = z * down * weights[n + 1];
            weights[n] = z * up / (n as f64 + inherited);
            error = 3.0 * ROUNDOFF + error * inherited / (n as f64 + inherited);
            // Far below the mean the weights vanish, and their errors with them.
            if n < accurate && n >= reach(-DEVIATIONS, 0.0) {
                errors += error + ROUNDOFF;
            }
        }
        let mode = (1..length).take_while(|&n| weights[n] >= 1.0).count();
        let mut weight = 1.0;
        for slot in weights[..=mode].iter_mut().rev() {
            let ratio = std::mem::replace(slot, weight);
            weight = if weight > 1e-200 { weight / ratio } else { 0.0 };
        }
        (mode + 1..length).for_each(|n| weights[n] *= weights[n - 1]);

        // a₋ₙ = (β/α)ⁿ aₙ, and all add up to 1.
        let mut mirrored = 1.0;
        let both_sides = |weight: &f64| {
            mirrored = if mirrored > 1e-30 { mirrored * down / up } else { 0.0 };
            weight * (1.0 + mirrored)
        };
        let total = weights[0] + weights[1..].iter().map(both_sides).sum::<f64>();
        weights.iter_mut().for_each(|weight| *weight /= total);

        let mut once = integral(&weights, up, down);
        let mut twice = integral(&once, up, down);
        once.truncate(accurate);
        twice.truncate(accurate);
        Self { once, twice, rounding: errors + 4.0 * length as f64 * ROUNDOFF }
    }
}

/// With Dₙ = bₙ₋₁ − bₙ, the equation for aₙ′ integrates to aₙ = α·Dₙ − β·Dₙ₊₁.
fn integral(values: &[f64], up: f64, down: f64) -> Vec<f64> {
    let mut integral = vec![0.0; values.len()];
    let mut difference = 0.0;
    for n in (1..values.len()).rev() {
        difference = (values[n] + down * difference) / up;
        integral[n - 1] = integral[n] + difference;
    }
    integral
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_expansion_sums_to_the_scalar_exponential() {
        for z in [0.01, 3.0, 500.0, 1e6] {
            for up in [0.5, 0.515625, 0.75, 1.0] {
                let down = 1.0 - up;
                let skellam = Skellam::new(z, up, down);
                for x in [1.0, 1.0 - 1.0 / (z + 1.0), 0.25, -0.5] {
                    let mut terms = vec![1.0, x / up];
                    for n in 1..skellam.once.len() {
                        terms.push(
                            (x * terms[n] - down * terms[n - 1] * if n == 1 { 2.0 } else { 1.0 })
                                / up,
                        );
                    }
                    let sum: f64 = skellam.once.iter().zip(&terms).map(|(b, t)| b * t).sum();
                    let exact = if x == 1.0 { z } else { f64::exp_m1(z * (x - 1.0)) / (x - 1.0) };
                    assert!(
                        (sum - exact).abs() <= 2.0 * z * skellam.rounding,
                        "z {z}, α {up}, x {x}: {sum} for {exact}"
                    );
                }
            }
        }
    }
}
