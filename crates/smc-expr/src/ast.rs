//! Expressions and definitions as they are written.

use std::fmt;
use std::sync::Arc;

use crate::{
    BinaryOp, Diagnostic, Function, MAX_NESTING, Parser, Result, Source, Span, Token, Type,
    UnaryOp, Value,
};

/// A name, and where it is written.
#[derive(Clone, Debug)]
pub struct Name {
    text: Arc<str>,
    span: Span,
}

impl Name {
    /// The name `text`, which need not be the text of `span`.
    pub fn new(text: impl Into<Arc<str>>, span: Span) -> Self {
        Self { text: text.into(), span }
    }

    /// The name itself.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Where it is written.
    pub fn span(&self) -> &Span {
        &self.span
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// An expression whose names are not resolved yet, at most [`MAX_NESTING`] deep.
///
/// Clones share the tree.
#[derive(Clone, Debug)]
pub struct Expr(Arc<Node>);

#[derive(Debug)]
struct Node {
    kind: ExprKind,
    span: Span,
    depth: u16,
    has_operands: bool,
}

/// The outermost form of an [`Expr`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ExprKind {
    /// A number or a truth value.
    Literal(Value),
    /// A variable, constant or formula, or a label with its quotes.
    Name(Box<str>),
    /// An operand that an [`Extension`](crate::Extension) parsed, by the number that it gave.
    Operand(usize),
    /// `-a` or `!a`.
    Unary(UnaryOp, Expr),
    /// `a + b - c`: operators of one precedence, applied from the left.
    Chain(Expr, Box<[(BinaryOp, Expr)]>),
    /// `a ? x : b ? y : z`: pairs of a condition and a value, then the value if none holds.
    Cases(Box<[(Expr, Expr)]>, Expr),
    /// `f(a, b)`.
    Call(Function, Box<[Expr]>),
}

impl ExprKind {
    /// A whole number as an int, or as a double if it is too large for one.
    ///
    /// A [`Value::Int`] has only 32 bits, so a wider int is the `floor` of its double.
    pub fn whole(number: f64, span: &Span) -> Self {
        match Value::from_number(number, Type::Int) {
            wide @ Value::Double(_) if wide.suits(Type::Int) => {
                Self::Call(Function::Floor, [Expr::literal(wide, span.clone())].into())
            }
            value => Self::Literal(value),
        }
    }

    fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        match self {
            Self::Literal(_) | Self::Name(_) | Self::Operand(_) => {}
            Self::Unary(_, operand) => visit(operand),
            Self::Chain(first, rest) => {
                visit(first);
                rest.iter().for_each(|(_, operand)| visit(operand));
            }
            Self::Cases(cases, otherwise) => {
                cases.iter().flat_map(|(condition, value)| [condition, value]).for_each(&mut visit);
                visit(otherwise);
            }
            Self::Call(_, arguments) => arguments.iter().for_each(visit),
        }
    }
}

impl Expr {
    /// An expression of the given form. Fails if it would nest too deeply.
    pub fn new(kind: ExprKind, span: Span) -> Result<Self> {
        let (mut depth, mut has_operands) = (0, matches!(kind, ExprKind::Operand(_)));
        kind.for_each_child(|child| {
            depth = depth.max(child.0.depth + 1);
            has_operands |= child.0.has_operands;
        });
        if usize::from(depth) > MAX_NESTING {
            return Err(Diagnostic::too_deep(&span));
        }
        Ok(Self(Arc::new(Node { kind, span, depth, has_operands })))
    }

    /// A literal.
    pub fn literal(value: Value, span: Span) -> Self {
        Self(Arc::new(Node { kind: ExprKind::Literal(value), span, depth: 0, has_operands: false }))
    }

    /// Parses a source that is one expression. Fails on a syntax error.
    pub fn parse(source: &Source) -> Result<Self> {
        let mut parser = Parser::new(source)?;
        let expr = parser.expression()?;
        parser.expect(Token::End)?;
        Ok(expr)
    }

    /// The outermost form.
    pub fn kind(&self) -> &ExprKind {
        &self.0.kind
    }

    /// Where it is written, with any brackets around it.
    pub fn span(&self) -> &Span {
        &self.0.span
    }

    /// Whether an [`ExprKind::Operand`] occurs anywhere in it.
    pub fn has_operands(&self) -> bool {
        self.0.has_operands
    }

    /// Calls `visit` with each name in it, from the left.
    pub fn for_each_name<'a>(&'a self, visit: &mut impl FnMut(&'a str, &'a Span)) {
        match self.kind() {
            ExprKind::Name(name) => visit(name, self.span()),
            kind => kind.for_each_child(|child| child.for_each_name(visit)),
        }
    }

    /// This expression with each name and function name replaced where `replacement` has another.
    pub fn renamed(&self, replacement: &mut impl FnMut(&str) -> Option<String>) -> Self {
        let kind = match self.kind() {
            ExprKind::Literal(_) | ExprKind::Operand(_) => return self.clone(),
            ExprKind::Name(name) => match replacement(name) {
                Some(name) => ExprKind::Name(name.into()),
                None => return self.clone(),
            },
            ExprKind::Unary(op, operand) => ExprKind::Unary(*op, operand.renamed(replacement)),
            ExprKind::Chain(first, rest) => ExprKind::Chain(
                first.renamed(replacement),
                rest.iter().map(|(op, operand)| (*op, operand.renamed(replacement))).collect(),
            ),
            ExprKind::Cases(cases, otherwise) => ExprKind::Cases(
                cases
                    .iter()
                    .map(|(c, v)| (c.renamed(replacement), v.renamed(replacement)))
                    .collect(),
                otherwise.renamed(replacement),
            ),
            ExprKind::Call(function, arguments) => ExprKind::Call(
                replacement(function.name()).and_then(|f| Function::named(&f)).unwrap_or(*function),
                arguments.iter().map(|argument| argument.renamed(replacement)).collect(),
            ),
        };
        Self(Arc::new(Node { kind, span: self.span().clone(), ..*self.0 }))
    }

    pub(crate) fn widened_to(mut self, span: Span) -> Self {
        if let Some(node) = Arc::get_mut(&mut self.0) {
            node.span = span;
        }
        self
    }
}

/// The definition of a constant or a formula.
#[derive(Clone, Debug)]
pub struct Definition {
    name: Name,
    constant_type: Option<Type>,
    body: Option<Expr>,
}

impl Definition {
    /// A constant. Without a `value` it is open: the user supplies one.
    pub fn constant(name: Name, ty: Type, value: Option<Expr>) -> Self {
        Self { name, constant_type: Some(ty), body: value }
    }

    /// A formula: a name for an expression that may read the state.
    pub fn formula(name: Name, body: Expr) -> Self {
        Self { name, constant_type: None, body: Some(body) }
    }

    /// The name that it defines.
    pub fn name(&self) -> &Name {
        &self.name
    }

    /// The declared type of a constant, or `None` for a formula.
    pub fn constant_type(&self) -> Option<Type> {
        self.constant_type
    }

    /// What the name stands for, or `None` for an open constant.
    pub fn body(&self) -> Option<&Expr> {
        self.body.as_ref()
    }

    /// If it is a constant with a value: the same without one, and a warning that a given value overrides it.
    pub fn opened(&self) -> Option<(Self, Diagnostic)> {
        let (name, ty) = (self.name(), self.body().and(self.constant_type())?);
        let message = format!(
            "the value given for `{name}` overrides its definition on line {}",
            name.span().line()
        );
        Some((
            Self::constant(name.clone(), ty, None),
            Diagnostic::at(name.span(), message).into_warning(),
        ))
    }
}
