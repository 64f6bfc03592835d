//! `cargo xtask compat`: whether a program written against the release still compiles.

use std::process::Command;

use anyhow::{Result, ensure};

use crate::{cargo, output, root, run_to_end};

/// The latest release. Each is compatible with the one before, so one comparison covers all.
const RELEASE: &str = "a9e85f8";

pub(crate) fn run() -> Result<()> {
    if !cargo(["semver-checks", "--version"]).output()?.status.success() {
        run_to_end(&mut cargo(["install", "--locked", "cargo-semver-checks"]))?;
    }
    let list = ["ls-tree", "-r", "--name-only", RELEASE, "crates"];
    let files = output(Command::new("git").args(list).current_dir(root()))?;
    let library =
        |file: &'_ str| Some(file.strip_prefix("crates/")?.strip_suffix("/src/lib.rs")?.to_owned());
    let libraries: Vec<_> = files.lines().filter_map(library).collect();
    ensure!(!libraries.is_empty(), "{RELEASE} has no libraries");

    // The version number promises nothing below 1.0, so ask for what a minor release allows.
    let mut check = cargo(["semver-checks", "--baseline-rev", RELEASE, "--release-type", "minor"]);
    // Otherwise each crate of each version builds all its dependencies anew.
    check.env("CARGO_BUILD_BUILD_DIR", root().join("target/semver-checks/build"));
    // Unpublished crates are skipped unless they are named.
    run_to_end(check.args(libraries.iter().flat_map(|library| ["--package", library])))
}
