//! Checked expressions and their evaluation.

use std::sync::Arc;

use crate::operator::{Fault, checked_int};
use crate::{BinaryOp, Diagnostic, Function, MAX_NESTING, Result, Span, Type, UnaryOp, Value};

/// How many nodes formulas may add to an expression, beyond one for each byte of its source.
///
/// Formulas that each use the one before twice would otherwise take exponential time in each state.
const MAX_EXPANSION: usize = 1_000_000;

/// The values that a [`Term`] reads.
pub trait Valuation {
    /// The value of a variable, by its position in the scope. A bool is 0 or 1.
    fn variable(&self, index: usize) -> i32;

    /// The value of a [`TermKind::Operand`]. A bool is 0 or 1.
    fn operand(&self, _index: usize) -> f64 {
        f64::NAN
    }
}

/// The variables' values, in order.
impl Valuation for [i32] {
    #[inline]
    fn variable(&self, index: usize) -> i32 {
        self[index]
    }
}

/// A well-typed expression, with its names resolved and its constant parts worked out.
///
/// Clones share the tree, and so do the uses of a formula.
#[derive(Clone, Debug)]
pub struct Term(Arc<Node>);

#[derive(Debug)]
struct Node {
    kind: TermKind,
    ty: Type,
    has_variables: bool,
    has_operands: bool,
    depth: u16,
    size: usize,
    span: Option<Span>,
}

/// The outermost form of a [`Term`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum TermKind {
    /// A known value, with 0 for `false` and 1 for `true`.
    Constant(f64),
    /// A variable, by its position in the scope.
    Variable(usize),
    /// A value that the [`Valuation`] supplies.
    Operand(usize),
    /// `-a` or `!a`.
    Unary(UnaryOp, Term),
    /// Arithmetic or comparison, applied from the left.
    Chain(Term, Box<[(BinaryOp, Term)]>),
    /// A conjunction, read from the left until a part fails.
    All(Box<[Term]>),
    /// A disjunction, read from the left until a part holds.
    Any(Box<[Term]>),
    /// Pairs of a condition and a value, then the value if none holds.
    Cases(Box<[(Term, Term)]>, Term),
    /// A function of its arguments.
    Call(Function, Box<[Term]>),
}

impl TermKind {
    /// Calls `visit` with each direct part, from the left.
    pub fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Term)) {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Operand(_) => {}
            Self::Unary(_, operand) => visit(operand),
            Self::Chain(first, rest) => {
                visit(first);
                rest.iter().for_each(|(_, operand)| visit(operand));
            }
            Self::Cases(cases, otherwise) => {
                cases.iter().flat_map(|(condition, value)| [condition, value]).for_each(&mut visit);
                visit(otherwise);
            }
            Self::All(parts) | Self::Any(parts) | Self::Call(_, parts) => {
                parts.iter().for_each(visit)
            }
        }
    }
}

impl Term {
    pub(crate) fn leaf(kind: TermKind, ty: Type) -> Self {
        let has_variables = matches!(kind, TermKind::Variable(_));
        let has_operands = matches!(kind, TermKind::Operand(_));
        Self(Arc::new(Node {
            kind,
            ty,
            has_variables,
            has_operands,
            depth: 0,
            size: 1,
            span: None,
        }))
    }

    pub(crate) fn known(value: Value) -> Self {
        Self::leaf(TermKind::Constant(value.number()), value.ty())
    }

    /// An inner node, or its value if that is known.
    pub(crate) fn new(kind: TermKind, ty: Type, span: &Span) -> Result<Self> {
        let (mut has_variables, mut has_operands, mut depth, mut size) = (false, false, 0, 1);
        kind.for_each_child(|child| {
            has_variables |= child.0.has_variables;
            has_operands |= child.0.has_operands;
            depth = depth.max(child.0.depth + 1);
            size += child.0.size;
        });
        if usize::from(depth) > MAX_NESTING {
            return Err(Diagnostic::too_deep(span).with_note("the formulas in it count too"));
        }
        if size > MAX_EXPANSION + span.source().text().len() {
            let message =
                format!("the formulas nested in this expand to over {MAX_EXPANSION} terms");
            return Err(Diagnostic::at(span, message).with_help("use each formula fewer times"));
        }
        let span = Some(span.clone());
        let term =
            Self(Arc::new(Node { kind, ty, has_variables, has_operands, depth, size, span }));
        // A constant part that fails stays as it is: a condition may keep it from being reached.
        if !has_variables
            && !has_operands
            && let Ok(number) = term.number(&[][..])
        {
            return Ok(Self::leaf(TermKind::Constant(number), ty));
        }
        Ok(term)
    }

