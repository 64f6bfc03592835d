//! A value against time, or against a factor.

use std::fmt;
use std::path::{Path, PathBuf};

use csl::{Property, Query, Requirement};
use ndarray::{ArrayView1, ArrayView2};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use smc_core::{Chain, Class, Reduction};
use smc_expr::{Diagnostic, Setting};
use smc_report::{Axis, Follow, Table, words};

use crate::control::Control;
use crate::convert::{check_output, wrote};
use crate::demand::{self, Cover, Needs, Way};
use crate::error::{Error, Result};
use crate::factors::Factors;
use crate::inputs::Inputs;
use crate::json::{Number, Run};
use crate::model::Model;
use crate::partition;
use crate::properties::{Properties, States};

/// With more states than this, a curve shows only their highest and lowest value.
const MOST_LINES: usize = 8;
/// More points would only be a slip.
const MOST_POINTS: usize = 10_000;
/// Where a logarithmic axis starts, as a share of where it ends.
const LOG_START: f64 = 1e-4;

/// See [`Model::curve`].
#[derive(Debug, Clone)]
#[must_use = "a request does nothing until it is run"]
pub struct CurveRequest<'a> {
    model: &'a Model,
    properties: Properties,
    over: Option<String>,
    states: Option<States>,
    is_worst_only: bool,
    ends: (Option<f64>, Option<f64>),
    points: usize,
    is_logarithmic: bool,
    factors: Factors,
    output: Option<PathBuf>,
}

/// A form in which a curve or a distribution can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PlotFormat {
    /// A plot that stands alone.
    Svg,
    /// A header, then one row for each point.
    Csv,
    /// One object.
    Json,
}

/// The values of one property along an axis, in one or more lines.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Curve {
    /// The property.
    pub property: Property,
    /// Its bound, if it has one.
    pub bound: Option<f64>,
    /// The file that it was written to.
    pub file: Option<PathBuf>,
    /// Comparisons that were too close to call, and constants that were overridden.
    pub warnings: Vec<Diagnostic>,
    /// The chain's size, and the time taken.
    pub run: Run,
    lines: smc_report::Curve,
    /// What the states that were not built may add to the error.
    left_out: f64,
}

impl<'a> CurveRequest<'a> {
    pub(crate) fn new(model: &'a Model, properties: Properties) -> Self {
        let (over, states, ends, output, factors) = Default::default();
        Self {
            model,
            properties,
            over,
            states,
            is_worst_only: false,
            ends,
            points: 51,
            is_logarithmic: false,
            factors,
            output,
        }
    }

    /// Varies the factor on i, j or k, an action or a constant, and not the time bound.
    pub fn over(self, control: &str) -> Self {
        Self { over: Some(control.to_owned()), ..self }
    }

    /// The states to follow. The default is those that i, j or k acts from, or else the initial ones.
    pub fn states(self, states: impl Into<States>) -> Self {
        Self { states: Some(states.into()), ..self }
    }

    /// Follows only the worst value among them: the lowest under a lower bound, and else the highest.
    pub fn worst(self) -> Self {
        Self { is_worst_only: true, ..self }
    }

    /// Where the axis starts. The default is 0.
    pub fn from(self, first: f64) -> Self {
        Self { ends: (Some(first), self.ends.1), ..self }
    }

    /// Where it ends. The default is the time bound, or the factor 1.
    pub fn to(self, last: f64) -> Self {
        Self { ends: (self.ends.0, Some(last)), ..self }
    }

    /// How many points it has. The default is 51.
    pub fn points(self, points: usize) -> Self {
        Self { points, ..self }
    }

    /// Spaces the points on a logarithmic scale.
    pub fn logarithmic(self) -> Self {
        Self { is_logarithmic: true, ..self }
    }

    /// Keeps another factor fixed.
    pub fn factor(mut self, control: impl Into<Control>, factor: f64) -> Self {
        self.factors.0.push((control.into(), factor));
        self
    }

    /// Writes the curve to a `.svg`, `.csv` or `.json` file.
    pub fn output(self, path: impl AsRef<Path>) -> Self {
        Self { output: Some(path.as_ref().to_owned()), ..self }
    }

