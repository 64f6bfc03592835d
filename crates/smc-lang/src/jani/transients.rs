//! Transient variables, and the labels and rewards that they give.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smc_expr::{BinaryOp, Definition, Diagnostic, Expr, ExprKind, Name, Result, Type, Value};

use super::Lowering;
use super::context::{Context, Names};
use super::edges::Assignments;
use super::expressions::binary;
use super::json::{Json, Token};
use crate::program::{Earned, RewardItem, RewardStructure};

#[derive(Default)]
pub(super) struct Transients {
    positions: FxHashMap<String, usize>,
    variables: Vec<Transient>,
    /// For each, the formula of its initial value.
    initials: Rc<Names>,
    /// The updates that set some, with what they set.
    updates: Vec<(usize, Assignments)>,
}

struct Transient {
    name: Name,
    ty: Type,
    initial: Expr,
    /// Where a location gives it a value, and that value.
    in_states: Vec<(Expr, Expr)>,
    /// The element of the system that first gave it one.
    setter: Option<usize>,
    /// Whether every location gives it the same literal.
    is_uniform: bool,
}

/// What an expected reward adds up.
#[derive(Clone, Copy)]
pub(super) struct Accumulate {
    pub(super) time: bool,
    pub(super) steps: Steps,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Steps {
    None,
    /// Those that set a transient variable.
    Assigning,
    All,
}

impl Transients {
    pub(super) fn declare(&mut self, name: Name, ty: Type, initial: Expr, formula: String) {
        Rc::make_mut(&mut self.initials).insert(name.to_string(), formula);
        self.positions.insert(name.to_string(), self.variables.len());
        self.variables.push(Transient {
            name,
            ty,
            initial,
            in_states: Vec::new(),
            setter: None,
            is_uniform: true,
        });
    }

    pub(super) fn initials(&self) -> Rc<Names> {
        Rc::clone(&self.initials)
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.positions.contains_key(name)
    }

    pub(super) fn set_in_states(
        &mut self,
        name: &Name,
        element: usize,
        condition: Expr,
        value: Expr,
    ) -> Result<()> {
        let position = self.positions.get(name.as_str());
        let &position = position.ok_or_else(|| {
            Diagnostic::at(name.span(), format!("`{name}` is not a transient variable"))
        })?;
        let variable = &mut self.variables[position];
        let literal = |expr: &Expr| {
            if let ExprKind::Literal(value) = expr.kind() { Some(*value) } else { None }
        };
        let first = variable.in_states.first().map_or(&value, |(_, first)| first);
        variable.is_uniform &= literal(&value).is_some() && literal(&value) == literal(first);
        // Both locations may be current at once, and then neither value is the right one.
        if *variable.setter.get_or_insert(element) != element && !variable.is_uniform {
            let message = format!("locations of two automata give `{name}` values that may differ");
            return Err(Diagnostic::at(name.span(), message)
                .with_help("give each automaton a variable of its own"));
        }
        variable.in_states.push((condition, value));
        Ok(())
    }

