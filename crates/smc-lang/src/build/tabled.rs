//! Whole-number terms that read few bits of a state, and remember their value for each setting of those.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use smc_core::Layout;
use smc_expr::{Result, Term};

use super::rates::variables_of;
use super::state::State;

/// The most bits that index a table, which then fills 4 KB.
const MOST_BITS: u32 = 10;

/// An entry is 0 until it is known, and then its value plus this.
const BIAS: i64 = 1 << 31;

/// A term of type int or bool.
pub(super) struct Tabled {
    term: Term,
    /// The stretches of the packed state that it reads.
    stretches: Box<[Stretch]>,
    /// Empty if those are too many bits. Threads that race to fill an entry write the same number.
    known: OnceLock<Box<[AtomicU32]>>,
}

/// `word.rotate_right(turn) & mask` is its part of a place in the table.
#[derive(Clone, Copy)]
struct Stretch {
    word: usize,
    turn: u32,
    mask: u64,
}

impl Tabled {
    pub(super) fn new(term: &Term, layout: &Layout) -> Self {
        let (mut stretches, mut bits) = (Vec::<Stretch>::new(), 0);
        // The last variable lies lowest, so neighbours are turned alike.
        for index in variables_of([term]).into_iter().rev() {
            let (word, shift, mask) = layout.variables()[index].field();
            let own =
                Stretch { word, turn: shift.wrapping_sub(bits), mask: mask.unbounded_shl(bits) };
            match stretches.last_mut() {
                Some(last) if (last.word, last.turn) == (word, own.turn) => last.mask |= own.mask,
                _ => stretches.push(own),
            }
            bits += mask.count_ones();
        }
        let known =
            if bits <= MOST_BITS { OnceLock::new() } else { OnceLock::from(Box::default()) };
        stretches.retain(|_| bits <= MOST_BITS);
        Self { term: term.clone(), stretches: stretches.into(), known }
    }

    /// As [`Term::number`].
    #[inline]
    pub(super) fn value(&self, state: State<'_>) -> Result<i64> {
        let part =
            |stretch: &Stretch| state.words[stretch.word].rotate_right(stretch.turn) & stretch.mask;
        let place = self.stretches.iter().fold(0, |place, stretch| place | part(stretch)) as usize;
        match self.known.get().and_then(|known| known.get(place)).map(|entry| entry.load(Relaxed)) {
            Some(biased @ 1..) => Ok(i64::from(biased) - BIAS),
            _ => self.work_out(state, place),
        }
    }

    fn work_out(&self, state: State<'_>, place: usize) -> Result<i64> {
        let last = self.stretches.iter().fold(0, |all, stretch| all | stretch.mask);
        let known = self.known.get_or_init(|| (0..=last).map(|_| 0.into()).collect());
        let value = self.term.number(&state)? as i64;
        if let (Some(entry), Ok(biased)) =
            (known.get(place), u32::try_from(value.saturating_add(BIAS)))
        {
            entry.store(biased, Relaxed);
        }
        Ok(value)
    }
}
