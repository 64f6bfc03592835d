//! The bytes of `.umb` archives.

use std::io::Read;

use smc_core::Chain;
use smc_expr::{Setting, Source};
use smc_io::{Dialect, WriteOptions};

use crate::{Folder, build, contents, read};

fn twin() -> Chain {
    let text = "ctmc module m t : [-2..1] init -2; s : [3..5] init 4;
        [a] s=4 -> 2 : (s'=5); [b] s=4 -> 3 : (s'=5); [c] s=5 -> 1 : (s'=4) & (t'=1); [d] s=5 -> 1 : (s'=4) & (t'=1);
        endmodule label \"S\" = s=5; rewards \"cost\" [a] true : 5; [b] true : 1; endrewards";
    build(&Source::new("twin.sm", text)).unwrap()
}

/// The warnings, and then each member: the index on one line, and arrays in words of 8 bytes.
fn members(options: &WriteOptions<'_>) -> String {
    let folder = Folder::new();
    let written = smc_io::write(&twin(), &folder.path("m.umb"), options).unwrap();
    let mut report: String =
        written.warnings.iter().map(|warning| format!("warning: {warning}\n")).collect();
    let mut archive = tar::Archive::new(std::fs::File::open(folder.path("m.umb")).unwrap());
    for mut entry in archive.entries().unwrap().map(Result::unwrap) {
        let (name, mut bytes) = (entry.path().unwrap().display().to_string(), Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        let hex = |word: &[u8]| word.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
        let content = match name.as_str() {
            "index.json" => String::from_utf8(bytes).unwrap().split_whitespace().collect(),
            _ => bytes.chunks(8).map(hex).collect::<Vec<_>>().join(" "),
        };
        report += &format!("{name}\n  {content}\n");
    }
    folder.relative(report)
}

#[test]
fn for_storm() {
    insta::assert_snapshot!(members(&WriteOptions::default()));
}

#[test]
fn for_prism() {
    insta::assert_snapshot!(members(&WriteOptions::default().dialect(Dialect::Prism)));
}

#[test]
fn whoever_chooses_no_dialect_hears_of_the_other() {
    let folder = Folder::new();
    let settings = |options| {
        let written = smc_io::write(&twin(), &folder.path("m.umb"), &options).unwrap();
        written.warnings.iter().map(|warning| warning.setting().cloned()).collect::<Vec<_>>()
    };
    assert_eq!(settings(WriteOptions::default()), [Some(Setting::PrismDialect)]);
    assert_eq!(settings(WriteOptions::default().dialect(Dialect::Storm)), []);
}

/// Two states, in the forms that the specification allows but smc does not write.
#[test]
fn defaults_optional_variables_and_wide_bools() {
    let index = r##"{"format-version": 1,
        "transition-system": {"time": "stochastic", "#states": 2, "#choices": 2, "#branches": 2, "#branch-actions": 3},
        "annotations": {"aps": {"never": {"applies-to": ["states"]}}, "rewards": {"1": {"applies-to": ["branches"]}}},
        "valuations": {"states": {"classes": [{"variables": [
            {"name": "b", "type": {"type": "bool", "size": 2}},
            {"name": "n", "type": {"type": "uint", "size": 3}, "offset": -1, "is-optional": true},
            {"name": "gone", "type": {"type": "bool"}, "is-optional": true}]}, {"variables": []}]}}}"##;
    let members = [
        ("index.json", index.into()),
        ("state-is-initial.bin", 2_u64.to_le_bytes().into()),
        ("state-to-exit-rate.bin", [2.0, 3.0].map(f64::to_le_bytes).concat()),
        ("branch-to-target.bin", [1, 0].map(u64::to_le_bytes).concat()),
        ("valuations/states/valuations.bin", vec![0b0110_1110, 0b0000_0100]),
    ];
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_ustar();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, &bytes[..]).unwrap();
    }
    let folder = Folder::new();
    let loaded = read(&folder.put("m.umb", archive.into_inner().unwrap())).unwrap();
    let warnings = loaded.warnings.iter().map(|warning| folder.relative(warning));
    insta::assert_snapshot!(warnings.chain(contents(&loaded.chain)).collect::<Vec<_>>().join("\n"));
}

#[test]
fn a_rate_too_slow_to_be_a_probability_is_kept() {
    let chain =
        Chain::from_triples(2, &[(0, 0, 1e200), (0, 1, 1e-200), (1, 0, 1e-120), (1, 1, 1e200)]);
    let (chain, folder) = (chain.unwrap(), Folder::new());
    smc_io::write(&chain, &folder.path("m.umb"), &WriteOptions::default()).unwrap();
    assert_eq!(contents(&read(&folder.path("m.umb")).unwrap().chain), contents(&chain));
}

#[test]
fn faults() {
    let folder = Folder::new();
    smc_io::write(&crate::shop(), &folder.path("m.umb"), &WriteOptions::default()).unwrap();
    let sound = std::fs::read(folder.path("m.umb")).unwrap();
    let edited = |old: &str, new: &str| {
        let start = sound.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
        [&sound[..start], new.as_bytes(), &sound[start + old.len()..]].concat()
    };
    let files = [
        Vec::new(),
        sound[..700].to_vec(),
        edited("\"stochastic\"", "\"discrete\"  "),
        edited("\"format-version\": 1", "\"format-version\": 2"),
        edited("\"aps\"", "[    "),
        edited("\"#states\": 4,\n    ", "\"#states\": 999999,"),
        edited("\"busy\": {", "\"idle\": {")[..sound.len() - 1024].to_vec(),
    ];
    insta::assert_snapshot!(
        files
            .map(|bytes| folder.relative(read(&folder.put("m.umb", bytes)).unwrap_err()))
            .join("\n")
    );
}
