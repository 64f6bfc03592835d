//! Expressions as text in PRISM's syntax.

use smc_expr::{Expr, ExprKind, Parser, Source, Token, UnaryOp};

/// Names that a property would take for operators.
const OPERATORS: [&str; 22] = [
    "A", "C", "E", "F", "G", "I", "P", "R", "S", "U", "W", "X", "LRA", "Pmin", "Pmax", "Rmin",
    "Rmax", "Smin", "Smax", "Tmin", "Tmax", "filter",
];

/// Text that may stand beside any operator, or `None` if a name in it cannot be typed.
pub(super) fn operand(expr: &Expr) -> Option<String> {
    let text = bare(expr)?;
    let is_atom =
        matches!(expr.kind(), ExprKind::Literal(_) | ExprKind::Name(_)) && !text.starts_with('-');
    Some(if is_atom { text } else { format!("({text})") })
}

fn bare(expr: &Expr) -> Option<String> {
    Some(match expr.kind() {
        ExprKind::Literal(value) => value.to_string(),
        ExprKind::Name(name) => is_typable(name).then(|| name.to_string())?,
        ExprKind::Operand(_) => return None,
        ExprKind::Unary(op, inner) => {
            format!("{}{}", if *op == UnaryOp::Not { '!' } else { '-' }, operand(inner)?)
        }
        ExprKind::Chain(first, rest) => {
            let tail =
                rest.iter().map(|(op, next)| Some(format!(" {} {}", op.symbol(), operand(next)?)));
            operand(first)? + &tail.collect::<Option<String>>()?
        }
        ExprKind::Cases(cases, otherwise) => {
            let cases = cases.iter().map(|(condition, value)| {
                Some(format!("{} ? {} : ", operand(condition)?, operand(value)?))
            });
            cases.collect::<Option<String>>()? + &operand(otherwise)?
        }
        ExprKind::Call(function, arguments) => {
            format!(
                "{}({})",
                function.name(),
                arguments.iter().map(bare).collect::<Option<Vec<_>>>()?.join(", ")
            )
        }
        _ => unreachable!("smc-expr has no other kind of expression"),
    })
}

fn is_typable(name: &str) -> bool {
    let source = Source::new("", name);
    let is_one_word = Parser::new(&source)
        .is_ok_and(|parser| parser.peek() == Token::Word && parser.text() == name);
    is_one_word && !Parser::is_reserved(name) && !OPERATORS.contains(&name)
}
