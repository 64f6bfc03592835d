//! The long-run probability of every state, with a bound on the sum of the errors.
//!
//! Between two visits to one reference state of a bottom component, the chain spends time in each
//! state in proportion to its long-run probability. If computed times leave the flow ρ(s) out of
//! balance in state s, their errors sum to at most Σ |ρ(s)| · m(s), where m is the expected time to
//! the reference. Likewise, flow out of balance before the bottom components ends in one of them once.

use smc_core::{DoubleDouble, Enclosure, ROUNDOFF, Rates, StateSet};

use crate::{Error, Tolerance, occupancy, reward_until};

/// How often the times are corrected by what is out of balance.
const CORRECTIONS: usize = 3;

/// A reference that is this many times less likely than another state is replaced by that.
pub(crate) const UNLIKELY: f64 = 100.0;

/// The steps that carry probability towards the likely states, to find a first reference.
const SETTLING_STEPS: usize = 50;

/// The probability of each state in the long run from the distribution `initial`, and a bound on
/// the sum of their errors, which aims at `epsilon`. No rate may be 0.
pub fn stationary(
    rates: Rates<'_>,
    initial: &[f64],
    epsilon: f64,
) -> Result<(Vec<f64>, f64), Error> {
    let _span = tracing::info_span!("stationary").entered();
    let states = rates.states();
    let start = StateSet::from_fn(states, |state| initial[state] > 0.0);
    let reached = rates.graph().reachable(&start, &StateSet::full(states));
    let bottoms: Vec<Vec<usize>> = (rates.graph().bottom_components().into_iter())
        .filter(|members| reached.contains(members[0] as usize))
        .map(|members| members.into_iter().map(|state| state as usize).collect())
        .collect();
    let recurrent = StateSet::from_states(states, bottoms.iter().flatten().copied());

    let (weights, mut error): (Vec<f64>, f64) = match bottoms.len() {
        1 => (vec![initial.iter().sum()], 0.0),
        _ => {
            let initial: Vec<_> = initial.iter().map(|&mass| mass.into()).collect();
            let before =
                Balance::new(rates, &(&reached - &recurrent), &initial, |_| 1.0, epsilon / 4.0)?;
            let arriving = |members: &Vec<usize>| {
                members.iter().map(|&state| before.inflow[state].round()).sum()
            };
            (bottoms.iter().map(arriving).collect(), before.error)
        }
    };

    let (mut times, mut cycle) = (recurrent.indicator(), None);
    if recurrent.count() > bottoms.len() {
        times = settled(rates, &recurrent);
    }
    for _ in 0..2 {
        let likeliest = |members: &Vec<usize>| {
            members.iter().copied().max_by(|&a, &b| times[a].total_cmp(&times[b]))
        };
        let references: Vec<usize> = bottoms.iter().filter_map(likeliest).collect();
        if cycle.is_some() && references.iter().all(|&state| times[state] <= UNLIKELY) {
            break;
        }
        let found = cycle.insert(between_visits(rates, &recurrent, &references, epsilon / 4.0)?);
        times = found.times.iter().map(|time| time.round().max(0.0)).collect();
        references.iter().for_each(|&state| times[state] = 1.0);
    }

    let mut probabilities = vec![0.0_f64; states];
    let mut shortest = f64::INFINITY;
    for (members, weight) in bottoms.iter().zip(weights) {
        let total = members
            .iter()
            .fold(DoubleDouble::default(), |sum, &state| sum + times[state].into())
            .round();
        members
            .iter()
            .for_each(|&state| probabilities[state] = weight.max(0.0) * (times[state] / total));
        shortest = shortest.min(total);
    }
    // Normalising at most doubles an error. The last part is for the sums and quotients in doubles.
    error += 2.0 * cycle.map_or(0.0, |cycle| cycle.error) / shortest
        + (reached.count() + 8) as f64 * ROUNDOFF;
    if !probabilities.iter().all(|probability| probability.is_finite()) {
        return Err(Error::Overflow);
    }
    Ok((probabilities, (Enclosure::point(error) * Enclosure::around(1.0, 1e-6)).high().min(2.0)))
}

/// A rough guess at the relative time in each `recurrent` state, from some jumps.
pub(crate) fn settled(rates: Rates<'_>, recurrent: &StateSet) -> Vec<f64> {
    let mut visits = recurrent.indicator();
    for _ in 0..SETTLING_STEPS {
        let mut next: Vec<f64> = visits.iter().map(|visits| visits / 2.0).collect();
        for state in recurrent.iter() {
            let share = visits[state] / 2.0 / rates.exit_rate(state);
            rates.row(state).for_each(|(target, rate)| next[target] += share * rate);
        }
        visits = next;
    }
    recurrent.iter().for_each(|state| visits[state] /= rates.exit_rate(state));
    visits
}

