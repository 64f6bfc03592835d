//! Why boxes cannot be solved.

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why boxes cannot be solved. A limit on work is no error: it leaves more undecided.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An envelope cannot be computed.
    #[error(transparent)]
    Transient(#[from] transient::Error),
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
