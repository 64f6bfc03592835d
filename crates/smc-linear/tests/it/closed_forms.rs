//! Hard chains whose answers are known. Cubes are too dense for cheap elimination, so they iterate.

use smc_core::{Chain, ParametricChain, StateSet};
use smc_linear::{
    Error, Tolerance, long_run, not_until, occupancy, reward_until, total_reward, until,
};

use crate::{assert_bounded, decimals, digits};

/// A walk on `0..states` with the rates `(up, down)` of each state.
fn line(states: usize, rates: impl Fn(usize) -> (f64, f64)) -> Chain {
    let up = (0..states - 1).map(|s| (s, s + 1, rates(s).0));
    let down = (1..states).map(|s| (s, s - 1, rates(s).1));
    Chain::from_triples(states, &up.chain(down).collect::<Vec<_>>()).unwrap()
}

/// Independent walks on `0..side`, one for each pair of rates. The first is `state % side`.
fn cube(side: usize, rates: &[(f64, f64)]) -> Chain {
    let states = side.pow(rates.len() as u32);
    let mut triples = Vec::new();
    for state in 0..states {
        for (axis, &(up, down)) in (0..).zip(rates) {
            let step = side.pow(axis);
            let here = state / step % side;
            triples.extend((here + 1 < side).then(|| (state, state + step, up)));
            triples.extend((here > 0).then(|| (state, state - step, down)));
        }
    }
    Chain::from_triples(states, &triples).unwrap()
}

/// The gambler's chance of reaching `top` before 0, when a loss is `odds` times as likely as a win.
fn ruin(odds: f64, start: usize, top: usize) -> f64 {
    (odds.powi(start as i32) - 1.0) / (odds.powi(top as i32) - 1.0)
}

#[test]
fn tiny_probabilities_keep_their_digits() {
    for chain in
        [cube(9, &[(1.0, 1e4)]), cube(9, &[(1.0, 1e4), (2.0, 3.0), (5.0, 1.0), (1.0, 1.0)])]
    {
        let set =
            |holds: fn(usize) -> bool| StateSet::from_fn(chain.states(), |state| holds(state % 9));
        let won = until(chain.rates(), &set(|x| x > 0), &set(|x| x == 8), digits()).unwrap();
        let not_lost =
            not_until(chain.rates(), &set(|x| x < 8), &set(|x| x == 0), digits()).unwrap();
        for state in 0..chain.states() {
            let expected = ruin(1e4, state % 9, 8);
            assert_bounded(&won, state, expected, 1e-14 * expected, 1e-7 * expected + 1e-60);
            assert_bounded(&not_lost, state, expected, 1e-14 * expected, 1e-7 * expected + 1e-60);
        }
    }
}

#[test]
fn rates_twelve_orders_apart() {
    let chain = cube(7, &[(1e-6, 2e-6), (1e6, 3e6), (2e6, 1e6), (1.0, 1.0)]);
    let set =
        |holds: fn(usize) -> bool| StateSet::from_fn(chain.states(), |state| holds(state % 7));
    let won = until(chain.rates(), &set(|x| x > 0), &set(|x| x == 6), decimals()).unwrap();
    let at_bottom = long_run(chain.rates(), &set(|x| x == 0).indicator(), decimals()).unwrap();
    for state in 0..chain.states() {
        assert_bounded(&won, state, ruin(2.0, state % 7, 6), 1e-15, 1e-9);
        assert_bounded(&at_bottom, state, 64.0 / 127.0, 1e-15, 1e-8);
    }
}

#[test]
fn the_long_run_of_a_large_chain_is_a_product() {
    let chain = cube(8, &[(1.0, 100.0), (2.0, 3.0), (5.0, 1.0), (1.0, 1.0)]);
    let top = StateSet::from_fn(chain.states(), |state| state % 8 == 7).indicator();
    let expected = 0.99e-14 / (1.0 - 1e-16);
    assert_bounded(&long_run(chain.rates(), &top, decimals()).unwrap(), 0, expected, 0.0, 1e-9);
    assert_bounded(
        &long_run(chain.rates(), &top, digits()).unwrap(),
        0,
        expected,
        1e-28,
        1e-7 * expected,
    );
}

