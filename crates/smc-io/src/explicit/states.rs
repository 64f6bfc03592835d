//! The `.sta` file: `(q,b)`, and then a line such as `0:(3,false)` for each state.

use std::io::{self, Write};

use smc_core::{Chain, Valuations};
use smc_expr::Result;

use crate::draft::{Column, attach_variables};
use crate::export::Export;
use crate::format::Dialect;
use crate::lines::{Line, Lines};
use crate::output::Sink;
use crate::reading::Reading;

const UNLISTED: u32 = u32::MAX;

pub(super) fn read(lines: &mut Lines, chain: &mut Chain, reading: &mut Reading<'_>) -> Result<()> {
    let Some(line) = lines.next_data()? else {
        reading.warn(lines.error_at_end("the file is empty, so the states have no variables"));
        return Ok(());
    };
    let mut columns: Vec<Column> = tuple(line, line.text)?
        .map(|name| Column { name: name.to_owned(), is_bool: false })
        .collect();
    let width = columns.len();
    let (mut values, mut rows, mut row_of) = (Vec::new(), 0, vec![UNLISTED; chain.states()]);
    while let Some(line) = lines.next_data()? {
        let (state, rest) = line
            .text
            .split_once(':')
            .ok_or_else(|| line.fault("expected a state's values, as in `0:(3,false)`"))?;
        let (state, start) = (line.state(state.trim(), 0, chain.states())?, values.len());
        if tuple(line, rest)?.count() != width {
            return Err(line.error(rest, format!("expected {width} values, one for each variable")));
        }
        for (word, column) in tuple(line, rest)?.zip(&mut columns) {
            let truth = ["false", "true"].iter().position(|truth| word.eq_ignore_ascii_case(truth));
            column.is_bool |= rows == 0 && truth.is_some();
            let value =
                if column.is_bool { truth.map(|truth| truth as i32) } else { word.parse().ok() };
            let wanted = if column.is_bool { "`true` or `false`" } else { "an integer of 32 bits" };
            values.push(value.ok_or_else(|| {
                line.error(word, format!("expected {wanted} for `{}`, found `{word}`", column.name))
            })?);
        }
        if row_of[state] == UNLISTED {
            (row_of[state], rows) = (rows, rows + 1);
        } else if values[row_of[state] as usize * width..][..width] == values[start..] {
            values.truncate(start);
        } else {
            return Err(line.fault(format!("state {state} was listed before, with other values")));
        }
    }
    if let Some(state) = row_of.iter().position(|&row| row == UNLISTED) {
        let error =
            lines.error_at_end(format!("the file ends without the values of state {state}"));
        return Err(error.with_help("it seems cut short, or belongs to another chain"));
    }
    attach_variables(
        chain,
        &columns,
        |state, column| values[row_of[state] as usize * width + column],
        reading,
    )
}

/// The items of `(a,b,c)`.
fn tuple<'a>(line: Line<'a>, text: &'a str) -> Result<impl Iterator<Item = &'a str>> {
    let inside = text.trim().strip_prefix('(').and_then(|rest| rest.split_once(')'));
    let inside =
        inside.filter(|(_, after)| (Line { text: after, ..line }).words().next().is_none());
    let (inside, _) =
        inside.ok_or_else(|| line.error(text, "expected a list in brackets, as in `(a,b)`"))?;
    Ok(inside.split_terminator(',').map(str::trim))
}

pub(super) fn write(
    export: &mut Export<'_>,
    valuations: &Valuations,
    dialect: Dialect,
    out: &mut Sink,
) -> io::Result<()> {
    let variables = valuations.layout().variables();
    let names = export.respell(
        "variable",
        variables.iter().map(|variable| variable.name()),
        dialect.spelling(),
    );
    if dialect == Dialect::Prism {
        export.check_distinct(valuations);
    }
    writeln!(out, "({})", names.join(","))?;
    for state in 0..valuations.states() {
        write!(out, "{state}:")?;
        for (position, (variable, value)) in
            variables.iter().zip(valuations.values(state)).enumerate()
        {
            let lead = if position == 0 { '(' } else { ',' };
            if variable.is_bool() {
                write!(out, "{lead}{}", value != 0)?
            } else {
                write!(out, "{lead}{value}")?
            }
        }
        writeln!(out, ")")?;
    }
    Ok(())
}
