//! The loops over one panel, written once for every instruction set.
//!
//! All here is inlined into `with_simd`, which pulp compiles for each set and picks at run time.

use pulp::{Simd, WithSimd};

use super::diagonal::PanelDiagonal;
use super::layout::Panel;
use super::operator::Step;
use super::vector::{LANES, Lanes};

/// Results below this become 0, since subnormal numbers slow a processor a hundredfold.
pub(crate) const FLUSHED: f64 = 1e-200;

/// Eight doubles in as many registers as it takes. The compiler drops the unused ones.
#[derive(Clone, Copy)]
struct Wide<S: Simd>([S::f64s; LANES]);

impl<S: Simd> Wide<S> {
    const REGISTERS: usize = LANES / S::F64_LANES;

    #[inline(always)]
    fn splat(simd: S, value: f64) -> Self {
        Self([simd.splat_f64s(value); LANES])
    }

    #[inline(always)]
    fn load(values: &[f64; LANES]) -> Self {
        let registers = S::as_simd_f64s(values).0;
        let mut wide = [registers[0]; LANES];
        wide[..Self::REGISTERS].copy_from_slice(registers);
        Self(wide)
    }

    #[inline(always)]
    fn store(self, values: &mut [f64; LANES]) {
        S::as_mut_simd_f64s(values).0.copy_from_slice(&self.0[..Self::REGISTERS]);
    }

    #[inline(always)]
    fn largest(self, simd: S) -> f64 {
        let mut most = self.0[0];
        for index in 1..Self::REGISTERS {
            most = simd.max_f64s(most, self.0[index]);
        }
        simd.reduce_max_f64s(most)
    }
}

/// Evaluates an expression in each register of some [`Wide`] values. A closure would not
/// inherit the instruction set.
macro_rules! each {
    (|$first:ident $(, $name:ident)*| $body:expr) => {{
        let mut result = $first;
        for index in 0..Wide::<S>::REGISTERS {
            let ($first, $($name),*) = ($first.0[index], $($name.0[index]),*);
            result.0[index] = $body;
        }
        result
    }};
}

/// Runs `$body` with the rates and the values of `$x` of each run and gather of the next slice.
macro_rules! for_columns {
    ($columns:ident, $counts:ident, |$rates:ident, $values:ident| $body:expr) => {
        let (runs, gathers);
        (runs, $columns.runs) = $columns.runs.split_at($counts.0 as usize);
        (gathers, $columns.gathers) = $columns.gathers.split_at($counts.1 as usize);
        for run in runs {
            let $rates = $columns.rates::<S>(run.pattern);
            // SAFETY: a run lies within the padded rows, and `Columns::new` checked that `x` has them all.
            let $values = Wide::<S>::load(unsafe { &*$columns.x.as_ptr().add(run.first as usize).cast() });
            $body;
        }
        for gather in gathers {
            let $rates = $columns.rates::<S>(gather.pattern);
            let mut gathered = [0.0; LANES];
            for lane in 0..LANES {
                // SAFETY: a gather's columns are rows, and `Columns::new` checked that `x` has them all.
                gathered[lane] = unsafe { *$columns.x.get_unchecked(gather.columns[lane] as usize) };
            }
            let $values = Wide::<S>::load(&gathered);
            $body;
        }
    };
}

/// What remains of a panel's columns, and the vector that they multiply.
struct Columns<'a> {
    runs: &'a [super::layout::Run],
    gathers: &'a [super::layout::Gather],
    rates: &'a [Lanes],
    x: &'a [f64],
}

impl<'a> Columns<'a> {
    #[inline(always)]
    fn new(panel: &'a Panel, x: &'a [Lanes]) -> Self {
        let x = bytemuck::cast_slice(x);
        assert_eq!(x.len(), panel.padded_rows, "the vector is for another matrix");
        Self { runs: &panel.runs, gathers: &panel.gathers, rates: &panel.rates, x }
    }

