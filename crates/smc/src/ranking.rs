//! Every action and constant that can be a control, and how each bears on one value.

use csl::{Property, Query, Requirement};
use repair::{ControlId, Influence};
use smc_core::decimal::{digits_apart, rounded};
use smc_core::{Enclosure, StateSet};
use smc_expr::Diagnostic;

use crate::built::{Built, Recorded};
use crate::control::{self, Control};
use crate::error::Result;
use crate::inputs::Inputs;

/// The most controls that advice names.
const MOST_ADVISED: usize = 3;

/// How one control bears on a value.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Ranked {
    /// The name from which a [`Control`] is made.
    pub name: String,
    /// The value's derivative by the factor, at 1.
    pub slope: f64,
    /// The factor nearest to 1 with which it alone meets the bound, if one was found.
    pub factor: Option<f64>,
    /// For a constant: the line that defines it, its value, and its value at `factor`.
    pub constant: Option<(usize, f64, Option<f64>)>,
    /// The greatest factor that was allowed, and that keeps every rate above 0.
    pub(crate) highest: f64,
}

/// What the builder must record to rank all constants, with factors up to `max`.
pub(crate) fn recorded(max: Option<f64>) -> Recorded {
    Recorded::All(control::freedom(Enclosure::between(0.0, max.unwrap_or(1.0)), max))
}

/// The controls of a chain.
pub(crate) struct Candidates<'a> {
    built: &'a Built,
    controls: Vec<repair::Control>,
    /// The constants that cannot be controls, each with the reason.
    pub(crate) refused: Vec<(String, Diagnostic)>,
}

impl<'a> Candidates<'a> {
    /// All actions of `built`, and those of its constants that `properties` do not read.
    pub(crate) fn new(
        inputs: &Inputs<'_>,
        built: &'a Built,
        properties: &[Property],
        max: Option<f64>,
    ) -> Result<Self> {
        let mut refused: Vec<_> =
            built.controlled.iter().flat_map(|(_, all)| all.refused()).cloned().collect();
        let mut asked: Vec<_> =
            control::actions(&built.chain).into_iter().map(Control::action).collect();
        for constant in built.constants() {
            let name = constant.name();
            match control::check_unused(constant, inputs, properties) {
                Ok(()) => asked.push(Control::constant(name)),
                Err(reason) => {
                    // Each refusal points into the model, so this one points to the constant.
                    let definition = inputs.constants().find(|known| known.name().as_str() == name);
                    let place =
                        definition.map_or(properties[0].span(), |known| known.name().span());
                    refused.push((name.to_owned(), Diagnostic::at(place, reason.message())));
                }
            }
        }
        let resolve =
            |control: Control| control.max(max.unwrap_or(1.0)).resolve(inputs, built, properties);
        Ok(Self {
            built,
            controls: asked.into_iter().map(resolve).collect::<Result<_>>()?,
            refused,
        })
    }

    /// See [`repair::survey`].
    pub(crate) fn rank(
        &self,
        inputs: &Inputs<'_>,
        (query, requirement): (&Query, Option<&Requirement>),
        scope: &StateSet,
    ) -> Result<(repair::Survey, Vec<Ranked>)> {
        let (built, settings) = (self.built, inputs.model.search_settings());
        let survey =
            repair::survey(&built.chain, query, requirement, scope, &self.controls, &settings)?;
        let constants: Vec<_> =
            inputs.constants().map(|known| ControlId::Constant(known.name().to_string())).collect();
        let ranked = |Influence { control, slope, alone, .. }: &Influence| {
            let (id, factor) = (control.id(), alone.map(smc_core::Factor::get));
            let is_it = |name: &str| *id == ControlId::Constant(name.to_owned());
            let mut recorded = built.constants().iter().enumerate();
            let constant =
                recorded.find(|(_, known)| is_it(known.name())).map(|(index, constant)| {
                    let value_at = |factor| {
                        built.values_at(|name| if is_it(name) { factor } else { 1.0 })[index]
                    };
                    (constant.line(), constant.value(), factor.map(value_at))
                });
            let (name, highest) = (id.name_among(&constants), control.highest());
            Ranked { name, slope: *slope, factor, constant, highest }
        };
        let ranking = survey.influences.iter().map(ranked).collect();
        Ok((survey, ranking))
    }
}

impl Ranked {
    /// Its greatest factor, short enough to type.
    pub(crate) fn max(&self) -> f64 {
        let short = rounded(self.highest, digits_apart(self.highest, 1.0, 3), false);
        if self.factor > Some(short) { self.highest } else { short }
    }
}

/// The few of `ranking` whose slopes have the `sign` and matter most.
///
/// An action and a constant of the same slope move the same rates, so only the one that `is_preferred`
/// counts, or else the constant.
pub(crate) fn steepest(
    ranking: &[Ranked],
    sign: f64,
    is_preferred: impl Fn(&Ranked) -> bool,
) -> Vec<&Ranked> {
    let precedence = |one: &Ranked| (is_preferred(one), one.constant.is_some());
    let yields_to = |one: &Ranked, other: &Ranked| {
        one.constant.is_some() != other.constant.is_some()
            && (other.slope / one.slope - 1.0).abs() < 1e-6
            && precedence(other) > precedence(one)
    };
    let scale = ranking.iter().map(|one| one.slope.abs()).fold(0.0, f64::max);
    let helping = ranking.iter().filter(|one| sign * one.slope > 1e-6 * scale);
    let mut distinct = helping.filter(|one| !ranking.iter().any(|other| yields_to(one, other)));
    let Some(first) = distinct.next() else { return Vec::new() };
    let others = distinct.filter(|one| one.slope / first.slope > 0.1);
    [first].into_iter().chain(others).take(MOST_ADVISED).collect()
}

/// `a`, `a and b`, `a, b and c`.
pub(crate) fn names(controls: &[&Ranked]) -> String {
    smc_report::words::enumeration(&Vec::from_iter(controls.iter().map(|one| one.name.clone())))
}
