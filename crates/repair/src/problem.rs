//! One prepared problem: all that a search needs, with each goal's matrix built once.

use smc_core::{Chain, Estimate, ParametricChain};

use crate::bound::Score;
use crate::budget::{Budget, Tally};
use crate::error::Result;
use crate::evaluate::{Evaluator, Needs};
use crate::goal::{Goal, score};
use crate::settings::Settings;
use crate::space::Space;

/// What stays the same throughout one repair.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) chain: &'a Chain,
    pub(crate) settings: &'a Settings,
    pub(crate) tally: &'a Tally,
}

impl<'a> Context<'a> {
    pub(crate) fn evaluator(
        self,
        parametric: &'a ParametricChain,
        goals: &'a [Goal],
        needs: Needs,
    ) -> Evaluator<'a> {
        Evaluator::new(parametric, goals, needs, self.settings, self.tally)
    }
}

pub(crate) struct Problem<'a> {
    pub(crate) context: Context<'a>,
    pub(crate) space: &'a Space,
    pub(crate) goals: &'a [Goal],
    pub(crate) evaluator: Evaluator<'a>,
    /// Each goal's values with all factors at 1.
    pub(crate) before: Vec<Estimate>,
    /// Those at the mildest factors, where a range leaves 1 out.
    forced: Option<Vec<Estimate>>,
    pub(crate) budget: Budget,
}

impl<'a> Problem<'a> {
    /// Prepares `goals`, and evaluates them once. What that takes sets the budget.
    pub(crate) fn new(
        context: Context<'a>,
        space: &'a Space,
        goals: &'a [Goal],
        needs: Needs,
    ) -> Result<Self> {
        let _span = tracing::info_span!("check").entered();
        let mut evaluator = context.evaluator(&space.parametric, goals, needs);
        let (ones, earlier) = (space.place(&space.ones()), context.tally.multiplications.get());
        let values = |(index, goal): (usize, &Goal)| {
            evaluator.estimate(
                index,
                &ones,
                context.settings.epsilon.min(goal.bound.tolerance(1e-6)),
            )
        };
        let before = goals.iter().enumerate().map(values).collect::<Result<_>>()?;
        let budget = Budget::new(context.tally.multiplications.get() - earlier);
        let mildest = space.place(&space.mildest());
        let forced = (mildest != ones).then(|| evaluator.estimates(&mildest, 1e-8)).transpose()?;
        Ok(Self { context, space, goals, evaluator, before, forced, budget })
    }

    /// The score with one factor for each control, to a `tolerance` on the scale of the excess.
    pub(crate) fn score(&mut self, factors: &[f64], tolerance: f64) -> Result<Score> {
        self.evaluator.score(&self.space.place(factors), tolerance)
    }

    /// Each goal's values at the mildest factors.
    pub(crate) fn start(&self) -> &[Estimate] {
        self.forced.as_deref().unwrap_or(&self.before)
    }

    pub(crate) fn score_at_start(&self) -> Score {
        score(self.goals, self.start())
    }

    /// The derivatives of one state's excess by the logarithms of the factors of `members`.
    ///
    /// `values` are the goal's at `factors`.
    pub(crate) fn slopes(
        &mut self,
        (goal, state): (usize, usize),
        factors: &[f64],
        values: &Estimate,
        members: &[usize],
    ) -> Result<Vec<f64>> {
        let slots: Vec<usize> = members.iter().map(|&member| self.space.slots[member]).collect();
        let (at, precision) = (self.space.place(factors), self.budget.gradient_precision);
        let changes =
            self.evaluator.sensitivities((goal, state), &at, values, &slots, precision)?;
        let by_value = self.goals[goal].bound.slope(values.values[state].max(values.absolute));
        let slopes = changes.into_iter().map(|change| by_value * change);
        Ok(slopes.map(|slope| if slope.is_finite() { slope } else { 0.0 }).collect())
    }
}
