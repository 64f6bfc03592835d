//! What is bounded over boxes.

use csl::Question;
use smc_core::{Enclosure, Series, StateSet};
use transient::Extreme;

/// The most series that stand for the states of a scope.
const MOST_SERIES: usize = 12;

/// The greatest or the least answer to a question among some states, as a function of the parameters.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Quantity {
    /// What is asked. Its sets of states must not depend on the rates.
    pub question: Question,
    /// The states that count.
    pub scope: StateSet,
    /// Which of their values is taken.
    pub worst: Extreme,
    /// Factors of the chain that are no parameters and are not 1, each with its position.
    pub held: Vec<(usize, f64)>,
}

impl Quantity {
    /// A quantity with no factor held.
    pub fn new(question: Question, scope: StateSet, worst: Extreme) -> Self {
        Self { question, scope, worst, held: Vec::new() }
    }

    /// The range of the worst of two values.
    pub(crate) fn worse(&self, a: Enclosure, b: Enclosure) -> Enclosure {
        if self.worst == Extreme::Greatest { a.max(b) } else { a.min(b) }
    }

    /// How bad a value in `range` can be, on a scale that rises.
    pub(crate) fn badness(&self, range: Enclosure) -> f64 {
        if self.worst == Extreme::Greatest { range.high() } else { -range.low() }
    }

    /// A few series whose worst encloses the worst of `all`, at every point.
    ///
    /// One that is nowhere worse than another goes. Past the limit, the closest widens to cover it.
    pub(crate) fn candidates(&self, mut all: Vec<Series>) -> Vec<Series> {
        all.sort_by(|a, b| self.badness(b.range()).total_cmp(&self.badness(a.range())));
        let mut kept: Vec<Series> = Vec::new();
        for series in all {
            let lead = |other: &Series| {
                self.badness(series.plus(&other.negated().with_error(0.0)).range())
            };
            let leads = kept.iter().map(lead).enumerate();
            match leads
                .min_by(|a, b| (a.1 - kept[a.0].error()).total_cmp(&(b.1 - kept[b.0].error())))
            {
                Some((at, lead)) if lead <= 2.0 * kept[at].error() || kept.len() == MOST_SERIES => {
                    let error = lead.max(kept[at].error());
                    kept[at] = kept[at].clone().with_error(error);
                }
                _ => kept.push(series),
            }
        }
        kept
    }
}
