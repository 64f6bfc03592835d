//! Many states at once, against one at a time.

use smc_expr::{Column, Parser, Scope, Source, Term, TermKind, Type};

fn term(text: &str) -> Term {
    let source = Source::new("test", text);
    let scope = Scope::of_variables([("x", Type::Int), ("y", Type::Int), ("b", Type::Bool)]);
    scope.check(&Parser::new(&source).unwrap().expression().unwrap()).unwrap()
}

fn state(lane: usize) -> [i32; 3] {
    [lane as i32 % 8 - 3, lane as i32 / 16 - 1, lane as i32 / 8 % 2]
}

fn read(leaf: &TermKind, values: &mut Column) {
    let &TermKind::Variable(index) = leaf else { panic!("there are no operands") };
    *values = std::array::from_fn(|lane| f64::from(state(lane)[index]));
}

#[test]
fn every_form_gives_the_same_bits() {
    let operators = ["+", "-", "*", "/", "=", "!=", "<", "<=", ">", ">="];
    let binary = operators
        .into_iter()
        .flat_map(|op| [format!("x {op} y"), format!("x/y {op} 1"), format!("x/y {op} -0.5*x")]);
    let others = [
        "1/(x*y) + 1/-x",
        "1/-(x/2)",
        "(x>0 => b) <=> !(y=1 | b & x<2)",
        "x>9 & y>0 | x<9 | b",
        "(b => false) & (b <=> false) | (b = true) & x>0",
        "x>1 ? y : x>0 ? 1/y : b ? 2.5 : x",
        "min(x, y, 1) + max(x/y, 0.5)",
        "floor(x/3) * ceil(y/2) + round(x/2)",
        "mod(x, y+2) + x % 2.5 + pow(x, y+1) + 0.5^x + log(x, 3)",
    ];
    for text in binary.chain(others.map(String::from)) {
        let term = term(&text);
        for (lane, value) in term.column(&read).unwrap().into_iter().enumerate() {
            let expected = term.number(&state(lane)[..]).unwrap();
            let is_same =
                value.to_bits() == expected.to_bits() || value.is_nan() && expected.is_nan();
            assert!(is_same, "{text} in {:?}: {value}, not {expected}", state(lane));
            if term.ty() == Type::Bool {
                assert_eq!((term.truths(&read).unwrap() >> lane & 1) as f64, expected, "{text}");
            }
        }
    }
}

#[test]
fn a_fault_in_any_state_gives_no_column() {
    let deep = "b & (b | (".repeat(40) + "b" + &"))".repeat(40);
    for text in
        ["y>0 & mod(x, y)=0", "y>0 ? x^y : 0", "floor(x/y)", "x*2000000000*2000000000", &deep]
    {
        assert!(term(text).column(&read).is_none(), "{text}");
    }
}
