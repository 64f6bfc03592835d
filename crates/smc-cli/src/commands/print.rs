//! Prints a result.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;
use smc::Diagnostic;

use crate::exit::{Result, Status};
use crate::terminal;

pub(crate) type Output<'a> = &'a mut dyn Write;

/// Shows the `warnings`, and then `result` as one JSON object or as text.
pub(super) fn print(
    out: Output<'_>,
    as_json: bool,
    result: &(impl Serialize + Display),
    warnings: &[Diagnostic],
) -> Result<Status> {
    terminal::warnings(warnings);
    if as_json {
        serde_json::to_writer(&mut *out, result).map_err(io::Error::from)?;
        writeln!(out)?;
    } else {
        write!(out, "{result}")?;
    }
    Ok(Status::Done)
}
