//! Models from files and from text.

use std::path::Path;
use std::time::Instant;

use smc_expr::{Diagnostic, Source};
use smc_io::{Format, ReadOptions};
use smc_lang::BuildOptions;

use super::{Model, Origin};
use crate::error::{Error, Result};

/// What must be known before a file is read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct OpenOptions {
    /// Where an explicit chain starts: a state's name or number, or a label.
    pub initial: Option<String>,
    /// The most states that are held at once. The default is 50 million.
    pub max_states: usize,
}

impl Default for OpenOptions {
    fn default() -> Self {
        Self { initial: None, max_states: BuildOptions::DEFAULT_MAX_STATES }
    }
}

impl Model {
    /// Reads a PRISM or JANI model, or an explicit chain in the format of its extension.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &OpenOptions::default())
    }

    /// As [`open`](Self::open), with options.
    pub fn open_with(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        let (path, started) = (path.as_ref(), Instant::now());
        let (origin, files, warnings) = if Format::of(path).is_some_and(Format::is_explicit) {
            let limited = ReadOptions::default().max_states(options.max_states);
            let reading = options.initial.iter().fold(limited, ReadOptions::initial);
            let loaded = smc_io::read(path, &reading).map_err(Error::Model)?;
            (Origin::Explicit(loaded.chain), loaded.files, loaded.warnings)
        } else if options.initial.is_some() {
            let refusal = Diagnostic::new(
                "only explicit chains and edge lists can be given an initial state",
            );
            return Err(Error::Request(
                refusal.with_help("a model names its initial states itself"),
            ));
        } else {
            let source =
                smc_io::read_source(path).and_then(|source| smc_lang::Model::parse(&source));
            (Origin::Source(source.map_err(Error::Model)?), vec![path.to_owned()], Vec::new())
        };
        // They stay protected if the program moves to another folder.
        let files =
            files.into_iter().map(|file| std::path::absolute(&file).unwrap_or(file)).collect();
        let (max_states, reading) = (options.max_states, started.elapsed());
        Ok(Self {
            max_states,
            files,
            reading,
            warnings,
            ..Self::new(&path.display().to_string(), origin)
        })
    }

    /// Reads the text of a PRISM or JANI model.
    pub fn parse(text: &str) -> Result<Self> {
        let source = smc_lang::Model::parse(&Source::new("model", text)).map_err(Error::Model)?;
        Ok(Self::new("model", Origin::Source(source)))
    }
}
