//! Bounds on long-run values and expected rewards over ranges of rates.
//!
//! What a state earns and where it goes are pushed separately. That is sound, and the slack
//! vanishes as the ranges narrow.

use smc_core::StateSet;
use transient::Extreme;

use super::ranges::Ranges;

/// How far above the values of an iteration a bound from above is looked for.
const HEADROOM: f64 = 1e-8;

/// `earned` plus the extreme of Σ rate · (target's value − own value), pushed outwards past its
/// rounding error, and the fastest that the state can be left.
fn drift(ranges: &Ranges<'_>, values: &[f64], state: usize, earned: f64) -> (f64, f64) {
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

/// Gives the members of each bottom component a bound on its long-run average.
pub(super) fn averages(
    ranges: &Ranges<'_>,
    earned: &[f64],
    bottoms: &[Vec<u32>],
    values: &mut [f64],
) {
    let mut bias = vec![0.0; earned.len()];
    for members in bottoms {
        let members: Vec<usize> = members.iter().map(|&state| state as usize).collect();
        let average = average(ranges, earned, &members, &mut bias);
        members.into_iter().for_each(|state| values[state] = average);
    }
}

/// For any values h, the long-run average of r is that of r + Qh, and so lies within its extremes.
/// Relative value iteration makes those meet.
fn average(ranges: &Ranges<'_>, earned: &[f64], members: &[usize], bias: &mut [f64]) -> f64 {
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
///
/// Says whether the `values`, which start at 0, have become a bound.
pub(super) fn total(
    ranges: &Ranges<'_>,
    earned: &[f64],
    moving: &StateSet,
    values: &mut [f64],
) -> bool {
    let headroom = if ranges.extreme == Extreme::Greatest { HEADROOM } else { 0.0 };
    let surplus = headroom * earned.iter().copied().fold(0.0, f64::max);
    for _ in ranges.sweeps(1.0) {
        let mut has_changed = false;
        for state in moving.iter() {
            let (drift, exit) = drift(ranges, values, state, earned[state] + surplus);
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
        || moving.iter().all(|state| drift(ranges, values, state, earned[state]).0 <= 0.0);
    ranges.extreme == Extreme::Least || is_above()
}
