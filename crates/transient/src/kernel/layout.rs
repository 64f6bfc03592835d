//! The matrix in slices of eight rows, with shared columns.
//!
//! In a model's own state order, neighbouring rows tend to lead to neighbouring rows at equal
//! rates. So a slice stores each diagonal that it meets as a *run*, which one plain load
//! multiplies, and only what is left as *gathers*. The eight rates of either are a *pattern*,
//! stored once for each panel of slices. A transition then takes one or two bytes, not twelve.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::PARALLEL_ENTRIES;
use super::vector::{LANES, Lanes, Vector};
use crate::rows::{Entry, Source};

/// The term of a lane with no entry.
const NO_TERM: u32 = u32::MAX;

/// About how many runs take as long as one gather.
const RUNS_PER_GATHER: usize = 3;

/// Entries in eight consecutive columns, all within the padded vector.
#[derive(Debug, Clone, Copy)]
pub(super) struct Run {
    pub(super) first: u32,
    pub(super) pattern: u32,
}

/// Entries in any eight columns, all within the padded vector.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gather {
    pub(super) columns: [u32; LANES],
    pub(super) pattern: u32,
}

/// A transition from a row to a fixed state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exit {
    pub(crate) row: u32,
    pub(crate) entry: Entry,
}

/// Consecutive slices: the unit that is skipped, or given to a thread.
#[derive(Debug, Clone, Default)]
pub(super) struct Panel {
    /// How many runs and gathers each slice has.
    pub(super) counts: Vec<(u32, u32)>,
    pub(super) runs: Vec<Run>,
    pub(super) gathers: Vec<Gather>,
    /// The rates of each pattern.
    pub(super) rates: Vec<Lanes>,
    terms: Vec<[u32; LANES]>,
    /// The panels that it has entries in, and itself.
    pub(super) reads: Vec<u32>,
    /// The length that a vector must have for it.
    pub(super) padded_rows: usize,
    exits: Vec<Exit>,
    width: usize,
}

/// The transitions out of the rows.
#[derive(Debug, Clone)]
pub(crate) struct Matrix {
    pub(super) panels: Vec<Panel>,
    pub(super) panel_slices: usize,
    rows: usize,
    /// The most transitions out of a row, those to fixed states included.
    pub(crate) width: usize,
    /// How many numbers a product multiplies.
    pub(crate) entries: usize,
}

impl Matrix {
    pub(crate) fn new(rows: &impl Source) -> Self {
        let slices = rows.len().div_ceil(LANES);
        // Enough panels to balance threads, each large enough to share patterns.
        let panel_slices = (slices / 32).clamp(64, 512).next_power_of_two();
        let build = |panel| PanelBuilder::new(rows.len(), panel_slices).build(rows, panel);
        let panels = 0..slices.div_ceil(panel_slices);
        let entries = rows.size() + rows.len();
        let panels: Vec<Panel> = if entries >= PARALLEL_ENTRIES {
            panels.into_par_iter().map(build).collect()
        } else {
            panels.map(build).collect()
        };
        let width = panels.iter().map(|panel| panel.width).max().unwrap_or(0);
        Self { panels, panel_slices, rows: rows.len(), width, entries }
    }

    /// The transitions to fixed states, by row, panel by panel.
    pub(crate) fn exits(&self) -> impl Iterator<Item = &[Exit]> {
        self.panels.iter().flat_map(|panel| panel.exits.chunk_by(|a, b| a.row == b.row))
    }

    pub(crate) fn zeros(&self) -> Vector {
        Vector::zeros(self.rows, self.panel_slices)
    }

    /// Sets each entry to its term's rate, divided by `unit`.
    pub(crate) fn load(&mut self, term_rates: &[f64], unit: f64) {
        let rate = |term: u32| term_rates.get(term as usize).map_or(0.0, |rate| rate / unit);
        for panel in &mut self.panels {
            panel
                .rates
                .iter_mut()
                .zip(&panel.terms)
                .for_each(|(rates, terms)| rates.0 = terms.map(rate));
        }
    }

    /// The sum of each row's entries.
    pub(crate) fn row_sums(&self) -> Vector {
        let mut sums = self.zeros();
        let add_up = |(panel, sums): (&Panel, &mut [Lanes])| {
            let (mut runs, mut gathers) = (panel.runs.iter(), panel.gathers.iter());
            for (&(run_count, gather_count), sum) in panel.counts.iter().zip(sums) {
                let mut add = |pattern: u32| {
                    sum.0
                        .iter_mut()
                        .zip(panel.rates[pattern as usize].0)
                        .for_each(|(sum, rate)| *sum += rate)
                };
                runs.by_ref().take(run_count as usize).for_each(|run| add(run.pattern));
                gathers.by_ref().take(gather_count as usize).for_each(|gather| add(gather.pattern));
            }
        };
        if self.entries >= PARALLEL_ENTRIES {
            self.panels
                .par_iter()
                .zip(sums.slices.par_chunks_mut(self.panel_slices))
                .for_each(add_up);
        } else {
            self.panels.iter().zip(sums.slices.chunks_mut(self.panel_slices)).for_each(add_up);
        }
        sums.edit(|_| {});
        sums
    }
}

impl Panel {
    /// What one product reads of it.
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.counts)
            + size_of_val(&*self.runs)
            + size_of_val(&*self.gathers)
            + size_of_val(&*self.rates)
    }
}

