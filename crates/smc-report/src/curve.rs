//! A value against time or against a factor.

use csl::{Checker, Query, Settings};
use ndarray::{Array2, ArrayView1, ArrayView2};
use smc_core::progress::{self, Task};
use smc_core::{Chain, Estimate, Factor, StateSet};
use smc_expr::{Diagnostic, Result};

use crate::words::{count, number, one_line, state_name};

/// What one line of a curve follows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Follow {
    /// One state.
    State(usize),
    /// The highest value among these states.
    Highest(StateSet),
    /// The lowest value among these states.
    Lowest(StateSet),
}

impl Follow {
    fn name(&self, chain: &Chain) -> String {
        match self {
            Self::State(state) => state_name(chain, *state),
            Self::Highest(states) => format!("highest of {}", count(states.count(), "state")),
            Self::Lowest(states) => {
                format!("lowest of {}", count(states.count(), "state"))
            }
        }
    }

    fn value(&self, estimate: &Estimate) -> f64 {
        match self {
            Self::State(state) => estimate.values[*state],
            Self::Highest(states) => {
                states.iter().map(|state| estimate.values[state]).fold(f64::NEG_INFINITY, f64::max)
            }
            Self::Lowest(states) => {
                states.iter().map(|state| estimate.values[state]).fold(f64::INFINITY, f64::min)
            }
        }
    }
}

/// Where along its axis a curve is worked out.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(crate) name: String,
    pub(crate) points: Vec<f64>,
    pub(crate) is_logarithmic: bool,
}

impl Axis {
    /// `points` points from `first` to `last`, evenly spaced on a linear or a logarithmic scale.
    ///
    /// Fails unless there are at least two, and they ascend from 0 or, on a logarithmic scale, from above it.
    pub fn new(
        name: &str,
        (first, last): (f64, f64),
        points: usize,
        is_logarithmic: bool,
    ) -> Result<Self> {
        if !(points >= 2 && first >= 0.0 && first < last && last.is_finite())
            || is_logarithmic && first == 0.0
        {
            let start = if is_logarithmic { "above 0" } else { "at 0 or above" };
            return Err(Diagnostic::new(format!(
                "a curve cannot go from {} to {} in {points} points",
                number(first),
                number(last)
            ))
            .with_help(format!("it needs two points or more, and must start {start} and rise")));
        }
        let point = |index: usize| {
            let share = index as f64 / (points - 1) as f64;
            let exact = if is_logarithmic {
                (first.ln() * (1.0 - share) + last.ln() * share).exp()
            } else {
                first + (last - first) * share
            };
            // Twelve digits give 0.3 and not 0.30000000000000004.
            format!("{exact:.11e}").parse().unwrap_or(exact).clamp(first, last)
        };
        Ok(Self { name: name.to_owned(), points: (0..points).map(point).collect(), is_logarithmic })
    }

    /// What is varied.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The points, ascending.
    pub fn points(&self) -> &[f64] {
        &self.points
    }
}

/// The values of a query along an axis, in one or more lines.
#[derive(Clone, Debug)]
pub struct Curve {
    pub(crate) title: String,
    pub(crate) axis: Axis,
    pub(crate) names: Vec<String>,
    /// By line and point.
    pub(crate) values: Array2<f64>,
    pub(crate) bound: Option<f64>,
    pub(crate) chosen: Option<f64>,
    error: f64,
}

impl Curve {
    /// The values of `query` against its time bound, all from one pass.
    ///
    /// Fails if it has no time bound, or cannot be checked.
    pub fn over_time(
        chain: &Chain,
        query: &Query,
        follow: &[Follow],
        axis: Axis,
        settings: &Settings,
    ) -> Result<Self> {
        let _span = tracing::info_span!("curve").entered();
        let mut checker = Checker::new(chain, settings);
        let (question, times) = (checker.question(query)?, axis.points.clone());
        let mut curve = Self::empty(chain, query, follow, axis);
        let traced = checker.solve_over_time(&question, &times, |time, estimate| {
            curve.push(time, follow, estimate)
        });
        traced.map_err(|error| Diagnostic::at(query.span(), error.message()))?;
        Ok(curve.by_rows())
    }

