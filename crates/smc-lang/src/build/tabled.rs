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
const BIAS: f64 = 2e9;

/// A term of type int or bool.
pub(super) struct Tabled {
    term: Term,
    /// The `(word, shift, mask)` of each variable that it reads, unless those are too many bits.
    fields: Option<Box<[(usize, u32, u64)]>>,
    /// Threads that race to fill an entry write the same number.
    known: OnceLock<Box<[AtomicU32]>>,
}

impl Tabled {
    pub(super) fn new(term: &Term, layout: &Layout) -> Self {
        let fields =
            variables_of([term]).into_iter().map(|index| layout.variables()[index].field());
        let fields = Some(fields.collect::<Box<[_]>>()).filter(|fields| bits(fields) <= MOST_BITS);
        Self { term: term.clone(), fields, known: OnceLock::new() }
    }

    /// As [`Term::number`].
    #[inline]
    pub(super) fn number(&self, state: State<'_>) -> Result<f64> {
        let Some(fields) = &self.fields else { return self.term.number(&state) };
        let known = self.known.get_or_init(|| (0..1 << bits(fields)).map(|_| 0.into()).collect());
        let place = fields.iter().fold(0, |place, &(word, shift, mask)| {
            place * (mask + 1) + (state.words[word] >> shift & mask)
        });
        let entry = &known[place as usize];
        if let biased @ 1.. = entry.load(Relaxed) {
            return Ok(f64::from(biased) - BIAS);
        }
        let value = self.term.number(&state)?;
        if value.abs() < BIAS {
            entry.store((value + BIAS) as u32, Relaxed);
        }
        Ok(value)
    }
}

fn bits(fields: &[(usize, u32, u64)]) -> u32 {
    fields.iter().map(|(.., mask)| mask.count_ones()).sum()
}
