//! Turns a job into the rates over its box, and their bounds into an outcome.

use rayon::prelude::*;
use smc_core::{Axes, Enclosure, ParametricChain, Series, progress};

use crate::bounds::Bounds;
use crate::cell::is_divisible;
use crate::error::{Error, Result};
use crate::fit::tail;
use crate::job::{Exact, Job, Outcome, ends, range};
use crate::quantity::Quantity;

/// The coefficients along each axis, by the number of axes. Each fills whole vectors.
const SIZES: [usize; 5] = [1, 16, 8, 6, 4];

/// The most coefficients for all states together. A fit holds about four such tables.
const MOST_COEFFICIENTS: usize = 1 << 25;

/// A rate is wide if it spans this factor, and can fire this often within the time bound.
const WIDE: (f64, f64) = (16.0, 200.0);

/// A chain with some of its factors as parameters, and the quantities to bound over boxes of those.
#[derive(Debug, Clone)]
pub struct Solver {
    chain: ParametricChain,
    /// The factor that each parameter is.
    slots: Vec<usize>,
    pub(crate) quantities: Vec<Quantity>,
    zero_counts: bool,
}

impl Solver {
    /// Each parameter is the factor of `chain` that `slots` names. The other factors are 1.
    ///
    /// Bounds hold at every point of a box at which no rate is negative.
    pub fn new(chain: ParametricChain, slots: Vec<usize>, quantities: Vec<Quantity>) -> Self {
        Self { chain, slots, quantities, zero_counts: true }
    }

    /// Leaves out the points at which a rate is 0 too, as a repair does.
    #[must_use]
    pub fn above_zero(self) -> Self {
        Self { zero_counts: false, ..self }
    }

    /// Solves `jobs` on the current rayon pool.
    pub fn solve_all(&self, jobs: &[Job]) -> Result<Vec<Outcome>> {
        let tasks: Vec<_> =
            jobs.iter().map(|job| progress::carried(move || self.solve(job))).collect();
        tasks.into_par_iter().with_max_len(1).map(|task| task()).collect()
    }

    /// Fails on a job that is for another solver.
    pub fn solve(&self, job: &Job) -> Result<Outcome> {
        let quantity =
            self.quantities.get(job.quantity).filter(|_| job.ranges.len() == self.slots.len());
        let quantity = quantity.ok_or(Error::Mismatch)?;
        let ranges: Vec<_> = job.ranges.iter().copied().map(range).collect();
        let sizes = self.sizes(&ranges).filter(|_| job.fits);
        let rates = self.rates(quantity, &ranges, sizes);
        let Bounds { value, series, work } =
            Bounds::of(&self.chain, quantity, &rates, (sizes, self.zero_counts), job)?;
        let gains = by_tails(&series, ranges.len()).unwrap_or_else(|| {
            self.by_rates(quantity, &ranges, sizes.filter(|_| !series.is_empty()))
        });
        Ok(Outcome {
            job: job.clone(),
            value: ends(value),
            series: series.iter().map(Outcome::pack).collect(),
            gains: gains.into_iter().map(Exact).collect(),
            work: Exact(work),
        })
    }

    /// Fails if a rate is infinite or undefined at `point`, so that no box around it has a bound.
    pub(crate) fn check_finite(&self, quantity: &Quantity, point: &[Enclosure]) -> Result<()> {
        let table =
            Vec::from_iter(self.rates(quantity, point, None).iter().map(|rate| rate.1.high()));
        let kinds = self.chain.rates(&table).kinds();
        let Some(transition) = kinds.iter().position(|&kind| table[kind as usize].is_infinite())
        else {
            return Ok(());
        };
        let lines = self.chain.original().origin(transition).lines.to_vec();
        Err(Error::Infinite { line: lines.first().map(|&line| line as usize) })
    }

