//! JANI expressions as [`Expr`]s.
//!
//! A call is replaced by the function's body. Its arguments, and whatever else is needed twice,
//! become formulas of their own, so that they stay shared.

use std::f64::consts::{E, PI};

use rustc_hash::FxHashMap;
use smc_expr::{
    BinaryOp, Definition, Diagnostic, Expr, ExprKind, Function, MAX_NESTING, Name, Result, Span,
    Type, UnaryOp, Value,
};

use super::context::{Context, Names, basic_type, functions};
use super::json::{Json, Token};

/// How many nodes calls may add to those that the file has.
const MAX_EXPANSION: usize = 2_000_000;

pub(super) struct Expressions<'a> {
    pub(super) functions: FxHashMap<String, Json<'a>>,
    /// The formulas that were made up, and how many there have been.
    formulas: Vec<Definition>,
    count: usize,
    /// How many more nodes may be made.
    budget: usize,
}

impl<'a> Expressions<'a> {
    pub(super) fn new(root: Json<'a>) -> Result<Self> {
        let budget = MAX_EXPANSION + 4 * root.descendants().len();
        Ok(Self { functions: functions(root)?, formulas: Vec::new(), count: 0, budget })
    }

    pub(super) fn take_formulas(&mut self) -> Vec<Definition> {
        std::mem::take(&mut self.formulas)
    }

    /// Defines a formula for `expr`, and returns its name, which no model can use.
    pub(super) fn define(&mut self, expr: Expr) -> String {
        self.count += 1;
        let name = format!("@{}", self.count);
        self.formulas
            .push(Definition::formula(Name::new(name.as_str(), expr.span().clone()), expr));
        name
    }

    /// An expression for `expr` that is cheap to use several times.
    pub(super) fn shared(&mut self, expr: Expr) -> Result<Expr> {
        let span = expr.span().clone();
        match expr.kind() {
            ExprKind::Literal(_) | ExprKind::Name(_) => Ok(expr),
            _ => reference(&self.define(expr), &span),
        }
    }

    pub(super) fn lower(&mut self, json: Json<'a>, context: Context<'_, 'a>) -> Result<Expr> {
        let context = Context { depth: context.depth + 1, ..context };
        if context.depth > MAX_NESTING || self.budget == 0 {
            return Err(too_large(json, self.budget));
        }
        self.budget -= 1;
        let op = json.op()?;
        match &*op {
            "" => leaf(json, context),
            "∧" => self.junction(json, BinaryOp::And, context),
            "∨" => self.junction(json, BinaryOp::Or, context),
            "+" | "-" | "*" | "/" => self.arithmetic(json, context),
            "ite" => self.cases(json, context),
            "call" => self.call(json, context),
            "¬" | "floor" | "ceil" | "abs" | "sgn" | "trc" | "exp" => {
                let operand = self.lower(
                    json.field("exp")?,
                    Context { wants_int: context.wants_int && op == "abs", ..context },
                )?;
                self.unary(&op, operand, &json.span())
            }
            _ => self.binary(json, &op, context),
        }
    }

    #[inline(never)]
    fn junction(&mut self, json: Json<'a>, op: BinaryOp, context: Context<'_, 'a>) -> Result<Expr> {
        let (symbol, mut parts, mut pending) = (json.op()?, Vec::new(), vec![json]);
        while let Some(part) = pending.pop() {
            if part.op()? == symbol {
                pending.extend([part.field("right")?, part.field("left")?]);
            } else {
                parts.push(self.lower(part, context)?);
            }
        }
        joined(op, parts, &json.span())
    }

