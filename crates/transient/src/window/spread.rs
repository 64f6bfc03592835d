//! The probability on the held states, and one uniformised step of it.
//!
//! The *core* is the rows as of the last packing, sorted, which the SIMD kernel multiplies. The
//! *rim* is those added since, which a plain loop pushes forward. The other states are the
//! *frontier*: what flows into one is lost, until that has been enough to expand it.

use smc_core::ROUNDOFF;

use super::held::{ENDINGS, Held};
use super::task::Tally;
use crate::kernel::{FLUSHED, Matrix, Operator, PARALLEL_ENTRIES, Step, Vector};
use crate::rows::{Entry, Rows};

/// The terms that are summed before their sum joins the total, which keeps the rounding small.
const CHUNK: usize = 1024;

/// The work of one entry in a plain loop, in entries of the kernel.
const PLAIN_COST: usize = 10;

/// The work of a step besides its entries.
const STEP_COST: usize = 300;

/// A transition that the kernel does not take.
struct Edge {
    from: u32,
    to: u32,
    rate: f64,
}

/// A state that has no row.
#[derive(Clone, Copy)]
pub(super) struct Outside {
    pub(super) state: u32,
    pub(super) status: Status,
    /// The probability that was lost there.
    pub(super) spilt: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Open,
    TooFast,
    Faulty,
}

/// The numbers of one step.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    /// The uniformisation rate.
    pub(super) rate: f64,
    /// The chance that the slice ends before this step, and that it goes on.
    pub(super) weights: [f64; 2],
    /// A state is wanted once it has lost more than this.
    pub(super) threshold: f64,
    pub(super) earns: bool,
}

pub(super) struct Spread {
    core: Vector,
    spare: Vector,
    /// The probability at the end of the slice, as far as it is summed.
    core_sum: Vector,
    /// The same two for each row of the rim.
    rim: Vec<[f64; 2]>,
    /// The rim's probabilities before the step.
    rim_before: Vec<f64>,
    /// From the core to other slots, from the rim to those, and from the rim to rows of the core.
    exits: Vec<Edge>,
    onward: Vec<Edge>,
    returns: Vec<Edge>,
    pub(super) frontier: Vec<Outside>,
    /// By slot: probability × rate. It is 0 between steps.
    inflow: Vec<f64>,
    core_entries: usize,
}

impl Spread {
    /// Makes all rows of `held`, which must be those of its first states, the core. `values` gives
    /// each its probability and its sum.
    pub(super) fn new(held: &Held, values: &[[f64; 2]], frontier: Vec<Outside>) -> (Self, Matrix) {
        let (rows, mut exits) = (held.owners.len(), Vec::new());
        let mut next = Vec::with_capacity(rows + 1);
        next.push(0);
        (0..rows).for_each(|row| next.push(next[row] + held.entering[ENDINGS + row]));
        let entries = vec![Entry::default(); next[rows] as usize];
        let mut transposed = Rows { offsets: next.clone(), entries };
        for row in 0..rows as u32 {
            for &Entry { column: slot, term } in held.rows.row(row as usize) {
                match next[..rows].get_mut((slot as usize).wrapping_sub(ENDINGS)) {
                    Some(next) => {
                        transposed.entries[*next as usize] = Entry { column: row, term };
                        *next += 1;
                    }
                    None => {
                        exits.push(Edge { from: row, to: slot, rate: held.rates[term as usize] })
                    }
                }
            }
        }
        let matrix = Matrix::new(&transposed);
        let [core, core_sum] = [0, 1].map(|part| {
            let mut vector = matrix.zeros();
            vector.edit(|new| new.iter_mut().zip(values).for_each(|(new, old)| *new = old[part]));
            vector
        });
        let spread = Self {
            core,
            spare: matrix.zeros(),
            core_sum,
            rim: Vec::new(),
            exits,
            rim_before: Vec::new(),
            onward: Vec::new(),
            returns: Vec::new(),
            frontier,
            inflow: vec![0.0; held.entering.len()],
            core_entries: held.rows.entries.len(),
        };
        (spread, matrix)
    }

    pub(super) fn core_rows(&self) -> usize {
        self.core.values().len()
    }

    /// The probability of each row, and its sum.
    pub(super) fn values(&self) -> impl Iterator<Item = [f64; 2]> {
        let core = self.core.values().iter().zip(self.core_sum.values());
        core.map(|(&now, &sum)| [now, sum]).chain(self.rim.iter().copied())
    }

    /// Σ probability · weight over the rows. [`summing`] bounds its rounding.
    pub(super) fn weighted(&self, weights: &[f64]) -> f64 {
        let (core, rim) = weights.split_at(self.core_rows());
        let chunks = self.core.values().chunks(CHUNK).zip(core.chunks(CHUNK));
        let core =
            chunks.map(|(values, weights)| ndarray::aview1(values).dot(&ndarray::aview1(weights)));
        let rim = self.rim.chunks(CHUNK).zip(rim.chunks(CHUNK)).map(|(values, weights)| {
            values.iter().zip(weights).map(|(value, weight)| value[0] * weight).sum()
        });
        core.chain(rim).sum()
    }

    pub(super) fn raise(&mut self, row: usize, probability: f64) {
        match row.checked_sub(self.core_rows()) {
            Some(row) => self.rim[row][0] += probability,
            None => self.core.raise([(row, probability)]),
        }
    }

