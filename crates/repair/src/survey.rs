//! What each control would do by itself.

use csl::{Checker, Comparison, Query, Requirement};
use smc_core::{Chain, Factor, StateSet};

use crate::bound::Bound;
use crate::budget::Tally;
use crate::control::Control;
use crate::error::Result;
use crate::evaluate::Needs;
use crate::factors::typed;
use crate::goal::Goal;
use crate::problem::{Context, Problem};
use crate::request::holds;
use crate::search::alone;
use crate::settings::Settings;
use crate::space::Space;

/// How one control bears on a value.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Influence {
    /// The control.
    pub control: Control,
    /// The value's derivative by the factor, at 1. Slowing by 1% takes a hundredth of it away.
    pub slope: f64,
    /// The factor nearest to 1 with which this control alone meets the requirement, if one was found.
    pub alone: Option<Factor>,
}

/// The controls, ranked by their effect on one state.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Survey {
    /// The worst state in scope that some control affects, or else the first. With no bound, the highest.
    pub state: usize,
    /// Its value.
    pub value: f64,
    /// Whether the requirement, if there is one, already holds in all states that a control affects.
    pub is_met: Option<bool>,
    /// The steepest first.
    pub influences: Vec<Influence>,
    /// How often the values were computed.
    pub evaluations: u64,
}

/// Ranks `controls` by their effect on `query` in `scope`, which must not be empty.
///
/// With a `requirement` on that query, also finds the factor that would repair it with each
/// control alone. Fails as [`repair`](crate::repair) does.
pub fn survey(
    chain: &Chain,
    query: &Query,
    requirement: Option<&Requirement>,
    scope: &StateSet,
    controls: &[Control],
    settings: &Settings,
) -> Result<Survey> {
    let context = Context { chain, settings: &settings.within_limits(), tally: &Tally::default() };
    let mut checker = Checker::new(chain, &settings.checking(settings.epsilon));
    let mut goal = match requirement {
        Some(requirement) => Goal::new(&mut checker, requirement, scope)?,
        None => {
            let question = checker.question(query)?;
            let bound = Bound::new(Comparison::AtMost, 0.5, &question);
            Goal::on(&mut checker, query, question, bound, scope.clone())?
        }
    };
    let space = Space::new(chain, controls)?;
    goal.keep_within_reach(chain, &space.affected(|_| true));
    let mut problem = Problem::new(context, &space, std::slice::from_ref(&goal), Needs::Gradients)?;

    let (states, mut values) = (
        if goal.movable.is_empty() { &goal.scope } else { &goal.movable },
        problem.before[0].clone(),
    );
    let state = goal.bound.worst(&values, states).unwrap_or(0);
    if values.error(state) > 1e-6 * values.values[state] {
        values = checker.solve(&goal.question, &StateSet::from_states(chain.states(), [state]))?;
    }
    let is_met = match (requirement, goal.bound.score(&values, states)) {
        (Some(requirement), score) if score.is_open() => {
            Some(holds(chain, requirement, states, settings)?)
        }
        (requirement, score) => requirement.map(|_| score.is_met()),
    };
    let (ones, precision) = (space.place(&space.ones()), problem.budget.gradient_precision);
    let slopes =
        problem.evaluator.sensitivities((0, state), &ones, &values, &space.slots, precision)?;

    let by_value = goal.bound.slope(values.values[state]);
    let of_excess: Vec<f64> = slopes.iter().map(|slope| by_value * slope).collect();

    let (mut influences, steps) = (Vec::new(), problem.budget.ranking_steps);
    for (index, (control, slope)) in controls.iter().zip(slopes).enumerate() {
        let mut by_itself = goal.clone();
        by_itself.keep_within_reach(chain, &space.affected(|other| other == index));
        let mut factor = None;
        if let (Some(requirement), Some(false), true) =
            (requirement, is_met, by_itself.movable.contains(state))
        {
            let (factors, score) = alone(&mut problem, index, &of_excess, steps)?;
            let factors = typed(&factors)?;
            context.tally.evaluations.update(|count| count + u64::from(score.is_met()));
            if score.is_met() && holds(&space.at(&factors)?, requirement, states, settings)? {
                factor = Some(factors[index]);
            }
        }
        let slope =
            if slope.is_finite() { slope * (goal.shown(1.0) - goal.shown(0.0)) + 0.0 } else { 0.0 };
        influences.push(Influence { control: control.clone(), slope, alone: factor });
    }
    influences.sort_by(|a, b| b.slope.abs().total_cmp(&a.slope.abs()));
    let (value, evaluations) = (goal.shown(values.values[state]), context.tally.evaluations.get());
    Ok(Survey { state, value, is_met, influences, evaluations })
}
