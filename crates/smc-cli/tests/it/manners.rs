//! How the program behaves towards its terminal, its pipes and its signals.

use std::process::Stdio;

use crate::{BREAKS, Sandbox};

const LONG_LINE: &str = "ctmc const n; module m x : [0..n]; [] x<n -> 1+x/n : (x'=x+1); endmodule";

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::new();
    sandbox.write("line.sm", LONG_LINE);
    let mut child = sandbox
        .command("check line.sm x --const n=50000 --all-states")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_no_file() {
    let sandbox = Sandbox::new();
    sandbox.write("line.sm", LONG_LINE);
    std::fs::create_dir(sandbox.path("out")).unwrap();
    let files = || std::fs::read_dir(sandbox.path("out")).unwrap().count();
    let mut child = sandbox
        .command("convert line.sm out/line.sm --const n=1000000")
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while files() == 0 && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    // On a busy machine the signal may come only when the file is complete.
    child.wait().unwrap();
    assert!(files() == 0 || files() == 1 && sandbox.read("out/line.sm").contains("endmodule"));
}

#[cfg(unix)]
#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let sandbox = Sandbox::new();
    sandbox.write("line.sm", LONG_LINE);
    // The shell sends the signal for as long as the command runs, but only once it is ignored.
    let script = r#"trap '' HUP; "$0" convert line.sm line.tra --const n=300000 & p=$!
        while kill -HUP $p 2>/dev/null && [ ! -f line.tra ]; do sleep 0.01; done; wait $p"#;
    assert!(sandbox.shell(script).status.success());
    assert!(sandbox.read("line.tra").contains("299999 300000"));
}

#[cfg(target_os = "linux")]
#[test]
fn too_little_memory_leads_on_demand_or_to_an_error_with_a_way_out() {
    let sandbox = Sandbox::new();
    sandbox.write("line.sm", LONG_LINE);
    let check =
        r#"ulimit -v 300000; "$0" check line.sm 'P=? [ F<=1 x=n ]' -c n=20000000 --threads 2"#;
    let on_demand = sandbox.shell(check).stdout;
    assert!(String::from_utf8(on_demand).unwrap().contains("built on demand"));
    let output = sandbox.shell(&format!("{check} --explore all"));
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.code() == Some(2) && message.contains("memory") && message.contains("help:"),
        "{message}"
    );
}

#[test]
fn standard_error_has_only_what_was_asked_for() {
    let sandbox = Sandbox::new();
    let errors = |flags: &str| {
        String::from_utf8(
            sandbox.run(&format!("check fixtures/machine.sm 'P=? {BREAKS}' {flags}")).stderr,
        )
        .unwrap()
    };
    assert_eq!(errors(""), "");
    assert!(errors("-v").contains(" s  build") && errors("-v").contains(" s  check"));
    assert!(errors("--epsilon 1e-25").starts_with("warning: the error bound"));
    assert_eq!(errors("--epsilon 1e-25 -q"), "");
}

#[test]
fn every_example_in_the_help_runs() {
    let sandbox = Sandbox::new();
    assert!(sandbox.run("example machine.sm").status.success());
    for command in ["check", "repair", "controls", "partition", "curve", "distribution", "convert"]
    {
        let (help, _) = sandbox.text(&format!("{command} --help"));
        let examples: Vec<_> =
            help.lines().filter_map(|line| line.strip_prefix("  smc ")).collect();
        assert!(!examples.is_empty(), "{command}");
        for example in examples {
            let (text, status) = sandbox.text(example);
            assert_eq!(status, 0, "{example}\n{text}");
        }
    }
}

#[test]
fn completions_and_the_manual_know_the_flags() {
    let sandbox = Sandbox::new();
    assert!(sandbox.text("completions fish").0.contains("min-factor"));
    assert!(sandbox.text("man").0.contains(r"\-\-min\-factor"));
}
