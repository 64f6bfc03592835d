//! Finds the guards that hold in a state without trying each.
//!
//! Up to 64 guards form a *block*. For each stretch of a few bits of the packed state, a table gives
//! the set of the block's guards that those bits allow; the sets are intersected. Very many guards,
//! as in a module with a command for each state, are first split by a tree of comparisons.

use std::collections::BTreeMap;

use smc_core::Layout;
use smc_expr::{Result, Term};

use super::guard::{Bounds, Guard};
use super::state::State;
use super::tabled::Tabled;

/// The most bits that index one table, which then fills 8 KB.
const TABLE_BITS: u32 = 10;
/// Up to this many guards, tables alone are faster than a tree.
pub(super) const FEW_GUARDS: usize = 256;
/// A leaf of a tree with no more guards than this tries them in turn.
const LEAF_GUARDS: usize = 4;
/// How many guards are looked at to choose a split.
const SAMPLE: usize = 64;

pub(super) struct GuardIndex(Node);

enum Node {
    Leaf(Vec<Block>),
    Split(Box<Split>),
}

struct Split {
    test: Test,
    /// The guards that need the test to pass, those that need it to fail, and the others.
    passed: Node,
    failed: Node,
    either: Option<Node>,
}

struct Block {
    tables: Vec<Table>,
    members: Vec<Member>,
    /// The position of each member among all guards.
    ids: Box<[u32]>,
    /// The members that the tables do not decide alone.
    undecided: u64,
}

struct Table {
    word: usize,
    shift: u32,
    /// A power of two of them.
    allowed: Box<[u64]>,
}

struct Member {
    tests: Box<[Test]>,
    rest: Box<[Tabled]>,
}

/// [`Bounds`] on the packed state.
#[derive(Clone, Copy)]
pub(super) struct Test {
    word: usize,
    mask: u64,
    low: u64,
    extent: u64,
}

impl Test {
    /// The bounds must be a non-empty part of the variable's range.
    pub(super) fn new(bounds: Bounds, layout: &Layout) -> Self {
        let variable = &layout.variables()[bounds.variable];
        let (word, shift, mask) = variable.field();
        let low = (bounds.low - i64::from(*variable.range().start())) as u64;
        Self {
            word,
            mask: mask << shift,
            low: low << shift,
            extent: ((bounds.high - bounds.low) as u64) << shift,
        }
    }

    #[inline]
    pub(super) fn passes(self, state: &[u64]) -> bool {
        self.passes_word(state[self.word])
    }

    #[inline]
    fn passes_word(self, word: u64) -> bool {
        (word & self.mask).wrapping_sub(self.low) <= self.extent
    }
}

type Entry<'a> = (u32, &'a Guard);

impl GuardIndex {
    /// An index of `guards`, of which `None` never holds.
    pub(super) fn new(guards: &[Option<Guard>], layout: &Layout) -> Self {
        let entries: Vec<Entry<'_>> =
            (0..).zip(guards).filter_map(|(id, guard)| Some((id, guard.as_ref()?))).collect();
        Self(if entries.len() <= FEW_GUARDS {
            leaf(&entries, true, layout)
        } else {
            tree(entries, layout)
        })
    }

    pub(super) fn of_terms<'a>(terms: impl IntoIterator<Item = &'a Term>, layout: &Layout) -> Self {
        Self::new(
            &terms.into_iter().map(|term| Guard::new([term], layout)).collect::<Vec<_>>(),
            layout,
        )
    }

    /// Calls `visit` with the position of each guard that holds.
    #[inline(always)]
    pub(super) fn for_each(
        &self,
        state: State<'_>,
        mut visit: impl FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        // The nodes still to visit. Few trees have guards on neither side of a split, so it seldom allocates.
        let (mut next, mut pending) = (Some(&self.0), Vec::new());
        while let Some(node) = next {
            match node {
                Node::Split(split) => {
                    pending.extend(&split.either);
                    next = Some(if split.test.passes(state.words) {
                        &split.passed
                    } else {
                        &split.failed
                    });
                }
                Node::Leaf(blocks) => {
                    for block in blocks {
                        for position in bits(block.holding(state)?) {
                            visit(block.ids[position] as usize)?;
                        }
                    }
                    next = pending.pop();
                }
            }
        }
        Ok(())
    }

    /// Sets `holding` to the positions of the guards that hold, ascending.
    #[inline]
    pub(super) fn find(&self, state: State<'_>, holding: &mut Vec<u32>) -> Result<()> {
        holding.clear();
        self.for_each(state, |position| {
            holding.push(position as u32);
            Ok(())
        })?;
        if matches!(self.0, Node::Split(_)) {
            holding.sort_unstable();
        }
        Ok(())
    }
}

