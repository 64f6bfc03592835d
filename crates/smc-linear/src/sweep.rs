//! Solves a chain component by component, each after all that it leads to.

use std::borrow::Cow;

use smc_core::progress::{self, Task};
use smc_core::{
    DoubleDouble, Enclosure, ErrorBound, Estimate, Graph, ROUNDOFF, Rates, StateSet, written_zeros,
};

use crate::component::{self, Problem};
use crate::system::{System, moves};
use crate::{Error, Tolerance};

/// Below this size a product may lose digits to underflow, each time less than [`UNDERFLOW_LOSS`].
const UNDERFLOW: f64 = 1e-290;
const UNDERFLOW_LOSS: f64 = 1e-322;
/// Components between two reports of progress.
const REPORT_EVERY: usize = 1 << 14;

/// The transitions whose rate is above 0. A search asks for the limit where some are 0.
pub(crate) fn graph_of_moves(rates: Rates<'_>) -> Result<Cow<'_, Graph>, Error> {
    if rates.table().iter().all(|&rate| rate > 0.0 && rate.is_finite()) {
        return Ok(Cow::Borrowed(rates.graph()));
    }
    let (mut offsets, mut targets) = (vec![0], Vec::new());
    for state in 0..rates.states() {
        if !rates.row(state).all(|(_, rate)| rate >= 0.0 && rate.is_finite()) {
            return Err(Error::Rate(state));
        }
        targets.extend(moves(rates, state).map(|(target, _)| target as u32));
        offsets.push(targets.len() as u32);
    }
    Ok(Cow::Owned(Graph::new(offsets, targets).expect("part of a graph is a graph")))
}

/// The error of one state. Most components of a chain without cycles are lone states, so the steps
/// through those are only counted, and composed once at the end.
#[derive(Clone, Copy, Default)]
struct Accrued {
    bound: ErrorBound,
    lone_steps: u32,
}

impl Accrued {
    /// Covers any weighted mean of two values.
    fn max(self, other: Self) -> Self {
        let (a, b) = (self.bound, other.bound);
        let bound = ErrorBound::new(a.absolute().max(b.absolute()), a.relative().max(b.relative()));
        Self { bound, lone_steps: self.lone_steps.max(other.lone_steps) }
    }

    fn then(self, step: ErrorBound) -> Self {
        Self { bound: step.after(self.bound), ..self }
    }

    fn total(self) -> ErrorBound {
        // Each step rounds three times and may underflow. A fourth covers its sums and the compounding.
        let steps = f64::from(self.lone_steps);
        self.bound.after(ErrorBound::new(steps * f64::MIN_POSITIVE, steps * 4.0 * ROUNDOFF))
    }
}

/// The values found so far. States that are not solved yet hold 0.
pub(crate) struct Sweep<'a> {
    rates: Rates<'a>,
    values: Vec<f64>,
    /// The states of a component share one entry of `errors`. The first is for exact values.
    error_of: Vec<u32>,
    errors: Vec<Accrued>,
    place: Vec<u32>,
}

impl<'a> Sweep<'a> {
    /// Starts from exact `values`, which must be 0 in the states still to be solved.
    pub(crate) fn new(rates: Rates<'a>, values: Vec<f64>) -> Self {
        Self {
            rates,
            error_of: written_zeros(values.len()),
            errors: vec![Accrued::default()],
            place: written_zeros(values.len()),
            values,
        }
    }

    /// Gives each state of a closed component the long-run average of `reward` there.
    pub(crate) fn average(
        &mut self,
        members: &mut [u32],
        reward: &[f64],
        tolerance: Tolerance,
    ) -> Result<(), Error> {
        members.sort_unstable();
        let reward: Vec<_> = members.iter().map(|&state| reward[state as usize]).collect();
        let average = if reward.iter().all(|&other| other == reward[0]) {
            Estimate::exact(reward)
        } else {
            let system = System::of_component(self.rates, members, &mut self.place);
            component::solve(&system, Problem::Closed(&reward), tolerance)?
        };
        let error = Accrued { bound: average.bound(), lone_steps: 0 };
        self.set(members.iter().map(|&state| (state as usize, average.values[0])), error);
        Ok(())
    }

    /// Gives `states` the value and bound of `source`.
    pub(crate) fn copy(&mut self, source: usize, states: &StateSet) {
        let value = self.values[source];
        self.set(states.iter().map(|state| (state, value)), self.error(source));
    }

    /// Gives each `moving` state the reward earned until the chain leaves them, plus the value of
    /// the state where it does. The chain must leave them with probability 1.
    pub(crate) fn absorb(
        &mut self,
        graph: &Graph,
        moving: &StateSet,
        reward: Option<&[f64]>,
        tolerance: Tolerance,
    ) -> Result<(), Error> {
        let components = graph.components(moving);
        let tolerance =
            tolerance.split(components.iter().filter(|members| members.len() > 1).count() + 1);
        let total = Some(components.len() as u64);
        for (done, mut members) in (1..).zip(components) {
            if done % REPORT_EVERY == 0 {
                progress::report(Task::Eliminate, done as u64, total);
            }
            members.sort_unstable();
            let mut inherited = Accrued::default();
            let mut gain = |&state: &u32| self.gain(state as usize, reward, &mut inherited);
            if let [state] = members[..] {
                let leak = moves(self.rates, state as usize)
                    .fold(DoubleDouble::default(), |sum, (_, rate)| sum + rate.into());
                let value = gain(&state).round() / leak.round();
                if !value.is_finite() {
                    return Err(Error::Overflow);
                }
                inherited.lone_steps += 1;
                self.set([(state as usize, value)], inherited);
                continue;
            }
            let b: Vec<_> = members.iter().map(gain).collect();
            let system = System::of_component(self.rates, &members, &mut self.place);
            let solved = component::solve(&system, Problem::Leaking(&b), tolerance)?;
            let error = inherited.then(solved.bound());
            self.set(members.iter().map(|&state| state as usize).zip(solved.values), error);
        }
        Ok(())
    }

    /// The rate at which `state` earns, by its reward and its ways to solved states. Widens
    /// `inherited` to the bounds of those.
    fn gain(&self, state: usize, reward: Option<&[f64]>, inherited: &mut Accrued) -> DoubleDouble {
        let mut sum = DoubleDouble::from(reward.map_or(0.0, |reward| reward[state]));
        for (target, rate) in moves(self.rates, state) {
            let (value, mut error) = (self.values[target], self.error(target));
            if value != 0.0 {
                sum += DoubleDouble::from(value) * rate;
                // What the product loses is as if the value had lost that over the rate.
                if value * rate < UNDERFLOW {
                    let lost = (UNDERFLOW_LOSS / rate).max(f64::MIN_POSITIVE);
                    error = error.then(ErrorBound::new(lost, 0.0));
                }
            }
            *inherited = inherited.max(error);
        }
        sum
    }

    fn error(&self, state: usize) -> Accrued {
        self.errors[self.error_of[state] as usize]
    }

    fn set(&mut self, solved: impl IntoIterator<Item = (usize, f64)>, error: Accrued) {
        for (state, value) in solved {
            (self.values[state], self.error_of[state]) = (value, self.errors.len() as u32);
        }
        self.errors.push(error);
    }

    /// The values, of which the true ones lie in `range`.
    pub(crate) fn finish(self, range: Enclosure) -> Result<Estimate, Error> {
        let bound = self.errors.into_iter().fold(Accrued::default(), Accrued::max).total();
        Ok(Estimate::within(self.values, bound).confined_to(range)?)
    }
}
