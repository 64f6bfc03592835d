//! Proofs that no factors are enough, from bounds over whole ranges of rates.

use smc_core::{Enclosure, Estimate, ParametricChain, StateSet};
use transient::Resolution;

use super::scan::LOWEST_FACTOR;
use crate::budget::OPTIONAL_WORK;
use crate::error::Result;
use crate::evaluate::Needs;
use crate::factors::short_decimal;
use crate::goal::{Goal, score};
use crate::problem::{Context, Problem};
use crate::result::Prospect;

/// The steps that a first bound cuts time into.
const FIRST_STEPS: f64 = 200.0;

/// The multiplications for tightening a bound, or for a hint.
const TIGHTENING_WORK: f64 = OPTIONAL_WORK / 2.0;

/// About as many steps as a bound with no time in it costs.
const UNTIMED_STEPS: f64 = 100_000.0;

/// What a step of a bound costs besides its transitions, counted in transitions.
const STEP_OVERHEAD: f64 = 30.0;

/// The most ranges that are bounded in one proof.
const MOST_CELLS: usize = 3000;

/// A limit whose excess is this close to one that was reached cannot usefully be tightened.
const TIGHT: f64 = 1e-6;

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

/// A box of factors, with the least excess that each goal can have in it.
struct Cell {
    ranges: Vec<Enclosure>,
    excesses: Vec<f64>,
}

