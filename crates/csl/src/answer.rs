//! What a check gives back.

use smc_core::StateSet;
use smc_expr::{Diagnostic, Span};

use crate::Values;

/// The result of checking one formula.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The value in the initial states.
    pub outcome: Outcome,
    /// A bound on the absolute error of the outcome: 0 for a truth value.
    pub error: f64,
    /// Whether the outcome is a proved lower bound and no more. The error is then infinite.
    pub is_from_below: bool,
    /// The value in each state, if that was asked for.
    pub values: Option<Values>,
    /// What `print` and `printall` filters ask to show.
    pub printed: Vec<Printed>,
    /// Comparisons that stayed open, and accuracy that was out of reach.
    pub warnings: Vec<Diagnostic>,
    /// The work that it took.
    pub effort: Effort,
}

/// The value of a formula in the initial states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    /// Whether it holds in all of them.
    Truth(bool),
    /// Its number, which may be infinite.
    Number(f64),
    /// Its extremes over several initial states, or over the states of a `range` filter.
    Range {
        /// The least value.
        min: f64,
        /// The greatest value.
        max: f64,
    },
}

/// The values that one filter asks to show.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Printed {
    /// Where the filter is written.
    pub span: Span,
    /// The states to show.
    pub states: StateSet,
    /// Their values. Those of other states mean nothing.
    pub values: Values,
}

/// The numerical work behind an answer. What an earlier answer had worked out is not counted again.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effort {
    /// The methods that ran, in the order of their first use.
    pub methods: Vec<&'static str>,
    /// The matrix-vector products of time-bounded questions.
    pub products: u64,
    /// The bytes that those products read and wrote.
    pub bytes: u64,
    /// About how many multiplications they took, those of dense matrices included.
    pub multiplications: u64,
    /// The most states that one of them covered, after lumping.
    pub states: usize,
}

impl Effort {
    /// Adds one pass, given the work up to each of its times.
    pub(crate) fn record<'a>(&mut self, pass: impl Iterator<Item = &'a transient::Work>) {
        let (mut products, mut bytes) = (0, 0);
        for work in pass {
            self.record_method(work.method.name());
            (products, bytes) = (products.max(work.products), bytes.max(work.bytes));
            self.multiplications += work.multiplications;
            self.states = self.states.max(work.states);
        }
        self.products += products;
        self.bytes += bytes;
    }

    pub(crate) fn record_method(&mut self, method: &'static str) {
        if !self.methods.contains(&method) {
            self.methods.push(method);
        }
    }
}
