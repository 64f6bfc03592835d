//! One step of uniformisation on series, with its bound on the errors.

use pulp::{Simd, WithSimd};

use super::affine;
use super::field::{Field, norm};
use super::generator::{Generator, Shape, UNDERFLOW};
use super::lanes::{GENEROUS, sum_of_sizes};

/// Values at one step, with a bound on the sum of the sizes of each state's coefficients.
#[derive(Clone)]
pub(super) struct Values {
    pub(super) field: Field,
    pub(super) norms: Vec<f64>,
}

impl Values {
    pub(super) fn new(field: Field) -> Self {
        let norms = (0..field.states()).map(|state| norm(field.row(state))).collect();
        Self { field, norms }
    }

    /// Knows of `state` only that its value is within `error` of 0.
    pub(super) fn clear(&mut self, state: usize, error: f64) {
        self.field.row_mut(state).fill(0.0);
        (self.field.errors[state], self.norms[state]) = (error, 0.0);
    }
}

/// Gives `states` of `next` the value `later` + `scale`·Q·`later` + what is `added`.
pub(super) struct Step<'a> {
    pub(super) generator: &'a Generator<'a>,
    pub(super) scale: f64,
    pub(super) later: &'a Values,
    pub(super) states: &'a [u32],
    /// Each comes with its weight, which has the relative error `rounding`.
    pub(super) added: &'a [(&'a Values, f64)],
    pub(super) rounding: f64,
    pub(super) next: &'a mut Values,
    pub(super) scratch: &'a mut [f64],
}

#[inline(always)]
fn row<V>(rows: &[V], state: usize, count: usize) -> &[V] {
    &rows[state * count..][..count]
}

impl Step<'_> {
    /// Works out the series of `state`. The lanes of the results add up to the size of what
    /// products left out, and to that of the series.
    #[inline(always)]
    fn series<S: Simd>(&mut self, simd: S, state: usize, width: usize) -> [S::f64s; 2] {
        let (count, scale) = (width * size_of::<f64>() / size_of::<S::f64s>(), self.scale);
        let sum = &mut S::as_mut_simd_f64s(&mut self.next.field.rows).0[state * count..][..count];
        let rows = S::as_simd_f64s(&self.later.field.rows).0;
        let (own, mut lost) = (row(rows, state, count), simd.splat_f64s(0.0));
        #[expect(clippy::manual_memcpy, reason = "a call would spill the registers")]
        for i in 0..count {
            sum[i] = own[i];
        }
        for &(values, weight) in self.added {
            let more = row(S::as_simd_f64s(&values.field.rows).0, state, count);
            for i in 0..count {
                sum[i] = simd.mul_add_e_f64s(simd.splat_f64s(weight), more[i], sum[i]);
            }
        }
        for edge in self.generator.edges(state) {
            let rows = [row(rows, edge.target, count), own];
            let rate = [scale * edge.mean, scale * edge.slope];
            let beyond = match edge.shape {
                Shape::Only if width == 16 => affine::add::<S, 16, 1>(simd, rate, rows, sum),
                Shape::First if width == 64 => affine::add::<S, 8, 1>(simd, rate, rows, sum),
                Shape::Second if width == 64 => affine::add::<S, 8, 8>(simd, rate, rows, sum),
                Shape::Constant => {
                    for i in 0..count {
                        let difference = simd.sub_f64s(rows[0][i], own[i]);
                        sum[i] = simd.mul_add_e_f64s(simd.splat_f64s(rate[0]), difference, sum[i]);
                    }
                    continue;
                }
                _ => self.generator.add(simd, (edge, scale), rows, sum, self.scratch).vector(),
            };
            lost = simd.add_f64s(lost, beyond);
        }
        [lost, sum_of_sizes(simd, sum)]
    }

    /// The error of `state`, but for what products left out.
    #[inline(always)]
    fn error(&self, state: usize) -> f64 {
        let (errors, rounding) = (&self.later.field.errors[..], self.generator.rounding);
        let norms = &self.later.norms[..errors.len()];
        let (error, norm, mut drift) = (errors[state], norms[state], 0.0);
        for edge in self.generator.edges(state) {
            let gain = errors[edge.target] - error;
            let (slow, fast) = (gain * edge.ends[0], gain * edge.ends[1]);
            drift +=
                if slow > fast { slow } else { fast } + edge.fuzz * (norm + norms[edge.target]);
        }
        let mut bound = error + rounding * (error + norm) + self.scale * drift + UNDERFLOW;
        for &(Values { field, norms }, weight) in self.added {
            let error = field.errors[state];
            bound += weight * (error + (rounding + self.rounding) * (error + norms[state]));
        }
        bound
    }

    #[inline(always)]
    fn of_width<S: Simd>(mut self, simd: S, width: usize) {
        for state in self.states.iter().map(|&state| state as usize) {
            let error = self.error(state);
            let [lost, norm] = self.series(simd, state, width);
            self.next.field.errors[state] = GENEROUS * (error + simd.reduce_sum_f64s(lost));
            self.next.norms[state] = GENEROUS * simd.reduce_sum_f64s(norm);
        }
    }
}

impl WithSimd for Step<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // Loops of a known length are unrolled. These are the widths for one and two parameters.
        match self.later.field.width {
            16 => self.of_width(simd, 16),
            64 => self.of_width(simd, 64),
            width => self.of_width(simd, width),
        }
    }
}
