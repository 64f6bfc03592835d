//! The generator Q(θ) applied to a series for each state, with a bound on what that leaves out.

use std::collections::BTreeMap;
use std::ops::Range;

use pulp::{Scalar, Simd};
use smc_core::{Axes, Enclosure, Graph, Rates, Series};

use super::field::{Field, norm, width};
use super::lanes::{Aligned, GENEROUS, Tally, vectors};

/// A rate's terms below this share of its error, or of its rounding, join the error.
const NEGLIGIBLE: f64 = 1e-2;

/// A slack up to this share of its rate is only rounding, so it needs no sharp bound.
const SHARP: f64 = 1e-13;

/// Covers whatever underflows in one row.
pub(super) const UNDERFLOW: f64 = 1e-290;

/// Multiplication by one basis function, as a matrix that is stored by its diagonals.
struct Multiplier {
    /// Where in the scratch each diagonal starts to read, and its weights. They go in pairs.
    diagonals: Vec<(usize, Aligned)>,
    /// The share of each coefficient that goes to degrees beyond the series.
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
        let mut diagonals = Vec::from_iter(diagonals);
        diagonals.resize(diagonals.len().next_multiple_of(2), (0, zeros()));
        Self { diagonals, overflow }
    }
}

/// How a rate varies. Steps have a shorter way for all but the last.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Constant,
    /// Affine in the one parameter of a series of 16 coefficients.
    Only,
    /// Affine in one of the two parameters of a series of 8 by 8.
    First,
    Second,
    Any,
}

impl Shape {
    /// That of a rate with terms of these `degrees` beside its mean.
    fn of(sizes: Axes, degrees: &[Axes]) -> Self {
        let [degrees] = degrees else {
            return if degrees.is_empty() { Self::Constant } else { Self::Any };
        };
        let open = Vec::from_iter(sizes.into_iter().filter(|&size| size > 1));
        match (&open[..], Series::index(sizes, *degrees)) {
            ([16], Some(1)) => Self::Only,
            ([8, 8], Some(1)) => Self::First,
            ([8, 8], Some(8)) => Self::Second,
            _ => Self::Any,
        }
    }
}

/// One transition with its rate. Steps read these in order, since a look-up by kind would miss the
/// cache.
#[derive(Clone)]
pub(super) struct Edge {
    pub(super) target: usize,
    pub(super) shape: Shape,
    pub(super) mean: f64,
    /// Where its further coefficients are, and the first of them.
    terms: Range<u32>,
    pub(super) slope: f64,
    /// What those leave out, and the rounding of a product with them.
    slack: f64,
    /// The slack if its shape has a shorter way, which does not count that, and else 0.
    pub(super) fuzz: f64,
    /// The least and the greatest that it can be.
    pub(super) ends: [f64; 2],
}

impl Edge {
    fn terms(&self) -> Range<usize> {
        self.terms.start as usize..self.terms.end as usize
    }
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
}

