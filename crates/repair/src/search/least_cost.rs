//! The factors of least cost on some controls: the best of several local searches.
//!
//! Below ½ the cost is concave in a factor's logarithm, so leaning on fewer controls may be a
//! separate, cheaper minimum. Where the budget allows, each set of controls starts from the best of
//! its subsets, so that one more control can never raise the cost.

use super::crossing::{COARSE, Point, crossing};
use super::optimiser::{Aim, Best, Optimiser, SMALLEST_FACTOR};
use super::scan::along;
use crate::error::Result;
use crate::problem::Problem;

/// Below this factor the cost is too flat for the optimiser to raise it again.
const FLAT: f64 = 0.05;

/// The cheapest factors that meet all goals, or else those that came closest.
///
/// `hint` is a point that is known to meet them.
pub(super) fn least_cost(problem: &mut Problem<'_>, hint: Option<Vec<f64>>) -> Result<Best> {
    let all: Vec<usize> = (0..problem.space.controls.len()).collect();
    if let Some(hint) = hint {
        return local(problem, &all, Best::met(problem.space, hint));
    } else if all.len() == 1 {
        return together(problem, &all);
    } else if all.len() > problem.budget.subset_controls {
        return from_single_controls(problem, &all);
    }
    // A set of controls is the bits of its position here, so its subsets come before it.
    let mut best = vec![Best::untouched(problem)];
    for set in 1..1_usize << all.len() {
        let members: Vec<usize> =
            all.iter().copied().filter(|member| set >> member & 1 == 1).collect();
        let mut found = together(problem, &members)?;
        if members.len() > 1 {
            let subsets = members.iter().map(|member| best[set ^ 1 << member].clone());
            for start in [Best::untouched(problem), found.clone()].into_iter().chain(subsets) {
                found = found.or_better(local(problem, &members, start)?);
            }
        }
        best.push(found);
    }
    Ok(best.swap_remove(best.len() - 1))
}

/// One search from the original rates, and then from each control alone where that could be cheaper.
fn from_single_controls(problem: &mut Problem<'_>, all: &[usize]) -> Result<Best> {
    let mut best = local(problem, all, Best::untouched(problem))?;
    if !best.is_met {
        // A value that is flat at the original rates gives the optimiser no direction.
        let start = together(problem, all)?;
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
        let product: f64 = best.factors.iter().filter(|_| best.is_met).product();
        start.factors[index] = product.clamp(SMALLEST_FACTOR, 0.1).max(control.lowest());
        start.measure = f64::INFINITY;
        best = best.or_better(local(problem, all, start)?);
    }
    Ok(best)
}

/// The largest common factor on `members` that meets all goals.
fn together(problem: &mut Problem<'_>, members: &[usize]) -> Result<Best> {
    let (factors, point) = along(problem, members)?;
    Ok(match point.score.is_met() {
        true => Best::met(problem.space, factors),
        false => Best { factors, is_met: false, measure: point.score.excess },
    })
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
    let mut small: Vec<usize> =
        (0..factors.len()).filter(|&index| best.is_met && factors[index] < FLAT).collect();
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
            let top = Point { factor: 1.0, score: curve(1.0, COARSE)? };
            let found =
                if top.score.is_met() { Some(1.0) } else { crossing(&mut curve, met, top, 1e-3)? };
            factors[index] = found.unwrap_or(doubled);
        }
    }
    Ok((factors != best.factors).then(|| Best::met(problem.space, factors)))
}
