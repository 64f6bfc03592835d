//! What each operator and function means.
//!
//! Every value is computed as an `f64`, which holds a bool or an int below [`INT_LIMIT`] exactly.

use crate::Type;

/// An operator before one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UnaryOp {
    /// `-`
    Negate,
    /// `!`
    Not,
}

/// An operator between two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BinaryOp {
    /// `=>`
    Implies,
    /// `<=>`
    Iff,
    /// `|`
    Or,
    /// `&`
    And,
    /// `=`
    Equal,
    /// `!=`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterEqual,
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`, which always gives a double.
    Divide,
    /// Storm's `%`: as `mod`, but for doubles too.
    Modulo,
    /// `^`
    Power,
}

/// A built-in function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Function {
    /// The least argument.
    Min,
    /// The greatest argument.
    Max,
    /// Rounds down to an int.
    Floor,
    /// Rounds up to an int.
    Ceil,
    /// Rounds to the nearest int, halves up.
    Round,
    /// As `^`.
    Pow,
    /// The remainder of two ints, from 0 to one below the second.
    Mod,
    /// The logarithm of the first argument to the base of the second.
    Log,
}

/// Why an operation has no result.
pub(crate) type Fault = &'static str;

/// 2⁵³. From here on a double may be a rounded int.
pub(crate) const INT_LIMIT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

#[inline]
pub(crate) fn checked_int(number: f64) -> Result<f64, Fault> {
    if number.abs() < INT_LIMIT {
        // Adding zero turns -0 into 0, which matters to a later division.
        Ok(number + 0.0)
    } else if number.is_nan() {
        Err("this is not a number, so it cannot be rounded to an int")
    } else {
        Err("integer overflow: the result is beyond 2^53; compute it as a double, as in `1.0 * x`")
    }
}

impl BinaryOp {
    /// How the operator is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Implies => "=>",
            Self::Iff => "<=>",
            Self::Or => "|",
            Self::And => "&",
            Self::Equal => "=",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Modulo => "%",
            Self::Power => "^",
        }
    }

    /// How tightly the operator binds, from 1 for `=>` to 10 for `^`. `!` has 5.
    pub fn precedence(self) -> u8 {
        match self {
            Self::Implies => 1,
            Self::Iff => 2,
            Self::Or => 3,
            Self::And => 4,
            Self::Equal | Self::NotEqual => 6,
            Self::Less | Self::LessEqual | Self::Greater | Self::GreaterEqual => 7,
            Self::Add | Self::Subtract => 8,
            Self::Multiply | Self::Divide | Self::Modulo => 9,
            Self::Power => 10,
        }
    }

    /// The type of the result, or `None` if the operator does not take such operands.
    pub fn result_type(self, left: Type, right: Type) -> Option<Type> {
        let both = left.join(right)?;
        let numeric = both != Type::Bool;
        match self {
            Self::Implies | Self::Iff | Self::Or | Self::And => (!numeric).then_some(Type::Bool),
            Self::Equal | Self::NotEqual => Some(Type::Bool),
            Self::Less | Self::LessEqual | Self::Greater | Self::GreaterEqual => {
                numeric.then_some(Type::Bool)
            }
            Self::Divide => numeric.then_some(Type::Double),
            _ => numeric.then_some(both),
        }
    }

    /// The result for two operands, which are both ints if `ints` is set.
    #[inline(always)]
    pub(crate) fn apply(self, left: f64, right: f64, ints: bool) -> Result<f64, Fault> {
        let number = match self {
            Self::Implies => return Ok(f64::from(left == 0.0 || right != 0.0)),
            Self::Or => return Ok(f64::from(left != 0.0 || right != 0.0)),
            Self::And => return Ok(f64::from(left != 0.0 && right != 0.0)),
            Self::Iff | Self::Equal => return Ok(f64::from(left == right)),
            Self::NotEqual => return Ok(f64::from(left != right)),
            Self::Less => return Ok(f64::from(left < right)),
            Self::LessEqual => return Ok(f64::from(left <= right)),
            Self::Greater => return Ok(f64::from(left > right)),
            Self::GreaterEqual => return Ok(f64::from(left >= right)),
            Self::Divide => return Ok(left / right),
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Modulo if right <= 0.0 => return Err("the modulus must be above 0"),
            Self::Modulo if ints => (left as i64).rem_euclid(right as i64) as f64,
            Self::Modulo => left.rem_euclid(right),
            Self::Power if ints && right < 0.0 => {
                return Err("a power of ints has a negative exponent; make the base a double");
            }
            Self::Power if ints => {
                // Beyond 64, only whether the exponent is odd can matter.
                let exponent = right.min(64.0 + right % 2.0) as u32;
                (left as i64).checked_pow(exponent).map_or(f64::INFINITY, |power| power as f64)
            }
            Self::Power => left.powf(right),
        };
        if ints { checked_int(number) } else { Ok(number) }
    }
}

impl Function {
    pub(crate) const ALL: [Function; 8] = [
        Self::Min,
        Self::Max,
        Self::Floor,
        Self::Ceil,
        Self::Round,
        Self::Pow,
        Self::Mod,
        Self::Log,
    ];

    /// The function that is called `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|function| function.name() == name)
    }

    /// What the function is called.
    pub fn name(self) -> &'static str {
        match self {
            Self::Min => "min",
            Self::Max => "max",
            Self::Floor => "floor",
            Self::Ceil => "ceil",
            Self::Round => "round",
            Self::Pow => "pow",
            Self::Mod => "mod",
            Self::Log => "log",
        }
    }

    /// How many arguments it takes, unless that is any number from one.
    pub(crate) fn arity(self) -> Option<usize> {
        match self {
            Self::Min | Self::Max => None,
            Self::Floor | Self::Ceil | Self::Round => Some(1),
            Self::Pow | Self::Mod | Self::Log => Some(2),
        }
    }

    /// Folds one more argument into the result so far.
    #[inline]
    pub(crate) fn combine(self, left: f64, right: f64, ints: bool) -> Result<f64, Fault> {
        match self {
            // `f64::min` would hide a NaN.
            Self::Min => Ok(if left <= right || left.is_nan() { left } else { right }),
            Self::Max => Ok(if left >= right || left.is_nan() { left } else { right }),
            Self::Pow => BinaryOp::Power.apply(left, right, ints),
            Self::Mod => BinaryOp::Modulo.apply(left, right, ints),
            Self::Log => Ok(left.ln() / right.ln()),
            Self::Floor | Self::Ceil | Self::Round => Ok(left),
        }
    }

    /// The result, once all arguments are combined.
    #[inline]
    pub(crate) fn finish(self, number: f64) -> Result<f64, Fault> {
        match self {
            Self::Floor => checked_int(number.floor()),
            Self::Ceil => checked_int(number.ceil()),
            Self::Round => checked_int(number.floor() + f64::from(number - number.floor() >= 0.5)),
            _ => Ok(number),
        }
    }
}
