//! A result, in the forms that the package asks for.

use std::fmt::Display;
use std::sync::Arc;

use numpy::{PyArrayDyn, ToPyArray};
use pyo3::prelude::*;
use serde::Serialize;
use smc::ndarray::ArrayViewD;
use smc::{Diagnostic, PlotFormat, Result};

use crate::error::{message, refusal};
use crate::model::Model;
use crate::run::Watcher;

/// What a result has besides its text and its JSON.
pub(crate) trait Extras: Display + Serialize + Send + Sync + 'static {
    fn warnings(&self) -> &[Diagnostic];

    /// The text of a file with this extension. A page shows the `code` that reproduces it.
    fn file(&self, _extension: &str, _code: &str) -> Option<Result<String>> {
        None
    }

    /// Its JSON, less the long lists that `array` gives.
    fn json(&mut self) -> serde_json::Result<String> {
        serde_json::to_string(self)
    }

    fn array(&self, _index: usize) -> Option<ArrayViewD<'_, f64>> {
        None
    }

    fn model(&self) -> Option<&smc::Model> {
        None
    }
}

/// [`Extras`], whatever its type.
trait Held: Send + Sync {
    fn render(&self, form: &str, code: &str) -> Result<String>;
    fn array(&self, index: usize) -> Option<ArrayViewD<'_, f64>>;
}

impl<T: Extras> Held for T {
    fn render(&self, form: &str, code: &str) -> Result<String> {
        match form {
            "txt" => Ok(self.to_string()),
            "json" => Ok(serde_json::to_string(self).expect("all keys are text") + "\n"),
            _ => self
                .file(form, code)
                .unwrap_or_else(|| Err(refusal(format!("this result has no .{form}")))),
        }
    }

    fn array(&self, index: usize) -> Option<ArrayViewD<'_, f64>> {
        Extras::array(self, index)
    }
}

#[pyclass(frozen, module = "smc_ctmc._native")]
pub(crate) struct Answer {
    #[pyo3(get)]
    json: String,
    #[pyo3(get)]
    warnings: Vec<String>,
    #[pyo3(get)]
    model: Option<Model>,
    held: Arc<dyn Held>,
}

impl Answer {
    pub(crate) fn new(mut result: impl Extras) -> Self {
        Self {
            json: result.json().expect("all keys are text"),
            warnings: result.warnings().iter().map(message).collect(),
            model: result.model().cloned().map(Model),
            held: Arc::new(result),
        }
    }
}

#[pymethods]
impl Answer {
    fn render(
        &self,
        py: Python<'_>,
        watcher: Watcher,
        form: String,
        code: String,
    ) -> PyResult<String> {
        let held = Arc::clone(&self.held);
        watcher.run(py, move || held.render(&form, &code))
    }

    fn array<'py>(&self, py: Python<'py>, index: usize) -> Option<Bound<'py, PyArrayDyn<f64>>> {
        Some(self.held.array(index)?.to_pyarray(py))
    }
}

fn plot(extension: &str) -> Option<PlotFormat> {
    [("svg", PlotFormat::Svg), ("csv", PlotFormat::Csv)]
        .into_iter()
        .find_map(|(name, format)| (name == extension).then_some(format))
}

impl Extras for smc::Check {
    fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn json(&mut self) -> serde_json::Result<String> {
        let numbers = |result: &mut smc::Checked| {
            result.values()?;
            result.answer.as_mut().ok()?.values.take()
        };
        let taken: Vec<_> = self.results.iter_mut().map(numbers).collect();
        let json = serde_json::to_string(self);
        for (result, values) in self.results.iter_mut().zip(taken) {
            if let (Ok(answer), Some(values)) = (&mut result.answer, values) {
                answer.values = Some(values);
            }
        }
        json
    }

    /// The values and then the errors of each result.
    fn array(&self, index: usize) -> Option<ArrayViewD<'_, f64>> {
        let (values, errors) = self.results.get(index / 2)?.values()?;
        Some(if index.is_multiple_of(2) { values } else { errors }.into_dyn())
    }
}

impl Extras for smc::Repair {
    fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn file(&self, extension: &str, code: &str) -> Option<Result<String>> {
        (extension == "html").then(|| self.to_html(code))
    }

    fn model(&self) -> Option<&smc::Model> {
        Some(Self::model(self))
    }
}

impl Extras for smc::Curve {
    fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn file(&self, extension: &str, _: &str) -> Option<Result<String>> {
        Some(Ok(self.render(plot(extension)?)))
    }
}

impl Extras for smc::Distribution {
    fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn file(&self, extension: &str, _: &str) -> Option<Result<String>> {
        Some(Ok(self.render(plot(extension)?)))
    }

    fn json(&mut self) -> serde_json::Result<String> {
        let probabilities = std::mem::take(&mut self.probabilities);
        let json = serde_json::to_string(self);
        self.probabilities = probabilities;
        json
    }

    fn array(&self, _: usize) -> Option<ArrayViewD<'_, f64>> {
        Some(self.probabilities.view().into_dyn())
    }
}

impl Extras for smc::Controls {
    fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Extras for smc::Classes {
    fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Extras for smc::Saved {
    fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}
