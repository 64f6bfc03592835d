//! Merges rows whose values are equal at all times and all rates.
//!
//! Rows may merge if they start and earn alike, and have the same terms into every other block.
//! Hashes propose the blocks: each round mixes a row's hash with those of its targets. The
//! proposal is then compared entry by entry, so a collision can cost time but no accuracy.

use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smc_core::progress::{self, Task};

use crate::Problem;
use crate::kernel::PARALLEL_ENTRIES;
use crate::rows::{Entry, Rows, Shape, Source, View};

/// Merging fewer rows than this saves less than the lost regularity costs.
const MOST_BLOCKS: f64 = 0.7;

/// About how many blocks are watched to tell whether any splits.
const SAMPLED_BLOCKS: usize = 512;

/// Rounds run faster on a copy of the rows, which is made up to this size, and from so many rounds on.
const COPIED: (usize, usize) = (1 << 20, 16);

/// Whether transitions within a block tell rows apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Inner {
    /// Finds symmetries, and settles or gives up within a few rounds.
    Counted,
    /// Also finds variables that no longer matter, but spreads just one step a round.
    Ignored,
}

/// The lumped rows of `problem`, if about `rounds` rounds find enough to merge. Then `shape` is
/// theirs. `same[kind]` has the same rate as `kind`.
pub(crate) fn lump(
    problem: &Problem<'_>,
    shape: &mut Shape,
    same: &[u32],
    mut rounds: usize,
) -> Option<Rows> {
    let _span = tracing::debug_span!("lump").entered();
    let before = shape.rows;
    let mut lumped: Option<Rows> = None;
    let copy = (rounds >= COPIED.1)
        .then(|| View::new(problem, shape))
        .filter(|view| view.size() <= COPIED.0)
        .map(|view| Rows::copy_of(&view));
    for inner in [Inner::Counted, Inner::Ignored] {
        let found = match lumped.as_ref().or(copy.as_ref()) {
            _ if rounds == 0 => break,
            Some(rows) => refine(rows, shape, same, inner, &mut rounds),
            None => refine(&View::new(problem, shape), shape, same, inner, &mut rounds),
        };
        if let Some((blocks, rows)) = found {
            blocks.renumber(shape);
            lumped = Some(rows);
        }
    }
    tracing::debug!(before, after = shape.rows, rounds_left = rounds, "lumped");
    lumped.map(|rows| merge_parallel(&rows, shape))
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
#[inline]
fn mix(value: u64) -> u64 {
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (value ^ value >> 31).wrapping_add(0x9e37_79b9_7f4a_7c15)
}

/// What a row starts with and earns.
fn data(shape: &Shape, row: usize) -> [u64; 2] {
    [&shape.start, &shape.reward].map(|values| values.get(row).map_or(0, |value| value.to_bits()))
}

fn refine(
    rows: &impl Source,
    shape: &Shape,
    same: &[u32],
    inner: Inner,
    rounds: &mut usize,
) -> Option<(Blocks, Rows)> {
    let count = rows.len();
    let weights: Vec<u64> = same.iter().map(|&kind| mix(mix(u64::from(kind))) | 1).collect();
    let first =
        (0..count).map(|row| data(shape, row)).map(|[start, reward]| mix(mix(start) ^ reward));
    let mut hashes: Vec<u64> =
        first.chain((0..shape.fixed.len() as u64).map(|index| mix(!index))).collect();
    let mut next = hashes.clone();
    let mut estimate = 1;
    while *rounds > 0 {
        progress::report(Task::Lump, estimate as u64, None);
        let rehash = |(row, next): (usize, &mut u64)| {
            let own = if inner == Inner::Ignored { hashes[row] } else { 0 };
            let part = |entry: Entry| {
                weights[entry.term as usize]
                    .wrapping_mul(hashes[entry.column as usize].wrapping_sub(own))
            };
            *next = mix(rows.entries(row).map(part).fold(hashes[row], u64::wrapping_add));
        };
        if rows.size() >= PARALLEL_ENTRIES {
            next[..count].par_iter_mut().enumerate().with_min_len(1024).for_each(rehash);
        } else {
            next[..count].iter_mut().enumerate().for_each(rehash);
        }

        let (old, new) = count_blocks(&hashes[..count], &next, estimate);
        if old.min(new) as f64 > MOST_BLOCKS * count as f64 {
            return None;
        }
        *rounds -= 1;
        if old == new {
            let blocks = Blocks::new(&next[..count]);
            if blocks.first.len() as f64 > MOST_BLOCKS * count as f64 {
                return None;
            } else if blocks.is_stable(rows, shape, same) {
                let quotient = blocks.quotient(rows, same);
                return Some((blocks, quotient));
            }
            *rounds = rounds.saturating_sub(2);
        }
        estimate = new;
        std::mem::swap(&mut hashes, &mut next);
    }
    None
}

/// About how many blocks there are before and after a round, given an `estimate` of the first.
///
/// Many blocks are sampled by their old hash, so both counts see the same ones, and a split shows.
fn count_blocks(before: &[u64], after: &[u64], estimate: usize) -> (usize, usize) {
    let stride = (estimate / SAMPLED_BLOCKS).next_power_of_two();
    let set = || FxHashSet::with_capacity_and_hasher(2 * SAMPLED_BLOCKS, FxBuildHasher);
    let (mut old, mut new) = (set(), set());
    for (&before, &after) in
        before.iter().zip(after).filter(|&(&old, _)| old as usize & (stride - 1) == 0)
    {
        if new.insert(after) {
            old.insert(before);
        }
    }
    (old.len() * stride, new.len() * stride)
}

/// A partition of the rows, numbered by first member.
struct Blocks {
    of_row: Vec<u32>,
    first: Vec<u32>,
}

impl Blocks {
    fn new(hashes: &[u64]) -> Self {
        let mut known = FxHashMap::default();
        let mut first = Vec::new();
        let block = |(&hash, row)| {
            *known.entry(hash).or_insert_with(|| {
                first.push(row);
                first.len() as u32 - 1
            })
        };
        Self { of_row: hashes.iter().zip(0..).map(block).collect(), first }
    }

    fn column(&self, old: u32) -> u32 {
        self.of_row
            .get(old as usize)
            .copied()
            .unwrap_or_else(|| old - (self.of_row.len() - self.first.len()) as u32)
    }

    /// Appends the sorted entries from `row` to other blocks.
    fn leaving(&self, rows: &impl Source, same: &[u32], row: usize, entries: &mut Vec<Entry>) {
        let begin = entries.len();
        let renamed = rows.entries(row).map(|entry| Entry {
            column: self.column(entry.column),
            term: same[entry.term as usize],
        });
        entries.extend(renamed.filter(|entry| entry.column != self.of_row[row]));
        entries[begin..].sort_unstable();
    }

    fn is_stable(&self, rows: &impl Source, shape: &Shape, same: &[u32]) -> bool {
        let (mut own, mut model) = (Vec::new(), Vec::new());
        let others = self
            .of_row
            .iter()
            .enumerate()
            .map(|(row, &block)| (row, self.first[block as usize] as usize));
        others.filter(|(row, first)| row != first).all(|(row, first)| {
            own.clear();
            model.clear();
            self.leaving(rows, same, row, &mut own);
            self.leaving(rows, same, first, &mut model);
            own == model && data(shape, row) == data(shape, first)
        })
    }

    fn quotient(&self, rows: &impl Source, same: &[u32]) -> Rows {
        let mut quotient = Rows::with_capacity(self.first.len(), 0);
        for &row in &self.first {
            self.leaving(rows, same, row as usize, &mut quotient.entries);
            quotient.end_row();
        }
        quotient
    }

    fn renumber(&self, shape: &mut Shape) {
        shape.column_of.iter_mut().for_each(|column| *column = self.column(*column));
        shape.rows = self.first.len();
        for values in
            [&mut shape.start, &mut shape.reward].into_iter().filter(|values| !values.is_empty())
        {
            *values = self.first.iter().map(|&row| values[row as usize]).collect();
        }
    }
}

/// Replaces equal entries of a row by one multiple.
fn merge_parallel(rows: &Rows, shape: &mut Shape) -> Rows {
    let mut known = FxHashMap::default();
    let mut merged = Rows::with_capacity(rows.len(), rows.entries.len());
    for row in 0..rows.len() {
        for equal in rows.row(row).chunk_by(|a, b| a == b) {
            let mut entry = equal[0];
            if equal.len() > 1 {
                entry.term = *known.entry((entry.term, equal.len() as u32)).or_insert_with_key(
                    |&multiple| {
                        shape.multiples.push(multiple);
                        (shape.kinds + shape.multiples.len() - 1) as u32
                    },
                );
            }
            merged.entries.push(entry);
        }
        merged.end_row();
    }
    merged
}
