//! The moving states' transitions, renumbered and with symbolic rates.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smc_core::Rates;

use crate::Problem;

/// A transition out of a row.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    /// A row, or from the number of rows on, a value in [`Shape::fixed`].
    pub(crate) column: u32,
    /// Its rate, as an index into [`Shape::term_rates`].
    pub(crate) term: u32,
}

/// Transitions by row, without self-loops. The entries that lead to rows ascend.
pub(crate) trait Source: Sync {
    fn len(&self) -> usize;

    /// About how many entries there are.
    fn size(&self) -> usize;

    fn entries(&self, row: usize) -> impl Iterator<Item = Entry>;
}

/// A [`Source`] that reads the chain itself, and so takes no memory for its transitions.
pub(crate) struct View<'a> {
    rates: Rates<'a>,
    /// The term of each kind, unless that is the kind itself.
    pub(crate) terms: &'a [u32],
    column_of: &'a [u32],
    state_of: Vec<u32>,
    size: usize,
}

impl<'a> View<'a> {
    /// Keeps the moving states in their order, since that is what makes the matrix regular.
    pub(crate) fn new(problem: &Problem<'a>, shape: &'a Shape) -> Self {
        let mut state_of = Vec::with_capacity(shape.rows);
        state_of.extend(problem.moving.iter().map(|state| state as u32));
        let size =
            state_of.iter().map(|&state| problem.rates.graph().row(state as usize).len()).sum();
        Self { rates: problem.rates, terms: &[], column_of: &shape.column_of, state_of, size }
    }
}

impl Source for View<'_> {
    fn len(&self) -> usize {
        self.state_of.len()
    }

    fn size(&self) -> usize {
        self.size
    }

    #[inline]
    fn entries(&self, row: usize) -> impl Iterator<Item = Entry> {
        let (graph, state) = (self.rates.graph(), self.state_of[row]);
        let transitions = graph
            .successors(state as usize)
            .iter()
            .zip(&self.rates.kinds()[graph.row(state as usize)]);
        transitions.filter(move |&(&target, _)| target != state).map(|(&target, kind)| Entry {
            column: self.column_of[target as usize],
            term: *self.terms.get(*kind as usize).unwrap_or(kind),
        })
    }
}

/// A [`Source`] of its own.
#[derive(Debug, Clone)]
pub(crate) struct Rows {
    pub(crate) offsets: Vec<u32>,
    pub(crate) entries: Vec<Entry>,
}

impl Source for Rows {
    fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    fn size(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    fn entries(&self, row: usize) -> impl Iterator<Item = Entry> {
        self.row(row).iter().copied()
    }
}

impl Rows {
    pub(crate) fn copy_of(source: &impl Source) -> Self {
        let mut rows = Self::with_capacity(source.len(), source.size());
        for row in 0..source.len() {
            rows.entries.extend(source.entries(row));
            rows.end_row();
        }
        rows
    }

    pub(crate) fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut offsets = Vec::with_capacity(rows + 1);
        offsets.push(0);
        Self { offsets, entries: Vec::with_capacity(entries) }
    }

    pub(crate) fn end_row(&mut self) {
        self.offsets.push(self.entries.len() as u32);
    }

    #[inline]
    pub(crate) fn range(&self, row: usize) -> Range<usize> {
        self.offsets[row] as usize..self.offsets[row + 1] as usize
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[Entry] {
        &self.entries[self.range(row)]
    }

    /// Every entry with its row.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, Entry)> + '_ {
        (0..self.len()).flat_map(|row| self.row(row).iter().map(move |&entry| (row, entry)))
    }

    /// The entries between rows, reversed.
    pub(crate) fn transposed(&self) -> Self {
        let inner = || self.iter().filter(|(_, entry)| (entry.column as usize) < self.len());
        let mut offsets = vec![0; self.len() + 1];
        inner().for_each(|(_, entry)| offsets[entry.column as usize + 1] += 1);
        (0..self.len()).for_each(|row| offsets[row + 1] += offsets[row]);
        let mut entries = vec![Entry::default(); offsets[self.len()] as usize];
        let mut next = offsets.clone();
        for (row, Entry { column, term }) in inner() {
            entries[next[column as usize] as usize] = Entry { column: row as u32, term };
            next[column as usize] += 1;
        }
        Self { offsets, entries }
    }
}

/// All of a [`Problem`] but its transitions and their rates.
#[derive(Debug, Clone)]
pub(crate) struct Shape {
    /// The column of each state.
    pub(crate) column_of: Vec<u32>,
    /// How many columns are rows.
    pub(crate) rows: usize,
    /// The distinct values of the states that do not move.
    pub(crate) fixed: Vec<f64>,
    /// Each row's value at time 0, or nothing if all are 0.
    pub(crate) start: Vec<f64>,
    /// What each row earns, or nothing if all earn 0.
    pub(crate) reward: Vec<f64>,
    /// The terms after the chain's kinds: `(kind, count)` stands for parallel transitions.
    pub(crate) multiples: Vec<(u32, u32)>,
    pub(crate) kinds: usize,
}

impl Shape {
    pub(crate) fn new(problem: &Problem<'_>) -> Self {
        let Problem { rates, moving, start, reward } = *problem;
        let rows = moving.count();
        let (mut fixed, mut known, mut next_row) = (Vec::new(), FxHashMap::default(), 0);
        let column = |state| {
            if moving.contains(state) {
                next_row += 1;
                return next_row - 1;
            }
            let value = start.map_or(0.0, |start| start[state]);
            *known.entry(value.to_bits()).or_insert_with(|| {
                fixed.push(value);
                (rows + fixed.len() - 1) as u32
            })
        };
        let column_of = (0..rates.states()).map(column).collect();
        let of_rows = |values: Option<&[f64]>| match values {
            Some(values) if moving.iter().any(|state| values[state] != 0.0) => {
                moving.iter().map(|state| values[state]).collect()
            }
            _ => Vec::new(),
        };
        Self {
            column_of,
            rows,
            fixed,
            start: of_rows(start),
            reward: of_rows(reward),
            multiples: Vec::new(),
            kinds: rates.table().len(),
        }
    }

    /// The rate of each term.
    pub(crate) fn term_rates(&self, table: &[f64]) -> Vec<f64> {
        assert_eq!(table.len(), self.kinds, "the table is for another chain");
        let multiples =
            self.multiples.iter().map(|&(kind, count)| table[kind as usize] * f64::from(count));
        table.iter().copied().chain(multiples).collect()
    }

    /// The value of each state, given those of the rows.
    pub(crate) fn spread(&self, values: &[f64]) -> Vec<f64> {
        self.column_of.iter().map(|&column| self.value(values, column)).collect()
    }

    #[inline]
    pub(crate) fn value(&self, values: &[f64], column: u32) -> f64 {
        match (column as usize).checked_sub(self.rows) {
            Some(index) => self.fixed[index],
            None => values[column as usize],
        }
    }
}
