//! What is asked of a model, and in which states.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use smc_expr::Source;

use crate::error::{Error, Result};
use crate::model::Text;

/// One or more properties, with any constants and labels among them. A `&str` is their text.
///
/// The default is a JANI model's own properties. A request reads them when it runs.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Properties {
    pub(crate) source: Option<Source>,
    pub(crate) file: Option<PathBuf>,
    pub(crate) picked: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Stored(Option<Text>, Option<String>, Vec<String>);

impl From<Properties> for Stored {
    fn from(Properties { source, file, picked }: Properties) -> Self {
        Self(
            source.as_ref().map(Text::from),
            file.map(|file| file.to_string_lossy().into_owned()),
            picked,
        )
    }
}

impl From<Stored> for Properties {
    fn from(Stored(text, file, picked): Stored) -> Self {
        Self { source: text.map(Source::from), file: file.map(PathBuf::from), picked }
    }
}

impl Properties {
    /// Reads a file of properties.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let source = smc_io::read_source(path.as_ref()).map_err(Error::Property)?;
        Ok(Self { source: Some(source), file: Some(path.as_ref().to_owned()), picked: Vec::new() })
    }

    /// Reads the file that `given` names, or looks as if it were meant to. Any other is their text.
    pub fn file_or_text(given: &str) -> Result<Self> {
        let path = Path::new(given);
        let is_word = |extension: &std::ffi::OsStr| {
            extension.to_string_lossy().chars().all(|c| c.is_ascii_alphabetic())
        };
        let is_file =
            path.exists() || path.extension().is_some_and(is_word) && !given.contains(['[', '"']);
        if is_file { Self::open(path) } else { Ok(given.into()) }
    }

    /// The file that they were read from.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// Picks a property by its name, or by its number from 1. If none is picked, all are.
    #[must_use]
    pub fn pick(mut self, name: impl Into<String>) -> Self {
        self.picked.push(name.into());
        self
    }
}

impl From<&str> for Properties {
    fn from(text: &str) -> Self {
        Self { source: Some(Source::new("property", text)), ..Self::default() }
    }
}

impl From<String> for Properties {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

/// A set of states. A `&str` is `all`, `init` or a condition.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum States {
    /// Every state.
    All,
    /// The initial states.
    Initial,
    /// Those that meet a condition, or have a label.
    Where(Source),
}

impl States {
    /// As `from`, with a `name` that messages give as the place of a fault in `text`.
    pub fn named(name: &str, text: &str) -> Self {
        match text.trim() {
            "all" => Self::All,
            "init" => Self::Initial,
            _ => Self::Where(Source::new(name, text)),
        }
    }
}

impl From<&str> for States {
    fn from(text: &str) -> Self {
        Self::named("states", text)
    }
}
