//! The uniformised matrix P = I + Q/q at given rates, applied panel by panel.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pulp::Arch;
use rayon::prelude::*;
use smc_core::{ROUNDOFF, progress};

use super::PARALLEL_ENTRIES;
use super::diagonal::Diagonal;
use super::layout::{Matrix, Panel};
use super::simd::{Differences, FLUSHED, Product};
use super::vector::{Lanes, Vector, largest};

/// `out ← of_product · Px + of_previous · out`, fused with a weighted sum.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Step {
    pub(crate) of_product: f64,
    pub(crate) of_previous: f64,
    /// Adds these multiples of the old `out`, of `x` and of the new `out` to the sum.
    pub(crate) weights: Option<[f64; 3]>,
    /// A panel of the result that is nowhere larger becomes 0, so that later steps skip it.
    pub(crate) negligible: f64,
}

/// The matrix P = I + Q/q on the rows.
#[derive(Debug)]
pub(crate) struct Operator<'a> {
    matrix: &'a Matrix,
    diagonal: Diagonal,
    arch: Arch,
    products: AtomicU64,
    bytes: AtomicU64,
}

/// One panel of the result with its norm, and of the sum.
type Part<'a> = ((&'a mut [Lanes], &'a mut f64), &'a mut [Lanes]);

/// With less traffic than this, a product ends before a second thread could help.
const PARALLEL_BYTES: usize = 200_000;

impl<'a> Operator<'a> {
    /// `matrix` holds the rates divided by q, and `diagonal` what each row keeps.
    pub(crate) fn new(matrix: &'a Matrix, diagonal: Diagonal, arch: Arch) -> Self {
        Self { matrix, diagonal, arch, products: AtomicU64::new(0), bytes: AtomicU64::new(0) }
    }

    pub(crate) fn matrix(&self) -> &'a Matrix {
        self.matrix
    }

    pub(crate) fn diagonal(&self) -> &Diagonal {
        &self.diagonal
    }

    pub(crate) fn arch(&self) -> Arch {
        self.arch
    }

    pub(crate) fn products(&self) -> u64 {
        self.products.load(Relaxed)
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// The error of one step relative to the magnitudes in it: a row is summed once for its
    /// diagonal and once for the product, and a few more operations scale it.
    pub(crate) fn rounding(&self) -> f64 {
        (2 * self.matrix.width + 8) as f64 * ROUNDOFF
    }

    /// Runs `work` on a thread of the pool if the matrix is large, since handing over each
    /// product from outside would cost more than the product. Allocate vectors before: each
    /// thread keeps the memory that it has used.
    pub(crate) fn in_pool<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        if self.matrix.entries < PARALLEL_ENTRIES {
            return work();
        }
        let work = progress::carried(work);
        rayon::scope(|_| work())
    }

    /// Takes one step. Gives the largest magnitude that was set to 0. Leaves `sum`'s norms stale.
    pub(crate) fn step(&self, step: Step, x: &Vector, out: &mut Vector, sum: &mut Vector) -> f64 {
        let (panels, size) = (&self.matrix.panels, self.matrix.panel_slices);
        let is_needed = |index: usize, old_norm: f64| {
            old_norm != 0.0
                || panels[index].reads.iter().any(|&other| x.norms[other as usize] != 0.0)
        };
        let vector_passes = if step.weights.is_some() { 5 } else { 3 };
        let needed =
            panels.iter().enumerate().filter(|&(index, _)| is_needed(index, out.norms[index]));
        let bytes: usize = needed
            .map(|(index, panel)| {
                panel.bytes()
                    + self.diagonal.panels[index].bytes()
                    + vector_passes * panel.counts.len() * size_of::<Lanes>()
            })
            .sum();
        self.count(bytes);

        let multiply = |(index, ((out, norm), sum)): (usize, Part<'_>)| {
            if !is_needed(index, *norm) {
                return 0.0;
            }
            let (own, diagonal) = (&x.slices[index * size..], &self.diagonal.panels[index]);
            *norm = self.arch.dispatch(Product {
                panel: &panels[index],
                step,
                x: &x.slices,
                own,
                diagonal,
                out,
                sum,
            });
            if *norm > step.negligible.max(FLUSHED) {
                return 0.0;
            }
            out.fill(Lanes::default());
            std::mem::take(norm)
        };
        let dropped = if bytes >= PARALLEL_BYTES && self.matrix.entries >= PARALLEL_ENTRIES {
            let parts = out
                .slices
                .par_chunks_mut(size)
                .zip(&mut out.norms)
                .zip(sum.slices.par_chunks_mut(size));
            parts.enumerate().map(multiply).reduce(|| 0.0, f64::max)
        } else {
            let parts =
                out.slices.chunks_mut(size).zip(&mut out.norms).zip(sum.slices.chunks_mut(size));
            parts.enumerate().map(multiply).fold(0.0, f64::max)
        };
        dropped.max(FLUSHED)
    }

    /// As [`Matrix::differences`].
    pub(crate) fn differences(&self, x: &Vector, out: &mut Vector) -> f64 {
        let bytes = |panel: &Panel| panel.bytes() + 3 * panel.counts.len() * size_of::<Lanes>();
        self.count(self.matrix.panels.iter().map(bytes).sum());
        self.matrix.differences(self.arch, x, out)
    }

    /// Only the thread that drives the steps counts, so no locked addition is needed.
    fn count(&self, bytes: usize) {
        self.products.store(self.products() + 1, Relaxed);
        self.bytes.store(self.bytes() + bytes as u64, Relaxed);
    }
}

impl Matrix {
    /// Sets `out` to Σ rate · (target's value − own value), which cancels nothing where values
    /// are nearly equal. Gives the largest sum of magnitudes. Leaves `out`'s norms stale.
    pub(crate) fn differences(&self, arch: Arch, x: &Vector, out: &mut Vector) -> f64 {
        let size = self.panel_slices;
        let run = |(index, out)| {
            let (panel, own) = (&self.panels[index], &x.slices[index * size..]);
            arch.dispatch(Differences { panel, x: &x.slices, own, out })
        };
        let gross: Vec<f64> = if self.entries >= PARALLEL_ENTRIES {
            out.slices.par_chunks_mut(size).enumerate().map(run).collect()
        } else {
            out.slices.chunks_mut(size).enumerate().map(run).collect()
        };
        largest(&gross)
    }
}
