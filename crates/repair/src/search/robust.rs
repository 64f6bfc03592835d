//! Factors that hold for every value of some uncertain constants.
//!
//! The controls are repaired for a few scenarios, and then the worst case over the whole range is
//! bounded. Where that misses, it joins the scenarios. What is impossible for those is so for all.

use smc_core::decimal::rounded_away;
use smc_regions::{Boxes, Limits, Solver, Stop};

use super::controls::search_and_prove;
use super::proposal::Proposal;
use crate::control::Uncertain;
use crate::error::Result;
use crate::evaluate::Needs;
use crate::goal::Goal;
use crate::problem::{Context, Problem};
use crate::result::{Approach, Outcome, WorstCase};
use crate::space::Space;

/// Scenarios must hold with this much excess to spare, so that the values between them do too.
const MARGIN: f64 = 1e-4;

/// The excess that a worst case must have to spare, for numbers that are rounded once more.
const ROUNDING: f64 = 1e-11;

const MOST_ROUNDS: usize = 40;

/// A scenario keeps this share of a range from its ends, where a rate may be 0.
const INSET: f64 = 1e-9;

pub(super) struct Robust<'a> {
    pub(super) context: Context<'a>,
    pub(super) space: &'a Space,
    /// Every state that is claimed to meet one is movable.
    pub(super) goals: Vec<Goal>,
    pub(super) uncertain: &'a [Uncertain],
    pub(super) gap: Option<f64>,
}

/// The worst case of each goal that has movable states.
#[derive(Default)]
struct Survey {
    cases: Vec<WorstCase>,
    /// The worse end of each, on the scale of its goal.
    reached: Vec<f64>,
    /// The goals that are not proved, each at its worst case.
    missed: Vec<(usize, Goal)>,
    stop: Option<Stop>,
}

