//! What could be changed, ranked by its effect.

use std::fmt;

use csl::{Property, Query, Requirement};
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use smc_core::Chain;
use smc_expr::Diagnostic;
use smc_report::{Table, words};

use crate::advice::{self, Advice, FASTER, Step};
use crate::built::Built;
use crate::control::Control;
use crate::demand::{self, Cover, FINAL_SHARE, Needs, SEARCH_SHARE, Way};
use crate::error::{Error, Result};
use crate::factors::Factors;
use crate::inputs::Inputs;
use crate::json::{Number, Run};
use crate::model::Model;
use crate::properties::{Properties, States};
use crate::ranking::{self, Candidates, Ranked, names, steepest};

/// The most rankings on ever larger truncations.
const ROUNDS: usize = 4;

/// A property with its one operator, and its bound if it has one.
type Asked<'a> = (&'a Property, &'a Query, Option<&'a Requirement>);

/// The controls of one chain.
struct Ranking {
    built: Built,
    refused: Vec<(String, Diagnostic)>,
    survey: repair::Survey,
    controls: Vec<Ranked>,
}

/// See [`Model::controls`].
#[derive(Debug, Clone)]
#[must_use = "a request does nothing until it is run"]
pub struct ControlsRequest<'a> {
    model: &'a Model,
    properties: Properties,
    states: Option<States>,
    max: Option<f64>,
}

/// The controls of a model, ranked by their effect on one state.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Controls {
    /// The property that they are ranked for.
    pub property: Property,
    /// The worst state in scope that some control affects, or else the first. With no bound, the highest.
    pub state: usize,
    /// Its value.
    pub value: f64,
    /// Whether the bound, if there is one, already holds in all states that a control affects.
    pub satisfied: Option<bool>,
    /// The steepest first.
    pub controls: Vec<Ranked>,
    /// The constants that cannot be controls, each with the reason.
    pub refused: Vec<(String, Diagnostic)>,
    /// What to try next, if the bound is missed.
    pub advice: Vec<Advice>,
    /// How often the values were computed.
    pub evaluations: u64,
    /// Comparisons that were too close to call, and constants that were overridden.
    pub warnings: Vec<Diagnostic>,
    /// The chain's size, and the time taken.
    pub run: Run,
    may_raise: bool,
    chain: Chain,
}

impl<'a> ControlsRequest<'a> {
    pub(crate) fn new(model: &'a Model, properties: Properties) -> Self {
        Self { model, properties, states: None, max: None }
    }

    /// The states that should meet the bound. The default is the initial ones.
    pub fn states(self, states: impl Into<States>) -> Self {
        Self { states: Some(states.into()), ..self }
    }

    /// Allows factors above 1, up to `greatest`, and constants that move rates both ways.
    pub fn max(self, greatest: f64) -> Self {
        Self { max: Some(greatest), ..self }
    }

    /// Fails unless there is just one property or requirement, with one `P`, `S` or `R`.
    pub fn run(&self) -> Result<Controls> {
        let mut inputs = Inputs::new(self.model, &self.properties, self.states.as_ref(), &[])?;
        let (property, query, requirement) = inputs.sole_query()?;
        if let Some(max) = self.max.filter(|max| !(1.0..f64::INFINITY).contains(max)) {
            return Err(Error::request(format!(
                "the max is {max}, and not a finite number from 1 up"
            )));
        }
        let asked = (&property, &query, requirement.as_ref());
        let needs = Needs::of_search(
            std::slice::from_ref(&property),
            self.states.as_ref().unwrap_or(&States::Initial),
        );
        let order = (ranking::recorded(self.max), false);
        let Ranking { built, refused, survey, controls } =
            match demand::choose(&mut inputs, &self.model.constants, order, needs)? {
                Way::Whole(built) => self.rank(&mut inputs, built, asked)?,
                Way::OnDemand(failure) => {
                    inputs.warnings.extend(demand::needless(failure));
                    self.rank_on_demand(&mut inputs, asked)?
                }
            };
        let missed = requirement.filter(|_| survey.is_met == Some(false));
        let advice = missed.map(|missed| self.advice(&controls, &missed)).unwrap_or_default();
        let (run, warnings) = inputs.finish(&built.chain);
        Ok(Controls {
            property,
            state: survey.state,
            value: survey.value,
            satisfied: survey.is_met,
            controls,
            refused,
            advice,
            evaluations: survey.evaluations,
            warnings,
            run,
            may_raise: self.max.is_some(),
            chain: built.chain,
        })
    }

