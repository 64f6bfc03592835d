//! A requirement as the searches see it: a question, a bound and sets of states.

use std::sync::Arc;

use csl::{Accumulation, Checker, NEARLY_SURE, Query, Question, Requirement, Until};
use smc_core::{Chain, Class, Enclosure, Estimate, Partition, StateSet};
use smc_expr::Diagnostic;
use smc_regions::{Quantity, Stages};

use crate::bound::{Bound, Score};
use crate::error::Result;

#[derive(Debug, Clone)]
pub(crate) struct Goal {
    pub(crate) query: Query,
    /// The query with its operands worked out, and complemented if `is_complement`.
    pub(crate) question: Question,
    pub(crate) bound: Bound,
    is_complement: bool,
    pub(crate) scope: StateSet,
    /// Whether other rates may give it another scope.
    has_moving_scope: bool,
    /// The states whose value depends on the rates, while the operands stay as they are.
    pub(crate) undecided: StateSet,
    /// The states whose value the rates may change through a nested operator.
    pub(crate) by_operands: StateSet,
    /// The states in scope that the search works for.
    pub(crate) movable: StateSet,
    /// The factors of uncertain constants that it is about, each with its position.
    pub(crate) scenario: Vec<(usize, f64)>,
    stages: Option<Arc<Stages>>,
}

impl Goal {
    /// Works `requirement` out on the checker's chain. Fails on a bound that no factor could matter to.
    pub(crate) fn new(
        checker: &mut Checker<'_>,
        requirement: &Requirement,
        default_scope: &StateSet,
    ) -> Result<Self> {
        let (query, limit) = (requirement.query(), requirement.bound());
        let question = checker.question(query)?;
        let bound = Bound::new(requirement.comparison(), limit, &question);
        let (most, help) = match bound.on_probability {
            true => (1.0, "only removing transitions would; use a bound strictly between 0 and 1"),
            false => (f64::INFINITY, "use a finite bound above 0"),
        };
        if !(limit > 0.0 && limit < most) {
            let message = format!("no factor changes whether the bound {limit} is met");
            return Err(Diagnostic::at(requirement.span(), message).with_help(help).into());
        }
        let scope = requirement.scope(checker, default_scope)?;
        let goal = Self::on(checker, query, question, bound, scope)?;
        Ok(Self { has_moving_scope: requirement.has_moving_scope(), ..goal })
    }

    /// A goal on `question`, which is what `query` asks on the checker's chain.
    pub(crate) fn on(
        checker: &mut Checker<'_>,
        query: &Query,
        question: Question,
        bound: Bound,
        scope: StateSet,
    ) -> Result<Self> {
        let complement = question.complement().filter(|_| bound.limit > NEARLY_SURE);
        let (is_complement, by_operands) =
            (complement.is_some(), checker.moved_by_operands(query)?);
        let question = complement.unwrap_or(question);
        let (stages, undecided) = analyse(checker, &question)?;
        Ok(Self {
            query: query.clone(),
            question,
            bound: if is_complement { bound.complement() } else { bound },
            is_complement,
            movable: &scope & &(&undecided | &by_operands),
            scope,
            has_moving_scope: false,
            undecided,
            by_operands,
            scenario: Vec::new(),
            stages,
        })
    }

    /// Whether its operands must be worked out anew for each chain.
    pub(crate) fn is_nested(&self) -> bool {
        !self.by_operands.is_empty()
    }

    /// Whether what holds for its question and scope holds for the requirement at all rates.
    pub(crate) fn is_provable(&self) -> bool {
        !self.is_nested() && !self.has_moving_scope
    }

    /// All the parametric chain's `factors`, with those of its scenario.
    pub(crate) fn in_scenario(&self, factors: &[f64]) -> Vec<f64> {
        let mut factors = factors.to_vec();
        self.scenario.iter().for_each(|&(slot, factor)| factors[slot] = factor);
        factors
    }

    /// The value of its worst movable state, for bounds over boxes.
    pub(crate) fn quantity(&self) -> Quantity {
        let mut quantity =
            Quantity::new(self.question.clone(), self.movable.clone(), self.bound.worst_way());
        quantity.held.clone_from(&self.scenario);
        quantity
    }

    /// Its question on the checker's chain.
    pub(crate) fn question_on(&self, checker: &mut Checker<'_>) -> Result<Question> {
        if !self.is_nested() {
            return Ok(self.question.clone());
        }
        let question = checker.question(&self.query)?;
        Ok(question.complement().filter(|_| self.is_complement).unwrap_or(question))
    }

