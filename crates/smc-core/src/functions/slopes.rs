//! What is known of an expression over a box of factors: its range, its sign and its slopes.
//!
//! A slope encloses (g(y) − g(x)) / (ln yᵢ − ln xᵢ) for all x and y of the box that differ only in
//! factor i. Unlike a derivative, this holds across kinks, and across jumps, where it is infinite.
//! The elasticity is the slope of ln |g|. Products add elasticities and sums of one sign average
//! them, so it often shows a direction that the slope loses by meeting a factor twice.

use super::{BinaryOp, Op, UnaryOp};
use crate::Enclosure;

#[derive(Debug, Clone, Copy)]
pub(super) struct Known {
    /// Holds the true value and the computed one, wherever they are defined.
    pub(super) range: Enclosure,
    /// 1 or −1 if every value has that sign, even one that underflows. Otherwise 0.
    pub(super) sign: f64,
    pub(super) is_defined: bool,
    pub(super) slope: Enclosure,
    elasticity: Enclosure,
    /// Whether the expression mentions the factor that the slopes are for.
    moves: bool,
    /// Whether it or a part may be negative, so that a value of 0 may be −0.
    has_minus: bool,
}

const ALL: Enclosure = Enclosure::ALL;
const ZERO: Enclosure = Enclosure::ZERO;

/// What is known of the last of `ops`, with slopes by the factor `by`.
pub(super) fn know(ops: &[Op], factors: &[Enclosure], by: Option<usize>) -> Known {
    let mut known: Vec<Known> = Vec::with_capacity(ops.len());
    for &op in ops {
        let of = |node: super::Node| known[node.index()];
        let next = match op {
            Op::Constant(bits) => Known::constant(f64::from_bits(bits)),
            Op::Factor(index) if Some(index) == by => {
                Known { elasticity: Enclosure::ONE, ..Known::within(factors[index]) }
            }
            Op::Factor(index) => Known::within(factors[index]),
            Op::Unary(op, a) => unary(op, of(a)),
            Op::Binary(op, a, b) => binary(op, of(a), of(b)),
            Op::Choose(condition, then, otherwise) => {
                choose(of(condition), of(then), of(otherwise))
            }
        };
        let moves = matches!(op, Op::Factor(index) if Some(index) == by)
            || op.operands().any(|node| of(node).moves);
        let has_minus =
            next.range.low().is_sign_negative() || op.operands().any(|node| of(node).has_minus);
        known.push(Known { moves, has_minus, ..next }.tightened());
    }
    known[ops.len() - 1]
}

impl Known {
    fn within(range: Enclosure) -> Self {
        Self {
            range,
            sign: 0.0,
            is_defined: true,
            slope: ALL,
            elasticity: ALL,
            moves: false,
            has_minus: false,
        }
    }

    fn constant(value: f64) -> Self {
        Self { is_defined: !value.is_nan(), ..Self::within(Enclosure::point(value)) }
    }

    fn undefined(range: Enclosure) -> Self {
        Self { is_defined: false, ..Self::within(range) }
    }

    /// Lets each part gain from the others.
    fn tightened(mut self) -> Self {
        if !self.is_defined {
            return Self { sign: 0.0, slope: ALL, elasticity: ALL, ..self };
        }
        if !self.range.contains(0.0) {
            self.sign = self.range.low().signum();
        }
        if !self.moves || self.range.is_point() {
            (self.slope, self.elasticity) = (ZERO, ZERO);
        } else if self.sign == 0.0 {
            self.elasticity = ALL;
        } else {
            let both = |a: Enclosure, b| a.intersection(b).unwrap_or(ALL);
            self.elasticity = both(self.elasticity, self.slope / self.range);
            self.slope = both(self.slope, self.elasticity * self.range);
        }
        self
    }

    fn is_infinite(self) -> bool {
        self.range.is_point() && self.range.low().is_infinite()
    }

    fn negated(self) -> Self {
        Self { range: -self.range, sign: -self.sign, slope: -self.slope, ..self }
    }

    /// What lies between the two, and changes no faster than they do.
    fn between(self, other: Self, range: Enclosure) -> Self {
        let mut known = Self { slope: self.slope.hull(other.slope), ..Self::within(range) };
        if self.sign == other.sign {
            (known.sign, known.elasticity) = (self.sign, self.elasticity.hull(other.elasticity));
        }
        known
    }

    /// The slope of a step function that rises with this.
    fn step(self) -> Enclosure {
        match self.slope {
            // Rounding alone can take `c * 3 / c` across a step.
            ZERO if self.moves && !self.range.is_point() => ALL,
            slope => slope * Enclosure::NON_NEGATIVE,
        }
    }
}

