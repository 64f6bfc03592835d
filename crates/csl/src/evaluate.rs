//! Works out a formula from the inside out, and refines what the error bounds leave open.

use std::sync::Arc;

use smc_core::{Enclosure, Estimate, StateSet};
use smc_expr::{Diagnostic, Result, Span, TermKind, Type};

use crate::comparison::{NEARLY_SURE, TIE};
use crate::filter::Reduction;
use crate::formula::{Filter, Operand};
use crate::need::Need;
use crate::numbers::{Numbers, Values, radius};
use crate::reading::{Reading, satisfying};
use crate::solve::{SMALLEST, Solved};
use crate::{Checker, Comparison, Formula, Printed, Query, Question};

/// The share of a value that each refinement aims for as its error. The last is near the limit of doubles.
const REFINEMENTS: [f64; 2] = [1e-11, 1e-14];

/// Where a condition holds, by the best guess.
struct Verdict {
    holds: StateSet,
    /// The states where the error bounds allow either answer.
    open: StateSet,
    /// Those of them where the two sides are too far apart to count as equal.
    guessed: StateSet,
    /// The size of the smallest number that is compared in them.
    scale: f64,
}

/// The values that were compared with a bound, or one minus them.
pub(crate) struct Compared {
    solved: Arc<Solved>,
    is_complement: bool,
}

impl Compared {
    /// A state's value and its error.
    fn at(&self, state: usize) -> (f64, f64) {
        let (value, error) = (self.solved.estimate.values[state], self.solved.error(state));
        match self.is_complement {
            // This covers the rounding of the bound too, so that 0.999 ties with 1 − 1/1000.
            true => (1.0 - value, if error > 0.0 { error + f64::EPSILON / 2.0 } else { 0.0 }),
            false => (value, error),
        }
    }

    pub(crate) fn estimate(&self) -> Estimate {
        let estimate = self.solved.estimate.clone();
        if self.is_complement { estimate.complement() } else { estimate }
    }
}

