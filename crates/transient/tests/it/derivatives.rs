use smc_core::testing::{Random, dense_flow};
use smc_core::{Enclosure, ParametricChain};
use transient::{Extreme, Options, Problem, Resolution, System};

use crate::chains::Reach;

#[test]
fn sensitivities_match_finite_differences() {
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let (chain, moving, time) =
            (random.chain(9), random.set(9, 0.8), random.log_uniform(0.05, 200.0));
        let [start, weights] = [(); 2].map(|()| (0..9).map(|_| random.unit()).collect::<Vec<_>>());
        let parametric = ParametricChain::new(&chain, 0, |_, _| None);
        let table = parametric.table(&[]);
        let problem = Problem::new(chain.rates(), &moving).start(&start);
        let mut system =
            System::with_transitions(&problem, None, time, &Options::default()).unwrap();
        let sensitivity = system.sensitivity(&table, time, &weights, 1.0, 1e-7).unwrap();

        let total = |table: &[f64], start: &[f64]| {
            dense_flow(parametric.rates(table), &moving, start, None, time)
                .iter()
                .zip(&weights)
                .map(|(y, w)| y * w)
                .sum::<f64>()
        };
        let scaled = |values: &[f64], index: usize, by: f64| {
            let mut values = values.to_vec();
            values[index] *= by;
            values
        };
        for (kind, slope) in sensitivity.by_kind.iter().enumerate() {
            let difference = (total(&scaled(&table, kind, 1.0001), &start)
                - total(&scaled(&table, kind, 0.9999), &start))
                / 2e-4;
            assert!(
                (slope * table[kind] - difference).abs() < 1e-5,
                "seed {seed}, kind {kind}: {} for {difference}",
                slope * table[kind]
            );
        }
        for state in moving.iter() {
            let difference = total(&table, &scaled(&start, state, 2.0)) - total(&table, &start);
            assert!(
                (sensitivity.by_start[state] * start[state] - difference).abs() < 1e-6,
                "seed {seed}, state {state}"
            );
        }
    }
}

#[test]
fn sensitivities_survive_lumping_and_long_paths() {
    for (reach, time) in
        [(Reach::machines(8), 10.0), (Reach::grid(25), 100.0), (Reach::line(400, 1.0), 400.0)]
    {
        let parametric = ParametricChain::new(&reach.chain, 1, |source, transition| {
            (reach.chain.graph().target(transition) > source).then_some(0)
        });
        let table = parametric.table(&[0.95]);
        let problem = Problem::new(parametric.rates(&table), &reach.moving).start(&reach.goal);
        let mut system = System::with_transitions(
            &problem,
            Some(&parametric.representatives()),
            time,
            &Options::default(),
        )
        .unwrap();
        let sensitivity = system
            .sensitivity(&table, time, &reach.chain.initial().indicator(), 1e-2, 1e-4)
            .unwrap();
        let slope = parametric.pull_back(&[0.95], &sensitivity.by_kind)[0];
        let [above, below] = [0.95001, 0.94999].map(|factor| {
            let table = parametric.table(&[factor]);
            transient::reference::solve(
                &Problem::new(parametric.rates(&table), &reach.moving).start(&reach.goal),
                time,
            )[0]
        });
        assert!(
            (slope * 2e-5 / (above - below) - 1.0).abs() < 1e-3,
            "{slope} for {}",
            (above - below) / 2e-5
        );
    }
}

#[test]
fn the_envelope_holds_every_choice_of_rates() {
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let (chain, moving, time) =
            (random.chain(8), random.set(8, 0.75), random.log_uniform(0.1, 5.0));
        let start = random.set(8, 0.4).indicator();
        let parametric = ParametricChain::new(&chain, 0, |_, _| None);
        let ranges: Vec<_> = parametric
            .table(&[])
            .iter()
            .map(|&high| Enclosure::between(high * random.unit(), high))
            .collect();
        let system = System::with_transitions(
            &Problem::new(chain.rates(), &moving).start(&start),
            None,
            time,
            &Options::default(),
        )
        .unwrap();
        let bound = |ranges, extreme| {
            system
                .envelope_over(ranges, extreme, time, Resolution { steps: 50.0, work: 1e9 })
                .unwrap()
                .0
        };
        let (least, greatest) = (bound(&ranges, Extreme::Least), bound(&ranges, Extreme::Greatest));
        for _ in 0..10 {
            let table: Vec<_> = ranges
                .iter()
                .map(|range| if random.unit() < 0.5 { range.low() } else { range.high() })
                .collect();
            for (state, value) in dense_flow(parametric.rates(&table), &moving, &start, None, time)
                .into_iter()
                .enumerate()
            {
                assert!(
                    least.enclosure(state).low() - 1e-13 <= value
                        && value <= greatest.enclosure(state).high() + 1e-13,
                    "seed {seed}"
                );
            }
        }
        // With no freedom, it is the value itself.
        let points: Vec<_> = ranges.iter().map(|range| Enclosure::point(range.high())).collect();
        let exact = dense_flow(chain.rates(), &moving, &start, None, time);
        assert!(
            bound(&points, Extreme::Greatest)
                .values
                .iter()
                .zip(exact)
                .all(|(bound, exact)| (bound - exact).abs() < 1e-11)
        );
    }
}
