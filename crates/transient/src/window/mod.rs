//! Uniformisation on a set of states that follows the probability, for a chain that is built on demand.
//!
//! A state is expanded once enough probability has flowed into it, and forgotten once little is
//! left. Whatever flows into a state that is not expanded, or is left in one that is forgotten, is
//! counted as *lost*. Nothing is subtracted, so every probability is a lower bound, and falls short
//! by at most what is lost (Munsky and Khammash, 2006). The thresholds decide only how much that is.
//!
//! Time is cut into slices, each with the uniformisation rate of the states then held, as in fast
//! adaptive uniformisation (Mateescu, Wolf, Didier and Henzinger, 2010). A slice starts again if
//! too much flows into faster states.

mod contents;
mod held;
mod spread;
mod task;

use pulp::Arch;
use smc_core::ROUNDOFF;

use self::contents::{Break, Contents, Slice};
use self::spread::{Status, summing};
pub use self::task::{Ending, Limit, Limits, Tally, Task, Usage};
use crate::kernel::{Diagonal, Matrix, Operator};
use crate::methods::Poisson;

/// The expected steps of the first slice. Each later one has twice as many, or half after a failure.
const FIRST_STEPS: f64 = 64.0;

/// The least and the most by which the uniformisation rate exceeds the fastest state.
const HEADROOM: (f64, f64) = (1.02, 1.25);

/// With more steps left, a window that has stopped growing steps aside for methods that take far fewer.
const MANY_STEPS: f64 = 1e5;

/// A finer tolerance is beyond the Chebyshev expansion.
const FINEST_EXPANSION: f64 = 1e-12;

/// The time left takes so many steps that a fixed set of states, with other methods, is the better way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stiff;

/// The probability of the states of a chain as time goes on.
pub struct Window<'a, E> {
    /// The core of `contents`, transposed.
    matrix: Matrix,
    contents: Contents<'a, E>,
    /// The expected steps of the next slice.
    steps: f64,
    headroom: f64,
    is_settled: bool,
}

impl<'a, E: Send> Window<'a, E> {
    /// The window at time 0, with a probability for each of some packed `states`.
    pub fn new(task: Task<'a, E>, states: &[u64], probabilities: &[f64]) -> Result<Self, E> {
        let (mut contents, matrix) = Contents::new(task)?;
        contents.seed(states, probabilities)?;
        Ok(Self { matrix, contents, steps: FIRST_STEPS, headroom: HEADROOM.1, is_settled: false })
    }

    /// The time that it has come to.
    pub fn time(&self) -> f64 {
        self.contents.time
    }

    /// Where the rest of the probability went.
    pub fn tally(&self) -> Tally {
        self.contents.tally
    }

    /// What it has taken.
    pub fn usage(&self) -> Usage {
        self.contents.usage
    }

    /// The first fault in a state that it wanted to expand.
    pub fn fault(&self) -> Option<&E> {
        self.contents.fault.as_ref()
    }

    /// The probability that is in the window.
    pub fn total(&self) -> f64 {
        self.contents.spread.weighted(&vec![1.0; self.contents.held.owners.len()])
    }

    /// What is earned at this time, and the most that a state in the window earns.
    pub fn earning(&self) -> (f64, f64) {
        let Contents { spread, held, .. } = &self.contents;
        (spread.weighted(&held.earned), held.earned.iter().copied().fold(0.0, f64::max))
    }

    /// A bound on the relative error of every number that it gives.
    pub fn rounding(&self) -> f64 {
        let Contents { tally, usage, most_ending, .. } = &self.contents;
        (tally.rounding + summing(usage.peak.0) + f64::from(*most_ending) * ROUNDOFF).exp_m1()
    }

    /// The expanded states, packed, and the probability of each.
    pub fn distribution(&self) -> (Vec<u64>, Vec<f64>) {
        let Contents { spread, held, .. } = &self.contents;
        let mut states = Vec::with_capacity(held.words * held.owners.len());
        (0..held.owners.len()).for_each(|row| states.extend_from_slice(held.state_of(row)));
        (states, spread.values().map(|[probability, _]| probability).collect())
    }

