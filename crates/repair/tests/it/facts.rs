//! The facts that the default search rests on, and its results, on seeded random chains.

use repair::{Method, Outcome, Search};
use smc_core::testing::Random;
use smc_core::{Chain, Class, Factor, ParametricChain, Partition};

use crate::cases::{Case, dense_until, transit_and_goal};

const SLACK: f64 = 1e-11;

fn partition(chain: &Chain) -> Partition {
    let (transit, goal) = transit_and_goal(chain);
    Partition::new(chain.graph(), &transit, &goal)
}

fn values_at(chain: &Chain, factors: [f64; 3], time: f64) -> Vec<f64> {
    dense_until(
        &ParametricChain::reduced(chain, &partition(chain))
            .at(&factors.map(|factor| Factor::new(factor).unwrap()))
            .unwrap(),
        time,
    )
}

#[test]
fn values_move_with_the_factors_as_the_search_assumes() {
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let chain = Case::random(&mut random, 8).chain;
        let ([i, j, k, p], time) =
            ([(); 4].map(|()| random.log_uniform(0.02, 1.0)), random.log_uniform(0.1, 10.0));
        let base = values_at(&chain, [i, j, k], time);
        let [less_i, less_j, less_k] = [[p * i, j, k], [i, p * j, k], [i, j, p * k]]
            .map(|factors| values_at(&chain, factors, time));
        for (state, &value) in base.iter().enumerate() {
            assert!(
                less_i[state] <= value + SLACK && less_j[state] >= value - SLACK,
                "seed {seed}: i raises and j lowers"
            );
            assert!(
                less_i[state].min(less_k[state]) >= p * value - SLACK,
                "seed {seed}: the safe step"
            );
        }
        let has_chords = [true, true, partition(&chain).count(Class::GoToTarget) == 0];
        for (index, less) in [&less_i, &less_j, &less_k].into_iter().enumerate() {
            let mut middle = [i, j, k];
            middle[index] *= (1.0 + p) / 2.0;
            let bad = |value: f64| if index == 1 { 1.0 - value } else { value };
            let is_enclosed = |(state, value): (usize, f64)| {
                let [first, chance, last] = [less[state], value, base[state]].map(bad);
                let most = (1.0 + p) / 2.0 * (first / p + last) / 2.0;
                ((first + last) / 2.0 - SLACK..=most + SLACK / p).contains(&chance)
            };
            let mut values = values_at(&chain, middle, time).into_iter().enumerate();
            assert!(
                !has_chords[index] || values.all(is_enclosed),
                "seed {seed}: the chord of {index}"
            );
        }
        let both_ways = partition(&chain).states(&[Class::GoBothWays]);
        let highest =
            |values: &[f64]| both_ways.iter().map(|state| values[state]).fold(0.0, f64::max);
        assert!(
            highest(&less_k) <= highest(&base) + SLACK,
            "seed {seed}: the maximum rises with k"
        );
    }
}

#[test]
fn each_factor_is_the_largest_that_satisfies() {
    let mut repaired = 0;
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let mut case = Case::random(&mut random, 10);
        if seed % 3 == 0 {
            case.states = random.set(10, 0.3);
        }
        let (at_most, bound, time) =
            (seed % 2 == 0, 0.02 + 0.7 * random.unit(), random.log_uniform(0.3, 10.0));
        let property =
            format!(r#"P{}={bound} [ "ok" U<={time} "goal" ]"#, if at_most { '<' } else { '>' });
        let found = case.repair(&property, &Method::Classes);
        let holds = |factors| {
            let values = values_at(&case.chain, factors, time);
            found.findings[0].movable.iter().all(|state| (values[state] <= bound) == at_most)
        };
        let factors = [0, 1, 2].map(|index| found.factors[index].1.get());
        match found.outcome {
            Outcome::Repaired => repaired += 1,
            Outcome::Infeasible => assert!(!at_most && !holds([1.0, 1e-9, 1.0]), "seed {seed}"),
            outcome => assert!(outcome != Outcome::NotFound && holds([1.0; 3]), "seed {seed}"),
        }
        if found.outcome == Outcome::Repaired {
            assert!(holds(factors), "seed {seed}");
            for (index, larger) in (0..3)
                .flat_map(|index| {
                    [1.000_002, 1.01, 1.2, 2.0, 5.0].map(|by| (index, factors[index] * by))
                })
                .filter(|&(_, larger)| larger <= 1.0)
            {
                let mut other = factors;
                other[index] = larger;
                assert!(!holds(other), "seed {seed}: {other:?} holds too");
            }
            case.settings.search = Search::Bisection;
            let bisected = case.repair(&property, &Method::Classes);
            assert!(holds([0, 1, 2].map(|index| bisected.factors[index].1.get())), "seed {seed}");
        }
    }
    assert!(repaired > 100, "{repaired}");
}

#[test]
fn one_factor_always_repairs_an_untimed_until() {
    for seed in 0..100 {
        let mut random = Random::new(seed);
        let case = Case::random(&mut random, 10);
        for (bound, unused) in [("<=0.001", 1), (">=0.999", 2)] {
            let found = case.repair(&format!(r#"P{bound} [ "ok" U "goal" ]"#), &Method::Classes);
            assert!(
                matches!(
                    found.outcome,
                    Outcome::Repaired | Outcome::AlreadySatisfied | Outcome::NothingToReduce
                ),
                "seed {seed}"
            );
            assert_eq!([found.factors[0].1, found.factors[unused].1], [Factor::ONE; 2]);
            assert!((&found.findings[0].after.violating & &found.findings[0].movable).is_empty());
        }
    }
}
