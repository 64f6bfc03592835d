//! What to try after a repair, or after finding none.

use csl::{Property, Requirement};
use repair::{Approach, Outcome, Prospect};
use smc_core::{Reduction, StateSet};
use smc_report::words::{enumeration, number};

use crate::advice::{Advice, FASTER, Step};
use crate::built::Built;
use crate::control::{self, Control};
use crate::error::Result;
use crate::inputs::Inputs;
use crate::properties::States;
use crate::ranking::{self, Candidates, Ranked, names, steepest};

/// Slopes cost a few evaluations. That is little after this many, or where one takes so few multiplications.
const MANY_EVALUATIONS: u64 = 20;
const CHEAP_EVALUATION: f64 = 3e7;

/// A chain with up to so many transitions is built again, to find the slopes of all its constants.
const CHEAP_TO_BUILD: usize = 200_000;

/// What was asked, and what came of it.
pub(super) struct Ending<'a> {
    pub(super) controls: &'a [Control],
    /// If single transitions were asked for.
    pub(super) max_factor: Option<f64>,
    /// Whether no states were named, and the default was all.
    pub(super) is_for_all_states: bool,
    pub(super) properties: &'a [Property],
    /// The positions of those that must hold.
    pub(super) required: &'a [usize],
    pub(super) requirements: &'a [Requirement],
    pub(super) built: &'a Built,
    pub(super) found: &'a repair::Repair,
}

