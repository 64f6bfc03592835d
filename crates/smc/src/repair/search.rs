//! One search on one chain.

use csl::Property;
use repair::{Method, Objective};
use smc_core::{Factor, StateSet};

use super::roles::Roles;
use super::uncertain::Uncertainty;
use crate::built::{Built, Recorded};
use crate::control::{self, Control};
use crate::error::{Error, Result};
use crate::inputs::Inputs;
use crate::properties::States;

pub(super) type CustomSearch<'a> =
    dyn Fn(&mut Objective<'_, '_>) -> Result<Vec<f64>, repair::Error> + 'a;

/// What may change, and how to look for it.
pub(super) struct Search<'a> {
    pub(super) controls: &'a [Control],
    pub(super) transitions: Option<(f64, f64)>,
    pub(super) custom: Option<&'a CustomSearch<'a>>,
    pub(super) settings: &'a repair::Settings,
    pub(super) uncertainty: &'a Uncertainty,
    pub(super) gap: Option<f64>,
    /// Whether the chain needs the rewards that no property reads.
    pub(super) all_rewards: bool,
}

/// A search's result, and what it ran on.
pub(super) struct Searched {
    pub(super) built: Built,
    pub(super) scope: StateSet,
    pub(super) method: Method,
    pub(super) found: repair::Repair,
}

impl Search<'_> {
    pub(super) fn default_states(&self) -> &'static States {
        if self.controls.is_empty() { &States::All } else { &States::Initial }
    }

    pub(super) fn recorded(&self, inputs: &Inputs<'_>) -> Result<Recorded> {
        self.uncertainty.after(control::recorded(self.controls, inputs)?)
    }

    pub(super) fn on(
        &self,
        inputs: &mut Inputs<'_>,
        built: Built,
        roles: &mut Roles,
        properties: &[Property],
    ) -> Result<Searched> {
        built.check_signs().map_err(Error::Request)?;
        let scope = inputs.states(&built.chain, self.default_states())?;
        // A truncation cannot judge the invariants, so on demand they are checked afterwards.
        let mut invariants = Vec::new();
        if inputs.region.is_none() {
            roles.require_unmet_certainties(inputs, properties, &built.chain, &scope)?;
            invariants = roles.invariants(properties)?;
        }
        let requirements = roles.requirements(properties)?;
        let required: Vec<_> =
            roles.required.iter().map(|&position| properties[position].clone()).collect();
        let controls =
            self.controls.iter().map(|control| control.resolve(inputs, &built, &required));
        let method = match (self.transitions, controls.collect::<Result<Vec<_>>>()?) {
            (Some((min, max)), _) => Method::TransitionsUpTo(
                Factor::new(min).ok(),
                Factor::positive(max).unwrap_or(Factor::ONE),
            ),
            (None, controls) if controls.is_empty() => Method::Classes,
            (None, controls) => Method::Controls(controls),
        };
        let mut request = repair::Request::new(&built.chain, &requirements, &scope, &method);
        (request.invariants, request.search) = (&invariants, self.custom.map(|search| search as _));
        let uncertain = self.uncertainty.resolve(inputs, &built, &required)?;
        (request.uncertain, request.gap) = (&uncertain, self.gap);
        let found = request.run(self.settings)?;
        Ok(Searched { built, scope, method, found })
    }
}
