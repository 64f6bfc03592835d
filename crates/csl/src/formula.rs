//! Formulas with their names resolved and their types checked.

use std::sync::Arc;

use smc_core::StateSet;
use smc_expr::{Diagnostic, MAX_NESTING, Name, Result, Span, Term, TermKind, Type};

use crate::Comparison;
use crate::filter::Reduction;
use crate::quantifier::Quantifier;
use crate::question::{Accumulation, Earnings, Question, TimeInterval, Until};

/// How many operands a formula may have once each reference is replaced by what it names.
const MAX_OPERANDS: usize = 1_000_000;
/// How deep operators, filters and references may nest.
pub(crate) const MAX_DEPTH: usize = MAX_NESTING / 4;

/// A state formula: it has a number or a truth value in each state. Clones share the tree.
#[derive(Clone, Debug)]
pub struct Formula(Arc<Node>);

#[derive(Debug)]
struct Node {
    term: Term,
    operands: Vec<Operand>,
    span: Span,
    depends_on_rates: bool,
    is_uniform: bool,
    depth: usize,
    size: usize,
}

/// What a `TermKind::Operand` of a formula stands for.
#[derive(Clone, Debug)]
pub(crate) enum Operand {
    /// A label of the chain.
    Label(Name),
    /// A label or a property of the file.
    Reference(Formula),
    Query(Query),
    Bounded(Query, Comparison, f64),
    /// The query is an untimed path.
    Quantified(Quantifier, Query),
    Filter(Filter),
}

#[derive(Clone, Debug)]
pub(crate) struct Filter {
    pub(crate) reduction: Reduction,
    pub(crate) formula: Formula,
    pub(crate) states: Option<Formula>,
    pub(crate) span: Span,
}

/// What a `P`, `S` or `R` measures. [`Checker::question`](crate::Checker::question) works out its operands.
#[derive(Clone, Debug)]
pub struct Query {
    pub(crate) measure: Measure,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Measure {
    Next {
        target: Formula,
        complemented: bool,
    },
    Path {
        form: PathForm,
        left: Option<Formula>,
        right: Formula,
        time: TimeInterval,
        negated: bool,
    },
    LongRun(Formula),
    Reward(Earnings, Accumulation<Formula>),
}

/// `F` is until and `G` is release, each without a left operand.
#[derive(Clone, Copy, Debug)]
pub(crate) enum PathForm {
    Until,
    WeakUntil,
    Release,
}

impl Query {
    /// Where its operator is written.
    pub fn span(&self) -> &Span {
        &self.span
    }

    /// Whether it is a `P`.
    pub fn is_on_paths(&self) -> bool {
        matches!(self.measure, Measure::Next { .. } | Measure::Path { .. })
    }

    /// Whether it is a `P` or an `S`, and not a reward.
    pub fn is_probability(&self) -> bool {
        !matches!(self.measure, Measure::Reward(..))
    }

    /// The [duration](Question::duration) of its question.
    pub fn duration(&self) -> Option<f64> {
        self.question(|_| Ok(StateSet::empty(0))).ok()?.duration()
    }

    /// Whether an operand holds a `P`, `S` or `R`, so that its states change with the rates.
    pub fn has_nested_operators(&self) -> bool {
        self.operands().any(Formula::depends_on_rates)
    }

    /// Each `P`, `S` and `R` inside its operands, at any depth.
    pub fn nested(&self) -> Vec<&Self> {
        let inner = self.operands().flat_map(Formula::queries);
        inner.flat_map(|query| [query].into_iter().chain(query.nested())).collect()
    }

    pub(crate) fn operands(&self) -> impl Iterator<Item = &Formula> {
        let pair = match &self.measure {
            Measure::Path { left, right, .. } => [left.as_ref(), Some(right)],
            Measure::Next { target: only, .. }
            | Measure::LongRun(only)
            | Measure::Reward(_, Accumulation::Before(only)) => [Some(only), None],
            Measure::Reward(..) => [None, None],
        };
        pair.into_iter().flatten()
    }