/// The time in each other `recurrent` state for each unit of time in one of the `references`.
fn between_visits(
    rates: Rates<'_>,
    recurrent: &StateSet,
    references: &[usize],
    epsilon: f64,
) -> Result<Balance, Error> {
    let moving = recurrent - &StateSet::from_states(rates.states(), references.iter().copied());
    let mut leaving = vec![DoubleDouble::default(); rates.states()];
    references
        .iter()
        .flat_map(|&state| rates.row(state))
        .for_each(|(target, rate)| leaving[target] += rate.into());
    let back = reward_until(rates, &moving.indicator(), &!&moving, Tolerance::new(0.0, 1e-2))?;
    Balance::new(rates, &moving, &leaving, |state| back.enclosure(state).high(), epsilon)
}

/// The expected times in some states, from a flow into them.
struct Balance {
    times: Vec<DoubleDouble>,
    /// What flows into each state, less what flows out of it.
    inflow: Vec<DoubleDouble>,
    /// The sum over the moving states of what is out of balance, each times its `effect`.
    error: f64,
}

impl Balance {
    fn new(
        rates: Rates<'_>,
        moving: &StateSet,
        source: &[DoubleDouble],
        effect: impl Fn(usize) -> f64,
        epsilon: f64,
    ) -> Result<Self, Error> {
        let mut balance = Self {
            times: vec![DoubleDouble::default(); source.len()],
            inflow: source.to_vec(),
            error: f64::INFINITY,
        };
        for _ in 0..CORRECTIONS {
            let unbalanced: Vec<f64> = balance.inflow.iter().map(|flow| flow.round()).collect();
            let correction = occupancy(rates, moving, &unbalanced)?;
            balance.inflow = source.to_vec();
            let mut gross: Vec<f64> = source.iter().map(|flow| flow.round().abs()).collect();
            for state in moving.iter() {
                balance.times[state] += correction[state].into();
                for (target, rate) in rates.row(state).filter(|&(target, _)| target != state) {
                    let flow = balance.times[state] * rate;
                    for (at, flow) in [(target, flow), (state, -flow)] {
                        // Each sum adds the rounding of all that came before it.
                        gross[at] += balance.inflow[at].round().abs() + 2.0 * flow.round().abs();
                        balance.inflow[at] += flow;
                    }
                }
            }
            let doubt = |state: usize| {
                balance.inflow[state].round().abs()
                    + DoubleDouble::ROUNDOFF * gross[state]
                    + f64::MIN_POSITIVE
            };
            balance.error =
                moving.iter().fold(0.0, |sum, state| sum + doubt(state) * effect(state));
            if balance.error <= epsilon {
                break;
            }
        }
        Ok(balance)
    }
}

#[cfg(test)]
mod tests {
    use smc_core::Chain;
    use smc_core::testing::{Family, Random, trials};

    use super::*;
    use crate::long_run;

    #[test]
    fn a_queue_has_its_geometric_distribution() {
        for (length, up) in [(40, 0.5), (3000, 3.0)] {
            let moves = |n: usize| [(n, n + 1, up), (n + 1, n, 1.0)];
            let chain =
                Chain::from_triples(length + 1, &Vec::from_iter((0..length).flat_map(moves)))
                    .unwrap();
            let (found, error) =
                stationary(chain.rates(), &chain.initial().indicator(), 1e-9).unwrap();
            let weight =
                |n: usize| f64::powi(up, n as i32 - if up > 1.0 { length as i32 } else { 0 });
            let total: f64 = (0..=length).map(weight).sum();
            let miss: f64 = (0..=length).map(|n| (found[n] - weight(n) / total).abs()).sum();
            assert!(miss <= error && error <= 1e-9, "{length}: {miss:e} within {error:e}");
        }
    }

    #[test]
    fn aimed_and_random_chains_agree_with_the_long_run_of_each_state() {
        for seed in 0..trials(200).min(5000) {
            let mut random = Random::new(seed);
            let chain = match seed % 3 {
                0 => random.chain(12),
                1 => random.chain_with_rates(12, 1e-7, 1e3),
                _ => Family::Symmetric.case(&mut random).chain,
            };
            let (found, error) =
                stationary(chain.rates(), &chain.initial().indicator(), 1e-9).unwrap();
            let miss = |state: usize| {
                let only = StateSet::from_states(chain.states(), [state]).indicator();
                let expected = long_run(chain.rates(), &only, Tolerance::new(1e-18, 0.0)).unwrap();
                ((found[state] - expected.values[0]).abs() - expected.error(0)).max(0.0)
            };
            let miss: f64 = (0..chain.states()).map(miss).sum();
            assert!(miss <= error && error <= 1e-9, "seed {seed}: {miss:e} within {error:e}");
        }
    }
}
