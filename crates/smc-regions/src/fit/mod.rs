//! Values over a box as Chebyshev series, each with a proved error.
//!
//! The series are computed first, and the error follows from what they leave of the equations. So
//! the bound is near the true error, and it falls geometrically with the degree where rates are smooth.

mod affine;
mod clock;
mod field;
mod generator;
mod lanes;
mod over;
mod route;
mod scout;
mod step;
#[cfg(test)]
mod tests;
mod timed;
mod untimed;

use smc_core::{Enclosure, Rewards, Series, StateSet};

use self::field::Field;
use self::lanes::GENEROUS;
pub(crate) use self::over::{Allowance, Over};
use self::route::{Route, Trip};
use crate::plan::{Plan, Stage};

/// The series of each of `states`, unless there is no proof of them within the work.
pub(crate) fn fit<'a>(
    over: &Over<'_>,
    plan: &Plan<'_>,
    states: &'a StateSet,
) -> Option<impl Iterator<Item = Series> + use<'a>> {
    let _span = tracing::debug_span!("fit").entered();
    over.rates.iter().all(|(series, _)| series.error().is_finite()).then_some(())?;
    let earned = plan.rewards.as_ref().map(|rewards| earned(over, rewards));
    let mut flows = flows(over, plan, states, earned.as_ref());
    let mut field = run(over, plan, (states, earned.as_ref()), &flows)?;
    if flows.iter().any(|flow| flow.1.is_some()) && has_strayed(over, &field, states) {
        flows.iter_mut().for_each(|flow| flow.1 = None);
        field = run(over, plan, (states, earned.as_ref()), &flows).unwrap_or(field);
    }
    Some(states.iter().map(move |state| field.series(state)))
}

/// Whether an error is far more than was spared, and than last terms or blurred rates account for.
fn has_strayed(over: &Over<'_>, field: &Field, states: &StateSet) -> bool {
    let worst = states.iter().max_by(|&a, &b| field.errors[a].total_cmp(&field.errors[b]));
    worst.map(|state| field.series(state)).is_some_and(|series| {
        let tails: f64 = (0..4).map(|axis| tail(&series, axis)).sum();
        let blur = over.rates.iter().map(|(rate, range)| rate.error() / range.high());
        let blur = blur.fold(0.0, f64::max) * series.range().radius(0.0);
        series.error() > 8.0 * over.allowed.spare + 1e3 * (tails + blur)
    })
}

/// The size of the last coefficients along `axis`.
pub(crate) fn tail(series: &Series, axis: usize) -> f64 {
    series.profile(axis).skip(series.sizes()[axis].max(4) - 2).sum()
}

/// The flows of a plan in the order of time, each with its likely route if that saves work.
fn flows<'a>(
    over: &Over<'_>,
    plan: &'a Plan<'_>,
    states: &StateSet,
    earned: Option<&Field>,
) -> Vec<(Trip<'a>, Option<Route>)> {
    let (mut mass, mut flows) = (states.indicator(), Vec::new());
    for stage in plan.stages.iter().rev() {
        match stage {
            Stage::Flow(moving, time) if moving.is_empty() || *time == 0.0 => {}
            Stage::Flow(moving, time) => {
                let trip = Trip::new(over, moving, *time);
                let most = ceiling(plan, &Field::constant([1; 4], &plan.start), earned, *time);
                let route = trip.likely(over, &mut mass, over.allowed.spare / most);
                flows.push((trip, route));
            }
            Stage::Reset(states, _) => states.iter().for_each(|state| mass[state] = 0.0),
            _ => mass.fill(1.0),
        }
    }
    flows
}

/// Takes the stages of `plan` in turn.
fn run(
    over: &Over<'_>,
    plan: &Plan<'_>,
    (states, earned): (&StateSet, Option<&Field>),
    flows: &[(Trip<'_>, Option<Route>)],
) -> Option<Field> {
    let (mut field, mut flows) = (Field::constant(over.sizes, &plan.start), flows.iter().rev());
    for stage in &plan.stages {
        match stage {
            Stage::Flow(moving, time) if moving.is_empty() || *time == 0.0 => {}
            Stage::Flow(_, time) => {
                let most = ceiling(plan, &field, earned, *time);
                let (trip, route) = flows.next()?;
                field = timed::flow(over, field, (earned, most), (trip, route.as_ref()))?;
            }
            Stage::Reset(states, value) => {
                let value = constant(*value);
                states.iter().for_each(|state| field.set(state, &value));
            }
            Stage::Absorb(moving, _) => untimed::absorb(over, &mut field, moving, None)?,
            Stage::Earn(moving, _) => untimed::absorb(over, &mut field, moving, earned)?,
            Stage::Average(bottoms) => untimed::average(over, &mut field, bottoms, earned?)?,
            Stage::Copy(from) => {
                let value = field.series(*from);
                states.iter().for_each(|state| field.set(state, &value));
            }
            Stage::Next(target, _) => {
                for state in states.iter() {
                    let exit = weighted_rates(over, state, |_| 1.0);
                    let into = weighted_rates(over, state, |at| {
                        target.contains(over.fastest.graph().target(at)).into()
                    });
                    let range = Some(exit.range()).filter(|range| range.low() > 0.0)?;
                    field.set(state, &into.times(&exit.power(-1.0, range, over.sizes), over.sizes));
                }
            }
        }
    }
    Some(field)
}

/// A bound on the size of all values while `field` flows for `time`.
fn ceiling(plan: &Plan<'_>, field: &Field, earned: Option<&Field>, time: f64) -> f64 {
    let all = StateSet::full(field.states());
    let gain = earned.map_or(0.0, |earned| time * earned.ceiling(&all));
    (GENEROUS * (field.ceiling(&all) + gain)).min(plan.ceiling)
}

fn constant(value: f64) -> Series {
    Series::within(Enclosure::point(value))
}

/// Σ `weight` · rate over the transitions out of `state`.
fn weighted_rates(over: &Over<'_>, state: usize, weight: impl Fn(usize) -> f64) -> Series {
    let transitions = over.fastest.graph().row(state).filter(|&at| weight(at) != 0.0);
    transitions.fold(constant(0.0), |sum, at| {
        let (rate, _) = &over.rates[over.fastest.kinds()[at] as usize];
        sum.plus(&rate.times(&constant(weight(at)), over.sizes))
    })
}

/// What each state earns per unit of time.
fn earned(over: &Over<'_>, rewards: &Rewards) -> Field {
    let states = over.fastest.states();
    let mut field = match &rewards.state {
        Some(own) => Field::constant(over.sizes, own),
        None => Field::zero(over.sizes, states),
    };
    if let Some(per_firing) = &rewards.transition {
        for state in 0..states {
            field.set(
                state,
                &weighted_rates(over, state, |at| per_firing[at]).plus(&field.series(state)),
            );
        }
    }
    field
}
