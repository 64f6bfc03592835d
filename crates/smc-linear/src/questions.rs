//! The questions. Each settles what it can on the graph, and leaves the rest to a sweep.

use smc_core::{Class, Enclosure, Estimate, Graph, Partition, Rates, StateSet, written_zeros};
use tracing::info_span;

use crate::sweep::{Sweep, graph_of_moves};
use crate::system::{System, moves};
use crate::{Error, Tolerance, time_spent};

/// The probability of reaching `right` through `left`, from each state.
///
/// Probabilities of 0 and 1 come from the graph, and so are exact.
pub fn until(
    rates: Rates<'_>,
    left: &StateSet,
    right: &StateSet,
    tolerance: Tolerance,
) -> Result<Estimate, Error> {
    ending_in(rates, left, right, [Class::Target, Class::GoToTarget], tolerance)
}

/// One minus [`until`], worked out directly so that small values keep their digits.
pub fn not_until(
    rates: Rates<'_>,
    left: &StateSet,
    right: &StateSet,
    tolerance: Tolerance,
) -> Result<Estimate, Error> {
    ending_in(rates, left, right, [Class::Invalid, Class::GoToInvalid], tolerance)
}

fn ending_in(
    rates: Rates<'_>,
    left: &StateSet,
    right: &StateSet,
    sure: [Class; 2],
    tolerance: Tolerance,
) -> Result<Estimate, Error> {
    let _span = info_span!("until").entered();
    let graph = graph_of_moves(rates)?;
    let partition = Partition::new(&graph, left, right);
    let mut sweep = Sweep::new(rates, partition.states(&sure).indicator());
    sweep.absorb(&graph, &partition.states(&[Class::GoBothWays]), None, tolerance)?;
    sweep.finish(Enclosure::UNIT)
}

/// The expected reward earned before `goal` is reached: infinite where it may be missed.
///
/// `reward` is earned per unit of time in each state.
pub fn reward_until(
    rates: Rates<'_>,
    reward: &[f64],
    goal: &StateSet,
    tolerance: Tolerance,
) -> Result<Estimate, Error> {
    let _span = info_span!("reward until").entered();
    check(reward)?;
    earned_before(rates, &*graph_of_moves(rates)?, reward, goal, tolerance)
}

/// The expected reward earned for ever: infinite where a bottom component that earns can be reached.
pub fn total_reward(
    rates: Rates<'_>,
    reward: &[f64],
    tolerance: Tolerance,
) -> Result<Estimate, Error> {
    let _span = info_span!("total reward").entered();
    check(reward)?;
    let graph = graph_of_moves(rates)?;
    let may_earn = graph.reaching(&earning(reward), &StateSet::full(rates.states()));
    earned_before(rates, &graph, reward, &!&may_earn, tolerance)
}

fn earned_before(
    rates: Rates<'_>,
    graph: &Graph,
    reward: &[f64],
    goal: &StateSet,
    tolerance: Tolerance,
) -> Result<Estimate, Error> {
    let reaching = |states: &StateSet| graph.reaching(states, &!goal);
    let may_miss = reaching(&!&reaching(goal));
    let may_earn = reaching(&(&earning(reward) - goal));
    let mut sweep = Sweep::new(rates, written_zeros(rates.states()));
    sweep.absorb(graph, &(&may_earn - &may_miss), Some(reward), tolerance)?;
    let mut estimate = sweep.finish(Enclosure::NON_NEGATIVE)?;
    may_miss.iter().for_each(|state| estimate.values[state] = f64::INFINITY);
    Ok(estimate)
}

/// The long-run average of `reward` from each state: that of each bottom component, weighted by the
/// probability of ending in it. For the long-run probability of a set, pass its indicator.
pub fn long_run(rates: Rates<'_>, reward: &[f64], tolerance: Tolerance) -> Result<Estimate, Error> {
    let _span = info_span!("long run").entered();
    check(reward)?;
    let (states, graph) = (rates.states(), graph_of_moves(rates)?);
    let mut bottoms = graph.bottom_components();
    let transient =
        !&StateSet::from_states(states, bottoms.iter().flatten().map(|&state| state as usize));
    let tolerance = tolerance.split(bottoms.len().clamp(1, 2));
    let mut sweep = Sweep::new(rates, vec![0.0; states]);
    for members in &mut bottoms {
        sweep.average(members, reward, tolerance)?;
    }
    if let [only] = &bottoms[..] {
        sweep.copy(only[0] as usize, &transient);
    } else {
        let may_earn = graph.reaching(&(&earning(reward) - &transient), &StateSet::full(states));
        sweep.absorb(&graph, &(&may_earn & &transient), None, tolerance)?;
    }
    sweep.finish(Enclosure::between(0.0, reward.iter().copied().fold(0.0, f64::max)))
}

/// The expected time spent in each `moving` state before the chain leaves them, from the weights
/// `start`, which may have either sign. Other states get 0, and those never left get infinity.
///
/// Derivatives of the other answers by a rate are products with this. It has no error bound.
pub fn occupancy(rates: Rates<'_>, moving: &StateSet, start: &[f64]) -> Result<Vec<f64>, Error> {
    let _span = info_span!("occupancy").entered();
    let (mut inflow, mut time) = (start.to_vec(), vec![0.0; rates.states()]);
    let mut place = vec![0; rates.states()];
    for mut members in graph_of_moves(rates)?.components(moving).into_iter().rev() {
        members.sort_unstable();
        let entering: Vec<_> = members.iter().map(|&state| inflow[state as usize]).collect();
        if entering.iter().all(|&flow| flow == 0.0) {
            continue;
        }
        let system = System::of_component(rates, &members, &mut place);
        let spent = if system.is_closed() {
            vec![f64::INFINITY; members.len()]
        } else {
            time_spent::solve(&system, &entering).ok_or(Error::Unsolved { states: system.len() })?
        };
        for (&state, spent) in members.iter().zip(spent) {
            time[state as usize] = spent;
            moves(rates, state as usize).for_each(|(target, rate)| inflow[target] += spent * rate);
        }
    }
    Ok(time)
}

fn earning(reward: &[f64]) -> StateSet {
    StateSet::from_fn(reward.len(), |state| reward[state] > 0.0)
}

fn check(reward: &[f64]) -> Result<(), Error> {
    match reward.iter().position(|&value| !(value >= 0.0 && value.is_finite())) {
        Some(state) => Err(Error::Reward { state, value: reward[state] }),
        None => Ok(()),
    }
}
