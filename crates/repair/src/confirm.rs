//! The first and the last verdict: by the model checker, from the text of each requirement.

use csl::{Checker, Formula, Requirement};
use smc_core::{Chain, Enclosure, Estimate, StateSet};
use smc_expr::Diagnostic;
use transient::Options;

use crate::budget::LINEAR;
use crate::error::Result;
use crate::factors::{short_decimal, typed};
use crate::goal::Goal;
use crate::plan::Plan;
use crate::problem::Context;
use crate::result::{Approach, Outcome, Snapshot};
use crate::routes::{by_value_iteration, methods, routes};
use crate::search::{Proposal, scaled};

/// A search stops just inside the bound, where another method's error may leave it open. The
/// factors are then pushed further by these multiples of the precision. Only the last route takes all.
const BACKOFFS: [f64; 4] = [0.0, 0.5, 4.0, 64.0];

/// All that is checked.
pub(crate) struct Checks<'a> {
    pub(crate) context: Context<'a>,
    pub(crate) requirements: &'a [Requirement],
    pub(crate) invariants: &'a [Formula],
    pub(crate) scope: &'a StateSet,
    pub(crate) goals: &'a [Goal],
}

/// What holds on one chain.
#[derive(Debug, Clone, Default)]
pub(crate) struct Verdicts {
    /// One for each requirement.
    pub(crate) snapshots: Vec<Snapshot>,
    /// For each invariant, the states in scope where it holds.
    invariants: Vec<StateSet>,
    pub(crate) initial_satisfied: bool,
    pub(crate) methods: Vec<&'static str>,
    pub(crate) is_independent: bool,
    pub(crate) warnings: Vec<Diagnostic>,
    /// The requirements that some state is claimed to meet, but is not shown to.
    pub(crate) unconfirmed: Vec<usize>,
    /// The invariants that no longer hold where they did.
    pub(crate) broken: Vec<usize>,
    /// Whether one of these surely fails, and is not merely too close to call.
    is_refuted: bool,
}

/// A proposal after its last check.
pub(crate) struct Confirmation {
    pub(crate) proposal: Proposal,
    pub(crate) chain: Chain,
    pub(crate) after: Verdicts,
}

impl Verdicts {
    /// The verdicts on the original chain, whose `values` are known. What those leave open, ties
    /// included, goes to the `checker`.
    pub(crate) fn before(
        checks: &Checks<'_>,
        mut checker: Checker<'_>,
        values: &[Estimate],
    ) -> Result<Self> {
        let methods = checks.context.tally.methods.borrow().clone();
        let mut verdicts = Self { initial_satisfied: true, methods, ..Self::default() };
        for ((requirement, goal), values) in
            checks.requirements.iter().zip(checks.goals).zip(values)
        {
            let (estimate, initial) =
                (goal.show(values.clone()), initial(&mut checker, requirement)?);
            let decide = |state| {
                requirement.comparison().decide(estimate.enclosure(state), requirement.bound())
            };
            let states = &goal.scope | &initial;
            let those = |verdict| {
                StateSet::from_states(
                    states.universe(),
                    states.iter().filter(|&state| decide(state) == verdict),
                )
            };
            let (mut met, open) = (those(Some(true)), those(None));
            if !open.is_empty() {
                met = &met | &checker.judge(requirement, &open)?.met;
            }
            verdicts.initial_satisfied &= initial.is_subset(&met);
            let worst = goal.bound.worst(values, &goal.movable);
            verdicts.snapshots.push(Snapshot { estimate, worst, violating: &goal.scope - &met });
        }
        verdicts.add_invariants(checks, &mut checker)?;
        verdicts.warnings = checker.take_warnings();
        Ok(verdicts)
    }

    fn add_invariants(&mut self, checks: &Checks<'_>, checker: &mut Checker<'_>) -> Result<()> {
        let initial = checker.chain().initial();
        for invariant in checks.invariants {
            let met = checker.judge_condition(invariant, &(checks.scope | initial))?.met;
            self.initial_satisfied &= initial.is_subset(&met);
            self.invariants.push(&met & checks.scope);
        }
        Ok(())
    }

    /// For each requirement, the states that violate it.
    pub(crate) fn violating(&self) -> Vec<&StateSet> {
        self.snapshots.iter().map(|snapshot| &snapshot.violating).collect()
    }
}

/// The states in which `requirement` must hold for the initial states to meet it.
fn initial(checker: &mut Checker<'_>, requirement: &Requirement) -> Result<StateSet> {
    Ok(requirement.scope(checker, checker.chain().initial())?)
}

