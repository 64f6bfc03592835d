//! Maps over ranges of rates, with their jobs solved here or by an executor's workers.

use std::sync::Arc;

use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use smc::{Diagnostic, Job, Limits, RegionsFormat, RegionsRequest, RegionsWorker, Result};

use crate::answer::{Answer, Extras};
use crate::error::refusal;
use crate::inputs::{self, Properties};
use crate::model::Model;
use crate::run::{Delegate, Watcher};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Options {
    properties: Properties,
    states: Option<String>,
    vary: Vec<(String, f64, f64)>,
    undecided: f64,
    tolerance: f64,
    marks: Vec<(String, Vec<(String, f64)>)>,
    max_work: Option<f64>,
    max_boxes: Option<usize>,
}

impl Options {
    fn request(self, model: &smc::Model) -> RegionsRequest<'_> {
        let mut limits = Limits::default();
        limits.work = self.max_work.unwrap_or(limits.work);
        limits.boxes = self.max_boxes.unwrap_or(limits.boxes);
        let mut request = model.regions(self.properties.0).limits(limits);
        request = self
            .vary
            .iter()
            .fold(request, |request, (name, low, high)| request.vary(&**name, *low, *high));
        request = self
            .marks
            .into_iter()
            .fold(request, |request, (label, point)| request.mark(&label, point));
        request = self
            .states
            .iter()
            .fold(request, |request, states| request.states(inputs::states(states)));
        request.undecided(self.undecided).tolerance(self.tolerance)
    }
}

/// An exception that stops the work gets what was proved by then, as its `answer`.
#[pyfunction]
pub(crate) fn regions(
    py: Python<'_>,
    watcher: Watcher,
    model: &Model,
    options: Options,
    runner: Option<Bound<'_, PyAny>>,
) -> PyResult<Answer> {
    let (model, is_delegated) = (model.0.clone(), runner.is_some());
    let work = move |delegate: Delegate<'_>| {
        let runner = |jobs: &[Job]| {
            delegate(jobs.iter().map(encoded).collect())?.iter().map(|one| decoded(one)).collect()
        };
        let request = options.request(&model);
        if is_delegated { request.runner(&runner) } else { request }.run().map(Answer::new)
    };
    watcher.run_with(py, runner.as_ref(), work).or_else(|(error, so_far)| {
        error.value(py).setattr("answer", so_far)?;
        Err(error)
    })
}

#[pyclass(frozen, module = "smc_ctmc._native")]
pub(crate) struct Worker(Arc<RegionsWorker>);

#[pymethods]
impl Worker {
    #[new]
    fn new(py: Python<'_>, watcher: Watcher, model: &Model, options: Options) -> PyResult<Self> {
        let model = model.0.clone();
        watcher.run(py, move || options.request(&model).worker()).map(Arc::new).map(Self)
    }

    fn solve(&self, py: Python<'_>, watcher: Watcher, jobs: Vec<String>) -> PyResult<Vec<String>> {
        let worker = Arc::clone(&self.0);
        watcher.run(py, move || {
            jobs.iter().map(|job| Ok(encoded(&worker.solve(&decoded(job)?)?))).collect()
        })
    }
}

fn encoded(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("all keys are text")
}

fn decoded<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json)
        .map_err(|error| refusal(format!("a worker has another version of smc: {error}")))
}

impl Extras for smc::Regions {
    fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn file(&self, extension: &str, _: &str) -> Option<Result<String>> {
        let known = [
            ("svg", RegionsFormat::Svg),
            ("html", RegionsFormat::Html),
            ("csv", RegionsFormat::Csv),
        ];
        known
            .into_iter()
            .find(|&(name, _)| name == extension)
            .map(|(_, format)| Ok(self.render(format)))
    }
}
