//! Turns a confirmed proposal into the answer that callers see.

use smc_core::{Chain, Class, Factor, StateSet};

use crate::confirm::{Confirmation, Verdicts};
use crate::error::Result;
use crate::factors::typed;
use crate::goal::Goal;
use crate::plan::{Plan, shared_partition};
use crate::problem::Context;
use crate::result::{Approach, Change, Finding, Outcome, Reason, Repair};
use crate::search::{Proposal, prospect};

pub(crate) fn assemble(
    context: Context<'_>,
    Plan { space, goals, .. }: &Plan,
    before: Verdicts,
    Confirmation { proposal, chain, after }: Confirmation,
) -> Result<Repair> {
    let Proposal { approach, outcome, factors, claims, mut conflict, hints, proved } = proposal;
    let is_paper = matches!(approach, Approach::Algorithm1 | Approach::Algorithm2);
    let has_failed = matches!(outcome, Outcome::Infeasible | Outcome::NotFound);
    if has_failed && conflict.is_empty() {
        conflict.extend(0..goals.len());
    }
    let prospect = match (approach, &goals[..], &after.snapshots[..]) {
        (Approach::Algorithm2, [goal], [now])
            if !conflict.is_empty() && goal.is_provable() && after.broken.is_empty() =>
        {
            let states =
                if has_failed { &now.violating & &goal.movable } else { now.violating.clone() };
            Some(prospect(context, goal, &states)?)
        }
        _ => None,
    };

    let snapshots = before.snapshots.into_iter().zip(after.snapshots);
    let findings =
        goals.iter().zip(claims).zip(snapshots).map(|((goal, claim), (before, after))| {
            let closest = claim.closest.map(|value| goal.shown(value)).or(after.worst_value());
            Finding {
                scope: goal.scope.clone(),
                movable: goal.movable.clone(),
                stuck: reasons(goal, &(&before.violating - &goal.movable), is_paper),
                limit: claim.limit.map(|value| goal.shown(goal.bound.within_range(value))),
                closest: closest.filter(|_| has_failed && !is_paper),
                before,
                after,
            }
        });

    let (controls, changes, cost) = match approach {
        Approach::Transitions => {
            let cost = factors.iter().fold(0.0, |sum, factor| sum + (1.0 - factor).powi(2));
            (Vec::new(), changes(context.chain, &factors)?, cost)
        }
        _ => (
            space.controls.iter().map(|control| control.id().clone()).collect(),
            Vec::new(),
            space.cost(&factors),
        ),
    };
    let names = controls.iter().map(|control| control.name_among(&controls));
    let mut warnings = before.warnings;
    for warning in after.warnings {
        warnings.extend((!warnings.contains(&warning)).then_some(warning));
    }
    Ok(Repair {
        outcome,
        approach,
        factors: names.zip(typed(&factors[..controls.len()])?).collect(),
        rounded: hints.rounded,
        for_initial: hints.for_initial,
        controls,
        changes,
        cost,
        proved,
        chain,
        partition: shared_partition(goals).cloned(),
        findings: findings.collect(),
        conflict,
        broken: after.broken,
        initial_satisfied: after.initial_satisfied,
        confirmed_by: if after.methods.is_empty() { vec!["closed form"] } else { after.methods },
        is_confirmed_independently: after.is_independent,
        prospect,
        warnings,
        evaluations: context.tally.evaluations.get(),
        gradients: context.tally.gradients.get(),
        multiplications: context.tally.multiplications.get(),
    })
}

/// Groups the `stuck` states, which violate and cannot move, by why.
fn reasons(goal: &Goal, stuck: &StateSet, by_class: bool) -> Vec<(Reason, StateSet)> {
    let unreached = match by_class {
        true => StateSet::empty(stuck.universe()),
        false => stuck & &(&goal.undecided | &goal.by_operands),
    };
    let fixed = stuck - &unreached;
    let mut reasons: Vec<_> = match goal.partition().filter(|_| goal.starts_at_once()) {
        Some(partition) => Class::ALL
            .map(|class| (Reason::Class(class), &fixed & &partition.states(&[class])))
            .into(),
        None => vec![(Reason::Settled, fixed)],
    };
    reasons.push((Reason::OutOfReach, unreached));
    reasons.retain(|(_, states)| !states.is_empty());
    reasons
}

/// The pairs of states whose first transition has a factor other than 1.
fn changes(chain: &Chain, factors: &[f64]) -> Result<Vec<Change>> {
    let graph = chain.graph();
    let transitions = (0..graph.states()).flat_map(|source| {
        graph.row(source).map(move |transition| (source, graph.target(transition)))
    });
    let change = |((source, target), &factor): ((usize, usize), &f64)| {
        let rate =
            graph.between(source, target).map(|transition| chain.rates().rate(transition)).sum();
        Ok(Change { source, target, rate, factor: Factor::positive(factor)? })
    };
    transitions.zip(factors).filter(|&(_, &factor)| factor != 1.0).map(change).collect()
}
