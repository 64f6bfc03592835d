//! Keeps track of one reading.

use std::io::Read;
use std::path::{Path, PathBuf};

use smc_core::ChainError;
use smc_expr::{Diagnostic, Result, Setting};

use crate::error::file_error;
use crate::input;
use crate::lines::Lines;
use crate::options::ReadOptions;

/// After this many warnings, more would not be read.
const MAX_WARNINGS: usize = 20;

/// What the files of one chain share while they are read.
pub(crate) struct Reading<'a> {
    path: &'a Path,
    pub(crate) options: &'a ReadOptions,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) files: Vec<PathBuf>,
}

impl<'a> Reading<'a> {
    pub(crate) fn new(path: &'a Path, options: &'a ReadOptions) -> Self {
        Self { path, options, warnings: Vec::new(), files: Vec::new() }
    }

    pub(crate) fn open(&mut self, path: &Path) -> Result<Box<dyn Read>> {
        self.files.push(path.to_owned());
        input::open(path, 1)
    }

    pub(crate) fn lines(&mut self, path: &Path) -> Result<Lines> {
        Lines::new(path, self.open(path)?)
    }

    pub(crate) fn warn(&mut self, warning: Diagnostic) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(warning.into_warning());
        }
    }

    /// An error about the main file as a whole.
    pub(crate) fn error(&self, message: impl Into<String>) -> Diagnostic {
        file_error(self.path, message)
    }

    pub(crate) fn sound<T>(&self, result: Result<T, ChainError>) -> Result<T> {
        result.map_err(|error| self.error(error.to_string()))
    }

    pub(crate) fn check_states(&self, states: usize) -> Result<()> {
        match self.options.max_states {
            _ if states == 0 => Err(self.error("the chain has no state")),
            Some(limit) if states > limit => Err(self
                .error(format!("the chain has {states} states, more than the limit of {limit}"))
                .with_setting(Setting::MaxStates, "raise the limit")),
            _ => Ok(()),
        }
    }
}
