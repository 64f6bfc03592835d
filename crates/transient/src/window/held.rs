//! The states that a window holds, and the transitions out of those that it has expanded.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smc_core::{Expander, Outgoing, StateTable};

use super::task::{Ending, Task};
use crate::kernel::PARALLEL_ENTRIES;
use crate::rows::{Entry, Rows};

/// A transition leads to a *slot*: one of these two endings, or beyond them a state by its number.
pub(super) const ENDINGS: usize = 2;

const NONE: u32 = u32::MAX;

/// With fewer states to expand, a second thread costs more than it saves.
const PARALLEL_STATES: usize = 512;

/// Why a state gets no row.
pub(super) enum Refusal<E> {
    Fault(E),
    /// Its exit rate is this, and above the uniformisation rate.
    TooFast(f64),
    NoRoom,
}

/// A state has a *row* once it is expanded. Rows are numbered in that order.
pub(super) struct Held {
    pub(super) table: StateTable,
    row_of: Vec<u32>,
    /// By row: its state, its transitions to slots, their total rate, and what it earns.
    pub(super) owners: Vec<u32>,
    pub(super) rows: Rows,
    pub(super) exit_rates: Vec<f64>,
    pub(super) earned: Vec<f64>,
    /// The rate of each term.
    pub(super) rates: Vec<f64>,
    terms: FxHashMap<u64, u32>,
    /// By slot: how many transitions lead there.
    pub(super) entering: Vec<u32>,
    /// The most transitions into one state, and out of one.
    pub(super) widths: (u32, u32),
    pub(super) words: usize,
}

/// One thread's share of the states to expand.
pub(super) struct Worker<'a, E> {
    expander: Expander<'a, E>,
    outgoing: Outgoing,
    /// For each state: where its transitions end, and what it earns.
    outcomes: Vec<Result<(usize, f64), E>>,
}

impl<'a, E> Worker<'a, E> {
    pub(super) fn new(task: &Task<'a, E>) -> Result<Self, E> {
        let expander = task.model.expander(task.earning)?;
        Ok(Self { expander, outgoing: Outgoing::default(), outcomes: Vec::new() })
    }

    fn expand(&mut self, table: &StateTable, states: &[(u32, f64)]) {
        self.outgoing.targets.clear();
        self.outgoing.rates.clear();
        for &(state, _) in states {
            let earned = (self.expander)(table.state(state as usize), &mut self.outgoing);
            self.outcomes.push(earned.map(|earned| (self.outgoing.rates.len(), earned)));
        }
    }
}

impl Held {
    pub(super) fn new(words: usize, states: usize, entries: usize) -> Self {
        Self {
            table: StateTable::new(words, 0),
            row_of: Vec::new(),
            owners: Vec::new(),
            rows: Rows::with_capacity(states, entries),
            exit_rates: Vec::new(),
            earned: Vec::new(),
            rates: Vec::new(),
            terms: FxHashMap::default(),
            entering: vec![0; ENDINGS],
            widths: (0, 0),
            words,
        }
    }

    pub(super) fn row_of(&self, state: usize) -> Option<usize> {
        Some(self.row_of[state]).filter(|&row| row != NONE).map(|row| row as usize)
    }

    pub(super) fn state_of(&self, row: usize) -> &[u64] {
        self.table.state(self.owners[row] as usize)
    }

    /// The slot of `state`, which is added if it is new and no path ends there.
    #[inline]
    pub(super) fn slot<E>(&mut self, state: &[u64], ending: Ending<'_, E>) -> Result<usize, E> {
        Ok(match self.table.find(state) {
            Some(known) => ENDINGS + known,
            None => ending(state)?.map_or_else(|| self.push_state(state), usize::from),
        })
    }

    fn push_state(&mut self, state: &[u64]) -> usize {
        self.row_of.push(NONE);
        self.entering.push(0);
        ENDINGS + self.table.push(state)
    }

