//! Iterative refinement, and the proofs that bound its error.
//!
//! A is an M-matrix, so A⁻¹ has no negative entry. Hence if `A z ≥ w > 0` and the residual of x is
//! at most `ρ w` in each state, the error of x is at most `ρ z`. With w the exit rates, z is the
//! expected number of jumps until the chain leaves. With w also weighted by x, the bound is relative.
//!
//! In a closed component the stationary distribution π has `π Q = 0`, so for any h the long-run
//! average `π r` lies between the least and the greatest entry of `r + Q h`.
//!
//! Solutions and residuals have twice the digits of a double, so that a residual can be small enough
//! even when z is 1e12.

use smc_core::{DoubleDouble, Estimate, ROUNDOFF};

use crate::system::System;
use crate::tolerance::{Tolerance, worst};

/// The most that one round narrows a bound. A round's weights suit values down to this share of them.
const GAIN_PER_ROUND: f64 = 1e-12;
/// Enough rounds to get from 1 to the finest tolerance.
const MOST_ROUNDS: usize = 20;
/// How closely z must solve `A z = w`. It enters the bound as a factor, so roughly will do.
const ROUGHLY: f64 = 0.5;
/// Covers the handful of roundings in working out a bound.
const SAFETY: f64 = 1.0 + 16.0 * ROUNDOFF;
/// The rounding of a result to a double, and that of the sums in the leaks and the right-hand side.
const LAST_PLACE: f64 = 2.0 * ROUNDOFF;

/// Proposes a solution for a right-hand side, aiming at residuals of `tolerance · exit rate · scale`.
pub(crate) trait Corrector {
    fn correct(&self, residual: &[f64], tolerance: f64) -> Vec<DoubleDouble>;
}

/// `A x + coupling · x_last = b`, with the weights in which residuals are measured.
pub(crate) struct Equations<'a> {
    pub(crate) system: &'a System,
    pub(crate) coupling: f64,
    pub(crate) b: &'a [DoubleDouble],
    pub(crate) weights: &'a [f64],
}

impl Equations<'_> {
    /// Corrects `x` until its weighted residual is within `tolerance` or stops halving, and returns
    /// a bound on that residual.
    pub(crate) fn refine(
        &self,
        x: &mut Vec<DoubleDouble>,
        corrector: &impl Corrector,
        tolerance: f64,
    ) -> f64 {
        let (mut residual, mut size) = self.measure(x);
        while size > tolerance {
            let mut next = corrector.correct(&residual, tolerance);
            next.iter_mut().zip(&*x).for_each(|(next, &x)| *next += x);
            let (next_residual, next_size) = self.measure(&next);
            let stalled = next_size >= size / 2.0;
            if next_size < size {
                (*x, residual, size) = (next, next_residual, next_size);
            }
            if stalled {
                break;
            }
        }
        size
    }

    fn measure(&self, x: &[DoubleDouble]) -> (Vec<f64>, f64) {
        let shift = x[x.len() - 1] * self.coupling;
        let (residual, size) = self.system.residual(self.b, shift, x, self.weights);
        (residual, SAFETY * size + f64::MIN_POSITIVE)
    }
}

