//! Dense scaling and squaring, for small chains with fast and slow rates side by side.
//!
//! With h = t/2ᵏ so short that M = I + Qh has no negative entry, exp(Qh) = Σ Mʲ/j! / e, and k
//! squarings give exp(Qt). Nothing is subtracted, so each entry has a relative error, which
//! each squaring doubles. Pairs of doubles carry 32 digits, so 2ᵏ may reach 1e20.

use std::sync::atomic::Ordering::Relaxed;

use ndarray::{Array3, ArrayView2, ArrayViewMut2, Axis};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use smc_core::progress::{self, Task};
use smc_core::{DoubleDouble, ErrorBound, ROUNDOFF};

use super::flow::{Flow, Unscaled};
use super::request::{Request, Values};
use crate::Method;
use crate::rows::Source;

/// Chains with more rows never use dense matrices.
pub(crate) const DENSE_ROWS: usize = 2000;

/// Entries below this become 0, so that no product of low parts is subnormal.
const FLUSHED: f64 = 1e-130;

/// The terms of the series: the rest is below 1/60!.
const TERMS: u32 = 60;
const SERIES_REST: f64 = 1.3e-82;

/// From this many rows on, a squaring is worth a second thread.
const PARALLEL_ROWS: usize = 64;

/// As many products as take as long, or infinity for a large chain.
pub(super) fn products(flow: &Flow<'_>, steps: f64) -> f64 {
    let Some(rows) = flow.unscaled.rows.filter(|rows| rows.len() <= DENSE_ROWS) else {
        return f64::INFINITY;
    };
    // Short rows cost as much as rows of 16.
    let (size, row) = (rows.len() as f64 + 1.0, rows.len() as f64 + 16.0);
    let series = f64::from(TERMS) * (rows.entries.len() as f64 + 3.0 * size);
    1.5 * row * (size * size * steps.log2().max(0.0) + series) / flow.product_cost()
}

pub(super) fn advance(flow: &Flow<'_>, request: Request<'_>) -> Option<Values> {
    let cost = Some(products(flow, request.steps)).filter(|&cost| cost <= request.budget)?;
    flow.dense_products.fetch_add(cost as u64, Relaxed);
    let squarings = (request.steps * 1.001).log2().ceil().max(0.0) as i32;
    let short = one_step(flow, request.time * 0.5_f64.powi(squarings))?;
    let (size, arch) = (short.len(), flow.operator.arch());

    // Horner's rule, for the matrix and for e.
    let (mut power, mut e) = (Dense(Array3::zeros((size, 2, size))), DoubleDouble::default());
    for order in (1..=TERMS).rev() {
        let scale = DoubleDouble::from(f64::from(order)).recip();
        let scaled = |row: usize| short[row].iter().map(move |&(at, entry)| (at, entry * scale));
        power = power.combined(scaled, 1.0, arch);
        e = e * scale + 1.0.into();
    }
    power = power.combined(|row| [(row, e.recip())].into_iter(), 0.0, arch);
    for done in 0..squarings {
        progress::report(Task::Check, done as u64, Some(squarings as u64));
        power = power.combined(|row| power.entries(row), 0.0, arch);
    }

    let start =
        |at: usize| request.start.values().get(at).copied().unwrap_or(f64::from(at == size - 1));
    let mut vector = flow.zeros();
    vector.edit(|values| {
        for (row, value) in values.iter_mut().enumerate() {
            let terms = power.entries(row).map(|(at, entry)| entry * start(at));
            *value = terms.fold(DoubleDouble::default(), |sum, term| sum + term).round();
        }
    });

    // A sum of n pairs is good to n² roundings of the low part; the series makes a few per term.
    let (repeats, width) = (2.0_f64.powi(squarings), flow.operator.matrix().width + 8);
    let roundings = (2 * (size + 8).pow(2) + TERMS as usize * width * width) as f64;
    let mut relative = (repeats * roundings * ROUNDOFF * ROUNDOFF).exp_m1();
    let magnitude = request.start.norm() + request.steps * flow.gross_gain();
    let mut absolute =
        repeats * (SERIES_REST + size as f64 * f64::from(TERMS) * FLUSHED) * (1.0 + magnitude);
    if !flow.keeps_sign(request.start) {
        absolute += std::mem::take(&mut relative) * magnitude;
    }
    // The result was rounded to a double, and the time may have been.
    relative += 1024.0 * ROUNDOFF;
    Some(Values { vector, bound: ErrorBound::new(absolute, relative), method: Method::Squaring })
}

