//! Storm's direct encoding.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| smc_fuzz::read_files(&[("m.drn", data)]));
