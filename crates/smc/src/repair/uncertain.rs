//! Constants that a repair must hold for at every value, and what is said of proofs over ranges.

use csl::{Property, Requirement};
use repair::{ControlId, Proved, Uncertain};
use serde_json::{Map, Value, json};
use smc_core::Enclosure;
use smc_expr::{Diagnostic, Type};
use smc_lang::Freedom;
use smc_report::words::{digits, number, one_line, percent, rounded};
use smc_report::{Section, Table};

use crate::built::{Built, Recorded};
use crate::error::{Error, Result};
use crate::inputs::Inputs;
use crate::json::Number;
use crate::model::Model;
use crate::regions::{Parameter, Varied, parameters, shortfall};

/// The uncertain constants of a repair.
#[derive(Debug, Clone, Default)]
pub(super) struct Uncertainty(Vec<Parameter>);

/// `model` with each `varied` constant at a value of its own within its range, and not 0.
pub(super) fn centred(
    model: &Model,
    varied: &[Varied],
    inputs: impl Fn(&Model) -> Result<Vec<Parameter>>,
) -> Result<Model> {
    if varied.is_empty() {
        return Ok(model.clone());
    }
    let (mut model, _) = parameters::with_values(model, varied)?;
    let (source, _) = model.source(std::iter::empty())?;
    for Parameter { id, range, present, .. } in inputs(&model)? {
        let mut constants = source.iter().flat_map(smc_lang::Model::constants);
        let Some(constant) =
            constants.find(|constant| id == ControlId::Constant(constant.name().to_string()))
        else {
            return Err(Error::request(format!(
                "only constants can be uncertain, and `{}` is none",
                id.name()
            )));
        };
        // One that is defined from others would follow a control among those.
        let mut follows = false;
        constant.body().into_iter().for_each(|body| body.for_each_name(&mut |_, _| follows = true));
        let own = present.filter(|&value| value != 0.0 && range.contains(value));
        let is_int = constant.constant_type() == Some(Type::Int);
        let value = own.unwrap_or(if is_int {
            range.high().floor()
        } else {
            range.low().midpoint(range.high())
        });
        if range.low() < 0.0 || value <= 0.0 || !range.contains(value) {
            let message = format!(
                "the range of `{}` must start at 0 or above, and hold a value that it can be given",
                id.name()
            );
            return Err(Error::Request(Diagnostic::at(constant.name().span(), message)));
        } else if own.is_none() || follows {
            model = if is_int {
                model.constant(id.name(), smc_expr::Value::Int(value as _))
            } else {
                model.constant(id.name(), value)
            };
        }
    }
    Ok(model)
}

impl Uncertainty {
    /// The model of `inputs` must be [`centred`].
    pub(super) fn new(varied: &[Varied], inputs: &Inputs<'_>) -> Result<Self> {
        Ok(Self(if varied.is_empty() {
            Vec::new()
        } else {
            parameters::resolve(varied, inputs, &[])?
        }))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn factors(parameter: &Parameter) -> Enclosure {
        parameter.range / Enclosure::point(parameter.present.unwrap_or(1.0))
    }

    /// What the builder must record for these, after the controls.
    pub(super) fn after(&self, mut recorded: Recorded) -> Result<Recorded> {
        let Recorded::Named(constants) = &mut recorded else { return Ok(recorded) };
        for parameter in &self.0 {
            if constants.iter().any(|control| control.0 == parameter.name) {
                return Err(Error::request(format!(
                    "`{}` cannot be both a control and uncertain",
                    parameter.name
                )));
            }
            constants.push((parameter.name.clone(), Freedom::Uncertain(Self::factors(parameter))));
        }
        Ok(recorded)
    }

    /// What they are in `built`. Fails on one that the `required` properties use too.
    pub(super) fn resolve(
        &self,
        inputs: &Inputs<'_>,
        built: &Built,
        required: &[Property],
    ) -> Result<Vec<Uncertain>> {
        let formulas = required.iter().filter_map(|property| property.formula().ok().cloned());
        let formulas: Vec<_> = formulas.chain(inputs.condition()?).collect();
        let resolve = |(parameter, index): (&Parameter, usize)| {
            parameters::check_unread(&parameter.name, inputs, &formulas)?;
            Ok(Uncertain::new(index, Self::factors(parameter)))
        };
        self.0.iter().zip(built.constants().len() - self.0.len()..).map(resolve).collect()
    }

    /// The constants' values at these factors.
    fn values<'a>(&'a self, factors: &'a [f64]) -> impl Iterator<Item = (&'a str, f64)> {
        self.0.iter().zip(factors).map(|(Parameter { name, range, present, .. }, factor)| {
            (name.as_str(), (factor * present.unwrap_or(1.0)).clamp(range.low(), range.high()))
        })
    }

    pub(super) fn json(&self, proved: &Proved) -> Value {
        let cases = proved.worst_cases.iter().map(|case| {
            let at = Map::from_iter(self.values(&case.at).map(|(name, value)| (name.to_owned(), value.into())));
            json!({ "requirement": case.requirement, "low": Number(case.value.low()), "high": Number(case.value.high()), "at": at })
        });
        cases.collect()
    }

    /// What is proved beyond one point, if anything is.
    pub(super) fn section(
        &self,
        found: &repair::Repair,
        requirements: &[Requirement],
    ) -> Option<Section> {
        let (mut section, proved) = (Section::new("Over whole ranges"), &found.proved);
        if !self.is_empty() {
            let range = |Parameter { name, range, .. }: &Parameter| {
                format!("{name} from {} to {}", number(range.low()), number(range.high()))
            };
            let ranges = Vec::from_iter(self.0.iter().map(range)).join(", ");
            let claim =
                if found.is_success() { "The result is proved" } else { "A repair was sought" };
            section.paragraph(format!(
                "{claim} for every {ranges}. The values above are for the present ones."
            ));
        }
        let rows = proved.worst_cases.iter().map(|case| {
            let requirement = &requirements[case.requirement];
            let is_upper = requirement.comparison().is_upper();
            let worst = if is_upper { case.value.high() } else { case.value.low() };
            let at =
                self.values(&case.at).map(|(name, value)| format!("{name} = {}", digits(value, 4)));
            vec![
                one_line(requirement.span().text()),
                number(rounded(worst, 7, is_upper)),
                Vec::from_iter(at).join(", "),
            ]
        });
        if !proved.worst_cases.is_empty() {
            section.table(Table::new(&["requirement", "at worst", "near"], rows));
        }
        if let Some(least) = proved.least_cost {
            let (cost, least) = (digits(found.cost, 6), number(rounded(least, 6, false)));
            section.paragraph(format!("This costs {cost}, and no repair costs less than {least}."));
        }
        (!self.is_empty() || proved.least_cost.is_some()).then_some(section)
    }
}

/// Says so if less is proved than was asked.
pub(super) fn warning(found: &repair::Repair) -> Option<Diagnostic> {
    let what = match found.proved.least_cost {
        Some(least) => {
            format!("the cost may be {} above the least", percent(found.cost / least - 1.0))
        }
        None => "the worst case could not be bounded".to_owned(),
    };
    Some(shortfall(&what, found.proved.stop?))
}
