//! Terms in the states of a chain, once their operands have values.

use smc_core::{Chain, Enclosure, StateSet};
use smc_expr::{COLUMN, Column, Result, Term, TermKind, UnaryOp, Valuation};

use crate::numbers::{Numbers, Values, enclose};

/// One state, as a term reads it.
pub(crate) struct Reading<'a> {
    chain: &'a Chain,
    operands: &'a [Values],
    state: usize,
}

impl Valuation for Reading<'_> {
    fn variable(&self, index: usize) -> i32 {
        let valuations = self
            .chain
            .valuations()
            .expect("a formula with variables is checked on a chain that has them");
        valuations.layout().variables()[index].read(valuations.packed(self.state))
    }

    fn operand(&self, index: usize) -> f64 {
        self.operands[index].number(self.state)
    }
}

impl<'a> Reading<'a> {
    pub(crate) fn new(chain: &'a Chain, operands: &'a [Values], state: usize) -> Self {
        Self { chain, operands, state }
    }

    pub(crate) fn number(&self, term: &Term) -> Result<f64> {
        term.number(self).map_err(|error| {
            error.with_note(format!("in the state {}", self.chain.describe(self.state)))
        })
    }

    /// Whether no operand has an error here that is above this `share` of its value.
    pub(crate) fn is_within(&self, share: f64) -> bool {
        self.operands.iter().all(|values| match values {
            Values::Truth(_) => true,
            Values::Numbers(Numbers { values, errors }) => {
                errors[self.state] == 0.0 || errors[self.state] <= share * values[self.state].abs()
            }
        })
    }

    pub(crate) fn enclose(&self, term: &Term) -> Enclosure {
        enclose(term, self, &|index| self.operands[index].enclosure(self.state))
    }
}

/// Those of `states` where `term` holds. As in one state, `a & b` reads `b` only where `a` holds.
pub(crate) fn satisfying(
    chain: &Chain,
    term: &Term,
    operands: &[Values],
    states: &StateSet,
) -> Result<StateSet> {
    let among = |states: &StateSet, part| satisfying(chain, part, operands, states);
    match term.kind() {
        TermKind::Constant(0.0) => Ok(StateSet::empty(states.universe())),
        TermKind::Constant(_) => Ok(states.clone()),
        TermKind::Operand(index) if let Values::Truth(set) = &operands[*index] => Ok(set & states),
        TermKind::Unary(UnaryOp::Not, part) => Ok(states - &among(states, part)?),
        TermKind::All(parts) => {
            parts.iter().try_fold(states.clone(), |left, part| among(&left, part))
        }
        TermKind::Any(parts) => {
            let failing = parts.iter().try_fold(states.clone(), |left, part| {
                among(&left, part).map(|holding| &left - &holding)
            })?;
            Ok(states - &failing)
        }
        _ => {
            let mut kept = StateSet::empty(states.universe());
            let (mut first, mut column) = (None, None);
            for state in states.iter() {
                let block = state - state % COLUMN;
                if first.replace(block) != Some(block) {
                    column =
                        term.truths(&|leaf, values| read(chain, operands, leaf, block, values));
                }
                let holds = match column {
                    Some(bits) => bits >> (state % COLUMN) & 1 == 1,
                    None => Reading::new(chain, operands, state).number(term)? != 0.0,
                };
                if holds {
                    kept.insert(state);
                }
            }
            Ok(kept)
        }
    }
}

/// Sets `values` to those of a variable or an operand, in the states from `first` on.
fn read(chain: &Chain, operands: &[Values], leaf: &TermKind, first: usize, values: &mut Column) {
    match (leaf, chain.valuations()) {
        (&TermKind::Variable(index), Some(valuations)) => {
            valuations.layout().read_all(index, valuations.packed_from(first), values);
        }
        (&TermKind::Operand(index), _) => {
            let states = values.iter_mut().zip(first..chain.states());
            states.for_each(|(value, state)| *value = operands[index].number(state));
        }
        _ => unreachable!("a formula with variables is checked on a chain that has them"),
    }
}
