//! Where a requirement holds, and how far a value can go, over whole ranges of rates.

pub(crate) mod parameters;
mod render;
mod result;
mod worker;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use smc_expr::Diagnostic;
use smc_regions::{Boxes, Job, Limits, Outcome, Stop};
use smc_report::words::{digits, percent};

pub use self::parameters::Parameter;
pub(crate) use self::parameters::Varied;
pub use self::render::RegionsFormat;
pub use self::result::Regions;
use self::worker::Prepared;
pub use self::worker::RegionsWorker;
use crate::control::Control;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::properties::{Properties, States};

type Runner<'a> = &'a (dyn Fn(&[Job]) -> Result<Vec<Outcome>> + Sync);

/// See [`Model::regions`].
///
/// If an [observer](crate::observe) stops it once the chain is built, it gives what it has proved.
#[derive(Clone)]
#[must_use = "a request does nothing until it is run"]
pub struct RegionsRequest<'a> {
    model: &'a Model,
    properties: Properties,
    varied: Vec<Varied>,
    states: Option<States>,
    undecided: f64,
    tolerance: f64,
    limits: Limits,
    marks: Vec<(String, Vec<(String, f64)>)>,
    output: Option<PathBuf>,
    runner: Option<Runner<'a>>,
}

impl fmt::Debug for RegionsRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut request = f.debug_struct("RegionsRequest");
        request
            .field("properties", &self.properties)
            .field("varied", &self.varied)
            .finish_non_exhaustive()
    }
}

impl<'a> RegionsRequest<'a> {
    pub(crate) fn new(model: &'a Model, properties: Properties) -> Self {
        let (varied, states, limits, marks, output, runner) = Default::default();
        Self {
            model,
            properties,
            varied,
            states,
            undecided: 0.01,
            tolerance: 1e-3,
            limits,
            marks,
            output,
            runner,
        }
    }

    /// Adds one of up to four parameters: the value of a constant, or the factor on an action or on
    /// i, j or k.
    pub fn vary(mut self, name: impl Into<Control>, low: f64, high: f64) -> Self {
        self.varied.push(Varied { name: name.into(), low, high });
        self
    }

    /// The states that must all meet a bound, or whose values count. The default is the initial ones.
    pub fn states(self, states: impl Into<States>) -> Self {
        Self { states: Some(states.into()), ..self }
    }

    /// With a bound: the share of the range that may stay undecided. The default is 0.01.
    pub fn undecided(self, share: f64) -> Self {
        Self { undecided: share, ..self }
    }

    /// With `=?`: how closely each extreme is enclosed. The default is 1e-3.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// When to give up, with a warning and more left open.
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Marks a point in the picture, such as a repair. A parameter that it leaves out is as at present.
    pub fn mark<S: Into<String>>(
        mut self,
        label: &str,
        point: impl IntoIterator<Item = (S, f64)>,
    ) -> Self {
        self.marks.push((
            label.to_owned(),
            point.into_iter().map(|(name, x)| (name.into(), x)).collect(),
        ));
        self
    }

    /// Writes the result to a `.svg`, `.html`, `.csv` or `.json` file.
    pub fn output(self, path: impl AsRef<Path>) -> Self {
        Self { output: Some(path.as_ref().to_owned()), ..self }
    }

    /// Hands each batch of jobs to `runner`, which has [workers](Self::worker) solve them and gives
    /// the outcomes in order. The result is the same. [`Error::Cancelled`] from it acts as an observer's stop.
    pub fn runner(self, runner: &'a (dyn Fn(&[Job]) -> Result<Vec<Outcome>> + Sync)) -> Self {
        Self { runner: Some(runner), ..self }
    }

    /// Prepares to solve the jobs of any request with this model, property, parameters and states.
    pub fn worker(&self) -> Result<RegionsWorker> {
        Prepared::new(self).map(|prepared| RegionsWorker(prepared.solver))
    }

    /// Fails unless there is one `P`, `S` or `R`, with none inside it, and the parameters move only rates.
    pub fn run(&self) -> Result<Regions> {
        if !(self.undecided > 0.0 && self.undecided < 1.0) {
            return Err(Error::request("the undecided share must be above 0 and below 1"));
        } else if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            return Err(Error::request("the tolerance must be a finite number above 0"));
        }
        let protected: Vec<_> =
            self.model.files.iter().chain(&self.properties.file).cloned().collect();
        let format =
            self.output.as_ref().map(|path| RegionsFormat::of(path, &protected)).transpose()?;
        let Prepared { solver, bound, mut regions } = Prepared::new(self)?;
        let marks = self.marks.iter().map(|(label, point)| {
            Ok((label.clone(), parameters::point(&regions.parameters, point)?))
        });
        regions.marks = marks.collect::<Result<_>>()?;

        let (started, failure) = (std::time::Instant::now(), OnceLock::new());
        let runner = self.runner.map(|runner| {
            let failure = &failure;
            move |jobs: &[Job]| match runner(jobs) {
                Err(Error::Cancelled) => Err(smc_regions::Error::Cancelled),
                result => result.map_err(|error| {
                    smc_regions::Error::Runner(failure.get_or_init(|| error).to_string())
                }),
            }
        });
        let whole: Vec<_> = regions.parameters.iter().map(|parameter| parameter.range).collect();
        let mut boxes = Boxes::new(&solver, &whole, self.limits)
            .run_by(runner.as_ref().map(|runner| runner as _));
        let solved = match bound {
            Some((comparison, limit)) => {
                boxes.map(comparison, limit, self.undecided).map(|map| regions.map = Some(map))
            }
            None => boxes.extremum(0, self.tolerance).and_then(|min| {
                regions.min = Some(min);
                boxes.extremum(1, self.tolerance).map(|max| regions.max = Some(max))
            }),
        };
        solved.map_err(|error| failure.get().cloned().unwrap_or_else(|| error.into()))?;
        (regions.effort, regions.file) = (boxes.effort(), self.output.clone());
        regions.run.solve += started.elapsed();
        regions.run.peak_memory = crate::memory::peak();
        regions.warnings.extend(shortfalls(&regions));
        if let Some((path, format)) = self.output.as_ref().zip(format) {
            smc_io::write_bytes(path, regions.render(format).as_bytes(), &protected)
                .map_err(Error::Output)?;
        }
        Ok(regions)
    }
}

/// A warning for each aim that was not reached.
fn shortfalls(regions: &Regions) -> Vec<Diagnostic> {
    let open = regions
        .map
        .iter()
        .map(|map| (map.stop, format!("{} of the range is undecided", percent(map.shares[2]))));
    let wide = regions.extrema().map(|(name, extremum)| {
        let width = digits(extremum.value.high() - extremum.value.low(), 2);
        (extremum.stop, format!("the {name} value is known only to within {width}"))
    });
    open.chain(wide).filter_map(|(stop, what)| Some(shortfall(&what, stop?))).collect()
}

/// A warning that `what` is so because of `stop`.
pub(crate) fn shortfall(what: &str, stop: Stop) -> Diagnostic {
    let (why, help) = match stop {
        Stop::Cancelled => ("the work was interrupted", None),
        Stop::Boxes => (
            "the limit on boxes was reached",
            Some("ask for less, or vary fewer parameters at once"),
        ),
        Stop::Precision => {
            ("what is left is as close as rounding, or lies where a rate is 0 or infinite", None)
        }
        _ => ("the limit on work was reached", Some("ask for less, or narrow the ranges")),
    };
    let warning =
        Diagnostic::new(format!("{what}: {why}")).with_note("all that is reported is still proved");
    help.into_iter().fold(warning, Diagnostic::with_help).into_warning()
}
