//! The largest factor that meets a bound on a curve that may fall and rise.

use super::crossing::{COARSE, Curve, Point, crossing};
use crate::bound::Score;
use crate::error::Result;
use crate::factors::short_decimal;

/// Without a floor, no scan or proof tries a smaller factor.
pub(super) const LOWEST_FACTOR: f64 = 1e-40;

/// The tolerance that settles a point which lies close to the bound.
const FINE: f64 = 1e-9;

/// Below this factor a slow rate is lost beside a fast one, and a solution may take 100 times as long.
const COSTLY_FACTOR: f64 = 1e-15;

/// With up to so many steps a scan passes that factor only while it gains, and with fewer than
/// the second number it skips ahead to there once it has stopped gaining.
const THRIFTY_STEPS: usize = 100;
const HASTY_STEPS: usize = 12;

/// It skips no factor above this.
const SKIPPED_BELOW: f64 = 0.03;

/// However short a range is, it is crossed in this many steps at least.
const LEAST_STEPS: f64 = 4.0;

/// How many evaluations may go into the bottom of one dip.
const DIP_EVALUATIONS: usize = 25;

/// A walk down from a factor that misses the bound.
pub(super) struct Scan<'a> {
    pub(super) curve: &'a mut Curve<'a>,
    pub(super) floor: f64,
    /// From an excess, a ratio by which the factor is known to be able to fall without meeting the bound.
    pub(super) safe_ratio: &'a dyn Fn(f64) -> f64,
    /// The excess's derivative by the factor's logarithm at the top, or 0 if that is not known.
    pub(super) slope: f64,
    /// How many steps cross five e-folds, near 1.
    pub(super) steps: usize,
    pub(super) precision: f64,
}

impl Scan<'_> {
    /// Steps down on a log scale, and looks into every dip between steps, until the bound holds.
    ///
    /// Gives the largest factor that meets it, or else the one that came closest.
    pub(super) fn largest(&mut self, top: Point) -> Result<Point> {
        let (precision, floor) = (self.precision, self.floor.max(LOWEST_FACTOR));
        let mut points = vec![top];
        let (mut closest, mut may_skip) = (top, self.steps < HASTY_STEPS && floor < COSTLY_FACTOR);
        while let Some(&last) = points.last().filter(|last| last.factor > floor) {
            if let [.., before, _] = points[..]
                && !gains(before, last)
            {
                let is_over = match last.factor {
                    ..=COSTLY_FACTOR => self.steps <= THRIFTY_STEPS,
                    ..SKIPPED_BELOW if std::mem::take(&mut may_skip) => {
                        !gains(last, self.point(COSTLY_FACTOR)?)
                    }
                    _ => false,
                };
                if is_over {
                    break;
                }
            }
            // Values depend ever more slowly on the logarithm of a small factor.
            let depth = -last.factor.ln();
            let step = (5.0 / self.steps as f64 * (1.0 + depth / 3.0) * (1.0 + depth / 25.0))
                .min((-floor.ln() / LEAST_STEPS).max(precision));
            // A long first step could pass over a dip that the slope points into.
            let reach = 2.0 * top.score.excess / self.slope;
            let step = if points.len() == 1 && reach > precision { step.min(reach) } else { step };
            let ratio = (-step).exp().min((self.safe_ratio)(last.score.excess));
            let end = if last.factor > COSTLY_FACTOR { floor.max(COSTLY_FACTOR) } else { floor };
            let mut next = self.point(short_decimal(last.factor * ratio, precision).max(end))?;
            let mut above = last;
            if let (false, [.., before, _]) = (next.score.is_met(), &points[..])
                && let Some(bottom) = self.dip([*before, last, next])?
            {
                closest = closer(closest, bottom);
                if bottom.score.is_met() {
                    (next, above) =
                        (bottom, if bottom.factor > last.factor { *before } else { last });
                }
            }
            if next.score.is_met() {
                let factor = crossing(self.curve, next, above, precision)?.unwrap_or(next.factor);
                return Ok(Point { factor, score: Score::exact(0.0) });
            }
            closest = closer(closest, next);
            points.push(next);
        }
        Ok(closest)
    }

    fn point(&mut self, factor: f64) -> Result<Point> {
        let score = (self.curve)(factor, COARSE / 10.0)?;
        Ok(Point {
            factor,
            score: if score.is_open() { (self.curve)(factor, FINE)? } else { score },
        })
    }

    /// If the middle point is lowest and its dip may reach the bound, narrows it down.
    fn dip(&mut self, [mut upper, mut middle, mut lower]: [Point; 3]) -> Result<Option<Point>> {
        if middle.score.high() >= upper.score.low().min(lower.score.low()) {
            return Ok(None);
        }
        for _ in 0..DIP_EVALUATIONS {
            let depth = upper.score.excess.max(lower.score.excess) - middle.score.excess;
            if middle.score.is_met() || middle.score.excess > 4.0 * depth {
                break;
            }
            // A golden section of the wider side.
            let goes_up = upper.factor / middle.factor > middle.factor / lower.factor;
            let far = if goes_up { upper } else { lower };
            let factor = middle.factor * (far.factor / middle.factor).powf(0.382);
            let probe = self.point(short_decimal(factor, self.precision))?;
            match (probe.score.excess < middle.score.excess, goes_up) {
                (true, true) => (lower, middle) = (middle, probe),
                (true, false) => (upper, middle) = (middle, probe),
                (false, true) => upper = probe,
                (false, false) => lower = probe,
            }
        }
        Ok(Some(middle))
    }
}

/// Whether the step to `next` closes a tenth of the way to the bound.
fn gains(last: Point, next: Point) -> bool {
    next.score.excess < 0.9 * last.score.excess
}

/// The one nearer the bound. A smaller factor must gain enough to show.
fn closer(old: Point, new: Point) -> Point {
    if new.score.excess < old.score.excess - 1e-7 { new } else { old }
}