impl Ending<'_> {
    /// The two most useful steps, as far as there are any.
    pub(super) fn advice(&self, inputs: &mut Inputs<'_>) -> Vec<Advice> {
        let (found, has_source) = (self.found, inputs.source.is_some());
        let is_default = self.controls.is_empty() && self.max_factor.is_none();
        let steps = match found.outcome {
            Outcome::Repaired if is_default => vec![
                self.initial_states(),
                self.rank("One action or constant may do it", None).filter(|_| has_source),
            ],
            _ if found.is_success() || !found.broken.is_empty() => Vec::new(),
            _ => {
                let has_controls = has_source || !control::actions(&self.built.chain).is_empty();
                let others = self.rank("Other controls may help, slower or faster", Some(FASTER));
                vec![
                    // The answer stands without advice, so a failure here is no error.
                    self.faster_controls(inputs).ok().flatten(),
                    self.initial_states().filter(|_| is_default),
                    self.transitions(),
                    others.filter(|_| has_controls),
                ]
            }
        };
        let mut advice: Vec<_> = steps.into_iter().flatten().take(2).collect();
        // Controls are for the initial states by default, which may not be the ones that violate.
        let initial = self.built.chain.initial();
        let is_for_others = |one: &repair::Finding| (&one.before.violating & initial).is_empty();
        if self.is_for_all_states && found.findings.iter().all(is_for_others) {
            advice.iter_mut().for_each(|advice| _ = advice.states.get_or_insert(States::All));
        }
        advice
    }

    /// The position of the requirement that is most to blame.
    fn blamed(&self) -> usize {
        let violated = self.found.findings.iter().position(|one| !one.before.violating.is_empty());
        let fails = |&&index: &&usize| !self.found.findings[index].after.violating.is_empty();
        self.found.conflict.iter().find(fails).copied().or(violated).unwrap_or(0)
    }

    /// A ranking takes a property with just one operator.
    fn rank(&self, reason: &str, max: Option<f64>) -> Option<Advice> {
        let query = self.requirements[self.blamed()].query().span();
        let is_it = |&&position: &&usize| {
            let queries = self.properties[position].formula().map(|formula| formula.queries());
            matches!(queries.as_deref(), Ok([only]) if only.span().range() == query.range())
        };
        let position = *self.required.iter().find(is_it)?;
        Some(Advice::new(reason, Step::Rank(max)).about(self.properties, position))
    }

    fn initial_states(&self) -> Option<Advice> {
        let initial = self.built.chain.initial();
        let is_met =
            |one: &repair::Finding| initial.is_subset(&(&one.scope - &one.before.violating));
        let reason = match self.found.for_initial {
            _ if self.requirements.iter().any(Requirement::has_own_scope) => return None,
            _ if self.found.findings.iter().all(is_met) => "no change is needed".to_owned(),
            factors => {
                let factors = Reduction::ALL.into_iter().zip(factors?).filter(|one| one.1 < 1.0);
                let named =
                    factors.map(|(class, factor)| format!("{} = {}", class.name(), number(factor)));
                format!("{} is enough", enumeration(&Vec::from_iter(named)))
            }
        };
        let states = if initial.count() == 1 { "state" } else { "states" };
        Some(Advice::for_initial_states(format!("For the initial {states} alone, {reason}")))
    }

    fn transitions(&self) -> Option<Advice> {
        let (reason, max) = match (self.found.prospect, self.found.approach) {
            (_, Approach::Controls) => return None,
            (Some(Prospect::MayHelp | Prospect::Unknown), _) => {
                ("Slowing single transitions may succeed", 1.0)
            }
            _ => ("Faster transitions may succeed", FASTER * self.max_factor.unwrap_or(1.0)),
        };
        Some(Advice::new(reason, Step::Transitions(max)))
    }

    /// The controls whose slopes, at the original rates, say that faster is better.
    fn faster_controls(&self, inputs: &mut Inputs<'_>) -> Result<Option<Advice>> {
        let (found, chain, blamed) = (self.found, &self.built.chain, self.blamed());
        let is_cheap = found.evaluations >= MANY_EVALUATIONS
            || found.multiplications <= CHEAP_EVALUATION * found.evaluations as f64;
        let (requirement, after) = (&self.requirements[blamed], &found.findings[blamed].after);
        let initial = (&after.violating & chain.initial()).iter().next();
        let worst = after.worst.filter(|&state| after.violating.contains(state));
        let Some(state) = initial.or(worst).or(after.violating.iter().next()).filter(|_| is_cheap)
        else {
            return Ok(None);
        };
        let built = match chain.graph().transitions() {
            ..=CHEAP_TO_BUILD => {
                inputs.build(&inputs.model.constants, ranking::recorded(Some(FASTER)), false)?
            }
            _ => self.built.clone(),
        };
        let required: Vec<_> =
            self.required.iter().map(|&at| self.properties[at].clone()).collect();
        let (_, ranking) = Candidates::new(inputs, &built, &required, Some(FASTER))?.rank(
            inputs,
            (requirement.query(), None),
            &StateSet::from_states(chain.states(), [state]),
        )?;

        let given = |one: &Ranked| {
            let id = Control::from(&*one.name).id(inputs);
            self.controls.iter().position(|control| control.id(inputs) == id)
        };
        let sign = if requirement.comparison().is_upper() { -1.0 } else { 1.0 };
        let mut faster = steepest(&ranking, sign, |one| given(one).is_some());
        let max = |one: &Ranked| match given(one).and_then(|position| self.controls[position].max) {
            // No rate runs out on the way to this one's max, as far as is known.
            Some(old) if one.highest == FASTER => Some(FASTER * old.max(1.0)),
            old => Some(one.max()).filter(|&max| max > old.unwrap_or(1.0)),
        };
        faster.retain(|one| max(one).is_some());
        // The user's own choice of controls comes first.
        if faster.iter().any(|one| given(one).is_some()) {
            faster.retain(|one| given(one).is_some());
        }
        let mut controls = self.controls.to_vec();
        for (one, max) in faster.iter().filter_map(|one| Some((one, max(one)?))) {
            match given(one) {
                Some(position) => controls[position].max = Some(max),
                None => controls.push(Control::from(&*one.name).max(max)),
            }
        }
        let reason = format!("It would help to let {} be faster", names(&faster));
        Ok((!faster.is_empty()).then(|| Advice::new(reason, Step::Controls(controls))))
    }
}