    /// Moves on by one slice, to the time `until` at most. After an error, only its states are of use.
    pub fn advance(&mut self, until: f64) -> Result<(), Stiff> {
        if self.total() <= self.contents.tolerance() / 16.0 {
            self.contents.tally.lost += self.total();
            self.contents.spread.clear();
            self.contents.time = until;
            return Ok(());
        }
        let ((states, probabilities), tally) = (self.distribution(), self.tally());
        loop {
            let contents = &mut self.contents;
            let (fastest, met) = (contents.fastest(), contents.met);
            // Rewards need a rate above 0 even where nothing moves.
            let rate = (fastest * self.headroom).max((1.0 / contents.task.horizon).min(1e300));
            let steps_left = rate * (contents.task.horizon - contents.time);
            let can_expand = contents.task.tolerance >= FINEST_EXPANSION;
            if self.is_settled && can_expand && steps_left > MANY_STEPS || steps_left.is_infinite()
            {
                return Err(Stiff);
            }
            let is_last = rate * (until - contents.time) < 1.5 * self.steps;
            let end = if is_last { until } else { contents.time + self.steps / rate };
            let length = end - contents.time;
            let poisson = Poisson::new(rate * length, f64::INFINITY);
            let has_ended = self.run(Slice { rate, length, poisson, step: 0, outrun: 0.0 })?;
            let Contents {
                held, tally: Tally { lost, .. }, usage: Usage { steps, work, .. }, ..
            } = &self.contents;
            tracing::debug!(
                end,
                rate,
                has_ended,
                states = held.table.count(),
                lost,
                steps,
                work,
                "slice"
            );
            if has_ended {
                let contents = &mut self.contents;
                contents.spread.finish_slice();
                (contents.time, contents.floor) = (end, contents.floor / 2.0);
                // A failed try has left fast states behind, so one calm slice proves little.
                let (growth, eased) = (contents.fastest() / fastest, self.headroom.sqrt());
                self.headroom = growth.max(eased).clamp(HEADROOM.0, HEADROOM.1);
                self.is_settled = self.steps >= 16.0 * FIRST_STEPS && 4 * contents.met < 5 * met;
                self.steps *= if is_last { 1.0 } else { 2.0 };
                return Ok(());
            }
            self.contents.spread.clear();
            self.contents.tally = tally;
            self.contents.seed(&states, &probabilities).ok().expect("these were held before");
            (self.steps, self.headroom) = ((self.steps / 2.0).max(FIRST_STEPS), HEADROOM.1);
        }
    }

    /// Whether the slice comes to its end.
    fn run(&mut self, mut slice: Slice) -> Result<bool, Stiff> {
        let Self { matrix, contents, .. } = self;
        contents.too_fast = 0.0;
        for outside in contents.spread.frontier.iter_mut() {
            if outside.status == Status::TooFast {
                outside.status = Status::Open;
            }
        }
        if 3 * contents.kept(None).len() < 2 * contents.held.owners.len() {
            *matrix = contents.pack(None, 1.0);
        }
        let arch = if contents.task.simd { Arch::new() } else { Arch::Scalar };
        loop {
            matrix.load(&contents.held.rates, slice.rate);
            let mut exit_rates = matrix.zeros();
            exit_rates.edit(|core| core.copy_from_slice(&contents.held.exit_rates[..core.len()]));
            let operator = Operator::new(matrix, Diagonal::new(&exit_rates, slice.rate), arch);
            match operator.in_pool(|| contents.take_steps(&operator, &mut slice)) {
                Break::Done => return Ok(true),
                Break::TooFast => return Ok(false),
                Break::Stiff => return Err(Stiff),
                Break::Pack(room) => {
                    let [weight, beyond, _] = slice.poisson.at(slice.step);
                    *matrix = contents.pack(room, weight + beyond);
                }
            }
        }
    }
}
