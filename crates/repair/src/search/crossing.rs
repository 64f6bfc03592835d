//! Where a curve crosses its bound, by interpolation inside a bracket.

use crate::bound::Score;
use crate::error::Result;
use crate::factors::short_decimal;

/// The score at a factor, computed to a tolerance on the scale of the excess.
pub(super) type Curve<'a> = dyn FnMut(f64, f64) -> Result<Score> + 'a;

/// The tolerance of evaluations far from the crossing.
pub(super) const COARSE: f64 = 1e-4;

/// No smaller factor is tried: rates would underflow.
const SMALLEST: f64 = 1e-250;

/// A factor that has been tried.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Point {
    pub(crate) factor: f64,
    pub(crate) score: Score,
}

/// The largest factor that meets the bound, to `precision`, between `met` and `missed`.
///
/// `met` may be the limit at 0. Gives `None` if then no factor above 0 is shown to meet it.
pub(super) fn crossing(
    curve: &mut Curve<'_>,
    mut met: Point,
    mut missed: Point,
    precision: f64,
) -> Result<Option<f64>> {
    // Aiming this far to either side of a good guess closes the bracket in two evaluations.
    let offset = 1.0 + 0.4 * precision;
    let mut points = vec![met, missed];
    let (mut stalls, mut leap) = (0, 0.1_f64);
    while missed.factor > met.factor * (1.0 + precision) {
        let nearest = met.score.excess.abs().min(missed.score.excess.abs());
        let inside = |guess: &f64| {
            let range =
                SMALLEST.max(met.factor * (1.0 - precision))..missed.factor * (1.0 + precision);
            range.contains(guess)
        };
        let guess = match interpolate(&points, inside).filter(|_| stalls < 2) {
            Some(guess) if guess * offset <= met.factor * (1.0 + precision) => guess * offset,
            Some(guess) => guess / offset,
            None if met.factor > 0.0 => met.factor.sqrt() * missed.factor.sqrt(),
            None => {
                leap *= leap.max(1e-16);
                missed.factor * leap.sqrt()
            }
        };
        let factor =
            short_decimal(guess.max(met.factor * offset).min(missed.factor / offset), precision);
        if factor < SMALLEST || factor <= met.factor || factor >= missed.factor {
            break;
        }

        let finest = precision * steepness(&points) / 8.0;
        let tolerance = (1e-3 * nearest * nearest).min(COARSE).max(finest);
        let mut score = curve(factor, tolerance)?;
        if score.is_open() && tolerance > finest {
            score = curve(factor, finest)?;
        }
        tracing::debug!(factor, excess = score.excess, tolerance, "tried");
        let point = Point { factor, score };
        *(if score.is_met() { &mut met } else { &mut missed }) = point;
        points.push(point);
        stalls = if score.excess.abs() < nearest / 2.0 || stalls >= 2 { 0 } else { stalls + 1 };
    }
    Ok((met.factor > 0.0).then_some(met.factor))
}

/// The change in the excess for a relative change in the factor, near the last points. At most 1.
fn steepness(points: &[Point]) -> f64 {
    let [a, b] = [points[points.len() - 2], points[points.len() - 1]];
    let slope = ((a.score.excess - b.score.excess) / (a.factor / b.factor).ln()).abs();
    if slope > 0.0 { slope.min(1.0) } else { 1.0 }
}

/// Axes on which some common curve is a ratio of linear functions.
#[derive(Debug, Clone, Copy)]
enum Axes {
    /// A value that grows with the factor, and may level off.
    Rising,
    /// A value that goes with a power of the factor.
    Power,
}

impl Axes {
    /// The factor at `excess`, from the last three points that these axes can show.
    fn predict(self, points: &[Point], excess: f64) -> Option<f64> {
        let height = |excess: f64| match self {
            Self::Rising => excess.exp_m1(),
            Self::Power => excess,
        };
        let is_log = matches!(self, Self::Power);
        let place = |point: &Point| {
            (
                if is_log { point.factor.ln() } else { point.factor },
                height(point.score.excess) - height(excess),
            )
        };
        let shown: Vec<_> = points
            .iter()
            .rev()
            .map(place)
            .filter(|(x, y)| x.is_finite() && y.is_finite())
            .take(3)
            .collect();
        let slope = |a: (f64, f64), b: (f64, f64)| (b.1 - a.1) / (b.0 - a.0);
        let x = match shown[..] {
            [a, b] => (a.0 * b.1 - b.0 * a.1) / (b.1 - a.1),
            [a, b, c] => a.0 - a.1 * (c.1 - b.1) / (c.1 * slope(a, b) - b.1 * slope(a, c)),
            _ => return None,
        };
        Some(if is_log { x.exp() } else { x }).filter(|factor| *factor > 0.0)
    }
}

/// The crossing, on the axes that best foretold the last point and give an acceptable guess.
fn interpolate(points: &[Point], accept: impl Fn(&f64) -> bool) -> Option<f64> {
    // A value that is lost in its error, as after an underflow, shows only on which side it lies.
    let is_sharp = |point: &&Point| point.score.high() <= point.score.low() + 1.0;
    let points = &points.iter().filter(is_sharp).copied().collect::<Vec<_>>();
    let (last, earlier) = points.split_last()?;
    let miss = |axes: Axes| {
        axes.predict(earlier, last.score.excess)
            .map_or(f64::INFINITY, |factor| (factor / last.factor).ln().abs())
    };
    let guesses = [Axes::Rising, Axes::Power].map(|axes| (miss(axes), axes.predict(points, 0.0)));
    let accepted =
        guesses.into_iter().filter_map(|(miss, guess)| Some((miss, guess.filter(&accept)?)));
    accepted.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, guess)| guess)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The crossing of `excess` in (0, 1), and the evaluations that it took.
    fn solve(excess: fn(f64) -> f64) -> (Option<f64>, usize) {
        let point = |factor| Point { factor, score: Score::exact(excess(factor)) };
        let mut count = 0;
        let mut curve = |factor, _| {
            count += 1;
            Ok(point(factor).score)
        };
        (crossing(&mut curve, point(0.0), point(1.0), 1e-6).unwrap(), count)
    }

    #[test]
    fn smooth_curves_take_few_evaluations_and_rough_ones_still_end() {
        let check = |excess, root: f64, most| {
            let (found, count) = solve(excess);
            assert!(
                (root * (1.0 - 1e-6)..=root).contains(&found.unwrap()) && count <= most,
                "{found:?} for {root} in {count}"
            );
        };
        check(|x| (x / 3e-40).ln(), 3e-40, 3);
        check(|x| (x / 1e-3).powi(5).ln(), 1e-3, 5);
        check(|x| (x / (1.0 + 50.0 * x) / 0.01).ln(), 0.02, 5);
        check(|x| (x - 0.3).max(9.0 * (x - 0.32)), 0.3, 12);
        check(|x| if x <= 0.123 { -1.0 } else { 1.0 }, 0.123, 80);
        assert_eq!(solve(|x| if x == 0.0 { -1.0 } else { 1.0 }).0, None);
    }
}
