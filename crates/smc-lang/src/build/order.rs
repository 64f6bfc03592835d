//! Renumbers the states in ascending order of their values, as PRISM does.

use std::hint::black_box;
use std::ops::Range;

use smc_core::StateSet;

use super::explore::Explored;
use super::{CHUNK, map_pieces, report_now_and_then};

/// How many rows are fetched at once, so that the cache misses overlap.
const FETCHED_ROWS: usize = 64;
/// Most rows have no more transitions.
const SHORT_ROW: usize = 16;
/// The most states that are sorted with no chance to stop.
const SORTED_AT_ONCE: usize = 1 << 22;

/// Sorts the states, and each state's transitions by target. Returns the initial states, and
/// renumbers the frontier.
///
/// The arrays are rewritten one at a time, which keeps the peak at 12 bytes a transition.
pub(super) fn sort(found: &mut Explored, words: usize) -> StateSet {
    let count = found.offsets.len() - 1;
    if found.states.chunks_exact(words).is_sorted() {
        sort_rows(found, |target| target);
        return StateSet::from_states(count, 0..found.initial);
    }
    let order = sort_states(&mut found.states, words);
    let mut rank = vec![0; count];
    for (new, &old) in (0..).zip(&order) {
        report_now_and_then(new as usize, count);
        rank[old as usize] = new;
    }
    sort_rows(found, |target| rank[target as usize]);
    found.frontier.iter_mut().for_each(|state| *state = rank[*state as usize]);
    let initial =
        StateSet::from_states(count, rank[..found.initial].iter().map(|&new| new as usize));

    // From here on `rank` holds where each row starts in the old arrays.
    let (mut starts, mut end) = (rank, 0);
    let ends = order.into_iter().zip(&mut starts).map(|(old, start)| {
        *start = found.offsets[old as usize];
        end += found.offsets[old as usize + 1] - *start;
        end
    });
    found.offsets = [0].into_iter().chain(ends).collect();
    let mut spare = vec![0; found.targets.len()];
    for items in [&mut found.targets, &mut found.kinds] {
        gather(items, &starts, &found.offsets, &mut spare);
        std::mem::swap(items, &mut spare);
    }
    initial
}

/// Fills each row of `new` from `old`, where it begins at its entry of `starts`.
fn gather(old: &[u32], starts: &[u32], offsets: &[u32], new: &mut [u32]) {
    map_pieces(starts.len(), cut(new, offsets), |(states, piece)| {
        let base = offsets[states.start];
        for state in states {
            if state % FETCHED_ROWS == 0 {
                black_box(
                    starts[state..]
                        .iter()
                        .take(FETCHED_ROWS)
                        .fold(0, |all, &start| all | old[start as usize]),
                );
            }
            let (row, from) =
                (&mut piece[(offsets[state] - base) as usize..], &old[starts[state] as usize..]);
            let length = (offsets[state + 1] - offsets[state]) as usize;
            // A copy of fixed size is no call. The next rows overwrite its excess.
            match (row.first_chunk_mut::<SHORT_ROW>(), from.first_chunk()) {
                (Some(row), Some(from)) if length <= SHORT_ROW => *row = *from,
                _ => row[..length].copy_from_slice(&from[..length]),
            }
        }
    });
}

/// Sorts packed states, and returns the old number of each.
fn sort_states(states: &mut Vec<u64>, words: usize) -> Vec<u32> {
    let numbers = (states.len() as u64).next_power_of_two() - 1;
    if words == 1 && states.iter().all(|state| state & numbers == 0) {
        // The bits that no variable uses have room for the number.
        states.iter_mut().zip(0..).for_each(|(state, old)| *state |= old);
        sort_keys(states);
        let split =
            |state: &mut u64| (std::mem::replace(state, *state & !numbers) & numbers) as u32;
        return states.iter_mut().map(split).collect();
    }
    // The first 96 bits of a state, and its number. Plain integers sort fastest.
    let key = |(state, old): (&[u64], u128)| {
        u128::from(state[0]) << 64
            | u128::from(state.get(1).map_or(0, |second| second >> 32 << 32))
            | old
    };
    let mut keys: Vec<u128> = states.chunks_exact(words).zip(0..).map(key).collect();
    sort_keys(&mut keys);
    if words == 1 {
        states.iter_mut().zip(&keys).for_each(|(state, key)| *state = (key >> 64) as u64);
    } else {
        let whole = |&key: &u128| &states[key as u32 as usize * words..][..words];
        keys.chunk_by_mut(|a, b| a >> 32 == b >> 32)
            .for_each(|ties| ties.sort_unstable_by_key(whole));
        let mut sorted = Vec::with_capacity(states.len());
        keys.iter().for_each(|key| sorted.extend_from_slice(whole(key)));
        *states = sorted;
    }
    keys.iter().map(|&key| key as u32).collect()
}

fn sort_keys(keys: &mut [impl Ord + Send]) {
    let parts = if keys.len() > CHUNK { rayon::current_num_threads() } else { 1 };
    sort_in_parts(keys, parts.max(keys.len() / SORTED_AT_ONCE), keys.len());
}

fn sort_in_parts(keys: &mut [impl Ord + Send], parts: usize, states: usize) {
    if parts < 2 || keys.len() < CHUNK {
        return keys.sort_unstable();
    }
    let (below, _, above) = keys.select_nth_unstable(keys.len() / 2);
    map_pieces(states, vec![below, above], |half| sort_in_parts(half, parts.div_ceil(2), states));
}

fn sort_rows(found: &mut Explored, renumber: impl Fn(u32) -> u32 + Sync) {
    let offsets = &found.offsets;
    let pieces = cut(&mut found.targets, offsets).into_iter().zip(cut(&mut found.kinds, offsets));
    map_pieces(offsets.len() - 1, pieces.collect(), |((states, targets), (_, kinds))| {
        targets.iter_mut().for_each(|target| *target = renumber(*target));
        let base = offsets[states.start];
        let mut pairs = Vec::new();
        for state in states {
            let row = (offsets[state] - base) as usize..(offsets[state + 1] - base) as usize;
            let (targets, kinds) = (&mut targets[row.clone()], &mut kinds[row]);
            if targets.is_sorted_by(|a, b| a < b) {
                continue;
            }
            pairs.clear();
            pairs.extend(
                targets
                    .iter()
                    .zip(&*kinds)
                    .map(|(&target, &kind)| u64::from(target) << 32 | u64::from(kind)),
            );
            pairs.sort_unstable();
            for ((target, kind), pair) in targets.iter_mut().zip(kinds).zip(&pairs) {
                (*target, *kind) = ((pair >> 32) as u32, *pair as u32);
            }
        }
    });
}

/// Cuts an array with an item for each transition into pieces of whole rows, each with its states.
pub(super) fn cut<'a, T>(
    mut items: &'a mut [T],
    offsets: &[u32],
) -> Vec<(Range<usize>, &'a mut [T])> {
    let count = offsets.len() - 1;
    let pieces = (0..count).step_by(CHUNK).map(|first| {
        let states = first..count.min(first + CHUNK);
        let length = (offsets[states.end] - offsets[first]) as usize;
        let (piece, rest) = std::mem::take(&mut items).split_at_mut(length);
        items = rest;
        (states, piece)
    });
    pieces.collect()
}
