//! Which states each step of a flow works out, and how fast it is.
//!
//! A step needs only the states that a path is likely to be in by then, and only their rates. A
//! [`Scout`] guesses those. The guess affects no proof: any other state counts as unknown.

use std::ops::Range;

use smc_core::StateSet;
use smc_core::progress::{self, Task};
use transient::Poisson;

use super::clock::Clock;
use super::field::width;
use super::over::Over;
use super::scout::Scout;

/// The multiplications between two reports of progress.
pub(super) const REPORT_EVERY: f64 = 5e7;

/// Each step of a likely route takes memory.
const MOST_TICKS: f64 = 1e7;

/// The fewest steps after which unlikely states are dropped.
const LEG: usize = 8;

/// The share of the spare chance that goes to each tail of the number of steps.
const TAIL: f64 = 0.1;

#[derive(Debug, Clone)]
pub(super) struct Step {
    /// Where its states are in the route. Steps that start at the same place only add states.
    pub(super) states: Range<usize>,
    /// Its rate as a share of the fastest. None of its states is left faster.
    pub(super) pace: f64,
    /// P(N = n) and P(N > n), where it is step n and N steps fit in the time.
    pub(super) chances: [f64; 2],
}

enum Steps {
    Even(Poisson),
    Listed(Vec<Step>),
}

pub(super) struct Route {
    pub(super) states: Vec<u32>,
    steps: Steps,
    /// The step at which the sum ends. It only names its states.
    pub(super) last: u64,
    /// The relative error of each chance, and its absolute one.
    pub(super) rounding: f64,
    pub(super) lost: f64,
    /// A chance that is too small to matter.
    pub(super) negligible: f64,
    /// The multiplications for all steps.
    pub(super) cost: f64,
}

/// A flow, as far as its route depends on it.
pub(super) struct Trip<'a> {
    pub(super) moving: &'a StateSet,
    pub(super) time: f64,
    /// The fastest exit rate times the time, or a little more.
    pub(super) ticks: f64,
    /// The multiplications for one step of all moving states.
    cost: f64,
}

/// The steps that `state` needs in `time`, at most.
fn ticks(over: &Over<'_>, state: usize, time: f64) -> f64 {
    let leaving = over.fastest.row(state).filter(|to| to.0 != state).map(|to| to.1);
    (1.001 * time * leaving.sum::<f64>()).max(1.0)
}

impl<'a> Trip<'a> {
    pub(super) fn new(over: &Over<'_>, moving: &'a StateSet, time: f64) -> Self {
        let ticks = moving.iter().map(|state| ticks(over, state, time)).fold(1.0, f64::max);
        Self {
            moving,
            time,
            ticks,
            cost: moving.iter().map(|state| over.generator.costs[state]).sum(),
        }
    }

    /// About how many multiplications the plain route takes.
    pub(super) fn plain_cost(&self) -> f64 {
        self.cost * (self.ticks + 6.0 * self.ticks.sqrt() + 10.0)
    }

    /// All moving states at the fastest rate, until the chance of more steps is `negligible`.
    pub(super) fn plain(&self, negligible: f64) -> Route {
        let (poisson, mut last) = (Poisson::new(self.ticks, f64::INFINITY), self.ticks as u64);
        while poisson.at(last - 1)[1] > negligible.max(0.0) {
            last += 1;
        }
        Route {
            states: self.moving.iter().map(|state| state as u32).collect(),
            last,
            rounding: poisson.rounding(),
            lost: Poisson::NEGLECTED,
            negligible,
            cost: self.plain_cost(),
            steps: Steps::Even(poisson),
        }
    }

    /// The route of the paths that start with `mass`, but for about the chance `spare`, if that
    /// saves work. `mass` becomes a guess at the greatest chance of each state at the end.
    pub(super) fn likely(&self, over: &Over<'_>, mass: &mut [f64], spare: f64) -> Option<Route> {
        let is_worthwhile =
            self.plain_cost() > over.allowed.cheap && self.ticks < MOST_TICKS && spare > 0.0;
        let route = match over.sizes.iter().filter(|&&size| size > 1).count() {
            _ if !is_worthwhile => None,
            ..=2 => self.follow::<4>(over, mass, spare),
            3 => self.follow::<8>(over, mass, spare),
            _ => self.follow::<16>(over, mass, spare),
        };
        if route.is_none() {
            mass.fill(1.0);
        }
        route
    }

    fn follow<const CORNERS: usize>(
        &self,
        over: &Over<'_>,
        mass: &mut [f64],
        spare: f64,
    ) -> Option<Route> {
        let (floor, mut end) = (spare / self.moving.count() as f64, vec![0.0; mass.len()]);
        let paces = (0..mass.len()).map(|state| ticks(over, state, self.time) / self.ticks);
        let paces = Vec::from_iter(paces);
        let mut scout = Scout::<CORNERS>::new(over, self.moving, mass, floor);
        let mut clock = Clock::new(self.ticks, 1e-3 * spare / self.ticks.max(100.0).powi(2));
        let (mut states, mut steps) = (Vec::new(), Vec::<Step>::new());
        let (mut first, mut renewal, mut pace, mut each) = (0, 0, 0.0, 0.0);
        // The multiplications for the steps and for finding them, and the ticks that they cover.
        let (mut cost, mut scouting, mut covered, mut reported) = (0.0, 0.0, 0.0, 0.0);
        loop {
            let mut counted = steps.last().map_or(0, |step| step.states.end);
            if steps.len() == renewal {
                (first, counted, pace, each) = (states.len(), states.len(), 1.0 / self.ticks, 0.0);
                renewal += LEG + renewal / 32;
                scout.renew(&mut states);
            }
            for state in states[counted..].iter().map(|&state| state as usize) {
                (pace, each) = (paces[state].max(pace), each + over.generator.costs[state]);
            }
            let is_last = steps.last().is_some_and(|step| step.chances[1] <= TAIL * spare);
            let chances = clock.step(pace);
            steps.push(Step { states: first..states.len(), pace, chances });
            if is_last {
                break;
            }

            let finding = each * (2 * CORNERS) as f64 / width(over.sizes) as f64 + clock.cost();
            over.spend(finding)?;
            (cost, scouting, covered) = (cost + each, scouting + finding, covered + 1.0 / pace);
            // Past the middle, going on costs less than starting again.
            let is_in_vain = cost + scouting > covered * self.cost && 2.0 * covered < self.ticks;
            if is_in_vain || !over.affords(cost) {
                return None;
            } else if scouting > reported + REPORT_EVERY {
                progress::report(Task::Bound, 0, None);
                reported = scouting;
            }
            if chances[0] > floor {
                let likely = states[first..].iter().map(|&state| state as usize);
                likely.for_each(|state| end[state] += chances[0] * scout.mass[state]);
            }
            scout.step(&mut states, first, self.time / self.ticks / pace);
        }
        self.moving.iter().for_each(|state| mass[state] = end[state]);
        Some(Route {
            states,
            last: steps.len() as u64 - 1,
            steps: Steps::Listed(steps),
            rounding: clock.rounding(),
            lost: clock.lost,
            negligible: TAIL * spare,
            cost,
        })
    }
}

impl Route {
    pub(super) fn step(&self, n: u64) -> Step {
        match &self.steps {
            Steps::Even(poisson) => {
                let [weight, rest, _] = poisson.at(n);
                Step { states: 0..self.states.len(), pace: 1.0, chances: [weight, rest] }
            }
            Steps::Listed(steps) => steps[n as usize].clone(),
        }
    }
}
