//! A formula as a list of bounds that must all hold: the view that a repair takes.

use smc_core::StateSet;
use smc_expr::{BinaryOp, Diagnostic, Result, Span, Term, TermKind, UnaryOp};

use crate::filter::Reduction;
use crate::formula::{Measure, Operand};
use crate::{Checker, Comparison, Formula, Query};

/// A bound on a probability or a reward, and the states where it must hold.
#[derive(Clone, Debug)]
pub struct Requirement {
    query: Query,
    comparison: Comparison,
    bound: f64,
    scope: Scope,
}

#[derive(Clone, Debug, Default)]
struct Scope {
    /// Whether a filter replaces the caller's states with all states.
    is_own: bool,
    /// Conditions that narrow the states, each with whether it is negated.
    conditions: Vec<(Formula, bool)>,
}

impl Requirement {
    /// What is bounded.
    pub fn query(&self) -> &Query {
        &self.query
    }

    /// How it is compared. A negation around the operator is already applied.
    pub fn comparison(&self) -> Comparison {
        self.comparison
    }

    /// The bound.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// Whether it bounds a probability by 0 or 1, so that the graph alone decides it.
    pub fn is_qualitative(&self) -> bool {
        !matches!(self.query.measure, Measure::Reward(..))
            && (self.bound == 0.0 || self.bound == 1.0)
    }

    /// Where its operator is written.
    pub fn span(&self) -> &Span {
        self.query.span()
    }

    /// Whether `filter(forall, ..)` gives it its states.
    pub fn has_own_scope(&self) -> bool {
        self.scope.is_own
    }

    /// Whether the rates can change its states, or the states of its operands.
    pub fn has_nested_operators(&self) -> bool {
        self.query.has_nested_operators() || self.has_moving_scope()
    }

    /// Whether the rates can change its states.
    pub fn has_moving_scope(&self) -> bool {
        self.scope.conditions.iter().any(|(condition, _)| condition.depends_on_rates())
    }

    /// The states where it must hold: those of its filter, or else `default`, less those that a
    /// premise such as `"up" => P<=0.1 [ .. ]` excuses. Fails as [`Checker::states`] does.
    pub fn scope(&self, checker: &mut Checker<'_>, default: &StateSet) -> Result<StateSet> {
        let mut states =
            if self.scope.is_own { StateSet::full(default.universe()) } else { default.clone() };
        for (condition, is_negated) in &self.scope.conditions {
            let holds = checker.states(condition)?;
            states = if *is_negated { &states - &holds } else { &states & &holds };
        }
        Ok(states)
    }
}

impl Formula {
    /// The bounds that together make this formula hold.
    ///
    /// It looks through conjunctions, negations, premises, references and `filter(forall, ..)`.
    /// Fails on any other form, such as `P=?` or a choice between two bounds.
    pub fn requirements(&self) -> Result<Vec<Requirement>> {
        let mut found = Vec::new();
        Split { formula: self, found: &mut found }.term(self.term(), false, &Scope::default())?;
        Ok(found)
    }
}

struct Split<'a> {
    formula: &'a Formula,
    found: &'a mut Vec<Requirement>,
}

impl Split<'_> {
    fn term(&mut self, term: &Term, negated: bool, scope: &Scope) -> Result<()> {
        match (term.kind(), negated) {
            (TermKind::Operand(index), _) => {
                self.operand(&self.formula.operands()[*index], negated, scope)
            }
            (TermKind::Unary(UnaryOp::Not, part), _) => self.term(part, !negated, scope),
            (TermKind::All(parts), false) | (TermKind::Any(parts), true) => {
                parts.iter().try_for_each(|part| self.term(part, negated, scope))
            }
            (TermKind::Any(parts) | TermKind::All(parts), _) => {
                let (bounds, premises): (Vec<_>, Vec<_>) =
                    parts.iter().partition(|part| self.formula.part(part).depends_on_rates());
                let [bound] = bounds[..] else {
                    return Err(self.refusal());
                };
                let mut scope = scope.clone();
                scope.conditions.extend(
                    premises.into_iter().map(|premise| (self.formula.part(premise), !negated)),
                );
                self.term(bound, negated, &scope)
            }
            (TermKind::Chain(left, rest), _) if let [(op, right)] = &rest[..] => {
                let (query, comparison, bound) =
                    self.comparison(left, *op, right).ok_or_else(|| self.refusal())?;
                self.push(&query, comparison, bound, negated, scope);
                Ok(())
            }
            _ => Err(self.refusal()),
        }
    }

    fn operand(&mut self, operand: &Operand, negated: bool, scope: &Scope) -> Result<()> {
        let (formula, scope) = match operand {
            Operand::Bounded(query, comparison, bound) => {
                self.push(query, *comparison, *bound, negated, scope);
                return Ok(());
            }
            Operand::Query(query) => {
                return Err(Diagnostic::at(query.span(), "this has no bound to meet")
                    .with_help("write one in place of `=?`, as in `P<=0.1 [ .. ]`"));
            }
            Operand::Reference(formula) => (formula, scope.clone()),
            Operand::Filter(filter)
                if filter.reduction
                    == if negated { Reduction::Exists } else { Reduction::ForAll } =>
            {
                (
                    &filter.formula,
                    Scope {
                        is_own: true,
                        conditions: filter
                            .states
                            .iter()
                            .map(|states| (states.clone(), false))
                            .collect(),
                    },
                )
            }
            Operand::Label(_) | Operand::Filter(_) | Operand::Quantified(..) => {
                return Err(self.refusal());
            }
        };
        Split { formula, found: self.found }.term(formula.term(), negated, &scope)
    }

    /// `P=? [ .. ] <= 0.1`, either way round.
    fn comparison(
        &self,
        left: &Term,
        op: BinaryOp,
        right: &Term,
    ) -> Option<(Query, Comparison, f64)> {
        let (measured, bound, is_swapped) = match right.as_constant() {
            Some(bound) => (left, bound, false),
            None => (right, left.as_constant()?, true),
        };
        let comparison = match (op, is_swapped) {
            (BinaryOp::Less, false) | (BinaryOp::Greater, true) => Comparison::Less,
            (BinaryOp::LessEqual, false) | (BinaryOp::GreaterEqual, true) => Comparison::AtMost,
            (BinaryOp::GreaterEqual, false) | (BinaryOp::LessEqual, true) => Comparison::AtLeast,
            (BinaryOp::Greater, false) | (BinaryOp::Less, true) => Comparison::Greater,
            _ => return None,
        };
        Some((self.formula.part(measured).as_query()?.clone(), comparison, bound.number()))
    }

    fn push(
        &mut self,
        query: &Query,
        comparison: Comparison,
        bound: f64,
        negated: bool,
        scope: &Scope,
    ) {
        let comparison = if negated { comparison.negated() } else { comparison };
        self.found.push(Requirement {
            query: query.clone(),
            comparison,
            bound,
            scope: scope.clone(),
        });
    }

    fn refusal(&self) -> Diagnostic {
        Diagnostic::at(
            self.formula.span(),
            "this is not a bound on a probability or a reward, nor a conjunction of such bounds",
        )
        .with_help("write it as `P<=0.1 [ .. ]`, or as `filter(forall, P<=0.1 [ .. ], states)`")
    }
}
