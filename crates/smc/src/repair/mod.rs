//! Factors that make requirements hold: from the properties to the repaired model and its files.

mod json;
mod next;
mod others;
mod result;
mod roles;
mod text;
mod uncertain;
mod write_back;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use repair::{Method, Objective, Search};
use smc_core::Factor;
use smc_expr::Diagnostic;
use smc_io::Dialect;

pub use self::result::Repair;
use self::roles::Roles;
use self::uncertain::Uncertainty;
use crate::control::{self, Control};
use crate::convert::{check_model_output, check_output};
use crate::error::{Error, Result};
use crate::inputs::Inputs;
use crate::model::{Model, Origin};
use crate::properties::{Properties, States};
use crate::regions::{Varied, parameters};

type CustomSearch<'a> = Box<dyn Fn(&mut Objective<'_, '_>) -> Result<Vec<f64>, repair::Error> + 'a>;

/// See [`Model::repair`]. With no option, it uses the factors i, j and k of Tati and Siegle.
#[must_use = "a request does nothing until it is run"]
pub struct RepairRequest<'a> {
    model: &'a Model,
    properties: Properties,
    states: Option<States>,
    controls: Vec<Control>,
    varied: Vec<Varied>,
    gap: Option<f64>,
    /// The least and the greatest factor, if each transition has its own.
    transitions: Option<(f64, f64)>,
    settings: repair::Settings,
    custom: Option<CustomSearch<'a>>,
    keeps_model: bool,
    output: Option<(PathBuf, Option<Dialect>)>,
    report: Option<(PathBuf, String)>,
}

impl fmt::Debug for RepairRequest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("RepairRequest");
        fields
            .field("properties", &self.properties)
            .field("controls", &self.controls)
            .finish_non_exhaustive()
    }
}

impl<'a> RepairRequest<'a> {
    pub(crate) fn new(model: &'a Model, properties: Properties) -> Self {
        let (states, controls, transitions, custom, output, report) = Default::default();
        Self {
            model,
            properties,
            states,
            controls,
            varied: Vec::new(),
            gap: None,
            transitions,
            settings: model.search_settings(),
            custom,
            keeps_model: true,
            output,
            report,
        }
    }

    /// The states that should meet the bounds. The default is all, and with controls the initial ones.
    pub fn states(self, states: impl Into<States>) -> Self {
        Self { states: Some(states.into()), ..self }
    }

    /// Changes only the controls that are named, at the least cost.
    pub fn control(mut self, control: impl Into<Control>) -> Self {
        self.controls.push(control.into());
        self
    }

    /// With controls: proves the repair for every value of this constant from `low` to `high`.
    ///
    /// Up to four can be uncertain. One whose own value lies outside its range is given the middle.
    pub fn vary(mut self, constant: &str, low: f64, high: f64) -> Self {
        self.varied.push(Varied { name: constant.into(), low, high });
        self
    }

    /// With up to three controls: goes on until the cost is proved to pass the least possible by at
    /// most this share, or no repair is proved to exist.
    pub fn gap(self, share: f64) -> Self {
        Self { gap: Some(share), ..self }
    }

    /// Gives each transition a factor of its own, from `min`, which may be 0, to `max`. Above 1, that
    /// allows faster rates.
    pub fn transitions(self, min: f64, max: f64) -> Self {
        Self { transitions: Some((min, max)), ..self }
    }

    /// How i, j and k are found.
    pub fn search(mut self, search: Search) -> Self {
        self.settings.search = search;
        self
    }

    /// Takes the controls' factors from a search of one's own, and confirms them like any others.
    pub fn search_with(
        self,
        search: impl Fn(&mut Objective<'_, '_>) -> Result<Vec<f64>, repair::Error> + 'a,
    ) -> Self {
        Self { custom: Some(Box::new(search)), ..self }
    }

    /// How close each factor is to the mildest that works: relative, but absolute in a bisection.
    /// The default is 1e-6.
    pub fn precision(mut self, precision: f64) -> Self {
        self.settings.precision = precision;
        self
    }

    /// Spares the work for [`Repair::model`], unless a file or another property needs it.
    pub fn without_model(self) -> Self {
        Self { keeps_model: false, ..self }
    }

