//! Values over a box as Chebyshev series, each with a proved error.
//!
//! The series are computed first, and the error follows from what they leave of the equations. So
//! the bound is near the true error, and it falls geometrically with the degree where rates are smooth.

mod field;
mod generator;
mod lanes;
mod over;
mod timed;
mod untimed;

use smc_core::{Enclosure, Rewards, Series, StateSet};

use self::field::Field;
pub(crate) use self::over::Over;
use crate::plan::{Plan, Stage};

/// The series of each of `states`, unless there is no proof of them within the work.
pub(crate) fn fit<'a>(
    over: &Over<'_>,
    plan: &Plan<'_>,
    states: &'a StateSet,
) -> Option<impl Iterator<Item = Series> + use<'a>> {
    let _span = tracing::debug_span!("fit").entered();
    over.rates.iter().all(|(series, _)| series.error().is_finite()).then_some(())?;
    let mut field = Field::constant(over.sizes, &plan.start);
    let earned = plan.rewards.as_ref().map(|rewards| earned(over, rewards));
    for stage in &plan.stages {
        match stage {
            Stage::Flow(moving, time) if moving.is_empty() || *time == 0.0 => {}
            Stage::Flow(moving, time) => {
                timed::flow(over, &mut field, moving, earned.as_ref(), *time)?
            }
            Stage::Reset(states, value) => {
                let value = constant(*value);
                states.iter().for_each(|state| field.set(state, &value));
            }
            Stage::Absorb(moving, _) => untimed::absorb(over, &mut field, moving, None)?,
            Stage::Earn(moving, _) => untimed::absorb(over, &mut field, moving, earned.as_ref())?,
            Stage::Average(bottoms) => {
                untimed::average(over, &mut field, bottoms, earned.as_ref()?)?
            }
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
    Some(states.iter().map(move |state| field.series(state)))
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
