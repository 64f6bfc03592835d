//! The three types and their values.

use std::fmt;
use std::str::FromStr;

use crate::operator::checked_int;
use crate::{Diagnostic, Expr, Scope, Source};

/// The type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// `true` or `false`.
    Bool,
    /// An integer: of 32 bits in a variable, and below 2⁵³ in size elsewhere.
    Int,
    /// A floating-point number of 64 bits.
    Double,
}

impl Type {
    /// Whether a value of this type may stand where `wanted` is needed: an int widens to a double.
    pub fn fits(self, wanted: Type) -> bool {
        self == wanted || (self, wanted) == (Type::Int, Type::Double)
    }

    /// The narrowest type that both fit.
    pub(crate) fn join(self, other: Type) -> Option<Type> {
        [self, other].into_iter().find(|&both| self.fits(both) && other.fits(both))
    }

    pub(crate) fn with_article(self) -> &'static str {
        match self {
            Type::Bool => "a bool",
            Type::Int => "an int",
            Type::Double => "a double",
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Type::Bool => "bool",
            Type::Int => "int",
            Type::Double => "double",
        })
    }
}

/// The value of an expression. It displays as a literal that reads back to the same value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    /// A truth value.
    Bool(bool),
    /// An integer of 32 bits.
    Int(i32),
    /// Any other number, a wider int too.
    Double(f64),
}

impl Value {
    /// The type of this value.
    pub fn ty(self) -> Type {
        match self {
            Value::Bool(_) => Type::Bool,
            Value::Int(_) => Type::Int,
            Value::Double(_) => Type::Double,
        }
    }

    /// This value as a number, with 0 for `false` and 1 for `true`.
    pub fn number(self) -> f64 {
        match self {
            Value::Bool(value) => f64::from(value),
            Value::Int(value) => f64::from(value),
            Value::Double(value) => value,
        }
    }

    pub(crate) fn from_number(number: f64, ty: Type) -> Self {
        match ty {
            Type::Bool => Value::Bool(number != 0.0),
            Type::Int if f64::from(number as i32) == number => Value::Int(number as i32),
            Type::Int | Type::Double => Value::Double(number),
        }
    }

    /// Whether a constant of type `ty` can have this value. An int can have that of a whole double.
    pub(crate) fn suits(self, ty: Type) -> bool {
        self.ty().fits(ty)
            || matches!((self, ty), (Value::Double(number), Type::Int) if checked_int(number.trunc()) == Ok(number))
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Self {
        Self::Bool(value)
    }
}

impl From<i32> for Value {
    fn from(value: i32) -> Self {
        Self::Int(value)
    }
}

impl From<f64> for Value {
    fn from(value: f64) -> Self {
        Self::Double(value)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(value) => write!(f, "{value}"),
            Value::Int(value) => write!(f, "{value}"),
            Value::Double(value) => write!(f, "{value:?}"),
        }
    }
}

/// Reads any finite expression without names, such as `true` or `1/500`.
impl FromStr for Value {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        let expr = Expr::parse(&Source::new("value", text))?;
        let value = Scope::default().check(&expr)?.value(&[][..])?;
        match value.number().is_finite() {
            true => Ok(value),
            false => Err(Diagnostic::at(expr.span(), "a constant's value must be finite")),
        }
    }
}
