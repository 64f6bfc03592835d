//! What must hold of every repair. Each one that is found is also held to the reference.

use proptest::prelude::*;
use smc::{Model, Outcome, Repair};

use crate::problems::{Kind, Problem, SLACK, holds_for, problems};

/// Costs agree to this share: the optimiser stops a little inside each bound.
const COST_TOLERANCE: f64 = 2e-3;

fn costs_no_more(this: &Repair, other: &Repair) -> Result<(), TestCaseError> {
    if other.is_success() {
        prop_assert!(
            this.is_success() && this.cost <= other.cost * (1.0 + COST_TOLERANCE) + 1e-7,
            "{this}\n{other}"
        );
    }
    Ok(())
}

/// The default method, one control and all of them give the same on both problems.
fn are_repaired_alike(problem: &Problem, twin: &Problem) -> Result<(), TestCaseError> {
    let actions = problem.actions();
    let is_paper = problem.is_path_formula() && problem.kind != Kind::Between;
    for actions in [&actions[..1], &actions].into_iter().chain(is_paper.then_some(&[][..])) {
        let (this, other) = (problem.repair(actions), twin.repair(actions));
        costs_no_more(&this, &other).and(costs_no_more(&other, &this))?;
        // Several controls may have equally cheap answers.
        if this.is_success() && actions.len() <= 1 {
            let mut pairs = this.factors.values().zip(other.factors.values());
            prop_assert!(pairs.all(|(a, b)| (a / b - 1.0).abs() <= 5e-6), "{this}\n{other}");
        }
    }
    Ok(())
}

#[test]
fn another_control_never_raises_the_cost() {
    holds_for((problems(), 0..3_usize), |(problem, first)| {
        let mut actions = problem.actions();
        let first = first % actions.len();
        actions.rotate_left(first);
        let repairs: Vec<_> =
            (1..=actions.len()).map(|count| problem.repair(&actions[..count])).collect();
        repairs.windows(2).try_for_each(|pair| costs_no_more(&pair[1], &pair[0]))
    });
}

#[test]
fn a_wider_range_never_raises_the_cost() {
    holds_for((problems(), 1..=3_usize), |(problem, count)| {
        let slower = Problem { ceilings: [1.0; 3], ..problem.clone() };
        let actions: Vec<_> = problem.actions().into_iter().take(count).collect();
        costs_no_more(&problem.repair(&actions), &slower.repair(&actions))
    });
}

#[test]
fn a_cheap_slowdown_is_found_though_the_slope_points_to_faster_rates() {
    let fast = [(0, 1, 20.0, 1), (1, 2, 0.72, 1), (1, 3, 23.2, 1), (1, 4, 11.0, 1)];
    let others = [(3, 0, 0.43, 2), (0, 4, 13.7, 2), (1, 0, 6.4, 0), (0, 2, 1.0, 2)];
    let wide = Problem {
        names: (0..5).collect(),
        moves: [fast, others].concat(),
        kind: Kind::Between,
        time: 0.243,
        is_upper: false,
        bound: 0.0444,
        floors: [0.0; 3],
        ceilings: [1.0, 20.0, 1.0],
        weights: [1.0; 3],
    };
    let repair = wide.repair(&[0, 1]);
    assert!(repair.is_success() && repair.cost < 1.0, "{repair}");
}

#[test]
fn a_looser_bound_never_raises_the_cost() {
    holds_for((problems(), 0.001..0.9, 1..=3_usize), |(problem, share, count)| {
        let looser = Problem {
            bound: problem.bound + share * (problem.value([1.0; 3]) - problem.bound),
            ..problem.clone()
        };
        let actions: Vec<_> = problem.actions().into_iter().take(count).collect();
        costs_no_more(&looser.repair(&actions), &problem.repair(&actions))
    });
}

#[test]
fn the_unit_of_time_changes_no_factor() {
    holds_for((problems(), -9.0..9.0_f64), |(problem, exponent)| {
        let mut scaled = Problem { time: problem.time / exponent.exp2(), ..problem.clone() };
        scaled.moves.iter_mut().for_each(|(_, _, rate, _)| *rate *= exponent.exp2());
        are_repaired_alike(&problem, &scaled)
    });
}

#[test]
fn renumbering_states_changes_nothing() {
    holds_for((problems(), Just(Vec::from_iter(0..10)).prop_shuffle()), |(problem, names)| {
        are_repaired_alike(
            &problem,
            &Problem { names: names[..problem.names.len()].to_vec(), ..problem.clone() },
        )
    });
}

#[test]
fn the_written_model_meets_every_requirement() {
    let folder = tempfile::tempdir().unwrap();
    let formats = prop::sample::select(&["sm", "tra", "drn", "umb"]);
    holds_for((problems(), formats, 0..3_usize), |(problem, format, method)| {
        let (model, path) = (problem.model(), folder.path().join(format!("repaired.{format}")));
        let request = match method {
            0 if problem.is_path_formula() => problem.request(&model, &[]),
            1 if problem.is_path_formula() => {
                problem.request(&model, &[]).transitions(problem.floors[0], problem.ceilings[0])
            }
            _ => problem.request(&model, &problem.actions()),
        };
        let repair = request.output(&path, None).run().unwrap();
        if repair.is_success() {
            let written = Model::open(&path).unwrap();
            prop_assert!(
                written.check(problem.property()).run().unwrap().holds().unwrap()
                    && repair.initial_satisfied
            );
            prop_assert!(
                problem.miss(problem.value_on(&written.chain().unwrap())) <= SLACK,
                "{repair}"
            );
        }
        prop_assert_eq!(repair.files.contains(&path), repair.is_success());
        Ok(())
    });
}

#[test]
fn no_sampled_point_contradicts_a_proof() {
    let share = prop_oneof![Just(0.0), Just(1.0), 0.0..1.0_f64];
    let samples = prop::collection::vec(prop::collection::vec(share, 16), 40);
    holds_for((problems(), samples, 0..=3_usize), |(problem, samples, count)| {
        let (model, actions) =
            (problem.model(), Vec::from_iter(problem.actions().into_iter().rev().take(count)));
        if actions.is_empty() && !problem.is_path_formula() {
            return Ok(());
        }
        let request = problem.request(&model, &actions).without_model();
        let repair = if actions.is_empty() {
            request.transitions(problem.floors[0], problem.ceilings[0])
        } else {
            request
        }
        .run()
        .unwrap();
        for shares in &samples {
            let factor = |action: usize, share: f64| {
                problem.floors[action].max(1e-7).powf(share)
                    * problem.ceilings[action].powf(1.0 - share)
            };
            let value = problem.value_with(|index| match problem.moves[index].3 {
                // Parallel transitions may differ here, which the proof allows for too.
                _ if actions.is_empty() => factor(0, shares[index]),
                action if actions.contains(&action) => factor(action, shares[action]),
                _ => 1.0,
            });
            let is_refusal =
                matches!(repair.outcome, Outcome::Infeasible | Outcome::NothingToReduce);
            prop_assert!(!is_refusal || problem.miss(value) > -SLACK, "{value}\n{repair}");
            let limit = repair.details().findings[0].limit;
            prop_assert!(
                limit.is_none_or(|limit| problem.miss(value) >= problem.miss(limit) - SLACK),
                "{value}\n{repair}"
            );
        }
        Ok(())
    });
}
