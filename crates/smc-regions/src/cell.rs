//! A box with what is proved of each quantity in it.

use std::sync::Arc;

use smc_core::{Enclosure, Series};

use crate::quantity::Quantity;

/// A box that jobs have solved.
#[derive(Debug)]
pub(crate) struct Patch {
    pub(crate) id: usize,
    pub(crate) ranges: Vec<Enclosure>,
    pub(crate) fits: Vec<Fit>,
}

/// One quantity over a patch.
#[derive(Debug)]
pub(crate) struct Fit {
    pub(crate) quantity: Arc<Quantity>,
    pub(crate) value: Enclosure,
    pub(crate) series: Vec<Series>,
    /// How much halving each axis promises.
    pub(crate) gains: Vec<f64>,
    /// Whether only rounding is left of its error.
    pub(crate) is_final: bool,
}

impl Fit {
    /// Its range in a part of the patch, and the axis along which it varies most, if it varies by
    /// more than its error.
    fn read(&self, part: &[Enclosure]) -> (Enclosure, Option<usize>) {
        let parts = self.series.iter().map(|series| series.restricted(part));
        let parts: Vec<_> = parts.map(|series| (series.range(), series)).collect();
        let ranges = parts.iter().map(|part| part.0).reduce(|a, b| self.quantity.worse(a, b));
        let value = ranges.and_then(|range| range.intersection(self.value)).unwrap_or(self.value);
        let badness = |part: &(Enclosure, Series)| self.quantity.badness(part.0);
        let Some((_, series)) = parts.iter().max_by(|a, b| badness(a).total_cmp(&badness(b)))
        else {
            return (value, None);
        };
        let mut variations = [0.0; 4];
        for (degrees, coefficient) in series.terms() {
            (0..4).for_each(|axis| variations[axis] += degrees[axis] as f64 * coefficient.abs());
        }
        let axis = (0..4).max_by(|&a, &b| variations[a].total_cmp(&variations[b]));
        (value, axis.filter(|_| variations.iter().sum::<f64>() > series.error()))
    }
}

/// A box, with what is proved of each quantity in it.
#[derive(Debug, Clone)]
pub struct Cell {
    ranges: Vec<Enclosure>,
    readings: Vec<(Enclosure, Option<usize>)>,
    pub(crate) patch: Arc<Patch>,
}

impl Cell {
    pub(crate) fn new(patch: &Arc<Patch>, ranges: Vec<Enclosure>) -> Self {
        let part =
            ranges.iter().zip(&patch.ranges).map(|(&part, &whole)| Series::position(part, whole));
        let part: Vec<_> = part.collect();
        let readings = patch.fits.iter().map(|fit| fit.read(&part)).collect();
        Self { ranges, readings, patch: Arc::clone(patch) }
    }

    /// The range of each parameter.
    pub fn ranges(&self) -> &[Enclosure] {
        &self.ranges
    }

    /// Holds a quantity at every point of the box.
    pub fn value(&self, quantity: usize) -> Enclosure {
        self.readings[quantity].0
    }

    /// The cell of one of its points. That takes no job.
    #[must_use]
    pub fn at(&self, point: &[f64]) -> Self {
        let within =
            |(&x, range): (&f64, &Enclosure)| Enclosure::point(x.clamp(range.low(), range.high()));
        Self::new(&self.patch, point.iter().zip(&self.ranges).map(within).collect())
    }

    /// The axis along which a cut sharpens `quantity` without a new job.
    pub(crate) fn axis(&self, quantity: usize) -> Option<usize> {
        self.readings[quantity].1.filter(|&axis| is_divisible(self.ranges[axis]))
    }

    /// Whether new jobs could sharpen `quantity`.
    pub(crate) fn can_refit(&self, quantity: usize) -> bool {
        !self.patch.fits[quantity].is_final && self.ranges.iter().any(|&range| is_divisible(range))
    }

    pub(crate) fn halves(&self, axis: usize) -> [Self; 2] {
        let middle = self.ranges[axis].low().midpoint(self.ranges[axis].high());
        divided(&self.ranges, axis, middle).map(|ranges| Self::new(&self.patch, ranges))
    }
}

/// Whether a range is wider than rounding.
pub(crate) fn is_divisible(range: Enclosure) -> bool {
    range.high() - range.low() > (1e-13 * range.radius(0.0)).max(1e-100)
}

pub(crate) fn divided(ranges: &[Enclosure], axis: usize, at: f64) -> [Vec<Enclosure>; 2] {
    [ranges[axis].low(), ranges[axis].high()].map(|end| {
        let mut part = ranges.to_vec();
        part[axis] = Enclosure::between(end, at);
        part
    })
}

/// The share of `whole` that `part` is, along one axis.
pub(crate) fn share(part: Enclosure, whole: Enclosure) -> f64 {
    if whole.is_point() { 1.0 } else { (part.high() - part.low()) / (whole.high() - whole.low()) }
}
