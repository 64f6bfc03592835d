//! The searches, and the choice among them. Each proposes factors; `confirm` has the last word.

mod algorithm_1;
mod algorithm_2;
mod chords;
mod controls;
mod crossing;
mod descent;
mod groups;
mod hints;
mod least_cost;
mod optimiser;
mod probe;
mod proof;
mod proposal;
mod prospect;
mod ray;
mod reduced;
mod robust;
mod scan;
mod shorten;
mod transitions;

use csl::Checker;
use smc_core::StateSet;

pub(crate) use self::descent::scaled;
pub(crate) use self::proposal::Proposal;
pub(crate) use self::prospect::prospect;
pub(crate) use self::ray::alone;
use self::reduced::Reduced;
use self::robust::Robust;
use crate::error::Result;
use crate::evaluate::Needs;
use crate::goal::Goal;
use crate::objective::{CustomSearch, Objective};
use crate::plan::Plan;
use crate::problem::Problem;
use crate::result::{Approach, Outcome};

/// What the search of `approach` asks of its problem.
pub(crate) fn needs(approach: Approach) -> Needs {
    match approach {
        Approach::Algorithm1 | Approach::Algorithm2 => Needs::Values,
        Approach::Classes | Approach::Controls => Needs::Gradients,
        Approach::Transitions => Needs::OneValue,
    }
}

/// Runs the plan's search for the states `violating` each goal, and then any more general one.
pub(crate) fn propose(
    plan: &Plan,
    mut problem: Problem<'_>,
    violating: &[&StateSet],
    custom: Option<CustomSearch<'_>>,
) -> Result<Proposal> {
    let Plan { approach, space, goals, .. } = plan;
    let is_forced = space.mildest() != space.ones();
    let settled = without_search(goals, violating, is_forced);
    // What holds at the constants' present values says nothing of their others.
    if !plan.uncertain.is_empty() && settled.as_ref().is_none_or(|settled| settled.1.is_empty()) {
        let claimed = |(goal, &violating): (&Goal, &&StateSet)| {
            let mut goal = goal.clone();
            goal.movable = &goal.movable | &(&(&goal.scope - violating) & &goal.undecided);
            goal
        };
        let (context, goals) =
            (problem.context, goals.iter().zip(violating).map(claimed).collect());
        return Robust { context, space, goals, uncertain: &plan.uncertain, gap: plan.gap }
            .search();
    } else if let Some((outcome, conflict)) = settled {
        let mut found = Proposal {
            outcome,
            conflict,
            ..Proposal::not_found(*approach, space.mildest(), goals)
        };
        found.proved.least_cost =
            plan.gap.filter(|_| found.conflict.is_empty()).map(|_| space.cost(&found.factors));
        return Ok(found);
    }
    let mut found = search(plan, &mut problem, custom)?;
    if found.outcome == Outcome::Repaired && found.approach != Approach::Transitions {
        found.hints = hints::of(&mut problem, &found)?;
    }
    Ok(found)
}

fn search(
    Plan { approach, goals, range, gap, .. }: &Plan,
    problem: &mut Problem<'_>,
    custom: Option<CustomSearch<'_>>,
) -> Result<Proposal> {
    let _span = tracing::info_span!("search").entered();
    let found = match (*approach, custom) {
        (Approach::Transitions, _) => return transitions::search(problem, *range),
        (Approach::Controls, Some(search)) => {
            let factors = search(&mut Objective(problem))?;
            let is_met = Objective(problem).excess(&factors)? <= 0.0;
            return Ok(Proposal::new(Approach::Controls, factors, is_met, goals));
        }
        (Approach::Controls, None) => return controls::search_and_prove(problem, *gap),
        (Approach::Classes, _) => controls::search(problem, Approach::Classes)?,
        _ if goals[0].is_provable() => return paper(problem),
        _ => paper_with_operands_held(problem)?,
    };
    // The paper's three factors are only a first try beyond the paper's formulas.
    if found.outcome == Outcome::Repaired {
        Ok(found)
    } else {
        transitions::search(problem, *range)
    }
}

/// The outcome and the goals to blame, if they are plain without a search.
///
/// Where a range leaves 1 out, a change `is_forced`, and what held before must be checked again.
fn without_search(
    goals: &[Goal],
    violating: &[&StateSet],
    is_forced: bool,
) -> Option<(Outcome, Vec<usize>)> {
    let indices = || 0..goals.len();
    let is_hopeless =
        |&index: &usize| goals[index].movable.is_empty() && !violating[index].is_empty();
    let hopeless: Vec<usize> = indices().filter(is_hopeless).collect();
    let mut pairs = indices().flat_map(|second| (0..second).map(move |first| vec![first, second]));
    if !hopeless.is_empty() || goals.iter().all(|goal| goal.movable.is_empty()) {
        Some((Outcome::NothingToReduce, hopeless))
    } else if !is_forced
        && indices().all(|index| (violating[index] & &goals[index].movable).is_empty())
    {
        Some((Outcome::AlreadySatisfied, Vec::new()))
    } else {
        Some((Outcome::Infeasible, pairs.find(|pair| goals[pair[0]].contradicts(&goals[pair[1]]))?))
    }
}

fn paper(problem: &mut Problem<'_>) -> Result<Proposal> {
    match problem.goals[0].lowers_until() {
        true => algorithm_1::run(Reduced::new(problem)),
        false => algorithm_2::run(Reduced::new(problem)),
    }
}

/// The paper's answer for the operands as they are, if it holds for the whole formula too.
/// Otherwise the cheapest i, j and k for that.
fn paper_with_operands_held(problem: &mut Problem<'_>) -> Result<Proposal> {
    let Problem { context, space, goals, .. } = *problem;
    let mut checker =
        Checker::new(context.chain, &context.settings.checking(context.settings.epsilon));
    let held = [goals[0].held(&mut checker)?];
    let found = paper(&mut Problem::new(context, space, &held, Needs::Values)?)?;
    if found.outcome == Outcome::Repaired && problem.score(&found.factors, 1e-9)?.is_met() {
        return Ok(Proposal::new(found.approach, found.factors, true, goals));
    }
    controls::search(&mut Problem::new(context, space, goals, Needs::Gradients)?, Approach::Classes)
}
