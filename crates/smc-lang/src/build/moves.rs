//! The fast way to a state's transitions: every way that commands can fire together, compiled ahead.
//!
//! A *rule* joins one command from each group of a synchronisation, and has a *move* for each choice
//! of their updates. A move's kind depends on few bits of the state, and is remembered by them.

use std::ops::Range;

use smc_expr::Result;

use super::effect::{self, Effect};
use super::guard::Guard;
use super::index::{FEW_GUARDS, GuardIndex};
use super::kinds::{Kinds, SPREAD};
use super::rates::Rates;
use super::state::{State, width};
use super::successors::{Rows, Scratch};
use crate::Instance;

/// The most remembered kinds: 2¹³ of them fit the second-level cache with room to spare.
const MEMO_BITS: u32 = 13;
/// In a memo, the kind of a move whose rate is 0.
const NO_KIND: u32 = u32::MAX;

pub(super) struct Moves<'a> {
    instance: &'a Instance,
    guards: GuardIndex,
    /// The moves of each rule.
    rules: Vec<Box<[Move]>>,
    /// A power of two.
    memo_size: usize,
}

struct Move {
    effect: Effect,
    /// The words that the rates read, with the bits in them.
    reads: [(usize, u64); 2],
    /// Its number, from 1. If the rates read more than two words, 0: it is not remembered.
    tag: u32,
    sync: usize,
    updates: Box<[usize]>,
}

/// The last kinds that were worked out.
#[derive(Default)]
pub(super) struct Memo(Vec<Known>);

#[derive(Clone, Copy)]
struct Known {
    /// The bits that were read.
    key: [u64; 2],
    tag: u32,
    kind: u32,
}

impl Known {
    const NOTHING: Self = Self { key: [0; 2], tag: u32::MAX, kind: NO_KIND };
}

impl<'a> Moves<'a> {
    /// Compiles the synchronisations `syncs`, in which no two groups set the same variable.
    pub(super) fn new(instance: &'a Instance, syncs: &[usize], rates: &Rates<'_>) -> Self {
        let (program, layout) = (&*instance.program, &instance.layout);
        let (mut rules, mut count) = (Vec::new(), 0);
        let mut bits = vec![0; layout.words()];
        for &sync in syncs {
            let groups =
                program.syncs[sync].groups.iter().map(|&group| program.groups[group].clone());
            for_each_choice(&groups.collect::<Vec<_>>(), |commands| {
                let Some(guard) =
                    Guard::new(commands.iter().map(|&command| &instance.guards[command]), layout)
                else {
                    return;
                };
                let mut moves = Vec::new();
                let offers =
                    commands.iter().map(|&command| program.commands[command].updates.clone());
                for_each_choice(&offers.collect::<Vec<_>>(), |updates| {
                    bits.fill(0);
                    rates.mark_reads(updates, &mut bits);
                    let mut read = bits.iter().copied().enumerate().filter(|&(_, bits)| bits != 0);
                    let reads = [(); 2].map(|()| read.next().unwrap_or_default());
                    count += 1;
                    let assignments =
                        updates.iter().flat_map(|&update| &instance.updates[update].assignments);
                    moves.push(Move {
                        effect: Effect::new(assignments, &guard, layout),
                        reads,
                        tag: if read.next().is_none() { count } else { 0 },
                        sync,
                        updates: updates.into(),
                    });
                });
                rules.push((Some(guard), moves.into_boxed_slice()));
            });
        }
        // In this order most rows come out sorted by target already.
        if rules.len() <= FEW_GUARDS {
            rules.sort_by_key(|(_, own)| own.first().map(|first| first.effect.drift()));
        }
        let (guards, rules): (Vec<_>, Vec<_>) = rules.into_iter().unzip();
        let keys = |step: &Move| {
            1 << step.reads.iter().map(|read| read.1.count_ones()).sum::<u32>().min(MEMO_BITS)
        };
        let keys: usize = rules.iter().flatten().map(keys).sum();
        let memo_size = (8 * keys).next_power_of_two().min(1 << MEMO_BITS);
        Self { instance, guards: GuardIndex::new(&guards, layout), rules, memo_size }
    }

    /// Appends the transitions out of `state`.
    #[inline(always)]
    pub(super) fn fire<const W: usize>(
        &self,
        state: State<'_>,
        rates: &Rates<'_>,
        scratch: &mut Scratch,
        rows: &mut Rows,
    ) -> Result<()> {
        let Scratch { memo: Memo(memo), kinds, .. } = scratch;
        if memo.is_empty() {
            *memo = vec![Known::NOTHING; self.memo_size];
        }
        let (memo, words) = (&mut memo[..], &state.words[..width::<W>(state.words.len())]);
        let last = memo.len() - 1;
        self.guards.for_each(
            state,
            #[inline(always)]
            |rule| {
                for step in &self.rules[rule] {
                    let read =
                        |(word, bits): (usize, u64)| words[if W == 1 { 0 } else { word }] & bits;
                    let key = [read(step.reads[0]), if W == 1 { 0 } else { read(step.reads[1]) }];
                    let mixed = (key[0] ^ key[1].rotate_left(29)).swap_bytes().wrapping_mul(SPREAD);
                    let known = &mut memo
                        [((mixed >> (64 - MEMO_BITS)) as usize + step.tag as usize) & last];
                    if known.key[0] != key[0]
                        || W != 1 && known.key[1] != key[1]
                        || known.tag != step.tag
                    {
                        *known = step.work_out(key, state, rates, kinds)?;
                    }
                    if known.kind != NO_KIND {
                        rows.kinds.push(known.kind);
                        if !step.effect.push::<W>(state, &mut rows.targets) {
                            effect::explain(self.instance, &step.updates, state)?;
                        }
                    }
                }
                Ok(())
            },
        )
    }
}

impl Move {
    #[cold]
    #[inline(never)]
    fn work_out(
        &self,
        key: [u64; 2],
        state: State<'_>,
        rates: &Rates<'_>,
        kinds: &mut Kinds,
    ) -> Result<Known> {
        let kind = rates.kind(self.sync, &self.updates, state, kinds)?.unwrap_or(NO_KIND);
        Ok(Known { key, tag: if self.tag == 0 { Known::NOTHING.tag } else { self.tag }, kind })
    }
}

/// Calls `visit` with each way to pick one number from every range.
pub(super) fn for_each_choice(ranges: &[Range<usize>], mut visit: impl FnMut(&[usize])) {
    let mut picks: Vec<usize> = ranges.iter().map(|range| range.start).collect();
    let mut has_more = !ranges.iter().any(Range::is_empty);
    while has_more {
        visit(&picks);
        has_more = next_choice(ranges, &mut picks);
    }
}

/// Turns `picks` on like an odometer. Returns `false` once they are back at the start.
pub(super) fn next_choice(ranges: &[Range<usize>], picks: &mut [usize]) -> bool {
    picks.iter_mut().zip(ranges).rev().any(|(pick, range)| {
        *pick = if *pick + 1 < range.end { *pick + 1 } else { range.start };
        *pick != range.start
    })
}
