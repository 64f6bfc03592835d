//! Controls as a user names them, and what they turn out to be in a model.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use csl::{Formula, Property};
use repair::ControlId;
use smc_core::{Chain, Enclosure, Factor, Reduction};
use smc_expr::{Diagnostic, Setting, Value};
use smc_lang::{ControlledConstant, Freedom};
use smc_report::words::number;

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
    pub(crate) max: Option<f64>,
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

/// Reads what it displays. A number may be any expression without names, such as `1/3`.
impl FromStr for Control {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let number = |text: &str| match text.parse::<Value>() {
            Ok(Value::Bool(_)) | Err(_) => Err(Error::request(format!("`{text}` is not a number"))),
            Ok(value) => Ok(value.number()),
        };
        let (name, options) = text.split_once(':').unwrap_or((text, ""));
        let mut options = options.split([',', ':']).filter(|option| !option.trim().is_empty());
        options.try_fold(Self::from(name), |control, option| {
            match option.split_once('=').map(|(key, value)| (key.trim(), value)) {
                Some(("min", value)) => Ok(control.min(number(value)?)),
                Some(("max", value)) => Ok(control.max(number(value)?)),
                Some(("cost", value)) => Ok(control.cost(number(value)?)),
                _ => Err(Error::request(format!(
                    "`{option}` is not min=FACTOR, max=FACTOR or cost=WEIGHT"
                ))),
            }
        })
    }
}

/// `name:min=0.5,max=10,cost=4`, less what is the default.
impl fmt::Display for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Name::Known(ControlId::Action(name)) => write!(f, "[{name}]")?,
            Name::Known(id) => f.write_str(id.name())?,
            Name::Either(name) => f.write_str(name)?,
        }
        let unless = |value: f64, default| (value != default).then_some(value);
        let options =
            [("min", unless(self.min, 0.0)), ("max", self.max), ("cost", unless(self.cost, 1.0))];
        let given = options.into_iter().filter_map(|(key, value)| Some((key, number(value?))));
        given
            .zip([':', ',', ','])
            .try_for_each(|((key, value), before)| write!(f, "{before}{key}={value}"))
    }
}

impl Control {
    fn new(name: Name) -> Self {
        Self { name, min: 0.0, max: None, cost: 1.0 }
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

    /// Keeps its factor at `greatest` or below. Above 1, the default, that allows faster rates.
    ///
    /// It also allows a constant that moves rates both ways, which its factor then multiplies.
    #[must_use]
    pub fn max(self, greatest: f64) -> Self {
        Self { max: Some(greatest), ..self }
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
        let (name, min, max) = (id.name(), self.min, self.max.unwrap_or(1.0));
        let fault = if Factor::positive(max).is_err() {
            format!("the max of `{name}` is {max}, and not a finite number above 0")
        } else if !(0.0..=max).contains(&min) {
            format!("the min of `{name}` is {min}, and not from 0 to its max, which is {max}")
        } else {
            return Ok(Enclosure::between(min, max));
        };
        Err(Error::request(fault))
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
        let (control, (least, greatest)) = match &id {
            ControlId::Constant(name)
                if let Some((index, constant)) =
                    constants.find(|(_, known)| known.name() == name) =>
            {
                check_unused(constant, inputs, properties).map_err(Error::Request)?;
                let possible = (constant.least_factor(), constant.greatest_factor());
                (repair::Control::constant(name, index), possible)
            }
            ControlId::Action(name) if actions(&built.chain).contains(name.as_str()) => {
                (repair::Control::action(name), (0.0, f64::MAX))
            }
            _ => return Err(Error::Request(self.unknown(id.name(), inputs, &built.chain))),
        };
        let range = self.range(&id)?;
        let floor = Factor::positive(range.low().max(least));
        let ceiling = Factor::positive(range.high().min(greatest));
        let control =
            floor.into_iter().fold(control.with_weight(self.cost), repair::Control::with_floor);
        Ok(ceiling.into_iter().fold(control, repair::Control::with_ceiling))
    }

    pub(crate) fn unknown(&self, name: &str, inputs: &Inputs<'_>, chain: &Chain) -> Diagnostic {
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
                .with_help("a ranking of the controls lists what can be changed")
                .suggesting(name, known)
        }
    }
}

/// What the builder must record for `controls`.
pub(crate) fn recorded(controls: &[Control], inputs: &Inputs<'_>) -> Result<Recorded> {
    let mut constants = Vec::new();
    for control in controls {
        let id = control.id(inputs);
        let freedom = freedom(control.range(&id)?, control.max);
        constants
            .extend(matches!(id, ControlId::Constant(_)).then(|| (id.name().to_owned(), freedom)));
    }
    Ok(if controls.is_empty() { Recorded::None } else { Recorded::Named(constants) })
}

/// No rate is raised unless a `max` was given.
pub(crate) fn freedom(range: Enclosure, max: Option<f64>) -> Freedom {
    if max.is_some() { Freedom::Either(range) } else { Freedom::Slower(range) }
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
    let reads_it = |formula: &&Formula| inputs.reads(formula, constant.name());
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
