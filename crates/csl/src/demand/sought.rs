//! A query whose operands are tests of single states, and which formulas can be answered so.

use smc_core::{Chain, Condition, Earning, StateSet, Variable};
use smc_expr::{Diagnostic, Result, Valuation};

use super::Model;
use crate::formula::{Filter, Measure, Operand, PathForm};
use crate::{Accumulation, Comparison, Earnings, Formula, Query, Question, TimeInterval, Until};

/// An outermost `P` or `R`, and its bound if it has one.
pub(super) type Operator<'a> = (&'a Query, Option<(Comparison, f64)>);

/// The outermost operators of `formula`. Fails if it needs more than their values in the initial states.
pub(super) fn operators(formula: &Formula) -> Result<Vec<Operator<'_>>> {
    let mut found = Vec::new();
    for operand in formula.operands() {
        match operand {
            Operand::Label(_) => {}
            Operand::Reference(formula) => found.extend(operators(formula)?),
            Operand::Filter(Filter { formula, states: Some(states), .. }) if matches!(states.sole_operand(), Some(Operand::Label(name)) if name.as_str() == "init") =>
            {
                found.extend(operators(formula)?);
            }
            Operand::Query(query) => found.push((followed(query)?, None)),
            Operand::Bounded(query, comparison, bound) => {
                found.push((followed(query)?, Some((*comparison, *bound))));
            }
            Operand::Filter(_) | Operand::Quantified(..) => return Err(needs_all_states(operand)),
        }
    }
    Ok(found)
}

/// Fails unless the paths from a state are enough to answer `query` there.
fn followed(query: &Query) -> Result<&Query> {
    fn plain(formula: &Formula) -> Result<()> {
        formula.operands().iter().try_for_each(|operand| match operand {
            Operand::Label(_) => Ok(()),
            Operand::Reference(formula) => plain(formula),
            _ => Err(needs_all_states(operand)),
        })
    }
    if let Measure::LongRun(_) | Measure::Reward(_, Accumulation::LongRun) = query.measure {
        return Err(Diagnostic::at(&query.span, "a long-run value needs all states").with_help(
            "ask for the value at a late time, as in `P=? [ F=100 .. ]` or `R=? [ I=100 ]`",
        ));
    }
    query.operands().try_for_each(plain).map(|()| query)
}

fn needs_all_states(operand: &Operand) -> Diagnostic {
    match operand {
        Operand::Filter(filter) => Diagnostic::at(&filter.span, "this filter needs all states")
            .with_help("filter over \"init\""),
        Operand::Quantified(_, query) => Diagnostic::at(&query.span, "`A` and `E` need all states")
            .with_help("use `P>=1` or `P>0`"),
        Operand::Query(query) | Operand::Bounded(query, ..) => {
            Diagnostic::at(&query.span, "an operator inside another needs its value in all states")
        }
        Operand::Label(_) | Operand::Reference(_) => unreachable!("these need one state only"),
    }
}

#[derive(Clone, Debug)]
pub(super) enum Form {
    Next { complemented: bool },
    Until { time: TimeInterval, complemented: bool },
    Reward(Earnings, Accumulation<()>),
}

type Sides<'a> = Box<dyn Fn(&[u64]) -> Result<(bool, bool)> + Send + Sync + 'a>;

pub(super) struct Sought<'a> {
    pub(super) form: Form,
    /// Whether a path may pass a state, and whether that is a goal.
    sides: Sides<'a>,
}

