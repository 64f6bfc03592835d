//! The generator Q(θ) applied to a series for each state, with a bound on what that leaves out.

use std::collections::BTreeMap;
use std::ops::Range;

use pulp::{Scalar, Simd};
use smc_core::{Axes, Enclosure, Graph, Rates, Series};

use super::field::{Field, norm, width};
use super::lanes::{Aligned, GENEROUS, Tally, vectors};

/// A rate's terms below this share of its error, or of its rounding, join the error.
const NEGLIGIBLE: f64 = 1e-2;

/// What every overflow is raised by. That covers a slack of this share of a coefficient too.
const SPARE: f64 = 1e-12;

/// Covers whatever underflows in one row.
const UNDERFLOW: f64 = 1e-290;

/// Multiplication by one basis function, as a matrix that is stored by its diagonals.
struct Multiplier {
    /// Where in the scratch each diagonal starts to read, and its weights. They go in pairs.
    diagonals: Vec<(usize, Aligned)>,
    /// The share of each coefficient that goes to degrees beyond the series, plus [`SPARE`].
    overflow: Aligned,
}

impl Multiplier {
    fn new(sizes: Axes, degrees: Axes) -> Self {
        let zeros = || Aligned::zeros(width(sizes));
        let (mut diagonals, mut overflow) = (BTreeMap::new(), zeros());
        for from in 0..sizes.iter().product() {
            for (product, weight) in Series::product(Series::degrees(sizes, from), degrees) {
                match Series::index(sizes, product) {
                    Some(to) => {
                        diagonals.entry(width(sizes) + from - to).or_insert_with(zeros)[to] +=
                            weight
                    }
                    None => overflow[from] += weight,
                }
            }
        }
        overflow.iter_mut().for_each(|share| *share = (*share + SPARE).next_up());
        let mut diagonals = Vec::from_iter(diagonals);
        diagonals.resize(diagonals.len().next_multiple_of(2), (0, zeros()));
        Self { diagonals, overflow }
    }
}

/// One transition, with its rate times the scale. Steps read these in order, since a look-up by kind
/// would miss the cache.
#[derive(Clone)]
struct Edge {
    target: usize,
    mean: f64,
    /// Where its further coefficients are.
    terms: Range<usize>,
    /// What those leave out, and the rounding of a product with them.
    slack: f64,
    /// The least and the greatest that it can be.
    ends: [f64; 2],
}

pub(super) struct Generator<'a> {
    graph: &'a Graph,
    edges: Vec<Edge>,
    /// Coefficients of rates, each with its multiplier.
    terms: Vec<(f64, usize)>,
    multipliers: Vec<Multiplier>,
    /// The relative rounding error of a row.
    pub(super) rounding: f64,
    /// The multiplications for each state's row.
    pub(super) costs: Vec<f64>,
    /// A difference of two rows, between two rows of zeros.
    scratch: Aligned,
}

impl<'a> Generator<'a> {
    /// Q times `scale`, which may be off by a rounding.
    pub(super) fn new(
        structure: Rates<'a>,
        rates: &[(Series, Enclosure)],
        sizes: Axes,
        scale: f64,
    ) -> Self {
        let (mut known, mut multipliers, mut terms) = (BTreeMap::new(), Vec::new(), Vec::new());
        let mut of_kind = |(series, range): &(Series, Enclosure)| {
            let small = NEGLIGIBLE * series.error().max(1e-12 * range.high());
            let (first, mut slack) = (terms.len(), series.error());
            for (degrees, coefficient) in series.terms().filter(|term| term.0 != [0; 4]) {
                if coefficient.abs() <= small {
                    slack += coefficient.abs();
                    continue;
                }
                let multiplier = *known.entry(degrees).or_insert_with(|| {
                    multipliers.push(Multiplier::new(sizes, degrees));
                    multipliers.len() - 1
                });
                terms.push((scale * coefficient, multiplier));
            }
            let ends = [scale * range.low() / GENEROUS, scale * range.high() * GENEROUS];
            Edge {
                target: 0,
                mean: scale * series.mean(),
                terms: first..terms.len(),
                slack: scale * slack,
                ends,
            }
        };
        let (graph, mut kinds) = (structure.graph(), vec![None; rates.len()]);
        let edge = |(at, &kind): (usize, &u32)| {
            let edge = kinds[kind as usize].get_or_insert_with(|| of_kind(&rates[kind as usize]));
            Edge { target: graph.target(at), ..edge.clone() }
        };
        let mut edges: Vec<Edge> = structure.kinds().iter().enumerate().map(edge).collect();

        let additions = |state| {
            let row = &edges[graph.row(state)];
            let terms = row.iter().flat_map(|edge| &terms[edge.terms.clone()]);
            (2 + 2 * row.len()
                + terms.map(|term| 1 + multipliers[term.1].diagonals.len()).sum::<usize>())
                as f64
        };
        let mut costs: Vec<f64> = (0..graph.states()).map(additions).collect();
        let rounding = (costs.iter().copied().fold(0.0, f64::max) + 8.0) * f64::EPSILON;
        for edge in &mut edges {
            edge.slack += rounding
                * terms[edge.terms.clone()]
                    .iter()
                    .fold(edge.mean.abs(), |sum, term| sum + term.0.abs());
        }
        costs.iter_mut().for_each(|cost| *cost *= width(sizes) as f64);
        Self {
            graph,
            edges,
            terms,
            multipliers,
            rounding,
            costs,
            scratch: Aligned::zeros(3 * width(sizes)),
        }
    }

