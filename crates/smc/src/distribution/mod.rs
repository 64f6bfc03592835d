//! The probability of each state at some times, or in the long run.

mod result;

use std::fmt;
use std::path::{Path, PathBuf};

use ndarray::Array2;
use smc_core::{Chain, DoubleDouble, ROUNDOFF, StateTable, Valuations};
use smc_expr::{Diagnostic, Setting};

use self::result::Columns;
pub use self::result::Distribution;
use crate::built::{Built, Recorded};
use crate::curve::format_of;
use crate::demand::{self, Needs, Way};
use crate::error::{Error, Result};
use crate::factors::Factors;
use crate::inputs::Inputs;
use crate::model::Model;
use crate::properties::Properties;

/// The most probabilities in one result: 800 MB.
const MOST_VALUES: usize = 100_000_000;

/// See [`Model::distribution`].
#[derive(Debug, Clone)]
#[must_use = "a request does nothing until it is run"]
pub struct DistributionRequest<'a> {
    model: &'a Model,
    times: Vec<f64>,
    variables: Vec<String>,
    output: Option<PathBuf>,
}

impl<'a> DistributionRequest<'a> {
    pub(crate) fn new(model: &'a Model, times: Vec<f64>) -> Self {
        Self { model, times, variables: Vec::new(), output: None }
    }

    /// Sums over all the variables that are not named in this way.
    pub fn of(mut self, variable: impl Into<String>) -> Self {
        self.variables.push(variable.into());
        self
    }

    /// Writes the distribution to a `.svg`, `.csv` or `.json` file.
    pub fn output(self, path: impl AsRef<Path>) -> Self {
        Self { output: Some(path.as_ref().to_owned()), ..self }
    }

    /// Several initial states are equally likely. Fails on a negative time or an unknown variable.
    pub fn run(&self) -> Result<Distribution> {
        let (model, properties) = (self.model, Properties::from(""));
        let mut inputs = Inputs::new(model, &properties, None, &[])?;
        let (protected, epsilon, mut times) =
            (inputs.files(), model.settings.epsilon, self.times.clone());
        let format = self.output.as_ref().map(|path| format_of(path, &protected)).transpose()?;
        if times.is_empty() || !times.iter().all(|&time| time >= 0.0) {
            return Err(Error::request("a distribution needs some times, each of 0 or more"));
        }
        times.sort_by(f64::total_cmp);
        times.dedup();

        let needs = match times.last() {
            Some(&f64::INFINITY) => Needs::All(
                Diagnostic::new("the long-run distribution needs all states")
                    .with_help("ask for a late time"),
            ),
            _ => Needs::Nothing,
        };
        let way = demand::choose(&mut inputs, &model.constants, (Recorded::None, false), needs)?;
        let ((columns, probabilities, error), (run, warnings)) = match way {
            Way::Whole(Built { chain, .. }) => {
                (self.of_whole(&mut inputs, &chain, &times)?, inputs.finish(&chain))
            }
            Way::OnDemand(failure) => {
                let table = self.on_demand(&mut inputs, &times)?;
                inputs.warnings.extend(demand::needless(failure));
                (table, inputs.finish_exploring())
            }
        };
        let found = Distribution {
            times: times.into(),
            probabilities,
            error,
            file: self.output.clone(),
            warnings,
            run,
            columns,
            epsilon,
        };
        if let Some((path, format)) = self.output.as_ref().zip(format) {
            smc_io::write_bytes(path, found.render(format).as_bytes(), &protected)
                .map_err(Error::Output)?;
        }
        Ok(found)
    }

