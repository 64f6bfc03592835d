//! Controls as a user names them, and what they turn out to be in a model.

use std::collections::BTreeSet;

use csl::{Formula, Property};
use repair::ControlId;
use smc_core::{Chain, Enclosure, Factor, Reduction};
use smc_expr::{Diagnostic, Setting};
use smc_lang::ControlledConstant;

use crate::built::{Built, Recorded};
use crate::error::{Error, Result};
use crate::inputs::Inputs;

/// An action or a constant that a repair may change, with how far and at what price.
///
/// A `&str` names a constant if the model has one, and else an action. `"[name]"` is the action.
#[derive(Debug, Clone, PartialEq)]
pub struct Control {
    name: Name,
    min: f64,
    cost: f64,
}

#[derive(Debug, Clone, PartialEq)]
enum Name {
    Known(ControlId),
    Either(String),
}

impl From<&str> for Control {
    fn from(name: &str) -> Self {
        match name.trim().strip_prefix('[').and_then(|name| name.strip_suffix(']')) {
            Some(action) => Self::action(action),
            None => Self::new(Name::Either(name.trim().to_owned())),
        }
    }
}

impl Control {
    fn new(name: Name) -> Self {
        Self { name, min: 0.0, cost: 1.0 }
    }

    /// Multiplies the rates of the transitions that have this action.
    pub fn action(name: impl Into<String>) -> Self {
        Self::new(Name::Known(ControlId::Action(name.into())))
    }

    /// Multiplies this constant, or divides it if that is what slows the model, as for a mean time.
    pub fn constant(name: impl Into<String>) -> Self {
        Self::new(Name::Known(ControlId::Constant(name.into())))
    }

    /// Keeps its factor at `least` or above. The default is 0, which a factor never reaches.
    #[must_use]
    pub fn min(self, least: f64) -> Self {
        Self { min: least, ..self }
    }

    /// Makes a factor x cost `weight` · (1 − x)². The default is 1.
    #[must_use]
    pub fn cost(self, weight: f64) -> Self {
        Self { cost: weight, ..self }
    }

    /// The paper's factor that it names, if it is a bare i, j or k.
    pub(crate) fn class_factor(&self) -> Option<Reduction> {
        Reduction::ALL
            .into_iter()
            .find(|reduction| self.name == Name::Either(reduction.name().to_owned()))
    }

    pub(crate) fn has_name_of(&self, other: &Self) -> bool {
        self.name == other.name
    }

    pub(crate) fn id(&self, inputs: &Inputs<'_>) -> ControlId {
        let mut constants = inputs.source.iter().flat_map(smc_lang::Model::constants);
        match &self.name {
            Name::Known(id) => id.clone(),
            Name::Either(name) if constants.any(|constant| constant.name().as_str() == name) => {
                ControlId::Constant(name.clone())
            }
            Name::Either(name) => ControlId::Action(name.clone()),
        }
    }

    fn range(&self, id: &ControlId) -> Result<Enclosure> {
        let refusal = || {
            Error::request(format!(
                "the least factor of `{}` is {}, and not from 0 to 1",
                id.name(),
                self.min
            ))
        };
        Enclosure::new(self.min, 1.0).filter(|range| range.low() >= 0.0).ok_or_else(refusal)
    }

    /// What it is in `built`. Fails on an unknown name, or a constant that `properties` use too.
    pub(crate) fn resolve(
        &self,
        inputs: &Inputs<'_>,
        built: &Built,
        properties: &[Property],
    ) -> Result<repair::Control> {
        let id = self.id(inputs);
        let mut constants = built.constants().iter().enumerate();
        let (control, least) = match &id {
            ControlId::Constant(name)
                if let Some((index, constant)) =
                    constants.find(|(_, known)| known.name() == name) =>
            {
                check_unused(constant, inputs, properties).map_err(Error::Request)?;
                (repair::Control::constant(name, index), constant.least_factor())
            }
            ControlId::Action(name) if actions(&built.chain).contains(name.as_str()) => {
                (repair::Control::action(name), 0.0)
            }
            _ => return Err(Error::Request(self.unknown(id.name(), inputs, &built.chain))),
        };
        let floor = Factor::new(self.range(&id)?.low().max(least));
        Ok(floor.into_iter().fold(control.with_weight(self.cost), repair::Control::with_floor))
    }

    fn unknown(&self, name: &str, inputs: &Inputs<'_>, chain: &Chain) -> Diagnostic {
        if self.class_factor().is_some() {
            Diagnostic::new(format!(
                "`{name}` is one of the factors i, j and k, which do not mix with controls"
            ))
            .with_help("use either i, j and k, or actions and constants")
        } else if name.contains(',') {
            Diagnostic::new(format!("`{name}` is not the name of one control"))
                .with_setting(Setting::Control, "ask once for each")
        } else {
            let constants = inputs.source.iter().flat_map(smc_lang::Model::constants);
            let known = actions(chain)
                .into_iter()
                .chain(constants.map(|constant| constant.name().as_str()));
            Diagnostic::new(format!("`{name}` is not a constant, nor the action of any transition"))
                .with_help("a ranking of the controls lists what can be slowed")
                .suggesting(name, known)
        }
    }
}

/// What the builder must record for `controls`.
pub(crate) fn recorded(controls: &[Control], inputs: &Inputs<'_>) -> Result<Recorded> {
    let mut constants = Vec::new();
    for control in controls {
        let id = control.id(inputs);
        let range = control.range(&id)?;
        constants
            .extend(matches!(id, ControlId::Constant(_)).then(|| (id.name().to_owned(), range)));
    }
    Ok(if controls.is_empty() { Recorded::None } else { Recorded::Named(constants) })
}

pub(crate) fn actions(chain: &Chain) -> BTreeSet<&str> {
    chain.origins().iter().filter_map(|origin| origin.action.as_deref()).collect()
}

/// A factor changes rates only, so a property that reads the constant too would be checked wrongly.
pub(crate) fn check_unused(
    constant: &ControlledConstant,
    inputs: &Inputs<'_>,
    properties: &[Property],
) -> Result<(), Diagnostic> {
    let reads_it = |formula: &&Formula| {
        inputs.names(formula, constant.name())
            || constant.rewards_using_it().iter().any(|&position| formula.reads_rewards(position))
    };
    let Some(formula) =
        properties.iter().filter_map(|property| property.formula().ok()).find(reads_it)
    else {
        return Ok(());
    };
    let message = format!(
        "`{}` cannot be a control, since the property or its reward depends on it too",
        constant.name()
    );
    Err(Diagnostic::at(formula.span(), message)
        .with_help("give the rates a constant of their own, or control an action"))
}