    pub(super) fn set_by_update(&mut self, update: usize, assignments: Assignments) {
        if !assignments.is_empty() {
            self.updates.push((update, assignments));
        }
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn define_transients(&mut self) -> Result<()> {
        let mut by_steps: FxHashMap<&str, Vec<RewardItem>> = FxHashMap::default();
        for (update, assignments) in &self.transients.updates {
            for (name, value) in assignments {
                by_steps
                    .entry(name.as_str())
                    .or_default()
                    .push(self.earned_by(*update, value.clone()));
            }
        }
        for Transient { name, ty, initial, in_states, .. } in &self.transients.variables {
            let value = Expr::new(
                ExprKind::Cases(in_states.clone().into(), initial.clone()),
                name.span().clone(),
            )?;
            self.program.definitions.push(Definition::formula(name.clone(), value.clone()));
            if *ty != Type::Bool {
                let over_time = (!in_states.is_empty() || !is_zero(initial))
                    .then(|| always(Earned::OverTime, value));
                let items = over_time
                    .into_iter()
                    .chain(by_steps.remove(name.as_str()).unwrap_or_default())
                    .collect();
                self.program.rewards.push(RewardStructure { name: Some(name.clone()), items });
            } else if !matches!(name.as_str(), "init" | "deadlock") {
                self.program.labels.push((name.clone(), value));
            }
        }
        Ok(())
    }

    fn earned_by(&self, update: usize, value: Expr) -> RewardItem {
        RewardItem {
            earned: Earned::ByUpdate(update),
            guard: self.program.command_of(update).guard.clone(),
            value,
        }
    }

    /// The name of a reward structure for `exp`, which is added unless a variable's own will do.
    pub(super) fn reward_structure(
        &mut self,
        exp: Json<'a>,
        accumulate: Accumulate,
    ) -> Result<String> {
        if let Some(name) = self.own_structure(exp, accumulate) {
            return Ok(name);
        }
        let mut items = Vec::new();
        if accumulate.time {
            items.push(always(Earned::OverTime, self.expressions.lower(exp, Context::default())?));
        }
        if accumulate.steps != Steps::None {
            items.extend(self.step_rewards(exp, accumulate.steps)?);
        }
        let name = self.fresh("reward");
        self.program
            .rewards
            .push(RewardStructure { name: Some(Name::new(name.as_str(), exp.span())), items });
        Ok(name)
    }

    fn own_structure(&self, exp: Json<'a>, accumulate: Accumulate) -> Option<String> {
        let name = exp.string().ok().filter(|name| !name.contains(['"', '\n', '\r']))?;
        let variable = &self.transients.variables[*self.transients.positions.get(&*name)?];
        let is_set_by_edges = self
            .transients
            .updates
            .iter()
            .flat_map(|(_, assignments)| assignments)
            .any(|(set, _)| set.as_str() == name);
        let fits = variable.ty != Type::Bool
            && is_zero(&variable.initial)
            && (accumulate.time || variable.in_states.is_empty())
            && (accumulate.steps != Steps::None || !is_set_by_edges);
        fits.then(|| name.into())
    }

    /// A step earns `exp` in its target, with the transient values that it assigns and the initial
    /// ones elsewhere: a base value, and for each of its updates the difference that it makes.
    fn step_rewards(&mut self, exp: Json<'a>, steps: Steps) -> Result<Vec<RewardItem>> {
        let in_states = self.expressions.lower(exp, Context::default())?;
        let read = self.transients_read(&in_states);
        let updates: Vec<(usize, Assignments)> = self
            .transients
            .updates
            .iter()
            .filter(|(_, assignments)| {
                assignments.iter().any(|(name, _)| read.contains_key(name.as_str()))
            })
            .cloned()
            .collect();
        if read.len() > 1 && !self.is_linear(exp, &read, 0)? && self.may_fire_together(&updates) {
            return Err(
                exp.unsupported("a reward that is not a sum of what synchronising edges assign")
            );
        }
        let variables = self.program.variables.iter();
        let mut after = read;
        after.extend(
            variables.map(|variable| (variable.name.to_string(), variable.name_after_step())),
        );
        let base = self.expressions.lower(exp, Context::default().overriding(&after))?;
        let base = self.expressions.shared(base)?;
        let mut items: Vec<_> = (steps == Steps::All)
            .then(|| always(Earned::ByStep, base.clone()))
            .into_iter()
            .collect();
        for (update, assignments) in updates {
            let mut values = after.clone();
            values.extend(
                assignments
                    .into_iter()
                    .map(|(name, value)| (name.to_string(), self.expressions.define(value))),
            );
            let value = self.expressions.lower(exp, Context::default().overriding(&values))?;
            items.push(self.earned_by(update, binary(value, BinaryOp::Subtract, base.clone())?));
        }
        Ok(items)
    }

    /// The transient variables that `expr` reads, each with a formula for its initial value.
    fn transients_read(&mut self, expr: &Expr) -> Names {
        self.program.definitions.extend(self.expressions.take_formulas());
        let used = self.program.names_used([expr]);
        let mut read = Names::clone(&self.transients.initials);
        read.retain(|name, _| used.contains_key(name.as_str()));
        read
    }

    fn may_fire_together(&self, updates: &[(usize, Assignments)]) -> bool {
        let program = &self.program;
        let has_one = |&&group: &&usize| {
            let commands = &program.commands[program.groups[group].clone()];
            commands
                .iter()
                .any(|command| updates.iter().any(|(update, _)| command.updates.contains(update)))
        };
        program.syncs.iter().any(|sync| sync.groups.iter().filter(has_one).count() > 1)
    }

    /// Whether `exp` is a sum of multiples of the variables in `read`.
    fn is_linear(&self, exp: Json<'a>, read: &Names, depth: usize) -> Result<bool> {
        let is_free = |json: Json<'_>| {
            json.descendants().filter(|part| part.token() == Token::String).all(|part| {
                part.string().map_or(true, |name| name != "call" && !read.contains_key(&*name))
            })
        };
        if exp.token() == Token::String || is_free(exp) || depth == smc_expr::MAX_NESTING {
            return Ok(depth < smc_expr::MAX_NESTING);
        }
        let side = |key| self.is_linear(exp.field(key)?, read, depth + 1);
        Ok(match &*exp.op()? {
            "+" | "-" => side("left")? && side("right")?,
            "*" if is_free(exp.field("left")?) => side("right")?,
            "*" | "/" => is_free(exp.field("right")?) && side("left")?,
            _ => false,
        })
    }
}

fn is_zero(expr: &Expr) -> bool {
    matches!(expr.kind(), ExprKind::Literal(value) if value.number() == 0.0)
}

fn always(earned: Earned, value: Expr) -> RewardItem {
    RewardItem { earned, guard: Expr::literal(Value::Bool(true), value.span().clone()), value }
}
