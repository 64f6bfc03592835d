//! Why some data is not a chain.

/// Why some data is not a chain. Front ends add the file and line.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ChainError {
    /// A rate is not a finite number above 0.
    #[error("the rate {0} is not a finite number above 0")]
    Rate(f64),
    /// A state's rates add up to more than a double holds.
    #[error("the rates out of state {0} add up to infinity; choose a smaller unit of time")]
    ExitRate(usize),
    /// A transition names a state that does not exist.
    #[error("state {state} does not exist: the chain has {states} states")]
    State {
        /// The state that was named.
        state: usize,
        /// How many there are.
        states: usize,
    },
    /// States and transitions are numbered in 32 bits.
    #[error("a chain may have at most {} states, and as many transitions", u32::MAX - 1)]
    TooLarge,
    /// A factor lies outside (0, 1].
    #[error("the factor {0} is not above 0 and at most 1")]
    Factor(f64),
    /// A factor is not finite and above 0.
    #[error("the factor {0} is not a finite number above 0")]
    NotPositive(f64),
    /// Parts of the chain do not fit together.
    #[error("{0}")]
    Inconsistent(&'static str),
}

/// Fails with `fault` unless `holds`.
pub(crate) fn require(holds: bool, fault: &'static str) -> Result<(), ChainError> {
    holds.then_some(()).ok_or(ChainError::Inconsistent(fault))
}
