//! The equation y′ = (P − I)y + c at given rates, in time counted in uniformised steps.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pulp::Arch;
use smc_core::StateSet;
use smc_core::progress::{self, Task};

use crate::kernel::{Diagonal, Exit, Matrix, Operator, Vector};
use crate::rows::{Rows, Shape};

/// What a product costs besides its entries, in multiplications.
const PRODUCT_OVERHEAD: f64 = 100.0;

/// What a row exchanges with the outside in one step.
#[derive(Debug, Clone, Copy)]
struct Boundary {
    row: u32,
    /// The share of its own value that it loses.
    leak: f64,
    /// Its entry of c.
    gain: f64,
    /// The sum of the magnitudes in `gain`.
    gross: f64,
}

/// A system at given rates.
#[derive(Debug)]
pub(crate) struct Flow<'a> {
    pub(crate) operator: Operator<'a>,
    /// The uniformisation rate q.
    pub(crate) rate: f64,
    boundary: Vec<Boundary>,
    /// The largest magnitude of a fixed value, unless rewards let values grow without bound.
    ceiling: Option<f64>,
    /// The states whose values must meet the tolerance, if not all.
    pub(crate) asked: Option<&'a StateSet>,
    pub(super) unscaled: Unscaled<'a>,
    /// The work on dense matrices so far, counted in products.
    pub(super) dense_products: AtomicU64,
}

/// The rates as they were given, for a method that works in more digits.
#[derive(Debug, Clone, Copy)]
pub(super) struct Unscaled<'a> {
    pub(super) rows: Option<&'a Rows>,
    pub(super) shape: &'a Shape,
    pub(super) term_rates: &'a [f64],
    /// What each row gains in a unit of time, or nothing if all gain 0.
    pub(super) reward: &'a [f64],
    pub(super) transposed: bool,
}

impl<'a> Flow<'a> {
    /// Uniformises at the fastest exit rate among the rows, for times up to `horizon`.
    pub(crate) fn new(
        matrix: &'a mut Matrix,
        rows: Option<&'a Rows>,
        shape: &'a Shape,
        term_rates: &'a [f64],
        horizon: f64,
        arch: Arch,
    ) -> Self {
        matrix.load(term_rates, 1.0);
        let mut exit_rates = matrix.row_sums();
        exit_rates.edit(|sums| {
            matrix
                .exits()
                .flatten()
                .for_each(|exit| sums[exit.row as usize] += term_rates[exit.entry.term as usize])
        });
        // Over a long time, a step that may stay put lets a periodic chain settle.
        let fastest =
            exit_rates.norm() * if exit_rates.norm() * horizon > 1e5 { 1.02 } else { 1.0 };
        // Rewards need a rate above 0 even where nothing moves.
        let rate = fastest.max((1e-3 / horizon).clamp(f64::MIN_POSITIVE, 1e300));
        let diagonal = Diagonal::new(&exit_rates, rate);
        matrix.load(term_rates, rate);

        let mut boundary = Vec::new();
        for exits in matrix.exits() {
            let mut sum = Boundary { row: exits[0].row, leak: 0.0, gain: 0.0, gross: 0.0 };
            for Exit { entry, .. } in exits {
                let (share, value) =
                    (term_rates[entry.term as usize] / rate, shape.value(&[], entry.column));
                sum.leak += share;
                sum.gain += share * value;
                sum.gross += share * value.abs();
            }
            boundary.push(sum);
        }
        let earning = shape.reward.iter().zip(0..).filter(|&(&reward, _)| reward != 0.0);
        boundary.extend(earning.map(|(reward, row)| Boundary {
            row,
            leak: 0.0,
            gain: reward / rate,
            gross: reward.abs() / rate,
        }));

        let ceiling = shape
            .reward
            .is_empty()
            .then(|| shape.fixed.iter().fold(0.0, |most: f64, value| most.max(value.abs())));
        let unscaled =
            Unscaled { rows, shape, term_rates, reward: &shape.reward, transposed: false };
        let operator = Operator::new(matrix, diagonal, arch);
        Self { operator, rate, boundary, ceiling, asked: None, unscaled, dense_products: 0.into() }
    }

    /// The flow of distributions, π′ = π(P − I), given the transposed matrix.
    ///
    /// Its columns sum to at most 1, and not its rows. So an absolute error bounds the mean of the
    /// rows' errors, and not each.
    pub(crate) fn forward(&self, transposed: &'a mut Matrix) -> Self {
        // The diagonal was summed over the original rows.
        transposed.width = transposed.width.max(self.operator.matrix().width);
        transposed.load(self.unscaled.term_rates, self.rate);
        let (inflow, diagonal) = (transposed.row_sums(), self.operator.diagonal().clone());
        let leaks =
            diagonal.values().zip(inflow.values()).map(|(kept, inflow)| 1.0 - kept - inflow);
        let boundary = leaks
            .zip(0..)
            .map(|(leak, row)| Boundary { row, leak, gain: 0.0, gross: 0.0 })
            .collect();
        let operator = Operator::new(transposed, diagonal, self.operator.arch());
        Self {
            operator,
            rate: self.rate,
            boundary,
            ceiling: Some(0.0),
            asked: None,
            unscaled: Unscaled { reward: &[], transposed: true, ..self.unscaled },
            dense_products: 0.into(),
        }
    }

