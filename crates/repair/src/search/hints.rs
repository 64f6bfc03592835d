//! What is worth a few rough evaluations once a repair is found, for the person who reads it.

use smc_core::decimal::rounded_away;
use smc_core::{Class, Reduction};

use super::crossing::{COARSE, Point, crossing};
use super::proposal::{Hints, Proposal};
use crate::bound::Score;
use crate::error::Result;
use crate::problem::Problem;
use crate::result::Approach;

/// A repair with a smaller factor than this is drastic.
const DRASTIC: f64 = 0.1;

/// Factors for the initial states are news if they are this many times milder.
const MILDER: f64 = 3.0;

/// The hints for a `repair` by common factors.
pub(super) fn of(problem: &mut Problem<'_>, repair: &Proposal) -> Result<Hints> {
    let _span = tracing::info_span!("hints").entered();
    let is_paper = matches!(repair.approach, Approach::Algorithm1 | Approach::Algorithm2);
    problem.context.tally.aside(|| {
        Ok(Hints {
            rounded: rounded(problem, repair, is_paper)?,
            for_initial: if is_paper { for_initial(problem, repair)? } else { None },
        })
    })
}

/// Rounding away from 1 is safe for one monotone value. Any other may turn, or pull against a second.
fn rounded(problem: &mut Problem<'_>, repair: &Proposal, is_paper: bool) -> Result<Vec<f64>> {
    let goal = &problem.goals[0];
    let is_monotone =
        is_paper && goal.is_provable() && (!goal.lowers_until() || goal.movable == goal.undecided);
    for digits in 3..=5 {
        let parts = problem.space.controls.iter().zip(&repair.factors);
        let short: Vec<f64> = parts
            .map(|(control, &factor)| control.confine(rounded_away(factor, 1.0, digits)))
            .collect();
        if is_monotone || short == repair.factors || problem.score(&short, COARSE / 100.0)?.is_met()
        {
            return Ok(short);
        }
    }
    Ok(repair.factors.clone())
}

/// One factor, to about a tenth, on each of i, j and k that the initial states need.
fn for_initial(problem: &mut Problem<'_>, repair: &Proposal) -> Result<Option<[f64; 3]>> {
    let (goal, least) = (&problem.goals[0], repair.factors.iter().copied().fold(1.0, f64::min));
    let initial = problem.context.chain.initial() & &goal.movable;
    let top = Point { factor: 1.0, score: goal.bound.score(&problem.before[0], &initial) };
    let is_far_milder = top.score.excess + MILDER.ln() < problem.score_at_start().excess;
    let Some(partition) =
        goal.partition().filter(|_| least < DRASTIC && is_far_milder && !top.score.is_met())
    else {
        return Ok(None);
    };
    let has = |class| !(&initial & &partition.states(&[class])).is_empty();
    let at = |factor| {
        Reduction::ALL.map(|reduction| match reduction {
            Reduction::I if goal.lowers_until() && has(Class::GoToTarget) => factor,
            Reduction::K if goal.lowers_until() && has(Class::GoBothWays) => factor,
            Reduction::J if !goal.lowers_until() => factor,
            _ => 1.0,
        })
    };
    let mut curve = |factor, tolerance| {
        let values = problem.evaluator.estimate(0, &at(factor), goal.bound.tolerance(tolerance))?;
        Ok(goal.bound.score(&values, &initial))
    };
    let met = match goal.lowers_until() {
        true => Point { factor: 0.0, score: Score::exact(goal.bound.excess(goal.of_until(0.0))) },
        false => Point { factor: least, score: curve(least, COARSE)? },
    };
    Ok(crossing(&mut curve, met, top, 0.1)?.filter(|&factor| factor >= MILDER * least).map(at))
}
