//! Expressions, from their text to their values and messages.

mod columns;
mod limits;
mod sources;
mod values;

use smc_expr::{Constants, Definition, Expr, Parser, Result, Scope, Source, Token, Type, Value};

/// The value of the expression that ends `text`, after its definitions, where `x=3` and `b=true`.
fn evaluate(text: &str) -> Result<Value> {
    let source = Source::new("test", text);
    let mut parser = Parser::new(&source)?;
    let mut definitions = Vec::new();
    loop {
        if let Some(constant) = parser.constant_definition()? {
            definitions.push(constant);
        } else if parser.eat_word("formula") {
            let name = parser.name()?;
            parser.expect(Token::Equal)?;
            definitions.push(Definition::formula(name, parser.expression()?));
            parser.expect(Token::Semicolon)?;
        } else {
            break;
        }
    }
    let expr: Expr = parser.expression()?;
    parser.expect(Token::End)?;
    let mut scope = Scope::of_variables([("x", Type::Int), ("b", Type::Bool)]);
    scope.define(&definitions, &Constants::from([("given".to_owned(), Value::Double(2.0))]))?;
    scope.check(&expr)?.value(&[3, 1][..])
}
