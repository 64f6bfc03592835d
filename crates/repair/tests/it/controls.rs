use csl::Checker;
use repair::{Control, Method, Outcome, Space};
use smc_core::testing::Random;
use smc_core::{Chain, Factor, Origin, Rewards, StateSet, TransitionsBuilder};

use crate::cases::{Case, dense_until};

const ACTIONS: [&str; 3] = ["a", "b", "c"];

fn actions(names: &[&str]) -> Method {
    Method::Controls(names.iter().map(|&name| Control::action(name)).collect())
}

/// A random case whose transitions each have one of the three actions.
fn with_actions(random: &mut Random, states: usize) -> Case {
    let plain = Case::random(random, states).chain;
    let mut builder = TransitionsBuilder::default();
    let origins =
        ACTIONS.map(|name| builder.origin(Origin::new(Some(name.to_owned()), Vec::new())));
    for source in 0..states {
        plain.rates().row(source).for_each(|(target, rate)| {
            builder.push(source, target, rate, origins[random.below(3)]).unwrap()
        });
    }
    let (transitions, deadlocks) = builder.finish(states).unwrap();
    let mut chain = Chain::new(transitions, plain.initial().clone(), deadlocks).unwrap();
    plain.labels().for_each(|(name, states)| chain.set_label(name, states.clone()).unwrap());
    let mut random = Random::new(chain.graph().transitions() as u64);
    let mut earned = |count| Some((0..count).map(|_| random.below(3) as f64).collect());
    chain
        .add_rewards(Rewards::new(None, earned(states), earned(chain.graph().transitions())))
        .unwrap();
    Case::of(chain).initial_only()
}

fn slowed(chain: &Chain, factors: [f64; 3]) -> Chain {
    Space::new(chain, &ACTIONS.map(Control::action))
        .unwrap()
        .at(&factors.map(|factor| Factor::new(factor).unwrap()))
        .unwrap()
}

#[test]
fn gradients_match_finite_differences_for_every_operator() {
    let mut steep = 0;
    for seed in 0..40 {
        let case = with_actions(&mut Random::new(seed), 9);
        for query in [
            r#"P<=0.5 [ "ok" U<=2 "goal" ]"#,
            r#"P<=0.5 [ "ok" U "goal" ]"#,
            r#"P<=0.5 [ "ok" U>=0.4 "goal" ]"#,
            r#"P<=0.5 [ "ok" U[0.3,1] "goal" ]"#,
            r#"P<=0.5 [ F=1 "goal" ]"#,
            r#"P<=0.5 [ G<=2 "ok" ]"#,
            r#"P<=0.5 [ "ok" W[1,3] "goal" ]"#,
            r#"P<=0.5 [ X "goal" ]"#,
            r#"S<=0.5 [ "goal" ]"#,
            r#"S<=0.5 [ P>0.37 [ F<=1 "goal" ] ]"#,
            "R<=1 [ S ]",
            "R<=1 [ C<=1.5 ]",
            "R<=1 [ I=0.7 ]",
            r#"R<=1 [ F "goal" | !"ok" ]"#,
        ] {
            let requirement = case.requirements(query).remove(0);
            let value = |factors| {
                let chain = slowed(&case.chain, factors);
                let mut settings = csl::Settings::default();
                settings.epsilon = 1e-13;
                let mut checker = Checker::new(&chain, &settings);
                let question = checker.question(requirement.query()).unwrap();
                checker.solve(&question, &StateSet::empty(9)).unwrap().values[0]
            };
            for influence in repair::survey(
                &case.chain,
                requirement.query(),
                None,
                &case.states,
                &ACTIONS.map(Control::action),
                &case.settings,
            )
            .unwrap()
            .influences
            {
                let lowered =
                    |by: f64| {
                        value(ACTIONS.map(|name| {
                            if name == influence.control.name() { 1.0 - by } else { 1.0 }
                        }))
                    };
                if lowered(0.0).is_infinite() {
                    continue;
                }
                let difference = (3.0 * lowered(0.0) - 4.0 * lowered(1e-4) + lowered(2e-4)) / 2e-4;
                assert!(
                    (influence.slope - difference).abs() < 2e-5 * (1.0 + difference.abs()),
                    "seed {seed}, {query}: {} for {difference}",
                    influence.slope
                );
                steep += usize::from(difference.abs() > 0.01);
            }
        }
    }
    assert!(steep > 500, "{steep}");
}

