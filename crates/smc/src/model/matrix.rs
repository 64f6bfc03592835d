//! Models from one's own rates.

use ndarray::AsArray;
use smc_core::{Chain, ChainError, Rewards};
use smc_expr::Diagnostic;

use super::stored_chain::set;
use super::{Model, Origin};
use crate::error::{Error, Result};

/// How far, relatively, a generator's diagonal may be from minus the sum of its row.
const ROW_SUM_TOLERANCE: f64 = 1e-9;

fn fault(message: impl ToString) -> Error {
    Error::Model(Diagnostic::new(message.to_string()))
}

impl From<Chain> for Model {
    fn from(chain: Chain) -> Self {
        Self::new("chain", Origin::Explicit(chain))
    }
}

impl Model {
    /// A chain from a square matrix of rates, or from a generator, as [`from_entries`](Self::from_entries).
    pub fn from_matrix<'a>(matrix: impl AsArray<'a, f64, ndarray::Ix2>) -> Result<Self> {
        let matrix = matrix.into();
        if !matrix.is_square() {
            return Err(fault(format!(
                "the matrix has {} rows, but {} columns",
                matrix.nrows(),
                matrix.ncols()
            )));
        }
        Self::from_entries(
            matrix.nrows(),
            matrix.indexed_iter().map(|((from, to), &rate)| (from, to, rate)),
        )
    }

    /// A chain from the `(row, column, rate)` entries of a sparse matrix. It starts in state 0.
    ///
    /// A negative diagonal is that of a generator, and must be minus the sum of its row. A positive
    /// one is a self-loop. Fails on any other entry that is negative or not finite.
    pub fn from_entries(
        states: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let (mut rates, mut diagonal) = (Vec::new(), Vec::new());
        for (from, to, rate) in entries.into_iter().filter(|&(.., rate)| rate != 0.0) {
            if from.max(to) >= states {
                return Err(fault(ChainError::State { state: from.max(to), states }));
            } else if !rate.is_finite() || rate < 0.0 && from != to {
                return Err(fault(format!(
                    "the entry ({from}, {to}) is {rate}, but a rate is finite and not negative"
                )));
            }
            if rate > 0.0 { &mut rates } else { &mut diagonal }.push((from, to, rate));
        }
        let chain = Chain::from_triples(states, &rates).map_err(fault)?;
        for (state, _, entry) in diagonal {
            let leaving = chain.rates().row(state).filter(|&(to, _)| to != state);
            let sum = leaving.fold(0.0, |sum, (_, rate)| sum + rate);
            if (sum + entry).abs() > ROW_SUM_TOLERANCE * sum {
                let message = format!(
                    "the entry ({state}, {state}) is {entry}, but the rest of its row sums to {sum}"
                );
                return Err(Error::Model(
                    Diagnostic::new(message).with_help(
                        "rows are sources: transpose the matrix if its columns sum to 0",
                    ),
                ));
            }
        }
        Ok(chain.into())
    }

    /// Gives the `states` of an explicit chain a label. The label `init` makes them the initial ones.
    ///
    /// Fails on a state that does not exist, and on a model that has source text.
    pub fn label(mut self, name: &str, states: impl IntoIterator<Item = usize>) -> Result<Self> {
        let chain = self.own_chain("labels")?;
        let set = set(chain.states(), states.into_iter().collect()).map_err(fault)?;
        chain.set_label(name, set).map_err(fault)?;
        Ok(self)
    }

    /// Gives an explicit chain a reward structure: what each state earns per unit of time.
    ///
    /// Fails unless each state has one finite number, and on a model that has source text.
    pub fn rewards(mut self, name: &str, earned: impl IntoIterator<Item = f64>) -> Result<Self> {
        let earned: Vec<f64> = earned.into_iter().collect();
        if let Some(state) = earned.iter().position(|value| !value.is_finite()) {
            return Err(fault(format!("the reward `{name}` of state {state} is not finite")));
        }
        let rewards = Rewards::new(Some(name.to_owned()), Some(earned), None);
        self.own_chain("rewards")?.add_rewards(rewards).map_err(fault)?;
        Ok(self)
    }

    fn own_chain(&mut self, what: &str) -> Result<&mut Chain> {
        match &mut self.origin {
            Origin::Explicit(chain) => Ok(chain),
            _ => Err(Error::request(format!(
                "a model that has source text defines its {what} there"
            ))),
        }
    }
}
