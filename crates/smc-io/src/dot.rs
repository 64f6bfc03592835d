//! A Graphviz drawing of a small chain.

use std::io::{self, Write};
use std::path::Path;

use smc_core::{Chain, Class, Partition};
use smc_expr::Result;

use crate::error::file_error;
use crate::number::Exact;
use crate::output::Sink;

/// Beyond these, Graphviz takes minutes and nobody can read what it draws.
const MAX_STATES: usize = 2000;
const MAX_TRANSITIONS: usize = 20_000;

pub(crate) fn check_size(chain: &Chain, path: &Path) -> Result<()> {
    let (states, transitions) = (chain.states(), chain.graph().transitions());
    if states <= MAX_STATES && transitions <= MAX_TRANSITIONS {
        return Ok(());
    }
    Err(file_error(path, format!("a chain of {states} states and {transitions} transitions is too large to draw"))
        .with_help(format!("a drawing has at most {MAX_STATES} states and {MAX_TRANSITIONS} transitions; choose another format")))
}

pub(crate) fn write(
    chain: &Chain,
    partition: Option<&Partition>,
    out: &mut Sink,
) -> io::Result<()> {
    writeln!(out, "digraph chain {{\n  rankdir=LR;")?;
    writeln!(
        out,
        "  node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=Helvetica];"
    )?;
    writeln!(out, "  edge [fontname=Helvetica, fontsize=10];")?;
    for state in 0..chain.states() {
        let mut lines = vec![escaped(&chain.describe(state))];
        lines.extend(
            chain
                .labels()
                .filter(|(_, states)| states.contains(state))
                .map(|(name, _)| escaped(&format!("\"{name}\""))),
        );
        // The class is named too, for those who cannot tell the colours apart.
        let class = partition.map(|partition| partition.class(state));
        lines.extend(class.map(|class| class.name().to_owned()));
        write!(out, "  {state} [label=\"{}\"", lines.join("\\n"))?;
        class.iter().try_for_each(|&class| write!(out, ", fillcolor=\"{}\"", colour(class)))?;
        writeln!(
            out,
            "{}];",
            if chain.initial().contains(state) { ", peripheries=2" } else { "" }
        )?;
    }
    for state in 0..chain.states() {
        for (transition, (target, rate)) in chain.graph().row(state).zip(chain.rates().row(state)) {
            let action = chain
                .origin(transition)
                .action
                .as_deref()
                .map(|action| escaped(action) + ": ")
                .unwrap_or_default();
            let short = format!("{rate:.5e}").parse().unwrap_or(rate);
            writeln!(out, "  {state} -> {target} [label=\"{action}{}\"];", Exact(short))?;
        }
    }
    writeln!(out, "}}")
}

fn colour(class: Class) -> &'static str {
    match class {
        Class::Target => "#8fd3b6",
        Class::GoToTarget => "#d5efe3",
        Class::GoBothWays => "#fbeaa5",
        Class::GoToInvalid => "#f8dccb",
        Class::Invalid => "#eba883",
    }
}

fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
        .replace(char::is_control, " ")
}
