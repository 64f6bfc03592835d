//! A term's value in many states at once, which spreads the cost of walking its tree over them.

use crate::operator::{Fault, checked_int};
use crate::{BinaryOp, Term, TermKind, Type, UnaryOp};

/// How many states are worked on at once.
pub const COLUMN: usize = 64;

/// A number for each of those states.
pub type Column = [f64; COLUMN];

/// Each level takes a column of the stack.
const MOST_DEPTH: usize = 64;

impl Term {
    /// [`number`](Self::number) in some states, given a way to `read` each variable and operand in them.
    ///
    /// It may work out parts that a condition guards. If one has a fault it gives `None`, and the
    /// states must be taken one by one.
    pub fn column(&self, read: &impl Fn(&TermKind, &mut Column)) -> Option<Column> {
        let mut values = [0.0; COLUMN];
        (self.depth() <= MOST_DEPTH).then(|| self.fill(read, &mut values))??;
        Some(values)
    }

    /// As [`column`](Self::column) for a term of type bool, with a bit for each state.
    pub fn truths(&self, read: &impl Fn(&TermKind, &mut Column)) -> Option<u64> {
        (self.depth() <= MOST_DEPTH).then(|| self.bits(read))?
    }

    fn bits(&self, read: &impl Fn(&TermKind, &mut Column)) -> Option<u64> {
        match self.kind() {
            TermKind::Unary(UnaryOp::Not, operand) => Some(!operand.bits(read)?),
            TermKind::All(parts) => parts.iter().try_fold(u64::MAX, |all, part| {
                Some(if all == 0 { all } else { all & part.bits(read)? })
            }),
            TermKind::Any(parts) => parts.iter().try_fold(0, |any, part| {
                Some(if any == u64::MAX { any } else { any | part.bits(read)? })
            }),
            kind => {
                // Most conditions compare with a constant, and any other differs from 0.
                let (term, op, constant) = match kind {
                    TermKind::Chain(first, rest)
                        if let [(op, right)] = &**rest
                            && let TermKind::Constant(constant) = *right.kind() =>
                    {
                        (first, *op, constant)
                    }
                    _ => (self, BinaryOp::NotEqual, 0.0),
                };
                let mut values = [0.0; COLUMN];
                term.fill(read, &mut values)?;
                Some(compare(op, &values, constant))
            }
        }
    }

    fn fill(&self, read: &impl Fn(&TermKind, &mut Column), out: &mut Column) -> Option<()> {
        match self.kind() {
            TermKind::Constant(number) => out.fill(*number),
            leaf @ (TermKind::Variable(_) | TermKind::Operand(_)) => read(leaf, out),
            TermKind::Unary(UnaryOp::Negate, operand) => {
                operand.fill(read, out)?;
                map(out, |a| if self.ty() == Type::Int { checked_int(-a) } else { Ok(-a) })?;
            }
            TermKind::Chain(first, rest) => {
                first.fill(read, out)?;
                let (mut ints, mut other) = (first.ty() == Type::Int, [0.0; COLUMN]);
                for (op, operand) in rest {
                    ints &= operand.ty() == Type::Int && *op != BinaryOp::Divide;
                    operand.fill(read, &mut other)?;
                    apply(*op, out, &other, ints)?;
                }
            }
            TermKind::Unary(UnaryOp::Not, _) | TermKind::All(_) | TermKind::Any(_) => {
                let bits = self.bits(read)?;
                *out = std::array::from_fn(|lane| f64::from(bits >> lane & 1 == 1));
            }
            TermKind::Cases(cases, otherwise) => {
                otherwise.fill(read, out)?;
                let [mut holds, mut other] = [[0.0; COLUMN]; 2];
                for (condition, value) in cases.iter().rev() {
                    condition.fill(read, &mut holds)?;
                    value.fill(read, &mut other)?;
                    for ((out, &holds), &other) in out.iter_mut().zip(&holds).zip(&other) {
                        *out = if holds != 0.0 { other } else { *out };
                    }
                }
            }
            TermKind::Call(function, arguments) => {
                arguments[0].fill(read, out)?;
                let (ints, mut other) = (self.ty() == Type::Int, [0.0; COLUMN]);
                for argument in &arguments[1..] {
                    argument.fill(read, &mut other)?;
                    zip(out, &other, |a, b| function.combine(a, b, ints))?;
                }
                map(out, |a| function.finish(a))?;
            }
        }
        Some(())
    }
}

/// Runs `$body` with `$op` as a constant where it is one of these, so that its loop compiles to
/// vector instructions.
macro_rules! for_each_of {
    ($($name:ident)*, |$op:ident| $body:expr) => {
        match $op {
            $(BinaryOp::$name => {
                let $op = BinaryOp::$name;
                $body
            })*
            _ => $body,
        }
    };
}

fn apply(op: BinaryOp, left: &mut Column, right: &Column, ints: bool) -> Option<()> {
    for_each_of!(Add Subtract Multiply Divide Equal Less LessEqual Greater GreaterEqual, |op| zip(left, right, |a, b| op.apply(a, b, ints)))
}

/// The bits of an operator that gives a bool. Those have no faults.
fn compare(op: BinaryOp, values: &Column, constant: f64) -> u64 {
    for_each_of!(Equal NotEqual Less LessEqual Greater GreaterEqual, |op| {
        let mut holds = [0; COLUMN];
        for (holds, &value) in holds.iter_mut().zip(values) {
            *holds = u8::from(op.apply(value, constant, false) == Ok(1.0));
        }
        // The product gathers the last bits of eight bytes in its first byte.
        let pack = |bytes: [u8; 8]| u64::from_le_bytes(bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        holds.as_chunks().0.iter().rfold(0, |bits, &bytes| bits << 8 | pack(bytes))
    })
}

#[inline(always)]
fn zip(
    left: &mut Column,
    right: &Column,
    op: impl Fn(f64, f64) -> Result<f64, Fault>,
) -> Option<()> {
    let mut is_sound = true;
    for (left, &right) in left.iter_mut().zip(right) {
        let result = op(*left, right);
        is_sound &= result.is_ok();
        *left = result.unwrap_or(0.0);
    }
    is_sound.then_some(())
}

#[inline(always)]
fn map(values: &mut Column, op: impl Fn(f64) -> Result<f64, Fault>) -> Option<()> {
    zip(values, &[0.0; COLUMN], |value, _| op(value))
}
