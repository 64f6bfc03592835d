//! Every question, and every method forced on, against a reference on families aimed at them.
//!
//! `SMC_TRIALS` sets the number of chains, which the families share.

mod families;
mod reference;

use smc_core::testing::Random;
use smc_core::{Chain, DoubleDouble, Estimate, ParametricChain, Rates, StateSet};

use self::families::Triples;
use self::reference::{Asked, Real, answer, real};
use crate::component::{Method, Problem};
use crate::sweep::graph_of_moves;
use crate::system::System;
use crate::{Error, Tolerance, long_run, not_until, reward_until, total_reward, until};

/// The eight families and the closed forms.
const SHARES: u64 = 9;
const METHODS: [Method; 4] =
    [Method::CheapElimination, Method::Iteration, Method::TwoLevels, Method::Elimination];

fn trials() -> u64 {
    smc_core::testing::trials(450).div_ceil(SHARES).max(50)
}

fn tolerance(random: &mut Random) -> Tolerance {
    let (absolute, relative) =
        [(1e-3, 0.0), (1e-9, 0.0), (1e-37, 1e-7), (0.0, 0.0)][random.below(4)];
    Tolerance::new(absolute, relative)
}

#[track_caller]
fn assert_within<'a>(
    estimate: &Estimate,
    truths: impl Iterator<Item = &'a Option<Real>>,
    what: &str,
) {
    for (state, truth) in truths.enumerate() {
        let (value, error) = (estimate.values[state], estimate.error(state));
        let holds = match truth {
            None => value == f64::INFINITY,
            Some(_) if error == f64::INFINITY => true,
            Some(truth) if value.is_finite() => {
                // Where the graph settles a value, only the reference has rounded.
                let gap = (real(value) - truth).max(truth - real(value));
                gap <= real(error) || error == 0.0 && gap <= truth * real(1e-50)
            }
            Some(_) => false,
        };
        let truth = || truth.as_ref().map(|truth| truth.to_f64().value());
        assert!(holds, "{what}, state {state}: {value:e} ± {error:e} is not {:?}", truth());
    }
}

fn check_questions(random: &mut Random, rates: Rates<'_>, reward: &[f64], seed: u64) {
    let states = rates.states();
    let (mut right, mut lost) = (random.set(states, 0.02), random.set(states, 0.02));
    right.insert([states - 1, random.below(states)][random.below(2)]);
    lost.insert(random.below(states.min(3)));
    let (left, stops, none) = (!&lost, &lost | &right, StateSet::empty(states));
    let (tolerance, missed) = (tolerance(random), !&right);
    let reached = answer(rates, &stops, reward, Asked::EndingIn(&right));
    let not_reached = answer(rates, &stops, reward, Asked::EndingIn(&missed));
    let before = answer(rates, &right, reward, Asked::RewardUntilStopped);
    let [total, average] =
        [Asked::TotalReward, Asked::LongRun].map(|asked| answer(rates, &none, reward, asked));
    for (name, estimate, truths) in [
        ("until", until(rates, &left, &right, tolerance), reached),
        ("not until", not_until(rates, &left, &right, tolerance), not_reached),
        ("reward until", reward_until(rates, reward, &right, tolerance), before),
        ("total reward", total_reward(rates, reward, tolerance), total),
        ("long run", long_run(rates, reward, tolerance), average),
    ] {
        let what = format!("seed {seed}, {name}");
        let fastest = real(rates.table().iter().copied().fold(1.0, f64::max));
        match estimate {
            Ok(estimate) => assert_within(&estimate, truths.iter(), &what),
            Err(Error::Overflow) if truths.iter().flatten().any(|t| t * &fastest > real(1e307)) => {
            }
            Err(error) => panic!("{what}: {error}"),
        }
    }
}

/// Counts in `proved`, for each method, the answers with a bound that says something: of a closed
/// component, and of one that leaks.
fn check_methods(
    random: &mut Random,
    rates: Rates<'_>,
    reward: &[f64],
    seed: u64,
    proved: &mut [[u64; 2]; 4],
) {
    let (states, graph) = (rates.states(), graph_of_moves(rates).unwrap());
    let all_but_one = !&StateSet::from_states(states, [random.below(states)]);
    for components in [graph.bottom_components(), graph.components(&all_but_one)] {
        let mut members = components.into_iter().max_by_key(Vec::len).unwrap();
        members.sort_unstable();
        let system = System::of_component(rates, &members, &mut vec![0; states]);
        let outside = !&StateSet::from_states(states, members.iter().map(|&s| s as usize));
        let own: Vec<_> = members.iter().map(|&state| reward[state as usize]).collect();
        let b: Vec<_> = own.iter().copied().map(DoubleDouble::from).collect();
        let (problem, asked, count) = match system.is_closed() {
            _ if members.len() < 2 => continue,
            true => (Problem::Closed(&own), Asked::LongRun, 1),
            false => (Problem::Leaking(&b), Asked::RewardUntilStopped, members.len()),
        };
        let (truths, tolerance) = (answer(rates, &outside, reward, asked), tolerance(random));
        for (method, proved) in METHODS.into_iter().zip(&mut *proved) {
            let Some(estimate) = method.solve(&system, problem, tolerance) else { continue };
            if estimate.values.iter().any(|value| value.is_infinite()) {
                assert!(truths.iter().flatten().any(|truth| *truth > real(1e308)), "seed {seed}");
                continue;
            }
            let truths = members[..count].iter().map(|&state| &truths[state as usize]);
            assert_within(&estimate, truths, &format!("seed {seed}, {method:?}"));
            let says_something = Tolerance::new(1e-3, 1e-3).excess(&estimate) <= 1.0;
            proved[usize::from(count > 1)] += u64::from(says_something);
        }
    }
}