fn unary(op: UnaryOp, a: Known) -> Known {
    let known = match op {
        UnaryOp::Floor => {
            Known { slope: a.step(), ..Known::within(a.range.monotone(ZERO, |a, _| a.floor())) }
        }
        UnaryOp::Ln if a.sign > 0.0 => Known { slope: a.elasticity, ..Known::within(a.range.ln()) },
        UnaryOp::Ln => Known::undefined(a.range.ln()),
    };
    Known { is_defined: known.is_defined && a.is_defined, ..known }
}

fn binary(op: BinaryOp, a: Known, b: Known) -> Known {
    let is_defined = a.is_defined && b.is_defined;
    let known = match op {
        BinaryOp::Mul if a.is_infinite() && b.sign == 0.0 || b.is_infinite() && a.sign == 0.0 => {
            Known::undefined(ALL)
        }
        BinaryOp::Sub | BinaryOp::Div if a.is_infinite() && b.is_infinite() => {
            Known::undefined(ALL)
        }
        BinaryOp::Add if a.is_infinite() && b.range == -a.range => Known::undefined(ALL),
        BinaryOp::Add => sum(a, b),
        BinaryOp::Sub => sum(a, b.negated()),
        BinaryOp::Mul => Known {
            sign: a.sign * b.sign,
            slope: a.slope * b.range + a.range * b.slope,
            elasticity: a.elasticity + b.elasticity,
            ..Known::within(a.range * b.range)
        },
        BinaryOp::Div => quotient(a, b),
        BinaryOp::Pow if b.range.is_point() && b.range != ZERO || is_defined => power(a, b),
        // The others can make a number of NaN.
        _ if !is_defined => Known::undefined(ALL),
        BinaryOp::Max => greater(a, b),
        BinaryOp::Min => greater(a.negated(), b.negated()).negated(),
        BinaryOp::Less => Known {
            slope: Known { moves: a.moves || b.moves, ..sum(b, a.negated()) }.step(),
            ..Known::within(op.enclose(a.range, b.range))
        },
        _ => Known::within(op.enclose(a.range, b.range)),
    };
    Known { is_defined: known.is_defined && is_defined, ..known }
}

fn sum(a: Known, b: Known) -> Known {
    match (a.range, b.range) {
        (ZERO, _) => b,
        (_, ZERO) => a,
        _ => Known { slope: a.slope + b.slope, ..a.between(b, a.range + b.range) },
    }
}

fn quotient(a: Known, b: Known) -> Known {
    let range = a.range / b.range;
    match b.range {
        // As in 1 / (1 + K/x) at x = 0.
        ZERO if a.sign != 0.0 && !b.has_minus => Known::constant(a.sign / 0.0),
        _ if b.sign == 0.0 => Known::undefined(ALL),
        _ => Known {
            sign: if b.is_infinite() { 0.0 } else { a.sign * b.sign },
            slope: (a.slope - range * b.slope) / b.range,
            elasticity: a.elasticity - b.elasticity,
            ..Known::within(range)
        },
    }
}

fn power(a: Known, b: Known) -> Known {
    let (base, exponent) = (a.range, b.range);
    let range = base.pow(exponent);
    if (base == ZERO || base.low() == f64::INFINITY) && b.sign > 0.0 {
        Known::within(base)
    } else if a.sign > 0.0 {
        let elasticity = b.slope * base.ln() + exponent * a.elasticity;
        Known { sign: 1.0, elasticity, ..Known::within(range) }
    } else if exponent.is_point()
        && (base.low() >= 0.0 || exponent.low().fract() == 0.0)
        && (exponent.low() >= 0.0 || a.sign != 0.0)
    {
        let slope = exponent * base.pow(exponent - Enclosure::ONE) * a.slope;
        Known { slope, ..Known::within(range) }
    } else {
        Known::undefined(range)
    }
}

fn greater(a: Known, b: Known) -> Known {
    if a.range.low() >= b.range.high() {
        return a;
    } else if b.range.low() >= a.range.high() {
        return b;
    }
    let known = a.between(b, a.range.max(b.range));
    Known { sign: if a.sign.max(b.sign) > 0.0 { 1.0 } else { known.sign }, ..known }
}

fn choose(condition: Known, then: Known, otherwise: Known) -> Known {
    match condition.range {
        _ if !condition.is_defined => Known::undefined(then.range.hull(otherwise.range)),
        ZERO => otherwise,
        range if !range.contains(0.0) => then,
        range => {
            let either = then.between(otherwise, then.range.hull(otherwise.range));
            let switch =
                if range.low() >= 0.0 || !condition.moves { condition.step() } else { ALL };
            Known {
                is_defined: then.is_defined && otherwise.is_defined,
                slope: either.slope + switch * (then.range - otherwise.range),
                elasticity: if switch == ZERO { either.elasticity } else { ALL },
                ..either
            }
        }
    }
}
