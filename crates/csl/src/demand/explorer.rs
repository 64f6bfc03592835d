//! Formulas in, answers out, with only the states that each needs.

use std::fmt;

use smc_core::{Chain, Enclosure, StateSet, Successors};
use smc_expr::{Diagnostic, Result, Span};
use transient::window::Limits;

use super::aim::{Aim, Found};
use super::context::{ALL_LOST, Account, Context, MOST_LOST};
use super::grow::is_qualitative;
use super::part::Part;
use super::sought::{Form, Operator, Sought, operators};
use crate::numbers::Numbers;
use crate::{Accumulation, Answer, Checker, Formula, Outcome, Query, Settings, Values};

/// The share of epsilon that operators get in each try at arithmetic on them.
const REFINEMENTS: [f64; 3] = [1.0, 1e-3, 1e-6];

/// Checks formulas in the initial states of a chain that is built on demand.
///
/// The probability of leaving the built states is a part of each error bound.
pub struct Explorer<'a>(Context<'a>);

impl fmt::Debug for Explorer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Explorer").field("peak", &self.0.peak).finish_non_exhaustive()
    }
}

/// How well a set of states serves a query.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Coverage {
    /// By how much the value in an initial state may differ on its truncation, solver's error included.
    /// Infinite for a reward that is proved from below only.
    pub error: f64,
    /// Why that is more than was asked for, and faults in states that were left out.
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Explorer<'a> {
    /// An explorer for `model`. Each answer may take up to the `limits`.
    pub fn new(
        model: &'a dyn Successors<Error = Diagnostic>,
        settings: &Settings,
        limits: Limits,
    ) -> Self {
        let (settings, account) = (settings.clone(), Account::default());
        Self(Context {
            model,
            builder: None,
            base: Vec::new(),
            settings,
            limits,
            peak: (0, 0),
            account,
        })
    }

    /// Takes its truncations from `build`, which may give their transitions other rates.
    /// They start from the packed states `base`.
    #[must_use]
    pub fn with_truncations(
        mut self,
        base: &[u64],
        build: impl FnMut(&[u64]) -> Result<Chain> + 'a,
    ) -> Self {
        self.0.builder = Some(Box::new(build));
        self.0.base = base.to_vec();
        self
    }

    /// Fails, with the reason, if `formula` needs all states.
    pub fn accepts(formula: &Formula) -> Result<()> {
        operators(formula).map(drop)
    }

    /// The most states that it has held at once, and their transitions.
    pub fn peak(&self) -> (usize, usize) {
        self.0.peak
    }

    /// The value of `formula` in the initial states.
    ///
    /// Fails if it needs all states, on a fault in a state that matters, and if too little can be
    /// proved within the limits.
    pub fn check(&mut self, formula: &Formula) -> Result<Answer> {
        let _span = tracing::info_span!("check").entered();
        let operators = operators(formula)?;
        self.0.account = Account::default();
        let start = self.0.truncation(&self.0.base.clone())?;
        let mut shares = REFINEMENTS.into_iter().peekable();
        loop {
            let epsilon = self.0.settings.epsilon * shares.next().expect("the last try ends it");
            let (mut checker, mut warnings) = (Checker::new(&start, &self.0.settings), Vec::new());
            for &operator in &operators {
                let values = self.values(operator, &start, epsilon, &mut warnings)?;
                checker.given.push((operator.0.span.range(), values));
            }
            self.0.account.range.take_if(|_| !formula.is_one_operator());
            let mut answer = checker.check(formula)?;
            let is_final =
                shares.peek().is_none() || formula.as_query().is_some() || !warnings.is_empty();
            if !(answer.warnings.is_empty() || is_final || self.0.account.obstacle.is_some()) {
                continue;
            }
            let is_short = self.0.account.obstacle.is_some() || !warnings.is_empty();
            if is_short && !checker.guessed.is_empty() {
                let refusal =
                    Diagnostic::at(formula.span(), "the states that were built do not decide this");
                return Err(self.0.explain(refusal));
            } else if answer.error.is_infinite() && !warnings.is_empty() {
                answer.warnings.clear();
                answer.is_from_below =
                    formula.is_one_operator() && matches!(answer.outcome, Outcome::Number(_));
            }
            answer.warnings =
                answer.warnings.into_iter().map(|warning| self.0.explain(warning)).collect();
            answer.warnings.extend(
                warnings.into_iter().chain(self.0.needless_fault()).map(Diagnostic::into_warning),
            );
            answer.effort = std::mem::take(&mut self.0.account.effort);
            return Ok(answer);
        }
    }

    fn find(
        &mut self,
        sought: &Sought<'_>,
        aim: Aim,
        mut region: Option<&mut Vec<u64>>,
    ) -> Result<Vec<Found>> {
        let (mut own, context) = (self.0.base.clone(), &mut self.0);
        let is_lone = context.model.initial().len() == context.model.layout().words();
        let is_timed =
            sought.time().upper.is_finite() && !sought.is_local() && !is_qualitative(sought, aim);
        if context.can_follow()
            && is_lone
            && is_timed
            && region.as_ref().is_none_or(|region| region.is_empty())
        {
            match context.follow(sought, aim, region.as_deref_mut())? {
                Ok(found) if region.is_none() || context.account.obstacle.is_none() => {
                    return Ok(vec![found]);
                }
                // Under a limit it has dropped states, so the region is no longer the one that it proved.
                Ok(_) => {}
                Err(states) => (own, context.account.obstacle) = (states, None),
            }
        }
        Ok(context.grow(sought, aim, region.unwrap_or(&mut own))?.0)
    }

    /// The values of an operator in the initial states of `start`.
    fn values(
        &mut self,
        (query, bound): Operator<'_>,
        start: &Chain,
        epsilon: f64,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Values> {
        let sought = Sought::new(self.0.model, query)?;
        let aim = bound.map_or(Aim::Number(epsilon), |(comparison, bound)| {
            Aim::Verdict(comparison, bound, epsilon)
        });
        let found = self.find(&sought, aim, None).map_err(|error| placed(error, &query.span))?;
        let mut numbers = Numbers::uniform(start.states(), 0.0, 0.0);
        let mut holding = StateSet::empty(start.states());
        for (state, found) in start.initial().iter().zip(found) {
            let ((value, error), range) = (found.reported(), found.range);
            let is_open =
                aim.next(found).is_some() || bound.is_some() && aim.verdict(range).is_none();
            self.0.account.range = Some(range).filter(|_| is_open && found.lost <= MOST_LOST);
            let refusal = |message| self.0.explain(Diagnostic::at(&query.span, message));
            let Some((comparison, bound)) = bound else {
                if found.lost > MOST_LOST && !(found.is_from_below() && value > 0.0) {
                    return Err(refusal(ALL_LOST));
                } else if found.is_from_below() {
                    warnings.push(self.0.explain(from_below(&query.span, found.lost)));
                }
                (numbers.values[state], numbers.errors[state]) = (value, error);
                continue;
            };
            let holds = match aim.verdict(range) {
                Some(holds) => holds,
                None if found.is_from_below() && bound > 0.0 => {
                    return Err(self.0.explain(from_below(&query.span, found.lost)));
                }
                None if aim.next(found).is_some() => {
                    return Err(refusal("the states that were built do not decide this"));
                }
                None => {
                    let note = "the two sides agree to within the error bound, so the answer is a best guess";
                    warnings.push(
                        Diagnostic::at(&query.span, "this is too close to call").with_note(note),
                    );
                    comparison
                        .verdict(value, error, bound)
                        .unwrap_or(comparison.holds(value, bound))
                }
            };
            holds.then(|| holding.insert(state));
        }
        Ok(if bound.is_some() { Values::Truth(holding) } else { Values::Numbers(numbers) })
    }

    /// Adds packed states to `region`, until its truncation changes the value of `query` by at most
    /// `tolerance`, or a limit is met. Fails as [`check`](Self::check) does.
    ///
    /// With a `time`, it serves every duration up to that one.
    pub fn cover(
        &mut self,
        query: &Query,
        time: Option<f64>,
        tolerance: f64,
        region: &mut Vec<u64>,
    ) -> Result<Coverage> {
        let _span = tracing::info_span!("explore").entered();
        self.0.account = Account::default();
        let sought = Sought::new(self.0.model, query)?;
        let sought = time.into_iter().fold(sought, Sought::up_to);
        let aim = Aim::Doubt(tolerance);
        let found =
            self.find(&sought, aim, Some(region)).map_err(|error| placed(error, &query.span))?;
        let mut coverage =
            Coverage { error: 0.0, warnings: Vec::from_iter(self.0.needless_fault()) };
        for found in found {
            coverage.error = coverage.error.max(found.range.high() - found.range.low());
            if found.lost > MOST_LOST {
                return Err(self.0.explain(Diagnostic::at(&query.span, ALL_LOST)));
            } else if found.is_from_below()
                && matches!(sought.form, Form::Reward(_, Accumulation::Before(())))
            {
                // On a truncation this is infinite, since the goal is not reached from its frontier.
                return Err(self.0.explain(from_below(&query.span, found.lost)));
            } else if found.is_from_below() {
                coverage.warnings.push(self.0.explain(from_below(&query.span, found.lost)));
            } else if aim.next(found).is_some() {
                let message = format!(
                    "the states that were not built may change this by {:.1e}",
                    found.doubt
                );
                coverage.warnings.push(self.0.explain(Diagnostic::at(&query.span, message)));
            }
        }
        Ok(coverage)
    }

    /// Where the value of `query` lies in each initial state, by what the truncation `chain` shows
    /// when it is solved to `epsilon`. Fails as [`check`](Self::check) does.
    pub fn enclose(
        &mut self,
        query: &Query,
        chain: &Chain,
        epsilon: f64,
    ) -> Result<Vec<Enclosure>> {
        let sought = Sought::new(self.0.model, query)?;
        let found = self.0.enclose(
            &Part::new(&sought, chain.clone())?,
            Aim::Doubt(epsilon),
            epsilon,
            self.0.settings.transient,
        );
        Ok(found
            .map_err(|failure| Diagnostic::at(&query.span, failure))?
            .iter()
            .map(|found| found.range)
            .collect())
    }

    /// Calls `visit` for each of the ascending `times` with packed states, their probabilities and a
    /// bound on the sum of the errors of all states. Several initial states are equally likely.
    ///
    /// Gives warnings. Fails on a fault in a state that matters, and if nearly all probability is lost.
    pub fn distribution(
        &mut self,
        times: &[f64],
        visit: impl FnMut(&[u64], &[f64], f64) -> Result<()>,
    ) -> Result<Vec<Diagnostic>> {
        let _span = tracing::info_span!("explore").entered();
        self.0.account = Account::default();
        self.0.distribution(times, visit)
    }
}

/// A solver's failure has no place of its own.
fn placed(error: Diagnostic, span: &Span) -> Diagnostic {
    if error == Diagnostic::new(error.message()) {
        Diagnostic::at(span, error.message())
    } else {
        error
    }
}

fn from_below(span: &Span, lost: f64) -> Diagnostic {
    Diagnostic::at(span, "this is proved from below only: the reward has no bound outside the states that were built")
        .with_note(format!("those are left with a probability of about {lost:.1e}"))
}
