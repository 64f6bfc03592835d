//! Starts for a local search in other valleys than the best one so far.
//!
//! A cheaper repair lies within the surface on which all factors cost what the best ones do. So
//! points of that surface are tried, and those that nearly meet the goals mark another valley.

use super::crossing::COARSE;
use super::optimiser::Best;
use crate::error::Result;
use crate::factors::short_decimal;
use crate::problem::Problem;

/// The most starts that are given.
const MOST_STARTS: usize = 3;

/// A start has closed this share of the way to the goals.
const PROMISING: f64 = 0.6;

/// Two points lie in one valley unless they are this share of the best cost apart.
const APART: f64 = 0.1;

/// Without a floor, no point has a smaller factor.
const SMALLEST: f64 = 1e-3;

/// The most promising points on `members` that cost as much as `best`, and are far from it.
pub(super) fn starts(
    problem: &mut Problem<'_>,
    members: &[usize],
    best: &Best,
) -> Result<Vec<Best>> {
    let (space, mut random) = (problem.space, fastrand::Rng::with_seed(0));
    let mut points = Vec::new();
    for _ in 0..problem.budget.probes * members.len() * usize::from(best.is_met) {
        let mut direction = vec![0.0; space.controls.len()];
        for &member in members {
            let control = &space.controls[member];
            let is_up = control.highest() > 1.0 && (control.lowest() >= 1.0 || random.bool());
            let length = random.f64().powi(2) / control.weight().max(1e-9).sqrt();
            direction[member] = if is_up { length } else { -length };
        }
        let at = |distance: f64| -> Vec<f64> {
            let steps = space.controls.iter().zip(&direction);
            steps
                .map(|(control, step)| control.confine((1.0 + distance * step).max(SMALLEST)))
                .collect()
        };
        let distances = (0..300).map(|step| best.measure.sqrt() * 1.02_f64.powi(step) / 3.0);
        let within = distances.map(at).take_while(|factors| space.cost(factors) <= best.measure);
        let Some(factors) = within.last() else { continue };
        let short = space.controls.iter().zip(factors);
        let factors: Vec<f64> =
            short.map(|(control, factor)| control.confine(short_decimal(factor, 1e-3))).collect();
        points.push((problem.score(&factors, COARSE)?, factors));
    }
    points.sort_by(|a, b| a.0.excess.total_cmp(&b.0.excess));

    let (mut starts, enough) =
        (Vec::<Best>::new(), (1.0 - PROMISING) * problem.score_at_start().excess);
    for (score, factors) in points.into_iter().take_while(|(score, _)| score.excess <= enough) {
        let is_apart = |other: &Best| {
            let gaps: Vec<f64> =
                factors.iter().zip(&other.factors).map(|(a, b)| 1.0 + a - b).collect();
            space.cost(&gaps) > APART * best.measure
        };
        if starts.len() < MOST_STARTS && starts.iter().chain([best]).all(is_apart) {
            starts.push(Best::new(space, factors, score));
        }
    }
    Ok(starts)
}
