//! The `smc` binary, run as a user runs it, in a folder of its own that holds a copy of `fixtures/`.

mod cases;
mod commands;
mod docs;
mod files;
mod manners;
mod requests;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

const BREAKS: &str = r#"[ "up" U<=5 "repair" ]"#;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

struct Sandbox(TempDir);

impl Sandbox {
    fn new() -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        copy(&root().join("fixtures"), &sandbox.path("fixtures"));
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `arguments` are split as a shell would.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_smc"));
        command.args(shlex::split(arguments).unwrap()).current_dir(self.0.path());
        command
    }

    fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// Runs a script in which `$0` is the program.
    #[cfg(unix)]
    fn shell(&self, script: &str) -> Output {
        let mut shell = Command::new("sh");
        shell
            .args(["-c", script, env!("CARGO_BIN_EXE_smc")])
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }

    /// Standard error and then standard output, and the exit status.
    fn text(&self, arguments: &str) -> (String, i32) {
        let output = self.run(arguments);
        (
            String::from_utf8([output.stderr, output.stdout].concat()).unwrap(),
            output.status.code().unwrap(),
        )
    }

    fn json(&self, arguments: &str) -> serde_json::Value {
        let output = self.run(&format!("{arguments} --json"));
        serde_json::from_slice(&output.stdout)
            .unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)))
    }

    /// The value of the first property.
    fn value(&self, arguments: &str) -> f64 {
        self.json(&format!("check {arguments}"))["results"][0]["value"].as_f64().unwrap()
    }
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// A word as the text before a number, the number, and the text after it.
fn number_in(word: &str) -> Option<(&str, f64, &str)> {
    let start = word.find(|c: char| c.is_ascii_digit())?;
    let end = word.rfind(|c: char| c.is_ascii_digit())? + 1;
    let is_fraction = word[start..end].contains(['.', 'e']);
    Some((&word[..start], word[start..end].parse().ok().filter(|_| is_fraction)?, &word[end..]))
}
