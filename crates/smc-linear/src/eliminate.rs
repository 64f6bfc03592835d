//! Sparse state elimination without subtraction, after Grassmann, Taksar and Heyman (1985).
//!
//! Removing state k redirects each edge i → k to k's successors, in proportion to their rates. An
//! edge that comes back to i is dropped, and a pivot is the sum of what is left in its row. Nothing
//! cancels, so every result is accurate relative to its own size, however stiff the chain.
//!
//! # Error
//! By the Markov chain tree theorem each result is a ratio of sums of products that take one factor
//! from each row. So a relative change δ in one row moves it by at most 2δ. Each use of a pivot row
//! changes one row by a few roundings, and [`Factors::error`] adds those up.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smc_core::progress::{self, Task};
use smc_core::{DoubleDouble, ErrorBound, ROUNDOFF};

use crate::certify::Corrector;
use crate::order::Order;
use crate::system::{Rows, System};
use crate::wide_float::{WideFloat, sum_by_halves};

/// Multiplications between two reports of progress.
const WORK_PER_REPORT: usize = 1 << 22;

/// `A = (I − lower)(pivots − upper)`, with states numbered by their place in `order`.
#[derive(Debug)]
pub(crate) struct Factors {
    order: Vec<u32>,
    lower: Rows<(u32, WideFloat)>,
    upper: Rows<(u32, WideFloat)>,
    pivots: Vec<WideFloat>,
    roundings: usize,
}

/// The row being reduced: dense values, and which of them are in use on each side of the diagonal.
struct WorkRow {
    values: Vec<WideFloat>,
    before: BinaryHeap<Reverse<u32>>,
    after: Vec<u32>,
}

impl WorkRow {
    #[inline]
    fn add(&mut self, row: u32, column: u32, rate: WideFloat) {
        if column == row {
            return;
        }
        let value = &mut self.values[column as usize];
        if !value.is_zero() {
            *value += rate;
        } else if !rate.is_zero() {
            *value = rate;
            if column < row {
                self.before.push(Reverse(column));
            } else {
                self.after.push(column);
            }
        }
    }

    fn take(&mut self, column: u32) -> WideFloat {
        std::mem::take(&mut self.values[column as usize])
    }
}

impl Factors {
    pub(crate) fn new(system: &System, order: Order) -> Self {
        let (n, order) = (system.len(), order.states);
        let mut place = vec![0; n];
        for (i, &state) in (0..).zip(&order) {
            place[state as usize] = i;
        }
        let (mut lower, mut upper) = (Rows::new(), Rows::<(u32, WideFloat)>::new());
        let (mut pivots, mut leaks) = (Vec::with_capacity(n), Vec::with_capacity(n));
        let mut row = WorkRow {
            values: vec![WideFloat::default(); n],
            before: BinaryHeap::new(),
            after: Vec::new(),
        };
        let (mut roundings, mut work) = (2 * (system.edge_count() + n), 0);
        for (i, &state) in (0..).zip(&order) {
            let mut leak = WideFloat::from(system.leak(state as usize));
            for edge in system.edges(state as usize) {
                row.add(i, place[edge.to as usize], edge.rate.into());
            }
            while let Some(Reverse(k)) = row.before.pop() {
                let share = row.take(k) / pivots[k as usize];
                let successors = upper.row(k as usize);
                for &(j, rate) in successors {
                    row.add(i, j, share * rate);
                }
                leak += share * leaks[k as usize];
                lower.push((k, share));
                // The pivot's sum, then a quotient, a product and a sum; twice by the theorem, and
                // once more for this entry's part in a substitution.
                roundings += 3 * (pivot_roundings(successors.len()) + 3);
                work += successors.len() + 1;
            }
            while let Some(j) = row.after.pop() {
                upper.push((j, row.take(j)));
            }
            lower.end_row();
            upper.end_row();
            let successors = upper.row(i as usize);
            pivots.push(leak + sum_by_halves(successors, &|entry| entry.1));
            leaks.push(leak);
            roundings += successors.len() + pivot_roundings(successors.len()) + 2;
            if work > WORK_PER_REPORT {
                work = 0;
                progress::report(Task::Eliminate, u64::from(i), Some(n as u64));
            }
        }
        Self { order, lower, upper, pivots, roundings }
    }

