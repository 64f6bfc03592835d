//! Reads the rows of an edge list.

use std::borrow::Cow;
use std::path::Path;

use smc_core::{Chain, OriginId, StateSet};
use smc_expr::{Diagnostic, Result};

use super::cells::{self, unguarded};
use super::decimals::{Decimals, is_number};
use super::layout::{self, Columns};
use super::names::{States, warn_of_lookalikes};
use crate::draft::Edges;
use crate::lines::{Line, Lines, is_comment};
use crate::reading::Reading;

/// How many lines one row may take, with line breaks inside quotes.
const MAX_ROW_LINES: usize = 100;
/// How many rows may stand above the table.
const MAX_TITLE_ROWS: usize = 100;
const SHAPE: &str = "each row has a source, a target, a rate and perhaps an action, between commas, semicolons or tabs";

pub(crate) fn read(path: &Path, reading: &mut Reading<'_>) -> Result<Chain> {
    let mut lines = reading.lines(path)?;
    let delimiter = layout::delimiter(lines.preview());
    let mut table = Table {
        delimiter,
        has_numeric_title: layout::has_numeric_title(lines.preview(), delimiter),
        columns: None,
        header: Vec::new(),
        titles: Vec::new(),
        states: States::default(),
        decimals: Decimals::default(),
        edges: Edges::new(),
        rows: Vec::new(),
    };
    while lines.advance()? {
        if !table.add(lines.current(), reading)? {
            table.add_long_row(&mut lines, path, reading)?;
        }
    }
    table.finish(reading)
}

struct Table {
    delimiter: u8,
    has_numeric_title: bool,
    columns: Option<Columns>,
    header: Vec<String>,
    /// The rows above the table: their first two cells if they have them, and the error if they are transitions.
    titles: Vec<(Vec<String>, Diagnostic)>,
    states: States,
    decimals: Decimals,
    edges: Edges,
    rows: Vec<(u32, u32, f64, OriginId)>,
}

impl Table {
    /// Takes a row, or returns `false` if it goes on in the next line.
    fn add(&mut self, line: Line<'_>, reading: &mut Reading<'_>) -> Result<bool> {
        let mut cells = Vec::with_capacity(4);
        let is_whole = cells::split(line.text, self.delimiter, &mut cells);
        if is_comment(line.text.trim_ascii_start()) {
            self.comment(line, &cells, reading);
        } else if !is_whole {
            return Ok(false);
        } else if cells.iter().any(|cell| !cell.is_empty()) && cells != self.header {
            if self.columns.is_none() && !self.find_columns(line, &cells, reading)? {
                return Ok(true);
            }
            if self.rows.is_empty() && self.is_units(&cells) {
                reading.warn(
                    line.fault("this row names no state, and is skipped")
                        .with_note("rates are not converted between units"),
                );
            } else {
                self.transition(line, &cells)?;
            }
        }
        Ok(true)
    }

    #[cold]
    fn add_long_row(
        &mut self,
        lines: &mut Lines,
        path: &Path,
        reading: &mut Reading<'_>,
    ) -> Result<()> {
        let first = lines.current();
        let (number, mut text, unclosed) = (
            first.number,
            first.text.to_owned(),
            first.fault("a quote in this row is never closed"),
        );
        for _ in 0..MAX_ROW_LINES {
            if !lines.advance()? {
                break;
            }
            text.extend(["\n", lines.current().text]);
            if self.add(Line { path, number, text: &text }, reading)? {
                return Ok(());
            }
        }
        Err(unclosed)
    }

