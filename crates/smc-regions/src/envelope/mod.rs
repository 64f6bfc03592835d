//! Envelopes: what a controller reaches that may choose every rate anew at any time.
//!
//! Fixed rates are one of its choices, so this bounds them all. The slack shrinks only in
//! proportion to the ranges, but it needs no smoothness and any number of parameters will do.

mod jumps;
mod ranges;
mod reward;

use csl::Question;
use smc_core::{Enclosure, Estimate, ParametricChain, StateSet};
use transient::{Extreme, Options, Problem, Resolution, System};

use self::ranges::Ranges;
use crate::error::Result;
use crate::plan::{Plan, Stage, Stall, Support, earned};

/// A bound on each state's value.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Envelope {
    /// The bounds. Their error is to be counted towards the extreme.
    pub estimate: Estimate,
    /// The steps that time was cut into, or 0 if the question has no time bound.
    pub steps: f64,
    /// About how many multiplications it took.
    pub work: f64,
}

/// The extreme values of `question` while each kind's rate stays in its range and above 0.
///
/// Gives `None` if there is no such bound within the work.
pub fn envelope(
    chain: &ParametricChain,
    question: &Question,
    rates: &[Enclosure],
    extreme: Extreme,
    resolution: Resolution,
) -> Result<Option<Envelope>> {
    let table: Vec<f64> = rates.iter().map(|range| range.high()).collect();
    let support = Support::new(chain.rates(&table), rates, false);
    let Some(plan) = Plan::new(chain.original(), question, &support) else { return Ok(None) };
    let mut found = of_plan(chain, &plan, rates, extreme, resolution)?;
    if let Some(Envelope { estimate, .. }) = &mut found {
        plan.unbounded.0.iter().for_each(|state| estimate.values[state] = f64::INFINITY);
    }
    Ok(found)
}

pub(crate) fn of_plan(
    chain: &ParametricChain,
    plan: &Plan<'_>,
    rates: &[Enclosure],
    extreme: Extreme,
    resolution: Resolution,
) -> Result<Option<Envelope>> {
    let table: Vec<f64> = rates.iter().map(|range| range.high()).collect();
    if table.contains(&f64::INFINITY) {
        return Ok(None);
    }
    let ranges = Ranges::new(chain.rates(&table), rates, extreme, resolution.work);
    let earned: Option<Vec<f64>> = plan.rewards.as_ref().map(|rewards| {
        earned(rewards, ranges.structure, rates)
            .into_iter()
            .map(|range| ranges.end(range))
            .collect()
    });
    let (earned, mut most_steps) = (earned.as_deref(), 0.0_f64);
    let mut estimate = Estimate::exact(plan.start.clone());
    for stage in &plan.stages {
        let values = &mut estimate.values;
        match stage {
            Stage::Flow(moving, time) if moving.is_empty() || *time == 0.0 => {}
            Stage::Flow(moving, time) => {
                let problem = Problem::new(ranges.structure, moving).start(values);
                let problem = earned.into_iter().fold(problem, Problem::reward);
                let same = chain.representatives();
                let system =
                    System::with_transitions(&problem, Some(&same), *time, &Options::default())?;
                let (later, steps) = match system.envelope_over(rates, extreme, *time, resolution) {
                    Err(transient::Error::TooMuchWork { .. }) => return Ok(None),
                    result => result?,
                };
                ranges.count(steps);
                (estimate, most_steps) = (later.after(estimate.bound()), most_steps.max(steps));
            }
            Stage::Reset(states, value) => states.iter().for_each(|state| values[state] = *value),
            Stage::Absorb(moving, Stall { states, value }) => {
                // Being kept for ever cannot raise a value if that gives 0, nor lower it if 1.
                let is_harmless = *value == Enclosure::point(f64::from(extreme == Extreme::Least));
                let pinned =
                    if is_harmless { StateSet::empty(values.len()) } else { states.clone() };
                pinned.iter().for_each(|state| values[state] = ranges.end(*value));
                jumps::absorb(&ranges, &(moving - &pinned), values);
            }
            Stage::Earn(moving, stall) => {
                let may_be_infinite = extreme == Extreme::Greatest && !stall.states.is_empty();
                if may_be_infinite
                    || !reward::total(&ranges, earned.unwrap_or_default(), moving, values)
                {
                    return Ok(None);
                }
            }
            Stage::Average(bottoms) => {
                reward::averages(&ranges, earned.unwrap_or_default(), bottoms, values)
            }
            Stage::Copy(state) => *values = vec![values[*state]; values.len()],
            Stage::Next(target, halting) => *values = jumps::next(&ranges, target, halting),
        }
    }
    Ok(Some(Envelope { estimate, steps: most_steps, work: ranges.work() }))
}
