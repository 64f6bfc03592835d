use smc_core::Estimate;
use smc_core::testing::{Random, dense_flow};
use transient::{Accuracy, Options, Problem, Strategy, reference};

use crate::chains::Reach;

/// The references are good to about this share of the largest value.
const SLACK: f64 = 2e-12;

#[track_caller]
fn assert_encloses(estimate: &Estimate, expected: &[f64], context: &str) {
    let scale = expected.iter().fold(1.0, |most: f64, value| most.max(value.abs()));
    for (state, (value, expected)) in estimate.values.iter().zip(expected).enumerate() {
        let error = estimate.error(state);
        assert!(
            (value - expected).abs() <= error + SLACK * scale,
            "{context}, state {state}: {value} ± {error} for {expected}"
        );
    }
}

fn every_option() -> impl Iterator<Item = Options> {
    [Strategy::Auto, Strategy::Uniformisation].into_iter().flat_map(|strategy| {
        [true, false].map(|simd| {
            let mut options = Options::default();
            (options.strategy, options.simd) = (strategy, simd);
            options
        })
    })
}

#[test]
fn random_chains_of_every_small_size_agree_with_both_references() {
    for seed in 0..160 {
        let mut random = Random::new(seed);
        let states = 1 + seed as usize % 40;
        let (chain, moving, time) =
            (random.chain(states), random.set(states, 0.85), random.log_uniform(0.01, 100.0));
        let shift = if seed % 3 == 0 { 0.5 } else { 0.0 };
        let [start, reward] =
            [(); 2].map(|()| (0..states).map(|_| random.unit() - shift).collect::<Vec<_>>());
        let reward = (seed % 2 == 0).then_some(&reward[..]);
        let problem = Problem::new(chain.rates(), &moving).start(&start);
        let problem = reward.map_or(problem, |reward| problem.reward(reward));
        let dense = dense_flow(chain.rates(), &moving, &start, reward, time);
        assert_encloses(&Estimate::exact(reference::solve(&problem, time)), &dense, "reference");
        for options in every_option() {
            let estimate =
                transient::solve(&problem, time, &Accuracy::new(1e-8), &options).unwrap().estimate;
            assert!(estimate.max_error() <= 1e-8, "seed {seed}: {}", estimate.max_error());
            assert_encloses(&estimate, &dense, &format!("seed {seed}"));
        }
    }
}

#[test]
fn bounds_hold_at_coarse_tolerances_on_larger_chains() {
    let mut methods = Vec::new();
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let states = 300 + random.below(900);
        let (chain, moving) =
            (random.chain_with_rates(states, 0.01, 30.0), random.set(states, 0.97));
        let (start, time) =
            ((&random.set(states, 0.5) - &moving).indicator(), random.log_uniform(1.0, 30.0));
        let problem = Problem::new(chain.rates(), &moving).start(&start);
        let expected = reference::solve(&problem, time);
        for epsilon in [1e-1, 1e-4, 1e-9] {
            let solution =
                transient::solve(&problem, time, &Accuracy::new(epsilon), &Options::default())
                    .unwrap();
            assert!(solution.estimate.max_error() <= epsilon, "seed {seed}");
            assert_encloses(
                &solution.estimate,
                &expected,
                &format!("seed {seed}, epsilon {epsilon}"),
            );
            methods.push(solution.work.method);
        }
    }
    assert!(methods.iter().filter(|&&method| method == transient::Method::Chebyshev).count() > 60);
}

#[test]
fn structure_chooses_the_method() {
    let cases = [
        ("line", Reach::line(6000, 1.0), 2000.0),
        ("ring", Reach::ring(500), 3000.0),
        ("grid", Reach::grid(40), 200.0),
        ("machines", Reach::machines(10), 50.0),
    ];
    let mut lines = Vec::new();
    for (name, reach, time) in cases {
        let mut scalar = Options::default();
        // Fused multiply-add would make the counts depend on the processor.
        scalar.simd = false;
        let solution =
            transient::solve(&reach.problem(), time, &Accuracy::new(1e-9), &scalar).unwrap();
        let expected = reference::solve(&reach.problem(), time);
        assert_encloses(&solution.estimate, &expected, name);
        assert_encloses(&reach.solve(time).estimate, &expected, name);
        lines.push(format!(
            "{name}: {} on {} states, {} products",
            solution.work.method.name(),
            solution.work.states,
            solution.work.products
        ));
    }
    insta::assert_snapshot!(lines.join("\n"));
}

#[test]
fn several_times_share_one_pass() {
    let grid = Reach::grid(12);
    let times = [30.0, 0.0, 2.0, 30.0, 0.01, 11.0];
    for options in every_option() {
        let accuracy = Accuracy::new(1e-9).relative_at(grid.chain.initial());
        for (solution, time) in transient::solve_at(&grid.problem(), &times, &accuracy, &options)
            .unwrap()
            .iter()
            .zip(times)
        {
            let expected = reference::solve(&grid.problem(), time);
            assert_encloses(&solution.estimate, &expected, &format!("time {time}"));
            assert!(
                (solution.estimate.values[0] - expected[0]).abs() <= 1e-6 * expected[0].max(1e-30)
            );
        }
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let grid = Reach::grid(130);
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| grid.solve(20.0).estimate)
    });
    assert_eq!(one, three);
    assert_encloses(&one, &reference::solve(&grid.problem(), 20.0), "grid");
}

#[test]
fn lumped_states_refuse_rates_that_tell_them_apart() {
    let chain = smc_core::Chain::from_triples(3, &[(0, 2, 1.0), (1, 2, 2.0)]).unwrap();
    let moving = smc_core::StateSet::from_states(3, [0, 1]);
    let problem = Problem::new(chain.rates(), &moving).start(&[0.0, 0.0, 1.0]);
    let same = vec![0; chain.rates().table().len()];
    let mut system =
        transient::System::new(&problem, Some(&same), 1e6, &Options::default()).unwrap();
    let accuracy = Accuracy::new(1e-9);
    assert!(system.solve(&vec![1.0; same.len()], 1.0, &accuracy).is_ok());
    let refusal = system.solve(chain.rates().table(), 1.0, &accuracy);
    assert!(matches!(refusal, Err(transient::Error::UnequalRates(_))), "{refusal:?}");
}

/// Two equal queues are told apart one level a round, and a wide row takes more bits to sum.
#[test]
fn deep_and_wide_symmetries_are_lumped() {
    let (side, last) = (30, 30 * 30 - 1);
    let moves = |state: usize| {
        [(1, state % side), (side, state / side)].into_iter().flat_map(move |(stride, level)| {
            let up = (level + 1 < side).then(|| (state, state + stride, 1.0));
            up.into_iter().chain((level > 0).then(|| (state, state - stride, 1.1)))
        })
    };
    let queues: Vec<_> = (0..last).flat_map(moves).collect();
    let hubs = (0..3000).flat_map(|leaf| {
        let rate = 1.0 + (leaf % 7) as f64;
        [
            (0, leaf + 2, rate / 3e3),
            (1, 3001 - leaf, (1.0 + ((2999 - leaf) % 7) as f64) / 3e3),
            (leaf + 2, 3002, rate),
        ]
    });
    for (reach, blocks) in
        [(Reach::new(last + 1, &queues), 464), (Reach::new(3003, &Vec::from_iter(hubs)), 8)]
    {
        let solution = reach.solve(3000.0);
        assert_eq!(solution.work.states, blocks);
        assert_encloses(&solution.estimate, &reference::solve(&reach.problem(), 3000.0), "lumped");
    }
}
