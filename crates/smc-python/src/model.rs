//! A model, and the questions that it can be asked.

use std::collections::BTreeMap;
use std::path::PathBuf;

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use smc::Explore;
use smc::layers::core::Chain;

use crate::answer::Answer;
use crate::arrays::{self, Array};
use crate::error::{exception, message, refusal};
use crate::inputs::{Constant, choice};
use crate::requests::Request;
use crate::run::Watcher;

#[pyclass(frozen, module = "smc_ctmc._native")]
#[derive(Clone)]
pub(crate) struct Model(pub(crate) smc::Model);

impl Model {
    fn made(result: smc::Result<smc::Model>) -> PyResult<Self> {
        result.map(Self).map_err(exception)
    }

    fn chain(&self, py: Python<'_>, watcher: &Watcher) -> PyResult<Chain> {
        let model = self.0.clone();
        watcher.run(py, move || model.chain())
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn open(
        py: Python<'_>,
        watcher: Watcher,
        path: PathBuf,
        initial: Option<String>,
        max_states: Option<usize>,
    ) -> PyResult<Self> {
        let mut options = smc::OpenOptions::default();
        (options.initial, options.max_states) = (initial, max_states.unwrap_or(options.max_states));
        watcher.run(py, move || smc::Model::open_with(path, &options)).map(Self)
    }

    #[staticmethod]
    fn parse(py: Python<'_>, watcher: Watcher, text: String) -> PyResult<Self> {
        watcher.run(py, move || smc::Model::parse(&text)).map(Self)
    }

    #[staticmethod]
    fn from_dense(py: Python<'_>, matrix: PyReadonlyArray2<'_, f64>) -> PyResult<Self> {
        let matrix = matrix.as_array();
        Self::made(py.detach(|| smc::Model::from_matrix(matrix)))
    }

    #[staticmethod]
    fn from_rows(
        py: Python<'_>,
        offsets: PyReadonlyArray1<'_, i64>,
        columns: PyReadonlyArray1<'_, i32>,
        rates: PyReadonlyArray1<'_, f64>,
    ) -> PyResult<Self> {
        let (offsets, columns, rates) =
            (offsets.as_slice()?, columns.as_slice()?, rates.as_slice()?);
        let entries = arrays::entries(offsets, columns, rates).map_err(exception)?;
        Self::made(py.detach(|| smc::Model::from_entries(offsets.len() - 1, entries)))
    }

    #[new]
    fn from_json(py: Python<'_>, json: String) -> PyResult<Self> {
        let read = move || serde_json::from_str(&json).map_err(|error| refusal(error.to_string()));
        Watcher::default().run(py, read).map(Self)
    }

    fn __getnewargs__(&self, py: Python<'_>) -> (String,) {
        (py.detach(|| serde_json::to_string(&self.0).expect("all keys are text")),)
    }

    fn with_label(&self, name: &str, states: PyReadonlyArray1<'_, usize>) -> PyResult<Self> {
        Self::made(self.0.clone().label(name, states.as_array().iter().copied()))
    }

    fn with_rewards(&self, name: &str, rewards: PyReadonlyArray1<'_, f64>) -> PyResult<Self> {
        Self::made(self.0.clone().rewards(name, rewards.as_array().iter().copied()))
    }

    fn with_constants(&self, constants: Vec<(String, Constant)>) -> Self {
        let given = constants.into_iter();
        Self(given.fold(self.0.clone(), |model, (name, value)| model.constant(name, value)))
    }

    fn with_limits(
        &self,
        explore: &str,
        max_states: Option<usize>,
        max_work: Option<usize>,
    ) -> PyResult<Self> {
        let ways =
            [("auto", Explore::Auto), ("all", Explore::All), ("on-demand", Explore::OnDemand)];
        let model = max_states.into_iter().fold(self.0.clone(), smc::Model::max_states);
        let model = max_work.into_iter().fold(model, |model, work| model.max_work(work as f64));
        Self::made(choice("explore", explore, ways).map(|explore| model.explore(explore)))
    }

    fn with_accuracy(&self, epsilon: Option<f64>, uniformisation: bool) -> Self {
        let model = epsilon.into_iter().fold(self.0.clone(), smc::Model::epsilon);
        Self(if uniformisation { model.uniformisation() } else { model })
    }

    #[getter]
    fn name(&self) -> &str {
        self.0.name()
    }

    #[getter]
    fn files(&self) -> Vec<PathBuf> {
        self.0.files().to_vec()
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(message).collect()
    }

    fn is_shaped_by(&self, constant: &str) -> bool {
        self.0.is_shaped_by(constant)
    }

    fn size(&self, py: Python<'_>, watcher: Watcher) -> PyResult<(usize, usize)> {
        self.chain(py, &watcher).map(|chain| (chain.states(), chain.graph().pairs()))
    }

    fn rates<'py>(&self, py: Python<'py>, watcher: Watcher) -> PyResult<arrays::Rates<'py>> {
        Ok(arrays::rates(py, &self.chain(py, &watcher)?))
    }

    fn labels<'py>(
        &self,
        py: Python<'py>,
        watcher: Watcher,
    ) -> PyResult<BTreeMap<String, Array<'py, bool>>> {
        Ok(arrays::labels(py, &self.chain(py, &watcher)?))
    }

    fn variables<'py>(
        &self,
        py: Python<'py>,
        watcher: Watcher,
    ) -> PyResult<Vec<(String, bool, Array<'py, i32>)>> {
        Ok(arrays::variables(py, &self.chain(py, &watcher)?))
    }

    fn ask(
        &self,
        py: Python<'_>,
        watcher: Watcher,
        question: &str,
        options: &Bound<'_, PyAny>,
    ) -> PyResult<Answer> {
        let (model, request) = (self.0.clone(), Request::extract(question, options)?);
        watcher.run(py, move || request.run(&model))
    }
}