    /// Follows a run of sums or of products down, so that its length is not nesting.
    #[inline(never)]
    fn arithmetic(&mut self, json: Json<'a>, context: Context<'_, 'a>) -> Result<Expr> {
        let level = binary_op(&json.op()?).map(BinaryOp::precedence);
        let in_run = |json: Json<'_>| {
            Ok::<_, Diagnostic>(
                binary_op(&json.op()?)
                    .filter(|&op| Some(op.precedence()) == level && op != BinaryOp::Modulo),
            )
        };
        let (mut first, mut rest) = (json, Vec::new());
        while let Some(op) = in_run(first)? {
            let (mut left, mut right) = (first.field("left")?, first.field("right")?);
            // Swapping the sides changes no rounding, as regrouping would.
            if matches!(op, BinaryOp::Add | BinaryOp::Multiply)
                && in_run(left)?.is_none()
                && in_run(right)?.is_some()
            {
                (left, right) = (right, left);
            }
            rest.push((op, self.lower(right, context)?));
            first = left;
        }
        rest.reverse();
        Expr::new(ExprKind::Chain(self.lower(first, context)?, rest.into()), json.span())
    }

    #[inline(never)]
    fn cases(&mut self, json: Json<'a>, context: Context<'_, 'a>) -> Result<Expr> {
        let (mut cases, mut last) = (Vec::new(), json);
        while last.op()? == "ite" {
            let condition = self.lower(last.field("if")?, context.for_type(Type::Bool))?;
            cases.push((condition, self.lower(last.field("then")?, context)?));
            last = last.field("else")?;
        }
        Expr::new(ExprKind::Cases(cases.into(), self.lower(last, context)?), json.span())
    }

    #[inline(never)]
    fn call(&mut self, json: Json<'a>, context: Context<'_, 'a>) -> Result<Expr> {
        let (function, is_local) = self.function(json, context)?;
        let mut parameters = Names::default();
        for (parameter, argument) in
            function.list("parameters")?.into_iter().zip(json.list("args")?)
        {
            let argument =
                self.lower(argument, context.for_type(basic_type(parameter.field("type")?)?))?;
            parameters.insert(parameter.field("name")?.string()?.into(), self.define(argument));
        }
        // A call takes more stack than an operator does.
        let inner = Context {
            parameters: Some(&parameters),
            locals: context.locals.filter(|_| is_local),
            depth: context.depth + 1,
            ..context
        };
        self.lower(function.field("body")?, inner.for_type(basic_type(function.field("type")?)?))
    }

    /// The function that `call` calls, and whether an automaton declares it.
    #[inline(never)]
    fn function(&self, call: Json<'a>, context: Context<'_, 'a>) -> Result<(Json<'a>, bool)> {
        let name = call.field("function")?.string()?;
        let local = context.locals.and_then(|locals| locals.functions.get(&*name));
        let &function = local.or(self.functions.get(&*name)).ok_or_else(|| {
            call.error(format!("unknown function `{name}`"))
                .suggesting(&name, self.functions.keys().map(String::as_str))
        })?;
        match (function.list("parameters")?.len(), call.list("args")?.len()) {
            (wanted, given) if wanted != given => {
                Err(call.error(format!("`{name}` takes {wanted} arguments, not {given}")))
            }
            _ => Ok((function, local.is_some())),
        }
    }

    #[inline(never)]
    fn unary(&mut self, op: &str, operand: Expr, span: &Span) -> Result<Expr> {
        let node = |kind| Expr::new(kind, span.clone());
        let int = |value| Expr::literal(Value::Int(value), span.clone());
        let call =
            |function, operand: &Expr| node(ExprKind::Call(function, [operand.clone()].into()));
        let x = if matches!(op, "abs" | "sgn" | "trc") { self.shared(operand)? } else { operand };
        match op {
            "¬" => node(ExprKind::Unary(UnaryOp::Not, x)),
            "floor" => call(Function::Floor, &x),
            "ceil" => call(Function::Ceil, &x),
            "exp" => binary(Expr::literal(Value::Double(E), span.clone()), BinaryOp::Power, x),
            "abs" => node(ExprKind::Call(
                Function::Max,
                [node(ExprKind::Unary(UnaryOp::Negate, x.clone()))?, x].into(),
            )),
            "sgn" => {
                let cases = [
                    (binary(x.clone(), BinaryOp::Less, int(0))?, int(-1)),
                    (binary(x, BinaryOp::Greater, int(0))?, int(1)),
                ];
                node(ExprKind::Cases(cases.into(), int(0)))
            }
            _ => {
                let negative =
                    (binary(x.clone(), BinaryOp::Less, int(0))?, call(Function::Ceil, &x)?);
                node(ExprKind::Cases([negative].into(), call(Function::Floor, &x)?))
            }
        }
    }

    #[inline(never)]
    fn binary(&mut self, json: Json<'a>, op: &str, context: Context<'_, 'a>) -> Result<Expr> {
        let function = Function::named(op).filter(|function| {
            matches!(function, Function::Min | Function::Max | Function::Pow | Function::Log)
        });
        if function.is_none() && binary_op(op).is_none() {
            return Err(unknown_operator(json, op));
        }
        let (mut left, right) =
            (self.lower(json.field("left")?, context)?, self.lower(json.field("right")?, context)?);
        if op == "pow" && !context.wants_int {
            left =
                binary(left, BinaryOp::Multiply, Expr::literal(Value::Double(1.0), json.span()))?;
        }
        let kind = match function {
            Some(function) => ExprKind::Call(function, [left, right].into()),
            None => {
                ExprKind::Chain(left, binary_op(op).map(|op| (op, right)).into_iter().collect())
            }
        };
        Expr::new(kind, json.span())
    }
}

