//! Untimed questions about continuous-time Markov chains, answered with sound error bounds.
//!
//! Each question is answered for all states at once. The graph settles what it can. The rest falls
//! into strongly connected components, which are solved in turn:
//!
//! - A small or thin one is solved by an elimination that never subtracts, so rates that lie many
//!   orders of magnitude apart do no harm.
//! - A large one is solved by iteration, and its bound is proved afterwards from the residual.
//! - If that proves too little, it is split where only slow transitions join it, and solved on two levels.
//! - If that fails too, elimination gets a much larger budget. Past that is an [`Error`].
//!
//! A rate of 0 counts as no transition. This crate knows no formulas.
//!
//! ```
//! use smc_core::Chain;
//! use smc_linear::{Tolerance, long_run};
//!
//! // A machine that fails at rate 1 and is mended at rate 4 is up 80% of the time.
//! let chain = Chain::from_triples(2, &[(0, 1, 1.0), (1, 0, 4.0)])?;
//! let up = long_run(chain.rates(), &[1.0, 0.0], Tolerance::new(1e-9, 0.0))?;
//! assert!((up.values[0] - 0.8).abs() <= up.error(0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(test)]
mod aimed;
mod blocks;
mod certify;
mod component;
mod eliminate;
mod krylov;
mod order;
mod questions;
mod slopes;
mod stationary;
mod sweep;
mod system;
mod time_spent;
mod tolerance;
mod two_level;
mod wide_float;

pub use questions::{long_run, not_until, occupancy, reward_until, total_reward, until};
pub use slopes::{Slopes, long_run_bias, long_run_slopes};
pub use stationary::stationary;
pub use tolerance::Tolerance;

/// Why a question has no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Iteration proved no useful bound, and elimination would pass the limits on time or memory.
    #[error(
        "a strongly connected part of {states} states mixes too slowly for iteration, \
         and is too dense to eliminate"
    )]
    Unsolved {
        /// The size of the component.
        states: usize,
    },
    /// A value is finite but above the largest double.
    #[error("the answer is finite but above 1e308")]
    Overflow,
    /// A reward is negative or not finite.
    #[error("state {state} has the reward {value}, but rewards must be finite and not negative")]
    Reward {
        /// The first such state.
        state: usize,
        /// Its reward.
        value: f64,
    },
    /// A rate is negative or not finite, as factors on a constant can make it.
    #[error("a rate out of state {0} is negative or not finite")]
    Rate(usize),
    /// A value lies further outside its possible range than its bound allows.
    #[error(transparent)]
    OutOfRange(#[from] smc_core::OutOfRange),
}
