//! Numbers that must agree between commands.

use crate::{BREAKS, Sandbox};

#[test]
fn printed_factors_hold_when_typed_back_in() {
    let sandbox = Sandbox::new();
    for (flags, scope) in [("", "\"up\""), ("--control warm --control break", "\"init\"")] {
        let found = sandbox.json(&format!("repair fixtures/machine.sm 'P<=0.3 {BREAKS}' {flags}"));
        let (text, _) =
            sandbox.text(&format!("repair fixtures/machine.sm 'P<=0.3 {BREAKS}' {flags}"));
        let factors = found["factors"].as_object().unwrap();
        assert!(
            factors.values().all(|factor| *factor == 1.0 || text.contains(&factor.to_string()))
        );
        let typed: Vec<_> =
            factors.iter().map(|(name, factor)| format!("{name}={factor}")).collect();
        let worst = sandbox.value(&format!(
            "fixtures/machine.sm 'filter(max, P=? {BREAKS}, {scope})' --epsilon 1e-13 --factors {}",
            typed.join(",")
        ));
        assert!((0.2999..=0.3).contains(&worst), "{worst}");
    }
}

#[test]
fn curves_pass_through_the_published_points() {
    let sandbox = Sandbox::new();
    let last = |arguments: &str| -> Vec<f64> {
        let curve =
            sandbox.json(&format!("curve fixtures/machine.sm 'P<=0.2 {BREAKS}' {arguments}"));
        curve["lines"]
            .as_array()
            .unwrap()
            .iter()
            .map(|line| {
                (line["values"].as_array().unwrap().last().unwrap().as_f64().unwrap() * 1e5).round()
                    / 1e5
            })
            .collect()
    };
    assert_eq!(last("--states up"), [0.47323, 0.83443, 0.91792]);
    assert_eq!(last("--over i --to 0.089"), [0.19948]);
    assert_eq!(last("--over k --to 0.122 --factors i=0.089"), [0.10675, 0.19988]);
    assert_eq!(last("--over k --to 0.122 --factors i=0.089 --worst --log"), [0.19988]);
    assert_eq!(last("--over crash --to 0.548464"), [0.6]);
}