#[test]
fn two_wells_stay_in_balance_across_a_barrier_that_underflows() {
    let chain = line(2001, |s| match s.cmp(&1000) {
        std::cmp::Ordering::Less => (1.0, 10.0),
        std::cmp::Ordering::Equal => (3.0, 1.0),
        std::cmp::Ordering::Greater => (10.0, 1.0),
    });
    let left = StateSet::from_fn(2001, |s| s < 1000);
    assert_bounded(
        &long_run(chain.rates(), &left.indicator(), decimals()).unwrap(),
        0,
        0.25,
        1e-15,
        1e-9,
    );
    let across = reward_until(chain.rates(), &[1.0; 2001], &!&left, decimals());
    assert_eq!(across, Err(Error::Overflow));
}

#[test]
fn time_to_cross_is_the_sum_of_the_times_spent() {
    for chain in
        [cube(8, &[(1.0, 1.0)]), cube(8, &[(1.0, 1.0), (2.0, 3.0), (5.0, 1.0), (1.0, 1.0)])]
    {
        let states = chain.states();
        let goal = StateSet::from_fn(states, |state| state % 8 == 7);
        let time = reward_until(chain.rates(), &vec![1.0; states], &goal, decimals()).unwrap();
        assert_bounded(&time, 0, 28.0, 0.0, 1e-9);
        let spent =
            occupancy(chain.rates(), &!&goal, &StateSet::from_states(states, [0]).indicator())
                .unwrap();
        for level in 0..8 {
            let at_level: f64 = spent.iter().skip(level).step_by(8).sum();
            assert!((at_level - (7 - level) as f64).abs() < 1e-7, "{at_level} at {level}");
        }
    }
}

#[test]
fn a_goal_far_up_a_slope_takes_1e17_jumps() {
    let chain = cube(14, &[(1.0, 20.0), (1.0, 20.0), (1.0, 20.0), (1.0, 20.0)]);
    let goal = StateSet::from_fn(chain.states(), |state| state % 14 == 13);
    let time =
        reward_until(chain.rates(), &vec![1.0; chain.states()], &goal, Tolerance::new(0.0, 1e-9))
            .unwrap();
    let expected: f64 = (1..=13).map(|step| (20f64.powi(step) - 1.0) / 19.0).sum();
    assert_bounded(&time, 0, expected, 1e-14 * expected, 1e-9 * expected);
}

#[test]
fn a_rate_of_zero_is_no_transition() {
    let chain = Chain::from_triples(3, &[(0, 1, 1.0), (1, 0, 1.0), (1, 2, 1.0)]).unwrap();
    let slowed = ParametricChain::new(&chain, 1, |_, transition| (transition == 2).then_some(0));
    let table = slowed.table(&[0.0]);
    let (all, goal) = (StateSet::full(3), StateSet::from_states(3, [2]));
    assert_eq!(
        until(slowed.rates(&table), &all, &goal, decimals()).unwrap().values,
        [0.0, 0.0, 1.0]
    );
    assert_eq!(
        long_run(slowed.rates(&table), &[1.0, 0.0, 0.0], decimals()).unwrap().values,
        [0.5, 0.5, 0.0]
    );
}

#[test]
fn a_negative_reward_is_refused() {
    let chain = line(2, |_| (1.0, 1.0));
    assert_eq!(
        total_reward(chain.rates(), &[0.0, -1.0], decimals()),
        Err(Error::Reward { state: 1, value: -1.0 })
    );
}

#[test]
fn a_negative_rate_is_refused() {
    let chain = line(2, |_| (1.0, 1.0));
    let slowed = ParametricChain::new(&chain, 1, |source, _| (source == 1).then_some(0));
    let table = slowed.table(&[-1.0]);
    assert_eq!(long_run(slowed.rates(&table), &[1.0, 0.0], decimals()), Err(Error::Rate(1)));
}
