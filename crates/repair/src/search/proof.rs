//! Proofs over all the factors of some controls: that none is enough, or that none is cheaper.

use smc_core::Enclosure;
use smc_regions::{Boxes, Cell, Effort, Limits, Need, Objective, Solver, Stop};

use super::least_cost::polished;
use super::scan::LOWEST_FACTOR;
use crate::error::{Error, Result};
use crate::factors::short_decimal;
use crate::goal::score;
use crate::problem::Problem;

/// A limit whose excess is this close to one that was reached cannot usefully be tightened.
const TIGHT: f64 = 1e-6;

/// The share of the work for a proof that may go into a tighter limit, once the proof stands.
const TIGHTENING: f64 = 1.0 / 20.0;

/// How an attempt at a proof ended.
#[derive(Debug)]
pub(super) enum Verdict {
    /// These factors meet all goals after all.
    Met(Vec<f64>),
    Unmet {
        closest: Vec<f64>,
        is_proved: bool,
        /// If one goal is to blame, it and the best that its worst state can reach.
        limit: Option<(usize, f64)>,
        conflict: Vec<usize>,
    },
}

/// A problem over boxes of its factors.
struct Ranged<'p, 'a> {
    problem: &'p mut Problem<'a>,
    /// The goal of each quantity: those that can be bounded over a box.
    goals: Vec<usize>,
}

impl<'p, 'a> Ranged<'p, 'a> {
    fn new(problem: &'p mut Problem<'a>) -> Self {
        let has_bounds = |&goal: &usize| {
            problem.goals[goal].is_provable() && !problem.goals[goal].movable.is_empty()
        };
        Self { goals: (0..problem.goals.len()).filter(has_bounds).collect(), problem }
    }

    /// A solver of its boxes, and the box of all factors.
    fn solver(&self) -> (Solver, Vec<Enclosure>) {
        let Problem { space, goals, .. } = *self.problem;
        let quantities = self.goals.iter().map(|&goal| goals[goal].quantity()).collect();
        let whole = space
            .controls
            .iter()
            .map(|control| Enclosure::between(control.lowest(), control.highest()));
        (
            Solver::new(space.parametric.clone(), space.slots.clone(), quantities).above_zero(),
            whole.collect(),
        )
    }

    /// For each quantity, the excesses that its goal can have in `cell`.
    fn excesses(&self, cell: &Cell) -> impl Iterator<Item = Enclosure> {
        self.goals
            .iter()
            .enumerate()
            .map(|(at, &goal)| self.problem.goals[goal].bound.excesses(cell.value(at)))
    }

    /// The least excess that the worst of the `chosen` goals can have in `cell`.
    fn least_excess(&self, cell: &Cell, chosen: impl Fn(usize) -> bool) -> f64 {
        let excesses = self.excesses(cell).zip(&self.goals).filter(|&(_, &goal)| chosen(goal));
        excesses.map(|(excess, _)| excess.low()).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The quantity that is likeliest to miss its bound throughout a part of `cell`.
    fn suspect(&self, cell: &Cell) -> usize {
        let values = self
            .goals
            .iter()
            .enumerate()
            .map(|(at, &goal)| (self.problem.goals[goal].bound, cell.value(at)));
        let may_miss = values
            .map(|(bound, value)| bound.excesses(value))
            .enumerate()
            .filter(|(_, excess)| excess.high() > 0.0);
        let sharpest = |at: usize| cell.can_sharpen(at);
        may_miss
            .max_by(|a, b| {
                sharpest(a.0).cmp(&sharpest(b.0)).then(a.1.high().total_cmp(&b.1.high()))
            })
            .map_or(0, |worst| worst.0)
    }

    /// Only bounds on the good side of each value can show that it is missed.
    fn needs(&self) -> Vec<Need> {
        let need = |&goal: &usize| {
            let bound = self.problem.goals[goal].bound;
            Need {
                threshold: bound.limit,
                negligible: bound.tolerance(1e-9),
                sides: [bound.is_upper(), !bound.is_upper()],
            }
        };
        self.goals.iter().map(need).collect()
    }

    /// The factors that stand for `cell`.
    fn middle(cell: &Cell) -> Vec<f64> {
        let short = |(x, range): (f64, &Enclosure)| {
            short_decimal(x, 1e-9).clamp(range.low(), range.high()).max(LOWEST_FACTOR)
        };
        cell.middle().into_iter().zip(cell.ranges()).map(short).collect()
    }
}

/// The search for the least excess.
struct Closest<'p, 'a> {
    ranged: Ranged<'p, 'a>,
    factors: Vec<f64>,
    reached: f64,
    is_met: bool,
    /// The work that is left for evaluations, and the work of jobs up to which a limit is tightened.
    spare: f64,
    tightening: Option<f64>,
}

impl Objective for Closest<'_, '_> {
    type Error = Error;

    fn floor(&self, cell: &Cell) -> (f64, usize) {
        (self.ranged.least_excess(cell, |_| true), self.ranged.suspect(cell))
    }

    fn visit(&mut self, cell: &Cell, effort: Effort) -> Result<()> {
        self.tightening = self.tightening.filter(|&most| effort.multiplications < most);
        let middle = Ranged::middle(cell);
        if self.spare > 0.0 && self.floor(&cell.at(&middle)).0 < self.enough() {
            self.spare -= self.ranged.problem.budget.evaluation;
            let there = self.ranged.problem.score(&middle, TIGHT / 10.0)?;
            if there.is_met() || there.excess < self.reached - TIGHT {
                (self.factors, self.reached, self.is_met) = (middle, there.excess, there.is_met());
            }
        }
        Ok(())
    }