    /// The values of `query` on the chains that `slowed` makes for each factor.
    ///
    /// A point for which it makes none is left out, as is the factor 0. Fails if a check does.
    pub fn over_factor(
        chain: &Chain,
        query: &Query,
        follow: &[Follow],
        axis: Axis,
        settings: &Settings,
        slowed: impl Fn(Factor) -> Option<Chain>,
    ) -> Result<Self> {
        let _span = tracing::info_span!("curve").entered();
        let factors = axis.points.clone();
        let mut curve = Self::empty(chain, query, follow, axis);
        for (done, &factor) in (0_u64..).zip(&factors) {
            progress::report(Task::Search, done, Some(factors.len() as u64));
            let Some(slowed) = Factor::positive(factor).ok().and_then(&slowed) else {
                continue;
            };
            let mut checker = Checker::new(&slowed, settings);
            let question = checker.question(query)?;
            let estimate = checker.solve(&question, &StateSet::empty(chain.states()));
            curve.push(
                factor,
                follow,
                &estimate.map_err(|error| Diagnostic::at(query.span(), error.message()))?,
            );
        }
        Ok(curve.by_rows())
    }

    /// Lines with these `names` and rows of `values`.
    pub(crate) fn of(
        title: &str,
        axis: Axis,
        names: Vec<String>,
        values: ArrayView2<'_, f64>,
    ) -> Self {
        let values = values.as_standard_layout().into_owned();
        Self { title: title.to_owned(), axis, names, values, bound: None, chosen: None, error: 0.0 }
    }

    fn empty(chain: &Chain, query: &Query, follow: &[Follow], axis: Axis) -> Self {
        let (title, names) =
            (one_line(query.span().text()), follow.iter().map(|follow| follow.name(chain)));
        let axis = Axis { points: Vec::new(), ..axis };
        Self::of(&title, axis, names.collect(), Array2::zeros((follow.len(), 0)).view())
    }

    fn push(&mut self, point: f64, follow: &[Follow], estimate: &Estimate) {
        self.axis.points.push(point);
        let column: Vec<f64> = follow.iter().map(|follow| follow.value(estimate)).collect();
        self.values.push_column(ArrayView1::from(&column)).expect("each line has one value");
        self.error =
            column.iter().map(|&value| estimate.bound().at(value)).fold(self.error, f64::max);
    }

    fn by_rows(self) -> Self {
        Self { values: self.values.as_standard_layout().into_owned(), ..self }
    }

    /// Draws a requirement's bound across the plot.
    #[must_use]
    pub fn with_bound(self, bound: f64) -> Self {
        Self { bound: Some(bound), ..self }
    }

    /// The axis, with the points that have values.
    pub fn axis(&self) -> &Axis {
        &self.axis
    }

    /// Each line's name, and its value at each point.
    pub fn lines(&self) -> impl ExactSizeIterator<Item = (&str, &[f64])> {
        let rows = (0..self.names.len())
            .map(|line| self.values.row(line).to_slice().expect("a line is contiguous"));
        self.names.iter().map(String::as_str).zip(rows)
    }

    /// One row for each line, and one column for each point.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    /// A bound on the absolute error of every value.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// A header, then one row for each point.
    pub fn to_csv(&self) -> String {
        let header = [&self.axis.name].into_iter().chain(&self.names).cloned();
        let row = |(index, &point): (usize, &f64)| {
            [point]
                .into_iter()
                .chain(self.values.column(index).iter().copied())
                .map(number)
                .collect()
        };
        crate::words::csv(header, self.axis.points.iter().enumerate().map(row))
    }
}
