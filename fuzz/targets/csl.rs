//! Property files, on a small model. A property that is shown by itself must mean the same.
#![no_main]

use std::sync::LazyLock;

use csl::{Checker, Property, PropertyFile, Settings};
use smc_core::Chain;
use smc_expr::{Constants, Source};
use smc_fuzz::accepted;
use smc_lang::{Instance, Model};

static MODEL: LazyLock<(Model, Instance, Chain)> = LazyLock::new(|| {
    smc_fuzz::build_source(include_bytes!("../../fixtures/released/1/source.sm")).unwrap()
});

fn resolve(source: &Source) -> Option<Vec<Property>> {
    let (_, instance, chain) = &*MODEL;
    let file = accepted(PropertyFile::parse(source))?;
    accepted(file.resolve(instance.scope(), &Constants::new(), chain))
}

/// As text, in which NaN equals itself.
fn outcome(property: &Property) -> Option<String> {
    let formula = accepted(property.formula())?;
    accepted(formula.requirements());
    let answer = accepted(Checker::new(&MODEL.2, &Settings::default()).check_all_states(formula))?;
    Some(format!("{:?}", answer.outcome))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    for property in resolve(&Source::decode("properties", data)).iter().flatten().take(4) {
        let Some(first) = outcome(property) else { continue };
        let alone = Source::new("property", property.span().text());
        assert!(PropertyFile::parse(&alone).is_ok());
        // It fails to resolve if it uses another definition of the file.
        if let Some(again) = resolve(&alone).and_then(|all| outcome(all.first()?)) {
            assert_eq!(first, again);
        }
    }
});