/// Each method must really run, on both kinds of component. Two levels need a part that only slow
/// transitions leave, which leaking components have in the share `splits` of the trials.
fn check(family: fn(&mut Random) -> Triples, splits: f64) {
    let mut proved = [[0; 2]; 4];
    for seed in 0..trials() {
        let mut random = Random::new(seed);
        let mut triples = family(&mut random);
        let states = 1 + triples.iter().map(|&(from, to, _)| from.max(to)).max().unwrap();
        // A self-loop, a parallel transition, and now and then a rate of 0.
        let (from, to, rate) = triples[random.below(triples.len())];
        triples.extend([(from, from, 1e9 * rate), (from, to, rate / 3.0)]);
        let chain = Chain::from_triples(states, &triples).unwrap();
        let cut = random.below(8 * triples.len());
        let slowed =
            ParametricChain::new(&chain, 1, |_, transition| (transition == cut).then_some(0));
        let table = slowed.table(&[0.0]);

        let (density, size) = (random.unit(), [1.0, 1.0, 1e12, 1e-250, 1e-310][random.below(5)]);
        let mut reward: Vec<_> = (0..states)
            .map(|_| f64::from(random.unit() < density) * size * random.unit())
            .collect();
        reward[random.below(states)] = size;
        check_questions(&mut random, slowed.rates(&table), &reward, seed);
        check_methods(&mut random, slowed.rates(&table), &reward, seed, &mut proved);
    }
    for (method, [closed, leaking]) in METHODS.into_iter().zip(proved) {
        let share = |count: u64| count as f64 / trials() as f64;
        let least = if method == Method::TwoLevels { splits } else { 0.15 };
        assert!(share(closed) >= 0.15 && share(leaking) >= least, "{method:?}: {proved:?}");
    }
}

#[test]
fn long_queues() {
    check(families::queue, 0.02);
}

#[test]
fn erlang_chains() {
    check(families::erlang, 0.02);
}

#[test]
fn travelling_fronts() {
    check(families::front, 0.2);
}

#[test]
fn near_periodic_cycles() {
    check(families::cycle, 0.0);
}

#[test]
fn two_time_scales() {
    check(families::two_time_scales, 0.9);
}

#[test]
fn nearly_split_chains() {
    check(families::nearly_split, 0.9);
}

#[test]
fn several_bottom_components() {
    check(families::several_bottoms, 0.1);
}

#[test]
fn values_that_underflow() {
    check(families::underflowing, 0.1);
}

#[test]
fn closed_forms_of_a_queue_and_a_timer() {
    for seed in 0..trials() {
        let mut random = Random::new(seed);
        let (triples, tolerance) = (families::queue(&mut random), tolerance(&mut random));
        let (last, up, down) = (triples.len() / 2, triples[0].2, triples[1].2);
        let power = |base: Real, n: usize| (0..n).fold(real(1.0), |power, _| power * &base);
        let (full, what) = (StateSet::from_states(last + 2, [last]), format!("seed {seed}"));

        // The queue is full for the share (1 − ρ) ρⁿ / (1 − ρⁿ⁺¹) of the time.
        let (rho, queue) =
            (real(up) / real(down), Chain::from_triples(last + 2, &triples).unwrap());
        let top = power(rho.clone(), last);
        let truth = Some((real(1.0) - &rho) * &top / (real(1.0) - top * rho));
        let share = long_run(queue.rates(), &full.indicator(), tolerance).unwrap();
        assert_within(&share, [&truth].into_iter(), &what);

        // A timer ends if it wins the race in each of its phases.
        let races = (0..last).flat_map(|s| [(s, s + 1, up), (s, last + 1, down)]);
        let timer = Chain::from_triples(last + 2, &races.collect::<Vec<_>>()).unwrap();
        let truth = Some(power(real(up) / (real(up) + real(down)), last));
        let ends = until(timer.rates(), &StateSet::full(last + 2), &full, tolerance).unwrap();
        assert_within(&ends, [&truth].into_iter(), &what);
    }
}
