//! Constants as controls: rates as functions of one factor for each.
//!
//! The state space is explored once, at the constants' own values. Each kind of transition then
//! gets its rate as an expression in the factors, with the source state's values filled in.

mod direction;
mod functions;
mod rewrite;
mod varied;

use smc_core::{Chain, Enclosure};
use smc_expr::{
    BinaryOp, Definition, Diagnostic, Expr, ExprKind, Name, Result, Scope, Term, Type, Value,
};

use self::direction::Probe;
use self::functions::Translator;
pub use self::rewrite::Rewritten;
use crate::build::{self, Key};
use crate::instance::scope_of_variables;
use crate::{BuildOptions, Instance};

/// The factors that a constant may take, 0 itself left out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Freedom {
    /// Factors up to 1, which must raise no rate.
    Slower(Enclosure),
    /// Factors that may raise rates too.
    Either(Enclosure),
    /// As `Either`, but they always multiply the constant, and 0 is not left out.
    Uncertain(Enclosure),
}

impl Freedom {
    fn range(self) -> Enclosure {
        let (Self::Slower(range) | Self::Either(range) | Self::Uncertain(range)) = self;
        range
    }

    fn may_raise(self) -> bool {
        !matches!(self, Self::Slower(_))
    }

    fn is_uncertain(self) -> bool {
        matches!(self, Self::Uncertain(_))
    }
}

/// A constant that a factor acts on, so that rates rise and fall with the factor.
///
/// One that moves rates both ways is multiplied by its factor.
#[derive(Clone, Debug)]
pub struct ControlledConstant {
    name: Name,
    value: f64,
    freedom: Freedom,
    is_divided: bool,
    least_factor: f64,
    greatest_factor: f64,
    rewards: Vec<usize>,
}

impl ControlledConstant {
    /// Its name.
    pub fn name(&self) -> &str {
        self.name.as_str()
    }

    /// The line that defines it.
    pub fn line(&self) -> usize {
        self.name.span().line()
    }

    /// Its value before any factor acts.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Whether it is divided by its factor, as a mean time is, rather than multiplied.
    pub fn is_divided(&self) -> bool {
        self.is_divided
    }

    /// Every factor from this to 1 keeps every rate above 0, while the other factors are 1.
    ///
    /// It is the low end of the factor's range, unless a rate such as `c - 1` runs out before that.
    /// Nothing is proved of smaller factors.
    pub fn least_factor(&self) -> f64 {
        self.least_factor
    }

    /// As [`least_factor`](Self::least_factor), from 1 upwards.
    pub fn greatest_factor(&self) -> f64 {
        self.greatest_factor
    }

    /// The positions of the reward structures that use it. The chain has their original values.
    pub fn rewards_using_it(&self) -> &[usize] {
        &self.rewards
    }

    fn with_freedom(self, freedom: Freedom) -> Result<Self> {
        let (range, most) = (freedom.range(), if freedom.may_raise() { f64::MAX } else { 1.0 });
        if range.low() < 0.0 || range.high() <= 0.0 || range.high() > most {
            let rule = if freedom.may_raise() { "be finite and above 0" } else { "lie in (0, 1]" };
            return Err(Diagnostic::new(format!("the factors of `{}` must {rule}", self.name)));
        }
        Ok(Self { freedom, ..self })
    }
}

/// A chain whose [`RateFunctions`](smc_core::RateFunctions) have one factor for each of some constants.
#[derive(Clone, Debug)]
pub struct Controlled {
    chain: Chain,
    constants: Vec<ControlledConstant>,
    refused: Vec<(String, Diagnostic)>,
    warnings: Vec<Diagnostic>,
    negative: Option<Diagnostic>,
    /// Each constant as a term in the factors.
    terms: Vec<Term>,
}

impl Controlled {
    /// The chain, with every factor at 1.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The constants, in the order of their factors.
    pub fn constants(&self) -> &[ControlledConstant] {
        &self.constants
    }

    /// The constants that rates use but that cannot be controls, each with the reason.
    pub fn refused(&self) -> &[(String, Diagnostic)] {
        &self.refused
    }

    /// The rates that several of the named constants together may take to 0, where there is no chain.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// A rate that is negative somewhere in the ranges that were given as [`Freedom::Either`].
    ///
    /// A range from 0 counts from its [least factor](ControlledConstant::least_factor).
    pub fn negative_rate(&self) -> Option<&Diagnostic> {
        self.negative.as_ref()
    }

    /// The value of each constant at `factors`, of which any beyond the constants' are ignored.
    ///
    /// A constant that is defined from another follows that one, and then takes its own factor.
    pub fn values_at(&self, factors: &[f64]) -> Vec<f64> {
        let mut translator = Translator::new(self.terms.len());
        self.terms.iter().for_each(|term| translator.push_constant(term));
        translator.finish().rates(factors)
    }
}

