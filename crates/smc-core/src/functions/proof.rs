//! Proves a bound on one rate over a box of factors, or finds where it fails.
//!
//! Where the rate is monotone in a factor, only one face of the box matters. Where neither that nor
//! its range decides, the box is cut in two.

use std::collections::VecDeque;
use std::sync::OnceLock;

use super::cancel::cancelled;
use super::slopes::{Known, know};
use super::{Node, Op, RateFunctions, needed_for};
use crate::Enclosure;

/// The rate of one kind, apart from the other [`RateFunctions`].
#[derive(Debug, Clone)]
pub struct RateFunction {
    /// The last is the rate. Their factors are positions in `factors`.
    ops: Box<[Op]>,
    factors: Box<[usize]>,
    /// The same rate in fewer `ops`, if there is such a form, once a proof has needed it.
    shorter: OnceLock<Option<Box<[Op]>>>,
}

/// What is to hold of a rate, in exact arithmetic, at every point of a box.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Claim {
    /// It is at most this, wherever it is defined.
    AtMost(f64),
    /// It is defined, and at least this.
    AtLeast(f64),
    /// It is defined and above 0, though it may underflow.
    Positive,
}

/// Why a [`Claim`] was not proved. A point has a value for each of [`RateFunction::factors`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Doubt {
    /// It is false at this point.
    Refuted(Vec<f64>),
    /// At this point the rate is undefined, or rounding hides whether it holds.
    Borderline(Vec<f64>),
    /// The budget ran out.
    Undecided,
}

impl RateFunctions {
    /// Each distinct rate that mentions a factor, with the first kind that has it.
    pub fn distinct(&self) -> impl Iterator<Item = (usize, RateFunction)> {
        let mut is_seen = vec![false; self.ops.len()];
        let roots = self.roots.iter().enumerate().filter(move |&(_, &root)| {
            self.as_constant(root).is_none() && !std::mem::replace(&mut is_seen[root.index()], true)
        });
        roots.map(|(kind, &root)| (kind, self.extract(root)))
    }

    fn extract(&self, root: Node) -> RateFunction {
        let (mut ops, mut factors) = (needed_for(&self.ops, root), Vec::new());
        for op in &mut ops {
            if let Op::Factor(index) = op {
                factors.push(std::mem::replace(index, factors.len()));
            }
        }
        RateFunction { ops: ops.into(), factors: factors.into(), shorter: OnceLock::new() }
    }
}

impl RateFunction {
    /// The factors that it mentions.
    pub fn factors(&self) -> &[usize] {
        &self.factors
    }

    /// The most memory that it holds.
    pub fn bytes(&self) -> usize {
        2 * size_of_val(&*self.ops) + size_of_val(&*self.factors)
    }

    /// A range that holds both the exact rate and the computed one where every factor is 1.
    pub fn original(&self) -> Enclosure {
        at(&self.ops, &vec![1.0; self.factors.len()]).range
    }

    /// Whether it is a finite number at `point`, which has a value for each of its factors.
    pub fn is_defined(&self, point: &[f64]) -> bool {
        let known = at(&self.ops, point);
        known.is_defined && known.range.radius(0.0).is_finite()
    }

    /// Proves `claim` for the box that has a range for every factor, finite and above 0.
    ///
    /// Each cut of a box takes one from `budget`.
    pub fn prove(
        &self,
        claim: Claim,
        ranges: &[Enclosure],
        budget: &mut usize,
    ) -> Result<(), Doubt> {
        let whole: Vec<_> = self.factors.iter().map(|&factor| ranges[factor]).collect();
        if let Ok(None) = examine(&self.ops, claim, whole.clone()) {
            return Ok(());
        }
        // Cancelling would hide a division by 0.
        let shorter = self.shorter.get_or_init(|| cancelled(&self.ops).map(Vec::into));
        let shorter = shorter.as_ref().filter(|_| know(&self.ops, &whole, None).is_defined);
        let ops = shorter.unwrap_or(&self.ops);
        // Wide boxes go first, so that a place that is hard to decide hides no plain refutation.
        let mut pending = VecDeque::from([whole.clone()]);
        while let Some(ranges) = pending.pop_front() {
            match examine(ops, claim, ranges) {
                Ok(None) => {}
                Ok(Some(halves)) => {
                    *budget = budget.checked_sub(1).ok_or(Doubt::Undecided)?;
                    pending.extend(halves);
                }
                Err(Doubt::Refuted(point)) => {
                    // A face may lie at 1e-308, which would tell a reader little.
                    let mut nearer = [2.0, 10.0, 1e3, 1e9].into_iter().map(|far: f64| {
                        let pull = |(x, range): (&f64, &Enclosure)| {
                            x.clamp(1.0 / far, far).clamp(range.low(), range.high())
                        };
                        point.iter().zip(&whole).map(pull).collect::<Vec<_>>()
                    });
                    let nearest = nearer.find(|point| claim.fails(at(ops, point)));
                    return Err(Doubt::Refuted(nearest.unwrap_or(point)));
                }
                Err(doubt) => return Err(doubt),
            }
        }
        Ok(())
    }
}

fn at(ops: &[Op], point: &[f64]) -> Known {
    know(ops, &point.iter().copied().map(Enclosure::point).collect::<Vec<_>>(), None)
}

