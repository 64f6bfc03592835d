//! Models, from their text to their chains and messages.

mod controls;
mod directions;
mod errors;
mod jani;
mod language;
mod limits;
mod overriding;
mod reference;

use smc_core::Chain;
use smc_expr::{Constants, Result, Source};
use smc_lang::{BuildOptions, Instance, Model};

fn instantiate(text: &str) -> Result<Instance> {
    Model::parse(&Source::new("m.sm", text))?.instantiate(&Constants::new())
}

fn build(text: &str) -> Result<Chain> {
    instantiate(text)?.build(&BuildOptions::default().max_states(200_000))
}

/// Each transition as `source [action] rate target`.
fn transitions(chain: &Chain) -> Vec<String> {
    let row = |state| {
        chain.graph().row(state).map(move |transition| {
            let action = chain.origin(transition).action.as_deref().unwrap_or_default();
            let (rate, target) = (chain.rates().rate(transition), chain.graph().target(transition));
            format!("{state} [{action}] {rate} {target}")
        })
    };
    (0..chain.states()).flat_map(row).collect()
}

fn label(chain: &Chain, name: &str) -> Vec<usize> {
    chain.label(name).unwrap().iter().collect()
}
