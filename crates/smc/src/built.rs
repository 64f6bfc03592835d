//! A model's chain, with as much about it as a request needs.

use std::sync::Arc;

use smc_core::{Chain, Enclosure};
use smc_expr::{Constants, Result};
use smc_lang::{BuildOptions, Controlled, ControlledConstant, Freedom, Instance, RewardSelection};

use crate::memory;

/// The memory up to which the builder's own limit stands. A smaller machine lowers it.
const AMPLE_MEMORY: usize = 12_500_000_000;

/// The constants for which the builder records how the rates depend on them.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum Recorded {
    #[default]
    None,
    /// These, each with the factors that it may take.
    Named(Vec<(String, Freedom)>),
    All(Freedom),
    /// These, each with the range of its value. The chain then serves only for bounds over those.
    Varied(Vec<(String, Enclosure)>),
}

/// What is asked of the builder.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Order {
    pub(crate) constants: Constants,
    pub(crate) rewards: RewardSelection,
    pub(crate) recorded: Recorded,
    /// The packed states to expand, if not all.
    pub(crate) region: Option<Arc<[u64]>>,
}

/// The builder's options on this machine.
pub(crate) fn options(max_states: usize, rewards: RewardSelection) -> BuildOptions {
    let options = BuildOptions::default().max_states(max_states).rewards(rewards);
    match memory::available() {
        Some(available @ ..AMPLE_MEMORY) => options.max_bytes(available / 5 * 4),
        _ => options,
    }
}

impl Order {
    /// Whether the chain that was built for it serves `other` too.
    pub(crate) fn covers(&self, other: &Self, model: &smc_lang::Model) -> bool {
        // A repair writes all constants back, even those that only properties use.
        let matters = |name: &str| other.recorded != Recorded::None || model.shapes_chain(name);
        let is_same = |((name, a), (own, b)): ((&String, _), (_, _))| {
            name == own && (a == b || !matters(name))
        };
        self.constants.len() == other.constants.len()
            && self.constants.iter().zip(&other.constants).all(is_same)
            && self.region == other.region
            && match (&self.rewards, &other.rewards) {
                (RewardSelection::Only(own), RewardSelection::Only(wanted)) => {
                    wanted.iter().all(|position| own.contains(position))
                }
                (own, wanted) => *own == RewardSelection::All || own == wanted,
            }
            && (other.recorded == self.recorded
                || other.recorded == Recorded::None
                    && !matches!(self.recorded, Recorded::Varied(_)))
    }

    /// Adds the rewards of `earlier` if only they differ, so that requests that take turns share a chain.
    pub(crate) fn keep_rewards_of(&mut self, earlier: &Self, model: &smc_lang::Model) {
        let is_same =
            earlier.covers(&Self { rewards: earlier.rewards.clone(), ..self.clone() }, model);
        if let (true, RewardSelection::Only(own), RewardSelection::Only(kept)) =
            (is_same, &mut self.rewards, &earlier.rewards)
        {
            own.extend(kept);
        }
    }

    pub(crate) fn build(&self, model: &smc_lang::Model, max_states: usize) -> Result<Built> {
        let options = options(max_states, self.rewards.clone());
        let options = self.region.iter().cloned().fold(options, BuildOptions::within);
        let instance = model.instantiate(&self.constants)?;
        let controlled = match &self.recorded {
            Recorded::None => {
                return Ok(Built { chain: instance.build(&options)?, controlled: None });
            }
            Recorded::Varied(constants) => {
                let ranges: Vec<_> =
                    constants.iter().map(|(name, range)| (name.as_str(), *range)).collect();
                return Ok(Built {
                    chain: instance.build_varied(&ranges, &options)?,
                    controlled: None,
                });
            }
            Recorded::Named(constants) => {
                let ranges: Vec<_> =
                    constants.iter().map(|(name, range)| (name.as_str(), *range)).collect();
                instance.build_controlled_within(&ranges, &options)?
            }
            Recorded::All(freedom) => {
                instance.build_with_all_controls_within(*freedom, &options)?
            }
        };
        Ok(Built {
            chain: controlled.chain().clone(),
            controlled: Some((Arc::new(instance), controlled)),
        })
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Built {
    pub(crate) chain: Chain,
    /// Where constants were recorded, and the chain has a source.
    pub(crate) controlled: Option<(Arc<Instance>, Controlled)>,
}

impl Built {
    /// The recorded constants, in the order of their factors.
    pub(crate) fn constants(&self) -> &[ControlledConstant] {
        self.controlled.as_ref().map_or(&[], |(_, controlled)| controlled.constants())
    }

    /// Fails if a rate is negative somewhere in the ranges of the constants.
    pub(crate) fn check_signs(&self) -> Result<()> {
        let fault = self.controlled.as_ref().and_then(|(_, controlled)| controlled.negative_rate());
        fault.cloned().map_or(Ok(()), Err)
    }

    /// The value of each recorded constant, given each one's factor.
    pub(crate) fn values_at(&self, factor: impl Fn(&str) -> f64) -> Vec<f64> {
        let factors: Vec<_> =
            self.constants().iter().map(|constant| factor(constant.name())).collect();
        self.controlled.iter().flat_map(|(_, controlled)| controlled.values_at(&factors)).collect()
    }
}