    /// Makes the sums the probabilities, for the next slice.
    pub(super) fn finish_slice(&mut self) {
        std::mem::swap(&mut self.core, &mut self.core_sum);
        self.core.edit(|_| {});
        self.core_sum.clear();
        self.rim.iter_mut().for_each(|values| *values = [values[1], 0.0]);
    }

    pub(super) fn clear(&mut self) {
        self.core.clear();
        self.core_sum.clear();
        self.rim.fill([0.0; 2]);
    }

    /// Takes in the states that `held` has gained, and its new rows with their `probabilities`.
    pub(super) fn catch_up(&mut self, held: &Held, probabilities: &[f64]) {
        let (core, first_row) = (self.core_rows() as u32, held.owners.len() - probabilities.len());
        for (from, row) in (self.rim.len() as u32..).zip(first_row..held.owners.len()) {
            for &Entry { column: to, term } in held.rows.row(row) {
                let rate = held.rates[term as usize];
                match to.wrapping_sub(ENDINGS as u32) {
                    to if to < core => self.returns.push(Edge { from, to, rate }),
                    _ => self.onward.push(Edge { from, to, rate }),
                }
            }
        }
        self.rim.extend(probabilities.iter().map(|&probability| [probability, 0.0]));
        let new = self.inflow.len() - ENDINGS..held.table.count();
        self.frontier.extend(
            new.filter(|&state| held.row_of(state).is_none()).map(|state| Outside {
                state: state as u32,
                status: Status::Open,
                spilt: 0.0,
            }),
        );
        self.inflow.resize(held.entering.len(), 0.0);
    }

    /// The work of one step, and the part of it that packing would save.
    pub(super) fn cost(&self, held: &Held) -> (f64, f64) {
        let rim = held.rows.entries.len() - self.core_entries + self.rim.len();
        let plain = PLAIN_COST * (rim + self.exits.len() + self.frontier.len());
        let all = STEP_COST + self.core_entries + self.core_rows() + plain;
        (all as f64, ((PLAIN_COST - 1) * rim) as f64)
    }

    /// Takes one step. The states of the frontier that pass the threshold move to `wanted`, each
    /// with its probability. Gives the probability that was lost in states that are too fast.
    pub(super) fn step(
        &mut self,
        (held, operator): (&Held, &Operator<'_>),
        Stride { rate, weights: [weight, beyond], threshold, earns }: Stride,
        tally: &mut Tally,
        wanted: &mut Vec<(u32, f64)>,
    ) -> f64 {
        if earns {
            tally.earned += beyond * self.weighted(&held.earned) / rate;
        }
        let (first, unit) = (self.core_rows(), 1.0 / rate);
        let Self {
            core,
            spare,
            core_sum,
            rim,
            rim_before,
            exits,
            onward,
            returns,
            frontier,
            inflow,
            ..
        } = self;
        let weights = (weight > 0.0).then_some([0.0, weight, 0.0]);
        let step = Step { of_product: 1.0, of_previous: 0.0, weights, negligible: 0.0 };
        let mut multiply = || operator.step(step, core, spare, core_sum);
        let mut push = || {
            rim_before.clear();
            rim_before.extend(rim.iter().map(|[value, _]| value));
            for (edges, values) in [(&*exits, core.values()), (&*onward, &rim_before[..])] {
                for edge in edges {
                    inflow[edge.to as usize] += values[edge.from as usize] * edge.rate;
                }
            }
            let rows = held.owners[first..].iter().zip(&held.exit_rates[first..]);
            for ([value, sum], (&state, exit_rate)) in rim.iter_mut().zip(rows) {
                *sum += weight * *value;
                let gained = std::mem::take(&mut inflow[ENDINGS + state as usize]);
                let next = *value * (1.0 - exit_rate * unit) + gained * unit;
                *value = if next < FLUSHED { 0.0 } else { next };
            }
            let mut lost = [0.0; 3];
            frontier.retain_mut(|Outside { state, status, spilt }| {
                let value = std::mem::take(&mut inflow[ENDINGS + *state as usize]) * unit;
                *spilt += beyond * value;
                let is_wanted = *spilt > threshold && *status == Status::Open;
                match is_wanted {
                    true => wanted.push((*state, value)),
                    false => lost[*status as usize] += value,
                }
                !is_wanted
            });
            lost.map(|lost| beyond * lost)
        };
        let (_, lost) = match operator.matrix().entries >= PARALLEL_ENTRIES {
            true => rayon::join(multiply, push),
            false => (multiply(), push()),
        };
        spare.raise(
            returns
                .iter()
                .map(|edge| (edge.to as usize, rim_before[edge.from as usize] * edge.rate * unit)),
        );
        std::mem::swap(core, spare);
        for (ended, inflow) in tally.ended.iter_mut().zip(inflow) {
            *ended += beyond * std::mem::take(inflow) * unit;
        }
        tally.lost += lost.iter().sum::<f64>();
        tally.faulty += lost[Status::Faulty as usize];
        lost[Status::TooFast as usize]
    }
}

/// The relative rounding of a sum over so many rows, taken in chunks.
pub(super) fn summing(rows: usize) -> f64 {
    (rows.min(CHUNK) + rows / CHUNK + 4) as f64 * ROUNDOFF
}