impl<'a> Sought<'a> {
    pub(super) fn new(model: Model<'a>, query: &Query) -> Result<Self> {
        let test = |formula| condition(model, formula);
        let towards = |goal: Condition<'a, Diagnostic>| -> Sides<'a> {
            Box::new(move |state| Ok((true, goal(state)?)))
        };
        let (form, sides) = match &followed(query)?.measure {
            Measure::Next { target, complemented } => {
                (Form::Next { complemented: *complemented }, towards(test(target)?))
            }
            Measure::Path { form, left, right, time, negated } => {
                let (form, left, right) =
                    (*form, left.as_ref().map(test).transpose()?, test(right)?);
                let sides = move |state: &[u64]| {
                    let (left, right) =
                        (left.as_ref().map(|left| left(state)).transpose()?, right(state)?);
                    Ok(match (form, left) {
                        (PathForm::Until, left) => (left.unwrap_or(true), right),
                        (_, None) => (true, !right),
                        (PathForm::Release, Some(left)) => (!left, !right),
                        (PathForm::WeakUntil, Some(left)) => (left && !right, !left && !right),
                    })
                };
                let complemented = matches!(form, PathForm::Until) == *negated;
                (Form::Until { time: *time, complemented }, Box::new(sides) as Sides<'a>)
            }
            Measure::Reward(earnings, how) => {
                let nowhere = || towards(Box::new(|_| Ok(false)));
                let (how, sides) = match how {
                    Accumulation::Before(goal) => (Accumulation::Before(()), towards(test(goal)?)),
                    Accumulation::UpTo(time) => (Accumulation::UpTo(*time), nowhere()),
                    Accumulation::At(time) => (Accumulation::At(*time), nowhere()),
                    _ => (Accumulation::Total, nowhere()),
                };
                (Form::Reward(*earnings, how), sides)
            }
            Measure::LongRun(_) => unreachable!("this is not followed"),
        };
        Ok(Self { form, sides })
    }

    /// A goal that is never reached, so that all doubt is the chance of leaving the built states by `time`.
    pub(super) fn nothing_until(time: f64) -> Self {
        let time = TimeInterval { lower: 0.0, upper: time };
        Self {
            form: Form::Until { time, complemented: false },
            sides: Box::new(|_| Ok((true, false))),
        }
    }

    /// A question that needs the states of this one at every duration up to `time`, with no less doubt.
    pub(super) fn up_to(self, time: f64) -> Self {
        let (old, sides) = (self.time(), self.sides);
        match self.form {
            // Without its goals, all paths go on, and their doubt grows with the time.
            Form::Until { .. } if old.lower > 0.0 && old.upper.is_finite() => Self {
                sides: Box::new(move |state| Ok((sides(state)?.0, false))),
                ..Self::nothing_until(time + (old.upper - old.lower))
            },
            Form::Until { complemented, .. } => {
                let [lower, upper] = if old.lower > 0.0 { [time, old.upper] } else { [0.0, time] };
                Self {
                    form: Form::Until { time: TimeInterval { lower, upper }, complemented },
                    sides,
                }
            }
            Form::Reward(earnings, Accumulation::UpTo(_)) => {
                Self { form: Form::Reward(earnings, Accumulation::UpTo(time)), sides }
            }
            Form::Reward(earnings, Accumulation::At(_)) => {
                Self { form: Form::Reward(earnings, Accumulation::At(time)), sides }
            }
            form => Self { form, sides },
        }
    }

    /// The times at which its paths can end.
    pub(super) fn time(&self) -> TimeInterval {
        match self.form {
            Form::Until { time, .. } => time,
            Form::Reward(_, Accumulation::UpTo(upper) | Accumulation::At(upper)) => {
                TimeInterval { lower: 0.0, upper }
            }
            _ => TimeInterval { lower: 0.0, upper: f64::INFINITY },
        }
    }

    /// Whether the initial states and their successors are enough.
    pub(super) fn is_local(&self) -> bool {
        match &self.form {
            Form::Next { .. } => true,
            Form::Reward(Earnings::Time, how) => *how != Accumulation::Before(()),
            _ => false,
        }
    }

    /// What its states earn, if that is a reward structure.
    pub(super) fn earning(&self) -> Option<Earning> {
        match self.form {
            Form::Reward(Earnings::Structure(position), Accumulation::At(_)) => {
                Some(Earning::AtAnInstant(position))
            }
            Form::Reward(Earnings::Structure(position), _) => Some(Earning::PerTime(position)),
            _ => None,
        }
    }

    /// The most that one path adds to the value, if no state earns more than `most`.
    pub(super) fn stake(&self, most: f64) -> f64 {
        match self.form {
            Form::Next { .. } | Form::Until { .. } => 1.0,
            Form::Reward(_, Accumulation::At(_)) => most,
            _ if most == 0.0 || self.time().upper == 0.0 => 0.0,
            _ => (most * self.time().upper).next_up(),
        }
    }

    /// Whether a path ends in `state`, and if so whether in a goal. No goal counts while it `waits`.
    pub(super) fn ending(&self, state: &[u64], waits: bool) -> Result<Option<bool>> {
        let (passes, is_goal) = (self.sides)(state)?;
        Ok(if is_goal && !waits { Some(true) } else { (!passes).then_some(false) })
    }

    /// The states of `chain` that a path may pass, and its goals.
    pub(super) fn sets(&self, chain: &Chain) -> Result<(StateSet, StateSet)> {
        let values = chain.valuations().expect("a truncation has variables");
        let [mut left, mut right] = [(); 2].map(|()| StateSet::empty(chain.states()));
        for state in 0..chain.states() {
            let (passes, is_goal) = (self.sides)(values.packed(state))?;
            passes.then(|| left.insert(state));
            is_goal.then(|| right.insert(state));
        }
        Ok((left, right))
    }

    /// Its question where a path may pass `left`, and `right` are the goals.
    pub(super) fn question(&self, left: StateSet, right: StateSet) -> Question {
        match self.form.clone() {
            Form::Next { complemented } => {
                Question::Next(if complemented { !&right } else { right })
            }
            Form::Until { time, complemented } => {
                Question::Until(Until { left, right, time, complemented })
            }
            Form::Reward(earnings, how) => Question::Reward(
                earnings,
                match how {
                    Accumulation::Before(()) => Accumulation::Before(right),
                    Accumulation::UpTo(time) => Accumulation::UpTo(time),
                    Accumulation::At(time) => Accumulation::At(time),
                    _ => Accumulation::Total,
                },
            ),
        }
    }
}

/// A packed state, with the values of a formula's operands there.
struct Packed<'a>(&'a [Variable], &'a [u64], Vec<f64>);

impl Valuation for Packed<'_> {
    fn variable(&self, index: usize) -> i32 {
        self.0[index].read(self.1)
    }

