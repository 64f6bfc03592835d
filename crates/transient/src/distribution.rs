//! The probability of each state at some times, from one distribution at time 0.

use smc_core::{Enclosure, ErrorBound, Estimate, ROUNDOFF, Rates, StateSet};

use crate::error::{check_time, check_values};
use crate::kernel::Matrix;
use crate::methods::{Flow, Values};
use crate::{Error, Options, Problem, System};

/// What a pass forwards gives for each state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// Its probability at a time.
    At,
    /// The expected time spent in it up to a time.
    UpTo,
}

/// Calls `visit` with the position of each of `times`, the distribution then, and a bound on the sum
/// of its errors, which aims at `epsilon`. The times come in ascending order, from one pass.
///
/// `initial` has a probability for each state. Fails as [`solve`](crate::solve) does.
pub fn distribution(
    rates: Rates<'_>,
    initial: &[f64],
    times: &[f64],
    epsilon: f64,
    options: &Options,
    mut visit: impl FnMut(usize, &[f64], f64),
) -> Result<(), Error> {
    let mass: f64 = initial.iter().sum();
    let confine = |index, probabilities: &[f64], bound: ErrorBound| {
        let size: f64 = probabilities.iter().map(|probability| probability.abs()).sum();
        let summing = 2.0 * rates.states() as f64 * ROUNDOFF * size;
        let error = bound.at(size + summing);
        // No probability is gained or lost, which puts the bound to the test.
        Estimate::new(vec![probabilities.iter().sum()], error + summing, 0.0)
            .confined_to(Enclosure::point(mass))?;
        let confined = Estimate::new(probabilities.to_vec(), error, 0.0)
            .confined_to(Enclosure::between(0.0, mass))?;
        visit(index, &confined.values, error);
        Ok(())
    };
    forward(rates, initial, (Measure::At, times), epsilon, options, confine)
}

/// As [`distribution`], for either `measure`. Each state has the relative error of the bound, and the
/// rest of their errors sums to its absolute part. A failure of `visit` ends the pass.
pub fn forward(
    rates: Rates<'_>,
    initial: &[f64],
    (measure, times): (Measure, &[f64]),
    epsilon: f64,
    options: &Options,
    mut visit: impl FnMut(usize, &[f64], ErrorBound) -> Result<(), Error>,
) -> Result<(), Error> {
    let _span = tracing::debug_span!("distribution").entered();
    times.iter().try_for_each(|&time| check_time(time))?;
    check_values(initial)?;
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let horizon = order.last().map_or(0.0, |&last| times[last]);

    let (states, all) = (rates.states() as f64, StateSet::full(rates.states()));
    let mut system = System::with_transitions(&Problem::new(rates, &all), None, horizon, options)?;
    let term_rates = system.term_rates(rates.table())?;
    let System { matrix, shape, rows, arch, driver, .. } = &mut system;
    let rows = rows.as_ref().expect("the system was made with its transitions");
    let mut transposed = Matrix::new(&rows.transposed());
    let backward = Flow::new(matrix, Some(rows), shape, &term_rates, horizon, *arch);
    let mut flow = backward.forward(&mut transposed);

    let (mut values, mut now) = (Values::exact(flow.zeros()), 0.0);
    match measure {
        Measure::At => values.vector.edit(|start| start.copy_from_slice(initial)),
        Measure::UpTo => flow.feed(initial),
    }
    for index in order {
        let tolerance = epsilon / states / times.len() as f64;
        values = driver.advance(&flow, &values, times[index] - now, tolerance)?;
        now = times[index];
        let absolute =
            (Enclosure::point(states) * Enclosure::point(values.bound.absolute())).high();
        visit(index, values.vector.values(), ErrorBound::new(absolute, values.bound.relative()))?;
    }
    Ok(())
}