    /// Fails unless there is just one property or requirement, with one `P`, `S` or `R`.
    pub fn run(&self) -> Result<Curve> {
        let mut inputs = Inputs::new(self.model, &self.properties, self.states.as_ref(), &[])?;
        let (property, query, requirement) = inputs.sole_query()?;
        let (properties, protected, settings) =
            (std::slice::from_ref(&property), inputs.files(), &self.model.settings);
        let format = self.output.as_ref().map(|path| format_of(path, &protected)).transpose()?;
        self.factors.check()?;

        let mut factors = self.factors.clone();
        let over = self
            .over
            .as_deref()
            .map(|name| Ok::<_, Error>((Control::from(name), self.axis(name, 1.0)?)))
            .transpose()?;
        if let Some((control, axis)) = &over {
            let last = axis.points()[axis.points().len() - 1];
            factors.0.retain(|(fixed, _)| !fixed.has_name_of(control));
            factors.0.insert(0, (control.clone().max(last), axis.points()[0]));
        }
        let class = over.as_ref().and_then(|(control, _)| control.class_factor());
        let default = if class.is_some() { &States::All } else { &States::Initial };
        let needs = Needs::of_search(properties, self.states.as_ref().unwrap_or(default));
        let (constants, recorded) = (&self.model.constants, factors.recorded(&inputs)?);
        let (built, left_out) =
            match demand::choose(&mut inputs, constants, (recorded.clone(), false), needs)? {
                Way::Whole(built) => (built, 0.0),
                Way::OnDemand(failure) => {
                    inputs.warnings.extend(demand::needless(failure));
                    let axis = over.as_ref().map(|(_, axis)| axis);
                    let error = self.cover(&mut inputs, &query, (&factors, properties), axis)?;
                    (inputs.build_to_solve(constants, recorded, false)?, error)
                }
            };
        let follow =
            self.follow(&mut inputs, &built.chain, properties, requirement.as_ref(), class)?;
        let lines = if let Some((_, axis)) = over {
            let scaled = factors.on(&mut inputs, &built, properties)?;
            let at = |factor| {
                let mut factors = scaled.factors.clone();
                factors[scaled.positions[0]] = factor;
                scaled.space.at(&factors).ok()
            };
            smc_report::Curve::over_factor(&built.chain, &query, &follow, axis, settings, at)
        } else {
            let chain = factors.apply(&mut inputs, &built, properties)?;
            let Some(time) =
                inputs.checking(&chain, |checker| checker.question(&query))?.duration()
            else {
                let refusal = Diagnostic::at(query.span(), "this has no time bound to vary");
                return Err(Error::Property(
                    refusal.with_setting(Setting::Over, "give it one, or vary a factor"),
                ));
            };
            smc_report::Curve::over_time(
                &chain,
                &query,
                &follow,
                self.axis("time", time)?,
                settings,
            )
        };

        let bound = requirement.as_ref().map(Requirement::bound);
        let lines =
            bound.into_iter().fold(lines.map_err(Error::Solve)?, smc_report::Curve::with_bound);
        let (run, warnings) = inputs.finish(&built.chain);
        let curve =
            Curve { property, bound, file: self.output.clone(), warnings, run, lines, left_out };
        if let Some((path, format)) = self.output.as_ref().zip(format) {
            smc_io::write_bytes(path, curve.render(format).as_bytes(), &protected)
                .map_err(Error::Output)?;
        }
        Ok(curve)
    }

    /// Finds the states that the whole curve needs, and gives the error that is left. The first of
    /// `factors` takes each point of the axis, if the curve is `over` one.
    fn cover(
        &self,
        inputs: &mut Inputs<'_>,
        query: &Query,
        (factors, properties): (&Factors, &[Property]),
        over: Option<&Axis>,
    ) -> Result<f64> {
        let mut cover = Cover::new(query, self.model.settings.epsilon / 2.0);
        let settings: Vec<Factors> = match over {
            None => {
                cover.time = self.ends.1.filter(|time| (0.0..f64::INFINITY).contains(time));
                cover.time = cover.time.or(query.duration());
                vec![factors.clone()]
            }
            Some(axis) => {
                let at = |&point: &f64| {
                    let mut factors = factors.clone();
                    factors.0[0] = (factors.0[0].0.clone().max(point), point);
                    factors
                };
                axis.points().iter().filter(|&&point| point > 0.0).map(at).collect()
            }
        };
        let error = cover.start(inputs)?;
        if factors.0.is_empty() {
            return Ok(error);
        }
        loop {
            let (mut error, mut has_grown) = (0.0_f64, false);
            for factors in &settings {
                let (coverage, is_larger) =
                    cover.grow(inputs, &self.model.constants, (factors, properties))?;
                inputs.warnings.extend(
                    coverage.warnings.into_iter().take(usize::from(coverage.error > error)),
                );
                (error, has_grown) = (error.max(coverage.error), has_grown || is_larger);
            }
            // More states change what i, j and k act on, and with that the earlier points.
            if !(has_grown && factors.are_classes()) {
                return Ok(error);
            }
        }
    }

