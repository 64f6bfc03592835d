//! JANI. Its properties are written in PRISM's syntax, and must parse as that.
#![no_main]

use csl::PropertyFile;
use smc_expr::Constants;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((model, instance, chain)) = smc_fuzz::build_source(data) else { return };
    let Some(text) = model.properties().filter(|text| !text.text().is_empty()) else { return };
    let file = PropertyFile::parse(text).unwrap();
    let properties = smc_fuzz::accepted(file.resolve(instance.scope(), &Constants::new(), &chain));
    for property in properties.iter().flatten() {
        if let Some(error) = property.formula().err() {
            assert!(!error.message().starts_with("expected"), "{error}");
        }
    }
});
