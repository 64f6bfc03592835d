//! Transient analysis of Markov chains, for all states at once and with a sound error bound.
//!
//! Every question is the equation y′ = Qy + r on a set of *moving* states; the others keep
//! their start values. Starting from the indicator of a goal, y(t) is the probability of
//! reaching it within time t. This crate knows no formulas.
//!
//! ```
//! use smc_core::{Chain, StateSet};
//! use transient::{Accuracy, Options, Problem};
//!
//! let chain = Chain::from_triples(2, &[(0, 1, 0.5)])?;
//! let (moving, goal) = (StateSet::from_states(2, [0]), [0.0, 1.0]);
//! let problem = Problem::new(chain.rates(), &moving).start(&goal);
//! let solution = transient::solve(&problem, 3.0, &Accuracy::new(1e-9), &Options::default())?;
//!
//! let exact = 1.0 - (-1.5_f64).exp();
//! assert!((solution.estimate.values[0] - exact).abs() <= solution.estimate.error(0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod deprecated;
mod distribution;
mod envelope;
mod error;
mod kernel;
mod lumping;
mod methods;
mod problem;
pub mod reference;
mod rows;
mod sensitivity;
mod solution;
mod system;
pub mod window;

#[expect(deprecated)]
pub use deprecated::Envelope;
pub use distribution::{Measure, distribution, forward};
pub use envelope::{Extreme, Resolution};
pub use error::Error;
pub use methods::Poisson;
pub use problem::{Accuracy, Options, Problem, Strategy};
pub use sensitivity::Sensitivity;
pub use solution::{Method, Solution, Work};
pub use system::System;

/// Solves `problem` at `time`. Large chains use the current rayon pool.
///
/// The bound may exceed the accuracy asked for where doubles cannot give it. Fails on a time or
/// value that is not finite, and on more work than [`Error::TooMuchWork`] allows.
pub fn solve(
    problem: &Problem<'_>,
    time: f64,
    accuracy: &Accuracy<'_>,
    options: &Options,
) -> Result<Solution, Error> {
    System::for_one_pass(problem, time, options)?.solve(problem.rates.table(), time, accuracy)
}

/// As [`solve`], at each of `times`, which may come in any order, in one pass.
pub fn solve_at(
    problem: &Problem<'_>,
    times: &[f64],
    accuracy: &Accuracy<'_>,
    options: &Options,
) -> Result<Vec<Solution>, Error> {
    let last = times.iter().copied().fold(0.0, f64::max);
    System::for_one_pass(problem, last, options)?.solve_at(problem.rates.table(), times, accuracy)
}
