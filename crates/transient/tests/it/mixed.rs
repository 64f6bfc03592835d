//! The expansion's terms, once a chain has mixed or only seems to have.

use smc_core::testing::{Random, precise_flow, trials};
use smc_core::{Chain, StateSet};
use transient::{Accuracy, Options, Problem, Strategy};

/// A cycle that mixes within some hundred steps, beside one of the parts that may still be at work.
fn chain(random: &mut Random, time: f64) -> Chain {
    let length = 3 + random.below(4);
    let step = |state| [(state, (state + 1) % length, 1.0), ((state + 1) % length, state, 0.7)];
    let mut triples: Vec<_> = (0..length).flat_map(step).collect();
    let slow = random.log_uniform(1e-3, 30.0) / time;
    match random.below(4) {
        0 => {}
        // A rare failure.
        1 => triples.push((0, length, slow)),
        // A second slow rate, which hardly differs from the first.
        2 => {
            let other = slow * (1.0 + random.log_uniform(1e-12, 1.0));
            triples.extend((0..length).map(|state| (state, length + 1, slow)));
            triples.push((length, length + 1, other));
        }
        // A timer that leads into the cycle, and whose first phases have seen nothing yet.
        _ => triples.extend(
            (length..length + 12)
                .map(|phase| (phase, if phase == length { 0 } else { phase - 1 }, 12.0 * slow)),
        ),
    }
    let states = triples.iter().map(|&(from, to, _)| from.max(to) + 1).max().unwrap();
    Chain::from_triples(states, &triples).unwrap()
}

#[test]
fn extrapolated_terms_stay_within_their_bound() {
    let (count, mut extrapolated) = (trials(300), 0);
    let mut options = Options::default();
    options.strategy = Strategy::Chebyshev;
    for seed in 0..count {
        let mut random = Random::new(seed);
        let time = random.log_uniform(1e4, 3e5);
        let chain = chain(&mut random, time);
        let (states, size) = (chain.states(), random.log_uniform(1e-9, 1.0) / time);
        let moving =
            StateSet::from_fn(states, |state| chain.graph().successors(state) != [state as u32]);
        let start = (!&moving).indicator();
        let reward: Vec<f64> = (0..states).map(|state| [size, 0.0, 0.0][state.min(2)]).collect();
        let problem = Problem::new(chain.rates(), &moving).start(&start).reward(&reward);
        let tolerance = [1e-3, 1e-6, 1e-9][random.below(3)];
        let solution =
            transient::solve(&problem, time, &Accuracy::new(tolerance), &options).unwrap();
        let truth = precise_flow(chain.rates(), &moving, &start, Some(&reward), time);
        for (state, truth) in truth.into_iter().enumerate() {
            let (value, error) = (solution.estimate.values[state], solution.estimate.error(state));
            assert!((truth - value.into()).round().abs() <= error, "seed {seed}, state {state}");
            assert!(error <= tolerance, "seed {seed}: {error:e}");
        }
        // The whole expansion takes more terms even on a flat ellipse.
        let is_short = (solution.work.products as f64) < 3.0 * time.sqrt();
        extrapolated += u64::from(is_short && time * size > tolerance);
    }
    assert!(extrapolated > count / 20, "{extrapolated}");
}
