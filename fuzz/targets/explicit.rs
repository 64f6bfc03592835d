//! A `.tra` file and its siblings, as the parts of one input.
#![no_main]

const NAMES: [&str; 11] = [
    "m.tra", "m.lab", "m.sta", "m.srew", "m.trew", "m1.srew", "m1.trew", "m2.srew", "m2.trew",
    "m.2.srew", "m.2.trew",
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let parts = smc_fuzz::parts(data).filter(|(name, _)| NAMES.contains(name));
    smc_fuzz::read_files(
        &[("m.tra", &b"2 1\n0 1 1"[..])].into_iter().chain(parts).collect::<Vec<_>>(),
    );
});
