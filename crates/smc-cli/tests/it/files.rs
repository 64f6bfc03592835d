//! What is written, and what must not be.

use crate::{BREAKS, Sandbox};

#[test]
fn a_repair_survives_every_format() {
    let sandbox = Sandbox::new();
    for output in
        ["r.tra", "storm.tra --dialect storm", "mrmc.tra --dialect mrmc", "r.drn", "r.umb", "r.sm"]
    {
        assert!(
            sandbox
                .run(&format!("repair fixtures/machine.sm 'P<=0.2 {BREAKS}' --output {output}"))
                .status
                .success()
        );
        let worst = sandbox.value(&format!(
            "{} 'filter(max, P=? {BREAKS}, \"up\")'",
            output.split(' ').next().unwrap()
        ));
        assert!((0.199_999..=0.2).contains(&worst), "{output}: {worst}");
    }
    sandbox.write("bare.tra", "3 2\n0 1 1\n1 2 1\n");
    assert_eq!(
        sandbox.value("bare.tra 'filter(sum, x)'"),
        3.0,
        "without variables, x is the state's number"
    );
}

#[test]
fn a_control_changes_one_line_of_the_source() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!(
        "repair fixtures/machine.sm 'P>=0.6 {BREAKS}' --control crash --output fixed.sm"
    ));
    let crash = sandbox.value("fixed.sm crash");
    assert!((0.54846..=0.548_464_1).contains(&crash), "{crash}");
    assert_eq!(
        sandbox.read("fixed.sm"),
        sandbox.read("fixtures/machine.sm").replace("crash = 1;", &format!("crash = {crash};"))
    );
}

#[test]
fn a_constant_from_the_command_line_comes_back_as_a_flag() {
    let sandbox = Sandbox::new();
    sandbox.write("part.sm", "ctmc const double life; module m b : bool; [] !b -> 1/life : (b'=true); endmodule rewards true : life; endrewards");
    let found = sandbox
        .json("repair part.sm 'P<=0.25 [ F<=1 b ]; R=? [ S ]' --const life=1 --control life");
    let life: f64 =
        found["const"].as_str().unwrap().strip_prefix("life=").unwrap().parse().unwrap();
    assert!((0.0..2e-5).contains(&(life + 1.0 / f64::ln(0.75))), "{life}");
    assert_eq!(found["others"][0]["after"], life, "other properties see the new constant too");
}

#[cfg(unix)]
#[test]
fn inputs_are_never_overwritten() {
    let sandbox = Sandbox::new();
    let inputs = ["fixtures/machine.sm", "need.svg", "need.html"];
    inputs[1..].iter().for_each(|name| sandbox.write(name, &format!("P<=0.2 {BREAKS}")));
    sandbox.write("out.sm", "");
    std::os::unix::fs::symlink("out.sm", sandbox.path("link.html")).unwrap();
    let before = inputs.map(|name| sandbox.read(name));
    // Each would succeed with a free name of the same kind in the place of the last.
    for (command, name, free) in [
        (
            "repair fixtures/machine.sm need.svg --output",
            "./fixtures/../fixtures/machine.sm",
            "free.sm",
        ),
        ("repair fixtures/machine.sm need.html --report", "need.html", "free.html"),
        ("repair fixtures/machine.sm need.svg --output out.sm --report", "link.html", "free.html"),
        ("curve fixtures/machine.sm need.svg --output", "need.svg", "free.svg"),
        ("convert fixtures/machine.sm", "fixtures/machine.sm", "free.sm"),
        ("example", "need.svg", "new.svg"),
    ] {
        assert_eq!(sandbox.text(&format!("{command} {name}")).1, 2, "{command}");
        assert_eq!(sandbox.text(&format!("{command} {free}")).1, 0, "{command}");
    }
    assert_eq!(inputs.map(|name| sandbox.read(name)), before);
}

#[test]
fn a_report_is_one_page_that_loads_nothing() {
    let sandbox = Sandbox::new();
    sandbox.run(&format!(
        "repair fixtures/machine.sm 'P>=0.6 {BREAKS}' --control crash --report page.html"
    ));
    let page = sandbox.read("page.html");
    for part in [
        "Repaired",
        "<del>-const double crash = 1;</del>",
        "bound 0.6",
        "gobothways",
        "--control crash --report page.html",
    ] {
        assert!(page.contains(part), "{part}");
    }
    assert!(
        ["<script", "src=", "href=", "url(", "@import"]
            .iter()
            .all(|reference| !page.contains(reference))
    );
}

#[cfg(unix)]
#[test]
#[ignore = "needs `chromium` on the path"]
fn a_browser_takes_the_names_in_a_report_as_text() {
    use std::os::unix::fs::MetadataExt;

    let sandbox = Sandbox::new();
    sandbox.write("odd.csv", "from,to,rate\n</text></svg><img src=x>,down,1\n");
    sandbox.run("repair odd.csv 'P<=0.5 [ F<=1 \"down\" ]' --report page.html");
    let is_root = sandbox.path("odd.csv").metadata().unwrap().uid() == 0;
    let browser = std::process::Command::new("chromium")
        .args(["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"])
        .args(["--disable-component-update", "--disable-sync", "--disable-quic", "--dump-dom"])
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", sandbox.path("profile").display()))
        .arg(sandbox.path("page.html"))
        .output();
    let document = String::from_utf8(browser.unwrap().stdout).unwrap();
    assert!(document.contains("&lt;img src=x&gt;") && !document.contains("<img"));
    assert_eq!(document.matches("<svg").count(), 4);
}

#[test]
fn a_nearly_sure_bound_is_written_back() {
    let sandbox = Sandbox::new();
    let repair = "repair fixtures/machine.sm 'P>=0.999999999999 [ G<=5 s!=5 ]' --control wear --output fixed.sm";
    assert!(sandbox.run(repair).status.success());
    let chance = sandbox.value("fixed.sm 'P=? [ F<=5 s=5 ]'");
    assert!((0.999e-12..=1.0001e-12).contains(&chance), "{chance}");
}
