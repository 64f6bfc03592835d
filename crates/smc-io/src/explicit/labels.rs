//! The `.lab` file.

use std::io::{self, Write};

use rustc_hash::FxHashMap;
use smc_expr::Result;

use crate::draft::Labels;
use crate::export::Export;
use crate::format::Dialect;
use crate::lines::{Line, Lines, is_comment};
use crate::output::Sink;
use crate::reading::Reading;

pub(super) fn read(
    lines: &mut Lines,
    dialect: Dialect,
    states: usize,
    reading: &mut Reading<'_>,
) -> Result<Labels> {
    while lines.advance()? {
        let text = lines.current().text.trim();
        if text.eq_ignore_ascii_case("#DECLARATION") {
            return read_named(lines, dialect.first_state(), states, reading);
        }
        if !text.is_empty() && !is_comment(text) {
            if dialect == Dialect::Mrmc {
                let message = "this is PRISM's dialect, which counts states from 0, but the .tra file is MRMC's, which counts from 1";
                return Err(lines
                    .current()
                    .fault(message)
                    .with_help("export both files in one dialect"));
            }
            return read_numbered(lines, states);
        }
    }
    reading.warn(lines.error_at_end("the file is empty, so the states have no labels"));
    Ok(Labels::default())
}

/// `0="init" 1="up"`, and then lines such as `5: 0 1`.
fn read_numbered(lines: &mut Lines, states: usize) -> Result<Labels> {
    let mut labels = Labels::default();
    let positions = declarations(lines.current(), &mut labels)?;
    while let Some(line) = lines.next_data()? {
        let (state, rest) = line
            .text
            .split_once(':')
            .ok_or_else(|| line.fault("expected a state, a colon and the numbers of its labels"))?;
        let state = line.state(state.trim(), 0, states)?;
        for word in (Line { text: rest, ..line }).words() {
            let position = positions.get(&line.whole(word, "a label's number")?);
            labels.add(
                *position.ok_or_else(|| {
                    line.error(word, format!("label {word} is not declared on the first line"))
                })?,
                state,
            );
        }
    }
    Ok(labels)
}

fn declarations(line: Line<'_>, labels: &mut Labels) -> Result<FxHashMap<usize, usize>> {
    let mut positions = FxHashMap::default();
    let mut rest = line.text.trim();
    while !rest.is_empty() && !is_comment(rest) {
        let parts = rest.split_once('=').and_then(|(number, quoted)| {
            Some((number.trim(), quoted.trim_start().strip_prefix('"')?.split_once('"')?))
        });
        let (number, (name, after)) = parts.ok_or_else(|| {
            line.error(rest, "expected labels as in `0=\"init\" 1=\"up\"`, or `#DECLARATION`")
        })?;
        if labels.position(name).is_some()
            || positions
                .insert(line.whole(number, "a label's number")?, labels.declare(name))
                .is_some()
        {
            return Err(line.error(number, "this label, or its number, is declared twice"));
        }
        rest = after.trim_start();
    }
    Ok(positions)
}

/// Names up to `#END`, and then lines such as `5 init up`.
fn read_named(
    lines: &mut Lines,
    first: usize,
    states: usize,
    reading: &mut Reading<'_>,
) -> Result<Labels> {
    let mut labels = Labels::default();
    loop {
        if !lines.advance()? {
            return Err(lines.error_at_end("the file ends before `#END`"));
        }
        if lines.current().text.trim().eq_ignore_ascii_case("#END") {
            break;
        }
        lines.current().words().for_each(|name| _ = labels.declare(name));
    }
    while let Some(line) = lines.next_data()? {
        let mut words = line.words();
        let state = line.state(words.next().unwrap_or_default(), first, states)?;
        for name in words {
            if labels.position(name).is_none() {
                reading.warn(line.error(
                    name,
                    format!("the label `{name}` is not declared, and is taken as a new one"),
                ));
            }
            let position = labels.declare(name);
            labels.add(position, state);
        }
    }
    Ok(labels)
}

pub(super) fn write(export: &mut Export<'_>, dialect: Dialect, out: &mut Sink) -> io::Result<()> {
    let labels = export.labels(dialect.spelling());
    let is_numbered = dialect == Dialect::Prism;
    let names = labels.iter().map(|(name, _)| name.clone());
    if is_numbered {
        let declarations: Vec<String> =
            names.enumerate().map(|(number, name)| format!("{number}=\"{name}\"")).collect();
        writeln!(out, "{}", declarations.join(" "))?;
    } else {
        writeln!(out, "#DECLARATION\n{}\n#END", names.collect::<Vec<_>>().join(" "))?;
    }
    for state in 0..export.chain.states() {
        let mut own =
            labels.iter().enumerate().filter(|(_, (_, states))| states.contains(state)).peekable();
        if own.peek().is_none() {
            continue;
        }
        write!(out, "{}{}", state + dialect.first_state(), if is_numbered { ":" } else { "" })?;
        for (number, (name, _)) in own {
            if is_numbered { write!(out, " {number}")? } else { write!(out, " {name}")? }
        }
        writeln!(out)?;
    }
    Ok(())
}
