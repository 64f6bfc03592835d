//! `cargo xtask test`, and the wheel: all that needs Python.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::{cargo, root, run_to_end};

const PACKAGE: &str = "crates/smc-python";

/// Runs Rust's tests and then Python's.
pub(crate) fn test_all() -> Result<()> {
    run_to_end(&mut cargo(["test", "--workspace", "--locked"]))?;
    let (python, package) = (environment()?, format!("./{PACKAGE}[test]"));
    let module = |arguments: &[&str]| run_to_end(&mut module(&python, arguments));
    module(&["pip", "install", "-q", &package, "-C", "build-args=--profile quick"])?;
    module(&["pytest", "-q", "-p", "no:cacheprovider", PACKAGE])?;
    module(&["mypy.stubtest", "smc_ctmc"])
}

/// Builds the wheel for this platform into `folder`.
pub(crate) fn wheel(folder: &Path) -> Result<()> {
    let package = format!("./{PACKAGE}");
    run_to_end(module(&environment()?, &["pip", "wheel", "--no-deps", &package, "-w"]).arg(folder))
}

/// The interpreter of an environment in `target`, which is made if it is not there.
fn environment() -> Result<PathBuf> {
    let (system, own) =
        if cfg!(windows) { ("python", "Scripts/python.exe") } else { ("python3", "bin/python") };
    let folder = root().join("target/python");
    if !folder.join(own).exists() {
        run_to_end(module(Path::new(system), &["venv"]).arg(&folder))?;
    }
    Ok(folder.join(own))
}

fn module(python: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(python);
    command.arg("-m").args(arguments).current_dir(root());
    command.env("PIP_DISABLE_PIP_VERSION_CHECK", "1").env("MYPY_CACHE_DIR", "target/mypy");
    command
}
