//! How much a control is changed.

use crate::ChainError;

/// A finite number above 0 by which rates are multiplied. 1 changes nothing.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Factor(f64);

impl Factor {
    /// No change.
    pub const ONE: Self = Self(1.0);

    /// A slow-down. Fails outside (0, 1].
    pub fn new(value: f64) -> Result<Self, ChainError> {
        if value > 0.0 && value <= 1.0 { Ok(Self(value)) } else { Err(ChainError::Factor(value)) }
    }

    /// A slow-down or a speed-up. Fails unless it is finite and above 0: no factor removes a transition.
    pub fn positive(value: f64) -> Result<Self, ChainError> {
        let is_valid = value > 0.0 && value.is_finite();
        if is_valid { Ok(Self(value)) } else { Err(ChainError::NotPositive(value)) }
    }

    /// The number.
    pub fn get(self) -> f64 {
        self.0
    }
}
