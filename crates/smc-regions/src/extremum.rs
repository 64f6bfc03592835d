//! The worst value of a quantity over a range, and where it lies.

use smc_core::Enclosure;
use transient::Extreme;

use crate::boxes::{Boxes, Effort, Need, Stop, until_cancelled};
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::plan::possible;
use crate::search::Objective;

/// The least or the greatest value over a range.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Extremum {
    /// Holds it.
    pub value: Enclosure,
    /// A point whose value lies in that range too.
    pub at: Vec<f64>,
    /// Why the range is wider than was asked, if it is.
    pub stop: Option<Stop>,
}

/// The search for the least of ± a quantity.
struct Lowest {
    sign: f64,
    tolerance: f64,
    /// The value at `at` is at most this.
    reached: f64,
    at: Vec<f64>,
}

impl Lowest {
    fn signed(&self, range: Enclosure) -> Enclosure {
        if self.sign > 0.0 { range } else { -range }
    }

    fn consider(&mut self, point: &Cell) {
        let high = self.signed(point.value(0)).high();
        if high < self.reached {
            (self.reached, self.at) = (high, point.ranges().iter().map(|x| x.low()).collect());
        }
    }
}

impl Objective for Lowest {
    type Error = Error;

    fn floor(&self, cell: &Cell) -> (f64, usize) {
        (self.signed(cell.value(0)).low(), 0)
    }

    fn visit(&mut self, cell: &Cell, _: Effort) -> Result<()> {
        corners(cell.ranges())
            .chain([cell.middle()])
            .for_each(|point| self.consider(&cell.at(&point)));
        Ok(())
    }

    fn enough(&self) -> f64 {
        (Enclosure::point(self.reached) - Enclosure::point(self.tolerance)).high()
    }

    fn needs(&self) -> Vec<Need> {
        let threshold = Some(self.sign * self.enough()).filter(|threshold| threshold.is_finite());
        let negligible = 1e-4 * self.tolerance;
        vec![Need { threshold: threshold.unwrap_or(f64::NAN), negligible, sides: [true; 2] }]
    }
}

fn corners(ranges: &[Enclosure]) -> impl Iterator<Item = Vec<f64>> {
    (0..1_usize << ranges.len()).map(|corner| {
        let end = |(axis, range): (usize, &Enclosure)| {
            if corner >> axis & 1 == 0 { range.low() } else { range.high() }
        };
        ranges.iter().enumerate().map(end).collect()
    })
}

impl Boxes<'_> {
    /// The worst value of one of the solver's quantities over the range, to within `tolerance`.
    ///
    /// If the observer stops it, it gives the bounds so far. Fails on a rate that is infinite at a corner.
    pub fn extremum(&mut self, quantity: usize, tolerance: f64) -> Result<Extremum> {
        let _span = tracing::info_span!("regions").entered();
        self.focus(quantity);
        let quantity = &self.quantities[0].1;
        let sign = if quantity.worst == Extreme::Least { 1.0 } else { -1.0 };
        let at = self.whole.iter().map(|range| range.low()).collect();
        let mut lowest = Lowest { sign, tolerance, reached: f64::INFINITY, at };
        let (anything, mut cells) = (lowest.signed(possible(&quantity.question)), Vec::new());
        lowest.reached = anything.high();

        let stop = until_cancelled(|| {
            // A value may jump where a rate reaches 0, which no box around that point shows.
            let points =
                corners(&self.whole).map(|at| Vec::from_iter(at.into_iter().map(Enclosure::point)));
            let points = points.map(|at| {
                self.solver.check_finite(&self.quantities[0].1, &at).map(|()| (at, None))
            });
            let points = points.collect::<Result<_>>()?;
            let needs = [Need { threshold: f64::NAN, ..lowest.needs()[0] }];
            self.solve(points, &needs, true)?.iter().for_each(|point| lowest.consider(point));
            self.minimise(&mut lowest, &mut cells)
        })?;
        let floor = cells.iter().map(|cell| lowest.floor(cell).0).reduce(f64::min);
        let value =
            lowest.signed(Enclosure::between(floor.unwrap_or(anything.low()), lowest.reached));
        Ok(Extremum { value, at: lowest.at, stop })
    }
}
