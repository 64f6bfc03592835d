//! From terms in the factors and the state to functions of the factors alone.

use rustc_hash::FxHashMap;
use smc_core::BinaryOp::{Add, Div, Equal, Less, Max, Min, Mul, Pow, Sub};
use smc_core::UnaryOp::{Floor, Ln};
use smc_core::{Node, RateFunctions};
use smc_expr::{BinaryOp, Function, Result, Term, TermKind, UnaryOp};

use crate::Instance;
use crate::build::{Key, State};

/// Fails unless so many bytes are free.
pub(super) type Room<'a> = &'a dyn Fn(usize) -> Result<()>;

/// For each kind that is kept: its place in a list and a table that grow.
const BYTES_PER_KEY: usize = 300;

pub(super) struct Translator(RateFunctions);

impl Translator {
    pub(super) fn new(factors: usize) -> Self {
        Self(RateFunctions::new(factors))
    }

    pub(super) fn finish(self) -> RateFunctions {
        self.0
    }

    /// Adds a function for a term that reads no variable.
    pub(super) fn push_constant(&mut self, term: &Term) {
        let node = self.term(term, State { variables: &[], words: &[] });
        self.0.push_kind(node);
    }

    /// Adds the function of each kind. `controlled` has the updates' rates that depend on a factor.
    pub(super) fn push_all(
        &mut self,
        instance: &Instance,
        keys: &[Key<'_>],
        controlled: &[Option<Term>],
        room: Room<'_>,
    ) -> Result<()> {
        keys.iter().try_for_each(|key| {
            let node = self.rate(instance, key, controlled);
            self.0.push_kind(node);
            room(size_of_val(keys) + self.0.bytes())
        })
    }

    /// Adds the functions of the kinds that transitions have, once for those that differ in nothing
    /// but their source state. Returns the kinds that are kept, and the new number of each kind.
    pub(super) fn push_distinct<'k>(
        &mut self,
        instance: &Instance,
        keys: Vec<Key<'k>>,
        controlled: &[Option<Term>],
        room: Room<'_>,
    ) -> Result<(Vec<Key<'k>>, Vec<u32>)> {
        let held = size_of_val(&keys[..]) + 8 * keys.len();
        let (mut kept, mut known) = (Vec::new(), FxHashMap::default());
        let numbers = keys.into_iter().map(|key| {
            if key.rate == 0.0 {
                return Ok(u32::MAX);
            }
            let node = self.rate(instance, &key, controlled);
            room(held + BYTES_PER_KEY * kept.len() + self.0.bytes())?;
            Ok(*known.entry((key.sync, key.updates, node)).or_insert_with(|| {
                self.0.push_kind(node);
                kept.push(key);
                kept.len() as u32 - 1
            }))
        });
        let numbers = numbers.collect::<Result<_>>()?;
        Ok((kept, numbers))
    }

    fn rate(&mut self, instance: &Instance, key: &Key<'_>, controlled: &[Option<Term>]) -> Node {
        if key.state.is_empty() {
            return self.0.constant(key.rate);
        }
        let rate_of = |&update: &u64| {
            controlled[update as usize].as_ref().or(instance.updates[update as usize].rate.as_ref())
        };
        let one = self.0.constant(1.0);
        key.updates.iter().filter_map(rate_of).fold(one, |product, rate| {
            let rate = self.term(rate, State::new(&instance.layout, key.state));
            self.0.binary(Mul, product, rate)
        })
    }

