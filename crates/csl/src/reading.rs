//! Terms in the states of a chain, once their operands have values.

use smc_core::{Chain, Enclosure, StateSet, Valuations, Variable};
use smc_expr::{Result, Term, TermKind, UnaryOp, Valuation};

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
    let holds = |state| Ok(Reading::new(chain, operands, state).number(term)? != 0.0);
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
        _ => match sole_variable(chain, term) {
            Some((valuations, variable)) => {
                let (low, high) = variable.range().into_inner();
                let mut known = vec![None; high.abs_diff(low) as usize + 1];
                keep(states, |state| {
                    match &mut known[variable.read(valuations.packed(state)).abs_diff(low) as usize]
                    {
                        Some(known) => Ok(*known),
                        unknown => Ok(*unknown.insert(holds(state)?)),
                    }
                })
            }
            None => keep(states, holds),
        },
    }
}

fn keep(states: &StateSet, mut holds: impl FnMut(usize) -> Result<bool>) -> Result<StateSet> {
    let mut kept = StateSet::empty(states.universe());
    for state in states.iter() {
        if holds(state)? {
            kept.insert(state);
        }
    }
    Ok(kept)
}

/// The only thing that `term` reads, if that is a variable with fewer values than there are states.
/// The term then needs working out only once for each value.
fn sole_variable<'a>(chain: &'a Chain, term: &Term) -> Option<(&'a Valuations, &'a Variable)> {
    let (mut open, mut sole) = (vec![term], None);
    while let Some(part) = open.pop() {
        match part.kind() {
            TermKind::Operand(_) => return None,
            TermKind::Variable(index) if *sole.get_or_insert(*index) != *index => return None,
            kind => kind.for_each_child(|child| open.push(child)),
        }
    }
    let valuations = chain.valuations()?;
    let variable = &valuations.layout().variables()[sole?];
    ((variable.range().end().abs_diff(*variable.range().start()) as usize) < chain.states())
        .then_some((valuations, variable))
}