    fn comment(&mut self, line: Line<'_>, cells: &[Cow<'_, str>], reading: &mut Reading<'_>) {
        match &self.columns {
            Some(columns) if cells.get(columns.rate).is_some_and(|cell| is_number(cell)) => {
                reading.warn(
                    line.fault("this row is skipped as a comment")
                        .with_help("if it starts with a state's name, put that in quotes"),
                );
            }
            Some(_) => {}
            // `# from,to,rate` and `#,from,to,rate` are headers, but prose that mentions a rate is not.
            None if cells.iter().all(|cell| layout::words(cell).len() <= 2) => {
                self.take_header(cells)
            }
            None => {}
        }
    }

    fn take_header(&mut self, cells: &[Cow<'_, str>]) {
        if let Some(columns) = Columns::of_header(cells) {
            (self.columns, self.header) =
                (Some(columns), cells.iter().map(ToString::to_string).collect());
        }
    }

    /// Looks at a row while the table has not begun. Returns whether it is the first transition.
    fn find_columns(
        &mut self,
        line: Line<'_>,
        cells: &[Cow<'_, str>],
        reading: &mut Reading<'_>,
    ) -> Result<bool> {
        self.take_header(cells);
        if self.columns.is_some() {
            return Ok(false);
        }
        if let Some(columns) = Columns::of_data(cells) {
            if !std::mem::take(&mut self.has_numeric_title) {
                self.columns = Some(columns);
                return Ok(true);
            }
            reading.warn(line.fault("this row stands above the header, and is taken as a title"));
        }
        let filled: Vec<String> =
            cells.iter().filter(|cell| !cell.is_empty()).map(ToString::to_string).take(3).collect();
        self.titles
            .push((filled, line.fault("this row has no number for a rate").with_help(SHAPE)));
        if self.titles.len() > MAX_TITLE_ROWS {
            Err(self.titles.swap_remove(1).1)
        } else {
            Ok(false)
        }
    }

    /// Whether a row below the header gives units, as `,,1/h` does.
    fn is_units(&self, cells: &[Cow<'_, str>]) -> bool {
        let cell = |column: usize| cells.get(column).map_or("", |cell| &**cell);
        self.columns.as_ref().is_some_and(|columns| {
            !is_number(cell(columns.rate))
                && [columns.source, columns.target]
                    .into_iter()
                    .all(|column| matches!(cell(column), "" | "-"))
        })
    }

    #[inline]
    fn transition(&mut self, line: Line<'_>, cells: &[Cow<'_, str>]) -> Result<()> {
        let Some(columns) = &self.columns else {
            return Ok(());
        };
        let cell = |column: usize| cells.get(column).map_or("", |cell| &**cell);
        let needed = |column, what| match cell(column) {
            "" => Err(line.fault(format!("this row has no {what}")).with_help(SHAPE)),
            text => Ok(text),
        };
        let (source, target, rate) = (
            needed(columns.source, "source")?,
            needed(columns.target, "target")?,
            needed(columns.rate, "rate")?,
        );
        if self.delimiter == b',' {
            self.check_stray_comma(line, cells, columns)?;
        }
        if let Some(extra) = cells.iter().skip(columns.width).find(|cell| !cell.is_empty()) {
            return Err(line
                .error(extra, "this cell belongs to no column")
                .with_help("add a header that names every column"));
        }
        let rate = self.decimals.rate(line, rate)?;
        let origin = self.edges.action(unguarded(columns.action.map_or("", cell)));
        self.rows.push((
            self.states.id(unguarded(source)),
            self.states.id(unguarded(target)),
            rate,
            origin,
        ));
        Ok(())
    }

    /// Among commas, an unquoted `0,5` or `1,500.0` falls into two cells.
    fn check_stray_comma(
        &self,
        line: Line<'_>,
        cells: &[Cow<'_, str>],
        columns: &Columns,
    ) -> Result<()> {
        let [rate, next, ..] = &cells[columns.rate..] else {
            return Ok(());
        };
        let has_spare_cell = cells.len() > self.header.len()
            || (rate == "0" && columns.action == Some(columns.rate + 1));
        if has_spare_cell && is_number(next) && rate.bytes().all(|byte| byte.is_ascii_digit()) {
            let error = line.error(
                rate,
                format!("`{rate},{next}` could be one number with a comma in it, or two cells"),
            );
            return Err(error
                .with_help("write it without the comma, or add a header that names every column"));
        }
        Ok(())
    }

    fn finish(mut self, reading: &mut Reading<'_>) -> Result<Chain> {
        if self.rows.is_empty() {
            let last = self.titles.pop().filter(|_| self.columns.is_none());
            return Err(last.map_or_else(
                || reading.error("the table has no transitions").with_help(SHAPE),
                |title| title.1,
            ));
        }
        for (cells, error) in self.titles {
            // What names a state is no title, but a transition with a fault.
            if cells.len() >= 2
                && self.header.is_empty()
                && cells[..2].iter().any(|cell| self.states.contains(cell))
            {
                return Err(error);
            }
            if cells.len() == 3 && self.header.is_empty() {
                let titles = cells.join("`, `");
                reading.warn(
                    reading.error(format!(
                        "the columns `{titles}` are taken as source, target and rate"
                    )),
                );
            }
        }
        if let Some(columns) = self.columns.filter(|columns| columns.is_rate_guessed) {
            let warning = reading
                .error(format!("the column `{}` is taken as the rates", self.header[columns.rate]));
            reading.warn(warning.with_help("if that is right, call it `rate`"));
        }
        self.decimals.finish(self.delimiter, reading)?;
        let (state_of, names) = self.states.finish(reading);
        let state = |id: u32| state_of[id as usize] as usize;
        let count = self.rows.len();
        for (source, target, rate, origin) in self.rows {
            reading.sound(self.edges.push(state(source), state(target), rate, origin))?;
        }
        let mut chain = self.edges.finish(names.len(), count, reading)?;
        reading.sound(chain.set_label("init", StateSet::from_states(names.len(), [state(0)])))?;
        reading.sound(chain.set_state_names(names))?;
        warn_of_lookalikes(
            chain.origins().iter().filter_map(|origin| origin.action.as_deref()),
            "actions",
            reading,
        );
        Ok(chain)
    }
}
