//! Which properties and flags a command acts on, and what it says of the rest.

use crate::{BREAKS, Sandbox};

#[test]
fn a_repair_takes_a_whole_file_of_properties() {
    let sandbox = Sandbox::new();
    let repair = |other: &str| format!("repair fixtures/machine.sm 'P<=0.2 {BREAKS}; {other}'");
    for (other, after) in [(r#"P=? [ F G "up" ]"#, "no answer"), (r#"P>=1 [ F "up" ]"#, "true")] {
        let (text, status) = sandbox.text(&repair(other));
        let is_shown = |line: &str| line.contains(other) && line.ends_with(after);
        assert!(status == 0 && text.lines().any(is_shown), "{text}");
    }
    for unmet in [r#"P<0.1 [ F G "up" ]"#, r#"P=? [ F G "up" ] < 0.1"#, r#"P<=0 [ F "up" ]"#] {
        assert_eq!(sandbox.text(&repair(unmet)).1, 2, "{unmet}");
    }
}

#[test]
fn controls_and_curves_follow_the_only_requirement_of_a_file() {
    let sandbox = Sandbox::new();
    let run =
        |command: &str| sandbox.json(&format!("{command} fixtures/pumps.sm fixtures/pumps.props"));
    assert_eq!(run("controls")["satisfied"], false);
    assert_eq!(run("curve")["bound"], 0.05);
}

#[test]
fn slips_are_named() {
    let sandbox = Sandbox::new();
    let bound = format!("P<=0.2 {BREAKS}");
    for (command, rest, cause) in [
        ("repair", format!("'filter(forall, {bound}, s>9)'"), "no state is in the scope"),
        ("repair", format!("'{bound}' --states ''"), "--states is empty"),
        ("repair", format!("'{bound}' --report fixtures/pumps.sm"), "written as .html"),
        ("repair", format!("'{bound}' --control warm,crash"), "once for each"),
        ("check", format!("'{bound}' --factors i=0.5,crash=0.5"), "do not mix"),
    ] {
        let (text, status) = sandbox.text(&format!("{command} fixtures/machine.sm {rest}"));
        assert!(status == 2 && text.contains(cause), "{text}");
    }
}

#[test]
fn a_refused_constant_is_shown_with_its_own_line() {
    let (text, _) = Sandbox::new().text("controls fixtures/machine.sm 'P=? [ F<=mean_life s=6 ]'");
    assert!(text.contains("line 12  `mean_life` cannot"), "{text}");
}

#[test]
fn the_account_says_only_what_bears_on_the_outcome() {
    let sandbox = Sandbox::new();
    let repair = |rest: &str| sandbox.text(&format!("repair fixtures/machine.sm {rest}")).0;
    let conflict = repair(&format!("'P<=0.2 {BREAKS} & P>=0.3 {BREAKS}' --states init"));
    assert!(conflict.contains("not met together") && !conflict.contains("below -"), "{conflict}");
    let floored = repair(&format!("'P<=0.2 {BREAKS}' --method transitions --min-factor 0.5"));
    assert!(floored.contains("No factor below 0.5"), "{floored}");
    let dual = repair("'P<=0.01 [ G<=5 s!=6 ]'");
    assert!(dual.contains("cannot be helped") && !dual.contains("the goal"), "{dual}");
}

/// Each line of advice is followed in turn, and so is the advice that it leads to.
#[test]
fn advice_can_be_pasted_and_leads_to_a_repair() {
    let sandbox = Sandbox::new();
    for start in [
        "check fixtures/pumps.sm fixtures/pumps.props --const mend_time=30",
        "repair fixtures/pumps.sm fixtures/pumps.props --control surge",
        r#"controls fixtures/pumps.sm 'S>=0.99999 [ !"outage" ]' --states all"#,
        r#"repair fixtures/machine.sm 'P>=0.9 [ "up" U<=5 "repair" ]'"#,
        r#"repair fixtures/detour.sm 'P>=0.9 [ "ok" U<=5 "goal" ]'"#,
    ] {
        let (mut pending, mut is_repaired) = (vec![(start.to_owned(), 0)], false);
        while let Some((command, depth)) = pending.pop() {
            let (text, status) = sandbox.text(&command);
            let next: Vec<_> = text.lines().filter_map(|line| line.split_once(": smc ")).collect();
            assert!(status < 2 && next.len() <= 2, "{command}\n{text}");
            is_repaired |= text.contains("Repaired");
            pending.extend(
                next.iter().filter(|_| depth < 2).map(|next| (next.1.to_owned(), depth + 1)),
            );
        }
        assert!(is_repaired, "{start}");
    }
}