    fn operand(&self, index: usize) -> f64 {
        self.2[index]
    }
}

type Number<'a> = Box<dyn Fn(&[u64]) -> Result<f64> + Send + Sync + 'a>;

fn condition<'a>(model: Model<'a>, formula: &Formula) -> Result<Condition<'a, Diagnostic>> {
    let number = number(model, formula)?;
    Ok(Box::new(move |state| Ok(number(state)? != 0.0)))
}

fn number<'a>(model: Model<'a>, formula: &Formula) -> Result<Number<'a>> {
    let operand = |operand: &Operand| match operand {
        Operand::Label(name) => {
            let unknown =
                || Diagnostic::at(name.span(), format!("this chain has no label \"{name}\""));
            let label = model.label(name.as_str()).ok_or_else(unknown)?;
            Ok(Box::new(move |state: &[u64]| label(state).map(f64::from)) as Number<'a>)
        }
        Operand::Reference(formula) => number(model, formula),
        _ => Err(needs_all_states(operand)),
    };
    let operands: Vec<_> = formula.operands().iter().map(operand).collect::<Result<_>>()?;
    let (term, layout) = (formula.term().clone(), model.layout());
    Ok(Box::new(move |state| {
        let operands = operands.iter().map(|operand| operand(state)).collect::<Result<_>>()?;
        let value = term.number(&Packed(layout.variables(), state, operands));
        value.map_err(|error| error.with_note(format!("in the state {}", layout.describe(state))))
    }))
}