    fn rank(
        &self,
        inputs: &mut Inputs<'_>,
        built: Built,
        (property, query, requirement): Asked<'_>,
    ) -> Result<Ranking> {
        let candidates = Candidates::new(inputs, &built, std::slice::from_ref(property), self.max)?;
        let states = inputs.states(&built.chain, &States::Initial)?;
        let scope = inputs.scope_of(requirement, &built.chain, states)?;
        let (survey, controls) = candidates.rank(inputs, (query, requirement), &scope)?;
        Ok(Ranking { refused: candidates.refused, built, survey, controls })
    }

    /// Ranks on a truncation, which grows until it serves each control at its factor too.
    fn rank_on_demand(
        &self,
        inputs: &mut Inputs<'_>,
        asked @ (_, query, requirement): Asked<'_>,
    ) -> Result<Ranking> {
        let (constants, epsilon) = (&self.model.constants, self.model.settings.epsilon);
        let cover =
            |share| requirement.map_or(Cover::new(query, epsilon), |one| Cover::of(one, share));
        cover(SEARCH_SHARE).start(inputs)?;
        let mut rounds = (1..=ROUNDS).rev();
        loop {
            let built = inputs.build_to_solve(constants, ranking::recorded(self.max), false)?;
            let (mut ranking, mut is_final) = (self.rank(inputs, built, asked)?, true);
            for one in ranking.controls.iter_mut() {
                let Some(factor) = one.factor.filter(|&factor| factor != 1.0) else { continue };
                let factors = Factors(vec![(Control::from(&*one.name), factor)]);
                let grown = cover(FINAL_SHARE).grow(inputs, constants, (&factors, &[]));
                if matches!(grown, Ok((_, true))) {
                    // Some states to spare keep the next round from finding the same lack.
                    _ = cover(SEARCH_SHARE / 100.0).grow(inputs, constants, (&factors, &[]));
                    is_final = false;
                }
                // A factor is shown only where the states left out cannot spoil it.
                let is_sound = |error: f64| {
                    error <= 2.0 * cover(FINAL_SHARE).tolerance
                        || error.is_infinite()
                            && requirement.is_some_and(|one| !one.comparison().is_upper())
                };
                if !matches!(grown, Ok((coverage, false)) if is_sound(coverage.error)) {
                    (one.factor, one.constant) =
                        (None, one.constant.map(|(line, value, _)| (line, value, None)));
                }
            }
            if is_final || rounds.next() == Some(1) {
                return Ok(ranking);
            }
        }
    }

    fn advice(&self, ranking: &[Ranked], missed: &Requirement) -> Vec<Advice> {
        let control = |one: &Ranked| {
            self.max.iter().fold(Control::from(&*one.name), |control, _| control.max(one.max()))
        };
        // Among equals, a constant makes the shortest edit.
        let cost = |one: &Ranked| {
            Some((one.factor? - 1.0).abs() + 1e-5 * f64::from(one.constant.is_none()))
        };
        let enough = ranking.iter().filter_map(|one| Some((cost(one)?, one)));
        if let Some((_, least)) = enough.min_by(|a, b| a.0.total_cmp(&b.0)) {
            let reason = format!("{} needs the least change", least.name);
            return vec![Advice::new(reason, Step::Controls(vec![control(least)]))];
        }
        let sign = if missed.comparison().is_upper() { 1.0 } else { -1.0 };
        let [mut helping, faster] = [sign, -sign].map(|sign| steepest(ranking, sign, |_| false));
        let mut advice = Vec::new();
        match self.max {
            Some(_) => helping.extend(faster),
            None if faster.is_empty() => {}
            None => advice.push(Advice::new(
                format!("It would help to let {} be faster", names(&faster)),
                Step::Rank(Some(FASTER)),
            )),
        }
        if helping.len() > 1 {
            let step = Step::Controls(helping.into_iter().map(control).collect());
            advice.push(Advice::new("None is enough alone, but several may be", step));
        }
        advice
    }
}

