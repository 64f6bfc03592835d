//! Builds continuous-time Markov chains from PRISM and JANI source.
//!
//! A [`Model`] is parsed once. Values for its open constants make an [`Instance`], which builds the
//! [`Chain`](smc_core::Chain) of its reachable states, numbered in ascending order of their
//! variables' values. Every fault is a [`Diagnostic`](smc_expr::Diagnostic) that points into the source.
//!
//! ```
//! use smc_expr::{Constants, Source, Value};
//! use smc_lang::{BuildOptions, Model};
//!
//! let model = Model::parse(&Source::new(
//!     "queue.sm",
//!     "ctmc
//!      const int size;
//!      module queue
//!        n : [0..size];
//!        [arrive] n<size -> 2 : (n'=n+1);
//!        [serve]  n>0    -> 3*n : (n'=n-1);
//!      endmodule",
//! ))?;
//! let constants = Constants::from([("size".to_owned(), Value::Int(4))]);
//! let chain = model.instantiate(&constants)?.build(&BuildOptions::default())?;
//! assert_eq!(chain.states(), 5);
//! assert_eq!(chain.rates().row(2).collect::<Vec<_>>(), [(1, 6.0), (3, 2.0)]);
//! # Ok::<(), smc_expr::Diagnostic>(())
//! ```

mod build;
mod controls;
mod instance;
mod jani;
mod model;
mod prism;
mod program;

pub use build::{BuildOptions, RewardSelection};
pub use controls::{Controlled, ControlledConstant, Freedom, Rewritten};
pub use instance::Instance;
pub use model::Model;
