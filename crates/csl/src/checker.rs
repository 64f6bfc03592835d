//! The checker: formulas in, answers out.

use std::ops::Range;

use smc_core::{Chain, Estimate, SIX_DIGITS, StateSet};
use smc_expr::{Diagnostic, Result, Type};

use crate::filter::{Reduction, extreme};
use crate::formula::Operand;
use crate::memo::Memo;
use crate::need::{Need, allowed};
use crate::solve::{SMALLEST, Solver, lacks_digits};
use crate::{Answer, Effort, Formula, Outcome, Printed, Query, Question, Values};

/// How often a result that arithmetic has made too coarse is worked out again.
const RETRIES: usize = 2;

/// How accurately to check, and by which methods.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The absolute error to aim for. The default is 1e-9.
    pub epsilon: f64,
    /// How time-bounded questions are solved.
    pub transient: transient::Options,
}

impl Default for Settings {
    fn default() -> Self {
        Self { epsilon: 1e-9, transient: transient::Options::default() }
    }
}

/// Checks formulas on one chain. It is cheap to make, and remembers its recent answers.
#[derive(Debug)]
pub struct Checker<'a> {
    pub(crate) solver: Solver<'a>,
    pub(crate) memo: Memo,
    pub(crate) printed: Vec<Printed>,
    /// The conditions worked out for the current property. Refinement asks for them again.
    conditions: Vec<(Formula, StateSet)>,
    /// The states where some comparison of the current property is a guess, and no tie.
    pub(crate) guessed: StateSet,
    /// The values of operators that were worked out on demand, by their places in the text.
    pub(crate) given: Vec<(Range<usize>, Values)>,
    warnings: Vec<Diagnostic>,
}

