//! The project's chores. Run `cargo xtask --help`.
#![expect(clippy::print_stdout, clippy::print_stderr, reason = "this is a program for a terminal")]

mod bench;
mod compat;
mod dist;
mod python;
mod trials;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use clap::Parser;

#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Time smc on scaled models, check its answers, print tables and write JSON
    Bench(bench::Args),
    /// Check with cargo-semver-checks that no public item of the release has changed
    Compat,
    /// Pack a release build with its manual and completions, and the Python wheel, into target/dist
    Dist,
    /// Run all tests, Python's too
    Test,
    /// Hold values, repairs and proofs to their references on many seeded chains
    Trials(trials::Args),
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Bench(args) => bench::run(&args),
        Task::Compat => compat::run(),
        Task::Dist => dist::run(),
        Task::Test => python::test_all(),
        Task::Trials(args) => trials::run(&args),
    }
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}

/// Cargo, in the workspace.
fn cargo<'a>(args: impl IntoIterator<Item = &'a str>) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.args(args).current_dir(root());
    command
}

/// Runs `command` on this terminal, and fails if it does.
fn run_to_end(command: &mut Command) -> Result<()> {
    output(command.stdout(Stdio::inherit())).map(drop)
}

/// Runs `command` and gives what it printed. Its messages pass through.
fn output(command: &mut Command) -> Result<String> {
    let done = command
        .stderr(Stdio::inherit())
        .output()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(done.status.success(), "{command:?} ended with {}", done.status);
    Ok(String::from_utf8(done.stdout)?)
}

/// Makes a plain release build, and gives the program's path.
fn release_build() -> Result<PathBuf> {
    let build = [
        "build",
        "--release",
        "--locked",
        "--package",
        "smc-cli",
        "--message-format",
        "json-render-diagnostics",
    ];
    let messages = output(&mut cargo(build))?;
    let executable = |line| {
        Some(serde_json::from_str::<serde_json::Value>(line).ok()?["executable"].as_str()?.into())
    };
    messages.lines().rev().find_map(executable).context("cargo built no program")
}