/// Settles a box, or gives the two that must be settled in its place.
fn examine(
    ops: &[Op],
    claim: Claim,
    mut ranges: Vec<Enclosure>,
) -> Result<Option<[Vec<Enclosure>; 2]>, Doubt> {
    while !claim.holds(know(ops, &ranges, None)) {
        let point: Vec<f64> = ranges.iter().map(|&range| cut(range)).collect();
        let known = at(ops, &point);
        if claim.fails(known) {
            return Err(Doubt::Refuted(point));
        } else if !known.is_defined && !claim.holds(known) {
            return Err(Doubt::Borderline(point));
        } else if move_to_worst_faces(ops, claim, &mut ranges) {
            continue;
        }
        let can_be_cut = |&i: &usize| ranges[i].low() < point[i] && point[i] < ranges[i].high();
        let widest = (0..ranges.len())
            .filter(can_be_cut)
            .max_by(|&i, &j| width(ranges[i]).total_cmp(&width(ranges[j])));
        let Some(i) = widest else { return Err(Doubt::Borderline(point)) };
        return Ok(Some([ranges[i].high(), ranges[i].low()].map(|end| {
            let mut half = ranges.clone();
            half[i] = Enclosure::between(point[i], end);
            half
        })));
    }
    Ok(None)
}

/// Fixes each factor in which the rate is monotone at its worse end. Says whether there was one.
fn move_to_worst_faces(ops: &[Op], claim: Claim, ranges: &mut [Enclosure]) -> bool {
    let mut has_moved = false;
    for i in 0..ranges.len() {
        if ranges[i].is_point() {
            continue;
        }
        let slope = know(ops, ranges, Some(i)).slope;
        let worsening = if matches!(claim, Claim::AtMost(_)) { slope } else { -slope };
        ranges[i] = Enclosure::point(match (worsening.low() >= 0.0, worsening.high() <= 0.0) {
            // Any point will do, and near 1 nothing underflows.
            (true, true) => 1.0_f64.clamp(ranges[i].low(), ranges[i].high()),
            (true, false) => ranges[i].high(),
            (false, true) => ranges[i].low(),
            (false, false) => continue,
        });
        has_moved = true;
    }
    has_moved
}

impl Claim {
    fn holds(self, rate: Known) -> bool {
        match self {
            Self::AtMost(limit) => rate.range.high() <= limit,
            Self::AtLeast(limit) => rate.is_defined && rate.range.low() >= limit,
            Self::Positive => rate.sign > 0.0,
        }
    }

    fn fails(self, rate: Known) -> bool {
        match self {
            Self::AtMost(limit) => rate.range.low() > limit,
            Self::AtLeast(limit) => rate.range.high() < limit,
            Self::Positive => rate.range.high() <= 0.0,
        }
    }
}

/// Where to cut a range. One that spans many powers of ten is cut near 1, where most happens.
fn cut(range: Enclosure) -> f64 {
    let (low, high) = (range.low(), range.high());
    let geometric = low.sqrt() * high.sqrt();
    match () {
        () if high <= 4.0 * low => low.midpoint(high),
        () if high <= 1.0 => geometric.max(high * high / 2.0),
        () if low >= 1.0 => geometric.min(low * low * 2.0),
        () => 1.0,
    }
}

/// The width of a range, on a scale that shrinks far from 1 as [`cut`] does.
fn width(range: Enclosure) -> f64 {
    range.high().ln().asinh() - range.low().ln().asinh()
}

#[cfg(test)]
mod tests {
    use super::super::tests::random_function;
    use super::*;
    use crate::testing::Random;

    #[test]
    fn no_sample_contradicts_a_proof_and_every_refutation_is_real() {
        let (mut proved, mut refuted, mut open) = (0, 0, 0);
        for seed in 0..3000 {
            let mut random = Random::new(seed);
            let functions = random_function(&mut random, 8);
            let ranges = [(); 2].map(|()| {
                Enclosure::between(1.0, [1e-3, 0.3, 0.8, 1.0, 5.0, 20.0][random.below(6)])
            });
            let along = |i: usize, step: u32| {
                let (low, high) = (ranges[i].low(), ranges[i].high());
                (low * (high / low).powf(f64::from(step) / 24.0)).min(high)
            };
            let grid = (0..25 * 25).map(|n| functions.rates(&[along(0, n / 25), along(1, n % 25)]));
            // Exact arithmetic does not overflow.
            let overflows = |rates: &Vec<f64>| rates.iter().any(|r| r.is_infinite());
            let samples: Vec<_> = grid.filter(|rates| !overflows(rates)).collect();
            let originals = functions.rates(&[1.0; 2]);
            for (kind, function) in functions.distinct().filter(|f| originals[f.0].is_finite()) {
                let (original, noise) = (originals[kind], 1e-9 * (1.0 + originals[kind].abs()));
                let (most, least) = (original + noise, original - noise);
                for claim in [Claim::AtMost(most), Claim::AtLeast(least), Claim::Positive] {
                    let breaks = |rate: f64| match claim {
                        Claim::AtMost(_) => rate > most,
                        Claim::AtLeast(_) => rate < least || rate.is_nan(),
                        _ => rate < 0.0 || rate.is_nan(),
                    };
                    match function.prove(claim, &ranges, &mut 300) {
                        Ok(()) => {
                            let broken = samples.iter().find(|rates| breaks(rates[kind]));
                            assert_eq!(broken, None, "seed {seed}, kind {kind}, {claim:?}");
                            proved += 1;
                        }
                        Err(Doubt::Refuted(point)) => {
                            let mut at = [1.0; 2];
                            function.factors().iter().zip(point).for_each(|(&i, x)| at[i] = x);
                            let rate = functions.rates(&at)[kind];
                            assert!(
                                breaks(rate) || rate.is_nan() || rate.abs() < noise,
                                "seed {seed}"
                            );
                            assert!(ranges[0].contains(at[0]) && ranges[1].contains(at[1]));
                            refuted += 1;
                        }
                        Err(_) => open += 1,
                    }
                }
            }
        }
        assert!(proved > 10 * open && refuted > 4 * open, "{proved} {refuted} {open}");
    }
}
