//! Runs the `smc` commands in the `console` blocks of the README and the docs, and compares their output.
//!
//! The commands of one page share a folder. Numbers may differ a little, and a line `...` stands for
//! any text. `SMC_BLESS=1 cargo test -p smc-cli docs` writes the real output where it differs.

use std::fs;
use std::path::Path;

use crate::{Sandbox, number_in, root};

/// How far, relatively, a number may be from the one shown. An optimiser's last digits depend on the processor.
const TOLERANCE: f64 = 2e-3;

#[test]
fn the_docs_show_what_their_commands_print() {
    let pages = fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain(root().join("README.md").canonicalize());
    let pages: Vec<_> =
        pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")).collect();
    let mut faults = Vec::new();
    let commands: usize = pages.iter().map(|page| run_page(page, &mut faults)).sum();
    assert!(commands >= 10, "only {commands} commands were found");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Returns how many commands ran.
fn run_page(page: &Path, faults: &mut Vec<String>) -> usize {
    let (sandbox, old) = (Sandbox::new(), fs::read_to_string(page).unwrap());
    let (mut new, mut lines, mut is_console, mut commands) =
        (String::new(), old.lines().peekable(), false, 0);
    while let Some(line) = lines.next() {
        new.extend([line, "\n"]);
        if line.starts_with("```") {
            is_console = line == "```console";
        }
        let arguments =
            line.strip_prefix("$ smc ").or_else(|| line.strip_prefix("$ cargo run --release -- "));
        let Some(arguments) = arguments.filter(|_| is_console) else {
            continue;
        };
        let shown: String = std::iter::from_fn(|| {
            lines.next_if(|line| !line.starts_with("$ ") && !line.starts_with("```"))
        })
        .flat_map(|line| [line, "\n"])
        .collect();
        let (printed, _) = sandbox.text(arguments);
        commands += 1;
        if agrees(&shown, &printed) {
            new.push_str(&shown);
        } else {
            faults.push(format!("{}: `{line}` prints\n{printed}", page.display()));
            new.push_str(&printed);
        }
    }
    if std::env::var_os("SMC_BLESS").is_some() && new != old {
        fs::write(page, new).unwrap();
    }
    commands
}

fn agrees(shown: &str, printed: &str) -> bool {
    let words = |text: &'_ str| -> Vec<String> {
        text.lines().flat_map(|line| line.split_whitespace()).map(str::to_owned).collect()
    };
    matches(&words(shown), &words(printed))
}

fn matches(shown: &[String], printed: &[String]) -> bool {
    let is_same = |(a, b): (&String, &String)| match (number_in(a), number_in(b)) {
        (Some(a), Some(b)) => (a.0, a.2) == (b.0, b.2) && (a.1 - b.1).abs() <= TOLERANCE * a.1,
        _ => a == b,
    };
    let common = shown.iter().zip(printed).take_while(|&pair| is_same(pair)).count();
    match &shown[common..] {
        [] => common == printed.len(),
        [gap, rest @ ..] => {
            gap == "..."
                && (common..=printed.len()).any(|skipped| matches(rest, &printed[skipped..]))
        }
    }
}

#[test]
fn only_small_differences_are_passed_over() {
    assert!(agrees("k = 0.1220505.\n...\nend", "k =  0.12205059.\nmore\nend\n"));
    assert!(
        !agrees("k = 0.123", "k = 0.122")
            && !agrees("6 states", "7 states")
            && !agrees("a", "a b")
            && !agrees("", "a")
    );
}
