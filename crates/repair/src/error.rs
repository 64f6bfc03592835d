//! Why a repair cannot even be looked for.

use csl::Query;
use smc_expr::Diagnostic;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a repair cannot even be looked for.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A requirement cannot be checked, or cannot be repaired by this method.
    #[error(transparent)]
    Requirement(#[from] Diagnostic),
    /// A control cannot be used.
    #[error("the control `{name}` {reason}")]
    Control {
        /// Its name.
        name: String,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// At some factors, a rate is no longer finite and above 0.
    #[error("at these factors, {0}; narrow the range of the factors")]
    Rates(#[from] smc_core::ChainError),
    /// A time-bounded value is out of reach.
    #[error(transparent)]
    Transient(#[from] transient::Error),
    /// An untimed value is out of reach.
    #[error(transparent)]
    Linear(#[from] smc_linear::Error),
    /// A bound over ranges of factors is out of reach.
    #[error(transparent)]
    Regions(#[from] smc_regions::Error),
}

/// Makes a failure point to the operator whose value was being computed.
pub(crate) fn at_query(query: &Query) -> impl Fn(Error) -> Error {
    |error| match error {
        Error::Requirement(fault) if fault.line().is_some() => fault.into(),
        error => Diagnostic::at(query.span(), error.to_string()).into(),
    }
}
