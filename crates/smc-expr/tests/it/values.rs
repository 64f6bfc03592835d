use smc_expr::{Parser, Source, Value};

use crate::evaluate;

#[test]
fn operators_mean_what_they_do_in_prism() {
    for (text, value) in [
        ("-2^2", "4"),
        ("2^3^2", "512"),
        ("10-x-2", "5"),
        ("7/2", "3.5"),
        ("4/2", "2.0"),
        ("1/(0*-x)", "inf"),
        ("007", "7.0"),
        (".5+3E+2", "300.5"),
        ("!x=1", "true"),
        ("!b & false | b", "true"),
        ("false => false => false", "true"),
        ("b <=> x>2", "true"),
        ("x<4 = b", "true"),
        ("x=1 ? 10 : x=3 ? 30 : 0.5", "30.0"),
        ("round(2.5) + 10*round(-1.5)", "-7"),
        ("round(0.49999999999999994)", "0"),
        ("floor(-0.5) + ceil(x/2)", "1"),
        ("mod(-1, x) + -1 % 3", "4"),
        ("pow(2.0, -1) + log(4, 2)", "2.5"),
        ("func(max, 1, x, 2)", "3"),
        ("min(1, 0/0)", "NaN"),
        ("x=3 | mod(1, 0)=0", "true"),
        ("false ? mod(1, 0) : 1", "1"),
        ("(true ? 9007199254740991 : 0.5) + x", "9007199254740994.0"),
        ("const double big = 9007199254740991; big + x", "9007199254740994.0"),
        ("const big = 6000000001; mod(big * x, 10)", "3"),
        ("mod(pow(x, 33), 1000) + pow(-1, 6000000000)", "524"),
        ("602214076000000000000000 / 1e23", "6.02214076"),
        ("formula f = g + 1; formula g = x * n; const n = 2; 2 * f", "14"),
        ("const int given; const unused; rate r = given / 4; r", "0.5"),
    ] {
        assert_eq!(evaluate(text).unwrap().to_string(), value, "{text}");
    }
}

#[test]
fn faults_have_a_place_and_a_way_out() {
    let messages = [
        "9007199254740989 + x + 0.5",
        "mod(9007199254740992, x)",
        "1e999",
        "pow(x, 40)",
        "pow(2, -1)",
        "mod(x, 0)",
        "floor(1/0)",
        "floor(1, 2)",
        "mod(1.5, 2)",
        "1 < x < 5",
        "b & x",
        "b ? 1 : true",
        "sqrt(x)",
        "flor(x)",
        "x == 1",
        "b && b",
        "1.",
        "(x",
        "X",
        "const n = 4/2; n",
        "const n = x; n",
        "const n; const m; const k = n; k",
        "const bool given; 1",
        "const given = 1; 1",
        "const x = 1; 1",
        "const float f = 1; 1",
        "const n = 1\nconst m = 2; 1",
        "formula f = g; formula g = !f; 1",
    ]
    .map(|text| format!("{text:?}\n    {}", evaluate(text).unwrap_err()));
    insta::assert_snapshot!(messages.join("\n"));
}

#[test]
fn a_time_bound_ends_before_its_operand() {
    for (text, bound) in [
        ("T (s=1)", "T"),
        ("2*T x=1", "2*T"),
        ("2*T (s=1)", "2*T"),
        ("pow(2,3) a", "pow(2,3)"),
        ("(T+1) !a", "(T+1)"),
    ] {
        let source = Source::new("test", text);
        assert_eq!(Parser::new(&source).unwrap().time_bound().unwrap().span().text(), bound);
    }
}

#[test]
fn given_values_are_small_expressions() {
    assert_eq!("1/4".parse(), Ok(Value::Double(0.25)));
    assert_eq!("-3".parse(), Ok(Value::Int(-3)));
    assert_eq!("5000000000".parse(), Ok(Value::Double(5e9)));
    assert!("1/0".parse::<Value>().is_err());
}
