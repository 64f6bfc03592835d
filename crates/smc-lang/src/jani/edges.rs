//! Edges as commands.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smc_expr::{BinaryOp, Expr, ExprKind, Name, Result, Type};

use super::Lowering;
use super::automata::{Element, declared, int};
use super::context::Context;
use super::expressions::{binary, joined};
use super::json::{Json, Token};
use crate::program::Update;

/// How far the probabilities of an edge's destinations may be from adding up to 1.
const SUM_TOLERANCE: f64 = 1e-6;

pub(super) type Assignments = Vec<(Name, Expr)>;

impl<'a> Lowering<'a> {
    /// Adds the edges as commands. Returns the group for each action.
    pub(super) fn edges(
        &mut self,
        automaton: Json<'a>,
        element: &Element<'a>,
        actions: &FxHashMap<String, usize>,
        with_others: &FxHashSet<&str>,
    ) -> Result<BTreeMap<Option<String>, usize>> {
        let mut by_action: BTreeMap<Option<String>, Vec<Json<'a>>> = BTreeMap::new();
        for edge in automaton.list("edges")? {
            let action = edge
                .only(&["location", "action", "rate", "guard", "destinations", "assignments"])?
                .get("action")?;
            by_action
                .entry(action.map(|action| declared(action, actions)).transpose()?)
                .or_default()
                .push(edge);
        }
        let mut groups = BTreeMap::new();
        for (action, edges) in by_action {
            let moves_alone = action.as_deref().is_none_or(|action| !with_others.contains(action));
            groups.insert(action, self.program.push_group());
            edges.into_iter().try_for_each(|edge| self.edge(edge, element, moves_alone))?;
        }
        Ok(groups)
    }

    fn edge(&mut self, edge: Json<'a>, element: &Element<'a>, moves_alone: bool) -> Result<()> {
        let context = Context::within(&element.locals);
        let guard = [
            element.is_in(edge.field("location")?)?,
            self.optional(edge.wrapped("guard")?, context)?,
        ];
        let guard = joined(BinaryOp::And, guard.into_iter().flatten().collect(), &edge.span())?;
        let (rate, destinations) = (edge.wrapped("rate")?, edge.list("destinations")?);
        if rate.is_none() && moves_alone {
            return Err(edge.error("this edge has no \"rate\""));
        }
        check_probabilities(edge, &destinations)?;
        let mut updates = Vec::new();
        for destination in destinations {
            let probability = destination
                .only(&["location", "probability", "assignments"])?
                .wrapped("probability")?;
            // Storm puts what all destinations share, such as rewards, on the edge.
            let written = [edge.list("assignments")?, destination.list("assignments")?].concat();
            let (mut assignments, earned) = self.assignments(written, context, moves_alone)?;
            let location = element.location(destination.field("location")?)?;
            assignments.extend(
                location
                    .map(|(variable, value)| (Name::new(variable, value.span().clone()), value)),
            );
            self.transients.set_by_update(self.program.updates.len() + updates.len(), earned);
            updates.push(Update {
                span: destination.span(),
                rate: self.rate(rate, probability, context)?,
                assignments,
            });
        }
        self.program.push_command(edge.span(), guard, updates);
        Ok(())
    }

    /// The rate of one destination.
    fn rate(
        &mut self,
        rate: Option<Json<'a>>,
        probability: Option<Json<'a>>,
        context: Context<'_, 'a>,
    ) -> Result<Option<Expr>> {
        let (Some(rate), Some(probability)) = (rate, probability) else {
            return self.optional(rate.or(probability), context);
        };
        // Converted PRISM models divide each update's rate by the total; undoing that is exact.
        if probability.op()? == "/" && probability.field("right")?.is_like(rate) {
            return self.optional(Some(probability.field("left")?), context);
        }
        let (span, total) = (rate.span(), self.expressions.lower(rate, context)?);
        let total = self.expressions.shared(total)?;
        let share = binary(
            total.clone(),
            BinaryOp::Multiply,
            self.expressions.lower(probability, context.for_type(Type::Double))?,
        )?;
        // Where the rate is 0, the probability may well be 0/0.
        let never = (binary(total, BinaryOp::Equal, int(0, &span))?, int(0, &span));
        Expr::new(ExprKind::Cases([never].into(), share), span).map(Some)
    }

    /// The assignments to the state, and those to transient variables.
    fn assignments(
        &mut self,
        written: Vec<Json<'a>>,
        context: Context<'_, 'a>,
        moves_alone: bool,
    ) -> Result<(Assignments, Assignments)> {
        let mut levels: BTreeMap<i64, Vec<Json<'a>>> = BTreeMap::new();
        for assignment in written {
            let index = assignment.get("index")?.map_or(Ok(0), |index| {
                index.raw().parse().map_err(|_| index.error("expected an integer"))
            })?;
            if index != 0 && !moves_alone {
                return Err(assignment
                    .unsupported("an assignment with an \"index\" on an edge that synchronises"));
            }
            levels.entry(index).or_default().push(assignment);
        }
        // A step resets the transient variables before it assigns anything.
        let (mut all, mut earlier): (Assignments, _) = (Vec::new(), self.transients.initials());
        let mut levels = levels.into_values().peekable();
        while let Some(level) = levels.next() {
            let context = context.overriding(&earlier);
            let mut new: Assignments = level
                .into_iter()
                .map(|assignment| self.assignment(assignment, context))
                .collect::<Result<_>>()?;
            crate::program::positions(new.iter().map(|(name, _)| name), "value of")?;
            all.retain(|(old, _)| new.iter().all(|(name, _)| name.as_str() != old.as_str()));
            if levels.peek().is_some() {
                Rc::make_mut(&mut earlier).extend(new.iter().map(|(name, value)| {
                    (name.to_string(), self.expressions.define(value.clone()))
                }));
            }
            all.append(&mut new);
        }
        Ok(all.into_iter().partition(|(name, _)| !self.transients.contains(name.as_str())))
    }

    pub(super) fn assignment(
        &mut self,
        json: Json<'a>,
        context: Context<'_, 'a>,
    ) -> Result<(Name, Expr)> {
        let target = json.only(&["ref", "value", "index"])?.field("ref")?;
        if target.token() == Token::Object {
            return Err(target.unsupported("an assignment to a part of an array"));
        }
        let name = context.variable(&target.string()?);
        let ty = self.types.get(&name).copied().unwrap_or(Type::Int);
        Ok((
            Name::new(name, target.span()),
            self.expressions.lower(json.field("value")?, context.for_type(ty))?,
        ))
    }
}

/// Probabilities that are plain numbers must add up to 1.
fn check_probabilities(edge: Json<'_>, destinations: &[Json<'_>]) -> Result<()> {
    let mut sum = 0.0;
    for destination in destinations {
        sum += destination
            .wrapped("probability")?
            .map_or(1.0, |probability| probability.raw().parse().unwrap_or(f64::NAN));
    }
    match (sum - 1.0).abs() > SUM_TOLERANCE {
        true => Err(edge.error(format!(
            "the probabilities of this edge's destinations add up to {sum}, not to 1"
        ))),
        false => Ok(()),
    }
}
