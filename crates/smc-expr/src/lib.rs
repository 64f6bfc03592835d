//! The expressions of the PRISM language, shared by models and properties.
//!
//! A [`Source`] is read by a [`Parser`] into an [`Expr`]. A [`Scope`] resolves its names, checks
//! its types and folds its constants, which gives a [`Term`] that can be evaluated in any state.
//! Whatever goes wrong on the way is a [`Diagnostic`] that points into the source.
//!
//! ```
//! use smc_expr::{Expr, Scope, Source, Type, Value};
//!
//! let scope = Scope::of_variables([("queue", Type::Int), ("busy", Type::Bool)]);
//! let expr = Expr::parse(&Source::new("example", "busy ? queue / 2 : 0"))?;
//! let term = scope.check(&expr)?;
//! assert_eq!(term.value(&[7, 1][..])?, Value::Double(3.5));
//!
//! let misspelt = Expr::parse(&Source::new("example", "1 + qeue"))?;
//! assert_eq!(
//!     scope.check(&misspelt).unwrap_err().to_string(),
//!     "example:1:5: unknown name `qeue`; did you mean `queue`?"
//! );
//! # Ok::<(), smc_expr::Diagnostic>(())
//! ```

mod ast;
mod check;
mod column;
mod diagnostic;
mod encoding;
mod grammar;
mod operator;
mod parser;
mod scope;
mod setting;
mod source;
mod term;
mod token;
mod value;

pub use ast::{Definition, Expr, ExprKind, Name};
pub use column::{COLUMN, Column};
pub use diagnostic::{Diagnostic, Result, nearest};
pub use encoding::Encoding;
pub use grammar::Extension;
pub use operator::{BinaryOp, Function, UnaryOp};
pub use parser::Parser;
pub use scope::{Constants, Scope};
pub use setting::Setting;
pub use source::{Source, Span};
pub use term::{Term, TermKind, Valuation};
pub use token::Token;
pub use value::{Type, Value};

/// How deep expressions may nest, formulas included.
///
/// Code that walks an expression may recurse: this many levels fit a thread's stack of 2 MB. A run
/// of operators of one precedence, or of `?:` cases, is one level however long it is.
pub const MAX_NESTING: usize = 500;
