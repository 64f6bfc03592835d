//! Finds the changes of rates that make a chain meet its requirements, or shows that none is enough.
//!
//! Every repair is one problem: factors on groups of transitions, bounds on values
//! over sets of states, and a search. The [`Method`] chooses the groups, and whether a factor may pass 1.
//! Whatever a search
//! proposes is checked again by `csl`, on the repaired chain, before it is reported. Finding no
//! repair is an [`Outcome`], not an error. This crate reads no files.
//!
//! [`Request::run`] is the whole way: requirements, what can move, one prepared problem, the
//! search, the confirmation and the result.
//!
//! ```
//! use csl::PropertyFile;
//! use repair::{Method, Outcome, Settings};
//! use smc_core::Chain;
//! use smc_expr::{Constants, Scope, Source};
//!
//! // A part fails at rate 1, and should last one hour with probability ½.
//! let chain = Chain::from_triples(2, &[(0, 1, 1.0)])?;
//! let file = PropertyFile::parse(&Source::new("example", r#"P<=0.5 [ F<=1 "deadlock" ]"#))?;
//! let properties = file.resolve(&Scope::default(), &Constants::new(), &chain)?;
//! let requirements = properties[0].formula()?.requirements()?;
//!
//! let found = repair::repair(&chain, &requirements, chain.initial(), &Method::Classes, &Settings::default())?;
//! assert_eq!(found.outcome, Outcome::Repaired);
//! let (name, factor) = &found.factors[0];
//! assert!(name == "i" && (factor.get() - std::f64::consts::LN_2).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bound;
mod budget;
mod confirm;
mod control;
mod error;
mod evaluate;
mod factors;
mod goal;
mod objective;
mod plan;
mod problem;
mod report;
mod request;
mod result;
mod routes;
mod search;
mod settings;
mod space;
mod survey;

pub use control::{Control, ControlId, Uncertain};
pub use error::Error;
pub use objective::{CustomSearch, Objective};
pub use request::{Request, holds, repair};
pub use result::{
    Approach, Change, Finding, Outcome, Prospect, Proved, Reason, Repair, Slowed, Snapshot,
    WorstCase,
};
pub use settings::{Method, Search, Settings};
pub use space::Space;
pub use survey::{Influence, Survey, survey};
