//! Vectors aligned for SIMD, which know where they are 0.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};

/// How many rows are computed together: one cache line of doubles.
pub(super) const LANES: usize = 8;

/// One value for each row of a slice.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Lanes(pub(super) [f64; LANES]);

/// Zeroed slices, aligned within a plain allocation.
///
/// glibc cannot reuse a freed aligned block for an equal request, so asking it for alignment
/// nearly doubles the peak memory of a search.
#[derive(Debug)]
pub(super) struct Slices(Vec<f64>);

impl Slices {
    fn zeros(count: usize) -> Self {
        Self(smc_core::written_zeros((count + 1) * LANES - 1))
    }
}

impl Deref for Slices {
    type Target = [Lanes];

    #[inline]
    fn deref(&self) -> &[Lanes] {
        bytemuck::pod_align_to(&self.0).1
    }
}

impl DerefMut for Slices {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Lanes] {
        bytemuck::pod_align_to_mut(&mut self.0).1
    }
}

impl Clone for Slices {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

/// A value for each row, padded with zeros to whole slices.
#[derive(Debug, Clone)]
pub(crate) struct Vector {
    pub(super) slices: Slices,
    /// The largest magnitude in each panel. Products skip what only zeros lead to.
    pub(super) norms: Vec<f64>,
    panel_slices: usize,
    rows: usize,
}

impl Vector {
    /// Stands for a start from 0, without the memory. It has no values.
    pub(crate) const ABSENT: Self =
        Self { slices: Slices(Vec::new()), norms: Vec::new(), panel_slices: 1, rows: 0 };

    pub(super) fn zeros(rows: usize, panel_slices: usize) -> Self {
        let slices = rows.div_ceil(LANES);
        Self {
            slices: Slices::zeros(slices),
            norms: vec![0.0; slices.div_ceil(panel_slices)],
            panel_slices,
            rows,
        }
    }

    pub(crate) fn values(&self) -> &[f64] {
        &bytemuck::cast_slice(&self.slices)[..self.rows]
    }

    pub(super) fn panels(&self) -> impl Iterator<Item = &[Lanes]> {
        self.slices.chunks(self.panel_slices)
    }

    /// The largest magnitude.
    pub(crate) fn norm(&self) -> f64 {
        largest(&self.norms)
    }

    /// Changes the values, and brings the norms up to date.
    pub(crate) fn edit(&mut self, change: impl FnOnce(&mut [f64])) {
        change(&mut bytemuck::cast_slice_mut(&mut self.slices)[..self.rows]);
        for (norm, panel) in self.norms.iter_mut().zip(self.slices.chunks(self.panel_slices)) {
            let by_lane = panel.iter().fold([0.0; LANES], |most, slice| {
                std::array::from_fn(|lane| larger(most[lane], slice.0[lane].abs()))
            });
            *norm = largest(&by_lane);
        }
    }

    /// Adds to the values of some rows. Neither those nor the amounts may be negative.
    #[inline]
    pub(crate) fn raise(&mut self, amounts: impl IntoIterator<Item = (usize, f64)>) {
        let (values, shift) = (
            bytemuck::cast_slice_mut::<_, f64>(&mut self.slices),
            (self.panel_slices * LANES).ilog2(),
        );
        for (row, amount) in amounts {
            values[row] += amount;
            if values[row] > self.norms[row >> shift] {
                self.norms[row >> shift] = values[row];
            }
        }
    }

    /// Adds a multiple of `other`.
    pub(crate) fn add(&mut self, multiple: f64, other: &Self) {
        self.edit(|values| {
            values
                .iter_mut()
                .zip(other.values())
                .for_each(|(value, other)| *value += multiple * other)
        });
    }

    pub(crate) fn clear(&mut self) {
        self.slices.fill(Lanes::default());
        self.norms.fill(0.0);
    }
}

/// Unlike `f64::max`, this is one instruction.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
pub(super) fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, larger)
}
