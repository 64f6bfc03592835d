//! The states found so far, numbered in order of discovery.

use std::hint::black_box;

use smc_core::Layout;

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
        // A table that is mostly empty pays while it is small.
        (bits, self.used_bits <= (bits + 2).min(31).max((bits + 4).min(24)))
    }

    /// Adds those of `states` that are new, and appends the number of each to `numbers`.
    pub(super) fn insert<const W: usize>(&mut self, states: &[u64], numbers: &mut Vec<u32>) {
        let words = width::<W>(self.words);
        reserve(&mut self.states, states.len());
        for group in states.chunks(GROUP * words) {
            if !self.is_direct && is_crowded(self.count, self.slot_bits) {
                self.grow::<W>();
            }
            if self.is_direct {
                numbers.extend(group.iter().map(|&state| self.number_directly(state)));
                continue;
            }
            let hashes = self.fetch::<W>(group);
            numbers.extend(
                group
                    .chunks_exact(words)
                    .zip(hashes)
                    .map(|(state, hash)| self.number::<W>(state, hash)),
            );
        }
    }

    /// The hashes of a group, whose slots are then in the cache.
    #[inline(always)]
    fn fetch<const W: usize>(&self, group: &[u64]) -> [u64; GROUP] {
        let mut hashes = [0; GROUP];
        let mut fetched = 0;
        for (state, hashed) in group.chunks_exact(width::<W>(self.words)).zip(&mut hashes) {
            *hashed = hash(state);
            fetched |= self.slots[self.home(*hashed)];
        }
        black_box(fetched);
        hashes
    }

    #[inline(always)]
    fn home(&self, hash: u64) -> usize {
        (hash >> (64 - self.slot_bits)) as usize
    }

    #[inline(always)]
    fn tag(&self, hash: u64) -> u32 {
        (hash << self.slot_bits) as u32
    }

    #[inline(always)]
    fn number_directly(&mut self, state: u64) -> u32 {
        let slot = &mut self.slots[(state >> (64 - self.used_bits)) as usize];
        if *slot == 0 {
            self.states.push(state);
            self.count += 1;
            *slot = self.count as u32;
        }
        *slot - 1
    }

    #[inline(always)]
    fn number<const W: usize>(&mut self, state: &[u64], hash: u64) -> u32 {
        let (words, mask, tag) = (width::<W>(self.words), self.slots.len() - 1, self.tag(hash));
        let mut position = self.home(hash);
        loop {
            let slot = self.slots[position];
            if slot == 0 {
                self.states.extend_from_slice(&state[..words]);
                self.count += 1;
                self.slots[position] = tag | self.count as u32;
                return self.count as u32 - 1;
            }
            let number = ((slot ^ tag) as usize).wrapping_sub(1);
            if number < mask && self.states[number * words..][..words] == state[..words] {
                return number as u32;
            }
            position = (position + 1) & mask;
        }
    }

    #[cold]
    fn grow<const W: usize>(&mut self) {
        (self.slot_bits, self.is_direct) = self.grown(self.slot_bits);
        self.slots = Vec::new();
        if self.is_direct {
            self.slots = vec![0; 1 << self.used_bits];
            for (number, state) in (1..).zip(&self.states) {
                self.slots[(state >> (64 - self.used_bits)) as usize] = number;
            }
            return;
        }
        self.slots = vec![0; 1 << self.slot_bits];
        let (words, mask) = (width::<W>(self.words), self.slots.len() - 1);
        let mut number = 0;
        for group in self.states.chunks(GROUP * words) {
            super::report_now_and_then(number as usize, self.count);
            for &hash in &self.fetch::<W>(group)[..group.len() / words] {
                let mut position = self.home(hash);
                while self.slots[position] != 0 {
                    position = (position + 1) & mask;
                }
                number += 1;
                self.slots[position] = self.tag(hash) | number;
            }
        }
    }
}
