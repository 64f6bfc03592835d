//! Why boxes cannot be solved.

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why boxes cannot be solved. A limit on work is no error: it leaves more undecided.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An envelope cannot be computed.
    #[error(transparent)]
    Transient(#[from] transient::Error),
    /// An extreme is sought where a rate has no bound.
    #[error("a rate{} is infinite or undefined at a corner of the range; move that end a little", .line.map(|line| format!(" on line {line}")).unwrap_or_default())]
    Infinite {
        /// Its line in the source, if it has one.
        line: Option<usize>,
    },
    /// A job or an outcome was made for another problem, or outcomes are missing.
    #[error("the jobs and their outcomes do not belong to the same request")]
    Mismatch,
    /// The runner was told to stop.
    #[error("the work was cancelled")]
    Cancelled,
    /// The runner failed, for this reason.
    #[error("{0}")]
    Runner(String),
}
