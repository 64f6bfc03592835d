//! The cells of one row.

use std::borrow::Cow;

use crate::lines::is_comment;

/// A spreadsheet takes a cell that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Appends the cells of `row`, unquoted and trimmed. Returns `false` if a quote stays open.
pub(super) fn split<'a>(row: &'a str, delimiter: u8, cells: &mut Vec<Cow<'a, str>>) -> bool {
    let end_of_cell =
        |text: &str| text.bytes().position(|byte| byte == delimiter).unwrap_or(text.len());
    let mut rest = row;
    loop {
        // `="007"` is how a spreadsheet is told to keep a number as text.
        let start = rest.trim_start_matches(' ');
        if let Some(quoted) = start.strip_prefix('"').or_else(|| start.strip_prefix("=\"")) {
            let Some(length) = quoted_length(quoted) else {
                return false;
            };
            let (inside, after) = (&quoted[..length], &quoted[length + 1..]);
            let (stray, after) = after.split_at(end_of_cell(after));
            let is_plain = !inside.contains('"') && stray.trim().is_empty();
            cells.push(if is_plain {
                inside.trim().into()
            } else {
                (inside.replace("\"\"", "\"") + stray).trim().to_owned().into()
            });
            rest = after;
        } else {
            let cell;
            (cell, rest) = rest.split_at(end_of_cell(rest));
            cells.push(cell.trim().into());
        }
        match rest.get(1..) {
            Some(next) => rest = next,
            None => return true,
        }
    }
}

/// Where the first quote is that is not doubled.
fn quoted_length(text: &str) -> Option<usize> {
    let mut length = text.find('"')?;
    while text[length + 1..].starts_with('"') {
        length += 2 + text[length + 2..].find('"')?;
    }
    Some(length)
}

fn looks_like_formula(name: &str) -> bool {
    name.trim_start_matches(['\'', ' ']).starts_with(FORMULA_STARTS)
}

/// A name as a cell that every spreadsheet takes for text.
pub(super) fn escaped(name: &str) -> String {
    let guarded = if looks_like_formula(name) { format!("'{name}") } else { name.to_owned() };
    if guarded.contains([',', ';', '|', '\t', '"', '\n', '\r']) || is_comment(&guarded) {
        return format!("\"{}\"", guarded.replace('"', "\"\""));
    }
    guarded
}

/// The name in a cell, without the apostrophe that [`escaped`] may have added.
#[inline]
pub(super) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|name| looks_like_formula(name)).unwrap_or(cell)
}
