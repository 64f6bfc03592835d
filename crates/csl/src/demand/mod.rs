//! Checking a chain whose states are built on demand.
//!
//! `explorer` takes a formula apart. Each operator is `sought` until its `aim` is met: by a window
//! that `follow`s the probability through time, or else by truncations that `grow`.

mod aim;
mod context;
mod distribution;
mod explorer;
mod extend;
mod follow;
mod grow;
mod part;
mod sought;

pub use explorer::{Coverage, Explorer};

type Model<'a> = &'a dyn smc_core::Successors<Error = smc_expr::Diagnostic>;