    /// Its question, if its operands hold where `states` says.
    pub(crate) fn question(
        &self,
        mut states: impl FnMut(&Formula) -> Result<StateSet>,
    ) -> Result<Question> {
        Ok(match &self.measure {
            Measure::Next { target, complemented: false } => Question::Next(states(target)?),
            Measure::Next { target, complemented: true } => Question::Next(!&states(target)?),
            Measure::Path { form, left, right, time, negated } => {
                let right = states(right)?;
                let all = || StateSet::full(right.universe());
                let (left, right, is_dual) = match (form, left.as_ref().map(states).transpose()?) {
                    (PathForm::Until, left) => (left.unwrap_or_else(all), right, false),
                    (_, None) => (all(), !&right, true),
                    (PathForm::Release, Some(left)) => (!&left, !&right, true),
                    (PathForm::WeakUntil, Some(left)) => (&left - &right, !&(&left | &right), true),
                };
                Question::Until(Until {
                    left,
                    right,
                    time: *time,
                    complemented: is_dual != *negated,
                })
            }
            Measure::LongRun(operand) => Question::LongRun(states(operand)?),
            Measure::Reward(earnings, how) => Question::Reward(
                *earnings,
                match how {
                    Accumulation::Before(goal) => Accumulation::Before(states(goal)?),
                    Accumulation::UpTo(time) => Accumulation::UpTo(*time),
                    Accumulation::At(time) => Accumulation::At(*time),
                    Accumulation::Total => Accumulation::Total,
                    Accumulation::LongRun => Accumulation::LongRun,
                },
            ),
        })
    }
}

impl Operand {
    pub(crate) fn ty(&self) -> Type {
        match self {
            Self::Label(_) | Self::Bounded(..) | Self::Quantified(..) => Type::Bool,
            Self::Reference(formula) => formula.ty(),
            Self::Query(_) => Type::Double,
            Self::Filter(filter) => filter.reduction.result_type(filter.formula.ty()),
        }
    }

    pub(crate) fn depends_on_rates(&self) -> bool {
        matches!(self, Self::Query(_) | Self::Bounded(..))
            || self.parts().into_iter().any(Formula::depends_on_rates)
    }

    fn is_uniform(&self) -> bool {
        match self {
            Self::Reference(formula) => formula.is_uniform(),
            Self::Filter(filter) => filter.reduction.gives_one_value(),
            Self::Label(_) | Self::Query(_) | Self::Bounded(..) | Self::Quantified(..) => false,
        }
    }

    /// The formulas directly inside it.
    pub(crate) fn parts(&self) -> Vec<&Formula> {
        match self {
            Self::Label(_) => Vec::new(),
            Self::Reference(formula) => vec![formula],
            Self::Query(query) | Self::Bounded(query, ..) | Self::Quantified(_, query) => {
                query.operands().collect()
            }
            Self::Filter(filter) => [&filter.formula].into_iter().chain(&filter.states).collect(),
        }
    }
}

impl Formula {
    /// Fails past the limits on depth and size, which keep every walk over a formula safe.
    pub(crate) fn new(term: Term, operands: Vec<Operand>, span: Span) -> Result<Self> {
        let parts: Vec<_> = operands.iter().flat_map(Operand::parts).collect();
        let depth = parts.iter().map(|part| part.0.depth + 1).max().unwrap_or(0);
        let size = operands.len() + parts.iter().map(|part| part.0.size).sum::<usize>();
        if depth > MAX_DEPTH {
            return Err(too_deep(&span));
        }
        if size > MAX_OPERANDS {
            return Err(Diagnostic::at(
                &span,
                format!("the references in this expand to over {MAX_OPERANDS} operands"),
            ));
        }
        let depends_on_rates = operands.iter().any(Operand::depends_on_rates);
        let is_uniform = !term.has_variables() && operands.iter().all(Operand::is_uniform);
        Ok(Self(Arc::new(Node { term, operands, span, depends_on_rates, is_uniform, depth, size })))
    }

    /// The type of its values.
    pub fn ty(&self) -> Type {
        self.0.term.ty()
    }

    /// Where it is written.
    pub fn span(&self) -> &Span {
        &self.0.span
    }

    /// Whether it holds a `P`, `S` or `R`, so that its values change with the rates.
    pub fn depends_on_rates(&self) -> bool {
        self.0.depends_on_rates
    }

