//! A model with values for its constants, and with its names and types checked.

use std::ops::RangeInclusive;
use std::sync::Arc;

use smc_core::{Chain, Layout, Successors};
use smc_expr::{Constants, Diagnostic, Expr, Name, Result, Scope, Term, TermKind, Type, Value};

use crate::BuildOptions;
use crate::program::{Domain, Language, Program, Update, Variable};

/// A model whose constants have values, ready to be built.
#[derive(Debug)]
pub struct Instance {
    pub(crate) program: Arc<Program>,
    pub(crate) constants: Constants,
    pub(crate) scope: Scope,
    pub(crate) layout: Layout,
    /// The values that each variable may start with.
    pub(crate) initial_ranges: Vec<RangeInclusive<i32>>,
    pub(crate) initial: Option<Term>,
    /// By command.
    pub(crate) guards: Vec<Term>,
    pub(crate) updates: Vec<CheckedUpdate>,
    pub(crate) labels: Vec<Term>,
}

#[derive(Debug)]
pub(crate) struct CheckedUpdate {
    pub(crate) rate: Option<Term>,
    /// The position of a variable, and its new value.
    pub(crate) assignments: Vec<(usize, Term)>,
}

impl Instance {
    pub(crate) fn new(program: Arc<Program>, constants: &Constants) -> Result<Self> {
        let _phase = tracing::info_span!("check types").entered();
        let mut scope = scope_of_variables(&program)?;
        scope.define(&program.definitions, constants)?;

        let mut layout = Layout::default();
        let mut initial_ranges = Vec::new();
        for variable in &program.variables {
            let range = range_of(variable, &scope)?;
            initial_ranges.push(initial_range(variable, &range, &scope)?);
            match variable.domain {
                Domain::Bool => layout.push_bool(variable.name.as_str()),
                Domain::Int { .. } => layout.push_int(variable.name.as_str(), range),
            }
        }
        let condition = |expr| scope.check_as(expr, Type::Bool);
        let initial = program.initial.as_ref().map(condition).transpose()?;
        let guards = program.commands.iter().map(|c| condition(&c.guard)).collect::<Result<_>>()?;
        let updates = program.updates.iter().map(|u| check_update(u, &program, &scope));
        let updates = updates.collect::<Result<_>>()?;
        let labels =
            program.labels.iter().map(|(_, expr)| condition(expr)).collect::<Result<_>>()?;
        // A reward that lacks a constant is at fault only if someone asks for it.
        for item in program.rewards.iter().flat_map(|rewards| &rewards.items) {
            for (expr, ty) in [(&item.guard, Type::Bool), (&item.value, Type::Double)] {
                if !lacks_a_constant(expr, &scope) {
                    scope.check_as(expr, ty)?;
                }
            }
        }
        Ok(Self {
            program,
            constants: constants.clone(),
            scope,
            layout,
            initial_ranges,
            initial,
            guards,
            updates,
            labels,
        })
    }

    /// The model's constants, formulas and variables, for its properties to use.
    ///
    /// The variables are in the order of the chain's valuations.
    pub fn scope(&self) -> &Scope {
        &self.scope
    }

    /// Builds the chain of the reachable states, on the current rayon pool if there are many.
    ///
    /// The result does not depend on the number of threads. Fails on a negative or non-finite rate,
    /// a value outside its variable's range, integer overflow, or a limit of `options`.
    pub fn build(&self, options: &BuildOptions) -> Result<Chain> {
        crate::build::build(self, options)
    }

    /// The same chain, with its states built only as they are asked for. `options` are those of
    /// its truncations. Fails on a fault in the initial states.
    pub fn on_demand(
        &self,
        options: &BuildOptions,
    ) -> Result<impl Successors<Error = Diagnostic> + use<'_>> {
        crate::build::OnDemand::new(self, options)
    }
}

