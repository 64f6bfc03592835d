//! A text file as a stream of lines, whatever its encoding and line breaks.

use std::io::Read;
use std::path::{Path, PathBuf};

use smc_expr::{Diagnostic, Encoding, Result};
use unicode_normalization::UnicodeNormalization;

use crate::error::{file_error, unreadable};

/// The bytes that are read and decoded at once.
const BLOCK: u64 = 1 << 18;
/// The longest line, in bytes: enough for a row with ten million transitions.
const MAX_LINE: usize = 256 << 20;

pub(crate) struct Lines {
    path: PathBuf,
    input: Box<dyn Read>,
    encoding: Encoding,
    /// Read, but not yet decoded: the start of a line.
    raw: Vec<u8>,
    is_exhausted: bool,
    /// Whole lines, of which those before `position` have been passed.
    block: String,
    position: usize,
    /// Where the last line starts and ends in `block`.
    last: (usize, usize),
    number: usize,
    /// In a file of several sections, the lines that each seems to end before.
    is_heading: Option<fn(&str) -> bool>,
}

/// One line, without its break.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(crate) path: &'a Path,
    pub(crate) number: usize,
    pub(crate) text: &'a str,
}

impl Lines {
    pub(crate) fn new(path: &Path, mut input: Box<dyn Read>) -> Result<Self> {
        let mut raw = Vec::new();
        input
            .by_ref()
            .take(1024)
            .read_to_end(&mut raw)
            .map_err(|error| unreadable(path, &error))?;
        let (encoding, mark) = Encoding::sniff(&raw);
        raw.drain(..mark);
        let mut lines = Self {
            path: path.to_owned(),
            input,
            encoding,
            raw,
            is_exhausted: false,
            block: String::new(),
            position: 0,
            last: (0, 0),
            number: 0,
            is_heading: None,
        };
        lines.refill()?;
        Ok(lines)
    }

    /// Some of the lines that come next: at the start, at least the first 256 KB.
    pub(crate) fn preview(&self) -> &str {
        &self.block[self.position..]
    }

    /// Makes the file seem to end before each heading, until [`Self::next_heading`] passes that.
    pub(crate) fn divide(&mut self, is_heading: fn(&str) -> bool) {
        self.is_heading = Some(is_heading);
    }