impl Checks<'_> {
    /// Checks `proposal` on the chain that it makes, and takes back a success that does not hold.
    pub(crate) fn confirm(
        &self,
        plan: &Plan,
        before: &Verdicts,
        mut proposal: Proposal,
    ) -> Result<Confirmation> {
        let _span = tracing::info_span!("confirm").entered();
        let is_changed = proposal.factors.iter().any(|&factor| factor != 1.0);
        if !is_changed && !matches!(proposal.outcome, Outcome::Repaired | Outcome::AlreadySatisfied)
        {
            return Ok(Confirmation {
                proposal,
                chain: self.context.chain.clone(),
                after: before.clone(),
            });
        }
        let (routes, mut first) = (routes(self.context), None);
        'routes: for (position, &route) in routes.iter().enumerate() {
            let is_last = position + 1 == routes.len();
            // A proof over uncertain constants holds for just the factors that it was made for.
            for &backoff in &BACKOFFS[..if !is_changed || !plan.uncertain.is_empty() {
                1
            } else if is_last {
                BACKOFFS.len()
            } else {
                2
            }] {
                let factors = self.pushed(plan, &proposal, backoff);
                let chain = match proposal.approach {
                    Approach::Transitions if is_changed => {
                        let (parametric, levels) = scaled(self.context.chain, &factors);
                        parametric.at(&typed(&levels)?)?
                    }
                    _ => plan.space.at(&typed(&factors[..plan.space.controls.len()])?)?,
                };
                let after = match self.judge(&chain, route, before, &proposal) {
                    // A route that passes its limit on work steps aside.
                    Err(_) if !is_last => continue 'routes,
                    after => after?,
                };
                if after.unconfirmed.is_empty() && after.broken.is_empty() {
                    return Ok(Confirmation {
                        proposal: Proposal { factors, ..proposal },
                        chain,
                        after,
                    });
                }
                let is_refuted = after.is_refuted;
                first.get_or_insert((chain, after));
                if is_refuted {
                    break 'routes;
                }
            }
        }
        let (chain, after) = first.expect("the last route gives a verdict or an error");
        if proposal.outcome != Outcome::Infeasible {
            (proposal.outcome, proposal.conflict) = (Outcome::NotFound, after.unconfirmed.clone());
        }
        Ok(Confirmation { proposal, chain, after })
    }

    /// The proposed factors, each a little further from its mildest.
    fn pushed(&self, plan: &Plan, proposal: &Proposal, backoff: f64) -> Vec<f64> {
        let precision = self.context.settings.precision.min(1e-6);
        let push = |(index, &factor): (usize, &f64)| {
            let range = match plan.space.controls.get(index) {
                Some(control) if proposal.approach != Approach::Transitions => {
                    Enclosure::between(control.lowest(), control.highest())
                }
                _ => plan.range,
            };
            let mildest = 1.0_f64.clamp(range.low(), range.high());
            if factor == mildest || backoff == 0.0 {
                return factor;
            }
            let step = (backoff * precision).copysign(factor - mildest);
            short_decimal(factor * (1.0 + step), precision).clamp(range.low(), range.high())
        };
        proposal.factors.iter().enumerate().map(push).collect()
    }

    /// The verdicts on `chain` by one route, compared with the claims of `proposal`.
    fn judge(
        &self,
        chain: &Chain,
        route: Options,
        before: &Verdicts,
        proposal: &Proposal,
    ) -> Result<Verdicts> {
        let Context { settings, tally, .. } = self.context;
        let is_success = matches!(proposal.outcome, Outcome::Repaired | Outcome::AlreadySatisfied);
        let checker = |epsilon: f64| {
            let mut checking = settings.checking(settings.epsilon.min(epsilon));
            checking.transient = route;
            Checker::new(chain, &checking)
        };
        let mut after =
            Verdicts { initial_satisfied: true, is_independent: true, ..Verdicts::default() };
        for (index, (requirement, goal)) in self.requirements.iter().zip(self.goals).enumerate() {
            let checker = &mut checker(goal.bound.tolerance(settings.precision.min(1e-6) / 50.0));
            let (scope, initial) =
                (requirement.scope(checker, self.scope)?, initial(checker, requirement)?);
            let judgement = checker.judge(requirement, &(&scope | &initial))?;
            tally.count_evaluation();
            // A success leaves out only the states that violated and cannot move.
            let stuck = &before.snapshots[index].violating - &goal.movable;
            let claimed =
                if is_success { &scope - &stuck } else { &scope & &proposal.claims[index].mended };

            let (mut methods, mut is_independent) = methods(self.context, route, checker.effort());
            let mut is_refuted = !(&claimed & &judgement.missed).is_empty();
            if methods == [LINEAR]
                && let Some(holds) = by_value_iteration(chain, goal, &claimed)?
            {
                (is_independent, is_refuted) = (true, is_refuted || !holds);
                methods.push("value iteration");
            }
            after
                .unconfirmed
                .extend((is_refuted || !claimed.is_subset(&judgement.met)).then_some(index));
            after.is_refuted |= is_refuted;
            after.is_independent &= is_independent;
            after.initial_satisfied &= initial.is_subset(&judgement.met);
            methods.retain(|method| !after.methods.contains(method));
            after.methods.extend(methods);
            after.warnings.extend(checker.take_warnings());

            let estimate = judgement.estimate.expect("a goal's bound is neither 0 nor 1");
            let worst =
                goal.bound.worst_by(&goal.movable, |state| goal.shown(estimate.values[state]));
            after.snapshots.push(Snapshot { estimate, worst, violating: &scope - &judgement.met });
        }
        after.add_invariants(self, &mut checker(settings.epsilon))?;
        let is_broken =
            |&index: &usize| !before.invariants[index].is_subset(&after.invariants[index]);
        after.broken = (0..self.invariants.len()).filter(is_broken).collect();
        after.is_refuted |= !after.broken.is_empty();
        Ok(after)
    }
}
