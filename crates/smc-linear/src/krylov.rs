//! BiCGStab (van der Vorst, 1992) with a diagonal incomplete factorisation.
//!
//! Nothing here is trusted: it proposes corrections, which `certify` then measures.
//!
//! With rows divided by the incomplete pivots, `A = D − L − U`, and the iteration runs on
//! `(I − L)⁻¹ A (I − U)⁻¹`. By Eisenstat's identity, applying that to v is `t + (I − L)⁻¹(v + (D − 2) t)`
//! with `t = (I − U)⁻¹ v`: one pass over the matrix for the product and the preconditioner together.

use smc_core::progress::{self, Task};
use smc_core::{DoubleDouble, written_zeros};

use crate::certify::Corrector;
use crate::system::{Edge, Rows, System};

/// The least pivot, relative to its diagonal: below it a pivot is rounding noise.
const LEAST_PIVOT: f64 = 1e-13;
/// The most that one run can reduce a residual in doubles.
const ATTAINABLE: f64 = 1e-13;
/// Iterations without halving the residual after which a run gives up, on top of √n.
const PATIENCE: usize = 300;
/// Growth of the residual at which a run has lost all its digits.
const DIVERGED: f64 = 1e14;
/// The least cosine that the stabilising step assumes (Sleijpen and van der Vorst, 1995).
const LEAST_COSINE: f64 = 0.7;

/// A system, preconditioned and scaled so that each unknown is about 1.
#[derive(Debug)]
pub(crate) struct Krylov {
    lower: Rows<Edge>,
    upper: Rows<Edge>,
    /// `D − 2`.
    middle: Vec<f64>,
    row_scale: Vec<f64>,
    column_scale: Vec<f64>,
    /// Each equation also holds this multiple of the last unknown.
    coupling: f64,
}

impl Krylov {
    /// Prepares to solve `A x + coupling · x_last = b` for unknowns of about the size `scale`.
    pub(crate) fn new(system: &System, scale: &[f64], coupling: f64) -> Self {
        let n = system.len();
        let (mut lower, mut upper) = (Rows::new(), Rows::new());
        let mut pivots: Vec<f64> = Vec::with_capacity(n);
        for (i, &exit_rate) in system.exit_rates().iter().enumerate() {
            let kept = |edge: &Edge| match edge.to as usize {
                j if j < i => edge.rate * (1.0 - system.rate(j, i) / pivots[j]),
                _ => edge.rate,
            };
            let own = if i + 1 == n && coupling > 0.0 { exit_rate } else { system.leak(i) };
            let pivot =
                (own + system.edges(i).iter().map(kept).sum::<f64>()).max(LEAST_PIVOT * exit_rate);
            for edge in system.edges(i) {
                let side = if (edge.to as usize) < i { &mut lower } else { &mut upper };
                side.push(Edge {
                    to: edge.to,
                    rate: edge.rate / pivot * (scale[edge.to as usize] / scale[i]),
                });
            }
            lower.end_row();
            upper.end_row();
            pivots.push(pivot);
        }
        Self {
            lower,
            upper,
            middle: system
                .exit_rates()
                .iter()
                .zip(&pivots)
                .map(|(rate, pivot)| rate / pivot - 2.0)
                .collect(),
            row_scale: pivots
                .iter()
                .zip(scale)
                .map(|(pivot, scale)| 1.0 / (pivot * scale))
                .collect(),
            column_scale: scale.to_vec(),
            coupling: coupling * scale[n - 1],
        }
    }

    fn apply(&self, v: &[f64], out: &mut [f64], scratch: &mut [f64]) {
        for i in (0..v.len()).rev() {
            out[i] = gather(v[i], self.upper.row(i).iter().rev(), out);
        }
        let coupled = self.coupling * out[v.len() - 1];
        for i in 0..v.len() {
            let own = v[i] + self.middle[i] * out[i] + coupled * self.row_scale[i];
            scratch[i] = gather(own, self.lower.row(i), scratch);
            out[i] += scratch[i];
        }
    }