    /// The line that ended the last section, unless that was the end of the file.
    pub(crate) fn next_heading(&mut self) -> Result<Option<Line<'_>>> {
        Ok(self.advance_unless(None)?.then(|| self.current()))
    }

    /// Moves to the next line, or returns `false` at the end.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<bool> {
        self.advance_unless(self.is_heading)
    }

    #[inline]
    fn advance_unless(&mut self, stops: Option<fn(&str) -> bool>) -> Result<bool> {
        if self.position == self.block.len() && !self.refill()? {
            return Ok(false);
        }
        let rest = &self.block.as_bytes()[self.position..];
        let length = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        if stops.is_some_and(|stops| stops(&self.block[self.position..][..length])) {
            return Ok(false);
        }
        self.last = (self.position, self.position + length);
        self.position += length
            + if rest[length..].starts_with(b"\r\n") {
                2
            } else {
                usize::from(length < rest.len())
            };
        self.number += 1;
        Ok(true)
    }

    /// The line that was moved to last.
    #[inline]
    pub(crate) fn current(&self) -> Line<'_> {
        Line {
            path: &self.path,
            number: self.number.max(1),
            text: &self.block[self.last.0..self.last.1],
        }
    }

    /// The next line that is neither blank nor a comment.
    #[inline]
    pub(crate) fn next_data(&mut self) -> Result<Option<Line<'_>>> {
        while self.advance()? {
            if self.current().words().next().is_some() {
                return Ok(Some(self.current()));
            }
        }
        Ok(None)
    }

    /// The comments, without their marks, that come before the next data.
    pub(crate) fn leading_comments(&self) -> impl Iterator<Item = &str> {
        let lines = self.preview().split(['\n', '\r']).map(str::trim);
        lines
            .take_while(|line| line.is_empty() || is_comment(line))
            .map(|line| line.trim_start_matches(['#', '/', '%', ' ', '\t']))
    }

    /// An error at the end of the last line.
    pub(crate) fn error_at_end(&self, message: impl Into<String>) -> Diagnostic {
        let line = self.current();
        line.error(&line.text[line.text.len()..], message)
    }

    /// Decodes the next whole lines. At the end of the file, it leaves the last ones in place.
    #[cold]
    fn refill(&mut self) -> Result<bool> {
        let mut searched = 0;
        let end = loop {
            if !self.is_exhausted {
                let count = self.input.by_ref().take(BLOCK).read_to_end(&mut self.raw);
                self.is_exhausted =
                    count.map_err(|error| unreadable(&self.path, &error))? < BLOCK as usize;
            }
            if self.is_exhausted {
                break self.raw.len();
            }
            if let Some(end) = self.last_break(searched) {
                break end;
            }
            if self.raw.len() > MAX_LINE {
                return Err(file_error(
                    &self.path,
                    format!(
                        "line {} is longer than the limit of {} MB",
                        self.number + 1,
                        MAX_LINE >> 20
                    ),
                ));
            }
            searched = self.raw.len() - 8;
        };
        if end == 0 {
            return Ok(false);
        }
        self.block.clear();
        decode(&self.raw[..end], self.encoding, &mut self.block);
        self.raw.drain(..end);
        (self.position, self.last) = (0, (0, 0));
        smc_core::progress::report(smc_core::progress::Task::Read, self.number as u64, None);
        self.refuse_control_characters()?;
        Ok(!self.block.is_empty())
    }

    /// One would pass for a part of a name, and the state would silently lose its label.
    fn refuse_control_characters(&mut self) -> Result<()> {
        let is_control = |byte: &u8| *byte < b' ' && !(b'\t'..=b'\r').contains(byte);
        // Without an early exit, the search is vectorised.
        if !self.block.as_bytes().iter().fold(false, |found, byte| found | is_control(byte)) {
            return Ok(());
        }
        while self.advance_unless(None)? {
            let line = self.current();
            if let Some(at) = line.text.as_bytes().iter().position(is_control) {
                let code = line.text.as_bytes()[at];
                let message = format!("this line holds the control character U+{code:04X}");
                return Err(line
                    .error(&line.text[at..=at], message)
                    .with_help("the file seems damaged, or is no text; export it again"));
            }
        }
        Ok(())
    }

    /// Where the last whole line of `raw` ends, if that is beyond `searched`.
    fn last_break(&self, searched: usize) -> Option<usize> {
        let (size, low_byte) = match self.encoding {
            Encoding::Utf16Le => (2, 0),
            Encoding::Utf16Be => (2, 1),
            Encoding::Utf32Le => (4, 0),
            Encoding::Utf32Be => (4, 3),
            _ => (1, 0),
        };
        let is = |unit: usize, ascii: u8| {
            (0..size).all(|byte| {
                self.raw[unit * size + byte] == if byte == low_byte { ascii } else { 0 }
            })
        };
        // The last unit is left alone: it may be the CR of a CRLF.
        let mut units = (searched / size..self.raw.len() / size - 1).rev();
        units
            .find(|&unit| is(unit, b'\n') || is(unit, b'\r') && !is(unit + 1, b'\n'))
            .map(|unit| (unit + 1) * size)
    }
}

/// Decodes into `text`, so that a name has one spelling however it was typed or saved.
fn decode(bytes: &[u8], encoding: Encoding, text: &mut String) {
    if encoding != Encoding::Utf8 {
        text.push_str(&encoding.decode(bytes));
    } else if let Ok(valid) = str::from_utf8(bytes) {
        text.push_str(valid);
    } else {
        // A file that was joined from two may have parts in Latin-1 and parts in UTF-8.
        for chunk in bytes.utf8_chunks() {
            text.extend([chunk.valid(), &Encoding::Latin1.decode(chunk.invalid())]);
        }
    }
    text.truncate(text.trim_end_matches('\x1A').len());
    if !text.is_ascii() {
        // Text that was pasted from a page or a document brings odd spaces along.
        *text = text.replace(['\u{A0}', '\u{202F}', '\u{FEFF}', '\u{200B}'], " ").nfc().collect();
    }
}

#[inline]
pub(crate) fn is_comment(text: &str) -> bool {
    matches!(text.as_bytes(), [b'#' | b'%', ..] | [b'/', b'/', ..])
}

impl<'a> Line<'a> {
    /// The words before any comment.
    #[inline]
    pub(crate) fn words(self) -> impl Iterator<Item = &'a str> + Clone {
        self.text.split_ascii_whitespace().take_while(|word| !is_comment(word))
    }

    /// An error at `part`, which marks the whole line unless it is a slice of it.
    #[cold]
    pub(crate) fn error(self, part: &str, message: impl Into<String>) -> Diagnostic {
        let start = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        let marked =
            if start <= self.text.len() { start..start + part.len() } else { 0..self.text.len() };
        Diagnostic::on_line(
            self.path.display().to_string(),
            self.number,
            self.text,
            marked,
            message,
        )
    }

    /// An error about the line as a whole.
    #[cold]
    pub(crate) fn fault(self, message: impl Into<String>) -> Diagnostic {
        self.error(self.text.trim(), message)
    }
}
