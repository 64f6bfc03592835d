//! Tests through the public interface.

mod language;
mod reference;
mod requirements;
mod shortcuts;

use csl::{Answer, Checker, Formula, PropertyFile, Settings};
use smc_core::{Chain, Layout, Rewards, StateSet, Valuations};
use smc_expr::{Constants, Result, Scope, Source, Type};

/// From 0, a race at rates 1 and 3 into the deadlock 1 and the cycle 2 ⇄ 3. The variable `s`, and its
/// namesakes `F` and `P`, are the state's number.
fn race() -> Chain {
    let mut chain =
        Chain::from_triples(4, &[(0, 1, 1.0), (0, 2, 3.0), (2, 3, 2.0), (3, 2, 6.0)]).unwrap();
    let mut layout = Layout::default();
    ["s", "F", "P"].into_iter().for_each(|name| layout.push_int(name, 0..=3));
    let mut packed = [0; 4];
    for (state, word) in (0..).zip(packed.chunks_mut(1)) {
        layout.variables().iter().for_each(|variable| variable.write(word, state));
    }
    chain.set_valuations(Valuations::new(layout, packed.to_vec()).unwrap()).unwrap();
    chain.set_label("cycle", StateSet::from_states(4, [2, 3])).unwrap();
    chain
        .add_rewards(Rewards::new(Some("start".into()), Some(vec![8.0, 0.0, 0.0, 0.0]), None))
        .unwrap();
    chain
        .add_rewards(Rewards::new(Some("laps".into()), None, Some(vec![0.0, 0.0, 0.0, 0.0, 1.0])))
        .unwrap();
    chain
}

fn formulas(chain: &Chain, text: &str) -> Result<Vec<Result<Formula>>> {
    let variables =
        chain.valuations().map_or(&[][..], |valuations| valuations.layout().variables());
    let scope = Scope::of_variables(variables.iter().map(|variable| (variable.name(), Type::Int)));
    let properties = PropertyFile::parse(&Source::new("test.csl", text))?.resolve(
        &scope,
        &Constants::new(),
        chain,
    )?;
    Ok(properties.iter().map(|property| property.formula().cloned()).collect())
}

fn formula(chain: &Chain, text: &str) -> Formula {
    formulas(chain, text).unwrap().pop().unwrap().unwrap()
}

fn check(chain: &Chain, text: &str) -> Answer {
    Checker::new(chain, &Settings::default()).check_all_states(&formula(chain, text)).unwrap()
}