    #[inline(always)]
    fn rates<S: Simd>(&self, pattern: u32) -> Wide<S> {
        // SAFETY: the panel's builder gave it rates for every pattern that it numbered.
        Wide::load(unsafe { &self.rates.get_unchecked(pattern as usize).0 })
    }
}

/// One [`Step`] on one panel. Gives the largest magnitude of the result.
pub(super) struct Product<'a> {
    pub(super) panel: &'a Panel,
    pub(super) step: Step,
    pub(super) x: &'a [Lanes],
    pub(super) diagonal: &'a PanelDiagonal,
    /// The panel's own part of `x`, like the two below.
    pub(super) own: &'a [Lanes],
    pub(super) out: &'a mut [Lanes],
    pub(super) sum: &'a mut [Lanes],
}

impl WithSimd for Product<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { panel, step, x, own, diagonal, out, sum } = self;
        let mut columns = Columns::new(panel, x);
        let (zero, flushed) = (Wide::splat(simd, 0.0), Wide::splat(simd, FLUSHED));
        let (of_product, of_previous) =
            (Wide::splat(simd, step.of_product), Wide::splat(simd, step.of_previous));
        let weights = step.weights.unwrap_or_default();
        let (of_old, of_own, of_new) = (
            Wide::splat(simd, weights[0]),
            Wide::splat(simd, weights[1]),
            Wide::splat(simd, weights[2]),
        );
        let mut most = zero;
        for ((((counts, own), &place), out), sum) in
            panel.counts.iter().zip(own).zip(&diagonal.places).zip(out).zip(sum)
        {
            let (own, diagonal, old) = (
                Wide::<S>::load(&own.0),
                Wide::<S>::load(&diagonal.distinct[usize::from(place)].0),
                Wide::<S>::load(&out.0),
            );
            let mut product = each!(|own, diagonal| simd.mul_f64s(own, diagonal));
            for_columns!(columns, counts, |rates, values| product =
                each!(|product, rates, values| simd.mul_add_e_f64s(rates, values, product)));
            let new = each!(|product, of_product, old, of_previous| simd.mul_add_e_f64s(
                of_product,
                product,
                simd.mul_f64s(of_previous, old)
            ));
            let size = each!(|new| simd.abs_f64s(new));
            let new = each!(|new, size, flushed, zero| simd.select_f64s(
                simd.less_than_f64s(size, flushed),
                zero,
                new
            ));
            most = each!(|most, size| simd.max_f64s(most, size));
            new.store(&mut out.0);
            if step.weights.is_some() {
                let total = Wide::<S>::load(&sum.0);
                let total = each!(|total, old, of_old| simd.mul_add_e_f64s(of_old, old, total));
                let total = each!(|total, own, of_own| simd.mul_add_e_f64s(of_own, own, total));
                each!(|total, new, of_new| simd.mul_add_e_f64s(of_new, new, total))
                    .store(&mut sum.0);
            }
        }
        most.largest(simd)
    }
}

/// Σ rate · (target's value − own value) on one panel. Gives the largest sum of magnitudes.
pub(super) struct Differences<'a> {
    pub(super) panel: &'a Panel,
    pub(super) x: &'a [Lanes],
    pub(super) own: &'a [Lanes],
    pub(super) out: &'a mut [Lanes],
}

impl WithSimd for Differences<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let mut columns = Columns::new(self.panel, self.x);
        let zero = Wide::splat(simd, 0.0);
        let mut most = zero;
        for ((counts, own), out) in self.panel.counts.iter().zip(self.own).zip(self.out) {
            let own = Wide::<S>::load(&own.0);
            let (mut net, mut gross) = (zero, zero);
            for_columns!(columns, counts, |rates, values| {
                let flow =
                    each!(|rates, values, own| simd.mul_f64s(rates, simd.sub_f64s(values, own)));
                net = each!(|net, flow| simd.add_f64s(net, flow));
                gross = each!(|gross, flow| simd.add_f64s(gross, simd.abs_f64s(flow)));
            });
            net.store(&mut out.0);
            most = each!(|most, gross| simd.max_f64s(most, gross));
        }
        most.largest(simd)
    }
}