impl Robust<'_> {
    pub(super) fn search(&self) -> Result<Proposal> {
        let mut scenarios: Vec<(usize, Goal)> = self.goals.iter().cloned().enumerate().collect();
        let mut found = Proposal::new(Approach::Controls, self.space.mildest(), true, &self.goals);
        found.proved.least_cost = self.gap.map(|_| self.space.cost(&found.factors));
        let mut margin = MARGIN;
        for _ in 0..MOST_ROUNDS {
            let Survey { cases, missed, stop, .. } = self.survey(&found.factors, margin)?;
            found.proved.worst_cases = cases;
            if missed.is_empty() {
                return self.finish(found);
            }
            let is_known = |new: &(usize, Goal)| {
                scenarios.iter().any(|old| old.0 == new.0 && old.1.scenario == new.1.scenario)
            };
            let new: Vec<_> = missed.into_iter().filter(|new| !is_known(new)).collect();
            if new.is_empty() {
                found.proved.stop = stop.or(Some(Stop::Precision));
                break;
            }
            scenarios.extend(new);
            found = self.repair(&scenarios, margin, self.gap)?;
            // Only a proof against the bounds themselves counts.
            while found.outcome != Outcome::Repaired {
                let exact = self.repair(&scenarios, 0.0, self.gap)?;
                if exact.outcome != Outcome::Repaired {
                    return self.failure(exact);
                } else if margin < 100.0 * ROUNDING {
                    return self.failure(Proposal { outcome: Outcome::NotFound, ..exact });
                }
                margin /= 100.0;
                found = self.repair(&scenarios, margin, self.gap)?;
            }
            if self.gap.is_some() {
                // So does only a cost that is the least for those.
                found.proved = self.repair(&scenarios, 0.0, self.gap.map(|gap| gap / 2.0))?.proved;
            }
        }
        self.failure(Proposal { outcome: Outcome::NotFound, ..found })
    }

    /// An attempt that failed, judged by its worst cases and not by the present values.
    fn failure(&self, mut attempt: Proposal) -> Result<Proposal> {
        let Survey { cases, reached, .. } = self.survey(&attempt.factors, MARGIN)?;
        for (case, reached) in cases.iter().zip(reached) {
            attempt.claims[case.requirement].closest = Some(reached);
        }
        (attempt.proved.worst_cases, attempt.proved.least_cost) = (cases, None);
        Ok(attempt)
    }

    /// Factors that meet the `scenarios` with `margin` to spare, each of which names its goal.
    fn repair(
        &self,
        scenarios: &[(usize, Goal)],
        margin: f64,
        gap: Option<f64>,
    ) -> Result<Proposal> {
        let mut goals: Vec<Goal> = scenarios.iter().map(|scenario| scenario.1.clone()).collect();
        goals
            .iter_mut()
            .filter(|_| margin > 0.0)
            .for_each(|goal| goal.bound = goal.bound.tightened(margin));
        let problem = &mut Problem::new(self.context, self.space, &goals, Needs::Gradients)?;
        let mut found = search_and_prove(problem, gap.map(|gap| gap / 2.0))?;
        let (all, blamed) = (found.claims.clone(), std::mem::take(&mut found.conflict));
        found.claims.truncate(self.goals.len());
        for (claim, &(goal, _)) in all.iter().zip(scenarios) {
            found.claims[goal].limit = found.claims[goal].limit.or(claim.limit);
        }
        let is_blamed = |goal: &usize| blamed.iter().any(|&at| scenarios[at].0 == *goal);
        found.conflict = (0..self.goals.len()).filter(is_blamed).collect();
        Ok(found)
    }

    /// Bounds each goal's worst case at `factors`, finely enough to tell whether `margin` is kept.
    fn survey(&self, factors: &[f64], margin: f64) -> Result<Survey> {
        let (slots, whole): (Vec<_>, Vec<_>) =
            self.uncertain.iter().map(|one| (one.index, one.factors)).unzip();
        let mut survey = Survey::default();
        for (index, goal) in self.goals.iter().enumerate().filter(|goal| !goal.1.movable.is_empty())
        {
            let mut quantity = goal.quantity();
            quantity.held = self.space.slots.iter().copied().zip(factors.iter().copied()).collect();
            let solver = Solver::new(self.space.parametric.clone(), slots.clone(), vec![quantity]);
            let worst = Boxes::new(&solver, &whole, Limits::default())
                .extremum(0, goal.bound.tolerance(margin / 4.0))?;
            if worst.stop == Some(Stop::Cancelled) {
                return Err(smc_regions::Error::Cancelled.into());
            }
            if goal.bound.excesses(worst.value).high() > -ROUNDING {
                let inside = |(one, &x): (&Uncertain, &f64)| {
                    let (low, high) = (one.factors.low(), one.factors.high());
                    (one.index, x.clamp(low + INSET * (high - low), high - INSET * (high - low)))
                };
                let mut goal = goal.clone();
                goal.scenario = self.uncertain.iter().zip(&worst.at).map(inside).collect();
                survey.missed.push((index, goal));
                survey.stop = survey.stop.or(worst.stop);
            }
            survey.reached.push(if goal.bound.is_upper() {
                worst.value.high()
            } else {
                worst.value.low()
            });
            survey.cases.push(WorstCase {
                requirement: index,
                value: goal.show_range(worst.value),
                at: worst.at,
            });
        }
        Ok(survey)
    }

    /// Names the outcome of proved factors, and finds shorter ones that are proved too.
    fn finish(&self, mut found: Proposal) -> Result<Proposal> {
        found.hints.rounded.clone_from(&found.factors);
        if found.factors == self.space.ones() {
            return Ok(Proposal { outcome: Outcome::AlreadySatisfied, ..found });
        }
        for digits in 3..=5 {
            let parts = self.space.controls.iter().zip(&found.factors);
            let short: Vec<_> = parts
                .map(|(control, &factor)| control.confine(rounded_away(factor, 1.0, digits)))
                .collect();
            if self.survey(&short, MARGIN)?.missed.is_empty() {
                found.hints.rounded = short;
                break;
            }
        }
        Ok(found)
    }
}