impl Cell {
    fn excess(&self) -> f64 {
        self.excesses.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    /// The point that stands for a range. One that reaches 0 is split ever closer to it.
    fn middle(range: Enclosure) -> f64 {
        let middle = if range.low() > 0.0 {
            range.low().sqrt() * range.high().sqrt()
        } else {
            range.high() * range.high().min(0.25)
        };
        short_decimal(middle, 1e-6).clamp(range.low(), range.high())
    }

    fn halves(&self) -> [Vec<Enclosure>; 2] {
        // Small factors count for more than their plain difference, and large ones by their ratio.
        let place =
            |factor: f64| if factor > 1.0 { 1.0 + factor.ln() / 2.0 } else { factor.sqrt() };
        let width =
            |index: &usize| place(self.ranges[*index].high()) - place(self.ranges[*index].low());
        let widest =
            (0..self.ranges.len()).max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
        let [mut lower, mut upper] = [self.ranges.clone(), self.ranges.clone()];
        let (range, middle) = (self.ranges[widest], Self::middle(self.ranges[widest]));
        lower[widest] = Enclosure::between(range.low(), middle);
        upper[widest] = Enclosure::between(middle, range.high());
        [lower, upper]
    }
}

/// Splits the controls' ranges, the most promising first, until every part misses some goal.
pub(super) fn refute(problem: &mut Problem<'_>, mut closest: Vec<f64>) -> Result<Verdict> {
    let _span = tracing::info_span!("prove").entered();
    let Problem { space, goals, budget, .. } = *problem;
    let at_closest = problem.evaluator.estimates(&space.place(&closest), TIGHT / 10.0)?;
    let mut reached = score(goals, &at_closest).excess;

    let whole = space
        .controls
        .iter()
        .map(|control| Enclosure::between(control.lowest(), control.highest()))
        .collect();
    let unbounded = Cell { ranges: whole, excesses: vec![f64::NEG_INFINITY; goals.len()] };
    let (first, work) = bounded(problem, unbounded.ranges.clone(), &unbounded)?;
    let mut cells = vec![first];
    // Each split takes two bounds and an evaluation.
    let affordable = (budget.proof_work / 5.0 / (2.0 * work + budget.evaluation)) as usize;
    let most = if work > 0.0 { affordable.min(MOST_CELLS) } else { 0 };
    for split in 0..most {
        let best = (0..cells.len())
            .min_by(|&a, &b| cells[a].excess().total_cmp(&cells[b].excess()))
            .unwrap_or(0);
        let excess = cells[best].excess();
        if excess > 0.0 && (reached - excess <= TIGHT || goals.len() > 1 || split > most / 8) {
            break;
        }
        let cell = cells.swap_remove(best);
        let middle: Vec<f64> =
            cell.ranges.iter().map(|&range| Cell::middle(range).max(LOWEST_FACTOR)).collect();
        let there = problem.score(&middle, TIGHT / 10.0)?;
        if there.is_met() {
            return Ok(Verdict::Met(middle));
        } else if there.excess < reached - TIGHT {
            (reached, closest) = (there.excess, middle);
        }
        for half in cell.halves() {
            cells.push(bounded(problem, half, &cell)?.0);
        }
    }

    let mut conflict: Vec<usize> = (0..goals.len()).collect();
    let is_proved = least_excess(&cells, &conflict) > 0.0;
    if is_proved {
        // Drop each goal that the proof can do without.
        for goal in 0..goals.len() {
            let rest: Vec<usize> =
                conflict.iter().copied().filter(|&other| other != goal).collect();
            if least_excess(&cells, &rest) > 0.0 {
                conflict = rest;
            }
        }
    } else {
        // Blame the goals that the closest attempt misses, or only just meets.
        conflict.retain(|&index| goals[index].score(&at_closest[index]).excess > -100.0 * TIGHT);
    }
    let least = least_excess(&cells, &conflict);
    let limit = match conflict[..] {
        // The way to an excess and back rounds, by far less than this.
        [goal] if least.is_finite() => Some((goal, goals[goal].bound.value(least - 1e-12))),
        _ => None,
    };
    Ok(Verdict::Unmet { closest, is_proved, limit, conflict })
}

/// The least excess that the worst of `goals` can have in any cell.
fn least_excess(cells: &[Cell], goals: &[usize]) -> f64 {
    let worst = |cell: &Cell| {
        goals.iter().map(|&goal| cell.excesses[goal]).fold(f64::NEG_INFINITY, f64::max)
    };
    cells.iter().map(worst).fold(f64::INFINITY, f64::min)
}

/// The cell of `ranges`, which lie within `around`, and about how many multiplications it took.
fn bounded(
    problem: &mut Problem<'_>,
    ranges: Vec<Enclosure>,
    around: &Cell,
) -> Result<(Cell, f64)> {
    let rates = problem.space.rate_ranges(&ranges);
    let resolution = Resolution { steps: FIRST_STEPS, work: problem.budget.proof_work };
    let transitions = problem.context.chain.graph().transitions() as f64 + STEP_OVERHEAD;
    let (mut excesses, mut work) = (around.excesses.clone(), 0.0);
    for (index, (goal, excess)) in problem.goals.iter().zip(&mut excesses).enumerate() {
        let found = problem.evaluator.envelope(index, &rates, goal.bound.best(), resolution)?;
        if let Some((best, _)) = &found {
            *excess = excess.max(goal.score(best).low());
        }

        let steps =
            found.map(|(_, steps)| steps).filter(|&steps| steps > 0.0).unwrap_or(UNTIMED_STEPS);
        work += f64::from(goal.is_provable()) * steps * transitions;
    }
    Ok((Cell { ranges, excesses }, work))
}

/// The bound W on each state's value when every transition may take any of the `factors`.
///
/// It is tightened until it settles for `states`. Gives `None` if even a first one exceeds `work`.
pub(super) fn best_possible(
    context: Context<'_>,
    goal: &Goal,
    states: &StateSet,
    factors: Enclosure,
    work: f64,
) -> Result<Option<Estimate>> {
    let _span = tracing::info_span!("prove").entered();
    let fixed = ParametricChain::new(context.chain, 0, |_, _| None);
    let range = |&rate: &f64| Enclosure::between(factors.low() * rate, factors.high() * rate);
    let rates: Vec<_> = context.chain.rates().table().iter().map(range).collect();
    let mut evaluator = context.evaluator(&fixed, std::slice::from_ref(goal), Needs::Gradients);
    let mut envelope =
        |steps, work| evaluator.envelope(0, &rates, goal.bound.best(), Resolution { steps, work });
    let Some((mut best, mut steps)) = envelope(FIRST_STEPS, work)? else {
        return Ok(None);
    };
    while steps > 0.0
        && let Some((finer, more)) = envelope(4.0 * steps, TIGHTENING_WORK)?
    {
        let change = states
            .iter()
            .map(|state| (finer.values[state] - best.values[state]).abs())
            .fold(0.0, f64::max);
        (best, steps) = (finer, more);
        if change <= goal.bound.tolerance(1e-4) {
            break;
        }
    }
    Ok(Some(best))
}

/// Whether slowing single transitions could help the `violators`, if that is quick to tell.
pub(crate) fn prospect(
    context: Context<'_>,
    goal: &Goal,
    violators: &StateSet,
) -> Result<Prospect> {
    let states = violators & &goal.undecided;
    if states.is_empty() {
        return Ok(Prospect::CannotHelp);
    }
    let Some(best) = best_possible(context, goal, &states, Enclosure::UNIT, TIGHTENING_WORK)?
    else {
        return Ok(Prospect::Unknown);
    };
    Ok(match goal.bound.surely_missed(&best, &states).count() {
        0 => Prospect::MayHelp,
        hopeless if hopeless == states.count() => Prospect::CannotHelp,
        _ => Prospect::MayHelpSome,
    })
}
