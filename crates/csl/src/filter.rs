//! Filters: from a value in each state to one value.

use smc_core::{DoubleDouble, Enclosure, StateSet};
use smc_expr::{Diagnostic, Result, Span, Type};

use crate::numbers::{Numbers, Values, radius};

/// The first argument of `filter`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reduction {
    Min,
    Max,
    Sum,
    Average,
    Range,
    Count,
    ForAll,
    Exists,
    First,
    State,
    ArgMin,
    ArgMax,
    Print,
    PrintAll,
}

const NAMES: [(&str, Reduction); 17] = [
    ("min", Reduction::Min),
    ("max", Reduction::Max),
    ("sum", Reduction::Sum),
    ("+", Reduction::Sum),
    ("avg", Reduction::Average),
    ("range", Reduction::Range),
    ("count", Reduction::Count),
    ("forall", Reduction::ForAll),
    ("&", Reduction::ForAll),
    ("exists", Reduction::Exists),
    ("|", Reduction::Exists),
    ("first", Reduction::First),
    ("state", Reduction::State),
    ("argmin", Reduction::ArgMin),
    ("argmax", Reduction::ArgMax),
    ("print", Reduction::Print),
    ("printall", Reduction::PrintAll),
];

impl Reduction {
    pub(crate) fn named(name: &str, span: &Span) -> Result<Self> {
        let found = NAMES.iter().find(|(known, _)| *known == name).map(|&(_, reduction)| reduction);
        found.ok_or_else(|| {
            let words: Vec<_> =
                NAMES.iter().map(|&(name, _)| name).filter(|name| name.len() > 1).collect();
            Diagnostic::at(span, format!("unknown filter `{name}`"))
                .with_help(format!("the filters are {}", words.join(", ")))
                .suggesting(name, words)
        })
    }

    /// The type that its formula must fit, unless any will do.
    pub(crate) fn operand_type(self) -> Option<Type> {
        match self {
            Self::Count | Self::ForAll | Self::Exists => Some(Type::Bool),
            Self::First | Self::State | Self::Print | Self::PrintAll => None,
            _ => Some(Type::Double),
        }
    }

    pub(crate) fn result_type(self, operand: Type) -> Type {
        match self {
            Self::Count => Type::Int,
            Self::Average => Type::Double,
            Self::ArgMin | Self::ArgMax => Type::Bool,
            _ => operand,
        }
    }

    pub(crate) fn gives_one_value(self) -> bool {
        !matches!(self, Self::ArgMin | Self::ArgMax | Self::Print | Self::PrintAll)
    }

    /// Reduces `values` over `states`, which is not empty. Ranges and prints are the checker's.
    pub(crate) fn apply(self, values: &Values, states: &StateSet) -> Values {
        let size = states.universe();
        let truth = |holds: bool| {
            Values::Truth(if holds { StateSet::full(size) } else { StateSet::empty(size) })
        };
        let number = |(value, error)| Values::Numbers(Numbers::uniform(size, value, error));
        match (self, values) {
            (Self::Count, Values::Truth(set)) => number(((set & states).count() as f64, 0.0)),
            (Self::Exists, Values::Truth(set)) => truth(!(set & states).is_empty()),
            (_, Values::Truth(set)) => truth(states.is_subset(set)),
            (Self::Sum, Values::Numbers(numbers)) => number(sum(numbers, states)),
            (Self::Average, Values::Numbers(numbers)) => {
                let ((total, error), count) = (sum(numbers, states), states.count() as f64);
                let mean = Enclosure::around(total, error) / Enclosure::point(count);
                number((total / count, radius(total / count, mean)))
            }
            (Self::ArgMin | Self::ArgMax, Values::Numbers(numbers)) => {
                let (best, error) = extreme(
                    numbers,
                    states,
                    if self == Self::ArgMin { f64::min } else { f64::max },
                );
                let may_attain = |&state: &usize| {
                    numbers.values[state] == best
                        || (numbers.values[state] - best).abs() <= error + numbers.errors[state]
                };
                Values::Truth(StateSet::from_states(size, states.iter().filter(may_attain)))
            }
            (Self::Max, Values::Numbers(numbers)) => number(extreme(numbers, states, f64::max)),
            // `first` and `state` have one state by now.
            (_, Values::Numbers(numbers)) => number(extreme(numbers, states, f64::min)),
        }
    }
}

/// The least or greatest value among `states`, and its error bound.
pub(crate) fn extreme(
    numbers: &Numbers,
    states: &StateSet,
    pick: fn(f64, f64) -> f64,
) -> (f64, f64) {
    let over =
        |value: &dyn Fn(usize) -> f64| states.iter().map(value).reduce(pick).unwrap_or(f64::NAN);
    if states.iter().any(|state| numbers.values[state].is_nan()) {
        return (f64::NAN, 0.0);
    }
    let value = over(&|state| numbers.values[state]);
    if states.count() == 1 {
        return (value, over(&|state| numbers.errors[state]));
    }
    let ranges = states.iter().map(|state| numbers.enclosure(state));
    (value, radius(value, ranges.reduce(|a, b| a.monotone(b, pick)).unwrap_or(Enclosure::ALL)))
}

/// The sum and its error. It carries 32 digits, so rounding does not grow with the number of states.
fn sum(numbers: &Numbers, states: &StateSet) -> (f64, f64) {
    let values = || states.iter().map(|state| numbers.values[state]);
    let (total, rest) =
        values().fold(DoubleDouble::default(), |sum, value| sum + value.into()).parts();
    if !total.is_finite() {
        return (values().sum(), 0.0);
    }
    let gross: f64 = values().filter(|value| value.fract() != 0.0).map(f64::abs).sum();
    let rounding = 2.0 * DoubleDouble::ROUNDOFF * states.count() as f64 * gross;
    let errors = states.iter().map(|state| numbers.errors[state]).chain([rest.abs(), rounding]);
    (total, errors.map(Enclosure::point).fold(Enclosure::ZERO, |sum, error| sum + error).high())
}