impl<'a> Checker<'a> {
    /// A checker for `chain`.
    pub fn new(chain: &'a Chain, settings: &Settings) -> Self {
        let solver = Solver { chain, settings: settings.clone(), effort: Effort::default() };
        Self {
            solver,
            memo: Memo::default(),
            printed: Vec::new(),
            conditions: Vec::new(),
            guessed: StateSet::empty(chain.states()),
            given: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The chain that it checks.
    pub fn chain(&self) -> &'a Chain {
        self.solver.chain
    }

    /// Announces a formula that will be checked. Those that differ only in a time then share one
    /// pass, and so may those that differ in what they measure at a time.
    pub fn expect(&mut self, formula: &Formula) {
        for query in formula.queries().into_iter().filter(|query| !query.has_nested_operators()) {
            // A fault is reported when the formula is checked.
            if let Ok(question) = self.question(query) {
                self.memo.expect(question);
            }
        }
    }

    /// The value of `formula` in the initial states.
    ///
    /// Fails on a fault that shows only in some state, such as an empty filter, or past a limit on work.
    pub fn check(&mut self, formula: &Formula) -> Result<Answer> {
        Ok(Answer { values: None, ..self.answer(formula, self.chain().initial().clone())? })
    }

    /// As [`check`](Self::check), with the value in every state too.
    pub fn check_all_states(&mut self, formula: &Formula) -> Result<Answer> {
        self.answer(formula, StateSet::full(self.chain().states()))
    }

    /// The need for the values of `states`, to the settings' epsilon.
    pub(crate) fn need(&self, states: StateSet) -> Need {
        Need::new(self.solver.settings.epsilon, states)
    }

    pub(crate) fn start_property(&mut self) {
        self.conditions.clear();
        self.printed.clear();
        self.guessed = StateSet::empty(self.chain().states());
        self.solver.effort = Effort::default();
    }

    /// The states whose value may rest on a guess.
    pub(crate) fn doubtful(&self) -> StateSet {
        match self.guessed.is_empty() {
            true => self.guessed.clone(),
            false => self.chain().graph().reaching(&self.guessed, &!&self.guessed),
        }
    }

    fn answer(&mut self, formula: &Formula, states: StateSet) -> Result<Answer> {
        let _span = tracing::info_span!("check").entered();
        self.start_property();
        self.warnings.clear();
        let epsilon = self.solver.settings.epsilon;
        let mut need = Need { digits: self.chain().initial().clone(), ..self.need(states) };
        let (mut values, mut ends) = self.attempt(formula, &need)?;
        // A lone operator has done its best already.
        for _ in (0..RETRIES).filter(|_| formula.as_query().is_none()) {
            let Some(share) = shortfall(&ends, epsilon) else {
                break;
            };
            need = Need {
                epsilon: (need.epsilon * share / 4.0).max(SMALLEST * SIX_DIGITS / 4.0),
                is_retry: true,
                ..need
            };
            let Ok(finer) = self.attempt(formula, &need) else {
                break;
            };
            (values, ends) = finer;
        }
        let error = ends.iter().map(|&(_, error)| error).fold(0.0, f64::max);
        if ends.iter().any(|&(value, error)| error > allowed(value, epsilon)) {
            self.warn(
                Diagnostic::at(
                    formula.span(),
                    format!("the error bound is {error:.1e}, above the epsilon of {epsilon:e}"),
                )
                .with_note("this is the best that could be proved"),
            );
        } else if ends.iter().any(|&(value, error)| lacks_digits(value, error)) {
            self.warn(Diagnostic::at(
                formula.span(),
                format!("this has fewer than six right digits: its error bound is {error:.1e}"),
            ));
        }
        let outcome = match (&values, &ends[..]) {
            (_, &[(value, _)]) => Outcome::Number(value),
            (_, &[(min, _), (max, _)]) => Outcome::Range { min, max },
            (values, _) => Outcome::Truth(
                matches!(values, Values::Truth(set) if self.chain().initial().is_subset(set)),
            ),
        };
        let (printed, effort) = (std::mem::take(&mut self.printed), self.solver.effort.clone());
        Ok(Answer {
            outcome,
            error,
            is_from_below: false,
            values: Some(values),
            printed,
            warnings: self.take_warnings(),
            effort,
        })
    }

    /// The values of `formula`, and the numbers to report with their errors: none, one or a range.
    fn attempt(&mut self, formula: &Formula, need: &Need) -> Result<(Values, Vec<(f64, f64)>)> {
        let initial = self.chain().initial();
        let (mut values, states, is_range) = match formula.sole_operand() {
            Some(Operand::Filter(filter)) if filter.reduction == Reduction::Range => {
                let states = self.filter_states(filter)?;
                let digits =
                    if need.is_retry { states.clone() } else { StateSet::empty(states.universe()) };
                (
                    self.evaluate(
                        &filter.formula,
                        &Need { states: &need.states | &states, digits, ..*need },
                    )?,
                    states,
                    true,
                )
            }
            _ => (
                self.evaluate(formula, need)?,
                initial.clone(),
                initial.count() > 1 && !formula.is_uniform(),
            ),
        };
        if let Values::Numbers(numbers) = &mut values {
            self.doubtful().iter().for_each(|state| numbers.errors[state] = f64::INFINITY);
        }
        let ends = match &values {
            Values::Truth(_) => Vec::new(),
            Values::Numbers(numbers) if is_range => {
                vec![extreme(numbers, &states, f64::min), extreme(numbers, &states, f64::max)]
            }
            Values::Numbers(numbers) => vec![extreme(numbers, &states, f64::min)],
        };
        Ok((values, ends))
    }

    /// The states where `condition` holds. Fails as [`check`](Self::check) does, or if it is a number.
    pub fn states(&mut self, condition: &Formula) -> Result<StateSet> {
        if let Some((_, states)) = self.conditions.iter().find(|(known, _)| known.is(condition)) {
            return Ok(states.clone());
        }
        let need = self.need(StateSet::full(self.chain().states()));
        match (condition.ty() == Type::Bool).then(|| self.evaluate(condition, &need)).transpose()? {
            Some(Values::Truth(states)) => {
                if condition.depends_on_rates() {
                    self.conditions.push((condition.clone(), states.clone()));
                }
                Ok(states)
            }
            _ => Err(Diagnostic::at(condition.span(), "expected a condition, found a number")),
        }
    }

    /// Works out the operands of `query` on this chain. Fails as [`check`](Self::check) does.
    pub fn question(&mut self, query: &Query) -> Result<Question> {
        query.question(|operand| self.states(operand))
    }

    /// The answer to `question` in all states, to the settings' epsilon, and with six right digits in
    /// the states `digits`. Fails on a negative reward, or past a limit on work.
    pub fn solve(&mut self, question: &Question, digits: &StateSet) -> Result<Estimate> {
        let solved =
            self.solver.solve(question, &Need::everywhere(self.solver.settings.epsilon, digits));
        solved.map(|solved| solved.estimate).map_err(Diagnostic::new)
    }

    /// The states whose answer to `question` the graph settles: a probability of exactly 0 or 1, or a
    /// reward of 0. No positive rate can change these. Fails on a negative reward.
    pub fn decided_by_graph(&self, question: &Question) -> Result<StateSet> {
        self.solver.qualitative(question).map(|known| known.states()).map_err(Diagnostic::new)
    }

    /// As [`decided_by_graph`](Self::decided_by_graph).
    #[deprecated = "use `decided_by_graph`"]
    pub fn settled(&self, question: &Question) -> Result<StateSet> {
        self.decided_by_graph(question)
    }

    /// The work since it was made, or since the start of the last formula or requirement.
    pub fn effort(&self) -> &Effort {
        &self.solver.effort
    }

    /// Calls `visit` with each of `times` and the answer if that were the question's
    /// [duration](Question::duration).
    ///
    /// The times share passes. Fails as [`solve`](Self::solve) does, or if there is no such question.
    pub fn solve_over_time(
        &mut self,
        question: &Question,
        times: &[f64],
        mut visit: impl FnMut(f64, &Estimate),
    ) -> Result<()> {
        let at = |time| {
            question
                .at_time(time)
                .ok_or_else(|| Diagnostic::new("this question has no time bound to vary"))
        };
        times.iter().try_for_each(|&time| at(time).map(|question| self.memo.expect(question)))?;
        let need = self.need(StateSet::full(self.chain().states()));
        for &time in times {
            let solved = self.memo.solve(&mut self.solver, &at(time)?, &need);
            visit(time, &solved.map_err(Diagnostic::new)?.estimate);
        }
        Ok(())
    }

    /// The warnings that no [`Answer`] has carried yet, such as those of [`states`](Self::states).
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings)
    }

    pub(crate) fn warn(&mut self, warning: Diagnostic) {
        let warning = warning.into_warning();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

/// By what share the errors must shrink, if they must.
fn shortfall(ends: &[(f64, f64)], epsilon: f64) -> Option<f64> {
    let share = |&(value, error): &(f64, f64)| {
        let for_digits = if lacks_digits(value, error) {
            SIX_DIGITS * (value.abs() - error).max(SMALLEST)
        } else {
            f64::INFINITY
        };
        allowed(value, epsilon).min(for_digits) / error
    };
    ends.iter().map(share).filter(|&share| share > 0.0 && share < 1.0).reduce(f64::min)
}