pub(crate) fn scope_of_variables(program: &Program) -> Result<Scope> {
    let mut scope = Scope::default();
    for variable in &program.variables {
        scope.add_variable(&variable.name, type_of(variable))?;
    }
    // JANI's rewards may read the target of a step, whose variables follow those of its source.
    for variable in program.variables.iter().filter(|_| program.language == Language::Jani) {
        let name = Name::new(variable.name_after_step(), variable.name.span().clone());
        scope.add_variable(&name, type_of(variable))?;
    }
    Ok(scope)
}

fn type_of(variable: &Variable) -> Type {
    if matches!(variable.domain, Domain::Bool) { Type::Bool } else { Type::Int }
}

fn range_of(variable: &Variable, scope: &Scope) -> Result<RangeInclusive<i32>> {
    let Domain::Int { low, high } = &variable.domain else {
        return Ok(0..=1);
    };
    let bound = |expr: &Option<Expr>, default: i32| {
        let value = |expr| scope.constant(expr, Type::Int).map(Value::number);
        expr.as_ref().map_or(Ok(default.into()), value)
    };
    let (name, low, high) = (&variable.name, bound(low, i32::MIN)?, bound(high, i32::MAX)?);
    if low > high {
        let message = format!("the range [{low}..{high}] of `{name}` is empty");
        return Err(Diagnostic::at(name.span(), message));
    }
    if low > i32::MAX.into() || high < i32::MIN.into() {
        let message =
            format!("the range [{low}..{high}] of `{name}` lies beyond a variable's 32 bits");
        return Err(Diagnostic::at(name.span(), message).with_help("count from a nearer value"));
    }
    // A wider bound is cut, which does no harm until a value comes near it.
    Ok(low as i32..=high as i32)
}

fn initial_range(
    variable: &Variable,
    range: &RangeInclusive<i32>,
    scope: &Scope,
) -> Result<RangeInclusive<i32>> {
    let Some(expr) = &variable.initial else {
        return Ok(range.clone());
    };
    let value = scope.constant(expr, type_of(variable))?.number();
    if !(f64::from(*range.start())..=f64::from(*range.end())).contains(&value) {
        let (name, low, high) = (&variable.name, range.start(), range.end());
        let message = format!("`{name}` starts at {value}, outside its range [{low}..{high}]");
        return Err(Diagnostic::at(expr.span(), message));
    }
    Ok(value as i32..=value as i32)
}

fn check_update(update: &Update, program: &Program, scope: &Scope) -> Result<CheckedUpdate> {
    let rate = update.rate.as_ref().map(|rate| scope.check_as(rate, Type::Double)).transpose()?;
    let mut assignments: Vec<(usize, Term)> = Vec::with_capacity(update.assignments.len());
    for (name, value) in &update.assignments {
        let index = variable_position(name, program, scope)?;
        if assignments.iter().any(|&(earlier, _)| earlier == index) {
            return Err(Diagnostic::at(name.span(), format!("this update sets `{name}` twice")));
        }
        assignments.push((index, scope.check_as(value, type_of(&program.variables[index]))?));
    }
    Ok(CheckedUpdate { rate, assignments })
}

fn variable_position(name: &Name, program: &Program, scope: &Scope) -> Result<usize> {
    let names = || program.variables.iter().map(|variable| variable.name.as_str());
    match scope.get(name.as_str()).map(Term::kind) {
        // A formula may stand for a variable too, but cannot be assigned to.
        Some(&TermKind::Variable(index))
            if program.variables[index].name.as_str() == name.as_str() =>
        {
            Ok(index)
        }
        _ => Err(Diagnostic::at(name.span(), format!("`{name}` is not a variable"))
            .suggesting(name.as_str(), names())),
    }
}

fn lacks_a_constant(expr: &Expr, scope: &Scope) -> bool {
    let mut lacks = false;
    expr.for_each_name(&mut |name, _| lacks |= scope.contains(name) && scope.get(name).is_none());
    lacks
}
