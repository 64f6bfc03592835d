//! Expressions. A value's text reads back as that value, and folding constants changes none.
#![no_main]

use smc_expr::{Constants, Definition, Expr, Name, Scope, Source, Type, Value};
use smc_fuzz::accepted;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(expr) = accepted(Expr::parse(&Source::decode("expression", data))) else { return };
    // Every name is a variable: a bool if it starts with `b`.
    let mut names = Vec::new();
    expr.for_each_name(&mut |name, _| names.push(name));
    names.sort_unstable();
    names.dedup();
    let typed = |name: &str| {
        if name.starts_with('b') { Value::Bool(true) } else { Value::Int(name.len() as i32 - 2) }
    };
    let scope = Scope::of_variables(names.iter().map(|&name| (name, typed(name).ty())));
    let state: Vec<i32> = names.iter().map(|name| typed(name).number() as i32).collect();
    let Some(term) = accepted(scope.check(&expr)) else { return };
    let Some(value) = accepted(term.value(&state[..])) else { return };
    assert!(term.ty() != Type::Int || value.number().fract() == 0.0);
    if !value.number().is_finite() {
        return;
    }
    assert_eq!(value.to_string().parse(), Ok(value));

    let constant = |&name: &&str| {
        let value = Expr::literal(typed(name), expr.span().clone());
        Definition::constant(Name::new(name, expr.span().clone()), typed(name).ty(), Some(value))
    };
    let mut scope = Scope::default();
    scope.define(&names.iter().map(constant).collect::<Vec<_>>(), &Constants::new()).unwrap();
    assert_eq!(scope.check(&expr).unwrap().value(&[][..]), Ok(value));
});
