//! Numbers with an error bound in each state, and how those bounds pass through arithmetic.

use smc_core::{Enclosure, StateSet};
use smc_expr::{BinaryOp, Function, Term, TermKind, UnaryOp, Valuation};

/// The value of a formula in each state.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// The states where it holds.
    Truth(StateSet),
    /// Its numbers.
    Numbers(Numbers),
}

/// A number for each state, each with a bound on its absolute error.
#[derive(Clone, Debug, PartialEq)]
pub struct Numbers {
    pub(crate) values: Vec<f64>,
    pub(crate) errors: Vec<f64>,
}

impl Numbers {
    /// The number of each state.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The bound on the absolute error of each state.
    pub fn errors(&self) -> &[f64] {
        &self.errors
    }

    pub(crate) fn uniform(states: usize, value: f64, error: f64) -> Self {
        Self { values: vec![value; states], errors: vec![error; states] }
    }

    pub(crate) fn enclosure(&self, state: usize) -> Enclosure {
        Enclosure::around(self.values[state], self.errors[state])
    }
}

impl Values {
    /// A truth value is 0 or 1.
    pub(crate) fn number(&self, state: usize) -> f64 {
        match self {
            Self::Truth(set) => f64::from(set.contains(state)),
            Self::Numbers(numbers) => numbers.values[state],
        }
    }

    pub(crate) fn enclosure(&self, state: usize) -> Enclosure {
        match self {
            Self::Truth(set) => Enclosure::point(f64::from(set.contains(state))),
            Self::Numbers(numbers) => numbers.enclosure(state),
        }
    }
}

/// The error of `value`, whose truth lies in `range`. An undefined value has none.
pub(crate) fn radius(value: f64, range: Enclosure) -> f64 {
    if value.is_nan() { 0.0 } else { range.radius(value) }
}

/// The values that `term` can take when each operand lies in its range. Truth values are 0 and 1.
pub(crate) fn enclose(
    term: &Term,
    state: &impl Valuation,
    operand: &impl Fn(usize) -> Enclosure,
) -> Enclosure {
    if !term.has_operands() {
        return term.number(state).map_or(Enclosure::ALL, Enclosure::point);
    }
    let of = |part: &Term| enclose(part, state, operand);
    match term.kind() {
        TermKind::Constant(_) | TermKind::Variable(_) => unreachable!("these have no operands"),
        TermKind::Operand(index) => operand(*index),
        TermKind::Unary(UnaryOp::Not, part) => Enclosure::ONE - of(part),
        TermKind::Unary(UnaryOp::Negate, part) => -of(part),
        TermKind::Chain(first, rest) => {
            rest.iter().fold(of(first), |left, (op, right)| binary(*op, left, of(right)))
        }
        TermKind::All(parts) => {
            parts.iter().fold(Enclosure::ONE, |left, right| binary(BinaryOp::And, left, of(right)))
        }
        TermKind::Any(parts) => {
            parts.iter().fold(Enclosure::ZERO, |left, right| binary(BinaryOp::Or, left, of(right)))
        }
        TermKind::Cases(cases, otherwise) => {
            let (mut possible, mut last) = (Vec::new(), otherwise);
            for (condition, value) in cases {
                let condition = of(condition);
                if condition.low() > 0.0 {
                    last = value;
                    break;
                }
                possible.extend((condition.high() > 0.0).then(|| of(value)));
            }
            possible.into_iter().fold(of(last), Enclosure::hull)
        }
        TermKind::Call(function, arguments) => {
            call(*function, &arguments.iter().map(of).collect::<Vec<_>>())
        }
        _ => unreachable!("smc-expr has no other kind of expression"),
    }
}

fn binary(op: BinaryOp, a: Enclosure, b: Enclosure) -> Enclosure {
    let compare = |holds: fn(&f64, &f64) -> bool| a.monotone(b, |a, b| f64::from(holds(&a, &b)));
    match op {
        BinaryOp::And => a.monotone(b, |a, b| f64::from(a > 0.0 && b > 0.0)),
        BinaryOp::Or => a.monotone(b, |a, b| f64::from(a > 0.0 || b > 0.0)),
        BinaryOp::Implies | BinaryOp::LessEqual => compare(f64::le),
        BinaryOp::Less => compare(f64::lt),
        BinaryOp::Greater => compare(f64::gt),
        BinaryOp::GreaterEqual => compare(f64::ge),
        BinaryOp::Iff | BinaryOp::Equal => compare(f64::le).min(compare(f64::ge)),
        BinaryOp::NotEqual => compare(f64::lt).max(compare(f64::gt)),
        BinaryOp::Add => a + b,
        BinaryOp::Subtract => a - b,
        BinaryOp::Multiply => a * b,
        BinaryOp::Divide => a / b,
        BinaryOp::Modulo
            if b.is_point() && a.low().div_euclid(b.low()) == a.high().div_euclid(b.low()) =>
        {
            a.monotone(b, f64::rem_euclid)
        }
        BinaryOp::Modulo => Enclosure::ZERO.hull(b),
        // Whole powers that a double holds are exact, and must stay whole.
        BinaryOp::Power if let Some(whole) = whole_power(a, b) => Enclosure::point(whole),
        BinaryOp::Power => a.pow(b),
        _ => unreachable!("smc-expr has no other kind of expression"),
    }
}

fn whole_power(base: Enclosure, exponent: Enclosure) -> Option<f64> {
    let is_whole = |range: Enclosure| range.is_point() && range.low().fract() == 0.0;
    let power = base.low().powf(exponent.low());
    (is_whole(base) && is_whole(exponent) && exponent.low() >= 0.0 && power.abs() < 1e15)
        .then_some(power)
}

fn call(function: Function, arguments: &[Enclosure]) -> Enclosure {
    let stepwise = |range: Enclosure, step: fn(f64) -> f64| range.monotone(range, |a, _| step(a));
    match (function, arguments) {
        (Function::Min, [first, rest @ ..]) => rest.iter().copied().fold(*first, Enclosure::min),
        (Function::Max, [first, rest @ ..]) => rest.iter().copied().fold(*first, Enclosure::max),
        (Function::Floor, &[a]) => stepwise(a, f64::floor),
        (Function::Ceil, &[a]) => stepwise(a, f64::ceil),
        (Function::Round, &[a]) => stepwise(a, |a| a.floor() + f64::from(a - a.floor() >= 0.5)),
        (Function::Pow, &[a, b]) => binary(BinaryOp::Power, a, b),
        (Function::Mod, &[a, b]) => binary(BinaryOp::Modulo, a, b),
        (Function::Log, &[a, b]) => a.ln() / b.ln(),
        _ => Enclosure::ALL,
    }
}
