use smc_expr::{Constants, Source};
use smc_lang::{BuildOptions, Model};

use crate::{build, label, transitions};

const PUMPS: &str = include_str!("../../../../fixtures/pumps.jani");

/// One automaton with the variables `x=3` and `y`, and one edge while `y=0`.
fn with_edge(rate: &str, assignments: &str) -> String {
    format!(
        r#"{{"jani-version": 1, "type": "ctmc", "actions": [{{"name": "go"}}], "system": {{"elements": [{{"automaton": "a"}}]}},
        "functions": [{{"name": "f", "type": "int", "parameters": [], "body": {{"op": "call", "function": "f", "args": []}}}}],
        "variables": [{{"name": "x", "type": "int", "initial-value": 3}}],
        "automata": [{{"name": "a", "locations": [{{"name": "l"}}], "initial-locations": ["l"],
          "variables": [{{"name": "y", "type": {{"kind": "bounded", "base": "int", "lower-bound": 0}}}}],
          "restrict-initial": {{"exp": {{"op": "<", "left": "y", "right": 1}}}},
          "edges": [{{"location": "l", "action": "go", "guard": {{"exp": {{"op": "=", "left": "y", "right": 0}}}},
            "rate": {{"exp": {rate}}}, "destinations": [{{"location": "l", "assignments": [{assignments}]}}]}}]}}]}}"#
    )
}

fn rate(expression: &str) -> f64 {
    build(&with_edge(expression, "")).unwrap().rates().rate(0)
}