    fn of_whole(&self, inputs: &mut Inputs<'_>, chain: &Chain, times: &[f64]) -> Result<Solved> {
        let (model, epsilon) = (self.model, self.model.settings.epsilon);
        let (columns, column_of) = Columns::new(chain, &self.variables)?;
        check_size(times.len(), columns.states.len()).map_err(Error::Request)?;
        let starts = chain.initial().count();
        inputs.warnings.extend(equally_likely(starts));
        let initial: Vec<f64> = chain
            .initial()
            .indicator()
            .iter()
            .map(|is_initial| is_initial / starts as f64)
            .collect();

        let (mut probabilities, mut error) =
            (Array2::zeros((times.len(), columns.states.len())), 0.0_f64);
        let mut add = |row: usize, values: &[f64], bound: f64| {
            values
                .iter()
                .zip(&column_of)
                .for_each(|(value, &column)| probabilities[[row, column as usize]] += value);
            // One rounding for the initial share, and one for each state that joins a column.
            error = error.max(
                bound
                    + 2.0
                        * ROUNDOFF
                        * (values.len() - columns.states.len() + usize::from(starts > 1)) as f64,
            );
        };
        let finite = times.iter().take_while(|time| time.is_finite()).count();
        let failure = |cause: &dyn fmt::Display| Error::Solve(Diagnostic::new(cause.to_string()));
        if finite > 0 {
            let options = &model.settings.transient;
            transient::distribution(
                chain.rates(),
                &initial,
                &times[..finite],
                epsilon,
                options,
                &mut add,
            )
            .map_err(|cause| failure(&cause))?;
        }
        if finite < times.len() {
            let (values, bound) = smc_linear::stationary(chain.rates(), &initial, epsilon)
                .map_err(|cause| failure(&cause))?;
            add(finite, &values, bound);
        }
        if error > epsilon {
            let warning = Diagnostic::new(format!(
                "the error bound is {error:.1e}, above the epsilon of {epsilon:e}"
            ));
            inputs.warnings.push(warning.with_note("this is the best that could be proved"));
        }

        Ok((columns, probabilities, error))
    }

    /// The columns are those that have some probability at one of the `times`.
    fn on_demand(&self, inputs: &mut Inputs<'_>, times: &[f64]) -> Result<Solved> {
        let (constants, unchanged) = (&self.model.constants, (&Factors::default(), &[][..]));
        inputs.region = Some([].into());
        let start = inputs.build(constants, Recorded::None, false)?.chain;
        inputs.warnings.extend(equally_likely(start.initial().count()));
        let layout = start.valuations().expect("source has variables").layout();
        let variables = Columns::new(&start, &self.variables)?.0.variables;

        // A column's key is a state in which the variables that are summed over are at their least.
        let (mut keys, mut key) = (StateTable::new(layout.words(), 0), vec![0; layout.words()]);
        let (mut rows, mut error) = (Vec::new(), 0.0_f64);
        let add = |states: &[u64], probabilities: &[f64], bound: f64| {
            let mut row = vec![DoubleDouble::default(); keys.count()];
            for (state, &probability) in states.chunks_exact(key.len()).zip(probabilities) {
                variables
                    .iter()
                    .for_each(|variable| variable.write(&mut key, variable.read(state)));
                if probability > 0.0 {
                    let column = keys.number(&key);
                    row.resize(keys.count(), DoubleDouble::default());
                    row[column] += DoubleDouble::from(probability);
                }
            }
            rows.push(Vec::from_iter(row.into_iter().map(DoubleDouble::round)));
            error = error.max(bound + 4.0 * ROUNDOFF);
            check_size(times.len(), keys.count())
        };
        let warnings = demand::exploring(inputs, constants, unchanged, |explorer| {
            explorer.distribution(times, add)
        })?;
        inputs.warnings.extend(warnings.map_err(Error::Solve)?);

        let mut order: Vec<usize> = (0..keys.count()).collect();
        let values = |column| {
            let state = keys.state(column);
            variables.iter().map(move |variable| variable.read(state))
        };
        order.sort_by(|&a, &b| values(a).cmp(values(b)));
        let probabilities = Array2::from_shape_fn((times.len(), order.len()), |(row, column)| {
            rows[row].get(order[column]).copied().unwrap_or(0.0)
        });
        let packed = order.iter().flat_map(|&column| keys.state(column)).copied().collect();
        let mut chain = Chain::from_triples(order.len(), &[]).expect("some probability is left");
        Valuations::new(layout.clone(), packed)
            .and_then(|values| chain.set_valuations(values))
            .expect("each column has a state");
        Ok((Columns { chain, variables, states: (0..order.len()).collect() }, probabilities, error))
    }
}

/// The columns, one row of probabilities for each time, and the bound on the error of a row.
type Solved = (Columns, Array2<f64>, f64);

fn check_size(times: usize, columns: usize) -> Result<(), Diagnostic> {
    if times.saturating_mul(columns) <= MOST_VALUES {
        return Ok(());
    }
    let refusal =
        Diagnostic::new(format!("this distribution would have over {MOST_VALUES} numbers"));
    Err(refusal.with_setting(Setting::Variables, "ask for fewer times, or name some variables"))
}

fn equally_likely(starts: usize) -> Option<Diagnostic> {
    (starts > 1).then(|| {
        Diagnostic::new(format!("the {starts} initial states are taken to be equally likely"))
    })
}
