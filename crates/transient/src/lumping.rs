//! Merges rows whose values are equal at all times and all rates.
//!
//! Rows may merge if they start and earn alike, and have the same terms into every other block.
//! Hashes propose the blocks: each round mixes a row's hash with those of its targets. The
//! proposal is then compared entry by entry, so a collision can cost time but no accuracy.
//!
//! A round is one product of the kernel, on whole numbers so small that the order of a sum does not matter.

use pulp::Arch;
use rustc_hash::FxHashMap;
use smc_core::progress::{self, Task};

use crate::Problem;
use crate::kernel::Matrix;
use crate::rows::{Entry, Rows, Shape, Source, View};

/// Merging fewer rows than this saves less than the lost regularity costs.
const MOST_BLOCKS: f64 = 0.7;

/// The most blocks that are watched to tell whether any splits.
const SAMPLED_BLOCKS: usize = 1024;

/// A proposal that fails takes about as long as this many rounds.
const ROUNDS_PER_PROPOSAL: usize = 6;

/// Whether transitions within a block tell rows apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Inner {
    /// Finds symmetries, and settles or gives up within a few rounds.
    Counted,
    /// Also finds variables that no longer matter, but spreads just one step a round.
    Ignored,
}

/// The lumped rows of `problem`, if about `rounds` rounds find enough to merge. Then `shape` and
/// `matrix` are theirs. `same[kind]` has the same rate as `kind`, and is its term in `matrix`.
pub(crate) fn lump(
    problem: &Problem<'_>,
    (shape, matrix): (&mut Shape, &mut Matrix),
    same: &[u32],
    (mut rounds, arch): (usize, Arch),
) -> Option<Rows> {
    let _span = tracing::debug_span!("lump").entered();
    let (before, bits) = (shape.rows, (51 - (matrix.width + 1).ilog2()) / 2);
    let weights: Vec<f64> =
        (0..same.len() as u64).map(|kind| small(mix(mix(kind)), bits)).collect();
    let (mut lumped, mut merged) = (None::<Rows>, None);
    for inner in [Inner::Counted, Inner::Ignored] {
        if rounds == 0 {
            break;
        }
        let hashes = first_hashes(matrix, shape, &shape.term_rates(&weights), inner);
        let confirm = |blocks: &Blocks| match &lumped {
            Some(rows) => blocks.quotient(rows, shape, same),
            None => blocks.quotient(&View::new(problem, shape), shape, same),
        };
        if let Some((blocks, rows)) = refine((matrix, arch), (hashes, bits), &mut rounds, confirm) {
            blocks.renumber(shape);
            *matrix = Matrix::new(merged.insert(merge_parallel(&rows, shape)));
            lumped = Some(rows);
        }
    }
    tracing::debug!(before, after = shape.rows, rounds_left = rounds, "lumped");
    merged
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
#[inline]
fn mix(value: u64) -> u64 {
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (value ^ value >> 31).wrapping_add(0x9e37_79b9_7f4a_7c15)
}

/// The whole number in the first `bits` of a hash.
#[inline]
fn small(hash: u64, bits: u32) -> f64 {
    f64::from((hash >> (64 - bits)) as i32)
}

/// What a row starts with and earns.
fn data(shape: &Shape, row: usize) -> [u64; 2] {
    [&shape.start, &shape.reward].map(|values| values.get(row).map_or(0, |value| value.to_bits()))
}

/// A hash of what no round changes about each row. Loads the terms' `weights` into `matrix`.
fn first_hashes(matrix: &mut Matrix, shape: &Shape, weights: &[f64], inner: Inner) -> Vec<u64> {
    matrix.load(weights, 1.0);
    let own = (0..shape.rows).map(|row| data(shape, row));
    let mut hashes: Vec<u64> = own.map(|[start, reward]| mix(mix(start) ^ reward)).collect();
    for exit in matrix.exits().flatten() {
        let (hash, weight) = (&mut hashes[exit.row as usize], weights[exit.entry.term as usize]);
        *hash = hash.wrapping_add(mix(exit.entry.column.into()).wrapping_mul(weight as u64));
    }
    // Rounds see only what leads to other blocks. With the total, that tells what stays inside.
    if inner == Inner::Counted {
        let totals = matrix.row_sums();
        hashes.iter_mut().zip(totals.values()).for_each(|(hash, sum)| *hash ^= mix(sum.to_bits()));
    }
    hashes
}

/// Splits blocks until none seems to split, and then has them confirmed.
fn refine(
    (matrix, arch): (&Matrix, Arch),
    (mut hashes, bits): (Vec<u64>, u32),
    rounds: &mut usize,
    confirm: impl Fn(&Blocks) -> Option<Rows>,
) -> Option<(Blocks, Rows)> {
    let most = MOST_BLOCKS * hashes.len() as f64;
    let (mut values, mut sums, mut quiet) = (matrix.zeros(), matrix.zeros(), 0);
    values.edit(|values| {
        values.iter_mut().zip(&hashes).for_each(|(value, &hash)| *value = small(hash, bits));
    });
    while *rounds > 0 {
        *rounds -= 1;
        matrix.differences(arch, &values, &mut sums);
        let mut sample = Sample::new(hashes.len());
        values.edit(|values| {
            for ((hash, value), sum) in hashes.iter_mut().zip(values).zip(sums.values()) {
                // Adding 0 makes its two signs one.
                let next = mix(*hash ^ (sum + 0.0).to_bits());
                sample.add(std::mem::replace(hash, next), next);
                *value = small(next, bits);
            }
        });
        let estimate = sample.blocks();
        progress::report(Task::Lump, estimate as u64, None);
        if estimate > most {
            return None;
        }
        // Each round watches other blocks, so a second one makes a failed proposal rare.
        quiet = if sample.has_split { 0 } else { quiet + 1 };
        if quiet == 2 {
            let blocks = Some(Blocks::new(&hashes)).filter(|new| new.first.len() as f64 <= most)?;
            if let Some(quotient) = confirm(&blocks) {
                return Some((blocks, quotient));
            }
            (quiet, *rounds) = (0, rounds.saturating_sub(ROUNDS_PER_PROPOSAL));
        }
    }
    None
}

/// The blocks with the least hashes before a round, one for each value of the hash's last bits.
struct Sample {
    /// Each one's hash, and that of its first row after the round.
    least: Vec<(u64, u64)>,
    has_split: bool,
}

impl Sample {
    fn new(rows: usize) -> Self {
        let size = (8 * rows).next_power_of_two().min(SAMPLED_BLOCKS);
        Self { least: vec![(u64::MAX, 0); size], has_split: false }
    }

    #[inline]
    fn add(&mut self, old: u64, new: u64) {
        let place = old as usize & (self.least.len() - 1);
        let known = &mut self.least[place];
        self.has_split |= (old == known.0) & (new != known.1);
        if old < known.0 {
            *known = (old, new);
        }
    }

    /// About how many blocks there are: the more, the smaller the least hashes.
    fn blocks(&self) -> f64 {
        let found = self.least.iter().filter(|least| least.0 < u64::MAX).count();
        let searched: u64 = self.least.iter().map(|least| least.0 >> 32).sum();
        (found * self.least.len()) as f64 * f64::from(u32::MAX) / searched as f64
    }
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

    /// The rows of the blocks, if all rows of each block agree.
    fn quotient(&self, rows: &impl Source, shape: &Shape, same: &[u32]) -> Option<Rows> {
        let (mut quotient, mut own) = (Rows::with_capacity(self.first.len(), 0), Vec::new());
        for (row, &block) in self.of_row.iter().enumerate() {
            let first = self.first[block as usize] as usize;
            if row == first {
                self.leaving(rows, same, row, &mut quotient.entries);
                quotient.end_row();
                continue;
            }
            own.clear();
            self.leaving(rows, same, row, &mut own);
            if own != quotient.row(block as usize) || data(shape, row) != data(shape, first) {
                return None;
            }
        }
        Some(quotient)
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
