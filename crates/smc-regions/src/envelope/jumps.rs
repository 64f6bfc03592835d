//! Envelopes where only the order of the jumps counts, and not their times.

use smc_core::{Enclosure, StateSet};
use transient::Extreme;

use super::ranges::Ranges;

/// Bounds the probability that the next state is in `target`. The `halting` states may stay put.
pub(super) fn next(ranges: &Ranges<'_>, target: &StateSet, halting: &StateSet) -> Vec<f64> {
    let (values, mut scratch) = (target.indicator(), Vec::new());
    let bound = |state| {
        let mean = best_mean(ranges, state, &values, |_| true, &mut scratch);
        let cases = mean.into_iter().chain(halting.contains(state).then_some(values[state]));
        let range = cases.map(Enclosure::point).reduce(Enclosure::hull);
        ranges.end(range.unwrap_or(Enclosure::UNIT)).min(1.0)
    };
    (0..values.len()).map(bound).collect()
}

/// Bounds the expected value, among `values`, of the state in which a path leaves `moving`.
///
/// Value iteration starts from the extreme of those values, so it approaches from the safe side.
pub(super) fn absorb(ranges: &Ranges<'_>, moving: &StateSet, values: &mut [f64]) {
    let (most, mut scratch) =
        ((!moving).iter().map(|state| values[state]).fold(0.0, f64::max), Vec::new());
    let start = if ranges.extreme == Extreme::Greatest { most } else { 0.0 };
    moving.iter().for_each(|state| values[state] = start);
    // Sorting makes an entry cost about thirty multiplications.
    for _ in ranges.sweeps(30.0) {
        let mut has_changed = false;
        for state in moving.iter() {
            let new = best_mean(ranges, state, values, |target| target != state, &mut scratch);
            let new = new.unwrap_or(start).min(most);
            has_changed |= (new - values[state]).abs() > 1e-11 * new;
            values[state] = new;
        }
        if !has_changed {
            break;
        }
    }
}

/// The extreme of the rate-weighted mean of the targets' values, which are not negative,
/// rounded outwards. There is none if all rates are 0.
///
/// It is reached with the best few targets at full rate, and the others at their least.
fn best_mean(
    ranges: &Ranges<'_>,
    state: usize,
    values: &[f64],
    counts: impl Fn(usize) -> bool,
    targets: &mut Vec<(f64, Enclosure)>,
) -> Option<f64> {
    let (graph, sign) = (ranges.structure.graph(), ranges.sign());
    let transitions = graph.row(state).filter(|&transition| counts(graph.target(transition)));
    targets.clear();
    targets.extend(
        transitions
            .map(|transition| (sign * values[graph.target(transition)], ranges.of(transition))),
    );
    targets.sort_by(|a, b| b.0.total_cmp(&a.0));

    let (mut total, mut weighted) = targets
        .iter()
        .fold((0.0, 0.0), |sums, (value, rate)| (sums.0 + rate.low(), sums.1 + rate.low() * value));
    let mut best = f64::NAN;
    for (value, rate) in targets.iter() {
        total += rate.high() - rate.low();
        weighted += (rate.high() - rate.low()) * value;
        best = best.max(weighted / total);
    }
    let outwards = 1.0 + sign * (4 * targets.len() + 4) as f64 * f64::EPSILON;
    (!best.is_nan()).then_some((sign * best * outwards).abs())
}
