//! Numbers with a decimal point or a decimal comma, and perhaps marks between the thousands.
//!
//! `1,500` alone could be either. It is read as a decimal, and stands only if the rest of the file
//! or its delimiter agrees.

use smc_expr::{Diagnostic, Result};

use crate::lines::Line;
use crate::number;
use crate::reading::Reading;

const MARKS: [char; 2] = ['.', ','];

/// For each of [`MARKS`], what the file has shown so far.
#[derive(Default)]
pub(super) struct Decimals {
    is_decimal: [bool; 2],
    first_doubt: [Option<Diagnostic>; 2],
}

/// A number, and the position in [`MARKS`] of the decimal mark that it shows or may show.
struct Parsed {
    value: f64,
    mark: Option<usize>,
    is_doubtful: bool,
}

pub(super) fn is_number(cell: &str) -> bool {
    parse(cell).is_some()
}

/// Whether `text` is whole digits in groups of three, as in `12,345`.
fn is_grouped(text: &str, separators: &[char]) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    text.split_once(separators).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && digits(first)
            && rest.split(separators).all(|group| group.len() == 3 && digits(group))
    })
}

fn parse(cell: &str) -> Option<Parsed> {
    let plain =
        |text: &str, mark| Some(Parsed { value: number::parse(text)?, mark, is_doubtful: false });
    let last_mark = cell.bytes().rposition(|byte| matches!(byte, b'.' | b','));
    let (whole, fraction) = cell.split_at(last_mark.unwrap_or(cell.len()));
    let mark = last_mark.map(|_| usize::from(fraction.starts_with(',')));
    let is_doubtful = fraction.len() == 4 && is_grouped(cell, &MARKS) && !whole.contains(MARKS);
    if let Some(parsed) = plain(cell, mark) {
        return Some(Parsed { is_doubtful, ..parsed });
    }
    if let Some(mark) =
        mark.filter(|&mark| whole.contains(MARKS[mark]) && is_grouped(cell, &[MARKS[mark]]))
    {
        return plain(&cell.replace(MARKS[mark], ""), Some(1 - mark));
    }
    let separators = [' ', '\'', '\u{2019}', MARKS[1 - mark.unwrap_or(0)]];
    let whole = if is_grouped(whole, &separators) {
        whole.replace(separators, "")
    } else {
        whole.to_owned()
    };
    let text = (whole + &fraction.replace(',', ".")).replace('\u{2212}', "-");
    Some(Parsed { is_doubtful, ..plain(&text, mark)? })
}

impl Decimals {
    #[inline]
    pub(super) fn rate(&mut self, line: Line<'_>, cell: &str) -> Result<f64> {
        let Some(parsed) = parse(cell) else {
            return line.rate(cell);
        };
        if let Some(mark) = parsed.mark {
            self.is_decimal[mark] |= !parsed.is_doubtful;
            if parsed.is_doubtful && self.first_doubt[mark].is_none() {
                let (decimal, whole) = (parsed.value, cell.replace(MARKS, ""));
                let doubt = line.error(
                    cell,
                    format!("`{cell}` is ambiguous: it could mean {decimal} or {whole}"),
                );
                self.first_doubt[mark] =
                    Some(doubt.with_help(format!("write `{cell}0` or `{whole}`")));
            }
        }
        line.not_negative(cell, parsed.value)
    }

    /// Fails if a doubtful number may have been misread.
    pub(super) fn finish(self, delimiter: u8, reading: &mut Reading<'_>) -> Result<()> {
        // Those who write a decimal comma separate cells by semicolons.
        let usual = usize::from(delimiter == b';');
        for (mark, doubt) in self.first_doubt.into_iter().enumerate() {
            match doubt {
                Some(doubt) if self.is_decimal[1 - mark] => return Err(doubt),
                Some(_) if self.is_decimal[mark] || mark == usual => {}
                Some(doubt) if MARKS[mark] == '.' => {
                    reading.warn(doubt.with_note("the point is taken as a decimal point"))
                }
                Some(doubt) => return Err(doubt),
                None => {}
            }
        }
        Ok(())
    }
}