    fn term(&mut self, term: &Term, state: State<'_>) -> Node {
        match term.kind() {
            &TermKind::Operand(factor) => self.0.factor(factor),
            TermKind::Unary(op, operand) if term.has_operands() => {
                let operand = self.term(operand, state);
                self.subtract_from(f64::from(*op == UnaryOp::Not), operand)
            }
            TermKind::Chain(first, rest) if term.has_operands() => {
                let first = self.term(first, state);
                rest.iter().fold(first, |left, (op, right)| {
                    let right = self.term(right, state);
                    self.binary(*op, left, right)
                })
            }
            TermKind::All(parts) if term.has_operands() => self.junction(parts, false, state),
            TermKind::Any(parts) if term.has_operands() => self.junction(parts, true, state),
            TermKind::Cases(cases, otherwise) if term.has_operands() => {
                let otherwise = self.term(otherwise, state);
                cases.iter().rev().fold(otherwise, |otherwise, (condition, value)| {
                    let (condition, value) = (self.term(condition, state), self.term(value, state));
                    self.0.choose(condition, value, otherwise)
                })
            }
            TermKind::Call(function, arguments) if term.has_operands() => {
                self.call(*function, arguments, state)
            }
            // A part that fails here is behind a condition, or the build would have failed.
            _ => self.0.constant(term.number(&state).unwrap_or(f64::NAN)),
        }
    }

    fn junction(&mut self, parts: &[Term], decisive: bool, state: State<'_>) -> Node {
        let (decided, undecided) =
            (self.0.constant(f64::from(decisive)), self.0.constant(f64::from(!decisive)));
        parts.iter().rev().fold(undecided, |later, part| {
            let part = self.term(part, state);
            if decisive {
                self.0.choose(part, decided, later)
            } else {
                self.0.choose(part, later, decided)
            }
        })
    }

    fn call(&mut self, function: Function, arguments: &[Term], state: State<'_>) -> Node {
        let first = self.term(&arguments[0], state);
        let combined = arguments[1..].iter().fold(first, |left, right| {
            let right = self.term(right, state);
            match function {
                Function::Min => self.0.binary(Min, left, right),
                Function::Max => self.0.binary(Max, left, right),
                Function::Pow => self.0.binary(Pow, left, right),
                Function::Log => {
                    let (left, right) = (self.0.unary(Ln, left), self.0.unary(Ln, right));
                    self.0.binary(Div, left, right)
                }
                _ => self.binary(BinaryOp::Modulo, left, right),
            }
        });
        match function {
            Function::Floor => self.0.unary(Floor, combined),
            Function::Ceil => {
                let negated = self.subtract_from(0.0, combined);
                let floor = self.0.unary(Floor, negated);
                self.subtract_from(0.0, floor)
            }
            Function::Round => {
                let half = self.0.constant(0.5);
                let raised = self.0.binary(Add, combined, half);
                self.0.unary(Floor, raised)
            }
            _ => combined,
        }
    }

    fn binary(&mut self, op: BinaryOp, left: Node, right: Node) -> Node {
        let (core, first, second, is_negated) = match op {
            BinaryOp::Add => (Add, left, right, false),
            BinaryOp::Subtract => (Sub, left, right, false),
            BinaryOp::Multiply => (Mul, left, right, false),
            BinaryOp::Divide => (Div, left, right, false),
            BinaryOp::Power => (Pow, left, right, false),
            BinaryOp::And => (Min, left, right, false),
            BinaryOp::Or => (Max, left, right, false),
            BinaryOp::Equal | BinaryOp::Iff => (Equal, left, right, false),
            BinaryOp::NotEqual => (Equal, left, right, true),
            BinaryOp::Less => (Less, left, right, false),
            BinaryOp::Greater => (Less, right, left, false),
            BinaryOp::GreaterEqual => (Less, left, right, true),
            BinaryOp::LessEqual | BinaryOp::Implies => (Less, right, left, true),
            BinaryOp::Modulo => {
                let quotient = self.0.binary(Div, left, right);
                let whole = self.0.unary(Floor, quotient);
                (Sub, left, self.0.binary(Mul, whole, right), false)
            }
            _ => unreachable!("smc-expr has no other kind of expression"),
        };
        let node = self.0.binary(core, first, second);
        if is_negated { self.subtract_from(1.0, node) } else { node }
    }

    fn subtract_from(&mut self, number: f64, node: Node) -> Node {
        let number = self.0.constant(number);
        self.0.binary(Sub, number, node)
    }
}
