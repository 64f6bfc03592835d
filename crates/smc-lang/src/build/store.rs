//! The states found so far, numbered in order of discovery.

use std::hint::black_box;

use smc_core::{Layout, written_zeros};

use super::kinds::hash;
use super::memory::reserve;
use super::state::width;

/// How many states have their slots fetched at once, so that the cache misses overlap.
const GROUP: usize = 32;

/// A set of packed states. It compares whole states, never just their hashes.
pub(super) struct Store {
    words: usize,
    /// How many bits of a one-word state are used.
    used_bits: u32,
    states: Vec<u64>,
    count: usize,
    /// Open addressing, with 2^`slot_bits` slots. A slot is 0, or a state's number plus one in its
    /// low `slot_bits` bits and a part of its hash above them.
    slots: Vec<u32>,
    slot_bits: u32,
    /// Whether every possible state has a slot of its own, which holds just the number plus one.
    is_direct: bool,
}

/// Whether a table needs to grow before it takes another group.
#[inline(always)]
fn is_crowded(states: usize, slot_bits: u32) -> bool {
    8 * (states + GROUP) > 5 << slot_bits
}

/// The first slot for a hash, and its tag there.
#[inline(always)]
fn place(hash: u64, slot_bits: u32) -> (usize, u32) {
    ((hash >> (64 - slot_bits)) as usize, (hash << slot_bits) as u32)
}

impl Store {
    pub(super) fn new(layout: &Layout) -> Self {
        let words = layout.words();
        let unused = layout.variables().last().map_or(63, |last| last.field().1);
        let used_bits = if words == 1 { 64 - unused } else { u32::MAX };
        Self {
            words,
            used_bits,
            states: Vec::new(),
            count: 0,
            slots: Vec::new(),
            slot_bits: 0,
            is_direct: false,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.count
    }

    /// All states, one after another.
    pub(super) fn states(&self) -> &[u64] {
        &self.states
    }

    pub(super) fn into_states(self) -> Vec<u64> {
        self.states
    }

    /// The size of the table once it has grown to hold `states` states.
    #[inline]
    pub(super) fn table_bytes(&self, states: usize) -> usize {
        let (mut bits, mut is_direct) = (self.slot_bits, self.is_direct);
        while !is_direct && is_crowded(states, bits) {
            (bits, is_direct) = self.grown(bits);
        }
        4 << if is_direct { self.used_bits } else { bits }
    }

    /// The next `slot_bits` after these, and `is_direct` then.
    fn grown(&self, bits: u32) -> (u32, bool) {
        // Small tables grow fourfold, which saves most of the rehashing and costs little memory.
        let bits = (bits + if bits < 20 { 2 } else { 1 }).max(8);
        // Once hashed slots outgrow the cache, even 64 MB that are mostly empty pay.
        let direct_bits = if bits >= 20 { (bits + 2).clamp(24, 31) } else { bits + 2 };
        (bits, self.used_bits <= direct_bits)
    }

    /// Adds those of `states` that are new, and appends the number of each to `numbers`.
    pub(super) fn insert<const W: usize>(&mut self, states: &[u64], numbers: &mut Vec<u32>) {
        let words = width::<W>(self.words);
        reserve(&mut self.states, states.len());
        for group in states.chunks(GROUP * words) {
            if !self.is_direct && is_crowded(self.count, self.slot_bits) {
                self.grow::<W>();
            }
            let start = numbers.len();
            numbers.resize(start + group.len() / words, 0);
            match self.is_direct {
                true => self.number_directly(group, &mut numbers[start..]),
                false => self.number::<W>(group, &mut numbers[start..]),
            }
        }
    }

    /// The hashes of a group, whose slots are then in the cache.
    #[inline(always)]
    fn fetch<const W: usize>(&self, group: &[u64]) -> [u64; GROUP] {
        let mut hashes = [0; GROUP];
        let mut fetched = 0;
        for (state, hashed) in group.chunks_exact(width::<W>(self.words)).zip(&mut hashes) {
            *hashed = hash(state);
            fetched |= self.slots[place(*hashed, self.slot_bits).0];
        }
        black_box(fetched);
        hashes
    }

    fn number_directly(&mut self, group: &[u64], numbers: &mut [u32]) {
        let (slots, unused) = (&mut self.slots[..], 64 - self.used_bits);
        for (&state, number) in group.iter().zip(numbers) {
            let slot = &mut slots[(state >> unused) as usize];
            if *slot == 0 {
                self.states.push(state);
                *slot = self.states.len() as u32;
            }
            *number = *slot - 1;
        }
        self.count = self.states.len();
    }

    #[inline(always)]
    fn number<const W: usize>(&mut self, group: &[u64], numbers: &mut [u32]) {
        let (words, hashes) = (width::<W>(self.words), self.fetch::<W>(group));
        let (slots, bits) = (&mut self.slots[..], self.slot_bits);
        let mask = slots.len() - 1;
        for ((state, hash), number) in group.chunks_exact(words).zip(hashes).zip(numbers) {
            let (mut position, tag) = place(hash, bits);
            *number = loop {
                let slot = &mut slots[position & mask];
                let known = ((*slot ^ tag) as usize).wrapping_sub(1);
                if *slot == 0 {
                    self.states.extend_from_slice(state);
                    self.count += 1;
                    *slot = tag | self.count as u32;
                    break self.count as u32 - 1;
                } else if known < mask && self.states[known * words..][..words] == *state {
                    break known as u32;
                }
                position += 1;
            };
        }
    }

    #[cold]
    fn grow<const W: usize>(&mut self) {
        (self.slot_bits, self.is_direct) = self.grown(self.slot_bits);
        self.slots = Vec::new();
        if self.is_direct {
            self.slots = written_zeros(1 << self.used_bits);
            for (number, state) in (1..).zip(&self.states) {
                self.slots[(state >> (64 - self.used_bits)) as usize] = number;
            }
            return;
        }
        self.slots = written_zeros(1 << self.slot_bits);
        let (words, mask) = (width::<W>(self.words), self.slots.len() - 1);
        let mut number = 0;
        for group in self.states.chunks(GROUP * words) {
            super::report_now_and_then(number as usize, self.count);
            for &hash in &self.fetch::<W>(group)[..group.len() / words] {
                let (mut position, tag) = place(hash, self.slot_bits);
                while self.slots[position] != 0 {
                    position = (position + 1) & mask;
                }
                number += 1;
                self.slots[position] = tag | number;
            }
        }
    }
}
