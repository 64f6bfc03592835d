//! Controls that move together from their mildest factors, each its own way, by one ratio in (0, 1].
//!
//! So the scan and the crossing, which only go down, serve for faster rates too.

use super::crossing::{Point, crossing};
use super::scan::Scan;
use crate::bound::Score;
use crate::control::Control;
use crate::error::Result;
use crate::factors::short_decimal;
use crate::problem::Problem;

/// Factors, and their score.
pub(crate) type Reached = (Vec<f64>, Score);

/// One control's way from its mildest factor.
#[derive(Debug, Clone, Copy)]
struct Leg {
    member: usize,
    from: f64,
    to: f64,
}

impl Leg {
    /// The way in which `slope` lowers the excess, if the range has room there, and then the other.
    fn both(member: usize, control: &Control, slope: f64) -> [Self; 2] {
        let from = control.mildest();
        let mut legs = [control.lowest(), control.highest()].map(|to| Self { member, from, to });
        if legs[0].to == from || slope < 0.0 && legs[1].to != from {
            legs.reverse();
        }
        legs
    }

    /// The ratio at which it ends.
    fn floor(self) -> f64 {
        (self.to / self.from).min(self.from / self.to)
    }

    fn at(self, ratio: f64, precision: f64) -> f64 {
        let factor = if self.to < self.from { self.from * ratio } else { self.from / ratio };
        let (low, high) = (self.from.min(self.to), self.from.max(self.to));
        if ratio <= self.floor() {
            self.to
        } else {
            short_decimal(factor, precision).clamp(low, high)
        }
    }
}

struct Ray<'a, 'p> {
    problem: &'a mut Problem<'p>,
    legs: Vec<Leg>,
}

impl Ray<'_, '_> {
    fn at(&self, ratio: f64) -> Vec<f64> {
        let (mut factors, settings) = (self.problem.space.mildest(), self.problem.context.settings);
        self.legs.iter().for_each(|leg| factors[leg.member] = leg.at(ratio, settings.precision));
        factors
    }

    /// The precision of the ratio. Where that is not the factor itself, the factor is rounded again.
    fn precision(&self) -> f64 {
        let is_plain = self.legs.iter().all(|leg| leg.from == 1.0 && leg.to <= 1.0);
        self.problem.context.settings.precision * if is_plain { 1.0 } else { 0.8 }
    }

    fn top(&self) -> Point {
        Point { factor: 1.0, score: self.problem.score_at_start() }
    }

    /// Where all goals first hold, or else come closest.
    fn scan(&mut self, slopes: &[f64], steps: usize) -> Result<Reached> {
        let floor = self.legs.iter().map(|leg| leg.floor()).fold(1.0, f64::min);
        let slope =
            self.legs.iter().map(|leg| slopes[leg.member] * (leg.from - leg.to).signum()).sum();
        let (top, precision, safe_ratio) = (self.top(), self.precision(), &|_| 1.0);
        let curve = &mut |ratio, tolerance| self.problem.score(&self.at(ratio), tolerance);
        let found = Scan { curve, floor, safe_ratio, slope, steps, precision }.largest(top)?;
        Ok((self.at(found.factor), found.score))
    }
}

/// The factor nearest to 1 with which one control meets all goals, or else comes closest.
///
/// `slopes` has the excess's derivative by the logarithm of each factor, or 0 if that is not known.
pub(crate) fn alone(
    problem: &mut Problem<'_>,
    member: usize,
    slopes: &[f64],
    steps: usize,
) -> Result<Reached> {
    let [first, mut second] = Leg::both(member, &problem.space.controls[member], slopes[member]);
    let found = Ray { problem, legs: vec![first] }.scan(slopes, steps)?;
    if found.1.is_met() {
        // The other way matters only as far as it costs less.
        let distance = (found.0[member] - second.from).abs();
        second.to = second.to.clamp(second.from - distance, second.from + distance);
    }
    let other = Ray { problem, legs: vec![second] }.scan(slopes, steps)?;
    let is_better = other.1.is_met() || !found.1.is_met() && other.1.excess < found.1.excess;
    Ok(if is_better { other } else { found })
}

/// The mildest factors at which `members` meet all goals, each going the way that its slope suggests.
pub(super) fn together(
    problem: &mut Problem<'_>,
    members: &[usize],
    slopes: &[f64],
) -> Result<Reached> {
    let (controls, steps) = (&problem.space.controls, problem.budget.scan_steps);
    if let [member] = *members {
        return alone(problem, member, slopes, steps);
    }
    let leg = |&member: &usize| Leg::both(member, &controls[member], slopes[member])[0];
    Ray { legs: members.iter().map(leg).collect(), problem }.scan(slopes, steps)
}

/// A milder factor for the only control, given one that meets all goals.
pub(super) fn back_from(problem: &mut Problem<'_>, to: f64) -> Result<Vec<f64>> {
    let leg = Leg { member: 0, from: problem.space.controls[0].mildest(), to };
    let ray = Ray { problem, legs: vec![leg] };
    let met = Point { factor: leg.floor(), score: Score::exact(0.0) };
    let (top, precision) = (ray.top(), ray.precision());
    let curve = &mut |ratio, tolerance| ray.problem.score(&ray.at(ratio), tolerance);
    let ratio = crossing(curve, met, top, precision)?;
    Ok(ray.at(ratio.unwrap_or(met.factor)))
}
