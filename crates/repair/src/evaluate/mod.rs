//! Values and derivatives of goals on a parametric chain.

mod path;
mod slopes;

use csl::Checker;
use smc_core::{Estimate, ParametricChain, StateSet};

pub(crate) use self::path::Needs;
use self::path::Path;
use self::slopes::{Slopes, Sum};
use crate::bound::Score;
use crate::budget::Tally;
use crate::error::{Result, at_query};
use crate::factors::typed;
use crate::goal::{Goal, score};
use crate::settings::Settings;

/// The relative step of a finite difference, for where there is no adjoint.
const DIFFERENCE: f64 = 1e-4;

/// Evaluates goals at ever new factors, preparing each only once.
pub(crate) struct Evaluator<'a> {
    parametric: &'a ParametricChain,
    goals: &'a [Goal],
    /// For each goal on an until formula, its solver.
    paths: Vec<Option<Path<'a>>>,
    settings: &'a Settings,
    tally: &'a Tally,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(
        parametric: &'a ParametricChain,
        goals: &'a [Goal],
        needs: Needs,
        settings: &'a Settings,
        tally: &'a Tally,
    ) -> Self {
        let path = |stages| Path::new(parametric, stages, needs, settings.transient, tally);
        let paths = goals.iter().map(|goal| goal.stages().map(path)).collect();
        Self { parametric, goals, paths, settings, tally }
    }

    /// One that computes only the values of `states`, which no path leaves for another moving state.
    pub(crate) fn only(&self, states: &StateSet) -> Self {
        let mut only =
            Self::new(self.parametric, self.goals, Needs::Values, self.settings, self.tally);
        only.paths.iter_mut().flatten().for_each(|path| path.arriving = states.clone());
        only
    }

    /// The rates at `factors`, unless one is gone or negative there, as constants can make it.
    ///
    /// A factor of 0 asks for a limit, and removes transitions on purpose.
    fn table(&self, factors: &[f64]) -> Option<Vec<f64>> {
        let is_allowed =
            |&rate: &f64| rate > 0.0 && rate.is_finite() || rate == 0.0 && factors.contains(&0.0);
        Some(self.parametric.table(factors)).filter(|table| table.iter().all(is_allowed))
    }

    /// One goal's values, to an absolute `tolerance`.
    pub(crate) fn estimate(
        &mut self,
        index: usize,
        factors: &[f64],
        tolerance: f64,
    ) -> Result<Estimate> {
        let (goal, original) = (&self.goals[index], self.parametric.original());
        let factors = &goal.in_scenario(factors);
        self.tally.count_evaluation();
        let Some(table) = self.table(factors) else {
            // The worst of all values makes a search turn back.
            return Ok(Estimate::exact(vec![goal.bound.value(f64::MAX.ln()); original.states()]));
        };
        if let Some(path) = &mut self.paths[index] {
            return path.values(&table, tolerance).map_err(at_query(&goal.query));
        }
        let chain = self.parametric.at(&typed(factors)?)?;
        let mut checker = Checker::new(&chain, &self.settings.checking(tolerance));
        let question = goal.question_on(&mut checker)?;
        let solved = checker.solve(&question, &StateSet::empty(chain.states()));
        self.tally.add_effort(checker.effort(), chain.graph().transitions());
        solved.map_err(|failure| at_query(&goal.query)(failure.into()))
    }

    /// All goals' values, to a `tolerance` on the scale of the excess.
    pub(crate) fn estimates(&mut self, factors: &[f64], tolerance: f64) -> Result<Vec<Estimate>> {
        let goals = self.goals.iter().enumerate();
        goals
            .map(|(index, goal)| self.estimate(index, factors, goal.bound.tolerance(tolerance)))
            .collect()
    }

    pub(crate) fn score(&mut self, factors: &[f64], tolerance: f64) -> Result<Score> {
        Ok(score(self.goals, &self.estimates(factors, tolerance)?))
    }

    /// The derivatives of one state's value by the logarithms of the factors in `slots`.
    ///
    /// `values` are the goal's at `factors`, and `precision` is relative.
    pub(crate) fn sensitivities(
        &mut self,
        (goal, state): (usize, usize),
        factors: &[f64],
        values: &Estimate,
        slots: &[usize],
        precision: f64,
    ) -> Result<Vec<f64>> {
        let factors = &self.goals[goal].in_scenario(factors);
        let Some(table) = self.table(factors) else {
            return Ok(vec![0.0; slots.len()]);
        };
        if self.goals[goal].is_nested() {
            // Between the jumps of a nested operator, its states stay as they are here.
            let chain = self.parametric.at(&typed(factors)?)?;
            let mut checker = Checker::new(&chain, &self.settings.checking(self.settings.epsilon));
            let held = [self.goals[goal].held(&mut checker)?];
            return Evaluator::new(
                self.parametric,
                &held,
                Needs::Gradients,
                self.settings,
                self.tally,
            )
            .sensitivities((0, state), factors, values, slots, precision);
        }
        let mut by_kind = vec![0.0; table.len()];
        let weights = StateSet::from_states(values.values.len(), [state]).indicator();
        let slopes = &mut Slopes::ByKind(&mut by_kind);
        if self.add_slopes((goal, &weights), &table, values, precision, slopes)? {
            let gradient = self.parametric.pull_back(factors, &by_kind);
            return Ok(slots.iter().map(|&slot| gradient[slot] * factors[slot]).collect());
        }
        let tolerance = 1e-6 * DIFFERENCE * values.values[state].clamp(1e-30, f64::MAX);
        let here = self.estimate(goal, factors, tolerance)?.values[state];
        let difference = |&slot: &usize| {
            let mut lower = factors.to_vec();
            lower[slot] *= (-DIFFERENCE).exp();
            Ok((here - self.estimate(goal, &lower, tolerance)?.values[state]) / DIFFERENCE)
        };
        slots.iter().map(difference).collect()
    }

    /// Adds the derivative of Σ weight · value by the rate of each transition to `slopes`.
    ///
    /// The goal must be a path formula that is not nested.
    pub(crate) fn add_transition_slopes(
        &mut self,
        (goal, weights): (usize, &[f64]),
        factors: &[f64],
        values: &Estimate,
        precision: f64,
        slopes: &mut [f64],
    ) -> Result<()> {
        if weights.iter().all(|&weight| weight == 0.0) {
            return Ok(());
        }
        let (table, slopes) = (self.parametric.table(factors), &mut Slopes::ByTransition(slopes));
        self.add_slopes((goal, weights), &table, values, precision, slopes).map(drop)
    }

    /// Gives false if the goal has no adjoint that comes cheaply.
    fn add_slopes(
        &mut self,
        (index, weights): (usize, &[f64]),
        table: &[f64],
        values: &Estimate,
        precision: f64,
        slopes: &mut Slopes<'_>,
    ) -> Result<bool> {
        self.tally.gradients.update(|count| count + 1);
        let goal = &self.goals[index];
        let size = size(weights, values, goal.bound.on_probability);
        let sum = Sum { weights, values: &values.values, size, precision };
        match &mut self.paths[index] {
            Some(path) => path.add_slopes(table, sum, slopes).map(|()| true),
            None => slopes.add_question(
                (self.parametric.original(), self.parametric.rates(table)),
                (&goal.question, &goal.undecided),
                sum,
                &self.settings.transient,
            ),
        }
    }
}

/// The size of Σ weight · value, or of a probability's distance from 1 where that is less.
fn size(weights: &[f64], values: &Estimate, is_probability: bool) -> f64 {
    let most = if is_probability { 1.0 } else { f64::INFINITY };
    let parts = weights.iter().zip(&values.values).filter(|&(&weight, _)| weight != 0.0);
    let sizes = parts.map(|(weight, value)| {
        weight.abs() * value.min(most - value).max(values.absolute).max(1e-30)
    });
    sizes.sum::<f64>() / weights.iter().map(|weight| weight.abs()).sum::<f64>()
}
