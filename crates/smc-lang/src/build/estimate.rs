//! Interval arithmetic over a box of valuations.

use std::ops::RangeInclusive;

use smc_expr::{BinaryOp, Function, Term, TermKind, UnaryOp};

/// A range for each variable.
pub(super) type Cuboid = Vec<RangeInclusive<i32>>;

/// The least and the greatest value, with 0 and 1 for truth values.
type Ends = (f64, f64);

const UNKNOWN: Ends = (f64::NEG_INFINITY, f64::INFINITY);
const EITHER: Ends = (0.0, 1.0);

/// Rounding is monotone, so the ends need no margin.
pub(super) struct Estimate<'a> {
    cuboid: &'a Cuboid,
    /// Of the variables read that have several values, the one with the most.
    pub(super) widest: Option<usize>,
    /// The ranges and terms that were looked at.
    pub(super) work: usize,
}

impl<'a> Estimate<'a> {
    pub(super) fn new(cuboid: &'a Cuboid) -> Self {
        Self { cuboid, widest: None, work: cuboid.len() }
    }

    /// Whether the conjunction of `parts` holds everywhere in the box, and whether it may anywhere.
    pub(super) fn all(&mut self, parts: &[Term]) -> Ends {
        let mut result = (1.0, 1.0);
        for part in parts {
            let before = self.widest;
            let (certain, possible) = self.of(part);
            result = (certain.min(result.0), possible.min(result.1));
            // Splitting for the first open conjunct alone settles the conjuncts one by one.
            if certain == 1.0 || before.is_some() {
                self.widest = before;
            }
            if possible == 0.0 {
                break;
            }
        }
        result
    }

    pub(super) fn of(&mut self, term: &Term) -> Ends {
        self.work += 1;
        match term.kind() {
            TermKind::Constant(value) if value.is_finite() => (*value, *value),
            TermKind::Constant(_) | TermKind::Operand(_) => UNKNOWN,
            &TermKind::Variable(variable) => {
                let extent = |variable: usize| {
                    self.cuboid[variable].end().abs_diff(*self.cuboid[variable].start())
                };
                if extent(variable) > self.widest.map_or(0, extent) {
                    self.widest = Some(variable);
                }
                (f64::from(*self.cuboid[variable].start()), f64::from(*self.cuboid[variable].end()))
            }
            TermKind::Unary(op, operand) => {
                let ((low, high), one) = (self.of(operand), f64::from(*op == UnaryOp::Not));
                (one - high, one - low)
            }
            TermKind::Chain(first, rest) => {
                let first = self.of(first);
                rest.iter().fold(first, |left, (op, right)| binary(*op, left, self.of(right)))
            }
            TermKind::All(parts) => self.all(parts),
            TermKind::Any(parts) => {
                parts.iter().fold((0.0, 0.0), |any, part| corners(any, self.of(part), f64::max))
            }
            TermKind::Cases(cases, otherwise) => {
                let hull = |a: Ends, b: Ends| (a.0.min(b.0), a.1.max(b.1));
                let mut result = (f64::INFINITY, f64::NEG_INFINITY);
                for (condition, value) in cases {
                    match self.of(condition) {
                        (1.0, _) => return hull(result, self.of(value)),
                        (_, 1.0) => result = hull(result, self.of(value)),
                        _ => {}
                    }
                }
                hull(result, self.of(otherwise))
            }
            TermKind::Call(function, arguments) => {
                let first = self.of(&arguments[0]);
                let combined = arguments[1..].iter().fold(first, |left, right| {
                    match (function, self.of(right)) {
                        (Function::Min, right) => corners(left, right, f64::min),
                        (Function::Max, right) => corners(left, right, f64::max),
                        (Function::Mod, right) => binary(BinaryOp::Modulo, left, right),
                        _ => UNKNOWN,
                    }
                });
                match function {
                    Function::Floor | Function::Ceil | Function::Round => {
                        (combined.0.floor(), combined.1.ceil())
                    }
                    _ => combined,
                }
            }
            _ => unreachable!("smc-expr has no other kind of expression"),
        }
    }
}

/// The range of a function that is monotone in each argument.
fn corners(a: Ends, b: Ends, function: impl Fn(f64, f64) -> f64) -> Ends {
    let values = [function(a.0, b.0), function(a.0, b.1), function(a.1, b.0), function(a.1, b.1)];
    if [a.0, a.1, b.0, b.1].iter().chain(&values).any(|value| !value.is_finite()) {
        return UNKNOWN;
    }
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}

fn binary(op: BinaryOp, a: Ends, b: Ends) -> Ends {
    let truth = |certain: bool, possible: bool| {
        let is_finite = [a.0, a.1, b.0, b.1].iter().all(|end| end.is_finite());
        if is_finite { (f64::from(certain), f64::from(possible)) } else { EITHER }
    };
    let (is_one_value, overlaps) = (a.1 <= b.0 && b.1 <= a.0, a.0 <= b.1 && b.0 <= a.1);
    match op {
        BinaryOp::Equal | BinaryOp::Iff => truth(is_one_value, overlaps),
        BinaryOp::NotEqual => truth(!overlaps, !is_one_value),
        BinaryOp::Less => truth(a.1 < b.0, a.0 < b.1),
        BinaryOp::LessEqual => truth(a.1 <= b.0, a.0 <= b.1),
        BinaryOp::Greater => truth(a.0 > b.1, a.1 > b.0),
        BinaryOp::GreaterEqual => truth(a.0 >= b.1, a.1 >= b.0),
        BinaryOp::And | BinaryOp::Or | BinaryOp::Implies => EITHER,
        BinaryOp::Add => corners(a, b, |a, b| a + b),
        BinaryOp::Subtract => corners(a, b, |a, b| a - b),
        BinaryOp::Multiply => corners(a, b, |a, b| a * b),
        BinaryOp::Divide if b.0 > 0.0 || b.1 < 0.0 => corners(a, b, |a, b| a / b),
        BinaryOp::Modulo if b.0 > 0.0 && a.0.is_finite() && a.1.is_finite() => (0.0, b.1),
        BinaryOp::Divide | BinaryOp::Modulo | BinaryOp::Power => UNKNOWN,
        _ => unreachable!("smc-expr has no other kind of expression"),
    }
}
