//! Why a request has no result.

use std::ops::ControlFlow;
use std::sync::Arc;

use smc_core::progress::{self, Progress};
use smc_expr::Diagnostic;

/// The result of a request.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a request has no result, by what is at fault. The diagnostic has the place and the way out.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model cannot be read or built.
    #[error(transparent)]
    Model(Diagnostic),
    /// A property cannot be read, or does not suit the model or the question.
    #[error(transparent)]
    Property(Diagnostic),
    /// An option of the request, such as a control or a constant, cannot be used.
    #[error(transparent)]
    Request(Diagnostic),
    /// A value cannot be computed.
    #[error(transparent)]
    Solve(Diagnostic),
    /// A file cannot be written.
    #[error(transparent)]
    Output(Diagnostic),
    /// The observer stopped the work.
    #[error("the work was cancelled")]
    Cancelled,
}

impl Error {
    /// The cause, with its place and the way out.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Model(cause)
            | Self::Property(cause)
            | Self::Request(cause)
            | Self::Solve(cause)
            | Self::Output(cause) => cause.clone(),
            Self::Cancelled => Diagnostic::new(self.to_string()),
        }
    }

    pub(crate) fn request(message: impl Into<String>) -> Self {
        Self::Request(Diagnostic::new(message))
    }
}

impl From<repair::Error> for Error {
    fn from(error: repair::Error) -> Self {
        match error {
            repair::Error::Requirement(cause) => Self::Property(cause),
            repair::Error::Control { .. } | repair::Error::Rates(_) => {
                Self::request(error.to_string())
            }
            repair::Error::Regions(smc_regions::Error::Cancelled) => Self::Cancelled,
            _ => Self::Solve(Diagnostic::new(error.to_string())),
        }
    }
}

impl From<smc_regions::Error> for Error {
    fn from(error: smc_regions::Error) -> Self {
        Self::Solve(Diagnostic::new(error.to_string()))
    }
}

/// Runs `work`, and tells `observer` of its progress every few milliseconds, from any thread.
///
/// If the observer breaks, the work ends in [`Error::Cancelled`], and its model stays usable.
///
/// ```
/// use std::ops::ControlFlow;
///
/// let model = smc::Model::parse("ctmc module m x : [0..99999]; [] x<99999 -> 1 : (x'=x+1); endmodule")?;
/// let stopped = smc::observe(|_| ControlFlow::Break(()), || model.check("P=? [ F<=1e5 x=99999 ]").run());
/// assert_eq!(stopped.err(), Some(smc::Error::Cancelled));
/// assert_eq!(model.chain()?.states(), 100_000);
/// # Ok::<(), smc::Error>(())
/// ```
pub fn observe<T>(
    observer: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    progress::observe(Arc::new(observer), work).unwrap_or(Err(Error::Cancelled))
}
