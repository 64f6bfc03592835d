//! Each file in `fixtures/cases` is a case: some commands, whose output is a snapshot.
//!
//! A line that starts with `smc` is a command, and one with `#` a comment. A line `--- NAME` starts
//! a file that the commands can read.

use std::fmt::Write;

use serde_json::Value;
use smc::layers::report::words::digits;

use crate::{Sandbox, number_in, root};

/// JSON fields that depend on the machine, or on the last digits of its arithmetic.
const VOLATILE: [&str; 8] = [
    "build",
    "solve",
    "peak_memory",
    "evaluations",
    "gradients",
    "products",
    "bytes",
    "multiplications",
];

#[test]
fn cases() {
    insta::glob!(root().join("fixtures/cases"), "*.case", |path| {
        let (sandbox, text) = (Sandbox::new(), std::fs::read_to_string(path).unwrap());
        let mut parts = text.split("\n--- ");
        let commands = parts.next().unwrap().lines().filter_map(|line| line.strip_prefix("smc "));
        parts
            .map(|part| part.split_once('\n').unwrap())
            .for_each(|(name, text)| sandbox.write(name, text));
        insta::assert_snapshot!(
            commands.map(|command| transcript(&sandbox, command)).collect::<String>()
        );
    });
}

fn transcript(sandbox: &Sandbox, command: &str) -> String {
    let (mut transcript, (text, status)) = (format!("$ smc {command}\n"), sandbox.text(command));
    for line in text.lines() {
        let is_excerpt =
            line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit()).starts_with('|');
        let shown = match serde_json::from_str(line) {
            Ok(Value::Object(mut fields)) => {
                // Only Linux has it.
                fields.shift_remove("peak_memory");
                fields
                    .into_iter()
                    .map(|(name, value)| format!("{name}: {}", steady(&name, value)))
                    .collect::<Vec<_>>()
                    .join("\n")
            }
            // A value with its bound shows only the digits that are proved.
            _ if is_excerpt || line.contains(" ± ") => line.to_owned(),
            _ => rounded(line),
        };
        writeln!(transcript, "{shown}").unwrap();
    }
    transcript + &format!("[exit {status}]\n\n")
}

/// Digits past the fourth, and so padding, depend on the processor.
fn rounded(line: &str) -> String {
    let round = |word: &str| match number_in(word) {
        Some((before, number, after)) => format!("{before}{}{after}", digits(number, 4)),
        None => word.to_owned(),
    };
    let cell = |cell: &str| cell.split_whitespace().map(round).collect::<Vec<_>>().join(" ");
    line.split("  ").filter(|cell| !cell.is_empty()).map(cell).collect::<Vec<_>>().join("  ")
}

fn steady(name: &str, value: Value) -> Value {
    match value {
        Value::Object(fields) => {
            fields.into_iter().map(|(name, value)| (name.clone(), steady(&name, value))).collect()
        }
        Value::Array(items) => items.into_iter().map(|item| steady(name, item)).collect(),
        Value::Number(_) if VOLATILE.contains(&name) => "some".into(),
        Value::Number(number) if number.is_f64() => match number.as_f64().unwrap() {
            error if name == "error" && error > 0.0 && error <= 1e-9 => "within 1e-9".into(),
            number => {
                digits(number, if name == "error" { 1 } else { 4 }).parse::<f64>().unwrap().into()
            }
        },
        other => other,
    }
}
