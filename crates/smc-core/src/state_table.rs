//! Numbers for packed states.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// A set of packed states, numbered in the order that they were added.
#[derive(Debug, Clone)]
pub struct StateTable {
    words: usize,
    packed: Vec<u64>,
    numbers: HashTable<u32>,
}

impl StateTable {
    /// An empty table for states of so many words, with room for `capacity` of them.
    pub fn new(words: usize, capacity: usize) -> Self {
        let packed = Vec::with_capacity(words * capacity);
        Self { words, packed, numbers: HashTable::with_capacity(capacity) }
    }

    /// The table of `packed` states, of which no two are equal.
    pub fn of(words: usize, packed: Vec<u64>) -> Self {
        let mut numbers = HashTable::with_capacity(packed.len() / words * 5 / 4);
        let hash =
            |&number: &u32| FxBuildHasher.hash_one(&packed[number as usize * words..][..words]);
        for number in 0..(packed.len() / words) as u32 {
            numbers.insert_unique(hash(&number), number, hash);
        }
        Self { words, packed, numbers }
    }

    /// How many states there are.
    #[inline]
    pub fn count(&self) -> usize {
        self.numbers.len()
    }

    /// The state of this number.
    #[inline]
    pub fn state(&self, number: usize) -> &[u64] {
        &self.packed[number * self.words..][..self.words]
    }

    /// The number of `state`, if it is there.
    #[inline]
    pub fn find(&self, state: &[u64]) -> Option<usize> {
        let is_it = |&number: &u32| self.state(number as usize).iter().eq(state);
        self.numbers.find(FxBuildHasher.hash_one(state), is_it).map(|&number| number as usize)
    }

    /// Adds a state that is not there, and gives its number.
    #[inline]
    pub fn push(&mut self, state: &[u64]) -> usize {
        let (number, Self { words, packed, numbers }) = (self.count(), self);
        packed.extend_from_slice(state);
        let hash =
            |&number: &u32| FxBuildHasher.hash_one(&packed[number as usize * *words..][..*words]);
        numbers.insert_unique(FxBuildHasher.hash_one(state), number as u32, hash);
        number
    }

    /// The number of `state`, which is added if it is new.
    pub fn number(&mut self, state: &[u64]) -> usize {
        self.find(state).unwrap_or_else(|| self.push(state))
    }
}