    /// Writes the repaired model, if there is one, as [`Model::convert`] does.
    pub fn output(self, path: impl AsRef<Path>, dialect: Option<Dialect>) -> Self {
        Self { output: Some((path.as_ref().to_owned(), dialect)), ..self }
    }

    /// Writes [`Repair::to_html`] to a file.
    pub fn report(self, path: impl AsRef<Path>, command: impl Into<String>) -> Self {
        Self { report: Some((path.as_ref().to_owned(), command.into())), ..self }
    }

    /// Fails on a fault in the input, and where a value cannot be computed. Finding no repair is an outcome.
    pub fn run(&self) -> Result<Repair> {
        let model = &uncertain::centred(self.model, &self.varied, |model| {
            parameters::resolve(
                &self.varied,
                &Inputs::new(model, &self.properties, None, &[])?,
                &[],
            )
        })?;
        let mut inputs = Inputs::new(model, &self.properties, self.states.as_ref(), &[])?;
        let (properties, protected) = (inputs.resolve(&model.constants)?, inputs.files());
        let mut roles = Roles::new(&mut inputs, &properties)?;
        self.check_options(&protected)?;

        let keeps_model = self.keeps_model || self.output.is_some() || self.report.is_some();
        let uncertainty = Uncertainty::new(&self.varied, &inputs)?;
        let built = inputs.build_to_solve(
            &model.constants,
            uncertainty.after(control::recorded(&self.controls, &inputs)?)?,
            keeps_model,
        )?;
        built.check_signs().map_err(Error::Request)?;
        let default = if self.controls.is_empty() { States::All } else { States::Initial };
        let scope = inputs.states(&built.chain, &default)?;
        roles.require_unmet_certainties(&mut inputs, &properties, &built.chain, &scope)?;
        let (requirements, invariants) =
            (roles.requirements(&properties)?, roles.invariants(&properties)?);
        let required: Vec<_> =
            roles.required.iter().map(|&position| properties[position].clone()).collect();
        let controls =
            self.controls.iter().map(|control| control.resolve(&inputs, &built, &required));
        let method = match (self.transitions, controls.collect::<Result<Vec<_>>>()?) {
            (Some((min, max)), _) => Method::TransitionsUpTo(
                Factor::new(min).ok(),
                Factor::positive(max).unwrap_or(Factor::ONE),
            ),
            (None, controls) if controls.is_empty() => Method::Classes,
            (None, controls) => Method::Controls(controls),
        };

        let mut request = repair::Request::new(&built.chain, &requirements, &scope, &method);
        (request.invariants, request.search) =
            (&invariants, self.custom.as_deref().map(|search| search as _));
        let uncertain = uncertainty.resolve(&inputs, &built, &required)?;
        (request.uncertain, request.gap) = (&uncertain, self.gap);
        let mut found = request.run(&self.settings)?;
        inputs.warnings.extend(found.warnings.iter().cloned().chain(uncertain::warning(&found)));
        roles::check_scopes(&mut inputs, &requirements, &found)?;

        let needs_model = found.is_success() && (keeps_model || !roles.others.is_empty());
        let search = write_back::Search {
            built: &built,
            roles: &roles,
            scope: &scope,
            settings: &self.settings,
            is_exact: !uncertainty.is_empty(),
        };
        let edited = if needs_model {
            search.edit(&mut inputs, &self.properties, &mut found, keeps_model)?
        } else {
            None
        };
        let others = others::compare(
            &mut inputs,
            &roles,
            &properties,
            (&built.chain, &found),
            edited.as_ref(),
        );
        let mut repaired = match &edited {
            _ if !found.is_success() => model.successor(Origin::Absent(Diagnostic::new(
                "there is no repair, and so no repaired model",
            ))),
            _ if !keeps_model => model
                .successor(Origin::Absent(Diagnostic::new("the repaired model was not asked for"))),
            Some(edited) => edited.model.clone(),
            None => {
                let mut repaired = model.successor(Origin::Explicit(found.chain.clone()));
                repaired.scope = Some(inputs.scope(&model.constants)?);
                repaired
            }
        };
        (repaired.files, repaired.classes) =
            (protected.clone(), found.partition.clone().map(Arc::new));

        let mut files = Vec::new();
        match &self.output {
            Some((path, dialect)) if found.is_success() => {
                let saved = dialect
                    .iter()
                    .copied()
                    .fold(repaired.convert(path), |request, dialect| request.dialect(dialect))
                    .run()?;
                files = saved.files;
                inputs.warnings.extend(saved.warnings);
            }
            Some((path, _)) => inputs.warnings.push(Diagnostic::new(format!(
                "{} is not written, since there is no repair",
                path.display()
            ))),
            None => {}
        }
        let broken =
            found.broken.iter().map(|&index| properties[roles.invariants[index]].clone()).collect();
        let ending = next::Ending {
            controls: &self.controls,
            max_factor: self.transitions.map(|(_, max)| max),
            is_for_all_states: self.states.is_none() && self.controls.is_empty(),
            properties: &properties,
            required: &roles.required,
            requirements: &requirements,
            built: &built,
            found: &found,
        };
        // Advice is worked out for the constants' present values only.
        let advice = if uncertainty.is_empty() { ending.advice(&mut inputs) } else { Vec::new() };
        let ending = inputs.finish(&built.chain);
        let parts = result::Parts {
            built,
            requirements,
            method,
            found,
            edited,
            others,
            uncertainty,
            settings: model.settings.clone(),
        };
        let mut repair = Repair::new(parts, repaired, broken, files, ending);
        repair.advice = advice;
        if let Some((path, command)) = &self.report {
            smc_io::write_bytes(
                path,
                repair.to_html(command)?.as_bytes(),
                &[protected, repair.files.clone()].concat(),
            )
            .map_err(Error::Output)?;
            repair.files.push(path.clone());
        }
        Ok(repair)
    }

