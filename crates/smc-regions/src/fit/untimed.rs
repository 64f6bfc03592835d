//! Untimed values: series through ordinary solutions at Chebyshev points.
//!
//! Nothing about those solutions is trusted. The bound comes from the residual over the whole box.

use std::f64::consts::PI;

use smc_core::{Enclosure, Rates, Series, StateSet};
use smc_linear::Tolerance;

use super::field::{Field, greatest, norm};
use super::lanes::GENEROUS;
use super::over::Over;

/// What one solution is taken to cost, in multiplications for each transition and once.
const SOLUTION_COST: (f64, f64) = (1000.0, 2e4);

/// How often the weights of a certificate are raised before it is given up.
const ATTEMPTS: usize = 4;

/// An average with this relative error is not worth a second bound.
const SHARP: f64 = 1e-6;

/// Gives the `moving` states the solution of Qx + `earned` = 0, with the others' values as they are.
pub(super) fn absorb(
    over: &Over<'_>,
    field: &mut Field,
    moving: &StateSet,
    earned: Option<&Field>,
) -> Option<()> {
    if moving.is_empty() {
        return Some(());
    }
    let earned = earned.cloned().unwrap_or_else(|| Field::zero(over.sizes, field.states()));
    let solution = interpolate(over, |rates, basis| {
        let (ends, mut earned) = (field.dot(basis), earned.dot(basis));
        for state in moving.iter() {
            let exits = rates.row(state).filter(|&(target, _)| !moving.contains(target));
            earned[state] += exits.map(|(target, rate)| rate * ends[target]).sum::<f64>();
        }
        earned_in(rates, moving, earned)
    })?;
    moving.iter().for_each(|state| field.row_mut(state).copy_from_slice(solution.row(state)));

    let residual = over.generator.residual(field, earned, moving.iter());
    let size = |state| norm(residual.row(state)) + residual.errors[state];
    let sizes =
        (0..field.states()).map(|state| if moving.contains(state) { size(state) } else { 0.0 });
    let errors = accumulated(over, moving, &sizes.collect::<Vec<_>>())?;
    let inherited = greatest((!moving).iter().map(|state| field.errors[state]));
    moving.iter().for_each(|state| field.errors[state] = GENEROUS * (errors[state] + inherited));
    Some(())
}

/// Bounds all that is earned at the rates `sizes` before a path leaves `moving`.
///
/// If −Qz ≥ d > 0 throughout the box, every path leaves, and it earns at most z · max(size / d).
fn accumulated(over: &Over<'_>, moving: &StateSet, sizes: &[f64]) -> Option<Vec<f64>> {
    let scale = Some(greatest(sizes.iter().copied())).filter(|scale| scale.is_finite())?;
    let mut weights: Vec<f64> = sizes.iter().map(|size| (size / scale).max(1e-24)).collect();
    for _ in 0..ATTEMPTS {
        let z = interpolate(over, |rates, _| earned_in(rates, moving, weights.clone()))?;
        let drift =
            over.generator.residual(&z, Field::zero(over.sizes, sizes.len()), moving.iter());
        let mut ratio = 0.0_f64;
        for state in moving.iter() {
            let least = -drift.series(state).range().high();
            ratio = ratio.max(if least > 0.0 { sizes[state] / least } else { f64::INFINITY });
            weights[state] += 4.0 * (weights[state] - least).max(0.0);
        }
        if ratio < 8.0 * scale {
            return Some((0..sizes.len()).map(|state| ratio * norm(z.row(state))).collect());
        }
    }
    None
}

/// Gives the members of each bottom component its long-run average of `earned`.
pub(super) fn average(
    over: &Over<'_>,
    field: &mut Field,
    bottoms: &[Vec<u32>],
    earned: &Field,
) -> Option<()> {
    let (mut averages, defects) = poisson_equation(over, bottoms, earned)?;
    // The error is the average of the defects, in which those of rare states count little.
    if averages.iter().any(|average| average.error() > SHARP * average.mean())
        && let Some((weighted, _)) =
            poisson_equation(over, bottoms, &Field::constant(over.sizes, &defects))
    {
        for (average, weighted) in averages.iter_mut().zip(weighted) {
            *average =
                average.clone().with_error(average.error().min(weighted.range().radius(0.0)));
        }
    }
    for (members, average) in bottoms.iter().zip(&averages) {
        members.iter().for_each(|&state| field.set(state as usize, average));
    }
    Some(())
}

