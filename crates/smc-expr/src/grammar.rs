//! The grammar of expressions and of constants' definitions.

use crate::{
    BinaryOp, Definition, Diagnostic, Expr, ExprKind, Function, Parser, Result, Token, Type,
    UnaryOp, Value,
};

/// The precedence of `!`, on the scale of [`BinaryOp::precedence`].
const NOT: u8 = 5;
/// The precedence of a leading `-`, which in PRISM binds tighter than `^`.
const NEGATE: u8 = 11;

/// Further operands for the expression grammar, such as the operators and labels of properties.
pub trait Extension {
    /// Called wherever an operand may start, before the built-in forms are tried.
    ///
    /// Either parses an operand and returns the number for its [`ExprKind::Operand`], or passes no
    /// token and returns `None`. It may call [`Parser::expression_with`] for what it holds.
    fn operand(&mut self, parser: &mut Parser<'_>) -> Result<Option<usize>>;
}

struct Plain;

impl Extension for Plain {
    fn operand(&mut self, _: &mut Parser<'_>) -> Result<Option<usize>> {
        Ok(None)
    }
}

impl Parser<'_> {
    /// Reads the longest expression that starts here. Fails on a syntax error.
    pub fn expression(&mut self) -> Result<Expr> {
        self.expression_with(&mut Plain)
    }

    /// As [`Parser::expression`], with the further operands of `extension`.
    pub fn expression_with(&mut self, extension: &mut dyn Extension) -> Result<Expr> {
        Grammar { extension, in_time_bound: false }.cases(self)
    }

    /// Reads a time bound, which an operand follows directly. Fails on a syntax error.
    ///
    /// In `F<=T (s=1)` the name `T` ends the bound, and is not a function that is called.
    pub fn time_bound(&mut self) -> Result<Expr> {
        Grammar { extension: &mut Plain, in_time_bound: true }.cases(self)
    }

    /// Reads `const double r = 2;` or its old forms `rate r = 2;` and `prob p = .5;`, if one is next.
    ///
    /// Fails on a syntax error.
    pub fn constant_definition(&mut self) -> Result<Option<Definition>> {
        let is_old = |parser: &Self| {
            matches!(parser.text(), "rate" | "prob") && parser.peek_at(1) == Token::Word
        };
        if !is_old(self) && !self.eat_word("const") {
            return Ok(None);
        }
        let written = match self.text() {
            "int" => Some(Type::Int),
            "bool" => Some(Type::Bool),
            "double" => Some(Type::Double),
            _ => is_old(self).then_some(Type::Double),
        };
        if written.is_some() {
            self.advance();
        } else if (self.peek(), self.peek_at(1)) == (Token::Word, Token::Word) {
            return Err(self.unexpected("`int`, `double` or `bool`"));
        }
        let name = self.name()?;
        let value = self.eat(Token::Equal).then(|| self.expression()).transpose()?;
        self.expect(Token::Semicolon)?;
        Ok(Some(Definition::constant(name, written.unwrap_or(Type::Int), value)))
    }
}

struct Grammar<'e> {
    extension: &'e mut dyn Extension,
    in_time_bound: bool,
}

