//! Bounds on long-run values and expected rewards over ranges of rates.
//!
//! What a state earns and where it goes are pushed separately. That is sound, and the slack
//! vanishes as the ranges narrow.

use std::borrow::Cow;

use csl::{Accumulation, Earnings, Question};
use smc_core::{Chain, Enclosure, Estimate, Rewards, StateSet};
use transient::{Extreme, Options, Problem, System};

use super::ranges::{Ranges, within_work};
use crate::error::Result;

/// How far above the values of an iteration a bound from above is looked for.
const HEADROOM: f64 = 1e-8;

/// The best values for `question`, whose `undecided` states depend on the rates.
pub(super) fn envelope(
    chain: &Chain,
    question: &Question,
    undecided: &StateSet,
    ranges: Ranges<'_>,
) -> Result<Option<(Estimate, f64)>> {
    let untimed = |estimate| Ok(Some((estimate, 0.0)));
    let Some((rewards, how)) = earnings(chain, question) else { return Ok(None) };
    let earned = earned(&rewards, ranges);
    let problem = Problem::new(ranges.structure, undecided);
    let (problem, time) = match how {
        Accumulation::At(time) => (problem.start(&earned), *time),
        Accumulation::UpTo(time) => (problem.reward(&earned), *time),
        Accumulation::LongRun => return untimed(long_run(ranges, &earned)),
        Accumulation::Before(_) | Accumulation::Total => {
            return total(ranges, &earned, undecided).map_or(Ok(None), untimed);
        }
        _ => return Ok(None),
    };
    let system = System::with_transitions(&problem, None, time, &Options::default())?;
    within_work(system.envelope_over(ranges.rates, ranges.extreme, time, ranges.resolution))
}

/// A long-run probability or a reward, as the rewards that count and the way that they are counted.
pub(super) fn earnings<'a>(
    chain: &'a Chain,
    question: &'a Question,
) -> Option<(Cow<'a, Rewards>, &'a Accumulation)> {
    let of_states = |earned| Cow::Owned(Rewards::new(None, earned, None));
    Some(match question {
        Question::LongRun(states) => (of_states(Some(states.indicator())), &Accumulation::LongRun),
        Question::Reward(Earnings::Time, how) => (of_states(Some(vec![1.0; chain.states()])), how),
        Question::Reward(Earnings::Structure(index), how @ Accumulation::At(_)) => {
            (of_states(chain.rewards()[*index].state.clone()), how)
        }
        Question::Reward(Earnings::Structure(index), how) => {
            (Cow::Borrowed(&chain.rewards()[*index]), how)
        }
        _ => return None,
    })
}

/// The extreme of what each state earns per unit of time.
fn earned(rewards: &Rewards, ranges: Ranges<'_>) -> Vec<f64> {
    let graph = ranges.structure.graph();
    let earned = |state: usize| {
        let mut sum = Enclosure::point(rewards.state.as_ref().map_or(0.0, |own| own[state]));
        if let Some(per_firing) = &rewards.transition {
            let parts = graph.row(state).map(|at| ranges.of(at) * Enclosure::point(per_firing[at]));
            sum = parts.fold(sum, |sum, part| sum + part);
        }
        // Rates at which a state would earn less than nothing are refused by the checker.
        (if ranges.extreme == Extreme::Greatest { sum.high() } else { sum.low() }).max(0.0)
    };
    (0..graph.states()).map(earned).collect()
}

/// `earned` plus the extreme of Σ rate · (target's value − own value), pushed outwards past its
/// rounding error, and the fastest that the state can be left.
fn drift(ranges: Ranges<'_>, values: &[f64], state: usize, earned: f64) -> (f64, f64) {
    let (graph, sign) = (ranges.structure.graph(), ranges.sign());
    let (mut net, mut gross, mut exit) = (earned, earned, 0.0);
    for transition in graph.row(state).filter(|&transition| graph.target(transition) != state) {
        let (range, gain) =
            (ranges.of(transition), values[graph.target(transition)] - values[state]);
        let flow = gain * if sign * gain > 0.0 { range.high() } else { range.low() };
        (net, gross, exit) = (net + flow, gross + flow.abs(), exit + range.high());
    }
    (net + sign * gross * (graph.row(state).len() + 4) as f64 * f64::EPSILON, exit)
}

/// Each bottom component has its own average, and the other states end in one of them.
fn long_run(ranges: Ranges<'_>, earned: &[f64]) -> Estimate {
    let (mut values, mut bias) = (vec![0.0; earned.len()], vec![0.0; earned.len()]);
    let mut transient = StateSet::full(earned.len());
    for members in ranges.structure.graph().bottom_components() {
        let members: Vec<usize> = members.into_iter().map(|state| state as usize).collect();
        let average = average(ranges, earned, &members, &mut bias);
        for state in members {
            values[state] = average;
            transient.remove(state);
        }
    }
    ranges.absorption(&transient, values)
}

/// For any values h, the long-run average of r is that of r + Qh, and so lies within its extremes.
/// Relative value iteration makes those meet.
fn average(ranges: Ranges<'_>, earned: &[f64], members: &[usize], bias: &mut [f64]) -> f64 {
    let (sign, mut bound) = (ranges.sign(), f64::INFINITY);
    for _ in ranges.sweeps(1.0) {
        let (drifts, exits): (Vec<f64>, Vec<f64>) =
            members.iter().map(|&state| drift(ranges, bias, state, earned[state])).unzip();
        let [outermost, innermost] = [sign, -sign]
            .map(|sign| drifts.iter().map(|drift| sign * drift).fold(f64::NEG_INFINITY, f64::max));
        bound = bound.min(outermost);
        let rate = 1.1 * exits.into_iter().fold(0.0, f64::max);
        if outermost + innermost <= 1e-10 * outermost.abs() || rate == 0.0 {
            break;
        }
        members
            .iter()
            .zip(&drifts)
            .for_each(|(&state, drift)| bias[state] += (drift - drifts[0]) / rate);
    }
    (sign * bound).max(0.0)
}

/// Value iteration from 0 stays below every total. Values that no drift can raise lie above them.
fn total(ranges: Ranges<'_>, earned: &[f64], moving: &StateSet) -> Option<Estimate> {
    let mut values = vec![0.0; earned.len()];
    let headroom = if ranges.extreme == Extreme::Greatest { HEADROOM } else { 0.0 };
    let surplus = headroom * earned.iter().copied().fold(0.0, f64::max);
    for _ in ranges.sweeps(1.0) {
        let mut has_changed = false;
        for state in moving.iter() {
            let (drift, exit) = drift(ranges, &values, state, earned[state] + surplus);
            // A step that is a little short, and rounded down, keeps the values below.
            let step = if exit > 0.0 { (1.0 - 1e-9) * drift / exit } else { 0.0 };
            values[state] = values[state].max((values[state] + step).next_down());
            has_changed |= step > 1e-12 * values[state];
        }
        if !has_changed {
            break;
        }
    }
    let is_above =
        || moving.iter().all(|state| drift(ranges, &values, state, earned[state]).0 <= 0.0);
    (ranges.extreme == Extreme::Least || is_above()).then(|| Estimate::exact(values))
}
