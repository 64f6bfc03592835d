//! PRISM's explicit files in one.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| smc_fuzz::read_files(&[("m.pexp", data)]));
