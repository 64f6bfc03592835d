//! A start for single transitions where gradients give none: a few groups, each with one factor.
//!
//! Under a lower time bound a value may have to get worse before it gets better, and a nested
//! operator makes it flat between jumps. Scanning a group's factor gets past both.

use csl::{Accumulation, Checker, Question};
use smc_core::{Enclosure, Factor, ParametricChain, Partition, Reduction, StateSet};

use super::least_cost::least_cost;
use crate::control::Control;
use crate::error::Result;
use crate::evaluate::Needs;
use crate::goal::Goal;
use crate::problem::{Context, Problem};
use crate::space::Space;

/// A factor within `range` for each transition: those that meet all `goals`, or come closest.
///
/// The groups are i, j and k of each operator, inner ones first, and then all other transitions.
pub(super) fn search(context: Context<'_>, goals: &[Goal], range: Enclosure) -> Result<Vec<f64>> {
    let (chain, graph) = (context.chain, context.chain.graph());
    let mut checker = Checker::new(chain, &context.settings.checking(context.settings.epsilon));
    let (mut partitions, all) = (Vec::new(), StateSet::full(chain.states()));
    for query in
        goals.iter().flat_map(|goal| goal.query.nested().into_iter().rev().chain([&goal.query]))
    {
        partitions.extend(match checker.question(query)? {
            Question::Until(until) => Some(Partition::new(graph, &until.left, &until.right)),
            Question::Next(set)
            | Question::LongRun(set)
            | Question::Reward(_, Accumulation::Before(set)) => {
                Some(Partition::new(graph, &all, &set))
            }
            _ => None,
        });
    }
    let passable = goals.iter().fold(!&all, |states, goal| &states | &goal.passable());
    let key = |source: usize, transition: usize| -> Option<Option<(usize, Reduction)>> {
        let reduction = |(index, partition): (usize, &Partition)| {
            Some((index, partition.reduction(source, graph.target(transition))?))
        };
        passable.contains(source).then(|| partitions.iter().enumerate().find_map(reduction))
    };
    let transitions =
        || (0..chain.states()).flat_map(|source| graph.row(source).map(move |at| (source, at)));
    let mut keys = Vec::new();
    for key in transitions().filter_map(|(source, transition)| key(source, transition)) {
        keys.extend((!keys.contains(&key)).then_some(key));
    }
    let group =
        |source, transition| keys.iter().position(|&known| Some(known) == key(source, transition));

    let control = Control::action("group")
        .with_floor(Factor::positive(range.low())?)
        .with_ceiling(Factor::positive(range.high())?);
    let space =
        Space::of_groups(ParametricChain::new(chain, keys.len(), group), vec![control; keys.len()]);
    let best = least_cost(&mut Problem::new(context, &space, goals, Needs::Gradients)?)?;
    let factor = |(source, transition)| match group(source, transition) {
        // Parallel transitions share the factor of the first.
        Some(group) if graph.between(source, graph.target(transition)).start == transition => {
            best.factors[group]
        }
        _ => 1.0,
    };
    Ok(transitions().map(factor).collect())
}