    /// Lets a flow of distributions gain `initial` in each unit of time. From 0, it then gives the
    /// time spent in each state.
    pub(crate) fn feed(&mut self, initial: &'a [f64]) {
        for (part, probability) in self.boundary.iter_mut().zip(initial) {
            (part.gain, part.gross) = (probability / self.rate, probability.abs() / self.rate);
        }
        (self.ceiling, self.unscaled.reward) = (None, initial);
    }

    /// The multiplications in one product.
    pub(crate) fn product_cost(&self) -> f64 {
        self.operator.matrix().entries as f64 + PRODUCT_OVERHEAD
    }

    /// The multiplications so far.
    pub(crate) fn multiplications(&self) -> f64 {
        (self.operator.products() + self.dense_products.load(Relaxed)) as f64 * self.product_cost()
    }

    /// Reports how many of `total` steps are done, every few milliseconds.
    pub(super) fn report_progress(&self, done: f64, total: f64) {
        let interval = (1e7 / self.product_cost()) as u64 + 1;
        if self.operator.products() & (interval.next_power_of_two() - 1) == 0 {
            progress::report(Task::Check, done.min(total) as u64, Some(total as u64));
        }
    }

    pub(crate) fn zeros(&self) -> Vector {
        self.operator.matrix().zeros()
    }

    /// A copy of `start`, which may be [`Vector::ABSENT`].
    pub(super) fn copy(&self, start: &Vector) -> Vector {
        if start.norm() > 0.0 { start.clone() } else { self.zeros() }
    }

    /// The vector c, unless it is 0.
    pub(super) fn source(&self) -> Option<Vector> {
        (self.gross_gain() > 0.0).then(|| {
            let mut source = self.zeros();
            source.edit(|source| {
                self.boundary.iter().for_each(|part| source[part.row as usize] += part.gain)
            });
            source
        })
    }

    /// A bound on |c|. A row has at most two parts: its exits and its reward.
    pub(super) fn gross_gain(&self) -> f64 {
        let parts = if self.ceiling.is_some() { 1.0 } else { 2.0 };
        parts * self.boundary.iter().fold(0.0, |most: f64, part| most.max(part.gross))
    }

    /// Whether nothing negative enters when starting from `start`, so that nothing cancels.
    pub(super) fn keeps_sign(&self, start: &Vector) -> bool {
        self.boundary.iter().all(|part| part.gain == part.gross)
            && start.values().iter().all(|&value| value >= 0.0)
    }

    /// A bound on the values' magnitude within `steps` steps from `start`.
    pub(super) fn scale(&self, start: &Vector, steps: f64) -> f64 {
        let gained = start.norm() + steps * self.gross_gain();
        self.ceiling.map_or(gained, |ceiling| gained.min(ceiling.max(start.norm())))
    }

    /// A magnitude that the values are likely to reach. Rewards seldom go on at their highest rate.
    pub(super) fn likely_scale(&self, start: &Vector, steps: f64) -> f64 {
        self.scale(start, if self.ceiling.is_some() { steps } else { 1.0 })
    }

    /// The least `size` of a row that is asked for.
    pub(super) fn least_asked(&self, size: impl Fn(usize) -> f64) -> f64 {
        let Shape { rows, column_of, .. } = self.unscaled.shape;
        let least = match self.asked {
            Some(states) => {
                let columns = states.iter().map(|state| column_of[state] as usize);
                columns.filter(|column| column < rows).map(size).reduce(f64::min)
            }
            None => (0..*rows).map(size).reduce(f64::min),
        };
        least.unwrap_or(0.0)
    }

    /// Sets `slope` to y′, and gives a bound on its rounding error.
    pub(super) fn slope(&self, y: &Vector, slope: &mut Vector) -> f64 {
        let between_rows = self.operator.differences(y, slope);
        let mut outside: f64 = 0.0;
        slope.edit(|slope| {
            for part in &self.boundary {
                let lost = part.leak * y.values()[part.row as usize];
                slope[part.row as usize] += part.gain - lost;
                outside = outside.max(part.gross + lost.abs());
            }
        });
        // The leaks of a transposed matrix come from a subtraction.
        let cancelled = if self.unscaled.transposed { 2.0 * y.norm() } else { 0.0 };
        self.operator.rounding() * (between_rows / 2.0 + outside + cancelled) * 1.5
    }
}