impl Instance {
    /// As [`Instance::build`], and records how the rates depend on the constants called `names`.
    ///
    /// It proves that no factors in (0, 1] raise a rate or create a transition. Fails, with the line
    /// that shows it, where that is false or has no proof, and on a constant that shapes the states or
    /// the labels, or that moves no rate.
    pub fn build_controlled(&self, names: &[&str], options: &BuildOptions) -> Result<Controlled> {
        let slower = Freedom::Slower(Enclosure::UNIT);
        let controls: Vec<_> = names.iter().map(|&name| (name, slower)).collect();
        self.build_controlled_within(&controls, options)
    }

    /// As [`Instance::build_controlled`], with the factors that each constant may take.
    pub fn build_controlled_within(
        &self,
        controls: &[(&str, Freedom)],
        options: &BuildOptions,
    ) -> Result<Controlled> {
        let names: Vec<&str> = controls.iter().map(|control| control.0).collect();
        let mut constants: Vec<ControlledConstant> = Vec::new();
        for (&(name, freedom), constant) in controls.iter().zip(self.describe(&names)) {
            if constants.iter().any(|earlier| earlier.name() == name) {
                return Err(Diagnostic::new(format!("`{name}` is given as a control twice")));
            }
            constants.push(constant?.with_freedom(freedom)?);
        }
        self.build_with(constants, None, options)
    }

    /// As [`Instance::build_controlled`], for every constant that can be a control.
    ///
    /// Each is proved alone, with the others' factors at 1.
    pub fn build_with_all_controls(&self, options: &BuildOptions) -> Result<Controlled> {
        self.build_with_all_controls_within(Freedom::Slower(Enclosure::UNIT), options)
    }

    /// As [`Instance::build_with_all_controls`], with the factors that each constant may take.
    pub fn build_with_all_controls_within(
        &self,
        freedom: Freedom,
        options: &BuildOptions,
    ) -> Result<Controlled> {
        let in_rates = self.program.names_used(self.program.rates());
        let constants = self
            .program
            .definitions
            .iter()
            .filter(|definition| definition.constant_type().is_some());
        let names: Vec<&str> = constants
            .map(|c| c.name().as_str())
            .filter(|name| in_rates.contains_key(name))
            .collect();
        let (mut constants, mut refused) = (Vec::new(), Vec::new());
        for (name, constant) in names.iter().zip(self.describe(&names)) {
            match constant.and_then(|c| self.controlled_rates(std::slice::from_ref(&c)).map(|_| c))
            {
                Ok(constant) => constants.push(constant.with_freedom(freedom)?),
                Err(reason) => refused.push(((*name).to_owned(), reason)),
            }
        }
        self.build_with(constants, Some(refused), options)
    }

    /// What the text alone says about each name as a control.
    fn describe(&self, names: &[&str]) -> Vec<Result<ControlledConstant>> {
        let program = &*self.program;
        let in_rewards: Vec<_> =
            program.rewards.iter().map(|rewards| program.names_used(rewards.exprs())).collect();
        let describe = |&name: &&str| {
            let defined = self.rate_constant(name, "be a control")?;
            let value = self.scope.constant(&reference(defined, name)?, Type::Double)?.number();
            let rewards = (0..in_rewards.len())
                .filter(|&position| in_rewards[position].contains_key(name))
                .collect();
            Ok(ControlledConstant {
                name: defined.clone(),
                value,
                freedom: Freedom::Slower(Enclosure::UNIT),
                is_divided: false,
                least_factor: 0.0,
                greatest_factor: 1.0,
                rewards,
            })
        };
        names.iter().map(describe).collect()
    }

    /// Where `name` is defined. Fails, saying that it cannot `serve`, unless only rates and rewards use it.
    fn rate_constant(&self, name: &str, serve: &str) -> Result<&Name> {
        let program = &*self.program;
        let constants =
            || program.definitions.iter().filter(|definition| definition.constant_type().is_some());
        let Some(definition) = constants().find(|constant| constant.name().as_str() == name) else {
            let actions = program.syncs.iter().filter_map(|sync| sync.action.as_deref());
            let known = constants().map(|constant| constant.name().as_str()).chain(actions);
            let message = format!("the model has no constant or action `{name}`");
            return Err(Diagnostic::in_file(program.source.name(), message).suggesting(name, known));
        };
        if definition.constant_type() == Some(Type::Bool) {
            let message = format!("`{name}` cannot {serve}: it is a bool");
            return Err(Diagnostic::at(definition.name().span(), message));
        }
        if let Some(span) = program.names_used(program.structure()).get(name) {
            let message =
                format!("`{name}` cannot {serve}: it shapes the states or their labels here");
            return Err(Diagnostic::at(span, message)
                .with_help("choose a constant that only rates use, or an action"));
        }
        Ok(definition.name())
    }