    /// The spans of the formula, and of all that it refers to by name.
    pub fn spans(&self) -> Vec<&Span> {
        let mut spans = vec![self.span()];
        self.for_each_operand(&mut |operand| {
            if let Operand::Reference(formula) = operand {
                spans.push(formula.span());
            }
        });
        spans
    }

    /// Whether it reads the reward structure at `position`, at any depth.
    pub fn reads_rewards(&self, position: usize) -> bool {
        let mut found = false;
        self.for_each_operand(&mut |operand| {
            if let Operand::Query(query) | Operand::Bounded(query, ..) = operand
                && let Measure::Reward(earnings, _) = query.measure
            {
                found |= earnings == Earnings::Structure(position);
            }
        });
        found
    }

    fn for_each_operand<'a>(&'a self, visit: &mut impl FnMut(&'a Operand)) {
        for operand in self.operands() {
            visit(operand);
            operand.parts().into_iter().for_each(|part| part.for_each_operand(visit));
        }
    }

    /// Each `P`, `S` and `R` in it that is not inside another, from the left.
    pub fn queries(&self) -> Vec<&Query> {
        fn of(operand: &Operand) -> Vec<&Query> {
            match operand {
                Operand::Label(_) | Operand::Quantified(..) => Vec::new(),
                Operand::Query(query) | Operand::Bounded(query, ..) => vec![query],
                Operand::Reference(formula) | Operand::Filter(Filter { formula, .. }) => {
                    formula.queries()
                }
            }
        }
        self.operands().iter().flat_map(of).collect()
    }

    /// The query, if the formula is one `P`, `S` or `R`, with or without a bound.
    pub fn as_query(&self) -> Option<&Query> {
        match self.sole_operand()? {
            Operand::Query(query) | Operand::Bounded(query, ..) => Some(query),
            _ => None,
        }
    }

    /// Whether it is one `P`, `S` or `R`, with at most filters around it.
    pub(crate) fn is_one_operator(&self) -> bool {
        match self.sole_operand() {
            Some(Operand::Filter(filter)) => filter.formula.is_one_operator(),
            _ => self.as_query().is_some(),
        }
    }

    pub(crate) fn term(&self) -> &Term {
        &self.0.term
    }

    pub(crate) fn operands(&self) -> &[Operand] {
        &self.0.operands
    }

    /// Whether all states have the same value, as after a filter.
    pub(crate) fn is_uniform(&self) -> bool {
        self.0.is_uniform
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// A part of this formula's term, as a formula of its own.
    pub(crate) fn part(&self, term: &Term) -> Self {
        let mut operands = self.0.operands.clone();
        let mut is_used = vec![false; operands.len()];
        mark_operands(term, &mut is_used);
        for (operand, _) in operands.iter_mut().zip(is_used).filter(|(_, is_used)| !is_used) {
            // The others keep their numbers, so a label that costs nothing fills the gap.
            *operand = Operand::Label(Name::new("init", self.span().clone()));
        }
        let depends_on_rates = operands.iter().any(Operand::depends_on_rates);
        Self(Arc::new(Node {
            term: term.clone(),
            operands,
            span: self.span().clone(),
            depends_on_rates,
            is_uniform: false,
            ..*self.0
        }))
    }

    /// The operand that is the whole formula, seen through references.
    pub(crate) fn sole_operand(&self) -> Option<&Operand> {
        let TermKind::Operand(index) = self.term().kind() else {
            return None;
        };
        match &self.operands()[*index] {
            Operand::Reference(formula) => formula.sole_operand(),
            operand => Some(operand),
        }
    }
}

fn mark_operands(term: &Term, is_used: &mut [bool]) {
    match term.kind() {
        TermKind::Operand(index) => is_used[*index] = true,
        kind if term.has_operands() => kind.for_each_child(|part| mark_operands(part, is_used)),
        _ => {}
    }
}

pub(crate) fn too_deep(span: &Span) -> Diagnostic {
    Diagnostic::at(
        span,
        format!("operators and references are nested more than {MAX_DEPTH} levels deep here"),
    )
}
