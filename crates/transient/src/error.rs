//! Why a question gets no answer.

/// Why a question gets no answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The time is negative or not finite.
    #[error("the time {0} is not a finite number of at least 0")]
    Time(f64),
    /// A start value, reward or rate is not finite, a rate is negative, or a result overflows.
    #[error("a value, reward or rate is out of range: {0}")]
    Value(f64),
    /// Time × the fastest exit rate exceeds 1e20, or the answer needs over 1e13 multiplications.
    #[error(
        "the time bound needs too much work: time × fastest rate is {steps:.1e}, on {states} states \
         (the limits are 1e20 for that product, and 1e13 multiplications); \
         shorten it, or ask for the untimed or long-run value"
    )]
    TooMuchWork {
        /// Time × the fastest exit rate.
        steps: f64,
        /// How many states move.
        states: usize,
    },
    /// Even plain uniformisation gave a value that cannot be true.
    #[error(transparent)]
    OutOfRange(#[from] smc_core::OutOfRange),
    /// States were lumped on the promise that two kinds have the same rate, and they do not.
    #[error("kind {0} was to have the rate of its representative, but does not")]
    UnequalRates(usize),
}

pub(crate) fn check_time(time: f64) -> Result<(), Error> {
    if time >= 0.0 && time.is_finite() { Ok(()) } else { Err(Error::Time(time)) }
}

pub(crate) fn check_values(values: &[f64]) -> Result<(), Error> {
    values.iter().find(|value| !value.is_finite()).map_or(Ok(()), |&value| Err(Error::Value(value)))
}
