//! The reduced chain of the paper's Definition 2.5, and the steps that both algorithms take on it.

use smc_core::{Class, Estimate, Partition, Reduction, StateSet};

use super::chords::Chords;
use super::crossing::{COARSE, Point, crossing};
use super::proposal::Proposal;
use super::scan::Scan;
use crate::bound::{Bound, Score};
use crate::error::Result;
use crate::evaluate::Evaluator;
use crate::goal::Goal;
use crate::problem::Problem;
use crate::result::Approach;
use crate::settings::Search;

pub(super) struct Reduced<'a, 'p> {
    problem: &'a mut Problem<'p>,
    goal: &'p Goal,
    partition: &'p Partition,
    /// An evaluator for just the class in focus, where that is less than all.
    focused: Option<Evaluator<'p>>,
    /// i, j and k.
    factors: [f64; 3],
    /// The values at `factors`, if those have changed and the values are known.
    values: Option<Estimate>,
    /// The states that are known to meet the bound at `factors`.
    met: StateSet,
}

impl<'a, 'p> Reduced<'a, 'p> {
    pub(super) fn new(problem: &'a mut Problem<'p>) -> Self {
        let goal = &problem.goals[0];
        let partition = goal.partition().expect("the paper's algorithms are for until formulas");
        let met = StateSet::empty(goal.scope.universe());
        Self { problem, goal, partition, focused: None, factors: [1.0; 3], values: None, met }
    }

    pub(super) fn bound(&self) -> Bound {
        self.goal.bound
    }

    /// Turns to `class`, and gives its movable states.
    pub(super) fn focus_on(&mut self, class: Class) -> StateSet {
        let states = self.partition.states(&[class]);
        // No path leaves gototarget but for the target, so its values need no other states.
        let is_part = class == Class::GoToTarget && states != self.goal.undecided;
        self.focused = is_part.then(|| self.problem.evaluator.only(&states));
        self.values = None;
        &states & &self.goal.movable
    }

    /// The score of a state in which the until formula itself has this probability.
    pub(super) fn score_of_probability(&self, probability: f64) -> Score {
        Score::exact(self.bound().excess(self.goal.of_until(probability)))
    }

    pub(super) fn met_before(&self, states: &StateSet) -> StateSet {
        self.bound().surely_met(&self.problem.before[0], states)
    }

    /// The values with one factor at 0: precise ones if some of `states` then miss the bound.
    pub(super) fn limits(&mut self, reduction: Reduction, states: &StateSet) -> Result<Estimate> {
        let coarse = self.at(reduction, 0.0, COARSE)?;
        let fine =
            1e-9_f64.min(self.problem.context.settings.epsilon / self.bound().tolerance(1.0));
        if self.bound().score(&coarse, states).is_met() {
            Ok(coarse)
        } else {
            self.at(reduction, 0.0, fine)
        }
    }

    /// The worst of `states` at the current factors, unless all of them meet the bound.
    pub(super) fn worst_violator(&mut self, states: &StateSet) -> Result<Option<usize>> {
        if states.is_subset(&self.met) {
            return Ok(None);
        }
        if self.values.is_none() && self.factors != [1.0; 3] {
            let coarse = self.at(Reduction::I, self.factors[0], COARSE)?;
            let is_open = self.bound().score(&coarse, states).is_open();
            self.values =
                Some(if is_open { self.at(Reduction::I, self.factors[0], 1e-10)? } else { coarse });
        }
        let (bound, now) = (self.bound(), self.now());
        Ok(bound.worst(now, states).filter(|&worst| !bound.score_of(now, worst).is_met()))
    }

    /// Lowers a factor until the `worst` of `states` meets the bound. Gives false if that fails.
    ///
    /// `at_zero` is their score with the factor at 0.
    pub(super) fn reduce(
        &mut self,
        reduction: Reduction,
        worst: usize,
        states: &StateSet,
        at_zero: Score,
    ) -> Result<bool> {
        let _span = tracing::info_span!("reduce", factor = reduction.name()).entered();
        let found = match self.problem.context.settings.search {
            Search::Bisection => self.bisect(reduction, worst)?,
            Search::Interpolation => self.interpolate(reduction, (worst, states), at_zero)?,
        };
        self.factors[reduction as usize] = found.unwrap_or(1.0);
        if found.is_none() {
            self.values = None;
        }
        Ok(found.is_some())
    }

