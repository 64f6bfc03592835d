//! The distinct kinds of transition that a build meets.

use hashbrown::HashTable;

/// In place of a synchronisation: the self-loop of a state that has no transition.
pub(super) const DEADLOCK: u64 = u64::MAX;
/// In place of a synchronisation: an update whose rate is 0, but depends on a control.
pub(super) const VANISHED: u64 = u64::MAX - 1;

/// 2⁶⁴ divided by the golden ratio: multiplying by it spreads numbers evenly.
pub(super) const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;

/// Numbers keys in the order that they first come.
///
/// A key is the bits of the rate, the synchronisation, the update that each of its groups takes,
/// and, where the rate depends on a control, the part of the source state that it reads.
#[derive(Default)]
pub(crate) struct Kinds {
    words: Vec<u64>,
    /// The end of each key in `words`.
    ends: Vec<usize>,
    numbers: HashTable<u32>,
}

/// How many keys there are, and how many words in all.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub(super) count: usize,
    pub(super) words: usize,
}

impl Kinds {
    pub(super) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The size of the keys from number `first` on.
    #[inline]
    pub(super) fn size(&self, first: usize) -> Size {
        let before = first.checked_sub(1).map_or(0, |last| self.ends[last]);
        Size { count: self.len() - first, words: self.words.len() - before }
    }

    /// Frees all but the keys. No more may be numbered.
    pub(super) fn shrunk(mut self) -> Self {
        self.words.shrink_to_fit();
        self.ends.shrink_to_fit();
        Self { numbers: HashTable::new(), ..self }
    }

    /// The keys from number `first` on.
    pub(super) fn keys(&self, first: usize) -> impl Iterator<Item = &[u64]> {
        (first..self.len()).map(|number| self.key(number as u32))
    }

    /// The number of a deadlock's loop.
    pub(super) fn deadlock(&mut self) -> u32 {
        self.number(|key| key.extend([1.0_f64.to_bits(), DEADLOCK]))
    }

    /// The key of this number.
    #[inline]
    pub(super) fn key(&self, number: u32) -> &[u64] {
        key(&self.words, &self.ends, number)
    }

    /// The number of the key that `write` appends to a vector.
    pub(super) fn number(&mut self, write: impl FnOnce(&mut Vec<u64>)) -> u32 {
        let Self { words, ends, numbers } = self;
        let start = words.len();
        write(words);
        let hashed = hash(&words[start..]);
        if let Some(&known) =
            numbers.find(hashed, |&number| *key(words, ends, number) == words[start..])
        {
            words.truncate(start);
            return known;
        }
        ends.push(words.len());
        *numbers
            .insert_unique(hashed, ends.len() as u32 - 1, |&number| hash(key(words, ends, number)))
            .get()
    }
}

fn key<'a>(words: &'a [u64], ends: &[usize], number: u32) -> &'a [u64] {
    let start = number.checked_sub(1).map_or(0, |before| ends[before as usize]);
    &words[start..ends[number as usize]]
}

/// Mixes words so that every bit of them bears on both ends of the result.
#[inline(always)]
pub(super) fn hash(words: &[u64]) -> u64 {
    let fold = |state: u64, &word| {
        let product = u128::from(state ^ word) * u128::from(SPREAD);
        (product >> 64) as u64 ^ product as u64
    };
    let mixed = words.iter().fold(SPREAD, fold).wrapping_mul(SPREAD);
    mixed ^ mixed >> 32
}
