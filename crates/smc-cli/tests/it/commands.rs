//! What each command prints, and what its faults say.

use std::fmt::Write;

use serde_json::json;

use crate::{BREAKS, Sandbox, number_in};

/// Each command with its output. Digits past the fourth, and so padding, depend on the processor.
fn transcript(sandbox: &Sandbox, commands: &[&str]) -> String {
    let mut transcript = String::new();
    for command in commands {
        let command = command.replace("BREAKS", BREAKS).replace("MACHINE", "fixtures/machine.sm");
        let (text, status) = sandbox.text(&command);
        writeln!(transcript, "$ smc {command}").unwrap();
        for line in text.lines().map(|line| line.split(" ± ").next().unwrap_or(line)) {
            let round = |word: &str| match number_in(word) {
                Some((before, number, after)) => {
                    format!("{before}{}{after}", smc::layers::report::words::digits(number, 4))
                }
                None => word.to_owned(),
            };
            let cells: Vec<_> = line
                .split("  ")
                .filter(|cell| !cell.is_empty())
                .map(|cell| cell.split_whitespace().map(round).collect::<Vec<_>>().join(" "))
                .collect();
            let is_excerpt =
                line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).starts_with('|');
            writeln!(transcript, "{}", if is_excerpt { line.to_owned() } else { cells.join("  ") })
                .unwrap();
        }
        writeln!(transcript, "[exit {status}]\n").unwrap();
    }
    transcript
}

#[test]
fn check() {
    let sandbox = Sandbox::new();
    sandbox
        .write("queue.sm", "ctmc const n; module m x : [0..n]; [] x<n -> 1 : (x'=x+1); endmodule");
    sandbox.write(
        "mixed.props",
        "P=? [ F G \"up\" ]\n\"long\": S=? [ \"up\" ]\nfilter(print, P=? [ X \"repair\" ])\n",
    );
    insta::assert_snapshot!(transcript(
        &sandbox,
        &[
            "check MACHINE",
            "check MACHINE 'P=? BREAKS' --all-states --factors i=0.089,k=0.122",
            "check MACHINE mixed.props",
            "check MACHINE mixed.props --property long",
            "check queue.sm 'const double t; P=? [ F<=t x=n ]' --const n=1:2,t=0.5:0.5:1",
            "check fixtures/stiff.sm 'P=? [ F<=1e4 s=2 ]'",
            "partition fixtures/trap.sm 'P=? [ \"ok\" U \"goal\" ]'",
        ]
    ));
}

#[test]
fn repair_outcomes() {
    insta::assert_snapshot!(transcript(
        &Sandbox::new(),
        &[
            "repair MACHINE 'P<=0.2 BREAKS'",
            "repair MACHINE 'P>=0.4 BREAKS'",
            "repair MACHINE 'P>=0.9 BREAKS'",
            "repair MACHINE 'P>=0.99 [ F<=1 \"repair\" ]'",
            "repair MACHINE 'P>=0.8 [ G<=5 !\"repair\" ]' --states init",
            "repair fixtures/detour.sm 'P>=0.9 [ \"ok\" U<=5 \"goal\" ]'",
            "repair fixtures/crossing.sm 'P>=0.8 [ \"ok\" U<=5 \"goal\" ]'",
            "repair MACHINE 'P>=0.6 BREAKS' --control crash:min=0.8 --output never.sm",
            "repair MACHINE 'P>=0.6 BREAKS; P<0.5 BREAKS; S=? [ \"up\" ]' --control crash --property 1",
        ]
    ));
}

#[test]
fn faults() {
    let sandbox = Sandbox::new();
    sandbox.write("two.props", "\"a\": S=? [ \"up\" ]; \"b\": S=? [ \"off\" ]");
    insta::assert_snapshot!(transcript(
        &sandbox,
        &[
            "check MACHINE 'P=? [ F \"repiar\" ]'",
            "check MACHINE fixtures/machine.props",
            "check MACHINE fixtures/machine.props --const t=1",
            "check MACHINE fixtures/machine.props --const T=5:1",
            "check MACHINE fixtures/machine.props --const T=1 --property brakes",
            "check MACHINE 'S=? [ \"up\" ]' --factors k=0.5",
            "repair MACHINE",
            "repair MACHINE 'P=? BREAKS'",
            "repair MACHINE 'P<=0.2 BREAKS' --states s=7",
            "repair MACHINE 'P<=0.2 BREAKS' --control crahs",
            "repair MACHINE 'P<=0.2 [ F<=mean_life \"repair\" ]' --control mean_life",
            "repair MACHINE 'P<=0.2 BREAKS' --min-factor 0.1",
            "curve MACHINE two.props",
            "curve MACHINE two.props --property a",
            "curve MACHINE 'P=? BREAKS' --output curve.png",
        ]
    ));
}

#[test]
fn json_spells_infinity_and_keeps_the_place_of_a_failed_property() {
    let found = Sandbox::new().json(
        "check fixtures/machine.sm 'P=? [ F G s=1 ]; T=? [ F false ]; P>0 [ X s=2 ]' --all-states",
    );
    assert_eq!(found["model"], json!({ "states": 6, "transitions": 10 }));
    assert!(
        found["results"][0]["value"].is_null()
            && found["results"][0]["failure"].as_str().unwrap().contains("LTL")
    );
    assert_eq!(found["results"][1]["value"], "Infinity");
    assert_eq!(found["results"][2]["values"], json!([true, false, true, false, false, false]));
    assert!(found["seconds"]["build"].is_f64() && found["seconds"]["solve"].is_f64());
}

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
