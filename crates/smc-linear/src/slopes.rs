//! The derivative of a long-run average by every rate at once. It guides searches, and has no bound.
//!
//! In a bottom component, with π the long-run distribution, g the average and h the solution of
//! Q h = g − r, the derivative by the rate of u → w is π(u) · (h(w) − h(u)). Before the bottom
//! components it is the time spent in u, times g(w) − g(u).

use smc_core::{Rates, StateSet};

use crate::eliminate::Factors;
use crate::occupancy;
use crate::order::Order;
use crate::stationary::{UNLIKELY, settled};
use crate::system::{System, moves};
use crate::time_spent::refined;

/// The residuals aim this far below the precision, since slow mixing magnifies them.
const MARGIN: f64 = 1e-4;

/// How a weighted sum of long-run averages depends on the chain.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Slopes {
    /// The derivative by the rate of each transition, with the rewards held fixed.
    pub by_transition: Vec<f64>,
    /// The derivative by each state's reward, which is its long-run probability.
    pub by_reward: Vec<f64>,
}

/// Differentiates Σ `weights[s]` · `averages[s]`, the result of [`long_run`](crate::long_run) for
/// `reward`, to about a relative `precision`. No rate may be 0.
///
/// It costs two solutions, however many rates there are. Gives `None` if those do not come cheaply.
pub fn long_run_slopes(
    rates: Rates<'_>,
    reward: &[f64],
    averages: &[f64],
    weights: &[f64],
    precision: f64,
) -> Option<Slopes> {
    let _span = tracing::info_span!("long-run slopes").entered();
    let (states, graph) = (rates.states(), rates.graph());
    let bottoms = graph.bottom_components();
    let recurrent =
        StateSet::from_states(states, bottoms.iter().flatten().map(|&state| state as usize));
    let mut slopes =
        Slopes { by_transition: vec![0.0; graph.transitions()], by_reward: vec![0.0; states] };
    let mut add = |state: usize, weight: f64, potential: &[f64]| {
        for at in graph.row(state) {
            slopes.by_transition[at] = weight * (potential[graph.target(at)] - potential[state]);
        }
    };

    let mut arriving = weights.to_vec();
    if let [only] = &bottoms[..] {
        arriving.fill(0.0);
        arriving[only[0] as usize] = weights.iter().sum();
    } else {
        let time = occupancy(rates, &!&recurrent, weights).ok()?;
        for state in (!&recurrent).iter() {
            add(state, time[state], averages);
            moves(rates, state).for_each(|(target, rate)| arriving[target] += time[state] * rate);
        }
    }

    let (guess, mut place, mut bias) =
        (settled(rates, &recurrent), vec![0; states], vec![0.0; states]);
    for mut members in bottoms {
        members.sort_unstable();
        let of = |all: &[f64]| Vec::from_iter(members.iter().map(|&state| all[state as usize]));
        let weight: f64 = of(&arriving).iter().sum();
        if weight == 0.0 {
            continue;
        }
        let (reward, average) = (of(reward), averages[members[0] as usize]);
        // A rare event needs as many more digits as it has zeros.
        let share = average / reward.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let aim = MARGIN * precision * if share > 0.0 { share.max(1e-16) } else { 1.0 };
        let system = System::of_component(rates, &members, &mut place);
        let (shares, own) = balance(&system, &reward, largest(&of(&guess)), aim)?;
        members.iter().zip(own).for_each(|(&state, own)| bias[state as usize] = own);
        for (&state, share) in members.iter().zip(shares) {
            add(state as usize, weight * share, &bias);
            slopes.by_reward[state as usize] = weight * share;
        }
    }
    Some(slopes)
}

