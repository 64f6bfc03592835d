//! The PRISM language.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| drop(smc_fuzz::build_source(data)));