/// The sparse rows of I + Q·`step`. A last row, fixed at 1, carries what enters from outside.
fn one_step(flow: &Flow<'_>, step: f64) -> Option<Vec<Vec<(usize, DoubleDouble)>>> {
    let Unscaled { rows, shape, term_rates, reward, transposed } = flow.unscaled;
    let outside = shape.rows;
    let mut matrix: Vec<_> =
        (0..=outside).map(|row| vec![(row, DoubleDouble::from(1.0))]).collect();
    for (row, entry) in rows?.iter() {
        // A multiple is formed anew, since its double is rounded.
        let (kind, count) = (entry.term as usize)
            .checked_sub(shape.kinds)
            .map_or((entry.term, 1), |index| shape.multiples[index]);
        let share = DoubleDouble::from(term_rates[kind as usize]) * step * f64::from(count);
        matrix[row][0].1 += -share;
        match (entry.column as usize, transposed) {
            (column, false) if column < outside => matrix[row].push((column, share)),
            (column, true) if column < outside => matrix[column].push((row, share)),
            (_, false) => matrix[row].push((outside, share * shape.value(&[], entry.column))),
            (_, true) => {}
        }
    }
    for (row, &reward) in matrix.iter_mut().zip(reward) {
        row.push((outside, DoubleDouble::from(reward) * step));
    }
    Some(matrix)
}

/// A square matrix by row, part and column. The two parts lie apart so that loops vectorise.
struct Dense(Array3<f64>);

impl Dense {
    fn entries(&self, row: usize) -> impl Iterator<Item = (usize, DoubleDouble)> + '_ {
        let (high, low) = parts(self.0.index_axis(Axis(0), row));
        let entries = high.iter().zip(low).enumerate().filter(|(_, (high, _))| **high != 0.0);
        entries.map(|(column, (&high, &low))| (column, DoubleDouble::sum(high, low)))
    }

    /// W · `self` + `diagonal` · I, where `weights` gives the entries of each row of W.
    fn combined<W: Iterator<Item = (usize, DoubleDouble)>>(
        &self,
        weights: impl Fn(usize) -> W + Sync,
        diagonal: f64,
        arch: Arch,
    ) -> Self {
        let mut result = Array3::zeros(self.0.raw_dim());
        let combine = |(row, mut sum): (usize, ArrayViewMut2<'_, f64>)| {
            sum[[0, row]] = diagonal;
            arch.dispatch(Combination { sum, rows: self, weights: weights(row) });
        };
        if result.len_of(Axis(0)) >= PARALLEL_ROWS {
            result.outer_iter_mut().into_par_iter().enumerate().for_each(combine);
        } else {
            result.outer_iter_mut().enumerate().for_each(combine);
        }
        Self(result)
    }
}

#[inline(always)]
fn parts(row: ArrayView2<'_, f64>) -> (&[f64], &[f64]) {
    row.to_slice().expect("a row is contiguous").split_at(row.ncols())
}

struct Combination<'a, W> {
    sum: ArrayViewMut2<'a, f64>,
    rows: &'a Dense,
    weights: W,
}

impl<W: Iterator<Item = (usize, DoubleDouble)>> WithSimd for Combination<'_, W> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let size = self.sum.ncols();
        let (high, low) = self.sum.into_slice().expect("a row is contiguous").split_at_mut(size);
        for (index, weight) in self.weights {
            let (row_high, row_low) = parts(self.rows.0.index_axis(Axis(0), index));
            for ((high, low), (&row_high, &row_low)) in
                high.iter_mut().zip(low.iter_mut()).zip(row_high.iter().zip(row_low))
            {
                let product = DoubleDouble::product(weight.parts(), (row_high, row_low));
                let sum = DoubleDouble::sum(*high, product.0).parts();
                *high = sum.0;
                *low += sum.1 + product.1;
            }
        }
        for (high, low) in high.iter_mut().zip(low) {
            let is_flushed = high.abs() < FLUSHED;
            (*high, *low) =
                if is_flushed { (0.0, 0.0) } else { DoubleDouble::sum(*high, *low).parts() };
        }
    }
}
