//! Proved bounds on a Markov chain's values over whole boxes of parameters.
//!
//! A [`Solver`] bounds a [`Quantity`] over one box, by a series with a proved error, or by
//! envelopes. [`Boxes`] hands it [`Job`]s and cuts their series into cells, for a [`Map`] of a
//! bound, an [`Extremum`], or any other [`Objective`]. This crate knows no source text.
//!
//! ```
//! use csl::{Comparison, Question};
//! use smc_core::{Chain, Enclosure, ParametricChain, StateSet};
//! use smc_regions::{Boxes, Limits, Quantity, Solver};
//!
//! // A machine fails at the rate x and is mended at the rate 9. It is up 90% of the time if x ≤ 1.
//! let chain = Chain::from_triples(2, &[(0, 1, 1.0), (1, 0, 9.0)])?;
//! let failing = ParametricChain::new(&chain, 1, |source, _| (source == 0).then_some(0));
//! let up = Question::LongRun(StateSet::from_states(2, [0]));
//! let quantity = Quantity::new(up, chain.initial().clone(), transient::Extreme::Least);
//! let solver = Solver::new(failing, vec![0], vec![quantity]);
//!
//! let mut boxes = Boxes::new(&solver, &[Enclosure::between(0.0, 5.0)], Limits::default());
//! let [holds, _, undecided] = boxes.map(Comparison::AtLeast, 0.9, 1e-6)?.shares;
//! assert!(holds <= 0.2 && 0.2 <= holds + undecided && undecided <= 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bounds;
mod boxes;
mod cell;
mod envelope;
mod error;
mod extremum;
mod fit;
mod job;
mod map;
mod plan;
mod quantity;
mod search;
mod solver;
mod stages;
mod tiles;

pub use boxes::{Boxes, Effort, Limits, Need, Stop};
pub use cell::Cell;
pub use envelope::{Envelope, envelope};
pub use error::Error;
pub use extremum::Extremum;
pub use job::{Job, Outcome, Runner};
pub use map::Map;
pub use quantity::Quantity;
pub use search::Objective;
pub use solver::Solver;
pub use stages::Stages;
pub use tiles::{Tile, Verdict};
