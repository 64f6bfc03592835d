//! Sets of states.

use std::fmt;
use std::ops::{BitAnd, BitOr, Not, Sub};

use fixedbitset::FixedBitSet;

/// A subset of a chain's states. `&a & &b`, `&a | &b`, `&a - &b` and `!&a` make new sets.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct StateSet(pub(crate) FixedBitSet);

impl StateSet {
    /// None of `states` states.
    pub fn empty(states: usize) -> Self {
        Self(FixedBitSet::with_capacity(states))
    }

    /// All of `states` states.
    pub fn full(states: usize) -> Self {
        !&Self::empty(states)
    }

    /// The given members. Panics if one is not below `states`.
    pub fn from_states(states: usize, members: impl IntoIterator<Item = usize>) -> Self {
        let mut set = Self::empty(states);
        members.into_iter().for_each(|state| set.insert(state));
        set
    }

    /// The states for which `holds` is true.
    pub fn from_fn(states: usize, mut holds: impl FnMut(usize) -> bool) -> Self {
        const BITS: usize = usize::BITS as usize;
        let block = |first: usize| {
            let bits = (first..states.min(first + BITS))
                .map(|state| usize::from(holds(state)) << (state % BITS));
            bits.fold(0, |block, bit| block | bit)
        };
        Self(FixedBitSet::with_capacity_and_blocks(states, (0..states).step_by(BITS).map(block)))
    }

    /// State `s` is a member if its word `s / 64` has bit `s % 64` set. Bits past `states` are ignored.
    pub fn from_words(states: usize, words: impl IntoIterator<Item = u64>) -> Self {
        let blocks = |word: u64| {
            (0..64).step_by(usize::BITS as usize).map(move |shift| (word >> shift) as usize)
        };
        let blocks = words.into_iter().flat_map(blocks);
        &Self(FixedBitSet::with_capacity_and_blocks(states, blocks)) & &Self::full(states)
    }

    /// How many states the chain has.
    pub fn universe(&self) -> usize {
        self.0.len()
    }

    /// How many states are in the set.
    pub fn count(&self) -> usize {
        self.0.count_ones(..)
    }

    /// Whether no state is in the set.
    pub fn is_empty(&self) -> bool {
        self.0.is_clear()
    }

    /// Whether `state` is in the set.
    #[inline]
    pub fn contains(&self, state: usize) -> bool {
        self.0.contains(state)
    }

    /// Whether every member is in `other` too.
    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }

    /// Adds `state`. Panics if the chain has no such state.
    #[inline]
    pub fn insert(&mut self, state: usize) {
        self.0.insert(state);
    }

    /// Takes `state` out. Panics if the chain has no such state.
    pub fn remove(&mut self, state: usize) {
        self.0.remove(state);
    }

    /// The members, ascending.
    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.0.ones()
    }

    /// 1 for each member and 0 for each other state.
    pub fn indicator(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.universe()];
        self.iter().for_each(|state| values[state] = 1.0);
        values
    }
}

impl fmt::Debug for StateSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

impl BitAnd for &StateSet {
    type Output = StateSet;
    fn bitand(self, other: Self) -> StateSet {
        let mut set = self.clone();
        set.0.intersect_with(&other.0);
        set
    }
}

impl BitOr for &StateSet {
    type Output = StateSet;
    fn bitor(self, other: Self) -> StateSet {
        StateSet(&self.0 | &other.0)
    }
}

impl Sub for &StateSet {
    type Output = StateSet;
    fn sub(self, other: Self) -> StateSet {
        let mut set = self.clone();
        set.0.difference_with(&other.0);
        set
    }
}

impl Not for &StateSet {
    type Output = StateSet;
    fn not(self) -> StateSet {
        let mut set = self.clone();
        set.0.toggle_range(..);
        set
    }
}
