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

/// A cut drops terms up to this share of what a series varies by, which keeps cuts cheap.
const TRUNCATION: f64 = 5e-5;

/// Once what cuts have dropped passes this share, a cell starts again from the series of its patch.
const BLUNT: f64 = 0.03;

/// One quantity over a cell.
#[derive(Debug, Clone)]
struct Reading {
    value: Enclosure,
    /// Those that may be the worst somewhere in it. The one that may be the worst of all is first.
    series: Vec<Series>,
    /// The axis along which that varies most, if it varies by more than its error.
    axis: Option<usize>,
}

impl Reading {
    /// The quantity of `fit` in a cell, given its `series` there and that it lies in `known`.
    fn new(fit: &Fit, series: impl Iterator<Item = Series>, known: Enclosure) -> Self {
        let (quantity, mut parts) =
            (&fit.quantity, Vec::from_iter(series.map(|series| (series.range(), series))));
        let Some(worst) = parts.iter().map(|part| part.0).reduce(|a, b| quantity.worse(a, b))
        else {
            return Self { value: known, series: Vec::new(), axis: None };
        };
        parts.retain(|part| part.0.intersection(worst).is_some());
        parts.sort_by(|a, b| quantity.badness(b.0).total_cmp(&quantity.badness(a.0)));
        let series = &parts[0].1;
        let variations = [0, 1, 2, 3].map(|axis| {
            series.profile(axis).zip(0..).map(|(sum, k)| sum * f64::from(k)).sum::<f64>()
        });
        let axis = (0..4).max_by(|&a, &b| variations[a].total_cmp(&variations[b]));
        let axis = axis.filter(|_| variations.iter().sum::<f64>() > series.error());
        Self {
            value: worst.intersection(known).unwrap_or(known),
            series: parts.into_iter().map(|part| part.1).collect(),
            axis,
        }
    }

    /// In the box `part` of `patch`.
    fn of_part(fit: &Fit, patch: &Patch, part: &[Enclosure], known: Enclosure) -> Self {
        let restrict = |series: &Series| {
            let axes = patch
                .ranges
                .iter()
                .zip(part)
                .enumerate()
                .filter(|(_, (whole, part))| whole != part);
            axes.fold(series.clone(), |series, (axis, (&whole, &part))| {
                series.restricted(axis, [whole, part], series.error() / 16.0)
            })
        };
        Self::new(fit, fit.series.iter().map(restrict), known)
    }

    /// What its first series varies by, and its error.
    fn spread(&self) -> (f64, f64) {
        self.series.first().map_or((0.0, 0.0), |series| {
            (series.range().radius(series.mean()) - series.error(), series.error())
        })
    }
}

/// A box, with what is proved of each quantity in it.
#[derive(Debug, Clone)]
pub struct Cell {
    ranges: Vec<Enclosure>,
    readings: Vec<Reading>,
    pub(crate) patch: Arc<Patch>,
}

impl Cell {
    pub(crate) fn new(patch: &Arc<Patch>, ranges: Vec<Enclosure>) -> Self {
        let readings =
            patch.fits.iter().map(|fit| Reading::of_part(fit, patch, &ranges, fit.value)).collect();
        Self { ranges, readings, patch: Arc::clone(patch) }
    }

    /// The range of each parameter.
    pub fn ranges(&self) -> &[Enclosure] {
        &self.ranges
    }

    /// Holds a quantity at every point of the box.
    pub fn value(&self, quantity: usize) -> Enclosure {
        self.readings[quantity].value
    }

    /// A point well inside it.
    pub fn middle(&self) -> Vec<f64> {
        self.ranges.iter().copied().map(middle).collect()
    }

    /// Whether any further work could narrow the range of `quantity`.
    pub fn can_sharpen(&self, quantity: usize) -> bool {
        self.axis(quantity).is_some() || self.can_refit(quantity)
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
        self.readings[quantity].axis.filter(|&axis| is_divisible(self.ranges[axis]))
    }

    /// Whether new jobs could sharpen `quantity`.
    pub(crate) fn can_refit(&self, quantity: usize) -> bool {
        !self.patch.fits[quantity].is_final && self.ranges.iter().any(|&range| is_divisible(range))
    }

    pub(crate) fn halves(&self, axis: usize) -> [Self; 2] {
        let middle = self.ranges[axis].low().midpoint(self.ranges[axis].high());
        divided(&self.ranges, axis, middle).map(|ranges| {
            let read = |(reading, fit): (&Reading, &Fit)| {
                let (variation, error) = reading.spread();
                if error > BLUNT * variation
                    && fit.series.iter().all(|series| error > 2.0 * series.error())
                {
                    return Reading::of_part(fit, &self.patch, &ranges, reading.value);
                }
                let half = |series: &Series| {
                    series.restricted(
                        axis,
                        [self.ranges[axis], ranges[axis]],
                        TRUNCATION * variation,
                    )
                };
                Reading::new(fit, reading.series.iter().map(half), reading.value)
            };
            let readings = self.readings.iter().zip(&self.patch.fits).map(read).collect();
            Self { ranges, readings, patch: Arc::clone(&self.patch) }
        })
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

/// Where a range is cut. Values are smoother in the logarithm of a rate than in the rate.
pub(crate) fn middle(range: Enclosure) -> f64 {
    match (range.low(), range.high()) {
        (low @ 0.0.., high) => (low.sqrt() * high.sqrt()).max(high / 4.0).clamp(low, high),
        (low, high) => low.midpoint(high),
    }
}
