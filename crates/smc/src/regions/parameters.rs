//! What is varied, as a user names it and as it turns out to be in a model.

use csl::Formula;
use repair::ControlId;
use smc_core::{Chain, Enclosure, ParametricChain, Partition};
use smc_expr::{Diagnostic, Type, Value};
use smc_report::words::number;

use crate::control::{Control, actions};
use crate::error::{Error, Result};
use crate::inputs::Inputs;
use crate::model::Model;

/// A name with a range.
#[derive(Debug, Clone)]
pub(crate) struct Varied {
    pub(crate) name: Control,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

/// One axis of a range.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name, in brackets for an action that has the name of a varied constant.
    pub name: String,
    /// The constant whose value it is, or what it is the factor on.
    pub id: ControlId,
    /// Its values.
    pub range: Enclosure,
    /// What it is in the model, unless it is a constant that has no value there.
    pub present: Option<f64>,
}

impl Varied {
    pub(crate) fn range(&self, id: &ControlId) -> Result<Enclosure> {
        let Self { low, high, .. } = *self;
        let fault = match id {
            _ if !(high - low).is_finite() => "is not finite",
            _ if low > high => "runs backwards",
            _ if high - low <= 1e-12 * low.abs() => "has no width",
            ControlId::Action(_) | ControlId::Class(_) if low < 0.0 => "has factors below 0",
            _ => return Ok(Enclosure::between(low, high)),
        };
        let message =
            format!("the range {}:{} of `{}` {fault}", number(low), number(high), id.name());
        Err(Error::Request(
            Diagnostic::new(message).with_help("give the lower end first, and then a higher one"),
        ))
    }
}

/// `model` with some value for each varied constant that has none, and the names of those.
pub(crate) fn with_values(model: &Model, varied: &[Varied]) -> Result<(Model, Vec<String>)> {
    let (source, _) = model.source(std::iter::empty())?;
    let (mut model, mut open) = (model.clone(), Vec::new());
    for constant in source.iter().flat_map(smc_lang::Model::constants) {
        let name = constant.name().as_str();
        let is_it = |varied: &&Varied| {
            [name.into(), Control::constant(name)]
                .iter()
                .any(|known| varied.name.has_name_of(known))
        };
        if let Some(varied) = varied.iter().find(is_it)
            && constant.body().is_none()
            && !model.constants.contains_key(name)
        {
            let middle = varied.low.midpoint(varied.high);
            model = model.constant(
                name,
                match constant.constant_type() {
                    Some(Type::Int) => Value::Int(middle.ceil() as _),
                    Some(Type::Bool) => Value::Bool(true),
                    _ => Value::Double(middle),
                },
            );
            open.push(name.to_owned());
        }
    }
    Ok((model, open))
}

/// The parameters, with i, j and k still taken for actions. The constants called `open` have no value.
pub(crate) fn resolve(
    varied: &[Varied],
    inputs: &Inputs<'_>,
    open: &[String],
) -> Result<Vec<Parameter>> {
    if !(1..=4).contains(&varied.len()) {
        return Err(Error::request(format!(
            "one to four parameters can be varied, not {}",
            varied.len()
        )));
    }
    let (ids, scope) = (
        Vec::from_iter(varied.iter().map(|varied| varied.name.id(inputs))),
        inputs.scope(&inputs.model.constants)?,
    );
    let parameter = |(index, (varied, id)): (usize, (&Varied, &ControlId))| {
        if ids[..index].contains(id) {
            return Err(Error::request(format!("`{}` is varied twice", id.name())));
        }
        let present = match id {
            ControlId::Constant(name) if open.contains(name) => None,
            ControlId::Constant(name) => {
                scope.get(name).and_then(|term| term.as_constant()).map(Value::number)
            }
            _ => Some(1.0),
        };
        Ok(Parameter {
            name: id.name_among(&ids),
            id: id.clone(),
            range: varied.range(id)?,
            present,
        })
    };
    varied.iter().zip(&ids).enumerate().map(parameter).collect()
}

/// Only rates follow a varied constant, so one of `formulas` that read it too would be checked wrongly.
pub(crate) fn check_unread(
    constant: &str,
    inputs: &Inputs<'_>,
    formulas: &[Formula],
) -> Result<()> {
    let Some(formula) = formulas.iter().find(|formula| inputs.reads(formula, constant)) else {
        return Ok(());
    };
    let message =
        format!("`{constant}` cannot be varied, since this or its reward depends on it too");
    Err(Error::Request(
        Diagnostic::at(formula.span(), message).with_help("give the rates a constant of their own"),
    ))
}

/// The chain with a factor for each parameter, and which factor each is.
///
/// Its constants come first. i, j and k are those of `partition`, unless the model uses the name.
pub(super) fn parametric(
    varied: &[Varied],
    parameters: &mut [Parameter],
    inputs: &Inputs<'_>,
    chain: &Chain,
    partition: Option<Partition>,
) -> Result<(ParametricChain, Vec<usize>)> {
    let (known, mut groups) = (actions(chain), Vec::new());
    for (varied, Parameter { id, .. }) in varied.iter().zip(&mut *parameters) {
        match (&*id, varied.name.class_factor()) {
            (ControlId::Constant(_), _) if inputs.source.is_some() => continue,
            (ControlId::Action(name), _) if known.contains(name.as_str()) => {}
            (_, Some(class)) if partition.is_some() => *id = ControlId::Class(class),
            (_, Some(class)) => {
                return Err(Error::request(format!(
                    "the factor `{}` needs a property with an until",
                    class.name()
                )));
            }
            _ => return Err(Error::Request(varied.name.unknown(id.name(), inputs, chain))),
        }
        groups.push(id.clone());
    }
    let partition = partition.filter(|_| groups.iter().any(|id| matches!(id, ControlId::Class(_))));
    if partition.is_some() && groups.iter().any(|id| matches!(id, ControlId::Action(_))) {
        return Err(Error::request(
            "the factors i, j and k cannot be varied together with an action",
        ));
    }
    let group = |id: ControlId| groups.iter().position(|known| *known == id);
    let of_origin = chain
        .origins()
        .iter()
        .map(|origin| group(ControlId::Action(origin.action.as_deref()?.to_owned())));
    let of_origin: Vec<_> = of_origin.collect();
    let parametric =
        ParametricChain::new(chain, groups.len(), |source, transition| match &partition {
            Some(partition) => group(ControlId::Class(
                partition.reduction(source, chain.graph().target(transition))?,
            )),
            None => of_origin[chain.origin_id(transition).0 as usize],
        });
    let (first_group, mut constants) = (parametric.factors() - groups.len(), 0..);
    let slots = parameters.iter().filter_map(|parameter| {
        group(parameter.id.clone()).map(|at| first_group + at).or_else(|| constants.next())
    });
    Ok((parametric, slots.collect()))
}

/// A value for each parameter: the one that `named` gives it, or else its present one.
pub(super) fn point(parameters: &[Parameter], named: &[(String, f64)]) -> Result<Vec<f64>> {
    let names = || parameters.iter().map(|parameter| parameter.name.as_str());
    if let Some((name, _)) = named.iter().find(|(name, _)| names().all(|known| known != name)) {
        return Err(Error::Request(
            Diagnostic::new(format!("`{name}` is marked, but not varied"))
                .suggesting(name, names()),
        ));
    }
    let value = |Parameter { name, present, .. }: &Parameter| {
        let given = named.iter().find(|given| given.0 == *name).map(|given| given.1);
        given
            .or(*present)
            .ok_or_else(|| Error::request(format!("the mark needs a value for `{name}`")))
    };
    parameters.iter().map(value).collect()
}