    /// With a list of the `refused`, each constant stands alone. Without, all must do together.
    fn build_with(
        &self,
        constants: Vec<ControlledConstant>,
        mut refused: Option<Vec<(String, Diagnostic)>>,
        options: &BuildOptions,
    ) -> Result<Controlled> {
        let _phase = tracing::info_span!("build").entered();
        let rates = self.controlled_rates(&constants)?;
        let (mut found, kinds) = build::explore(self, options, &rates)?;
        let room = &found.room(&kinds, self, options);
        let keys = build::keys(&kinds, &self.program);
        room(size_of::<Key<'_>>() * keys.size_hint().0)?;
        let keys: Vec<Key<'_>> = keys.collect();

        let probe = Probe::new(self, &keys, &rates, constants.len(), room)?;
        let mut accepted = Vec::new();
        for (index, constant) in constants.into_iter().enumerate() {
            let name = constant.name().to_owned();
            match probe.orient(index, constant) {
                Ok(constant) => accepted.push(constant),
                Err(reason) => match &mut refused {
                    Some(refused) => refused.push((name, reason)),
                    None => return Err(reason),
                },
            }
        }
        let (warnings, negative) = match refused {
            None => (probe.together(&accepted)?, probe.negative_rate(&accepted)),
            Some(_) => (Vec::new(), None),
        };
        drop(probe);

        let rates = self.controlled_rates(&accepted)?;
        let mut translator = Translator::new(accepted.len());
        let (kept, numbers) = translator.push_distinct(self, keys, &rates, room)?;
        found.kinds.iter_mut().for_each(|kind| *kind = numbers[*kind as usize]);
        let mut chain = build::assemble(self, options, found, kept.into_iter())?;
        chain
            .set_rate_functions(translator.finish())
            .map_err(|error| Diagnostic::new(error.to_string()))?;
        let scope = self.controlled_scope(&accepted)?;
        let terms =
            accepted.iter().filter_map(|constant| scope.get(constant.name()).cloned()).collect();
        let refused = refused.unwrap_or_default();
        Ok(Controlled { chain, constants: accepted, refused, warnings, negative, terms })
    }

    /// For each update, its rate in the factors, if it depends on any.
    fn controlled_rates(&self, constants: &[ControlledConstant]) -> Result<Vec<Option<Term>>> {
        self.rates_with(&self.controlled_scope(constants)?)
    }

    /// For each update, its rate in `scope`, if that has operands.
    fn rates_with(&self, scope: &Scope) -> Result<Vec<Option<Term>>> {
        let rates = self.program.updates.iter().map(|update| {
            let rate =
                update.rate.as_ref().map(|rate| scope.check_as(rate, Type::Double)).transpose();
            Ok(rate.map_err(needs_an_int)?.filter(Term::has_operands))
        });
        rates.collect()
    }

    /// A scope in which constant `i` is multiplied or divided by operand `i`.
    fn controlled_scope(&self, constants: &[ControlledConstant]) -> Result<Scope> {
        let names: Vec<_> = constants.iter().map(ControlledConstant::name).collect();
        self.scope_with(&names, |index, name, body, factor| {
            let (constant, span) = (&constants[index], name.span());
            let op = if constant.is_divided { BinaryOp::Divide } else { BinaryOp::Multiply };
            let own =
                body.unwrap_or_else(|| Expr::literal(Value::Double(constant.value), span.clone()));
            Expr::new(ExprKind::Chain(own, [(op, factor)].into()), span.clone())
        })
    }

    /// A scope in which constant `i` of `names` is what `define` makes of `i`, its name, its body and
    /// operand `i`.
    ///
    /// Constants that depend on those become formulas, so that they take the type they need.
    fn scope_with(
        &self,
        names: &[&str],
        define: impl Fn(usize, &Name, Option<Expr>, Expr) -> Result<Expr>,
    ) -> Result<Scope> {
        let program = &*self.program;
        let mut scope = scope_of_variables(program)?;
        let mut definitions = program.definitions.clone();
        let follows_a_control = program.dependents(names.iter().copied());
        for definition in
            definitions.iter_mut().filter(|d| follows_a_control.contains(d.name().as_str()))
        {
            let name = definition.name().clone();
            let mut body = definition.body().cloned();
            if let Some(index) = names.iter().position(|&known| known == name.as_str()) {
                let operand = format!("{name}@factor");
                scope.add_operand(&Name::new(operand.as_str(), name.span().clone()), index)?;
                body = Some(define(index, &name, body, reference(&name, &operand)?)?);
            }
            if let Some(body) = body {
                *definition = Definition::formula(name, body);
            }
        }
        let mut given = self.constants.clone();
        given.retain(|name, _| !follows_a_control.contains(name.as_str()));
        scope.define(&definitions, &given).map_err(needs_an_int)?;
        Ok(scope)
    }
}

/// An expression that is just `name`, placed at `at`.
fn reference(at: &Name, name: &str) -> Result<Expr> {
    Expr::new(ExprKind::Name(name.into()), at.span().clone())
}

fn needs_an_int(error: Diagnostic) -> Diagnostic {
    error
        .with_note("a factor makes a controlled constant a double")
        .with_help("choose another control")
}
