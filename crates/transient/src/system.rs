//! A problem prepared once, and solved at many rates and times.

use pulp::Arch;
use rustc_hash::FxHashMap;
use smc_core::{Enclosure, Estimate, SIX_DIGITS};

use crate::error::{check_time, check_values};
use crate::kernel::{Matrix, Vector};
use crate::methods::{DENSE_ROWS, Driver, Flow, Values};
use crate::rows::{Rows, Shape, View};
use crate::{Accuracy, Error, Options, Problem, Solution, Strategy, Work, lumping};

/// The tolerance that leaves six digits right in a value of 1e-30.
const FINEST_TOLERANCE: f64 = 1e-37;

/// Below this, even the terms that the kernel flushes to 0 would count.
const SMALLEST_EPSILON: f64 = 1e-150;

/// A round of lumping takes about as long as this many products.
const PRODUCTS_PER_ROUND: f64 = 3.0;

/// A long time may end early by a shortcut, so it earns no more rounds than this.
const MOST_ROUNDS: f64 = 400.0;

/// The share of the expected work that is spent on looking for states to lump.
const LUMPING_SHARE: f64 = 0.06;

/// A [`Problem`] in the form that the kernel reads. Solving it at new rates rebuilds nothing.
#[derive(Debug, Clone)]
pub struct System {
    pub(crate) shape: Shape,
    /// Kept for small chains, and where more than values will be asked for.
    pub(crate) rows: Option<Rows>,
    pub(crate) matrix: Matrix,
    /// If that was promised, the kind whose rate each kind must have.
    representatives: Vec<u32>,
    pub(crate) arch: Arch,
    pub(crate) driver: Driver,
    /// The transposed matrix and its driver, once a sensitivity has been asked for.
    pub(crate) forward: Option<(Matrix, Driver)>,
}

impl System {
    /// Prepares `problem` for some five solutions at about `time`, with any table of rates.
    ///
    /// States are lumped only if `representatives` is given. It names, for each kind, a kind
    /// that has the same rate in every table. Fails on a start value or reward that is not finite.
    pub fn new(
        problem: &Problem<'_>,
        representatives: Option<&[u32]>,
        time: f64,
        options: &Options,
    ) -> Result<Self, Error> {
        Self::prepare(
            problem,
            representatives,
            5.0 * problem.expected_products(time),
            options,
            false,
        )
    }

    /// As [`new`](Self::new), with the 8 more bytes a transition that
    /// [`sensitivity`](Self::sensitivity) and [`envelope_over`](Self::envelope_over) need.
    pub fn with_transitions(
        problem: &Problem<'_>,
        representatives: Option<&[u32]>,
        time: f64,
        options: &Options,
    ) -> Result<Self, Error> {
        Self::prepare(
            problem,
            representatives,
            30.0 * problem.expected_products(time),
            options,
            true,
        )
    }

    pub(crate) fn for_one_pass(
        problem: &Problem<'_>,
        time: f64,
        options: &Options,
    ) -> Result<Self, Error> {
        let mut first = FxHashMap::default();
        let kinds = problem.rates.table().iter().zip(0..);
        let same = kinds.map(|(rate, kind)| *first.entry(rate.to_bits()).or_insert(kind));
        let same = (options.strategy == Strategy::Auto).then(|| Vec::from_iter(same));
        Self::prepare(problem, same.as_deref(), problem.expected_products(time), options, false)
    }

    fn prepare(
        problem: &Problem<'_>,
        same: Option<&[u32]>,
        products: f64,
        options: &Options,
        keep_rows: bool,
    ) -> Result<Self, Error> {
        let _span = tracing::debug_span!("prepare").entered();
        let mut shape = Shape::new(problem);
        [&shape.fixed, &shape.start, &shape.reward]
            .into_iter()
            .try_for_each(|values| check_values(values))?;
        let same = same.filter(|_| options.strategy == Strategy::Auto);
        let representatives = same.unwrap_or_default().to_vec();
        // Kinds of one rate share their patterns.
        let mut view = View::new(problem, &shape);
        view.terms = &representatives;
        let mut matrix = Matrix::new(&view);
        drop(view);
        let arch = if options.simd { Arch::new() } else { Arch::Scalar };
        let rounds = lumping_rounds(products);
        let lumped = same.filter(|_| rounds > 0).and_then(|same| {
            lumping::lump(problem, (&mut shape, &mut matrix), same, (rounds, arch))
        });
        let rows = (keep_rows || shape.rows <= DENSE_ROWS)
            .then(|| lumped.unwrap_or_else(|| Rows::copy_of(&View::new(problem, &shape))));
        Ok(Self {
            matrix,
            rows,
            shape,
            representatives,
            arch,
            driver: Driver::new(*options),
            forward: None,
        })
    }

    /// As [`solve`](crate::solve), with the rates of `table`, which may hold zeros.
    pub fn solve(
        &mut self,
        table: &[f64],
        time: f64,
        accuracy: &Accuracy<'_>,
    ) -> Result<Solution, Error> {
        Ok(self.solve_at(table, &[time], accuracy)?.remove(0))
    }