    fn enough(&self) -> f64 {
        match self.tightening {
            _ if self.is_met => f64::NEG_INFINITY,
            Some(_) => (self.reached - TIGHT).max(f64::MIN_POSITIVE),
            None => f64::MIN_POSITIVE,
        }
    }

    fn needs(&self) -> Vec<Need> {
        // While a limit is tightened, no bound is good enough.
        let need = |need: Need| {
            if self.tightening.is_some() { Need { threshold: f64::NAN, ..need } } else { need }
        };
        self.ranged.needs().into_iter().map(need).collect()
    }
}

/// Splits the controls' ranges, the most promising first, until every part misses some goal.
pub(super) fn refute(
    problem: &mut Problem<'_>,
    closest: Vec<f64>,
    limits: Limits,
) -> Result<Verdict> {
    let _span = tracing::info_span!("prove").entered();
    let Problem { space, goals, budget, .. } = *problem;
    let at_closest = problem.evaluator.estimates(&space.place(&closest), TIGHT / 10.0)?;
    let mut search = Closest {
        ranged: Ranged::new(problem),
        factors: closest,
        reached: score(goals, &at_closest).excess,
        is_met: false,
        spare: limits.work / 10.0,
        tightening: (goals.len() == 1).then_some(TIGHTENING * budget.proof_work),
    };
    let ((solver, whole), mut cells) = (search.ranged.solver(), Vec::new());
    if !search.ranged.goals.is_empty() {
        Boxes::new(&solver, &whole, limits).minimise(&mut search, &mut cells)?;
    }
    if search.is_met {
        return Ok(Verdict::Met(search.factors));
    }

    let least_excess = |chosen: &[usize]| {
        let excesses = cells
            .iter()
            .map(|cell| search.ranged.least_excess(cell, |goal| chosen.contains(&goal)));
        excesses.reduce(f64::min).unwrap_or(f64::NEG_INFINITY)
    };
    let mut conflict: Vec<usize> = (0..goals.len()).collect();
    let is_proved = least_excess(&conflict) > 0.0;
    if is_proved {
        // Drop each goal that the proof can do without.
        for goal in 0..goals.len() {
            let rest: Vec<usize> =
                conflict.iter().copied().filter(|&other| other != goal).collect();
            if least_excess(&rest) > 0.0 {
                conflict = rest;
            }
        }
    } else {
        // Blame the goals that the closest attempt misses, or only just meets.
        conflict.retain(|&index| goals[index].score(&at_closest[index]).excess > -100.0 * TIGHT);
    }
    let least = least_excess(&conflict);
    let limit = match conflict[..] {
        // The way to an excess and back rounds, by far less than this.
        [goal] if least.is_finite() => Some((goal, goals[goal].bound.value(least - 1e-12))),
        _ => None,
    };
    Ok(Verdict::Unmet { closest: search.factors, is_proved, limit, conflict })
}

/// The search for the least cost.
struct Cheapest<'p, 'a> {
    ranged: Ranged<'p, 'a>,
    /// The best that are known to meet all goals.
    factors: Vec<f64>,
    gap: f64,
}

impl Cheapest<'_, '_> {
    /// The factors of `cell` that cost least.
    fn mildest(cell: &Cell) -> Vec<f64> {
        cell.ranges().iter().map(|range| 1.0_f64.clamp(range.low(), range.high())).collect()
    }
}

impl Objective for Cheapest<'_, '_> {
    type Error = Error;

    fn floor(&self, cell: &Cell) -> (f64, usize) {
        let is_refuted = self.ranged.least_excess(cell, |_| true) > 0.0;
        let cost = self.ranged.problem.space.cost(&Self::mildest(cell)) * (1.0 - 1e-14);
        (if is_refuted { f64::INFINITY } else { cost }, self.ranged.suspect(cell))
    }

    fn visit(&mut self, cell: &Cell, _: Effort) -> Result<()> {
        for point in [Self::mildest(cell), Ranged::middle(cell)] {
            let may_be_better =
                self.floor(&cell.at(&point)).0 < self.enough() * (1.0 + self.gap / 2.0);
            if may_be_better && self.ranged.problem.score(&point, TIGHT / 10.0)?.is_met() {
                self.factors = polished(self.ranged.problem, point)?;
            }
        }
        Ok(())
    }

    fn enough(&self) -> f64 {
        // Confirming a repair may still add a little to its cost.
        self.ranged.problem.space.cost(&self.factors) / (1.0 + 0.99 * self.gap)
    }

    fn needs(&self) -> Vec<Need> {
        self.ranged.needs()
    }
}

/// Improves `factors`, which meet all goals, until they cost at most the share `gap` more than any
/// that do. Gives a cost that none undercuts, and why that is lower than was asked, if it is.
pub(super) fn cheapest(
    problem: &mut Problem<'_>,
    factors: &mut Vec<f64>,
    gap: f64,
) -> Result<(f64, Option<Stop>)> {
    let _span = tracing::info_span!("prove").entered();
    let mut search = Cheapest { ranged: Ranged::new(problem), factors: factors.clone(), gap };
    let ((solver, whole), mut cells) = (search.ranged.solver(), Vec::new());
    let stop = Boxes::new(&solver, &whole, Limits::default()).minimise(&mut search, &mut cells)?;
    let cost = search.ranged.problem.space.cost(&search.factors);
    let least = cells.iter().map(|cell| search.floor(cell).0).fold(cost, f64::min);
    *factors = search.factors;
    Ok((least, stop))
}
