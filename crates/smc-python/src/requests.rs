//! The keyword arguments of each question, and the request that they make.

use std::path::PathBuf;

use pyo3::prelude::*;
use smc::{Model, Result, Search};

use crate::answer::Answer;
use crate::error::{exception, refusal};
use crate::inputs::{self, Asked, Control, Properties, choice};

type Run = dyn FnOnce(&Model) -> Result<Answer> + Send;

pub(crate) struct Request(Box<Run>);

impl Request {
    pub(crate) fn extract(question: &str, options: &Bound<'_, PyAny>) -> PyResult<Self> {
        fn of<T: Send + 'static>(options: T, run: fn(T, &Model) -> Result<Answer>) -> Request {
            Request(Box::new(move |model| run(options, model)))
        }
        Ok(match question {
            "check" => of(options.extract()?, check),
            "repair" => of(options.extract()?, repair),
            "controls" => of(options.extract()?, controls),
            "partition" => of(options.extract()?, partition),
            "curve" => of(options.extract()?, curve),
            "distribution" => of(options.extract()?, distribution),
            "save" => of(options.extract()?, save),
            _ => return Err(exception(refusal(format!("there is no question `{question}`")))),
        })
    }

    pub(crate) fn run(self, model: &Model) -> Result<Answer> {
        self.0(model)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Check {
    properties: Properties,
    asked: Asked,
    all_states: bool,
    factors: Vec<(String, f64)>,
}

fn check(options: Check, model: &Model) -> Result<Answer> {
    let mut request = model.check(options.properties.0);
    for (name, factor) in options.factors {
        request = request.factor(&*name, factor);
    }
    let mut check = if options.all_states { request.all_states() } else { request }.run()?;
    // One fault among several answers stays in its place, with a warning.
    let failures: Vec<_> = check.failures().cloned().collect();
    match failures.first() {
        Some(first) if check.results.iter().all(|one| one.answer.is_err()) => {
            return Err(first.clone());
        }
        _ => check.warnings.extend(failures.iter().map(smc::Error::diagnostic)),
    }
    options.asked.spell(&mut check.advice);
    Ok(Answer::new(check))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Repair {
    properties: Properties,
    asked: Asked,
    states: Option<String>,
    controls: Vec<Control>,
    vary: Vec<(String, f64, f64)>,
    gap: Option<f64>,
    method: String,
    min_factor: Option<f64>,
    max_factor: Option<f64>,
    search: String,
    precision: f64,
}

fn repair(options: Repair, model: &Model) -> Result<Answer> {
    let searches = [("interpolation", Search::Interpolation), ("bisection", Search::Bisection)];
    let search = choice("search", &options.search, searches)?;
    let mut request =
        model.repair(options.properties.0).search(search).precision(options.precision);
    for control in options.controls {
        request = request.control(control.read()?);
    }
    for (name, low, high) in &options.vary {
        request = request.vary(name, *low, *high);
    }
    if let Some(gap) = options.gap {
        request = request.gap(gap);
    }
    if let Some(states) = &options.states {
        request = request.states(inputs::states(states));
    }
    let (min, max) = (options.min_factor, options.max_factor);
    if choice("method", &options.method, [("classes", false), ("transitions", true)])? {
        request = request.transitions(min.unwrap_or(0.0), max.unwrap_or(1.0));
    } else if min.or(max).is_some() {
        return Err(refusal(r#"min_factor= and max_factor= are for method="transitions""#));
    }
    let mut repair = request.run()?;
    options.asked.spell(&mut repair.advice);
    Ok(Answer::new(repair))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Controls {
    properties: Properties,
    asked: Asked,
    states: Option<String>,
    max: Option<f64>,
}

fn controls(options: Controls, model: &Model) -> Result<Answer> {
    let mut request = model.controls(options.properties.0);
    request = options
        .states
        .iter()
        .fold(request, |request, states| request.states(inputs::states(states)));
    let mut controls =
        options.max.into_iter().fold(request, |request, max| request.max(max)).run()?;
    options.asked.spell(&mut controls.advice);
    Ok(Answer::new(controls))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Partition {
    properties: Properties,
}

fn partition(options: Partition, model: &Model) -> Result<Answer> {
    model.partition(options.properties.0).run().map(Answer::new)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Curve {
    properties: Properties,
    over: String,
    states: Option<String>,
    worst: bool,
    start: Option<f64>,
    stop: Option<f64>,
    points: usize,
    log: bool,
    factors: Vec<(String, f64)>,
}

fn curve(options: Curve, model: &Model) -> Result<Answer> {
    let mut request = model.curve(options.properties.0).points(options.points);
    for (name, factor) in options.factors {
        request = request.factor(&*name, factor);
    }
    request = options
        .states
        .iter()
        .fold(request, |request, states| request.states(inputs::states(states)));
    request = options.start.into_iter().fold(request, |request, first| request.from(first));
    request = options.stop.into_iter().fold(request, |request, last| request.to(last));
    request = if options.over == "time" { request } else { request.over(&options.over) };
    request = if options.worst { request.worst() } else { request };
    if options.log { request.logarithmic() } else { request }.run().map(Answer::new)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Distribution {
    times: Vec<f64>,
    of: Vec<String>,
}

fn distribution(options: Distribution, model: &Model) -> Result<Answer> {
    let request = model.distribution(options.times);
    options.of.into_iter().fold(request, |request, name| request.of(name)).run().map(Answer::new)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Save {
    path: PathBuf,
    dialect: Option<String>,
    classes: Option<Properties>,
}

fn save(options: Save, model: &Model) -> Result<Answer> {
    let mut request = model.convert(options.path);
    request = inputs::dialect(options.dialect)?
        .into_iter()
        .fold(request, |request, one| request.dialect(one));
    options
        .classes
        .into_iter()
        .fold(request, |request, one| request.classes(one.0))
        .run()
        .map(Answer::new)
}