    /// Refuses what would otherwise fail only after the search.
    fn check_options(&self, protected: &[PathBuf]) -> Result<()> {
        let has_controls = !self.controls.is_empty();
        let faults = [
            (
                has_controls && self.transitions.is_some(),
                "a repair changes either controls or single transitions",
            ),
            (
                self.transitions.is_some_and(|(min, _)| !(0.0..=1.0).contains(&min)),
                "the least factor is not from 0 to 1",
            ),
            (
                self.transitions.is_some_and(|(_, max)| !(1.0..f64::INFINITY).contains(&max)),
                "the max factor is not a finite number from 1 up",
            ),
            (
                self.settings.search == Search::Bisection
                    && (has_controls || self.transitions.is_some()),
                "a bisection is for the factors i, j and k only",
            ),
            (
                (self.gap.is_some() || !self.varied.is_empty()) && self.custom.is_some(),
                "nothing is proved over ranges with a search of one's own",
            ),
            (
                self.gap.is_some_and(|gap| !(gap > 0.0 && gap.is_finite())),
                "the gap is not a finite number above 0",
            ),
            (
                self.gap.is_some() && self.controls.len() > 3,
                "the least cost is proved for up to three controls",
            ),
            (
                !self.varied.is_empty() && !has_controls,
                "a repair for uncertain constants needs controls",
            ),
            (self.custom.is_some() && !has_controls, "a search of one's own needs controls"),
            (
                !(self.settings.precision > 0.0 && self.settings.precision < 1.0),
                "the precision is not above 0 and below 1",
            ),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|&(is_so, _)| is_so) {
            return Err(Error::request(fault));
        }
        let mut taken = protected.to_vec();
        if let Some((path, dialect)) = &self.output {
            check_model_output(path, *dialect, protected)?;
            taken.push(path.clone());
        }
        let Some((path, _)) = &self.report else { return Ok(()) };
        check_output(path, &taken)?;
        // A slip of the report for the output must not put a page in the place of a model.
        match path.extension().map(std::ffi::OsStr::to_ascii_lowercase) {
            Some(extension) if extension != "html" && extension != "htm" => Err(Error::Output(
                Diagnostic::in_file(path.display().to_string(), "a report is written as .html"),
            )),
            _ => Ok(()),
        }
    }
}
