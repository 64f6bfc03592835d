//! Settings for reading and writing.

use std::path::PathBuf;

use smc_core::Partition;

use crate::format::Dialect;

/// Settings for [`read`](crate::read).
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub(crate) initial: Option<String>,
    pub(crate) max_states: Option<usize>,
}

impl ReadOptions {
    /// Starts the chain in the state with this name or number, or else in those with this label.
    #[must_use]
    pub fn initial(mut self, state: impl Into<String>) -> Self {
        self.initial = Some(state.into());
        self
    }

    /// Fails on a chain of more than `states` states.
    #[must_use]
    pub fn max_states(mut self, states: usize) -> Self {
        self.max_states = Some(states);
        self
    }
}

/// Settings for [`write`](crate::write()).
#[derive(Clone, Debug, Default)]
pub struct WriteOptions<'a> {
    pub(crate) dialect: Option<Dialect>,
    pub(crate) partition: Option<&'a Partition>,
    pub(crate) protected: Vec<PathBuf>,
}

impl<'a> WriteOptions<'a> {
    /// Chooses the dialect, where the format [has it](crate::Format::has_dialect). Otherwise a `.tra`
    /// file is PRISM's, and a `.umb` file is Storm's, with a warning if PRISM would misread it.
    #[must_use]
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.dialect = Some(dialect);
        self
    }

    /// Colours the states of a drawing by their classes in a partition of the same chain.
    #[must_use]
    pub fn partition(mut self, partition: &'a Partition) -> Self {
        self.partition = Some(partition);
        self
    }

    /// Refuses to replace or remove these files, under whatever name.
    #[must_use]
    pub fn protect(mut self, files: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        self.protected.extend(files.into_iter().map(Into::into));
        self
    }
}