/// The average g of `reward` in each of the `bottoms`, and a solution h of Q h = g − `reward` there
/// that is 0 at its first member. Neither has a bound, but their residual gives one.
///
/// Each is a bottom component whose members ascend. Gives `None` if they do not come cheaply.
pub fn long_run_bias(
    rates: Rates<'_>,
    bottoms: &[Vec<u32>],
    reward: &[f64],
    precision: f64,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let states = rates.states();
    let recurrent =
        StateSet::from_states(states, bottoms.iter().flatten().map(|&state| state as usize));
    let (guess, mut place, mut bias) =
        (settled(rates, &recurrent), vec![0; states], vec![0.0; states]);
    let average = |members: &Vec<u32>| {
        let of = |all: &[f64]| Vec::from_iter(members.iter().map(|&state| all[state as usize]));
        let (system, reward) = (System::of_component(rates, members, &mut place), of(reward));
        let (shares, own) = balance(&system, &reward, largest(&of(&guess)), MARGIN * precision)?;
        members.iter().zip(&own).for_each(|(&state, value)| bias[state as usize] = value - own[0]);
        Some(shares.iter().zip(&reward).map(|(share, reward)| share * reward).sum::<f64>())
    };
    Some((bottoms.iter().map(average).collect::<Option<_>>()?, bias))
}

/// π and h of a closed component, from the times between visits to a likely state.
fn balance(
    system: &System,
    reward: &[f64],
    mut reference: usize,
    aim: f64,
) -> Option<(Vec<f64>, Vec<f64>)> {
    let n = system.len();
    if n == 1 {
        return Some((vec![1.0], vec![0.0]));
    }
    for _ in 0..3 {
        let held = system.holding(&StateSet::from_states(n, [reference]));
        let factors = Order::cheap(&held).map(|order| Factors::new(&held, order));
        let mut leaving = vec![0.0; n];
        system.edges(reference).iter().for_each(|edge| leaving[edge.to as usize] += edge.rate);
        let (times, residual) = match &factors {
            Some(factors) => (factors.solve_transposed(&leaving), 0.0),
            None => refined(&held.transposed(), &leaving, aim),
        };
        if times[largest(&times)] > UNLIKELY {
            reference = largest(&times);
            continue;
        }
        let total: f64 = times.iter().sum();
        let shares: Vec<f64> = times.iter().map(|time| time / total).collect();
        let average: f64 = shares.iter().zip(reward).map(|(share, reward)| share * reward).sum();
        let mut surplus: Vec<f64> = reward.iter().map(|reward| reward - average).collect();
        surplus[reference] = 0.0;
        let (bias, other) = match &factors {
            Some(factors) => (factors.solve(&surplus), 0.0),
            None => refined(&held, &surplus, aim / n as f64),
        };
        let is_solved = residual.max(other) <= aim / MARGIN && average.is_finite();
        return is_solved.then_some((shares, bias));
    }
    None
}

fn largest(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use smc_core::Chain;

    use super::*;
    use crate::{Tolerance, long_run};

    /// Four independent queues are too dense to eliminate, and each is full with a known probability.
    #[test]
    fn iteration_finds_the_slopes_of_likely_and_of_rare_events() {
        const SIDE: usize = 12;
        for load in [0.9_f64, 0.1, 3.0] {
            let mut moves = Vec::new();
            for (state, stride) in
                (0..SIDE.pow(4)).flat_map(|s| (0..4).map(move |d| (s, SIDE.pow(d))))
            {
                if state / stride % SIDE + 1 < SIDE {
                    moves.extend([(state, state + stride, load), (state + stride, state, 1.0)]);
                }
            }
            let chain = Chain::from_triples(SIDE.pow(4), &moves).unwrap();
            let (rates, graph) = (chain.rates(), chain.graph());
            let full =
                StateSet::from_fn(chain.states(), |state| state % SIDE == SIDE - 1).indicator();
            let averages = long_run(rates, &full, Tolerance::new(0.0, 1e-6)).unwrap().values;
            let found =
                long_run_slopes(rates, &full, &averages, &chain.initial().indicator(), 1e-4);
            let found = found.unwrap().by_transition;
            let arrivals = (1..chain.states()).flat_map(|state| graph.between(state - 1, state));
            let slope: f64 = arrivals.map(|at| found[at] * load).sum();

            let weights = || (0..SIDE as i32).map(|length| (f64::from(length), load.powi(length)));
            let mean =
                weights().map(|(n, w)| n * w).sum::<f64>() / weights().map(|w| w.1).sum::<f64>();
            let expected = averages[0] * ((SIDE - 1) as f64 - mean);
            assert!((slope / expected - 1.0).abs() < 1e-4, "{load}: {slope:e} for {expected:e}");
        }
    }
}