impl<'a> Generator<'a> {
    pub(super) fn new(structure: Rates<'a>, rates: &[(Series, Enclosure)], sizes: Axes) -> Self {
        let (mut known, mut multipliers, mut terms) = (BTreeMap::new(), Vec::new(), Vec::new());
        let mut of_kind = |(series, range): &(Series, Enclosure)| {
            let small = NEGLIGIBLE * series.error().max(1e-12 * range.high());
            let (first, mut slack, mut kept) = (terms.len(), series.error(), Vec::new());
            for (degrees, coefficient) in series.terms().filter(|term| term.0 != [0; 4]) {
                if coefficient.abs() <= small {
                    slack += coefficient.abs();
                    continue;
                }
                let multiplier = *known.entry(degrees).or_insert_with(|| {
                    multipliers.push(Multiplier::new(sizes, degrees));
                    multipliers.len() - 1
                });
                kept.push(degrees);
                terms.push((coefficient, multiplier));
            }
            let ends = [range.low() / GENEROUS, range.high() * GENEROUS];
            Edge {
                target: 0,
                mean: series.mean(),
                terms: first as u32..terms.len() as u32,
                slope: terms.get(first).map_or(0.0, |term| term.0),
                fuzz: 0.0,
                shape: if slack <= SHARP * range.high() {
                    Shape::of(sizes, &kept)
                } else {
                    Shape::Any
                },
                slack,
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
            let terms = row.iter().flat_map(|edge| &terms[edge.terms()]);
            (2 + 2 * row.len()
                + terms.map(|term| 1 + multipliers[term.1].diagonals.len()).sum::<usize>())
                as f64
        };
        let mut costs: Vec<f64> = (0..graph.states()).map(additions).collect();
        let rounding = (costs.iter().copied().fold(0.0, f64::max) + 8.0) * f64::EPSILON;
        for edge in &mut edges {
            edge.slack += rounding
                * terms[edge.terms()].iter().fold(edge.mean.abs(), |sum, term| sum + term.0.abs());
            edge.fuzz = if edge.shape == Shape::Any { 0.0 } else { edge.slack };
        }
        for state in 0..graph.states() {
            // A loop has a difference of exactly 0, however fast it is.
            let loops = edges[graph.row(state)].iter_mut().filter(|edge| edge.target == state);
            loops.for_each(|edge| edge.fuzz = 0.0);
        }
        costs.iter_mut().for_each(|cost| *cost *= width(sizes) as f64);
        Self { graph, edges, terms, multipliers, rounding, costs }
    }

    /// Room for [`add`](Self::add): a difference of two rows, between two rows of zeros.
    pub(super) fn scratch(sizes: Axes) -> Aligned {
        Aligned::zeros(3 * width(sizes))
    }

    #[inline(always)]
    pub(super) fn edges(&self, state: usize) -> &[Edge] {
        &self.edges[self.graph.row(state)]
    }

    /// Adds `scale` · the rate of `edge` · (`there` − `own`) to `sum`, and gives what that leaves
    /// out. The rounding of what `sum` held is not counted.
    #[inline(always)]
    pub(super) fn add<S: Simd>(
        &self,
        simd: S,
        (edge, scale): (&Edge, f64),
        [there, own]: [&[S::f64s]; 2],
        sum: &mut [S::f64s],
        scratch: &mut [f64],
    ) -> Tally<S> {
        let (count, width) = (sum.len(), size_of_val(sum) / size_of::<f64>());
        let [mean, slack] = [scale * edge.mean, scale * edge.slack];
        let (difference, mut lost) =
            (&mut S::as_mut_simd_f64s(&mut scratch[width..]).0[..count], Tally::new(simd));
        for i in 0..count {
            difference[i] = simd.sub_f64s(there[i], own[i]);
            sum[i] = simd.mul_add_e_f64s(simd.splat_f64s(mean), difference[i], sum[i]);
            lost.add(simd.splat_f64s(slack), difference[i]);
        }
        for &(coefficient, multiplier) in &self.terms[edge.terms()] {
            let Multiplier { diagonals, overflow } = &self.multipliers[multiplier];
            let (difference, overflow) =
                (vectors::<S>(&scratch[width..], count), vectors::<S>(overflow, count));
            let mut beyond = Tally::new(simd);
            for i in 0..count {
                beyond.add(overflow[i], difference[i]);
            }
            lost.add(simd.splat_f64s(scale * coefficient.abs()), beyond.vector());
            for [first, second] in diagonals.as_chunks().0 {
                add_diagonals(simd, sum, scratch, (scale * coefficient, [first, second]));
            }
        }
        lost
    }

    /// `start` + Q·`field` in `states`. The errors of `field` do not count.
    pub(super) fn residual(
        &self,
        field: &Field,
        mut start: Field,
        states: impl Iterator<Item = usize>,
    ) -> Field {
        let mut scratch = Self::scratch(field.sizes);
        for state in states {
            let mut error = start.errors[state] + self.rounding * norm(start.row(state));
            for edge in self.edges(state) {
                let (rows, sum) =
                    ([field.row(edge.target), field.row(state)], start.row_mut(state));
                error += self.add(Scalar::new(), (edge, 1.0), rows, sum, &mut scratch).total();
            }
            start.errors[state] = GENEROUS * error + UNDERFLOW;
        }
        start
    }
}

/// Adds `scale` times two diagonals' product with the difference in `scratch` to `sum`.
#[inline(always)]
fn add_diagonals<S: Simd>(
    simd: S,
    sum: &mut [S::f64s],
    scratch: &[f64],
    (scale, [first, second]): (f64, [&(usize, Aligned); 2]),
) {
    let (count, scale) = (sum.len(), simd.splat_f64s(scale));
    let (a, of_a) = (vectors::<S>(&scratch[first.0..], count), vectors::<S>(&first.1, count));
    let (b, of_b) = (vectors::<S>(&scratch[second.0..], count), vectors::<S>(&second.1, count));
    for i in 0..count {
        let product = simd.mul_add_e_f64s(of_a[i], a[i], simd.mul_f64s(of_b[i], b[i]));
        sum[i] = simd.mul_add_e_f64s(scale, product, sum[i]);
    }
}