impl Block {
    /// The set of the members that hold.
    #[inline(always)]
    fn holding(&self, state: State<'_>) -> Result<u64> {
        let mut allowed = u64::MAX >> (64 - self.members.len());
        for table in &self.tables {
            allowed &= table.allowed
                [(state.words[table.word] >> table.shift) as usize & (table.allowed.len() - 1)];
        }
        for position in bits(allowed & self.undecided) {
            allowed ^= u64::from(!self.members[position].holds(state)?) << position;
        }
        Ok(allowed)
    }

    fn new(entries: &[Entry<'_>], with_tables: bool, layout: &Layout) -> Self {
        let (mut members, mut undecided) = (Vec::new(), 0);
        let mut tabled = Vec::new();
        for (position, &(_, guard)) in entries.iter().enumerate() {
            let tests = guard.bounds.iter().map(|&bounds| Test::new(bounds, layout));
            let (narrow, wide): (Vec<_>, Vec<_>) =
                tests.partition(|test| with_tables && test.mask.count_ones() <= TABLE_BITS);
            tabled.extend(narrow.into_iter().map(|test| (position, test)));
            undecided |= u64::from(!wide.is_empty() || !guard.rest.is_empty()) << position;
            let rest = guard.rest.iter().map(|term| Tabled::new(term, layout)).collect();
            members.push(Member { tests: wide.into(), rest });
        }
        tabled.sort_by_key(|(_, test)| (test.word, test.mask));
        let mut tables = Vec::new();
        let mut remaining = &tabled[..];
        while let Some((_, lowest)) = remaining.first() {
            let (word, shift) = (lowest.word, lowest.mask.trailing_zeros());
            let fits = |(_, test): &(usize, Test)| {
                test.word == word && test.mask >> shift < 1 << TABLE_BITS
            };
            let (covered, beyond) = remaining.split_at(remaining.partition_point(fits));
            let size = (covered[covered.len() - 1].1.mask >> shift) + 1;
            let allowed = (0..size.next_power_of_two()).map(|value| {
                let refused = covered.iter().map(|(position, test)| {
                    u64::from(!test.passes_word(value << shift)) << position
                });
                !refused.fold(0, |all, one| all | one)
            });
            tables.push(Table { word, shift, allowed: allowed.collect() });
            remaining = beyond;
        }
        Self { tables, members, ids: entries.iter().map(|entry| entry.0).collect(), undecided }
    }
}

impl Member {
    #[inline]
    fn holds(&self, state: State<'_>) -> Result<bool> {
        if !self.tests.iter().all(|test| test.passes(state.words)) {
            return Ok(false);
        }
        for term in &self.rest {
            if term.value(state)? == 0 {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The positions of the set bits, ascending.
#[inline]
fn bits(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}

fn leaf(entries: &[Entry<'_>], with_tables: bool, layout: &Layout) -> Node {
    Node::Leaf(entries.chunks(64).map(|block| Block::new(block, with_tables, layout)).collect())
}

fn tree(entries: Vec<Entry<'_>>, layout: &Layout) -> Node {
    let count = entries.len();
    let Some((variable, threshold)) = (count > LEAF_GUARDS).then(|| best_split(&entries)).flatten()
    else {
        return leaf(&entries, count > 8 * LEAF_GUARDS, layout);
    };
    let [mut passed, mut failed, mut either] = [const { Vec::new() }; 3];
    for &entry in &entries {
        match entry.1.bounds_of(variable) {
            Some(bounds) if bounds.low >= threshold => passed.push(entry),
            Some(bounds) if bounds.high < threshold => failed.push(entry),
            _ => either.push(entry),
        }
    }
    // Each split must set a share aside, which keeps the depth logarithmic.
    if 32 * passed.len().min(failed.len()) < count {
        return leaf(&entries, count > 8 * LEAF_GUARDS, layout);
    }
    drop(entries);
    let high = i64::from(*layout.variables()[variable].range().end());
    let test = Test::new(Bounds { variable, low: threshold, high }, layout);
    let [passed, failed] = [passed, failed].map(|part| tree(part, layout));
    let either = (!either.is_empty()).then(|| tree(either, layout));
    Node::Split(Box::new(Split { test, passed, failed, either }))
}

/// The variable and threshold that rule out the most guards on whichever side a state lies.
fn best_split(entries: &[Entry<'_>]) -> Option<(usize, i64)> {
    let mut ends: BTreeMap<usize, (Vec<i64>, Vec<i64>)> = BTreeMap::new();
    for (_, guard) in entries.iter().step_by(entries.len().div_ceil(SAMPLE)) {
        for bounds in &guard.bounds {
            let (lows, highs) = ends.entry(bounds.variable).or_default();
            lows.push(bounds.low);
            highs.push(bounds.high);
        }
    }
    let mut best = (0, None);
    for (variable, (mut lows, mut highs)) in ends {
        lows.sort_unstable();
        highs.sort_unstable();
        for (position, &threshold) in lows.iter().enumerate() {
            let ruled_out =
                highs.partition_point(|&high| high < threshold).min(lows.len() - position);
            if ruled_out > best.0 {
                best = (ruled_out, Some((variable, threshold)));
            }
        }
    }
    best.1
}
