//! One factor for each transition: a repair, a proof, or as many mended states as there can be.

use smc_core::{Enclosure, StateSet};

use super::descent::{Attempt, Descent, PRECISION};
use super::groups;
use super::proposal::Proposal;
use super::prospect::best_possible;
use super::shorten::shorten_list;
use crate::error::Result;
use crate::factors::short_decimal;
use crate::goal::{Goal, score};
use crate::problem::Problem;
use crate::result::{Approach, Outcome};

/// Without a floor, no factor is below this share of the smallest bound.
const LEAST_SHARE: f64 = 1e-12;

/// Gives transitions factors within `range` until all goals hold, or as many states as can be mended.
pub(super) fn search(problem: &Problem<'_>, range: Enclosure) -> Result<Proposal> {
    let Problem { context, goals, budget, ref before, .. } = *problem;
    let least = goals.iter().map(|goal| LEAST_SHARE * goal.bound.limit).fold(1.0, f64::min);
    let mut descent = Descent {
        context,
        goals: goals.to_vec(),
        range: range.max(Enclosure::point(short_decimal(least, PRECISION))),
        budget,
    };
    let untouched = Attempt {
        factors: vec![1.0; context.chain.graph().transitions()],
        estimates: before.to_vec(),
    };
    let mut best = descent.descend(untouched.clone())?;
    let mut proposal = Proposal::not_found(Approach::Transitions, Vec::new(), goals);

    if !descent.score(&best).is_met() {
        for (index, goal) in goals.iter().enumerate() {
            let Some(bound) =
                best_possible(context, goal, &goal.movable, range, budget.proof_work)?
            else {
                continue;
            };
            let hopeless = goal.bound.surely_missed(&bound, &goal.movable);
            proposal.claims[index].limit = goal
                .bound
                .worst(&bound, &goal.movable)
                .map(|state| goal.bound.optimistic(&bound, state));
            if !hopeless.is_empty() {
                proposal.outcome = Outcome::Infeasible;
                proposal.conflict.push(index);
            }
            descent.goals[index].movable = &goal.movable - &hopeless;
        }
        let mut closest = best.clone();
        if proposal.outcome == Outcome::Infeasible {
            best = descent.descend(best)?;
        } else {
            let start = groups::search(context, goals, descent.range)?;
            best = descent.better_from(start, best)?;
        }
        if score(goals, &best.estimates).excess < score(goals, &closest.estimates).excess {
            closest = best.clone();
        }
        for ((claim, goal), estimate) in
            proposal.claims.iter_mut().zip(goals).zip(&closest.estimates)
        {
            claim.closest =
                goal.bound.worst(estimate, &goal.movable).map(|state| estimate.values[state]);
        }
    }

    if score(goals, &best.estimates).is_met() {
        proposal = Proposal::new(Approach::Transitions, Vec::new(), true, goals);
    } else {
        if proposal.conflict.is_empty() {
            let unmet = |index: &usize| !goals[*index].score(&best.estimates[*index]).is_met();
            proposal.conflict = (0..goals.len()).filter(unmet).collect();
        }
        best = mend_most(&mut descent, goals, best, untouched)?;
        proposal
            .claims
            .iter_mut()
            .zip(&descent.goals)
            .for_each(|(claim, goal)| claim.mended = goal.movable.clone());
    }
    proposal.factors = shorten_list(&descent, best)?;
    Ok(proposal)
}

/// Gives up on the worst states until the rest hold, and narrows the goals to those mended.
fn mend_most(
    descent: &mut Descent<'_>,
    goals: &[Goal],
    mut now: Attempt,
    untouched: Attempt,
) -> Result<Attempt> {
    let mended = |attempt: &Attempt| -> Vec<StateSet> {
        goals
            .iter()
            .zip(&attempt.estimates)
            .map(|(goal, estimate)| goal.bound.surely_met(estimate, &goal.movable))
            .collect()
    };
    let count = |attempt: &Attempt| mended(attempt).iter().map(StateSet::count).sum::<usize>();
    let mut best = untouched;
    for rounds_left in (0..descent.budget.retreats).rev() {
        if count(&now) > count(&best) {
            best = now.clone();
        }
        if descent.score(&now).is_met() || rounds_left == 0 {
            break;
        }
        let mut violators = Vec::new();
        for (index, (goal, estimate)) in descent.goals.iter().zip(&now.estimates).enumerate() {
            let scores = goal
                .movable
                .iter()
                .map(|state| (goal.bound.score_of(estimate, state), index, state));
            violators.extend(scores.filter(|(score, ..)| !score.is_met()));
        }
        violators.sort_by(|a, b| b.0.excess.total_cmp(&a.0.excess));
        for &(_, goal, state) in &violators[..violators.len().div_ceil(rounds_left)] {
            descent.goals[goal].movable.remove(state);
        }
        now = descent.descend(now)?;
    }
    descent.goals.iter_mut().zip(mended(&best)).for_each(|(goal, mended)| goal.movable = mended);
    Ok(best)
}
