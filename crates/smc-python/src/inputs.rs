//! Arguments that several requests take.

use std::path::PathBuf;

use pyo3::prelude::*;
use smc::{Advice, Dialect, States, Step, Value};

use crate::error::{exception, refusal};

#[pyclass(frozen, from_py_object, module = "smc_ctmc._native")]
#[derive(Clone)]
pub(crate) struct Properties(pub(crate) smc::Properties);

#[pymethods]
impl Properties {
    #[new]
    fn from_json(json: &str) -> PyResult<Self> {
        serde_json::from_str(json).map(Self).map_err(|error| exception(refusal(error.to_string())))
    }

    fn __getnewargs__(&self) -> (String,) {
        (serde_json::to_string(&self.0).expect("all keys are text"),)
    }

    #[staticmethod]
    fn read(given: Option<&str>, is_path: bool, picked: Vec<String>) -> PyResult<Self> {
        let read = |given| match is_path {
            true => smc::Properties::open(given),
            false => smc::Properties::file_or_text(given),
        };
        let all = given.map(read).transpose().map_err(exception)?.unwrap_or_default();
        Ok(Self(picked.into_iter().fold(all, smc::Properties::pick)))
    }

    #[getter]
    fn file(&self) -> Option<PathBuf> {
        self.0.file().map(Into::into)
    }
}

/// The package has made it one of Python's own three types.
#[derive(FromPyObject, Clone, Copy)]
pub(crate) enum Constant {
    Bool(bool),
    Int(i32),
    Double(f64),
}

impl From<Constant> for Value {
    fn from(constant: Constant) -> Self {
        match constant {
            Constant::Bool(value) => Self::Bool(value),
            Constant::Int(value) => Self::Int(value),
            Constant::Double(value) => Self::Double(value),
        }
    }
}

#[derive(FromPyObject)]
pub(crate) enum Control {
    Text(String),
    Whole { name: String, min: f64, max: Option<f64>, cost: f64 },
}

impl Control {
    pub(crate) fn read(self) -> smc::Result<smc::Control> {
        match self {
            Self::Text(text) => text.parse(),
            Self::Whole { name, min, max, cost } => Ok(max
                .into_iter()
                .fold(smc::Control::from(&*name).min(min).cost(cost), smc::Control::max)),
        }
    }
}

pub(crate) fn states(text: &str) -> States {
    States::named("states=", text)
}

pub(crate) fn dialect(name: Option<String>) -> smc::Result<Option<Dialect>> {
    let known = [("prism", Dialect::Prism), ("storm", Dialect::Storm), ("mrmc", Dialect::Mrmc)];
    name.map(|name| choice("dialect", &name, known)).transpose()
}

/// The value that the argument `keyword` names.
pub(crate) fn choice<T, const N: usize>(
    keyword: &str,
    name: &str,
    known: [(&str, T); N],
) -> smc::Result<T> {
    let names = known.each_ref().map(|(name, _)| format!("{name:?}")).join(", ");
    let found = known.into_iter().find(|&(known, _)| known == name);
    Ok(found.ok_or_else(|| refusal(format!("{keyword}= is one of {names}, and not {name:?}")))?.1)
}

/// The Python source of what a call was given that the next one keeps.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Asked {
    properties: String,
    pick: Option<String>,
    states: Option<String>,
}

impl Asked {
    /// Puts advice into calls to paste.
    pub(crate) fn spell(&self, advice: &mut [Advice]) {
        advice.iter_mut().for_each(|advice| advice.command = self.call(advice));
    }

    fn call(&self, Advice { step, property, states, .. }: &Advice) -> Option<String> {
        let quoted = |text: &str| serde_json::Value::from(text).to_string();
        let states = match states {
            Some(States::All) => Some(quoted("all")),
            Some(States::Initial) => Some(quoted("init")),
            _ => self.states.clone(),
        };
        let (method, rest) = match step {
            Step::Rank(max) => ("controls", max.map(|max| format!("max={max}"))),
            Step::Controls(controls) => {
                let controls: Vec<_> =
                    controls.iter().map(|one| quoted(&one.to_string())).collect();
                ("repair", Some(format!("controls=[{}]", controls.join(", "))))
            }
            Step::Transitions(max) => {
                ("repair", Some(format!(r#"method="transitions", max_factor={max}"#)))
            }
            Step::Classes => ("repair", None),
            _ => return None,
        };
        let pick = property.as_deref().map(quoted).or_else(|| self.pick.clone());
        let (pick, states) = (
            pick.map(|pick| format!("pick={pick}")),
            states.map(|states| format!("states={states}")),
        );
        let arguments: Vec<_> =
            [Some(self.properties.clone()), pick, states, rest].into_iter().flatten().collect();
        Some(format!("model.{method}({})", arguments.join(", ")))
    }
}

/// Writes a file whole or not at all, and never over one of the `inputs`.
#[pyfunction]
pub(crate) fn write(path: PathBuf, text: &str, inputs: Vec<PathBuf>) -> PyResult<()> {
    let written = smc::layers::io::write_bytes(&path, text.as_bytes(), &inputs);
    written.map_err(|cause| exception(smc::Error::Output(cause)))
}
