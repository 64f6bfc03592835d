//! Which variable makes a model too large, and a proof of that which needs few states.
//!
//! Suppose that some moves lead from s to s + d. If intervals show that they do the same from
//! every s + n·d up to n = N, then there are more than N states.

use smc_core::{Layout, Variable};
use smc_expr::Term;

use super::causes::keys;
use super::effect::step;
use super::estimate::{Cuboid, Estimate};
use super::state::State;
use super::store::Store;
use super::successors::{Machine, Rows, Scratch};
use crate::Instance;

/// The transitions near a state among which moves that repeat are looked for.
const NEARBY: usize = 2000;

fn is_unbounded(variable: &Variable) -> bool {
    variable.range() == (i32::MIN..=i32::MAX)
}

/// A note on the variable whose values spread the furthest after the first quarter of `states`.
pub(super) fn still_growing(layout: &Layout, states: &[u64]) -> Option<String> {
    let words = layout.words();
    let (early, late) = states.split_at(states.len().div_ceil(4 * words) * words);
    let spread = |variable: &Variable| {
        let ends = |states: &[u64]| {
            let values = states.chunks_exact(words).map(|state| i64::from(variable.read(state)));
            values.fold((i64::MAX / 2, i64::MIN / 2), |(low, high), x| (low.min(x), high.max(x)))
        };
        let (before, after) = (ends(early), ends(late));
        (after.1 - before.1, after.1).max((before.0 - after.0, after.0))
    };
    let spreads = layout.variables().iter().map(|variable| (variable, spread(variable)));
    // One that has only now gone from 0 to 1, or to the end of its range, is not growing.
    let grows = |&(variable, (gain, value)): &(&Variable, (i64, i64))| {
        let has_room =
            variable.range().start() < &(value as i32) && &(value as i32) < variable.range().end();
        gain > 0 && value.abs() > 1 && has_room
    };
    let (variable, (_, value)) = spreads.filter(grows).max_by_key(|(_, spread)| spread.0)?;
    let name = variable.name();
    Some(match is_unbounded(variable) {
        true => {
            format!("`{name}` has no bounds and has reached {value}, so the states may never end")
        }
        false => format!("`{name}` has reached {value} and is still growing"),
    })
}

/// A note on a variable that is proved to take more than `limit` values from the state `start` on.
pub(super) fn outgrowing(
    instance: &Instance,
    machine: &Machine<'_>,
    start: &[u64],
    limit: usize,
) -> Option<String> {
    let (variables, words) = (instance.layout.variables(), instance.layout.words());
    let is_wide = |v: &Variable| v.range().end().abs_diff(*v.range().start()) as usize >= limit;
    variables.iter().find(|variable| is_wide(variable))?;

    let (mut store, mut scratch) = (Store::new(&instance.layout), Scratch::default());
    let (mut rows, mut numbers) = (Rows::default(), Vec::new());
    store.insert::<0>(start, &mut numbers);
    // For each state but the first, the state and the kind that first led to it.
    let (mut parents, mut source) = (vec![(0, 0)], 0);
    while source < store.len() && numbers.len() < NEARBY {
        rows.clear(NEARBY * words);
        machine
            .expand::<0>(&store.states()[source * words..][..words], &mut scratch, &mut rows)
            .ok()?;
        let first = numbers.len();
        store.insert::<0>(&rows.targets, &mut numbers);
        for (&target, &kind) in numbers[first..].iter().zip(&rows.kinds) {
            parents.extend((target as usize == parents.len()).then_some((source, kind as usize)));
        }
        source += 1;
    }

    let keys: Vec<_> = keys(&scratch.kinds, &instance.program).collect();
    let state =
        |number: usize| State::new(&instance.layout, &store.states()[number * words..][..words]);
    (1..store.len()).find_map(|end| {
        let gain = |v: &Variable| i64::from(v.read(state(end).words)) - i64::from(v.read(start));
        let shift: Vec<i64> = variables.iter().map(gain).collect();
        let mut at = end;
        while at != 0 {
            let (source, kind) = parents[at];
            let cuboid = swept(state(source), &shift, limit)?;
            keys[kind]
                .updates
                .iter()
                .all(|&u| repeats(instance, u as usize, &cuboid))
                .then_some(())?;
            at = source;
        }
        let variable = &variables[shift.iter().position(|&gain| gain != 0)?];
        let bounds = if is_unbounded(variable) { "has no bounds, and " } else { "" };
        Some(format!("`{}` {bounds}alone takes more values than that", variable.name()))
    })
}

/// The box of `state` moved up to `times` times by `shift`, if that lies in the variables' ranges.
fn swept(state: State<'_>, shift: &[i64], times: usize) -> Option<Cuboid> {
    let range = |(variable, &gain): (&Variable, &i64)| {
        let first = variable.read(state.words);
        let last = i32::try_from(i64::from(first) + gain.checked_mul(times as i64)?).ok()?;
        variable.range().contains(&last).then(|| first.min(last)..=first.max(last))
    };
    state.variables.iter().zip(shift).map(range).collect()
}

/// Whether `update`, which fires in one corner of `cuboid`, fires in all of it with the same effect.
fn repeats(instance: &Instance, update: usize, cuboid: &Cuboid) -> bool {
    let holds = |term: &Term, test: fn(f64, f64) -> bool| {
        let mut estimate = Estimate::new(cuboid);
        let (low, high) = estimate.of(term);
        estimate.widest.is_none() || test(low, high)
    };
    let command = instance.program.commands.partition_point(|c| c.updates.end <= update);
    let update = &instance.updates[update];
    let is_above_zero = |term| holds(term, |low, _| low > 0.0);
    is_above_zero(&instance.guards[command])
        && update.rate.as_ref().is_none_or(is_above_zero)
        && update.assignments.iter().all(|(variable, value)| {
            match cuboid[*variable].start() == cuboid[*variable].end() {
                true => holds(value, |low, high| low == high),
                false => step(*variable, value).is_some(),
            }
        })
}
