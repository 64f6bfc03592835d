//! The factors of least cost on some controls: the best of several local searches.
//!
//! Below ½ the cost is concave in a factor's logarithm, so leaning on fewer controls may be a
//! separate, cheaper minimum. Where the budget allows, each set of controls starts from the best of
//! its subsets, so that one more control can never raise the cost.

use smc_core::Factor;

use super::crossing::{COARSE, Point, crossing};
use super::optimiser::{Aim, Best, Optimiser, SMALLEST_FACTOR};
use super::{probe, ray};
use crate::control::Control;
use crate::error::Result;
use crate::evaluate::Needs;
use crate::problem::Problem;

/// Below this factor the cost is too flat for the optimiser to raise it again.
const FLAT: f64 = 0.05;

/// The cheapest factors that meet all goals, or else those that came closest.
pub(super) fn least_cost(problem: &mut Problem<'_>) -> Result<Best> {
    if problem.score_at_start().is_met() {
        return Ok(Best::untouched(problem));
    }
    let (best, controls) = (search(problem)?, &problem.space.controls);
    if !problem.budget.is_ample || controls.len() == 1 || !controls.iter().any(is_two_way) {
        return Ok(best);
    }
    // Slopes that point to faster rates may lead away from a cheaper slow-down.
    let mut slower = problem.space.clone();
    for control in slower.controls.iter_mut().filter(|control| is_two_way(control)) {
        *control = control.clone().with_ceiling(Factor::ONE);
    }
    let mut slower = Problem::new(problem.context, &slower, problem.goals, Needs::Gradients)?;
    Ok(best.or_better(search(&mut slower)?))
}

fn is_two_way(control: &Control) -> bool {
    control.lowest() < 1.0 && control.highest() > 1.0
}

fn search(problem: &mut Problem<'_>) -> Result<Best> {
    let all: Vec<usize> = (0..problem.space.controls.len()).collect();
    let slopes = &first_slopes(problem, &all)?;
    if all.len() == 1 {
        return together(problem, &all, slopes);
    } else if all.len() > problem.budget.subset_controls {
        let best = from_single_controls(problem, &all, slopes)?;
        return elsewhere(problem, &all, best);
    }
    // A set of controls is the bits of its position here, so its subsets come before it.
    let mut best = vec![Best::untouched(problem)];
    for set in 1..1_usize << all.len() {
        let members: Vec<usize> =
            all.iter().copied().filter(|member| set >> member & 1 == 1).collect();
        let mut found = together(problem, &members, slopes)?;
        if members.len() > 1 {
            let subsets = members.iter().map(|member| best[set ^ 1 << member].clone());
            for start in [Best::untouched(problem), found.clone()].into_iter().chain(subsets) {
                found = found.or_better(local(problem, &members, start)?);
            }
            found = elsewhere(problem, &members, found)?;
        }
        best.push(found);
    }
    Ok(best.swap_remove(best.len() - 1))
}

/// The local minimum near `factors`, which meet all goals.
pub(super) fn polished(problem: &mut Problem<'_>, factors: Vec<f64>) -> Result<Vec<f64>> {
    if let [factor] = factors[..] {
        return ray::back_from(problem, factor);
    }
    let all: Vec<usize> = (0..factors.len()).collect();
    Ok(local(problem, &all, Best::met(problem.space, factors))?.factors)
}

/// One search from the original rates, and then from each control alone where that could be cheaper.
fn from_single_controls(problem: &mut Problem<'_>, all: &[usize], slopes: &[f64]) -> Result<Best> {
    let mut best = local(problem, all, Best::untouched(problem))?;
    if !best.is_met {
        // A value that is flat at the original rates gives the optimiser no direction.
        let start = together(problem, all, slopes)?;
        best = best.or_better(local(problem, all, start)?);
    }
    let mut restarts = problem.budget.restarts;
    for (index, control) in problem.space.controls.iter().enumerate() {
        let leans_on_it = best.factors[index] <= 0.5
            && best.factors.iter().filter(|&&factor| factor < 0.9).count() == 1;
        // Such a minimum costs at least a quarter of the control's weight.
        let may_be_cheaper = !best.is_met || !leans_on_it && control.weight() / 4.0 < best.measure;
        let helps = problem.budget.is_ample || !best.is_met || best.factors[index] < 0.99;
        if restarts == 0 || !may_be_cheaper || !helps || control.lowest() >= 0.5 {
            continue;
        }
        restarts -= 1;
        let mut start = Best::untouched(problem);
        let product: f64 =
            best.factors.iter().filter(|&&factor| best.is_met && factor < 1.0).product();
        start.factors[index] = control.confine(product.clamp(SMALLEST_FACTOR, 0.1));
        start.measure = f64::INFINITY;
        best = best.or_better(local(problem, all, start)?);
    }
    Ok(best)
}

