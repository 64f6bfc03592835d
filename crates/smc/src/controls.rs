//! What could be slowed, ranked by its effect.

use std::fmt;

use csl::Property;
use repair::ControlId;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use smc_core::Chain;
use smc_expr::Diagnostic;
use smc_report::{Table, words};

use crate::built::Recorded;
use crate::control::{self, Control};
use crate::error::Result;
use crate::inputs::Inputs;
use crate::json::{Number, Run};
use crate::model::Model;
use crate::properties::{Properties, States};
use crate::repair::settings_of;

/// See [`Model::controls`].
#[derive(Debug, Clone)]
#[must_use = "a request does nothing until it is run"]
pub struct ControlsRequest<'a> {
    model: &'a Model,
    properties: Properties,
    states: Option<States>,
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
    /// Comparisons that were too close to call, and constants that were overridden.
    pub warnings: Vec<Diagnostic>,
    /// The chain's size, and the time taken.
    pub run: Run,
    chain: Chain,
}

/// How one control bears on a value.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Ranked {
    /// The name from which a [`Control`] is made.
    pub name: String,
    /// The value's derivative by the factor, at 1.
    pub slope: f64,
    /// The largest factor with which it alone meets the bound, if one was found.
    pub factor: Option<f64>,
    /// For a constant: the line that defines it, its value, and its value at `factor`.
    pub constant: Option<(usize, f64, Option<f64>)>,
}

impl<'a> ControlsRequest<'a> {
    pub(crate) fn new(model: &'a Model, properties: Properties) -> Self {
        Self { model, properties, states: None }
    }

    /// The states that should meet the bound. The default is the initial ones.
    pub fn states(self, states: impl Into<States>) -> Self {
        Self { states: Some(states.into()), ..self }
    }

    /// Fails unless there is just one property or requirement, with one `P`, `S` or `R`.
    pub fn run(&self) -> Result<Controls> {
        let mut inputs = Inputs::new(self.model, &self.properties, self.states.as_ref(), &[])?;
        let (property, query, requirement) = inputs.sole_query()?;
        let built = inputs.build_to_solve(&self.model.constants, Recorded::All, false)?;
        let (chain, properties) = (&built.chain, std::slice::from_ref(&property));

        let mut refused: Vec<_> =
            built.controlled.iter().flat_map(|(_, all)| all.refused()).cloned().collect();
        let mut asked: Vec<_> = control::actions(chain).into_iter().map(Control::action).collect();
        for constant in built.constants() {
            match control::check_unused(constant, &inputs, properties) {
                Ok(()) => asked.push(Control::constant(constant.name())),
                Err(reason) => {
                    // Each refusal points into the model, so this one points to the constant.
                    let definition =
                        inputs.constants().find(|known| known.name().as_str() == constant.name());
                    let place = definition.map_or(property.span(), |known| known.name().span());
                    refused.push((
                        constant.name().to_owned(),
                        Diagnostic::at(place, reason.message()),
                    ));
                }
            }
        }
        let controls = asked.iter().map(|control| control.resolve(&inputs, &built, properties));
        let controls = controls.collect::<Result<Vec<_>>>()?;
        let states = inputs.states(chain, &States::Initial)?;
        let scope = inputs.scope_of(requirement.as_ref(), chain, states)?;
        let survey = repair::survey(
            chain,
            &query,
            requirement.as_ref(),
            &scope,
            &controls,
            &settings_of(self.model),
        )?;

        let constants: Vec<_> =
            inputs.constants().map(|known| ControlId::Constant(known.name().to_string())).collect();
        let ranked = |influence: &repair::Influence| {
            let (id, factor) = (influence.control.id(), influence.alone.map(smc_core::Factor::get));
            let is_it = |name: &str| *id == ControlId::Constant(name.to_owned());
            let constant =
                built.constants().iter().position(|constant| is_it(constant.name())).map(|index| {
                    let value_at = |factor| {
                        built.values_at(|name| if is_it(name) { factor } else { 1.0 })[index]
                    };
                    (
                        built.constants()[index].line(),
                        built.constants()[index].value(),
                        factor.map(value_at),
                    )
                });
            Ranked { name: id.name_among(&constants), slope: influence.slope, factor, constant }
        };
        let (controls, (run, warnings)) =
            (survey.influences.iter().map(ranked).collect(), inputs.finish(chain));
        let (state, value, satisfied) = (survey.state, survey.value, survey.is_met);
        Ok(Controls {
            property,
            state,
            value,
            satisfied,
            controls,
            refused,
            warnings,
            run,
            chain: built.chain,
        })
    }
}

impl Serialize for Controls {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let control = |Ranked { name, slope, factor, constant }: &Ranked| {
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
        writeln!(f, "  The value is {} in {state}{status}.", words::digits(self.value, 6))?;
        if let Some(legend) = words::state_legend(&self.chain, self.state) {
            writeln!(f, "  {}", words::one_line(&legend))?;
        }
        let needs_repair = self.satisfied == Some(false);
        let row = |Ranked { name, slope, factor, constant }: &Ranked| {
            let kind = constant
                .map_or_else(|| "action".to_owned(), |(line, ..)| format!("constant, line {line}"));
            let effect = match -slope / 100.0 {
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
            "effect of 1% slower",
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
        Ok(())
    }
}