impl Serialize for Controls {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let control = |Ranked { name, slope, factor, constant, .. }: &Ranked| {
            json!({
                "name": name,
                "kind": if constant.is_some() { "constant" } else { "action" },
                "slope": Number(*slope),
                "factor": factor,
                "line": constant.map(|(line, ..)| line),
                "value": constant.map(|(_, before, after)| json!({ "before": before, "after": after })),
            })
        };
        let refusal = |(name, reason): &(String, Diagnostic)| json!({ "name": name, "reason": reason.to_string() });
        let body = json!({
            "property": words::one_line(self.property.span().text()),
            "state": self.state,
            "value": Number(self.value),
            "satisfied": self.satisfied,
            "controls": Value::from_iter(self.controls.iter().map(control)),
            "refused": Value::from_iter(self.refused.iter().map(refusal)),
            "advice": self.advice,
            "evaluations": self.evaluations,
        });
        self.run.around(body, serializer)
    }
}

impl fmt::Display for Controls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let status = self.satisfied.map_or("", |is_met| {
            if is_met { ", which meets the bound" } else { ", which misses the bound" }
        });
        let state = words::one_line(&words::state_name(&self.chain, self.state));
        writeln!(f, "{}\n\n{}", self.run, words::title(&self.property))?;
        writeln!(f, "  The value is {} in {state}{status}.", words::digits(self.value, 4))?;
        if let Some(legend) = words::state_legend(&self.chain, self.state) {
            writeln!(f, "  {}", words::one_line(&legend))?;
        }
        let needs_repair = self.satisfied == Some(false);
        let row = |Ranked { name, slope, factor, constant, .. }: &Ranked| {
            let kind = constant
                .map_or_else(|| "action".to_owned(), |(line, ..)| format!("constant, line {line}"));
            let effect = match slope * if self.may_raise { 0.01 } else { -0.01 } {
                0.0 => "none".to_owned(),
                change => {
                    format!("{}{}", if change > 0.0 { "+" } else { "" }, words::digits(change, 3))
                }
            };
            let factor = factor.map_or_else(|| "-".to_owned(), words::number);
            let values = constant.and_then(|(_, old, new)| {
                Some(format!("{} -> {}", words::digits(old, 9), words::digits(new?, 9)))
            });
            [name.clone(), kind, effect]
                .into_iter()
                .chain(needs_repair.then_some(factor))
                .chain(values)
                .collect()
        };
        let header = [
            "control",
            "kind",
            if self.may_raise { "effect of the factor 1.01" } else { "effect of 1% slower" },
            if needs_repair { "factor that repairs alone" } else { "" },
        ];
        match self.controls.is_empty() {
            true => writeln!(
                f,
                "\n  No action or constant can be a control. `smc repair` works without one."
            )?,
            false => write!(f, "\n{}", Table::new(&header, self.controls.iter().map(row)))?,
        }
        if !self.refused.is_empty() {
            let reason = |(_, reason): &(String, Diagnostic)| {
                vec![
                    reason.line().map_or_else(String::new, |line| format!("line {line}")),
                    reason.message().to_owned(),
                ]
            };
            write!(
                f,
                "\nNot controls\n{}",
                Table::new(&[] as &[&str], self.refused.iter().map(reason))
            )?;
        }
        advice::write(f, &self.advice)
    }
}
