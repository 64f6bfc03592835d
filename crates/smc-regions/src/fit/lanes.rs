//! Numbers for vector instructions.

use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};
use pulp::Simd;

/// The numbers in the widest vectors, and in a cache line.
pub(super) const LANES: usize = 8;

/// A relative error that covers the rounding of any sum of sizes here.
pub(super) const GENEROUS: f64 = 1.0 + 1e-9;

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f64; LANES]);

/// Numbers that start at a cache line.
#[derive(Debug, Clone)]
pub(super) struct Aligned(Vec<Line>);

impl Aligned {
    /// `count` is a multiple of [`LANES`].
    pub(super) fn zeros(count: usize) -> Self {
        Self(vec![Line::zeroed(); count / LANES])
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// The `abs` of `pulp` is not inlined.
#[inline(always)]
pub(super) fn sizes<S: Simd>(simd: S, numbers: S::f64s) -> S::f64s {
    simd.and_f64s(simd.splat_f64s(f64::from_bits(u64::MAX >> 1)), numbers)
}

/// A sum of vectors in two chains, so that no addition waits for the last.
#[derive(Clone, Copy)]
pub(super) struct Tally<S: Simd>(S, [S::f64s; 2]);

impl<S: Simd> Tally<S> {
    #[inline(always)]
    pub(super) fn new(simd: S) -> Self {
        Self(simd, [simd.splat_f64s(0.0); 2])
    }

    /// Adds `weight` times the sizes of `numbers`.
    #[inline(always)]
    pub(super) fn add(&mut self, weight: S::f64s, numbers: S::f64s) {
        let Self(simd, [first, second]) = *self;
        self.1 = [second, simd.mul_add_e_f64s(weight, sizes(simd, numbers), first)];
    }

    #[inline(always)]
    pub(super) fn vector(self) -> S::f64s {
        self.0.add_f64s(self.1[0], self.1[1])
    }

    /// A bound on the exact sum.
    #[inline(always)]
    pub(super) fn total(self) -> f64 {
        GENEROUS * self.0.reduce_sum_f64s(self.vector())
    }
}

/// The first `count` vectors of `numbers`. Equal lengths spare the loops their checks.
#[inline(always)]
pub(super) fn vectors<S: Simd>(numbers: &[f64], count: usize) -> &[S::f64s] {
    &S::as_simd_f64s(numbers).0[..count]
}

/// The sum of the sizes of `numbers`, lane by lane.
#[inline(always)]
pub(super) fn sum_of_sizes<S: Simd>(simd: S, numbers: &[S::f64s]) -> S::f64s {
    let mut sums = [simd.splat_f64s(0.0); 4];
    for &number in numbers {
        sums = [sums[1], sums[2], sums[3], simd.add_f64s(sums[0], sizes(simd, number))];
    }
    let [a, b, c, d] = sums;
    simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d))
}
