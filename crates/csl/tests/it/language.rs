//! What each form means, and what each fault says.

use std::fmt::Write;

use csl::{Checker, Outcome, Settings, Values};
use smc_core::{Chain, StateSet};

use crate::{check, formula, formulas, race};

/// Each file of `cases`, followed by the answers or faults of its properties.
fn transcript(chain: &Chain, cases: &[&str]) -> String {
    let mut text = String::new();
    for case in cases {
        writeln!(text, "{case}").unwrap();
        for formula in formulas(chain, case).unwrap_or_else(|error| vec![Err(error)]) {
            let answer = formula
                .and_then(|formula| Checker::new(chain, &Settings::default()).check(&formula));
            match answer.as_ref().map(|answer| answer.outcome) {
                Ok(Outcome::Truth(holds)) => writeln!(text, "    {holds}"),
                Ok(Outcome::Number(value)) => writeln!(text, "    {value:.6}"),
                Ok(Outcome::Range { min, max }) => writeln!(text, "    {min:.6} to {max:.6}"),
                Err(error) => writeln!(text, "    error: {error}"),
            }
            .unwrap();
            answer
                .iter()
                .flat_map(|answer| &answer.warnings)
                .for_each(|warning| writeln!(text, "    warning: {warning}").unwrap());
        }
    }
    text
}

#[test]
fn spellings() {
    insta::assert_snapshot!(transcript(
        &race(),
        &[
            "P=? [ F s=1 ]; Pmin=? [ (F s=1) ]; P=? [ !(G s!=1) ]; P=? [ !G s!=1 ]; P=? [ ((s=0) U (s=1)) ]; P=? [ !s=2 U s=1 ]",
            "P=? [ X s=2 ]; P=? [ !X s=1 ]; P=? [ s=0 W s=2 ]; P=? [ s=2 R s!=1 ]; P=? [ F \"cycle\" & s>2 ]",
            "const double T = 1/4; P=? [ F<=T (s>0) ]; P=? [ F<2*T/2 s>0 ]; P=? [ F=T s>0 ]; P=? [ F[T,T] s>0 ]",
            "P=? [ F=0 U P=1 ]; P=? [ F F=1 ]; P=? [ F<=0 R P!=1 ]; P<=0 & P>=0",
            "S=? [ s=2 ]; LRA=? [ s=2 ]; P=? [ F S>0.7 [ s=2 ] ]; P=? [ F R{\"laps\"}>1.2 [ S ] ]",
            "R=? [ C ]; R{1}=? [ F s>0 ]; R{\"start\"}max=? [ I=0 ]; R{\"laps\"}=? [ S ]; R{2}=? [ C ]; R=? [ F s=1 ]; T=? [ F s>0 ]",
            "\"late\": 1 - \"p\"\n\"p\": P=? [ F \"end\" ]\nlabel \"end\" = \"deadlock\";\n\"p\" < 0.3 ? pow(\"p\", 0.5) : 0",
            "\"cycle\": P=? [ F \"cycle\" ]",
            "formula odd = mod(s, 2)=1; P=? [ X odd ]",
        ]
    ));
}

#[test]
fn quantifiers_count_paths_of_probability_zero() {
    // State 0 may circle through state 1 for ever, though it almost surely gets to state 2.
    let chain = Chain::from_triples(3, &[(0, 1, 1.0), (1, 0, 1.0), (0, 2, 1.0)]).unwrap();
    for (text, expected) in [
        ("P>=1 [ F # ]", &[0, 1, 2][..]),
        ("A [ F # ]", &[2]),
        ("E [ F # ]", &[0, 1, 2]),
        ("E [ G !# ]", &[0, 1]),
        ("A [ G !# ]", &[]),
        ("E [ X # ]", &[0, 2]),
        ("A [ X !# ]", &[1]),
        ("A [ !# U \"init\" ]", &[0, 1]),
    ] {
        let holds = check(&chain, &text.replace('#', "\"deadlock\"")).values;
        assert_eq!(
            holds,
            Some(Values::Truth(StateSet::from_states(3, expected.iter().copied()))),
            "{text}"
        );
    }
}