    /// The axes along which a rate changes too much for one series over `ranges` to be of use.
    pub(crate) fn wide_axes(&self, quantity: &Quantity, ranges: &[Enclosure]) -> Vec<usize> {
        let time = quantity.question.duration().filter(|time| time.is_finite()).unwrap_or(0.0);
        let is_wide = |&axis: &usize| {
            let [first, second] = [ranges[axis].low(), ranges[axis].high()].map(|end| {
                let mut face = ranges.to_vec();
                face[axis] = Enclosure::point(end);
                self.rates(quantity, &face, None).into_iter().map(|rate| rate.1.high())
            });
            first.zip(second).any(|(a, b)| a.max(b) > WIDE.0 * a.min(b) && a.max(b) * time > WIDE.1)
        };
        (0..ranges.len()).filter(|&axis| is_divisible(ranges[axis])).filter(is_wide).collect()
    }

    /// The size of a series over the box, if one fits.
    fn sizes(&self, ranges: &[Enclosure]) -> Option<Axes> {
        let is_open = |axis: usize| ranges.get(axis).is_some_and(|range| !range.is_point());
        let most = *SIZES
            .get((0..4).filter(|&axis| is_open(axis)).count())
            .filter(|_| ranges.len() <= 4)?;
        let mut all = (most.min(3)..=most)
            .rev()
            .map(|size| [0, 1, 2, 3].map(|axis| if is_open(axis) { size } else { 1 }));
        all.find(|sizes| {
            sizes.iter().product::<usize>() * self.chain.original().states() <= MOST_COEFFICIENTS
        })
    }

    /// Each kind's rate over the box. Without `sizes`, its series is just its range.
    fn rates(
        &self,
        quantity: &Quantity,
        ranges: &[Enclosure],
        sizes: Option<Axes>,
    ) -> Vec<(Series, Enclosure)> {
        let fixed = |range| (Series::within(range), range);
        let mut factors = vec![fixed(Enclosure::ONE); self.chain.factors()];
        quantity
            .held
            .iter()
            .for_each(|&(slot, factor)| factors[slot] = fixed(Enclosure::point(factor)));
        for (axis, (&slot, &range)) in self.slots.iter().zip(ranges).enumerate() {
            factors[slot] =
                if sizes.is_some() { (Series::variable(axis, range), range) } else { fixed(range) };
        }
        match sizes {
            Some(sizes) => self.chain.rate_series(&factors, sizes),
            None => {
                let ranges: Vec<_> = factors.iter().map(|factor| factor.1).collect();
                self.chain.rate_ranges(&ranges).into_iter().map(fixed).collect()
            }
        }
    }

    /// How much halving each axis sharpens the rate that it sharpens most.
    fn by_rates(&self, quantity: &Quantity, ranges: &[Enclosure], sizes: Option<Axes>) -> Vec<f64> {
        let whole = self.rates(quantity, ranges, sizes);
        let gain = |axis: usize| {
            let (range, mut half) = (ranges[axis], ranges.to_vec());
            let [lower, upper] = [range.low(), range.high()].map(|end| {
                half[axis] = Enclosure::between(end, range.low().midpoint(range.high()));
                self.rates(quantity, &half, sizes)
            });
            let gains =
                whole.iter().zip(lower.iter().zip(&upper)).map(|((whole, range), (a, b))| {
                    let (a, b) = (a.0.error(), b.0.error());
                    match whole.error() {
                        f64::INFINITY => f64::from(a.min(b).is_finite()),
                        error => (error - a.midpoint(b)) / range.high(),
                    }
                });
            gains.fold(0.0, f64::max)
        };
        shares((0..ranges.len()).map(gain).collect())
    }
}

/// The size of the last coefficients along each axis, if they account for the error.
fn by_tails(series: &[Series], axes: usize) -> Option<Vec<f64>> {
    let series = series.iter().max_by(|a, b| a.error().total_cmp(&b.error()))?;
    let tails: Vec<f64> = (0..axes).map(|axis| tail(series, axis)).collect();
    (1e3 * tails.iter().sum::<f64>() > series.error()).then(|| shares(tails))
}

fn shares(sizes: Vec<f64>) -> Vec<f64> {
    let most = sizes.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    sizes.into_iter().map(|size| size / most).collect()
}
