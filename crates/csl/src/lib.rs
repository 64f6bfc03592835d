//! Continuous stochastic logic with rewards: PRISM's properties, parsed and checked with error bounds.
//!
//! A [`PropertyFile`] is resolved against a model into [`Formula`]s, which a [`Checker`] answers.
//! Each `P`, `S` or `R` in a formula is a [`Query`]. With its operands worked out it becomes a
//! [`Question`], which `transient` or `smc-linear` solves. A repair sees a formula as [`Requirement`]s.
//!
//! This crate reads no files, and never learns which format a chain came from.
//!
//! ```
//! use csl::{Checker, Outcome, PropertyFile, Settings};
//! use smc_core::Chain;
//! use smc_expr::{Constants, Scope, Source};
//!
//! // One step at rate 2, into a state that has no way out.
//! let chain = Chain::from_triples(2, &[(0, 1, 2.0)])?;
//! let file = PropertyFile::parse(&Source::new("example", r#"P=? [ F<=1 "deadlock" ]"#))?;
//! let properties = file.resolve(&Scope::default(), &Constants::new(), &chain)?;
//!
//! let answer = Checker::new(&chain, &Settings::default()).check(properties[0].formula()?)?;
//! let Outcome::Number(probability) = answer.outcome else { unreachable!() };
//! assert!((probability - (1.0 - f64::exp(-2.0))).abs() <= answer.error);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answer;
mod checker;
mod comparison;
mod demand;
mod escape;
mod evaluate;
mod file;
mod filter;
mod formula;
mod judge;
mod memo;
mod need;
mod nested;
mod numbers;
mod parse;
mod parse_path;
mod prune;
mod qualitative;
mod quantifier;
mod question;
mod reading;
mod requirement;
mod resolve;
mod solve;
mod syntax;
mod timed;
mod weighted;

pub use answer::{Answer, Effort, Outcome, Printed};
pub use checker::{Checker, Settings};
pub use comparison::{Comparison, NEARLY_SURE};
pub use demand::{Coverage, Explorer};
pub use file::{Property, PropertyFile};
pub use formula::{Formula, Query};
pub use judge::Judgement;
pub use numbers::{Numbers, Values};
pub use question::{Accumulation, Earnings, Question, TimeInterval, Until};
pub use requirement::Requirement;