#[test]
fn a_condition_alone_is_a_path() {
    for (text, expected) in [
        ("P=? [ s=0 ]", 1.0),
        ("P=? [ \"cycle\" ]", 0.0),
        ("P=? [ !(s=0) ]", 0.0),
        ("P=? [ (s=2) {s=2} ]", 1.0),
        ("P=? [ P>0.7 [ X s=2 ] ]", 1.0),
        ("P=? [ P>0.8 [ X s=2 ] ]", 0.0),
        ("round(R=? [ (F s>0) ])", 2.0),
    ] {
        assert_eq!(check(&race(), text).outcome, Outcome::Number(expected), "{text}");
    }
}

#[test]
fn a_refusal_names_its_cause() {
    for (text, cause) in [
        ("R=? [ X X s=1 ]", "LTL"),
        ("R=? [ (F s=1) & (F s=2) ]", "LTL"),
        ("P=? [ F{\"laps\"}<=3 s=1 ]", "bound on rewards"),
        ("P=? [ true U^{rew{\"laps\"}<=3} s=1 ]", "bound on rewards"),
        ("multi(P=? [ F s=1 ], P=? [ F s=2 ])", "not supported"),
        ("P=? [ F cycle ]", "double quotes"),
    ] {
        let error = formulas(&race(), text).unwrap().remove(0).unwrap_err().render();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn filters() {
    insta::assert_snapshot!(transcript(
        &race(),
        &[
            "filter(min, S=? [ s=2 ]); filter(max, S=? [ s=2 ]); filter(+, s); filter(avg, s, \"cycle\"); filter(range, s, s>0)",
            "filter(count, P>0 [ F s=3 ]); filter(forall, P>=1 [ F s=3 ], \"cycle\"); filter(&, s>0); filter(exists, s=3)",
            "filter(first, s, s>1); filter(state, P=? [ X s=3 ], s=2); filter(print, s) + 1",
            "filter(count, filter(argmax, S=? [ s=2 ])); filter(state, s, filter(argmin, S=? [ s=2 ]))",
            "P=? [ F s=3 {s=2} ]; P=? [ F s=3 {s<3}{min} ]; S=? [ s=2 {true}{max}{min} ]; P>0.5 [ F s=3 {s!=1} ]",
        ]
    ));
}

#[test]
fn faults() {
    insta::assert_snapshot!(transcript(
        &race(),
        &[
            "P=? [ F G s=1 ]\nP=? [ F s=1 ]\nP=? [ F (s=1 & F<=1 s=2) ]\nP=? [ (s=0 U s=1) & s=0 ]\nP=? [ s=0 U s=1 U s=2 ]\nF s=1\ns=0 U s=1",
            "E [ F<=1 s=1 ]; P=? [ s=1 s=2 ]; P=? [ F ]; P=? [ X<=1 s=1 ]; P=0.5 [ F s=1 ]; P [ F s=1 ]; P=? [ F s=1 ] 2",
            "P=? [ F s=1\n\"next\": S=? [ true ]",
            "P>1.5 [ F s=1 ]; P=? [ F<=-1 s=1 ]; P=? [ F[2,1] s=1 ]; P=? [ F<0 s=1 ]; P=? [ F<=s s=1 ]; P=? [ F>=1/0 s=1 ]",
            "P=? [ F \"cylce\" ]; P=? [ F t=1 ]; P=? [ F s ]; P=? [ F P=? [ X s=1 ] ]; R{\"lap\"}=? [ S ]; R{3}=? [ S ]; R=? [ F<=1 s=1 ]",
            "filter(state, s); filter(min, s, false); filter(min, s>1); 1 + filter(range, s); filter(mni, s); P>0 [ F s=1 {true}{min} ]",
            "\"a\": \"b\"; \"b\": !\"a\"; filter(sum, mod(1, s))",
            "\"a\": true; \"a\": false",
            "label \"cycle\" = true;",
            "const T; P=? [ F<=T s=1 ]; P=? [ F s=1 ]",
        ]
    ));
}

#[test]
fn thresholds_are_refined_and_then_flagged() {
    insta::assert_snapshot!(transcript(
        &race(),
        &[
            "P>0.632120558828 [ F<=1/4 s>0 ]; P>0.632120558829 [ F<=1/4 s>0 ]; P=? [ F<=1/4 s>0 ] > 0.632120558829",
            "P>=0.25 [ F s=1 ]; P>0.25 [ F s=1 ]; P=? [ F P>=0.75 [ F s=3 ] ]",
            "P>0 [ G<=1000 s=0 ]; P<1 [ F<=1000 s>0 ]; P>=1 [ F>=3 s>0 ]; S>0 [ s=0 ]; R>0 [ I=1000 ]",
        ]
    ));
}

#[test]
fn several_initial_states_give_a_range() {
    let mut chain = race();
    chain.set_label("init", StateSet::from_states(4, [0, 1])).unwrap();
    insta::assert_snapshot!(transcript(
        &chain,
        &["P=? [ F s=1 ]; P>0.5 [ F s=1 ]; filter(max, s) / 2"]
    ));
}

#[test]
fn tiny_values_keep_six_digits() {
    let (chain, late) = (race(), f64::exp(-60.0));
    for (text, expected) in [
        ("P=? [ G<=15 s=0 ]", late),
        ("P=? [ s=0 U>=15 s=1 ]", late / 4.0),
        ("P=? [ s=0 U[1e-20,3e-20] s=1 ]", 2e-20),
        ("R=? [ I=15 ]", 8.0 * late),
        ("1e20 * P=? [ F=15 s=0 ]", 1e20 * late),
        ("filter(max, P=? [ G<=15 s=0 ])", late),
    ] {
        let answer = check(&chain, text);
        let Outcome::Number(value) = answer.outcome else { panic!("{text} is no number") };
        assert!(
            (value - expected).abs() <= answer.error && answer.error <= 1e-6 * expected,
            "{text}: {value:e} ± {:e}",
            answer.error
        );
    }
}

#[test]
fn a_range_of_times_shares_one_pass() {
    let chain = race();
    let formulas: Vec<_> =
        (0..5).map(|time| formula(&chain, &format!("P=? [ F<={time}/4 s>0 ]"))).collect();
    let mut checker = Checker::new(&chain, &Settings::default());
    formulas.iter().for_each(|formula| checker.expect(formula));
    for (time, formula) in (0..).zip(&formulas) {
        let answer = checker.check(formula).unwrap();
        assert!(
            matches!(answer.outcome, Outcome::Number(value) if (value + f64::exp_m1(-f64::from(time))).abs() < 1e-9)
        );
        assert_eq!(answer.effort.methods.is_empty(), time != 1);
    }
}

#[test]
fn nesting_has_a_limit_and_length_has_none() {
    let chain = race();
    let nested = |depth: usize| format!("{}s=1{}", "P>0.1 [ F ".repeat(depth), " ]".repeat(depth));
    assert_eq!(check(&chain, &nested(100)).outcome, Outcome::Truth(true));
    assert_eq!(
        check(&chain, &vec!["P=? [ F s=1 ]"; 10_000].join(" + ")).outcome,
        Outcome::Number(2500.0)
    );
    let references = |body: &str| {
        (0..5000)
            .map(|n| format!("\"p{n}\": {};", body.replace('#', &format!("\"p{}\"", n + 1))))
            .collect::<String>()
            + "\"p5000\": 1"
    };
    for text in
        [nested(5000), format!("P=? [ {}", "(".repeat(5000)), references("#"), references("# + #")]
    {
        assert!(formulas(&chain, &text).unwrap()[0].is_err());
    }
}