    /// Gives rows to the `wanted` states in turn, and tells `visit` how each fared.
    pub(super) fn expand<E: Send>(
        &mut self,
        wanted: &[(u32, f64)],
        workers: &mut [Worker<'_, E>],
        (ending, fastest, room): (Ending<'_, E>, f64, usize),
        mut visit: impl FnMut((u32, f64), Result<(), Refusal<E>>),
    ) {
        if wanted.len() < PARALLEL_STATES {
            workers[0].expand(&self.table, wanted);
        } else {
            let shares = wanted.par_chunks(wanted.len().div_ceil(workers.len()));
            shares.zip(&mut *workers).for_each(|(share, worker)| worker.expand(&self.table, share));
        }
        let (mut wanted, mut slots) = (wanted.iter(), Vec::new());
        for Worker { outgoing, outcomes, .. } in workers {
            let mut next = 0;
            for (outcome, &wanted) in outcomes.drain(..).zip(&mut wanted) {
                let add = |(end, earned)| {
                    let start = std::mem::replace(&mut next, end);
                    let rates = &outgoing.rates[start..end];
                    let exit_rate: f64 = rates.iter().sum();
                    if exit_rate > fastest {
                        return Err(Refusal::TooFast(exit_rate));
                    } else if self.table.count() + rates.len() > room {
                        return Err(Refusal::NoRoom);
                    }
                    slots.clear();
                    for target in outgoing.targets[start * self.words..end * self.words]
                        .chunks_exact(self.words)
                    {
                        slots.push(self.slot(target, ending).map_err(Refusal::Fault)?);
                    }
                    for (&slot, &rate) in slots.iter().zip(rates) {
                        let term = self.term(rate);
                        self.push_entry(slot, term);
                    }
                    self.finish_row(wanted.0, exit_rate, earned);
                    Ok(())
                };
                visit(wanted, outcome.map_err(Refusal::Fault).and_then(add));
            }
        }
    }

    fn term(&mut self, rate: f64) -> u32 {
        *self.terms.entry(rate.to_bits()).or_insert_with(|| {
            self.rates.push(rate);
            self.rates.len() as u32 - 1
        })
    }

    #[inline]
    fn push_entry(&mut self, slot: usize, term: u32) {
        self.rows.entries.push(Entry { column: slot as u32, term });
        self.entering[slot] += 1;
        if slot >= ENDINGS {
            self.widths.0 = self.widths.0.max(self.entering[slot]);
        }
    }

    fn finish_row(&mut self, state: u32, exit_rate: f64, earned: f64) {
        let (row, end) = (self.owners.len(), self.rows.entries.len() as u32);
        self.widths.1 = self.widths.1.max(end - self.rows.offsets[row]);
        self.rows.offsets.push(end);
        self.row_of[state as usize] = row as u32;
        self.owners.push(state);
        self.exit_rates.push(exit_rate);
        self.earned.push(earned);
    }

    /// Sorts `rows` by their states, which makes the matrix regular.
    pub(super) fn sort(&self, rows: &mut [u32]) {
        // Most comparisons end within the two words that are at hand.
        let key = |&row: &u32| {
            let state = self.state_of(row as usize);
            ([state[0], state.get(1).copied().unwrap_or(0)], row)
        };
        let mut keys: Vec<_> = rows.iter().map(key).collect();
        let order = |a: &([u64; 2], u32), b: &([u64; 2], u32)| {
            a.0.cmp(&b.0).then_with(|| self.state_of(a.1 as usize).cmp(self.state_of(b.1 as usize)))
        };
        if keys.len() >= PARALLEL_ENTRIES {
            keys.par_sort_by(order)
        } else {
            keys.sort_by(order)
        }
        rows.iter_mut().zip(keys).for_each(|(row, key)| *row = key.1);
    }

    /// Just the `kept` rows, whose states come first and in that order, with the states that they
    /// lead to. Its table is left for [`table_of`](Self::table_of), from the old numbers that it gives too.
    pub(super) fn keeping(&self, kept: &[u32]) -> (Self, Vec<u32>) {
        let mut new = Self::new(self.words, self.table.count(), self.rows.entries.len());
        let (mut slots, mut terms) =
            (vec![NONE; self.entering.len()], vec![NONE; self.rates.len()]);
        slots[..ENDINGS].copy_from_slice(&[0, 1]);
        let mut states: Vec<u32> = kept.iter().map(|&row| self.owners[row as usize]).collect();
        (ENDINGS as u32..)
            .zip(&states)
            .for_each(|(slot, &state)| slots[ENDINGS + state as usize] = slot);
        new.entering.resize(self.entering.len(), 0);
        new.row_of.resize(self.table.count(), NONE);
        for (state, row) in (0..).zip(kept.iter().map(|&row| row as usize)) {
            for &Entry { column, term } in self.rows.row(row) {
                let (slot, new_term) = (&mut slots[column as usize], &mut terms[term as usize]);
                if *slot == NONE {
                    *slot = (ENDINGS + states.len()) as u32;
                    states.push(column - ENDINGS as u32);
                }
                if *new_term == NONE {
                    *new_term = new.term(self.rates[term as usize]);
                }
                new.push_entry(*slot as usize, *new_term);
            }
            new.finish_row(state, self.exit_rates[row], self.earned[row]);
        }
        new.entering.truncate(ENDINGS + states.len());
        new.row_of.truncate(states.len());
        (new, states)
    }

    pub(super) fn table_of(&self, states: &[u32]) -> StateTable {
        let mut packed = Vec::with_capacity(self.words * states.len() * 5 / 4);
        states.iter().for_each(|&state| packed.extend(self.table.state(state as usize)));
        StateTable::of(self.words, packed)
    }

    /// About the peak memory, which comes while the window is packed.
    pub(super) fn bytes(&self) -> usize {
        (32 * self.words + 90) * self.table.count()
            + 130 * self.owners.len()
            + 48 * self.rows.entries.len()
            + 80 * self.rates.len()
    }
}
