//! Chains from arrays, and back.

use std::collections::BTreeMap;

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use smc::layers::core::{Chain, StateSet};

use crate::error::refusal;

/// The `(row, column, rate)` entries of a matrix in compressed rows.
pub(crate) fn entries<'a>(
    offsets: &'a [i64],
    columns: &'a [i32],
    rates: &'a [f64],
) -> smc::Result<impl Iterator<Item = (usize, usize, f64)> + 'a> {
    let is_sound = offsets.is_sorted()
        && offsets.first() == Some(&0)
        && offsets.last().is_some_and(|&end| end as usize <= columns.len().min(rates.len()));
    let rows = offsets.windows(2).enumerate().flat_map(move |(row, ends)| {
        (ends[0] as usize..ends[1] as usize).map(move |at| (row, columns[at] as usize, rates[at]))
    });
    is_sound.then_some(rows).ok_or_else(|| refusal("the rows of this sparse matrix are damaged"))
}

pub(crate) type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The arrays of a chain, which the package takes over without a copy.
#[derive(IntoPyObject)]
pub(crate) struct Rates<'py>(Array<'py, f64>, Array<'py, i32>, Array<'py, i64>);

/// Parallel transitions are summed, and the loops that close deadlocks are left out.
pub(crate) fn rates<'py>(py: Python<'py>, chain: &Chain) -> Rates<'py> {
    let (mut rates, mut columns, mut offsets) = (Vec::new(), Vec::new(), vec![0]);
    py.detach(|| {
        for state in 0..chain.states() {
            let mut last = None;
            for (target, rate) in
                chain.rates().row(state).filter(|_| !chain.deadlocks().contains(state))
            {
                if last.replace(target) != Some(target) {
                    rates.push(0.0);
                    columns.push(target as i32);
                }
                rates[columns.len() - 1] += rate;
            }
            offsets.push(rates.len() as i64);
        }
    });
    Rates(rates.into_pyarray(py), columns.into_pyarray(py), offsets.into_pyarray(py))
}

pub(crate) fn labels<'py>(py: Python<'py>, chain: &Chain) -> BTreeMap<String, Array<'py, bool>> {
    let mask = |set: &StateSet| {
        PyArray1::from_iter(py, (0..chain.states()).map(|state| set.contains(state)))
    };
    let all = chain.labels().chain([("init", chain.initial()), ("deadlock", chain.deadlocks())]);
    all.map(|(name, set)| (name.to_owned(), mask(set))).collect()
}

/// Each variable's name, whether it is a bool, and its value in each state.
pub(crate) fn variables<'py>(
    py: Python<'py>,
    chain: &Chain,
) -> Vec<(String, bool, Array<'py, i32>)> {
    let Some(all) = chain.valuations() else { return Vec::new() };
    let variables = all.layout().variables().iter().map(|variable| {
        let values = (0..chain.states()).map(|state| variable.read(all.packed(state)));
        (variable.name().to_owned(), variable.is_bool(), PyArray1::from_iter(py, values))
    });
    variables.collect()
}