    fn axis(&self, name: &str, end: f64) -> Result<Axis> {
        if self.points > MOST_POINTS {
            return Err(Error::request(format!("a curve has at most {MOST_POINTS} points")));
        }
        let last = self.ends.1.unwrap_or(end);
        let first = self.ends.0.unwrap_or(if self.is_logarithmic { LOG_START * last } else { 0.0 });
        Axis::new(name, (first, last), self.points, self.is_logarithmic).map_err(Error::Request)
    }

    fn follow(
        &self,
        inputs: &mut Inputs<'_>,
        chain: &Chain,
        properties: &[Property],
        requirement: Option<&Requirement>,
        over: Option<Reduction>,
    ) -> Result<Vec<Follow>> {
        let states = match over {
            _ if self.states.is_some() => inputs.states(chain, &States::Initial)?,
            Some(factor) if !requirement.is_some_and(Requirement::has_own_scope) => {
                let class =
                    if factor == Reduction::I { Class::GoToTarget } else { Class::GoBothWays };
                let states =
                    partition::of_first_until(inputs, chain, properties)?.1.states(&[class]);
                let message = format!(
                    "{} acts on no transition, since no state is in the class {}",
                    factor.name(),
                    class.name()
                );
                Some(states)
                    .filter(|states| !states.is_empty())
                    .ok_or_else(|| Error::request(message))?
            }
            _ => inputs.scope_of(requirement, chain, chain.initial().clone())?,
        };
        Ok(match requirement {
            Some(requirement) if self.is_worst_only && !requirement.comparison().is_upper() => {
                vec![Follow::Lowest(states)]
            }
            _ if self.is_worst_only => vec![Follow::Highest(states)],
            _ if states.count() <= MOST_LINES => states.iter().map(Follow::State).collect(),
            _ => vec![Follow::Highest(states.clone()), Follow::Lowest(states)],
        })
    }
}

/// The format of the extension of `path`. Fails if that cannot be written.
pub(crate) fn format_of(path: &Path, protected: &[PathBuf]) -> Result<PlotFormat> {
    check_output(path, protected)?;
    match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("svg") => Ok(PlotFormat::Svg),
        Some("csv") => Ok(PlotFormat::Csv),
        Some("json") => Ok(PlotFormat::Json),
        _ => Err(Error::Output(Diagnostic::in_file(
            path.display().to_string(),
            "this is written as .svg, .csv or .json",
        ))),
    }
}

impl Curve {
    /// The points of the axis that have values, ascending.
    pub fn points(&self) -> ArrayView1<'_, f64> {
        self.lines.axis().points().into()
    }

    /// What each line follows.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.lines.lines().map(|(name, _)| name)
    }

    /// One row for each line, and one column for each point.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.lines.values()
    }

    /// A bound on the absolute error of every value.
    pub fn error(&self) -> f64 {
        self.lines.error() + self.left_out
    }

    /// The text of a file in this format.
    pub fn render(&self, format: PlotFormat) -> String {
        match format {
            PlotFormat::Svg => self.lines.to_svg(),
            PlotFormat::Csv => self.lines.to_csv(),
            PlotFormat::Json => json!(self).to_string() + "\n",
        }
    }
}

/// A table, unless the curve went to a file.
impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.file.is_some() {
            return writeln!(f, "{}", wrote(self.file.as_slice()));
        }
        let (header, values): (Vec<_>, _) =
            ([self.lines.axis().name()].into_iter().chain(self.names()).collect(), self.values());
        let rows = self.points().into_iter().zip(values.columns()).map(|(point, values)| {
            let values = values.into_iter().map(|&value| words::tabulated(value, self.error()));
            [words::digits(*point, 6)].into_iter().chain(values).collect()
        });
        write!(f, "{}\n\n{}\n{}", self.run, words::title(&self.property), Table::new(&header, rows))
    }
}

impl Serialize for Curve {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let line = |(name, values): (&str, &[f64])| json!({ "name": name, "values": Vec::from_iter(values.iter().copied().map(Number)) });
        let body = json!({
            "property": words::one_line(self.property.span().text()),
            "over": self.lines.axis().name(),
            "points": self.lines.axis().points(),
            "lines": Value::from_iter(self.lines.lines().map(line)),
            "bound": self.bound,
            "error": Number(self.error()),
        });
        self.run.around(body, serializer)
    }
}