    /// The same goal with its operands held as they are on the checker's chain.
    pub(crate) fn held(&self, checker: &mut Checker<'_>) -> Result<Self> {
        if !self.is_nested() {
            return Ok(self.clone());
        }
        let question = self.question_on(checker)?;
        let (stages, undecided) = analyse(checker, &question)?;
        let (movable, by_operands) =
            (&self.movable & &undecided, StateSet::empty(undecided.universe()));
        Ok(Self { question, stages, undecided, movable, by_operands, ..self.clone() })
    }

    /// Whether no value meets both bounds, in some state that both goals are about.
    pub(crate) fn contradicts(&self, other: &Self) -> bool {
        let is_same_value =
            self.is_provable() && other.is_provable() && self.question == other.question;
        is_same_value
            && self.bound.excludes(other.bound)
            && !(&self.movable & &other.movable).is_empty()
    }

    pub(crate) fn until(&self) -> Option<&Until> {
        self.stages.as_ref().map(|stages| &stages.until)
    }

    pub(crate) fn partition(&self) -> Option<&Partition> {
        self.stages.as_ref().map(|stages| &stages.partition)
    }

    /// The stages of an until formula whose operands stay as they are.
    pub(crate) fn stages(&self) -> Option<&Stages> {
        self.stages.as_deref().filter(|_| !self.is_nested())
    }

    pub(crate) fn is_path_formula(&self) -> bool {
        matches!(self.question, Question::Until(_) | Question::Next(_))
    }

    /// Whether it is an until formula with no lower time bound, as in the paper.
    pub(crate) fn starts_at_once(&self) -> bool {
        self.until().is_some_and(|until| until.time.lower() == 0.0)
    }

    pub(crate) fn is_timed(&self) -> bool {
        self.until().is_some_and(|until| until.time.upper().is_finite())
    }

    /// Whether the until formula itself, not its complement, should become less likely.
    pub(crate) fn lowers_until(&self) -> bool {
        self.until().is_some_and(|until| self.bound.is_upper() != until.complemented)
    }

    /// Turns a value into the probability of the until formula itself, or back.
    pub(crate) fn of_until(&self, value: f64) -> f64 {
        if self.until().is_some_and(|until| until.complemented) { 1.0 - value } else { value }
    }

    /// A value as the user's formula has it.
    pub(crate) fn shown(&self, value: f64) -> f64 {
        if self.is_complement { 1.0 - value } else { value }
    }

    /// A range of values as the user's formula has them.
    pub(crate) fn show_range(&self, range: Enclosure) -> Enclosure {
        if self.is_complement { Enclosure::ONE - range } else { range }
    }

    /// Values as the user's formula has them.
    pub(crate) fn show(&self, estimate: Estimate) -> Estimate {
        if self.is_complement { estimate.complement() } else { estimate }
    }

    /// The states whose transitions bear on some value.
    pub(crate) fn passable(&self) -> StateSet {
        if self.is_nested() {
            StateSet::full(self.scope.universe())
        } else {
            self.undecided.clone()
        }
    }

    /// Keeps as movable the states whose value the transitions of `affected` states bear on.
    pub(crate) fn keep_within_reach(&mut self, chain: &Chain, affected: &StateSet) {
        let passable = self.passable();
        let acting = affected & &passable;
        let only_first_step = matches!(self.question, Question::Next(_)) && !self.is_nested();
        let reach = match only_first_step || acting == passable {
            true => acting,
            false => chain.graph().reaching(&acting, &passable),
        };
        self.movable = &self.movable & &reach;
    }

    /// The score of its worst movable state.
    pub(crate) fn score(&self, estimate: &Estimate) -> Score {
        self.bound.score(estimate, &self.movable)
    }
}

/// The stages of an until formula, and the states whose answer to `question` depends on the rates.
fn analyse(checker: &Checker<'_>, question: &Question) -> Result<(Option<Arc<Stages>>, StateSet)> {
    let graph = checker.chain().graph();
    let open = || checker.decided_by_graph(question).map(|decided| !&decided);
    Ok(match question {
        Question::Until(until) => {
            let stages = Stages::new(graph, until);
            let undecided = if stages.wait() == 0.0 { stages.arriving.clone() } else { open()? };
            (Some(Arc::new(stages)), undecided)
        }
        // Where the goal may be missed, the reward is infinite at any rates.
        Question::Reward(_, Accumulation::Before(goal)) => {
            (None, &open()? & &Partition::new(graph, &!goal, goal).states(&[Class::GoToTarget]))
        }
        _ => (None, open()?),
    })
}

/// The score of the worst movable state of any goal.
pub(crate) fn score(goals: &[Goal], estimates: &[Estimate]) -> Score {
    let scores = goals.iter().zip(estimates).map(|(goal, estimate)| goal.score(estimate));
    scores.fold(Score::best(), Score::worse)
}