impl Grammar<'_> {
    fn cases(&mut self, parser: &mut Parser<'_>) -> Result<Expr> {
        let start = parser.position();
        let mut last = self.binary(parser, 0)?;
        let mut cases = Vec::new();
        while parser.eat(Token::Question) {
            cases.push((last, parser.nested(|parser| self.cases(parser))?));
            parser.expect(Token::Colon)?;
            last = self.binary(parser, 0)?;
        }
        if cases.is_empty() {
            return Ok(last);
        }
        Expr::new(ExprKind::Cases(cases.into(), last), parser.span_since(start))
    }

    /// Precedence climbing over the operators that bind at least as tightly as `weakest`.
    fn binary(&mut self, parser: &mut Parser<'_>, weakest: u8) -> Result<Expr> {
        parser.nested(|parser| {
            let start = parser.position();
            let mut left = self.operand(parser)?;
            while let Some(first) = binary_op(parser.peek()).filter(|op| op.precedence() >= weakest)
            {
                let level = first.precedence();
                let groups_right = matches!(first, BinaryOp::Power | BinaryOp::Implies);
                let mut rest = Vec::with_capacity(1);
                while let Some(op) = binary_op(parser.peek()).filter(|op| op.precedence() == level)
                {
                    parser.advance();
                    rest.push((op, self.binary(parser, level + u8::from(!groups_right))?));
                }
                left = Expr::new(ExprKind::Chain(left, rest.into()), parser.span_since(start))?;
            }
            Ok(left)
        })
    }

    fn operand(&mut self, parser: &mut Parser<'_>) -> Result<Expr> {
        let start = parser.position();
        let kind = if let Some(number) = self.extension.operand(parser)? {
            ExprKind::Operand(number)
        } else if parser.eat(Token::LeftParen) {
            let inner = self.cases(parser)?;
            parser.expect(Token::RightParen)?;
            return Ok(inner.widened_to(parser.span_since(start)));
        } else if parser.eat(Token::Not) {
            ExprKind::Unary(UnaryOp::Not, self.binary(parser, NOT)?)
        } else if parser.eat(Token::Minus) {
            ExprKind::Unary(UnaryOp::Negate, self.binary(parser, NEGATE)?)
        } else if self.at_call(parser) {
            self.call(parser)?
        } else {
            leaf(parser, !self.in_time_bound)?
        };
        Expr::new(kind, parser.span_since(start))
    }

    fn at_call(&self, parser: &Parser<'_>) -> bool {
        if (parser.peek(), parser.peek_at(1)) != (Token::Word, Token::LeftParen) {
            return false;
        }
        match parser.text() {
            "true" | "false" => false,
            "func" => true,
            name => !self.in_time_bound || Function::named(name).is_some(),
        }
    }

    fn call(&mut self, parser: &mut Parser<'_>) -> Result<ExprKind> {
        let is_old = parser.eat_word("func") && parser.eat(Token::LeftParen);
        let function = Function::named(parser.text()).ok_or_else(|| unknown_function(parser))?;
        parser.advance();
        parser.expect(if is_old { Token::Comma } else { Token::LeftParen })?;
        let mut arguments = vec![self.cases(parser)?];
        while parser.eat(Token::Comma) {
            arguments.push(self.cases(parser)?);
        }
        parser.expect(Token::RightParen)?;
        Ok(ExprKind::Call(function, arguments.into()))
    }
}

#[inline(never)]
fn leaf(parser: &mut Parser<'_>, takes_labels: bool) -> Result<ExprKind> {
    let text = parser.text();
    let kind = match parser.peek() {
        token @ (Token::Int | Token::Double) => match text.parse::<f64>() {
            Ok(number) if number.is_finite() && token == Token::Int => {
                ExprKind::whole(number, &parser.span())
            }
            Ok(number) if number.is_finite() => ExprKind::Literal(Value::Double(number)),
            _ => {
                return Err(Diagnostic::at(
                    &parser.span(),
                    "this number is too large for a double",
                ));
            }
        },
        Token::Word if matches!(text, "true" | "false") => {
            ExprKind::Literal(Value::Bool(text == "true"))
        }
        Token::Word if !Parser::is_reserved(text) => ExprKind::Name(text.into()),
        Token::Quoted if takes_labels => ExprKind::Name(text.into()),
        _ => return Err(parser.unexpected("an expression")),
    };
    parser.advance();
    Ok(kind)
}

#[cold]
fn unknown_function(parser: &Parser<'_>) -> Diagnostic {
    let name = parser.text();
    let error = Diagnostic::at(&parser.span(), format!("unknown function `{name}`"));
    match name {
        "sqrt" => error.with_help("write `pow(x, 0.5)`"),
        "abs" => error.with_help("write `max(x, -x)`"),
        "exp" => error.with_help("write `pow(2.718281828459045, x)`"),
        "ln" => error.with_help("write `log(x, 2.718281828459045)`"),
        _ => error.suggesting(name, Function::ALL.map(Function::name)),
    }
}

fn binary_op(token: Token) -> Option<BinaryOp> {
    Some(match token {
        Token::Implies => BinaryOp::Implies,
        Token::Iff => BinaryOp::Iff,
        Token::Or => BinaryOp::Or,
        Token::And => BinaryOp::And,
        Token::Equal => BinaryOp::Equal,
        Token::NotEqual => BinaryOp::NotEqual,
        Token::Less => BinaryOp::Less,
        Token::LessEqual => BinaryOp::LessEqual,
        Token::Greater => BinaryOp::Greater,
        Token::GreaterEqual => BinaryOp::GreaterEqual,
        Token::Plus => BinaryOp::Add,
        Token::Minus => BinaryOp::Subtract,
        Token::Star => BinaryOp::Multiply,
        Token::Slash => BinaryOp::Divide,
        Token::Percent => BinaryOp::Modulo,
        Token::Caret => BinaryOp::Power,
        _ => return None,
    })
}