    /// Adds row `state` of Q·`field` to `sum`, and what that leaves out to `lost`. The rounding of
    /// what `sum` held is not counted. Returns a bound on that row of Q·errors.
    #[inline(always)]
    pub(super) fn add<S: Simd>(
        &mut self,
        simd: S,
        field: &Field,
        state: usize,
        sum: &mut [S::f64s],
        lost: &mut Tally<S>,
    ) -> f64 {
        let (graph, count, width) = (self.graph, sum.len(), size_of_val(sum) / size_of::<f64>());
        let (own, scratch) =
            (vectors::<S>(field.row(state), count), &mut self.scratch[..3 * width]);
        let mut inherited = UNDERFLOW;
        for edge in &self.edges[graph.row(state)] {
            let gain = field.errors[edge.target] - field.errors[state];
            inherited += (gain * edge.ends[0]).max(gain * edge.ends[1]);

            let (there, mean) =
                (vectors::<S>(field.row(edge.target), count), simd.splat_f64s(edge.mean));
            let (mut terms, mut missed) = (&self.terms[edge.terms.clone()], Tally::new(simd));
            let difference = &mut S::as_mut_simd_f64s(&mut scratch[width..]).0[..count];
            // Most rates are affine in one parameter, and take just two loops.
            if let [(coefficient, multiplier), rest @ ..] = terms
                && let Multiplier { diagonals, overflow } = &self.multipliers[*multiplier]
                && let [first, second] = &diagonals[..]
                && edge.slack <= SPARE * coefficient.abs()
            {
                let overflow = vectors::<S>(overflow, count);
                for i in 0..count {
                    difference[i] = simd.sub_f64s(there[i], own[i]);
                    missed.add(overflow[i], difference[i]);
                }
                lost.add(simd.splat_f64s(coefficient.abs()), missed.vector());
                add_diagonals(simd, sum, scratch, (*coefficient, [first, second]), Some(mean));
                terms = rest;
            } else {
                for i in 0..count {
                    let part = simd.sub_f64s(there[i], own[i]);
                    (difference[i], sum[i]) = (part, simd.mul_add_e_f64s(mean, part, sum[i]));
                    missed.add(simd.splat_f64s(edge.slack), part);
                }
                lost.add(simd.splat_f64s(1.0), missed.vector());
            }

            for &(coefficient, multiplier) in terms {
                let Multiplier { diagonals, overflow } = &self.multipliers[multiplier];
                let (difference, overflow) =
                    (vectors::<S>(&scratch[width..], count), vectors::<S>(overflow, count));
                let mut beyond = Tally::new(simd);
                for i in 0..count {
                    beyond.add(overflow[i], difference[i]);
                }
                lost.add(simd.splat_f64s(coefficient.abs()), beyond.vector());
                for [first, second] in diagonals.as_chunks().0 {
                    add_diagonals(simd, sum, scratch, (coefficient, [first, second]), None);
                }
            }
        }
        inherited
    }

    /// `start` + Q·`field` in `states`. The errors of `field` do not count.
    pub(super) fn residual(
        &mut self,
        field: &Field,
        mut start: Field,
        states: impl Iterator<Item = usize>,
    ) -> Field {
        for state in states {
            let rounding = self.rounding * norm(start.row(state));
            let mut lost = Tally::new(Scalar::new());
            self.add(Scalar::new(), field, state, start.row_mut(state), &mut lost);
            start.errors[state] =
                GENEROUS * (start.errors[state] + rounding + lost.total()) + UNDERFLOW;
        }
        start
    }
}

/// Adds `scale` times two diagonals' product with the difference in `scratch` to `sum`, and the
/// difference itself times `mean`, if that is given.
#[inline(always)]
fn add_diagonals<S: Simd>(
    simd: S,
    sum: &mut [S::f64s],
    scratch: &[f64],
    (scale, [first, second]): (f64, [&(usize, Aligned); 2]),
    mean: Option<S::f64s>,
) {
    let (count, scale) = (sum.len(), simd.splat_f64s(scale));
    let (a, of_a) = (vectors::<S>(&scratch[first.0..], count), vectors::<S>(&first.1, count));
    let (b, of_b) = (vectors::<S>(&scratch[second.0..], count), vectors::<S>(&second.1, count));
    let difference = vectors::<S>(&scratch[scratch.len() / 3..], count);
    for i in 0..count {
        let product = simd.mul_add_e_f64s(of_a[i], a[i], simd.mul_f64s(of_b[i], b[i]));
        let mut total = simd.mul_add_e_f64s(scale, product, sum[i]);
        if let Some(mean) = mean {
            total = simd.mul_add_e_f64s(mean, difference[i], total);
        }
        sum[i] = total;
    }
}
