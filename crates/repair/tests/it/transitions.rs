use repair::{Method, Outcome};
use smc_core::testing::Random;
use smc_core::{Chain, Factor};

use crate::cases::{Case, dense_until, transit_and_goal};

const FREELY: Method = Method::Transitions(None);

/// W for the initial state, by Heun's method on its differential equation.
fn best_controller(chain: &Chain, time: f64) -> f64 {
    let (transit, goal) = transit_and_goal(chain);
    let steps = 3000;
    let euler = |values: &[f64]| -> Vec<f64> {
        let gain = |state: usize| {
            chain
                .rates()
                .row(state)
                .map(|(target, rate)| rate * (values[target] - values[state]).max(0.0))
                .sum::<f64>()
        };
        (0..values.len())
            .map(|state| {
                values[state]
                    + if transit.contains(state) {
                        gain(state) * time / f64::from(steps)
                    } else {
                        0.0
                    }
            })
            .collect()
    };
    (0..steps).fold(goal.indicator(), |values, _| {
        euler(&euler(&values)).iter().zip(&values).map(|(new, old)| (new + old) / 2.0).collect()
    })[0]
}

/// `SMC_TRIALS` makes this a longer study.
#[test]
fn where_no_j_is_enough_there_is_a_repair_or_a_proof() {
    let wanted = smc_core::testing::trials(60);
    let (mut chains, mut repaired, mut proved) = (0_u64, 0, 0);
    for seed in 0.. {
        let mut random = Random::new(seed);
        let states = 4 + random.below(37);
        let (case, time) =
            (Case::random(&mut random, states).initial_only(), random.log_uniform(0.3, 5.0));
        let repair = |bound: f64, method| {
            case.repair(&format!(r#"P>={bound} [ "ok" U<={time} "goal" ]"#), method)
        };
        let Some(limit) = repair(0.989, &Method::Classes).findings[0].limit else {
            continue;
        };
        let best = best_controller(&case.chain, time);
        if best + 0.002 < 1.0 {
            assert_eq!(repair(best + 0.002, &FREELY).outcome, Outcome::Infeasible, "seed {seed}");
        }
        // Most of these bounds lie below W, where a repair must be found.
        let bound = (limit + (best + 0.01 - limit) * random.unit()).min(0.9999);
        let found = repair(bound, &FREELY);
        match found.outcome {
            Outcome::Repaired => {
                assert!(dense_until(&found.chain, time)[0] >= bound, "seed {seed}: a false repair");
                repaired += 1;
            }
            Outcome::Infeasible => {
                assert!(best < bound + 1e-5, "seed {seed}: a false proof");
                proved += 1;
            }
            _ => assert!(found.findings[0].closest < found.findings[0].limit, "seed {seed}"),
        }
        chains += 1;
        if chains == wanted {
            break;
        }
    }
    #[expect(clippy::print_stdout, reason = "the study's figures")]
    {
        println!("{chains} chains: {repaired} repaired, {proved} proved impossible");
    }
    assert!(repaired + proved >= chains - chains.div_ceil(50) && repaired > chains / 2);
}

#[test]
fn the_list_of_changes_is_short_and_respects_the_floor() {
    let mut changes = Vec::new();
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let case = Case::random(&mut random, 25).initial_only();
        let bound = dense_until(&case.chain, 2.0)[0] * 0.7;
        if !(0.01..0.69).contains(&bound) {
            continue;
        }
        let found = case.repair(
            &format!(r#"P<={bound} [ "ok" U<=2 "goal" ]"#),
            &Method::Transitions(Factor::new(0.01).ok()),
        );
        let after = dense_until(&found.chain, 2.0)[0];
        assert!(
            found.outcome == Outcome::Repaired && (0.99 * bound..=bound).contains(&after),
            "seed {seed}: {after} for {bound}"
        );
        assert!(found.changes.iter().all(|change| change.factor.get() >= 0.01));
        changes.push(found.changes.len());
    }
    assert!(
        changes.len() > 15 && changes.iter().sum::<usize>() <= 2 * changes.len(),
        "{changes:?}"
    );
}

#[test]
fn formulas_beyond_the_paper_are_met_or_explained() {
    let until = |bound: &str| format!(r#"P{bound} [ "up" U<=5 "repair" ]"#);
    let (all, initial) = (Case::fixture("machine.sm"), Case::fixture("machine.sm").initial_only());
    let mut text =
        [">=0.885", ">=0.8911", ">=0.95"].map(|bound| all.summary(&until(bound), &FREELY)).concat();
    text += &Case::fixture("detour.sm").summary(r#"P>=0.9 [ "ok" U<=5 "goal" ]"#, &FREELY);
    text += &Case::fixture("sure-but-slow.sm")
        .initial_only()
        .summary(r#"P>=0.9 [ "ok" U<=5 "goal" ]"#, &FREELY);
    text += &initial
        .summary(r#"P>=0.9 [ "up" U "repair" ]"#, &Method::Transitions(Factor::new(0.5).ok()));
    for property in [
        r#"P<=0.1 [ "up" U>=1 "repair" ]"#,
        r#"P>=0.7 [ "up" U>=1 "repair" ]"#,
        r#"P>=0.45 [ "up" U[2,10] "repair" ]"#,
        r#"P>=0.9 [ F=3 s=4 ]"#,
        r#"P>=0.9 [ X s=4 ]"#,
        r#"P<=0.2 [ F<=2 "repair" ] & P>=0.3 [ F<=2 "repair" ]"#,
        r#"P<=0.2 [ F<=2 "repair" ] & P<=0.2 [ F<=2 "off" ]"#,
        r#"P<=0.2 [ F<=2 P>0.35 [ F<=1 "repair" ] ]"#,
        r#"P>=0.8 [ F<=2 P<0.35 [ F<=1 "repair" ] & s>3 ]"#,
    ] {
        text += &initial.summary(property, &Method::Classes);
    }
    insta::assert_snapshot!(text);
}
