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

    let residual = over.generator(1.0).residual(field, earned, moving.iter());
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
            over.generator(1.0).residual(&z, Field::zero(over.sizes, sizes.len()), moving.iter());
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
    let references = references(over, bottoms);
    let (averages, defects) = poisson_equation(over, bottoms, &references, earned)?;
    // The error is the average of the defects, in which those of rare states count little.
    let (weighted, rest) =
        poisson_equation(over, bottoms, &references, &Field::constant(over.sizes, &defects))?;
    for (members, &reference) in bottoms.iter().zip(&references) {
        let most = |sizes: &[f64]| greatest(members.iter().map(|&state| sizes[state as usize]));
        let error = most(&defects).min(GENEROUS * (norm(weighted.row(reference)) + most(&rest)));
        let average = averages.series(reference).with_error(error);
        members.iter().for_each(|&state| field.set(state as usize, &average));
    }
    Some(())
}

/// Each component's average g, in the row of its reference, and each member's bound on |r + Qh − g|.
///
/// For any h, the long-run average of r is that of r + Qh. This h makes the latter nearly constant.
fn poisson_equation(
    over: &Over<'_>,
    bottoms: &[Vec<u32>],
    references: &[usize],
    earned: &Field,
) -> Option<(Field, Vec<f64>)> {
    let (states, members) =
        (earned.states(), || bottoms.iter().flatten().map(|&state| state as usize));
    let mut inner = StateSet::from_states(states, members());
    references.iter().for_each(|&reference| inner.remove(reference));
    let solution = interpolate(over, |rates, basis| {
        let earned = earned.dot(basis);
        let mut bias = earned_in(rates, &inner, earned.clone())?;
        let time = earned_in(rates, &inner, vec![1.0; states])?;
        for (members, &reference) in bottoms.iter().zip(references) {
            let cycle = |own: f64, later: &[f64]| {
                rates.row(reference).fold(own, |sum, (target, rate)| sum + rate * later[target])
            };
            let average = cycle(earned[reference], &bias) / cycle(1.0, &time);
            members
                .iter()
                .for_each(|&state| bias[state as usize] -= average * time[state as usize]);
            bias[reference] = average;
        }
        Some(bias)
    })?;
    let mut bias = solution.clone();
    references.iter().for_each(|&reference| bias.set(reference, &Series::within(Enclosure::ZERO)));
    let (gains, mut defects) =
        (over.generator(1.0).residual(&bias, earned.clone(), members()), vec![0.0; states]);
    for (members, &reference) in bottoms.iter().zip(references) {
        let loss = solution.series(reference).negated();
        for &state in members {
            defects[state as usize] = gains.series(state as usize).plus(&loss).range().radius(0.0);
        }
    }
    Some((solution, defects))
}

/// A likely state of each bottom component. Times until a rare one would cancel all digits.
fn references(over: &Over<'_>, bottoms: &[Vec<u32>]) -> Vec<usize> {
    let table: Vec<_> = over.rates.iter().map(|rate| rate.0.mean().max(1e-100)).collect();
    let mut initial = vec![0.0; over.fastest.states()];
    bottoms.iter().for_each(|members| initial[members[0] as usize] = 1.0 / bottoms.len() as f64);
    let found = smc_linear::stationary(over.chain.rates(&table), &initial, 1e-3);
    let chances = found.map_or(initial, |found| found.0);
    let likeliest = |members: &Vec<u32>| {
        members
            .iter()
            .map(|&state| state as usize)
            .max_by(|&a, &b| chances[a].total_cmp(&chances[b]))
    };
    bottoms.iter().filter_map(likeliest).collect()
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
        let rate = |(series, _): &(Series, _)| {
            series.terms().map(|(k, c)| c * at(&k)).sum::<f64>().max(0.0)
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
