//! Errors about a file as a whole.

use std::io::{self, ErrorKind};
use std::path::Path;

use smc_expr::Diagnostic;

pub(crate) fn file_error(path: &Path, message: impl Into<String>) -> Diagnostic {
    Diagnostic::in_file(path.display().to_string(), message)
}

pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    file_error(
        path,
        match error.kind() {
            ErrorKind::NotFound => "there is no such file".to_owned(),
            _ => format!("cannot read the file: {error}"),
        },
    )
}