    /// The best iterate found for the preconditioned system with right-hand side `r`.
    fn iterate(&self, mut r: Vec<f64>, tolerance: f64) -> Vec<f64> {
        let n = r.len();
        let [mut x, mut best, mut v, mut t, mut scratch] =
            std::array::from_fn(|_| written_zeros(n));
        // At size 1 no inner product underflows.
        let unit = largest(&r);
        if !unit.is_normal() {
            return best;
        }
        r.iter_mut().for_each(|r| *r /= unit);
        let target = (tolerance / unit).clamp(ATTAINABLE, 0.5);
        let shadow: Vec<f64> = (0..n).map(scatter).collect();
        let (mut p, mut rho) = (r.clone(), dot(&shadow, &r));
        let (mut best_size, mut best_at, mut iteration) = (1.0, 0, 0);
        while best_size > target && iteration - best_at < PATIENCE + n.isqrt() {
            iteration += 1;
            self.apply(&p, &mut v, &mut scratch);
            let alpha = rho / dot(&shadow, &v);
            r.iter_mut().zip(&v).for_each(|(r, v)| *r -= alpha * v);
            self.apply(&r, &mut t, &mut scratch);
            let omega = stabiliser(&r, &t);
            for ((x, r), (p, t)) in x.iter_mut().zip(&mut r).zip(p.iter().zip(&t)) {
                *x += alpha * p + omega * *r;
                *r -= omega * t;
            }
            let (size, next_rho) = (largest(&r), dot(&shadow, &r));
            if next_rho.is_nan() || size > DIVERGED {
                break;
            }
            if size <= (best_size / 2.0).max(target) {
                (best_size, best_at) = (size, iteration);
                best.copy_from_slice(&x);
            }
            let beta = next_rho / rho * alpha / omega;
            for (p, (r, v)) in p.iter_mut().zip(r.iter().zip(&v)) {
                *p = r + beta * (*p - omega * v);
            }
            rho = next_rho;
            progress::report(Task::Iterate, iteration as u64, None);
        }
        best.iter_mut().for_each(|x| *x *= unit);
        best
    }
}

impl Corrector for Krylov {
    fn correct(&self, b: &[f64], tolerance: f64) -> Vec<DoubleDouble> {
        let mut residual = vec![0.0; b.len()];
        for i in 0..b.len() {
            residual[i] = gather(b[i] * self.row_scale[i], self.lower.row(i), &residual);
        }
        // Undoing (I − L)⁻¹ at most doubles a residual.
        let mut x = self.iterate(residual, tolerance / 2.0);
        for i in (0..x.len()).rev() {
            x[i] = gather(x[i], self.upper.row(i).iter().rev(), &x);
        }
        x.iter().zip(&self.column_scale).map(|(x, scale)| (x * scale).into()).collect()
    }
}

/// The multiple of `t = A s` to take from `s`. The one that minimises the residual is near zero when
/// eigenvalues are complex, as in chains that run in cycles, and would stall the iteration.
fn stabiliser(s: &[f64], t: &[f64]) -> f64 {
    let (s_norm, t_norm) = (dot(s, s).sqrt(), dot(t, t).sqrt());
    if t_norm == 0.0 {
        return 1.0;
    }
    let cosine = dot(s, t) / (s_norm * t_norm);
    cosine.abs().max(LEAST_COSINE).copysign(cosine) * s_norm / t_norm
}

/// The nearest neighbour should come last, since its value is the last to be ready.
#[inline]
fn gather<'a>(own: f64, row: impl IntoIterator<Item = &'a Edge>, x: &[f64]) -> f64 {
    row.into_iter().fold(own, |sum, edge| sum + edge.rate * x[edge.to as usize])
}

/// A fixed number in [0, 1) that looks random, so that the shadow residual has no structure.
fn scatter(i: usize) -> f64 {
    let mixed = (i as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    ((mixed ^ (mixed >> 32)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 11) as f64 / (1u64 << 53) as f64
}

/// Independent partial results in a reduction, so that it compiles to vector instructions.
const LANES: usize = 8;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let sums = a
        .iter()
        .zip(b)
        .fold([0.0; LANES], |sums, (a, b)| std::array::from_fn(|l| sums[l] + a[l] * b[l]));
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

fn largest(values: &[f64]) -> f64 {
    let larger = |a: f64, b: &f64| if b.abs() > a { b.abs() } else { a };
    let (chunks, rest) = values.as_chunks::<LANES>();
    let lanes = chunks
        .iter()
        .fold([0.0; LANES], |lanes, chunk| std::array::from_fn(|l| larger(lanes[l], &chunk[l])));
    lanes.iter().chain(rest).fold(0.0, larger)
}