/// Each component's average g, and each member's bound on |r + Qh − g|, which is its defect.
///
/// For any h, the long-run average of r is that of r + Qh. This h makes the latter nearly constant.
fn poisson_equation(
    over: &Over<'_>,
    bottoms: &[Vec<u32>],
    earned: &Field,
) -> Option<(Vec<Series>, Vec<f64>)> {
    // h is 0 at each first member, so that row carries g.
    let firsts = || bottoms.iter().map(|members| members[0] as usize);
    let mut bias = interpolate(over, |rates, basis| {
        let (averages, mut bias) =
            smc_linear::long_run_bias(rates, bottoms, &earned.dot(basis), 1e-8)?;
        firsts().zip(averages).for_each(|(first, average)| bias[first] = average);
        Some(bias)
    })?;
    let mut averages: Vec<Series> = firsts().map(|first| bias.series(first)).collect();
    firsts().for_each(|first| bias.set(first, &Series::within(Enclosure::ZERO)));

    let members = bottoms.iter().flatten().map(|&state| state as usize);
    let gains = over.generator.residual(&bias, earned.clone(), members);
    let mut defects = vec![0.0; earned.states()];
    for (members, average) in bottoms.iter().zip(&mut averages) {
        let loss = average.negated();
        let defect = |&state: &u32| {
            defects[state as usize] = gains.series(state as usize).plus(&loss).range().radius(0.0);
            defects[state as usize]
        };
        *average = average.clone().with_error(greatest(members.iter().map(defect)));
    }
    Some((averages, defects))
}

/// About what is earned before a path leaves `moving`.
fn earned_in(rates: Rates<'_>, moving: &StateSet, mut earned: Vec<f64>) -> Option<Vec<f64>> {
    earned.iter_mut().for_each(|earned| *earned = earned.max(0.0));
    let tolerance = Tolerance::new(1e-30 * greatest(earned.iter().copied()), 1e-10);
    let values = smc_linear::reward_until(rates, &earned, &!moving, tolerance).ok()?.values;
    values.iter().all(|value| value.is_finite()).then_some(values)
}

/// The series through what `solve` gives at each Chebyshev point. It gets the rates there, and the
/// value of each basis function.
fn interpolate(
    over: &Over<'_>,
    solve: impl Fn(Rates<'_>, &[f64]) -> Option<Vec<f64>>,
) -> Option<Field> {
    let (sizes, points) = (over.sizes, over.sizes.iter().product::<usize>());
    let each = SOLUTION_COST.0 * over.fastest.graph().transitions() as f64 + SOLUTION_COST.1;
    over.spend(points as f64 * each)?;
    let degrees: Vec<_> = (0..points).map(|index| Series::degrees(sizes, index)).collect();
    let cosines = sizes.map(|size| {
        let angle = |at: usize| PI * ((at / size) as f64 + 0.5) * (at % size) as f64 / size as f64;
        Vec::from_iter((0..size * size).map(|at| angle(at).cos()))
    });
    let mut field = Field::zero(sizes, over.fastest.states());
    for point in &degrees {
        let at = |degrees: &[usize; 4]| -> f64 {
            (0..4).map(|axis| cosines[axis][point[axis] * sizes[axis] + degrees[axis]]).product()
        };
        // A transition that the box has must not vanish here, or the graph would be another.
        let rate = |(series, range): &(Series, Enclosure)| {
            series.terms().map(|(k, c)| c * at(&k)).sum::<f64>().max(1e-14 * range.high())
        };
        let (table, basis): (Vec<_>, Vec<_>) =
            (over.rates.iter().map(rate).collect(), degrees.iter().map(at).collect());
        let weight = |(k, value): (&[usize; 4], &f64)| {
            value * f64::from(1 << k.iter().filter(|&&degree| degree > 0).count()) / points as f64
        };
        let weights: Vec<f64> = degrees.iter().zip(&basis).map(weight).collect();
        for (state, value) in solve(over.chain.rates(&table), &basis)?.into_iter().enumerate() {
            field
                .row_mut(state)
                .iter_mut()
                .zip(&weights)
                .for_each(|(c, weight)| *c += weight * value);
        }
    }
    Some(field)
}