#[test]
fn no_point_of_a_grid_is_cheaper_and_no_proof_is_false() {
    let steps = [1.0, 0.9, 0.75, 0.6, 0.45, 0.3, 0.15, 0.05, 0.01];
    let grid: Vec<[f64; 3]> = (0..729)
        .map(|index| [index % 9, index / 9 % 9, index / 81].map(|step| steps[step]))
        .collect();
    let (mut repaired, mut refuted) = (0, 0);
    for seed in 0..70 {
        let mut random = Random::new(seed);
        let case = with_actions(&mut random, 6);
        let (now, at_most) = (dense_until(&case.chain, 2.0)[0], seed % 2 == 0);
        if !(0.02..0.95).contains(&now) {
            continue;
        }
        let bound = if at_most {
            now * random.log_uniform(0.03, 0.9)
        } else {
            now + (1.0 - now) * 0.5 * random.unit()
        };
        let holds = |chain: &Chain| (dense_until(chain, 2.0)[0] <= bound) == at_most;
        let found = case.repair(
            &format!(r#"P{}={bound} [ "ok" U<=2 "goal" ]"#, if at_most { '<' } else { '>' }),
            &actions(&ACTIONS),
        );
        let cost =
            |factors: &[f64; 3]| factors.iter().map(|factor| (1.0 - factor).powi(2)).sum::<f64>();
        let least = grid
            .iter()
            .filter(|&&factors| holds(&slowed(&case.chain, factors)))
            .map(cost)
            .fold(f64::INFINITY, f64::min);
        if found.outcome == Outcome::Repaired {
            assert!(
                holds(&found.chain) && found.cost <= least + 1e-4,
                "seed {seed}: {} for {least}",
                found.cost
            );
            repaired += 1;
        } else {
            assert!(least.is_infinite(), "seed {seed}: {:?}", found.outcome);
            refuted += usize::from(found.outcome == Outcome::Infeasible);
        }
    }
    assert!(repaired > 15 && refuted > 4, "{repaired} repaired, {refuted} refuted");
}

#[test]
fn one_control_finds_the_largest_factor_on_a_curve_that_turns() {
    // The value is r·exp(−r) for r = 8·factor: it rises to 1/e at r = 1, and falls again.
    let case =
        Case::model("ctmc module m s : [0..2]; [go] s<2 -> 8 : (s'=s+1); endmodule").initial_only();
    for bound in [0.1, 0.36, 0.367879] {
        let rate = 8.0
            * case.repair(&format!("P>={bound} [ F=1 s=1 ]"), &actions(&["go"])).factors[0].1.get();
        let value = |rate: f64| rate * (-rate).exp();
        assert!(
            rate > 1.0 && value(rate) >= bound && value(rate * 1.000_01) < bound,
            "bound {bound}: rate {rate}"
        );
    }
    assert_eq!(case.repair("P>=0.38 [ F=1 s=1 ]", &actions(&["go"])).outcome, Outcome::Infeasible);
}

#[test]
fn requirements_of_every_kind_are_met_or_explained() {
    let machine = Case::fixture("machine.sm").initial_only();
    let floor = Factor::new(0.8).unwrap();
    let floored = Method::Controls(vec![Control::action("stop").with_floor(floor)]);
    let weighted =
        Method::Controls(vec![Control::action("load"), Control::action("break").with_weight(4.0)]);
    let path = r#"[ "up" U<=5 "repair" ]"#;
    let cases = [
        (format!("P>=0.6 {path}"), actions(&["stop"])),
        (format!("P>=0.6 {path}"), floored.clone()),
        (r#"P>=0.6 [ "up" U "repair" ]"#.to_owned(), floored),
        (format!("P<=0.3 {path}"), weighted),
        (format!("P<=0.3 {path}"), actions(&["boot"])),
        (format!("P<=0.3 {path}"), actions(&["stop", "stop"])),
        (
            format!("P>=0.55 {path} & filter(forall, P<=0.8 {path}, s=5)"),
            actions(&["stop", "wearout"]),
        ),
        (
            format!(
                r#"P>=0.7 {path} & P<=0.9 [ F<=1 "off" ] & filter(forall, P<=0.3 {path}, s=4)"#
            ),
            actions(&["stop", "break", "age"]),
        ),
        (r#"S>=0.7 [ "up" ]"#.to_owned(), actions(&["wearout"])),
        (r#"S>=0.7 [ "up" ]"#.to_owned(), actions(&["wearout", "break", "stop"])),
        (r#"P<=0.2 [ X "off" ]"#.to_owned(), actions(&["stop"])),
        (r#"P<=0.1 [ F<=1 P>0.3 [ F<=1 "repair" ] & s=5 ]"#.to_owned(), actions(&["wearout"])),
    ];
    insta::assert_snapshot!(
        cases.map(|(property, method)| machine.summary(&property, &method)).concat()
    );
}

#[test]
fn a_bound_on_a_reward_matches_its_closed_form() {
    let case = Case::model("ctmc module m s : [0..2]; [a] s=0 -> 2 : (s'=1); [b] s=1 -> 4 : (s'=2); endmodule rewards true : 1; endrewards").initial_only();
    // The expected time is 1/(2a) + 1/4.
    let factor = case.repair("R>=5.25 [ F s=2 ]", &actions(&["a"])).factors[0].1.get();
    assert!((0.099_999_8..=0.1).contains(&factor), "{factor}");
}

#[test]
fn long_run_and_reward_bounds_are_refuted_just_past_their_limit() {
    let model =
        "ctmc module m s : [0..1]; [fail] s=0 -> 2 : (s'=1); [fix] s=1 -> 3 : (s'=0); endmodule
        rewards \"up\" s=0 : 1; endrewards rewards \"fixes\" [fix] true : 1; endrewards";
    let case = Case::model(model).initial_only();
    let halved =
        Method::Controls(vec![Control::action("fail").with_floor(Factor::new(0.5).unwrap())]);
    // At the floor the rates are 1 and 3, and the chance of being up is ¾ + ¼·exp(−4t).
    let up_for = 0.75 + (1.0 - f64::exp(-4.0)) / 16.0;
    let limits = [
        ("S>=", "s=0", 0.75),
        (r#"R{"up"}>="#, "I=1", 0.75 + f64::exp(-4.0) / 4.0),
        (r#"R{"up"}>="#, "C<=1", up_for),
        (r#"R{"up"}>="#, "F s=1", 1.0),
        (r#"R{"fixes"}<="#, "S", 0.75),
        (r#"R{"fixes"}<="#, "C<=1", 3.0 * (1.0 - up_for)),
    ];
    for (operator, path, limit) in limits {
        let outwards = if operator.ends_with(">=") { 1.001 } else { 0.999 };
        let [within, past] = [limit / outwards, limit * outwards]
            .map(|bound| case.repair(&format!("{operator}{bound} [ {path} ]"), &halved));
        assert_eq!(
            [within.outcome, past.outcome],
            [Outcome::Repaired, Outcome::Infeasible],
            "{operator} {path}"
        );
        assert!(
            (past.findings[0].limit.unwrap() / limit - 1.0).abs() < 1e-4,
            "{operator} {path}: {:?}",
            past.findings[0].limit
        );
    }
    // Slowing the only way there cannot get there sooner.
    assert_eq!(case.repair(r#"R{"up"}<=0.49 [ F s=1 ]"#, &halved).outcome, Outcome::Infeasible);
}

#[test]
fn an_infinite_reward_cannot_move() {
    let model = "ctmc module m s : [0..2]; [go] s=0 -> 1 : (s'=1) + 1 : (s'=2); endmodule rewards s=0 : 1; endrewards";
    let found = Case::model(model).initial_only().repair("R<=5 [ F s=1 ]", &actions(&["go"]));
    assert!(found.outcome == Outcome::NothingToReduce && !found.is_success());
}

#[test]
fn constants_that_together_would_make_a_rate_negative_stay_short_of_that() {
    let model = "ctmc const double a = 1; const double b = 1; module m s : bool; [] !s -> a+b-1 : (s'=true); endmodule";
    let case = Case::with_constants(model, &["a", "b"]).initial_only();
    let found = case.repair(
        "P<=0.001 [ F<=1 s ]",
        &Method::Controls(vec![Control::constant("a", 0), Control::constant("b", 1)]),
    );
    let each = (1.0 - f64::ln(0.999)) / 2.0;
    assert_eq!(found.outcome, Outcome::Repaired);
    assert!(
        found.factors.iter().all(|(_, factor)| (factor.get() - each).abs() < 1e-3),
        "{:?}",
        found.factors
    );
}