impl Checker<'_> {
    pub(crate) fn evaluate(&mut self, formula: &Formula, need: &Need) -> Result<Values> {
        let term = formula.term();
        if let TermKind::Operand(index) = term.kind() {
            return self.operand(&formula.operands()[*index], need);
        }
        if term.has_variables() && self.chain().valuations().is_none() {
            return Err(Diagnostic::at(
                formula.span(),
                "the chain does not have the values of its variables",
            ));
        }
        if formula.ty() == Type::Bool {
            let need = Need { digits: StateSet::empty(need.states.universe()), ..need.clone() };
            let judge = |checker: &mut Self, need: &Need| checker.condition(formula, need);
            return self.decide(formula.span(), &need, judge).map(Values::Truth);
        }
        let operands = self.operands(formula, need)?;
        let mut numbers = Numbers::uniform(self.chain().states(), 0.0, 0.0);
        for state in need.states.iter() {
            let reading = Reading::new(self.chain(), &operands, state);
            let value = reading.number(term)?;
            numbers.values[state] = value;
            numbers.errors[state] = radius(value, reading.enclose(term));
        }
        Ok(Values::Numbers(numbers))
    }

    fn operands(&mut self, formula: &Formula, need: &Need) -> Result<Vec<Values>> {
        formula.operands().iter().map(|operand| self.operand(operand, need)).collect()
    }

    pub(crate) fn operand(&mut self, operand: &Operand, need: &Need) -> Result<Values> {
        match operand {
            Operand::Label(name) => match self.chain().label(name.as_str()) {
                Some(states) => Ok(Values::Truth(states.into_owned())),
                None => {
                    Err(Diagnostic::at(name.span(), format!("this chain has no label \"{name}\"")))
                }
            },
            Operand::Reference(formula) => self.evaluate(formula, need),
            Operand::Query(query) | Operand::Bounded(query, ..)
                if let Some((_, values)) =
                    self.given.iter().find(|(place, _)| *place == query.span.range()) =>
            {
                Ok(values.clone())
            }
            Operand::Query(query) => {
                let question = self.question(query)?;
                let solved = self.solved(query, &question, need)?;
                let mut numbers = Numbers::uniform(self.chain().states(), 0.0, 0.0);
                for state in need.solved_states().iter() {
                    numbers.values[state] = solved.estimate.values[state];
                    numbers.errors[state] = solved.error(state);
                }
                Ok(Values::Numbers(numbers))
            }
            Operand::Bounded(query, comparison, bound) => {
                Ok(Values::Truth(self.bounded(query, (*comparison, *bound), need)?.0))
            }
            Operand::Quantified(quantifier, query) => {
                Ok(Values::Truth(quantifier.states(self.chain().graph(), &self.question(query)?)))
            }
            Operand::Filter(filter) => self.filter(filter, need),
        }
    }

    fn solved(&mut self, query: &Query, question: &Question, need: &Need) -> Result<Arc<Solved>> {
        let need = Need { states: need.solved_states(), ..need.clone() };
        let solved = self.memo.solve(&mut self.solver, question, &need);
        solved.map_err(|failure| Diagnostic::at(&query.span, failure))
    }

    /// Where `query` meets the bound, and the values that showed it unless the graph did.
    pub(crate) fn bounded(
        &mut self,
        query: &Query,
        (comparison, bound): (Comparison, f64),
        need: &Need,
    ) -> Result<(StateSet, Option<Compared>)> {
        let (question, size) = (self.question(query)?, self.chain().states());
        let is_probability = !matches!(question, Question::Reward(..));
        if bound == 0.0 || bound == 1.0 && is_probability {
            // No error bound could tell 1e-400 from 0, but the graph can.
            let known = self.solver.qualitative(&question);
            let known = known.map_err(|failure| Diagnostic::at(&query.span, failure))?;
            let holds = |state| comparison.holds(known.value(state).unwrap_or(0.5), bound);
            return Ok((StateSet::from_fn(size, holds), None));
        }
        let complement = question.complement().filter(|_| bound > NEARLY_SURE);
        let (need, mut last) = (Need { digits: StateSet::empty(size), ..need.clone() }, None);
        let holds = self.decide(&query.span, &need, |checker, need| {
            // A first try shares its pass with the same question elsewhere in the file.
            let flipped = complement.as_ref().filter(|_| need.is_retry);
            let solved = checker.solved(query, flipped.unwrap_or(&question), need)?;
            let compared = last.insert(Compared { solved, is_complement: flipped.is_some() });
            let none = StateSet::empty(size);
            let scale = if complement.is_some() { 1.0 - bound } else { bound };
            let mut verdict =
                Verdict { holds: none.clone(), open: none.clone(), guessed: none, scale };
            for state in need.states.iter() {
                let (value, error) = compared.at(state);
                let holds =
                    comparison.decide(Enclosure::around(value, error), bound).or_else(|| {
                        verdict.open.insert(state);
                        comparison.verdict(value, error, bound)
                    });
                if holds.is_none() {
                    verdict.guessed.insert(state);
                }
                if holds.unwrap_or(comparison.holds(value, bound)) {
                    verdict.holds.insert(state);
                }
            }
            Ok(verdict)
        })?;
        Ok((holds, last))
    }

    /// Tries `judge` ever more accurately on the states that it leaves open, and warns of the rest.
    fn decide(
        &mut self,
        span: &Span,
        need: &Need,
        mut judge: impl FnMut(&mut Self, &Need) -> Result<Verdict>,
    ) -> Result<StateSet> {
        let mut verdict = judge(self, need)?;
        for share in REFINEMENTS {
            if verdict.open.is_empty() {
                break;
            }
            let epsilon = need.epsilon.min(share * verdict.scale.min(1.0));
            let finer = Need {
                epsilon,
                states: verdict.open.clone(),
                digits: verdict.open.clone(),
                is_retry: true,
                ..*need
            };
            // A finer answer may pass a limit on work. Then the coarse one stands, with the warning.
            let Ok(next) = judge(self, &finer) else { break };
            verdict = Verdict {
                holds: &(&verdict.holds - &verdict.open) | &(&next.holds & &verdict.open),
                ..next
            };
        }
        if let Some(first) = verdict.open.iter().next() {
            let others = match verdict.open.count() - 1 {
                0 => String::new(),
                others => format!(" and {others} more"),
            };
            let message = format!(
                "this is too close to call in the state {}{others}",
                self.chain().describe(first)
            );
            let note = "the two sides agree to within the error bound, so the answer there is a best guess";
            self.warn(Diagnostic::at(span, message).with_note(note));
        }
        self.guessed = &self.guessed | &verdict.guessed;
        Ok(verdict.holds)
    }

    fn condition(&mut self, formula: &Formula, need: &Need) -> Result<Verdict> {
        let operands = self.operands(formula, need)?;
        let holds = satisfying(self.chain(), formula.term(), &operands, &need.states)?;
        let none = StateSet::empty(self.chain().states());
        let mut verdict = Verdict { holds, open: none.clone(), guessed: none, scale: 1.0 };
        if operands.iter().all(|values| matches!(values, Values::Truth(_))) {
            return Ok(verdict);
        }
        for state in need.states.iter() {
            let reading = Reading::new(self.chain(), &operands, state);
            if !reading.is_within(0.0) && !reading.enclose(formula.term()).is_point() {
                verdict.open.insert(state);
                if !reading.is_within(TIE) {
                    verdict.guessed.insert(state);
                }
                let sizes = operands.iter().map(|values| values.number(state).abs());
                verdict.scale =
                    sizes.filter(|&size| size >= SMALLEST).fold(verdict.scale, f64::min);
            }
        }
        Ok(verdict)
    }

    fn filter(&mut self, filter: &Filter, need: &Need) -> Result<Values> {
        match filter.reduction {
            Reduction::Range => Err(Diagnostic::at(
                &filter.span,
                "a range is two numbers, so it must be the whole property",
            )
            .with_help("use `min` or `max` here")),
            Reduction::Print | Reduction::PrintAll => {
                let states = self.filter_states(filter)?;
                let values = self.evaluate(
                    &filter.formula,
                    &Need { states: &need.states | &states, ..need.clone() },
                )?;
                let is_shown = |&state: &usize| {
                    filter.reduction == Reduction::PrintAll || values.number(state) != 0.0
                };
                let states =
                    StateSet::from_states(states.universe(), states.iter().filter(is_shown));
                self.printed.retain(|printed| printed.span.range() != filter.span.range());
                self.printed.push(Printed {
                    span: filter.span.clone(),
                    states,
                    values: values.clone(),
                });
                Ok(values)
            }
            reduction => self
                .filtered(filter, need)
                .map(|(values, states)| reduction.apply(&values, &states)),
        }
    }

    /// The values of a filter's formula, and the states that it reduces them over.
    fn filtered(&mut self, filter: &Filter, need: &Need) -> Result<(Values, StateSet)> {
        let states = self.filter_states(filter)?;
        // States tie for an extreme if their bounds overlap, so those must be narrow.
        let finds_ties = matches!(filter.reduction, Reduction::ArgMin | Reduction::ArgMax);
        let epsilon = match filter.reduction {
            Reduction::Sum => need.epsilon / states.count() as f64,
            _ if finds_ties => need.epsilon.min(REFINEMENTS[0]),
            _ => need.epsilon,
        };
        let wants_digits = finds_ties || need.is_retry || states.count() == 1;
        let digits = if wants_digits { states.clone() } else { StateSet::empty(states.universe()) };
        let values = self.evaluate(
            &filter.formula,
            &Need { epsilon, states: states.clone(), digits, ..*need },
        )?;
        if !self.guessed.is_empty() {
            // A filter passes a guess on to every state.
            self.guessed = StateSet::full(states.universe());
        }
        Ok((values, states))
    }

    pub(crate) fn filter_states(&mut self, filter: &Filter) -> Result<StateSet> {
        let size = self.chain().states();
        let states = filter
            .states
            .as_ref()
            .map_or(Ok(StateSet::full(size)), |states| self.states(states))?;
        let span = filter.states.as_ref().map_or(&filter.span, Formula::span);
        match (filter.reduction, states.count()) {
            (_, 0) => Err(Diagnostic::at(span, "no state satisfies the condition of this filter")),
            (Reduction::State, count @ 2..) => {
                Err(Diagnostic::at(span, format!("this filter needs one state, but has {count}"))
                    .with_help("narrow it, or use `min`, `max`, `range` or `first`"))
            }
            (Reduction::First, _) => Ok(StateSet::from_states(size, states.iter().take(1))),
            _ => Ok(states),
        }
    }
}