    /// As [`solve_at`](crate::solve_at), with the rates of `table`, which may hold zeros.
    pub fn solve_at(
        &mut self,
        table: &[f64],
        times: &[f64],
        accuracy: &Accuracy<'_>,
    ) -> Result<Vec<Solution>, Error> {
        let _span = tracing::debug_span!("transient").entered();
        times.iter().try_for_each(|&time| check_time(time))?;
        match self.pass(table, times, accuracy) {
            Err(Error::OutOfRange(fault)) if self.driver.options.strategy == Strategy::Auto => {
                tracing::warn!(%fault, "falling back to plain uniformisation");
                self.driver.options.strategy = Strategy::Uniformisation;
                self.pass(table, times, accuracy).or(Err(fault.into()))
            }
            result => result,
        }
    }

    fn pass(
        &mut self,
        table: &[f64],
        times: &[f64],
        accuracy: &Accuracy<'_>,
    ) -> Result<Vec<Solution>, Error> {
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        let term_rates = self.term_rates(table)?;
        let Self { matrix, shape, rows, arch, driver, .. } = self;
        let horizon = order.last().map_or(0.0, |&last| times[last]);
        let mut flow = Flow::new(matrix, rows.as_ref(), shape, &term_rates, horizon, *arch);
        flow.asked = accuracy.asked;

        let mut tolerance = accuracy.epsilon.max(SMALLEST_EPSILON);
        let mut results: Vec<Values> = Vec::with_capacity(times.len());
        loop {
            results.clear();
            let (start, mut now) = (Values::exact(start_vector(&flow, shape)), 0.0);
            for &index in &order {
                let from = results.last().unwrap_or(&start);
                results.push(driver.advance(
                    &flow,
                    from,
                    times[index] - now,
                    tolerance / times.len() as f64,
                )?);
                now = times[index];
            }
            let needed = results
                .iter()
                .map(|values| tolerance_for_six_digits(values, shape, accuracy))
                .fold(f64::INFINITY, f64::min);
            if needed.is_infinite() || tolerance <= FINEST_TOLERANCE {
                break;
            }
            tolerance = needed.min(tolerance / 30.0).max(FINEST_TOLERANCE);
        }

        let (products, bytes) = (flow.operator.products(), flow.operator.bytes());
        let multiplications = flow.multiplications() as u64;
        drop(flow);
        let mut solutions: Vec<_> = order.into_iter().zip(results).collect();
        solutions.sort_by_key(|&(index, _)| index);
        let solution = |(index, values): (usize, Values)| {
            // The pass is shared, so the first solution carries its work.
            let share = u64::from(index == 0);
            let work = Work {
                method: values.method,
                states: shape.rows,
                products: share * products,
                bytes: share * bytes,
                multiplications: share * multiplications,
            };
            tracing::debug!(
                method = work.method.name(),
                states = work.states,
                products = work.products,
                "solved"
            );
            let estimate = Estimate::within(shape.spread(values.vector.values()), values.bound);
            Ok(Solution { estimate: estimate.confined_to(possible_values(shape))?, work })
        };
        solutions.into_iter().map(solution).collect()
    }

    /// Fails unless the `rates` of the kinds keep the promise on which states were lumped.
    pub(crate) fn check_lumping<T: PartialEq>(&self, rates: &[T]) -> Result<(), Error> {
        let mut kinds = self.representatives.iter().zip(rates);
        let unequal = kinds.position(|(&same, rate)| rates.get(same as usize) != Some(rate));
        unequal.map_or(Ok(()), |kind| Err(Error::UnequalRates(kind)))
    }

    pub(crate) fn term_rates(&self, table: &[f64]) -> Result<Vec<f64>, Error> {
        self.check_lumping(table)?;
        match table.iter().find(|rate| !(rate.is_finite() && **rate >= 0.0)) {
            Some(&rate) => Err(Error::Value(rate)),
            None => Ok(self.shape.term_rates(table)),
        }
    }
}

pub(crate) fn start_vector(flow: &Flow<'_>, shape: &Shape) -> Vector {
    if shape.start.is_empty() {
        return Vector::ABSENT;
    }
    let mut vector = flow.zeros();
    vector.edit(|values| values.copy_from_slice(&shape.start));
    vector
}

fn lumping_rounds(products: f64) -> usize {
    match (LUMPING_SHARE * products / PRODUCTS_PER_ROUND).min(MOST_ROUNDS) as usize {
        // Even a plain symmetry takes a few rounds to show.
        0..4 => 0,
        rounds => rounds,
    }
}

/// The tolerance to try next if a watched state has under six digits, or else infinity.
fn tolerance_for_six_digits(values: &Values, shape: &Shape, accuracy: &Accuracy<'_>) -> f64 {
    let watched = accuracy.watched.into_iter().flat_map(|states| states.iter());
    let sizes = watched
        .filter_map(|state| values.vector.values().get(shape.column_of[state] as usize))
        .map(|value| value.abs());
    let short = sizes.filter(|size| values.bound.absolute() > SIX_DIGITS * size);
    short
        .map(|size| SIX_DIGITS / 2.0 * (size - values.bound.absolute()).max(0.0))
        .fold(f64::INFINITY, f64::min)
}

/// Each value is a mean of the data, to which rewards add.
fn possible_values(shape: &Shape) -> Enclosure {
    let zero = shape.start.is_empty().then_some(&0.0);
    let data = shape.fixed.iter().chain(&shape.start).chain(zero).copied().map(Enclosure::point);
    let rewards = shape.reward.iter().copied().map(Enclosure::point);
    let earned = rewards.fold(Enclosure::ZERO, Enclosure::hull) * Enclosure::NON_NEGATIVE;
    data.reduce(Enclosure::hull).unwrap_or(Enclosure::ALL) + earned
}
