//! Uniformisation on series.
//!
//! Each step computes ỹₖ₊₁ = P(θ)·ỹₖ + r/q up to a residual that is bounded as it arises. P(θ) is
//! stochastic at every θ of the box, so the errors obey eₖ₊₁ ≤ max P·eₖ + residual, which is the
//! step of an envelope. The value is Σ P(N = k)·ỹₖ, and its error the same sum of the eₖ.

use pulp::{Arch, Simd, WithSimd};
use smc_core::StateSet;
use smc_core::progress::{self, Task};
use transient::Poisson;

use super::field::Field;
use super::generator::Generator;
use super::lanes::{GENEROUS, Tally, add_scaled, vectors};
use super::over::Over;

/// The multiplications between two reports of progress.
const REPORT_EVERY: f64 = 5e7;

/// Solves y′ = Qy + `earned` on the `moving` states, unless that is too much work.
pub(super) fn flow(
    over: &Over<'_>,
    field: &mut Field,
    moving: &StateSet,
    earned: Option<&Field>,
    time: f64,
) -> Option<()> {
    let leaving = |state| over.fastest.row(state).filter(|to| to.0 != state).map(|to| to.1).sum();
    let steps = (1.001 * time * moving.iter().map(leaving).fold(0.0, f64::max)).max(1.0);
    let mut generator = over.generator(time / steps);
    let cost: f64 = moving.iter().map(|state| generator.costs[state]).sum();
    over.spend(cost * (steps + 6.0 * steps.sqrt() + 10.0))?;

    let (poisson, states) = (Poisson::new(steps, f64::INFINITY), Vec::from_iter(moving.iter()));
    let ceiling = field.ceiling(&StateSet::full(field.states()));
    let gain = earned.map_or(0.0, |earned| earned.ceiling(moving)) * time / steps;
    (ceiling + gain).is_finite().then_some(())?;
    let (mut next, mut sum) = (field.clone(), Field::zero(field.sizes, field.states()));
    let (mut left_out, every) = (0.0, (REPORT_EVERY / cost) as u64 + 1);
    for n in 0.. {
        // No value of step n is larger than this.
        let ([weight, rest, excess], most) = (poisson.at(n), ceiling + (n + 1) as f64 * gain);
        if left_out + weight * most < over.negligible {
            left_out += weight * most;
        } else {
            let rounding = poisson.rounding() + (40.0 * steps.sqrt() + 100.0) * f64::EPSILON;
            Arch::new().dispatch(Accumulate {
                field,
                states: &states,
                weight,
                rounding,
                sum: &mut sum,
            });
        }
        if rest * most + excess * gain <= over.negligible {
            left_out += rest * most + excess * gain + Poisson::NEGLECTED * (most + steps * gain);
            break;
        }
        let earned = earned.map(|earned| (earned, time / steps));
        Arch::new().dispatch(Step {
            generator: &mut generator,
            field,
            states: &states,
            earned,
            next: &mut next,
        });
        std::mem::swap(field, &mut next);
        if n % every == 0 {
            progress::report(Task::Bound, n.min(steps as u64), Some(steps as u64));
        }
    }
    for &state in &states {
        field.row_mut(state).copy_from_slice(sum.row(state));
        field.errors[state] = (1.0 + 1e-3) * (sum.errors[state] + left_out);
    }
    Some(())
}

struct Step<'a, 'b> {
    generator: &'a mut Generator<'b>,
    field: &'a Field,
    states: &'a [usize],
    /// What is earned, and for how long in a step.
    earned: Option<(&'a Field, f64)>,
    next: &'a mut Field,
}

impl Step<'_, '_> {
    #[inline(always)]
    fn of_width<S: Simd>(self, simd: S, width: usize) {
        let Self { generator, field, states, earned, next } = self;
        let (count, rounding) =
            (width * size_of::<f64>() / size_of::<S::f64s>(), generator.rounding);
        for &state in states {
            let (row, own) = (
                &mut S::as_mut_simd_f64s(next.row_mut(state)).0[..count],
                vectors::<S>(field.row(state), count),
            );
            let (mut lost, mut error) = (Tally::new(simd), field.errors[state]);
            for i in 0..count {
                row[i] = own[i];
                lost.add(simd.splat_f64s(rounding), own[i]);
            }
            if let Some((earned, time)) = earned {
                add_scaled(row, time, earned.row(state), (&mut lost, rounding * time));
                error += time * earned.errors[state];
            }
            let inherited = generator.add(simd, field, state, row, &mut lost);
            next.errors[state] = GENEROUS * (error + rounding * error + inherited + lost.total());
        }
    }
}

impl WithSimd for Step<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // Loops of a known length are unrolled. These are the widths for one and two parameters.
        match self.field.width {
            16 => self.of_width(simd, 16),
            64 => self.of_width(simd, 64),
            width => self.of_width(simd, width),
        }
    }
}

/// Adds `weight` times a field to a sum. The weight and the sum have the relative error `rounding`.
struct Accumulate<'a> {
    field: &'a Field,
    states: &'a [usize],
    weight: f64,
    rounding: f64,
    sum: &'a mut Field,
}

impl WithSimd for Accumulate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { field, states, weight, rounding, sum } = self;
        for &state in states {
            let (row, mut lost) = (S::as_mut_simd_f64s(sum.row_mut(state)).0, Tally::new(simd));
            add_scaled(row, weight, field.row(state), (&mut lost, rounding));
            sum.errors[state] += weight * (field.errors[state] + lost.total());
        }
    }
}
