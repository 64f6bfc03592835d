//! The bytes of `.umb` archives.

use std::io::Read;

use smc_core::Chain;
use smc_expr::{Setting, Source};
use smc_io::{Dialect, WriteOptions};

use crate::{Folder, build, read};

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
        edited("\"busy\": {", "\"idle\": {"),
    ];
    insta::assert_snapshot!(
        files
            .map(|bytes| folder.relative(read(&folder.put("m.umb", bytes)).unwrap_err()))
            .join("\n")
    );
}