struct PanelBuilder {
    rows: usize,
    panel_slices: usize,
    panel: Panel,
    patterns: FxHashMap<[u32; LANES], u32>,
    /// For each lane of the current slice, its entries between rows.
    inner: [Vec<Entry>; LANES],
    /// Those of them that share their diagonal with no other.
    lone: [Vec<Entry>; LANES],
}

impl PanelBuilder {
    fn new(rows: usize, panel_slices: usize) -> Self {
        let panel = Panel { padded_rows: rows.next_multiple_of(LANES), ..Panel::default() };
        Self {
            rows,
            panel_slices,
            panel,
            patterns: FxHashMap::default(),
            inner: Default::default(),
            lone: Default::default(),
        }
    }

    fn build(mut self, source: &impl Source, index: usize) -> Panel {
        let panel_rows = self.panel_slices * LANES;
        let mut is_read = vec![false; self.rows.div_ceil(panel_rows)];
        is_read[index] = true;
        for first_row in
            (index * panel_rows..self.rows.min((index + 1) * panel_rows)).step_by(LANES)
        {
            self.inner.iter_mut().for_each(Vec::clear);
            for (inner, row) in self.inner.iter_mut().zip(first_row..self.rows) {
                let exits = self.panel.exits.len();
                for entry in source.entries(row) {
                    if (entry.column as usize) < self.rows {
                        is_read[entry.column as usize >> panel_rows.ilog2()] = true;
                        inner.push(entry);
                    } else {
                        self.panel.exits.push(Exit { row: row as u32, entry });
                    }
                }
                self.panel.width =
                    self.panel.width.max(inner.len() + self.panel.exits.len() - exits);
            }
            let before = (self.panel.runs.len(), self.panel.gathers.len());
            self.push_diagonals();
            self.push_lone(first_row);
            self.panel.counts.push((
                (self.panel.runs.len() - before.0) as u32,
                (self.panel.gathers.len() - before.1) as u32,
            ));
        }

        let mut panel = self.panel;
        panel.reads = (0..is_read.len() as u32).filter(|&other| is_read[other as usize]).collect();
        panel.rates = vec![Lanes::default(); panel.terms.len()];
        panel.runs.shrink_to_fit();
        panel.gathers.shrink_to_fit();
        panel.exits.shrink_to_fit();
        panel
    }

    /// Merges the slice's eight sorted rows by diagonal.
    fn push_diagonals(&mut self) {
        let inner = std::mem::take(&mut self.inner);
        let mut rest = inner.each_ref().map(Vec::as_slice);
        // The diagonal of a lane's next entry, as the column where its run would begin.
        let head = |rest: &[Entry], lane: usize| {
            rest.first().map_or(i64::MAX, |entry| i64::from(entry.column) - lane as i64)
        };
        let mut heads: [i64; LANES] = std::array::from_fn(|lane| head(rest[lane], lane));
        while let Some(first) = heads.into_iter().min().filter(|&first| first < i64::MAX) {
            let mut lanes = (0..LANES)
                .fold(0_u32, |lanes, lane| lanes | u32::from(heads[lane] == first) << lane);
            let is_run = lanes.count_ones() > 1 && self.fits(first);
            let mut terms = [NO_TERM; LANES];
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize % LANES;
                lanes &= lanes - 1;
                terms[lane] = rest[lane][0].term;
                if !is_run {
                    self.lone[lane].push(rest[lane][0]);
                }
                rest[lane] = &rest[lane][1..];
                heads[lane] = head(rest[lane], lane);
            }
            if is_run {
                self.push_run(first, terms);
            }
        }
        self.inner = inner;
    }

    /// Packs the lone entries into gathers, as long as those are full enough to pay.
    fn push_lone(&mut self, first_row: usize) {
        loop {
            let entries: [Option<Entry>; LANES] = std::array::from_fn(|lane| self.lone[lane].pop());
            let present =
                || entries.iter().enumerate().filter_map(|(lane, entry)| Some((lane, (*entry)?)));
            let begin = |lane: usize, entry: Entry| i64::from(entry.column) - lane as i64;
            let count = present().count();
            if count == 0 {
                return;
            }
            if count <= RUNS_PER_GATHER
                && present().all(|(lane, entry)| self.fits(begin(lane, entry)))
            {
                for (lane, entry) in present() {
                    self.push_run(
                        begin(lane, entry),
                        std::array::from_fn(
                            |other| if other == lane { entry.term } else { NO_TERM },
                        ),
                    );
                }
            } else {
                let pattern =
                    self.pattern(entries.map(|entry| entry.map_or(NO_TERM, |entry| entry.term)));
                let columns =
                    entries.map(|entry| entry.map_or(first_row as u32, |entry| entry.column));
                self.panel.gathers.push(Gather { columns, pattern });
            }
        }
    }

    fn fits(&self, first: i64) -> bool {
        first >= 0 && first as usize + LANES <= self.panel.padded_rows
    }

    fn push_run(&mut self, first: i64, terms: [u32; LANES]) {
        let pattern = self.pattern(terms);
        self.panel.runs.push(Run { first: first as u32, pattern });
    }

    fn pattern(&mut self, terms: [u32; LANES]) -> u32 {
        *self.patterns.entry(terms).or_insert_with(|| {
            self.panel.terms.push(terms);
            self.panel.terms.len() as u32 - 1
        })
    }
}