    /// The greatest of two or more doubles. Fails if that nests too deeply.
    pub fn greatest(terms: Vec<Self>, span: &Span) -> Result<Self> {
        Self::new(TermKind::Call(Function::Max, terms.into()), Type::Double, span)
    }

    /// The same value as the wider type `ty`, so that arithmetic on it no longer overflows.
    pub(crate) fn widened(self, ty: Type, span: &Span) -> Result<Self> {
        if self.ty() == ty {
            Ok(self)
        } else {
            Self::new(TermKind::Cases([].into(), self), ty, span)
        }
    }

    pub(crate) fn depth(&self) -> usize {
        usize::from(self.0.depth)
    }

    /// The outermost form.
    #[inline]
    pub fn kind(&self) -> &TermKind {
        &self.0.kind
    }

    /// The type of the value.
    #[inline]
    pub fn ty(&self) -> Type {
        self.0.ty
    }

    /// The value, if it is known without a state.
    pub fn as_constant(&self) -> Option<Value> {
        match *self.kind() {
            TermKind::Constant(number) => Some(Value::from_number(number, self.ty())),
            _ => None,
        }
    }

    /// Whether it reads a variable.
    pub fn has_variables(&self) -> bool {
        self.0.has_variables
    }

    /// Whether it reads a [`TermKind::Operand`].
    pub fn has_operands(&self) -> bool {
        self.0.has_operands
    }

    /// The value in a state. Fails as [`Term::number`] does.
    pub fn value<V: Valuation + ?Sized>(&self, state: &V) -> Result<Value> {
        Ok(Value::from_number(self.number(state)?, self.ty()))
    }

    /// Whether a term of type bool holds in a state. Fails as [`Term::number`] does.
    #[inline]
    pub fn holds<V: Valuation + ?Sized>(&self, state: &V) -> Result<bool> {
        Ok(self.number(state)? != 0.0)
    }

    /// The value in a state as a number, with 0 for `false` and 1 for `true`.
    ///
    /// Fails on integer overflow, a modulus below 1 and a negative power of ints. Division by zero
    /// gives an infinity or NaN.
    #[inline]
    pub fn number<V: Valuation + ?Sized>(&self, state: &V) -> Result<f64> {
        match *self.kind() {
            TermKind::Constant(number) => Ok(number),
            TermKind::Variable(index) => Ok(f64::from(state.variable(index))),
            _ => self.compute(state),
        }
    }

    fn compute<V: Valuation + ?Sized>(&self, state: &V) -> Result<f64> {
        let blame = |fault| self.blame(fault);
        match self.kind() {
            TermKind::Constant(number) => Ok(*number),
            TermKind::Variable(index) => Ok(f64::from(state.variable(*index))),
            TermKind::Operand(index) => Ok(state.operand(*index)),
            TermKind::Unary(UnaryOp::Not, operand) => Ok(f64::from(!operand.holds(state)?)),
            TermKind::Unary(UnaryOp::Negate, operand) => match self.ty() {
                Type::Int => checked_int(-operand.number(state)?).map_err(blame),
                _ => Ok(-operand.number(state)?),
            },
            TermKind::Chain(first, rest) => {
                let (mut result, mut ints) = (first.number(state)?, first.ty() == Type::Int);
                for (op, operand) in rest {
                    ints &= operand.ty() == Type::Int && *op != BinaryOp::Divide;
                    result = op.apply(result, operand.number(state)?, ints).map_err(blame)?;
                }
                Ok(result)
            }
            TermKind::All(parts) | TermKind::Any(parts) => {
                let decisive = matches!(self.kind(), TermKind::Any(_));
                for part in parts {
                    if part.holds(state)? == decisive {
                        return Ok(f64::from(decisive));
                    }
                }
                Ok(f64::from(!decisive))
            }
            TermKind::Cases(cases, otherwise) => {
                for (condition, value) in cases {
                    if condition.holds(state)? {
                        return value.number(state);
                    }
                }
                otherwise.number(state)
            }
            TermKind::Call(function, arguments) => {
                let (mut result, ints) = (arguments[0].number(state)?, self.ty() == Type::Int);
                for argument in &arguments[1..] {
                    result =
                        function.combine(result, argument.number(state)?, ints).map_err(blame)?;
                }
                function.finish(result).map_err(blame)
            }
        }
    }

    #[cold]
    fn blame(&self, fault: Fault) -> Diagnostic {
        self.0
            .span
            .as_ref()
            .map_or_else(|| Diagnostic::new(fault), |span| Diagnostic::at(span, fault))
    }
}