fn binary(op: &str, left: &str, right: &str) -> String {
    format!(r#"{{"op": "{op}", "left": {left}, "right": {right}}}"#)
}

fn unary(op: &str, operand: &str) -> String {
    format!(r#"{{"op": "{op}", "exp": {operand}}}"#)
}

#[test]
fn locations_synchronisation_and_transient_variables() {
    let chain = build(PUMPS).unwrap();
    assert_eq!(
        transitions(&chain),
        [
            "0 [] 0.125 0",
            "0 [] 0.125 0",
            "0 [] 0.375 1",
            "0 [] 0.375 2",
            "1 [fix] 2 0",
            "1 [] 0.25 1",
            "1 [] 0.75 3",
            "2 [fix] 2 0",
            "2 [] 0.25 2",
            "2 [] 0.75 3",
            "3 [fix] 1 1",
            "3 [fix] 1 2",
        ]
    );
    assert_eq!(label(&chain, "dry"), [3]);
    assert_eq!(chain.rewards()[0].per_time(chain.rates()), [0.0, 21.0, 21.0, 22.0]);
}

#[test]
fn a_comment_header_and_whole_numbers_with_a_point_change_nothing() {
    let saved =
        format!("// exported\n{}", PUMPS.replace(": 1}", ": 1.0}").replace(": 2}", ": 2.0}"));
    assert_eq!(transitions(&build(&saved).unwrap()), transitions(&build(PUMPS).unwrap()));
}

#[test]
fn assignments_on_an_edge_hold_for_all_its_destinations() {
    let on_edge = r#""running", "assignments": [{"ref": "cost", "value": 4}], "rate""#;
    let chain = build(&PUMPS.replace(r#""running", "rate""#, on_edge)).unwrap();
    assert_eq!(chain.rewards()[0].per_time(chain.rates()), [4.0, 25.0, 25.0, 22.0]);
}

#[test]
fn operators_beyond_those_of_prism() {
    let x = "\"x\"";
    let negative = binary("-", "0.5", x);
    for (expression, value) in [
        (unary("abs", &negative), 2.5),
        (binary("+", "5", &unary("trc", &negative)), 3.0),
        (binary("-", "1", &unary("sgn", &negative)), 2.0),
        (binary("%", "-1", x), 2.0),
        (binary("pow", "2", &binary("-", "0", x)), 0.125),
        (binary("log", r#"{"constant": "e"}"#, &unary("exp", "1")), 1.0),
        (binary("-", "9", &binary("-", x, "1")), 7.0),
        (binary("*", "5000000000", &binary("/", x, "2")), 7.5e9),
        (
            format!(
                r#"{{"op": "ite", "if": {}, "then": 1, "else": 2}}"#,
                binary("\\u21d2", "true", &binary("≠", x, "3"))
            ),
            2.0,
        ),
    ] {
        assert_eq!(rate(&expression), value, "{expression}");
    }
}

#[test]
fn assignments_are_simultaneous_unless_indexed() {
    let after = |index: u8| {
        let assignments = format!(
            r#"{{"ref": "x", "value": 7}}, {{"ref": "y", "value": "x", "index": {index}}}"#
        );
        build(&with_edge("1", &assignments)).unwrap().describe(1)
    };
    assert_eq!([after(0), after(1)], ["(x=7, y=3)", "(x=7, y=7)"]);
}

#[test]
fn ints_are_wider_than_variables() {
    let x = "\"x\"";
    assert_eq!(rate(&binary("*", "100000", &binary("*", "100000", x))), 3e10);
    assert_eq!(rate(&binary("%", "6000000002", x)), 2.0);
    let set = |value: &str| {
        let assignments =
            format!(r#"{{"ref": "x", "value": {value}}}, {{"ref": "y", "value": 1}}"#);
        build(
            &with_edge("1", &assignments)
                .replace("r-bound\": 0", "r-bound\": 0, \"upper-bound\": 6e9"),
        )
    };
    assert_eq!(set(&binary("%", "6000000002", x)).unwrap().describe(0), "(x=2, y=1)");
    assert!(set(&binary("*", "2000000000", x)).unwrap_err().message().contains("to 6000000000"));
    let too_wide = with_edge("1", "").replace("value\": 3", "value\": 6000000000");
    assert!(build(&too_wide).unwrap_err().message().contains("starts at 6000000000"));
}

#[test]
fn an_empty_list_of_synchronisations_blocks_actions() {
    let deadlocks = |syncs: &str| {
        let model = with_edge("1", "").replace("\"elements\"", &format!("{syncs} \"elements\""));
        build(&model).unwrap().deadlocks().count()
    };
    assert_eq!([deadlocks(""), deadlocks("\"syncs\": [],")], [0, 1]);
}

/// What the transitions of `model` earn by the steps of `exp`.
fn earned(model: &str, exp: &str) -> Vec<f64> {
    let property = format!(
        r#""properties": [{{"name": "p", "expression": {{"op": "Emin", "exp": {exp}, "accumulate": ["steps"]}}}}], "system""#
    );
    let model = model.replace("\"properties\"", "\"x-unused\"").replace("\"system\"", &property);
    build(&model).unwrap().rewards().last().unwrap().transition.clone().unwrap()
}

#[test]
fn a_step_earns_in_its_target_what_it_assigned_in_its_source() {
    let assignments = r#"{"ref": "x", "value": 7}, {"ref": "y", "value": 1}, {"ref": "t", "value": {"op": "+", "left": "x", "right": "t"}}"#;
    let model = with_edge("1", assignments)
        .replace(r#"[{"name": "x""#, r#"[{"name": "t", "type": "real", "transient": true, "initial-value": 1}, {"name": "x""#)
        .replace(r#"{"name": "l"}"#, r#"{"name": "l", "transient-values": [{"ref": "t", "value": 100}]}"#);
    assert_eq!(earned(&model, &binary("/", "\"x\"", "\"y\"")), [7.0, 0.0]);
    assert_eq!(earned(&model, &binary("*", "\"x\"", "\"t\"")), [7.0 * (3.0 + 1.0), 0.0]);
}

#[test]
fn a_step_of_several_automata_earns_once_all_have_moved() {
    let exp = binary("*", "\"broken\"", &binary("+", "\"cost\"", "\"pump_location\""));
    let chain = build(PUMPS).unwrap();
    let values = chain.valuations().unwrap();
    let cost = chain.rewards()[0].transition.as_ref().unwrap();
    let expected = (0..chain.graph().transitions()).map(|transition| {
        let target: Vec<i32> = values.values(chain.graph().target(transition)).collect();
        f64::from(target[0]) * (cost[transition] + f64::from(target[1]))
    });
    assert_eq!(earned(PUMPS, &exp), expected.collect::<Vec<_>>());
}

#[test]
fn long_sums_are_not_nesting() {
    let nest =
        |open: &str, close: &str| format!("{}1{}", open.repeat(20_000), close.repeat(20_000));
    assert_eq!(rate(&nest(r#"{"op": "+", "left": "#, r#", "right": "x"}"#)), 60_001.0);
    assert_eq!(rate(&nest(r#"{"op": "+", "left": "x", "right": "#, "}")), 60_001.0);
    assert_eq!(rate(&nest(r#"{"op": "ite", "if": false, "then": 0, "else": "#, "}")), 1.0);
    for deep in [
        nest(r#"{"op": "abs", "exp": "#, "}"),
        nest(r#"{"op": "-", "left": "x", "right": "#, "}"),
        nest(r#"{"op": "max", "left": "x", "right": "#, "}"),
        r#"{"op": "call", "function": "f", "args": []}"#.to_owned(),
    ] {
        assert!(build(&with_edge(&deep, "")).unwrap_err().message().contains("nest"));
    }
}

#[test]
fn properties_become_prism_text() {
    let expressions = [
        r#"{"op": "≥", "left": {"op": "Pmax", "exp": {"op": "G", "exp": {"op": "¬", "exp": "dry"}, "time-bounds": {"lower": 1, "upper": 2}}}, "right": 0.5}"#,
        r#"{"op": "filter", "fun": "∀", "states": "dry", "values": {"op": "<", "left": 0.1, "right": {"op": "Smin", "exp": {"op": "deadlock"}}}}"#,
        r#"{"op": "Emin", "exp": {"op": "+", "left": 1, "right": {"op": "*", "left": 2, "right": "cost"}}, "accumulate": ["steps"], "reach": "dry"}"#,
        r#"{"op": "Emax", "exp": "broken", "time-instant": {"op": "*", "left": 2, "right": "T"}}"#,
        r#"{"op": "Smin", "exp": "cost"}"#,
        r#"{"op": "Pmin", "exp": {"op": "F", "exp": {"op": ">", "left": {"op": "call", "function": "strain", "args": [1]}, "right": 1}}}"#,
        r#"{"op": "Pmin", "exp": {"op": "F", "exp": "dry", "step-bounds": {"upper": 3}}}"#,
    ];
    let entries: String = expressions
        .iter()
        .enumerate()
        .map(|(n, e)| format!(r#"{{"name": "p{n}", "expression": {e}}}, "#))
        .collect();
    let model = Model::parse(&Source::new(
        "m.jani",
        PUMPS.replace("\"properties\": [", &format!("\"properties\": [{entries}")),
    ))
    .unwrap();
    insta::assert_snapshot!(model.properties().unwrap().text());
    let [(name, reason)] = model.unsupported_properties() else { panic!() };
    assert_eq!(
        (name.as_str(), reason.message()),
        ("p6", "the key \"step-bounds\" is not supported")
    );

    let chain =
        model.instantiate(&Constants::new()).unwrap().build(&BuildOptions::default()).unwrap();
    let by_steps = &chain.rewards()[1];
    assert_eq!(
        (&by_steps.state, &by_steps.transition.as_ref().unwrap()[3..6]),
        (&None, &[1.0, 21.0, 1.0][..])
    );
}

#[test]
fn properties_of_one_name_are_told_apart() {
    let model = Model::parse(&Source::new("m.jani", PUMPS.replace("bill", "outage"))).unwrap();
    assert!(model.properties().unwrap().text().contains("\n\"outage_2\": R"));
}

#[test]
fn faults_point_into_the_json() {
    let edits = [
        ("\"ctmc\"", "\"mdp\""),
        ("\"jani-version\": 1,", ""),
        ("\"fix\"}],", "\"fix\"},],"),
        ("\"guard\"", "\"gaurd\""),
        ("\"rate\": {\"exp\": 2},", "\"rate\": {\"exp\": 2}, \"rate\": 1,"),
        ("0.25", "0.5"),
        (
            r#""name": "stopped""#,
            r#""name": "stopped", "transient-values": [{"ref": "cost", "value": 1}]"#,
        ),
        ("[\"running\"]", "[\"runing\"]"),
        ("[\"wear\"]", "[\"wear\", 1]"),
        ("\"pow\"", "\"sin\""),
        ("\"upper-bound\": 2", "\"upper-bound\": 1"),
        ("\"real\", \"transient\": true", "\"real\""),
        ("[\"fix\", null, \"fix\"]", "[\"fix\", \"fix\"]"),
        ("\"cost\", \"value\": 10", "\"broken\", \"value\": 0"),
        ("\"value\": 0.5", "\"value\": true"),
    ];
    let mut messages = edits
        .map(|(old, new)| build(&PUMPS.replacen(old, new, 1)).unwrap_err().to_string())
        .to_vec();
    messages.push(build(&PUMPS[..100]).unwrap_err().to_string());
    insta::assert_snapshot!(messages.join("\n"));
}
