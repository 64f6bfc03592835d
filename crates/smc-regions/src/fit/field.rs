//! A series for each state, laid out for vector instructions.

use smc_core::{Axes, Series, StateSet};

use super::lanes::{Aligned, GENEROUS, LANES};

/// A bound on the size of the series `row` anywhere.
pub(super) fn norm(row: &[f64]) -> f64 {
    GENEROUS * row.iter().map(|c| c.abs()).sum::<f64>()
}

/// The length of a row that holds a series of these sizes.
pub(super) fn width(sizes: Axes) -> usize {
    sizes.iter().product::<usize>().next_multiple_of(LANES)
}

/// Each state's value over a box: within its error of its series.
#[derive(Debug, Clone)]
pub(super) struct Field {
    pub(super) sizes: Axes,
    pub(super) width: usize,
    pub(super) rows: Aligned,
    pub(super) errors: Vec<f64>,
}

impl Field {
    /// Exactly these values, whatever the parameters.
    pub(super) fn constant(sizes: Axes, values: &[f64]) -> Self {
        let mut field = Self::zero(sizes, values.len());
        field.rows.chunks_mut(field.width).zip(values).for_each(|(row, &value)| row[0] = value);
        field
    }

    pub(super) fn zero(sizes: Axes, states: usize) -> Self {
        let width = width(sizes);
        Self { sizes, width, rows: Aligned::zeros(width * states), errors: vec![0.0; states] }
    }

    pub(super) fn states(&self) -> usize {
        self.errors.len()
    }

    #[inline(always)]
    pub(super) fn row(&self, state: usize) -> &[f64] {
        &self.rows[state * self.width..][..self.width]
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, state: usize) -> &mut [f64] {
        &mut self.rows[state * self.width..][..self.width]
    }

    pub(super) fn series(&self, state: usize) -> Series {
        let coefficients = self.row(state)[..self.sizes.iter().product()].to_vec();
        Series::new(self.sizes, coefficients, self.errors[state])
    }

    /// Panics if the series has more coefficients than the field.
    pub(super) fn set(&mut self, state: usize, series: &Series) {
        let (sizes, row) = (self.sizes, self.row_mut(state));
        row.fill(0.0);
        for (degrees, coefficient) in series.terms() {
            row[Series::index(sizes, degrees).expect("the series fits")] = coefficient;
        }
        self.errors[state] = series.error();
    }

    /// The sum of each state's coefficients times `weights`.
    pub(super) fn dot(&self, weights: &[f64]) -> Vec<f64> {
        let dot = |row: &[f64]| row.iter().zip(weights).map(|(c, weight)| c * weight).sum();
        self.rows.chunks(self.width).map(dot).collect()
    }

    /// A bound on the size of any value of `states`.
    pub(super) fn ceiling(&self, states: &StateSet) -> f64 {
        let size = |state| GENEROUS * (norm(self.row(state)) + self.errors[state]);
        greatest(states.iter().map(size))
    }
}

/// The greatest of some sizes. One that is not a number counts as infinite.
pub(super) fn greatest(sizes: impl Iterator<Item = f64>) -> f64 {
    sizes.fold(0.0, |most, size| if size.is_nan() { f64::INFINITY } else { most.max(size) })
}
