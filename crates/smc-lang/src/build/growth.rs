//! Which variable makes a model too large, and a proof of that which needs few states.
//!
//! Suppose that some moves lead from s to s + d. If intervals show that they do the same from
//! every s + n·d up to n = N, then there are more than N states. Shifts of different variables multiply.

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

/// A proof with several variables is tried only from so many states on, since it seldom succeeds.
const MANY_STATES: usize = 1 << 17;

/// The moves to a nearby state, the change in each variable that they make, and how often to repeat it.
struct Shift {
    end: usize,
    gains: Vec<i64>,
    times: usize,
}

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

/// A note on variables that are proved to take more than `limit` values from the state `start` on,
/// which is the last of so many that were `found`.
pub(super) fn outgrowing(
    instance: &Instance,
    machine: &Machine<'_>,
    (start, found): (&[u64], usize),
    limit: usize,
) -> Option<String> {
    let (variables, words) = (instance.layout.variables(), instance.layout.words());
    let width = |v: &Variable| v.range().end().abs_diff(*v.range().start()) as usize + 1;
    let widths = variables.iter().map(|variable| width(variable).div_ceil(2));
    let combine = if found < MANY_STATES { usize::max } else { usize::saturating_mul };
    if widths.fold(1, combine) <= limit {
        return None;
    }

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
    let all_repeat = |shifts: &[Shift]| {
        shifts.iter().all(|shift| {
            let path = std::iter::successors(Some(shift.end), |&at| Some(parents[at].0));
            path.take_while(|&at| at != 0).all(|at| {
                let (source, kind) = parents[at];
                swept(state(source), shifts).is_some_and(|cuboid| {
                    keys[kind].updates.iter().all(|&u| repeats(instance, u as usize, &cuboid))
                })
            })
        })
    };
    let (mut shifts, mut names) = (Vec::<Shift>::new(), Vec::new());
    for end in 1..store.len() {
        let gain = |v: &Variable| i64::from(v.read(state(end).words)) - i64::from(v.read(start));
        let gains: Vec<i64> = variables.iter().map(gain).collect();
        let moved = || (0..gains.len()).filter(|&index| gains[index] != 0);
        // Half of the way to the end of a range leaves room for the moves in between.
        let room = |index: usize| {
            let (low, high) = variables[index].range().into_inner();
            let last = if gains[index] > 0 { high } else { low };
            last.abs_diff(variables[index].read(start)) as usize
                / 2
                / gains[index].unsigned_abs() as usize
        };
        let (times, first) = (moved().map(room).min()?.min(limit), &variables[moved().next()?]);
        if times == limit && all_repeat(&[Shift { end, gains: gains.clone(), times }]) {
            let bounds = if is_unbounded(first) { "has no bounds, and " } else { "" };
            return Some(format!("`{}` {bounds}alone takes more values than that", first.name()));
        }
        // Each of several shifts moves one variable, over a good part of its range.
        let is_free = |index: usize| shifts.iter().all(|shift| shift.gains[index] == 0);
        if moved().count() > 1 || !moved().all(is_free) || 8 * times < width(first) {
            continue;
        }
        shifts.push(Shift { end, gains, times });
        if !all_repeat(&shifts) {
            shifts.pop();
            continue;
        }
        names.push(first.name());
        if shifts.iter().map(|shift| shift.times + 1).fold(1, usize::saturating_mul) > limit {
            return Some(format!(
                "`{}` alone take more combinations of values than that",
                names.join("`, `")
            ));
        }
    }
    None
}

/// The box of `state` moved by any repeats of the `shifts`, if that lies in the variables' ranges.
fn swept(state: State<'_>, shifts: &[Shift]) -> Option<Cuboid> {
    let range = |(index, variable): (usize, &Variable)| {
        let first = variable.read(state.words);
        let gain: i64 = shifts.iter().map(|shift| shift.gains[index] * shift.times as i64).sum();
        let last = i32::try_from(i64::from(first) + gain).ok()?;
        variable.range().contains(&last).then(|| first.min(last)..=first.max(last))
    };
    state.variables.iter().enumerate().map(range).collect()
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