/// The better of `best` and the minima of other valleys.
fn elsewhere(problem: &mut Problem<'_>, members: &[usize], best: Best) -> Result<Best> {
    let mut starts = probe::starts(problem, members, &best)?.into_iter();
    starts.try_fold(best, |best, start| Ok(best.or_better(local(problem, members, start)?)))
}

/// The slopes of the worst state at the start, if some control can go either way, and else zeros.
fn first_slopes(problem: &mut Problem<'_>, all: &[usize]) -> Result<Vec<f64>> {
    let (space, goals) = (problem.space, problem.goals);
    if !space.controls.iter().any(is_two_way) {
        return Ok(vec![0.0; all.len()]);
    }
    let excess = |&goal: &usize| goals[goal].score(&problem.start()[goal]).excess;
    let goal = (0..goals.len()).max_by(|a, b| excess(a).total_cmp(&excess(b))).unwrap_or(0);
    let values = problem.start()[goal].clone();
    match goals[goal].bound.worst(&values, &goals[goal].movable) {
        Some(state) => problem.slopes((goal, state), &space.mildest(), &values, all),
        None => Ok(vec![0.0; all.len()]),
    }
}

fn together(problem: &mut Problem<'_>, members: &[usize], slopes: &[f64]) -> Result<Best> {
    let (factors, score) = ray::together(problem, members, slopes)?;
    Ok(Best::new(problem.space, factors, score))
}

/// A local minimum over `members`, from `start`.
fn local(problem: &mut Problem<'_>, members: &[usize], start: Best) -> Result<Best> {
    let mut optimiser = Optimiser::new(problem, members, start.clone());
    optimiser.descend(Aim::Cost, &start.factors)?;
    if !optimiser.best.is_met {
        optimiser.descend(Aim::Excess, &optimiser.best.factors.clone())?;
        if optimiser.best.is_met {
            optimiser.descend(Aim::Cost, &optimiser.best.factors.clone())?;
        }
    }
    let best = optimiser.best;
    let Some(raised) = raise_small_factors(problem, &best)? else {
        return Ok(best);
    };
    let mut optimiser = Optimiser::new(problem, members, raised.clone());
    optimiser.descend(Aim::Cost, &raised.factors)?;
    Ok(optimiser.best)
}

/// Takes back an overshoot: raises each small factor by itself while the goals hold, if any can double.
fn raise_small_factors(problem: &mut Problem<'_>, best: &Best) -> Result<Option<Best>> {
    let mut factors = best.factors.clone();
    let mildest = problem.space.mildest();
    let is_small = |&index: &usize| best.is_met && factors[index] < FLAT.min(mildest[index] / 2.0);
    let mut small: Vec<usize> = (0..factors.len()).filter(is_small).collect();
    small.sort_by(|&a, &b| {
        problem.space.controls[b].weight().total_cmp(&problem.space.controls[a].weight())
    });
    for index in small {
        let (mut trial, doubled) = (factors.clone(), 2.0 * factors[index]);
        let mut curve = |factor, tolerance| {
            trial[index] = factor;
            problem.score(&trial, tolerance)
        };
        let met = Point { factor: doubled, score: curve(doubled, COARSE)? };
        if met.score.is_met() {
            let top = Point { factor: mildest[index], score: curve(mildest[index], COARSE)? };
            let found = if top.score.is_met() {
                Some(top.factor)
            } else {
                crossing(&mut curve, met, top, 1e-3)?
            };
            factors[index] = found.unwrap_or(doubled);
        }
    }
    Ok((factors != best.factors).then(|| Best::met(problem.space, factors)))
}