    pub(super) fn proposal(&self, approach: Approach, is_met: bool) -> Proposal {
        Proposal::new(approach, self.factors.to_vec(), is_met, self.problem.goals)
    }

    fn now(&self) -> &Estimate {
        self.values.as_ref().unwrap_or(&self.problem.before[0])
    }

    /// The values with one factor changed, to a `tolerance` on the scale of the excess.
    fn at(&mut self, reduction: Reduction, factor: f64, tolerance: f64) -> Result<Estimate> {
        let (mut factors, tolerance) = (self.factors, self.bound().tolerance(tolerance));
        factors[reduction as usize] = factor;
        self.focused
            .as_mut()
            .unwrap_or(&mut self.problem.evaluator)
            .estimate(0, &factors, tolerance)
    }

    /// The paper's step: BSM for one state.
    fn bisect(&mut self, reduction: Reduction, state: usize) -> Result<Option<f64>> {
        let (bound, settings) = (self.bound(), self.problem.context.settings);
        let tolerance = (settings.precision / 100.0).min(settings.epsilon / bound.tolerance(1.0));
        let last = self.factors[reduction as usize];
        let mut satisfies =
            |factor| Ok(bound.score_of(&self.at(reduction, factor, tolerance)?, state).is_met());
        let mut found = bsm(0.0, 1.0, settings.precision, &mut satisfies)?;
        if found >= last {
            // The state's curve turns. The paper's loop would not end; this one looks lower.
            found = bsm(0.0, last, settings.precision, &mut satisfies)?;
        }
        if found == 0.0 {
            return Ok(None);
        }
        self.values = Some(self.at(reduction, found, tolerance)?);
        Ok(Some(found))
    }

    /// Our step: the worst value is one function of the factor, so all `states` are mended at once.
    fn interpolate(
        &mut self,
        reduction: Reduction,
        (worst, states): (usize, &StateSet),
        at_zero: Score,
    ) -> Result<Option<f64>> {
        let (goal, bound, budget) = (self.goal, self.bound(), self.problem.budget);
        let precision = self.problem.context.settings.precision;
        let top = Point { factor: 1.0, score: bound.score(self.now(), states) };
        let is_monotone = reduction != Reduction::K
            || !goal.is_timed()
            || states.count() == self.partition.count(Class::GoBothWays);
        // A k-transition into gototarget may still arrive too late.
        let has_chords = reduction != Reduction::K || self.partition.count(Class::GoToTarget) == 0;
        let mut chords = Chords::new(bound, self.now(), worst);
        self.values = None;
        let mut curve = |factor, tolerance| match chords.score(factor, precision) {
            Some(score) if has_chords => Ok(score),
            _ => Ok(chords.add(factor, &self.at(reduction, factor, tolerance)?, states)),
        };
        // Scaling k by p leaves each probability at least p times what it was.
        let safe_ratio = |excess| goal.of_until(bound.limit) / goal.of_until(bound.value(excess));
        let found = if is_monotone {
            crossing(&mut curve, Point { factor: 0.0, score: at_zero }, top, precision)?
        } else {
            let (steps, floor, slope) = (budget.scan_steps, 0.0, 0.0);
            let found =
                Scan { curve: &mut curve, floor, safe_ratio: &safe_ratio, slope, steps, precision }
                    .largest(top)?;
            found.score.is_met().then_some(found.factor)
        };
        if found.is_some() {
            self.met = states.clone();
        }
        Ok(found)
    }
}

/// The binary search method of the paper's section 2.2. It returns 0 if it fails.
fn bsm(
    mut lower: f64,
    mut upper: f64,
    epsilon: f64,
    mut satisfies: impl FnMut(f64) -> Result<bool>,
) -> Result<f64> {
    while upper - lower > epsilon {
        let middle = (lower + upper) / 2.0;
        if satisfies(middle)? {
            lower = middle;
        } else {
            upper = middle;
        }
    }
    Ok(lower)
}