/// Solves `A x = b`, from `start` if there is one. `None` if no bound could be proved.
///
/// `corrector_for` makes a corrector for unknowns of about the given sizes.
pub(crate) fn solve<C: Corrector>(
    system: &System,
    b: &[DoubleDouble],
    start: Option<&Estimate>,
    tolerance: Tolerance,
    corrector_for: impl Fn(&[f64]) -> C,
) -> Option<Estimate> {
    let n = system.len();
    let (mut values, mut errors) = match start {
        Some(start) => (start.values.clone(), (0..n).map(|i| start.error(i)).collect()),
        None => (vec![0.0; n], vec![1.0; n]),
    };
    let mut x: Vec<_> = values.iter().map(|&value| DoubleDouble::from(value)).collect();
    let mut best: Option<(f64, Estimate)> = None;
    for _ in 0..MOST_ROUNDS {
        let scale: Vec<_> =
            values.iter().zip(&errors).map(|(x, error)| x + error + tolerance.absolute).collect();
        let corrector = corrector_for(&scale);
        let weights: Vec<_> =
            scale.iter().zip(system.exit_rates()).map(|(scale, rate)| scale * rate).collect();
        let equations = Equations { system, coupling: 0.0, b, weights: &weights };
        let Some(reach) = reach_of_residuals(&equations, &corrector) else {
            break;
        };

        let wanted = |i: usize| {
            tolerance.at((values[i] - errors[i]).max(0.0)).max(GAIN_PER_ROUND * errors[i])
        };
        let needed = 0.5 / worst((0..n).map(|i| reach[i] / wanted(i)));
        let residual = equations.refine(&mut x, &corrector, needed);
        values = x.iter().map(|x| x.round().max(0.0)).collect();
        errors = reach.iter().map(|reach| SAFETY * residual * reach).collect();

        let share = |i: usize| errors[i] / tolerance.at(values[i]);
        let excess = SAFETY * worst((0..n).map(share)) + f64::MIN_POSITIVE;
        let before = best.as_ref().map_or(f64::INFINITY, |&(excess, _)| excess);
        if excess < before {
            let absolute = excess * tolerance.absolute + f64::MIN_POSITIVE;
            let relative = excess * tolerance.relative + LAST_PLACE;
            best = Some((excess, Estimate::new(values.clone(), absolute, relative)));
        }
        if excess <= 0.5 || !excess.is_finite() || residual > 2.0 * needed && excess > before / 2.0
        {
            break;
        }
    }
    best.map(|(_, estimate)| estimate)
}

/// A vector z with `A z ≥ weights`: the error that a weighted residual of 1 can cause.
fn reach_of_residuals(equations: &Equations<'_>, corrector: &impl Corrector) -> Option<Vec<f64>> {
    let b: Vec<_> = equations.weights.iter().map(|&weight| DoubleDouble::from(weight)).collect();
    let mut z = vec![DoubleDouble::default(); b.len()];
    let residual = Equations { b: &b, ..*equations }.refine(&mut z, corrector, ROUGHLY);
    (residual <= ROUGHLY).then(|| z.iter().map(|z| z.round() / (1.0 - residual)).collect())
}

/// The long-run average of `reward` in a closed component, as an estimate of one value.
///
/// It solves `A h + g = reward` for the bias h and the average g. The bias is free up to a constant,
/// which is chosen so that `g = coupling · h_last`.
pub(crate) fn average<C: Corrector>(
    system: &System,
    reward: &[f64],
    tolerance: Tolerance,
    corrector_for: impl Fn(&[f64], f64) -> C,
) -> Estimate {
    let n = system.len();
    let coupling = system.exit_rates().iter().sum::<f64>() / n as f64;
    let corrector =
        corrector_for(&vec![1.0 / worst(system.exit_rates().iter().copied()); n], coupling);
    let b: Vec<_> = reward.iter().map(|&reward| DoubleDouble::from(reward)).collect();
    let equations = Equations { system, coupling, b: &b, weights: &vec![1.0; n] };
    let mut bias = vec![DoubleDouble::default(); n];
    let (mut value, mut error) = (0.0, worst(reward.iter().copied()));
    for _ in 0..MOST_ROUNDS {
        let needed = 0.5 * tolerance.at(f64::max(value - error, 0.0)).max(GAIN_PER_ROUND * error);
        error = equations.refine(&mut bias, &corrector, needed);
        value = (bias[n - 1] * coupling).round().max(0.0);
        if error <= 0.5 * tolerance.at(value) || error > needed {
            break;
        }
    }
    Estimate::new(vec![value], error, LAST_PLACE)
}
