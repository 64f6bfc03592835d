//! Explains repairs of Markov chains in words, plots and self-contained pages.
//!
//! An [`Account`] puts a repair into words, and a [`Page`] adds diagrams and [`Curve`]s to it. All
//! come back as strings: this crate writes no files. Text from a model is escaped wherever it goes.
//!
//! ```
//! use csl::{PropertyFile, Settings};
//! use smc_core::Chain;
//! use smc_expr::{Constants, Scope, Source};
//! use smc_report::{Axis, Curve, Follow};
//!
//! let chain = Chain::from_triples(2, &[(0, 1, 1.0)])?;
//! let file = PropertyFile::parse(&Source::new("example", r#"P=? [ F<=1 "deadlock" ]"#))?;
//! let properties = file.resolve(&Scope::default(), &Constants::new(), &chain)?;
//! let query = properties[0].formula()?.queries()[0];
//!
//! let axis = Axis::new("time", (0.0, 2.0), 3, false)?;
//! let curve = Curve::over_time(&chain, query, &[Follow::State(0)], axis, &Settings::default())?;
//! assert!(curve.to_csv().starts_with("time,state 0\n0,0\n1,0.63212"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod account;
mod changes;
mod curve;
mod diagrams;
mod findings;
mod histogram;
mod page;
mod plot;
mod regions;
mod section;
pub mod words;

pub use account::Account;
pub use curve::{Axis, Curve, Follow};
pub use histogram::Histogram;
pub use page::Page;
pub use regions::RegionPlot;
pub use section::{Section, Table};
