//! What is written reads back the same, as far as its format can hold it.

use std::collections::BTreeMap;

use smc_core::{Chain, StateSet};
use smc_io::{Dialect, WriteOptions};

const OUTPUTS: [(&str, Dialect); 9] = [
    ("m.tra", Dialect::Prism),
    ("m.tra", Dialect::Storm),
    ("m.tra", Dialect::Mrmc),
    ("m.drn", Dialect::Storm),
    ("m.umb", Dialect::Storm),
    ("m.umb", Dialect::Prism),
    ("m.csv", Dialect::Prism),
    ("m.tsv", Dialect::Prism),
    ("m.sm", Dialect::Prism),
];

/// Tries the one format that the bytes of the input pick, so that a run stays quick.
pub(crate) fn check<'a>(chain: &Chain, input: impl IntoIterator<Item = &'a u8>) {
    let choice: usize = input.into_iter().map(|&byte| usize::from(byte)).sum();
    let (name, dialect) = OUTPUTS[choice % OUTPUTS.len()];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let written = smc_io::write(chain, &path, &WriteOptions::default().dialect(dialect)).unwrap();
    let warns_of = |what| written.warnings.iter().any(|warning| warning.message().contains(what));
    let again = match name {
        "m.sm" => crate::build(&smc_io::read_source(&path).unwrap()).unwrap().2,
        _ => crate::read(&path).unwrap(),
    };
    if warns_of("cannot be reached") {
        return;
    }
    assert_eq!(again.states(), chain.states(), "{name}");
    if name.ends_with("sv") {
        assert_eq!(rates(chain, true), rates(&again, true), "{name}");
        return;
    }
    assert_eq!(rates(chain, false), rates(&again, false), "{name}");
    assert_eq!(chain.initial(), again.initial(), "{name}");
    assert!(labels(chain).iter().all(|states| labels(&again).contains(states)), "{name}");
    if let Some(values) = chain.valuations() {
        let count = values.layout().variables().len();
        let last = |chain: &Chain, state| -> Vec<i32> {
            let all: Vec<i32> =
                chain.valuations().iter().flat_map(|own| own.values(state)).collect();
            all[all.len() - count..].to_vec()
        };
        assert!(
            (0..chain.states()).all(|state| last(chain, state) == last(&again, state)),
            "{name}"
        );
    }
    if dialect != Dialect::Mrmc {
        same_rewards(chain, &again, name);
    }
}

/// The total rate between each two states, which go by their names or else their numbers.
fn rates(chain: &Chain, by_name: bool) -> BTreeMap<[String; 2], f32> {
    let names = chain.state_names().filter(|_| by_name);
    let name = |state: usize| names.map_or(state.to_string(), |names| names[state].clone());
    let mut totals = BTreeMap::<_, f64>::new();
    for source in 0..chain.states() {
        for (target, rate) in chain.rates().row(source) {
            *totals.entry([name(source), name(target)]).or_default() += rate;
        }
    }
    // Parallel rates may be added in another order, which changes the last digits.
    totals.into_iter().map(|(pair, total)| (pair, total as f32)).collect()
}

fn labels(chain: &Chain) -> Vec<&StateSet> {
    chain.labels().map(|(_, states)| states).filter(|states| !states.is_empty()).collect()
}

fn same_rewards(chain: &Chain, again: &Chain, name: &str) {
    assert_eq!(chain.rewards().len(), again.rewards().len(), "{name}");
    for (old, new) in chain.rewards().iter().zip(again.rewards()) {
        let (before, after) = (old.per_time(chain.rates()), new.per_time(again.rates()));
        for state in 0..chain.states() {
            let own = |part: &Option<Vec<f64>>| part.as_ref().map_or(0.0, |part| part[state]);
            assert_eq!(own(&old.state), own(&new.state), "{name}");
            // An average is rounded at the size of its largest term.
            let firings =
                old.transition.iter().flat_map(|earned| &earned[chain.graph().row(state)]);
            let largest = firings.fold(1e-290, |largest, reward| reward.abs().max(largest));
            let size = largest * chain.rates().exit_rate(state) + own(&old.state).abs() + 1e-290;
            assert!(
                !size.is_finite() || (before[state] - after[state]).abs() <= 1e-9 * size,
                "{name}"
            );
        }
    }
}