    /// The error of each result, for a right-hand side that is not negative.
    pub(crate) fn error(&self) -> ErrorBound {
        let first_order = self.roundings as f64 * ROUNDOFF;
        // A result below the least double rounds to 0. Too many roundings leave no bound.
        ErrorBound::new(f64::MIN_POSITIVE, first_order / (1.0 - 2.0 * first_order))
    }

    /// Solves `A x = b`. Some state must leak.
    pub(crate) fn solve(&self, b: &[f64]) -> Vec<f64> {
        let mut x = self.permuted(b);
        let gather = |row: &[(u32, WideFloat)], x: &[WideFloat], own| {
            row.iter().fold(own, |sum, &(j, weight)| sum + weight * x[j as usize])
        };
        for i in 0..x.len() {
            x[i] = gather(self.lower.row(i), &x, x[i]);
        }
        for i in (0..x.len()).rev() {
            x[i] = gather(self.upper.row(i), &x, x[i]) / self.pivots[i];
        }
        self.restored(&x)
    }

    /// Solves `Aᵀ x = b`. Some state must leak.
    pub(crate) fn solve_transposed(&self, b: &[f64]) -> Vec<f64> {
        let mut x = self.permuted(b);
        for i in 0..x.len() {
            x[i] = x[i] / self.pivots[i];
            scatter(self.upper.row(i), x[i], &mut x);
        }
        self.spread_back(&mut x);
        self.restored(&x)
    }

    /// Applies `(I − lower)⁻ᵀ`.
    fn spread_back(&self, x: &mut [WideFloat]) {
        for i in (0..x.len()).rev() {
            scatter(self.lower.row(i), x[i], x);
        }
    }

    /// The long-run average of `reward`. No state may leak.
    pub(crate) fn average(&self, reward: &[f64]) -> f64 {
        let terms: Vec<_> = self.stationary().into_iter().zip(self.permuted(reward)).collect();
        (sum_by_halves(&terms, &|&(mass, reward)| mass * reward)
            / sum_by_halves(&terms, &|term| term.0))
        .round()
    }

    /// The state in which the chain spends the most time. No state may leak.
    pub(crate) fn likeliest(&self) -> usize {
        let states = self.order.iter().zip(self.stationary());
        states
            .reduce(|best, next| if (next.1 / best.1).round() > 1.0 { next } else { best })
            .map_or(0, |(&state, _)| state as usize)
    }

    /// A multiple of the stationary distribution, in the order of elimination.
    fn stationary(&self) -> Vec<WideFloat> {
        let mut mass = vec![WideFloat::default(); self.order.len()];
        mass[self.order.len() - 1] = 1.0.into();
        self.spread_back(&mut mass);
        mass
    }

    fn permuted(&self, values: &[f64]) -> Vec<WideFloat> {
        self.order.iter().map(|&state| values[state as usize].into()).collect()
    }

    fn restored(&self, values: &[WideFloat]) -> Vec<f64> {
        let mut restored = vec![0.0; values.len()];
        for (&state, value) in self.order.iter().zip(values) {
            restored[state as usize] = value.round();
        }
        restored
    }
}

impl Corrector for &Factors {
    fn correct(&self, residual: &[f64], _tolerance: f64) -> Vec<DoubleDouble> {
        self.solve(residual).into_iter().map(DoubleDouble::from).collect()
    }
}

fn scatter(row: &[(u32, WideFloat)], amount: WideFloat, x: &mut [WideFloat]) {
    for &(j, weight) in row {
        x[j as usize] += amount * weight;
    }
}

/// The roundings in a pivot: the sum by halves of its row, then its leak.
fn pivot_roundings(entries: usize) -> usize {
    entries.next_power_of_two().ilog2() as usize + 1
}
