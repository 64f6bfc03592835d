//! An answer, and what it took.

use smc_core::Estimate;

/// The value of every state, and the work done.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// The values and their error bound.
    pub estimate: Estimate,
    /// What it took.
    pub work: Work,
}

/// What an answer took.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// The method that gave the answer.
    pub method: Method,
    /// How many states were iterated over, after lumping.
    pub states: usize,
    /// Products of the matrix with a vector, abandoned attempts included.
    pub products: u64,
    /// Bytes of matrix and vectors that those products read and wrote.
    pub bytes: u64,
    /// About how many multiplications it took, those of dense matrices included.
    pub multiplications: u64,
}

/// A way to compute exp(Qt)·v.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Powers of the uniformised matrix, with Poisson weights.
    #[default]
    Uniformisation,
    /// Chebyshev polynomials on an ellipse around the eigenvalues.
    Chebyshev,
    /// Dense scaling and squaring in 32 digits, for small stiff chains.
    Squaring,
}

impl Method {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Uniformisation => "uniformisation",
            Self::Chebyshev => "chebyshev",
            Self::Squaring => "squaring",
        }
    }
}
