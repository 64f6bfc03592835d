//! Labelled continuous-time Markov chains, their graphs and their parametric forms.
//!
//! States are numbered from 0. Transitions are numbered too, by source and then by target.
//! Parallel transitions and self-loops are kept, since actions and rewards tell them apart.
//! This crate knows no file format, no formula and no numerical method.
//!
//! ```
//! use smc_core::{Chain, Class, Partition, StateSet};
//!
//! // From state 0, a race between success (1) and failure (2).
//! let chain = Chain::from_triples(3, &[(0, 1, 3.0), (0, 2, 1.0)])?;
//! let allowed = StateSet::from_states(3, [0]);
//! let goal = StateSet::from_states(3, [1]);
//! let partition = Partition::new(chain.graph(), &allowed, &goal);
//! assert_eq!(partition.class(0), Class::GoBothWays);
//! assert_eq!(chain.rates().exit_rate(0), 4.0);
//! # Ok::<(), smc_core::ChainError>(())
//! ```

mod analysis;
mod chain;
pub mod decimal;
mod deprecated;
mod double_double;
mod enclosure;
mod error;
mod estimate;
mod factor;
mod functions;
mod graph;
mod parametric;
mod partition;
pub mod progress;
mod rates;
mod series;
mod state_set;
mod state_table;
mod successors;
#[cfg(feature = "testing")]
pub mod testing;
mod transitions;
mod valuations;
mod zeros;

pub use analysis::Predecessors;
pub use chain::{Chain, Rewards};
#[expect(deprecated)]
pub use deprecated::Interval;
pub use double_double::{DoubleDouble, ROUNDOFF};
pub use enclosure::Enclosure;
pub use error::ChainError;
pub use estimate::{ErrorBound, Estimate, OutOfRange, SIX_DIGITS};
pub use factor::Factor;
pub use functions::{BinaryOp, Claim, Doubt, Node, RateFunction, RateFunctions, UnaryOp};
pub use graph::Graph;
pub use parametric::ParametricChain;
pub use partition::{Class, Partition, Reduction};
pub use rates::Rates;
pub use series::{Axes, Series};
pub use state_set::StateSet;
pub use state_table::StateTable;
pub use successors::{Condition, Earning, Expander, Outgoing, Successors};
pub use transitions::{Kind, Origin, OriginId, Transitions, TransitionsBuilder};
pub use valuations::{Layout, Valuations, Variable};
pub use zeros::written_zeros;
