//! The ways in which the program ends.

use std::io;
use std::process::ExitCode;

use smc::Diagnostic;

use crate::terminal;

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

/// How a command that ran to its end went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// Answered, repaired, or nothing needed repair.
    Done = 0,
    /// A requirement stays unmet.
    Unmet = 1,
    /// Some input had a fault, which has been reported.
    BadInput = 2,
    /// Ctrl-C ended the work early. A shell reports the signal with this status too.
    Interrupted = 130,
}

/// Why a command stopped early.
#[derive(Debug)]
pub(crate) struct Failure(Diagnostic);

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(diagnostic)
    }
}

impl From<smc::Error> for Failure {
    fn from(error: smc::Error) -> Self {
        Self(error.diagnostic())
    }
}

/// Files report their own faults with their names, so a bare one comes from standard output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self(Diagnostic::new(format!("cannot write the result: {error}")))
    }
}

pub(crate) fn code(result: Result<Status>) -> ExitCode {
    terminal::clear_progress();
    let status = result.unwrap_or_else(|Failure(diagnostic)| {
        terminal::error(&diagnostic);
        Status::BadInput
    });
    ExitCode::from(status as u8)
}