#[cold]
fn too_large(json: Json<'_>, budget: usize) -> Diagnostic {
    match budget {
        0 => json
            .error(format!("the nested calls of functions expand to over {MAX_EXPANSION} terms")),
        _ => Diagnostic::too_deep(&json.span())
            .with_help("simplify it; a function must not call itself"),
    }
}

#[cold]
fn unknown_operator(json: Json<'_>, op: &str) -> Diagnostic {
    let error = json.unsupported(&format!("the operator \"{op}\""));
    if op.is_ascii() {
        error
    } else {
        error.with_help("if it looks garbled, save the file as UTF-8")
    }
}

#[inline(never)]
fn leaf(json: Json<'_>, context: Context<'_, '_>) -> Result<Expr> {
    let value = match json.token() {
        Token::String => return reference(&context.resolve(&json.string()?), &json.span()),
        Token::Bool => Value::Bool(json.raw() == "true"),
        Token::Number => return number(json, context),
        Token::Object => match json.get("constant")?.map(Json::string).transpose()?.as_deref() {
            Some("e") => Value::Double(E),
            Some("π") => Value::Double(PI),
            _ => return Err(json.error("expected an expression, with an \"op\"")),
        },
        _ => return Err(json.error("expected an expression")),
    };
    Ok(Expr::literal(value, json.span()))
}

fn number(json: Json<'_>, context: Context<'_, '_>) -> Result<Expr> {
    let number = json.raw().parse::<f64>().ok().filter(|number| number.is_finite());
    let number = number.ok_or_else(|| json.error("this number is too large for a double"))?;
    // Some tools write every number with a point.
    let is_int =
        !json.raw().contains(['.', 'e', 'E']) || context.wants_int && number.fract() == 0.0;
    let span = json.span();
    let double = || ExprKind::Literal(Value::Double(number));
    Expr::new(if is_int { ExprKind::whole(number, &span) } else { double() }, span)
}

pub(super) fn binary_op(op: &str) -> Option<BinaryOp> {
    Some(match op {
        "⇒" => BinaryOp::Implies,
        "∨" => BinaryOp::Or,
        "∧" => BinaryOp::And,
        "=" => BinaryOp::Equal,
        "≠" => BinaryOp::NotEqual,
        "<" => BinaryOp::Less,
        "≤" => BinaryOp::LessEqual,
        ">" => BinaryOp::Greater,
        "≥" => BinaryOp::GreaterEqual,
        "+" => BinaryOp::Add,
        "-" => BinaryOp::Subtract,
        "*" => BinaryOp::Multiply,
        "/" => BinaryOp::Divide,
        "%" => BinaryOp::Modulo,
        _ => return None,
    })
}

pub(super) fn reference(name: &str, span: &Span) -> Result<Expr> {
    Expr::new(ExprKind::Name(name.into()), span.clone())
}

pub(super) fn binary(left: Expr, op: BinaryOp, right: Expr) -> Result<Expr> {
    let span = left.span().clone();
    Expr::new(ExprKind::Chain(left, [(op, right)].into()), span)
}

/// The conjunction or disjunction of any number of parts.
pub(super) fn joined(op: BinaryOp, mut parts: Vec<Expr>, span: &Span) -> Result<Expr> {
    match parts.len() {
        0 => Ok(Expr::literal(Value::Bool(op == BinaryOp::And), span.clone())),
        1 => Ok(parts.remove(0)),
        _ => Expr::new(
            ExprKind::Chain(parts.remove(0), parts.into_iter().map(|part| (op, part)).collect()),
            span.clone(),
        ),
    }
}
