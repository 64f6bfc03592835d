//! What other rates could make of nested operators, as far as the graph tells.

use smc_core::{Enclosure, StateSet};
use smc_expr::{Diagnostic, Result};

use crate::formula::Operand;
use crate::numbers::{Numbers, Values};
use crate::qualitative::Qualitative;
use crate::reading::Reading;
use crate::{Checker, Formula, Query, Question};

impl Checker<'_> {
    /// The states whose value of `query` other rates may change by changing where an operand holds.
    ///
    /// Fails as [`check`](Self::check) does.
    pub fn moved_by_operands(&mut self, query: &Query) -> Result<StateSet> {
        let mut shifting = StateSet::empty(self.chain().states());
        if !query.has_nested_operators() {
            return Ok(shifting);
        }
        for operand in query.operands() {
            let [always, sometimes] = self.truth_range(operand)?;
            shifting = &shifting | &(&sometimes - &always);
        }
        let open = !&self.at_any_rates(query)?.0.states();
        Ok(&self.chain().graph().reaching(&shifting, &open) & &open)
    }

    /// The values that no rates change, and the range of the others.
    ///
    /// A value is monotone in its operands, so their two extremes decide.
    fn at_any_rates(&mut self, query: &Query) -> Result<(Qualitative, Enclosure)> {
        let ranges = query.operands().map(|operand| Ok((operand, self.truth_range(operand)?)));
        let ranges = ranges.collect::<Result<Vec<_>>>()?;
        let extreme = |end: usize| {
            let question = query.question(|operand| {
                let found = ranges.iter().find(|(known, _)| known.is(operand));
                Ok(found.expect("each operand has a range").1[end].clone())
            })?;
            let is_reward = matches!(question, Question::Reward(..));
            let known = self.solver.qualitative(&question);
            Ok((known.map_err(|failure| Diagnostic::at(query.span(), failure))?, is_reward))
        };
        let ((least, is_reward), (greatest, _)): (_, (Qualitative, bool)) =
            (extreme(0)?, extreme(1)?);
        let known =
            Qualitative { zero: &least.zero & &greatest.zero, one: &least.one & &greatest.one };
        Ok((known, if is_reward { Enclosure::NON_NEGATIVE } else { Enclosure::UNIT }))
    }

    /// The states where `condition` holds at all rates, and those where it may at some.
    fn truth_range(&mut self, condition: &Formula) -> Result<[StateSet; 2]> {
        if !condition.depends_on_rates() {
            return self.states(condition).map(|states| [states.clone(), states]);
        }
        let ranges = self.ranges(condition)?;
        let holds = |end: fn(Enclosure) -> f64| {
            StateSet::from_fn(ranges.len(), |state| end(ranges[state]) > 0.0)
        };
        Ok([holds(Enclosure::low), holds(Enclosure::high)])
    }

    /// For each state, all that `formula` may be at any rates. Truth values are 0 and 1.
    fn ranges(&mut self, formula: &Formula) -> Result<Vec<Enclosure>> {
        let operands = formula.operands().iter().map(|operand| self.operand_ranges(operand));
        let operands = operands.collect::<Result<Vec<_>>>()?;
        let range = |state| Reading::new(self.chain(), &operands, state).enclose(formula.term());
        Ok((0..self.chain().states()).map(range).collect())
    }

    fn operand_ranges(&mut self, operand: &Operand) -> Result<Values> {
        let states = 0..self.chain().states();
        let ranges: Vec<Enclosure> = match operand {
            Operand::Query(query) => {
                let (known, others) = self.at_any_rates(query)?;
                states.map(|state| known.value(state).map_or(others, Enclosure::point)).collect()
            }
            Operand::Bounded(query, comparison, bound) => {
                let (known, others) = self.at_any_rates(query)?;
                // With fixed operands, what the graph does not make 0 or 1 lies strictly between.
                let inside = Enclosure::between(others.low().next_up(), others.high().next_down());
                let others = if query.has_nested_operators() { others } else { inside };
                let value = |state| known.value(state).map_or(others, Enclosure::point);
                let truth = |holds: Option<bool>| {
                    holds.map_or(Enclosure::UNIT, |holds| Enclosure::point(holds.into()))
                };
                states.map(|state| truth(comparison.decide(value(state), *bound))).collect()
            }
            _ if !operand.depends_on_rates() => {
                return self.operand(operand, &self.need(StateSet::full(states.len())));
            }
            Operand::Reference(formula) => self.ranges(formula)?,
            _ => vec![Enclosure::ALL; states.len()],
        };
        let middle = |range: &Enclosure| {
            Some(range.low().midpoint(range.high())).filter(|middle| middle.is_finite())
        };
        let values: Vec<f64> = ranges.iter().map(|range| middle(range).unwrap_or(0.0)).collect();
        let errors =
            ranges.iter().zip(&values).map(|(range, &value)| range.radius(value)).collect();
        Ok(Values::Numbers(Numbers { values, errors }))
    }
}
