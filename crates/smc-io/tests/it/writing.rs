use std::path::{Path, PathBuf};

use smc_core::{Chain, Partition, StateSet};
use smc_expr::Source;
use smc_io::{Dialect, WriteOptions};

use crate::{Folder, build, load, shop};

/// The warnings and the files of one writing.
fn report(chain: &Chain, path: &Path, options: &WriteOptions<'_>) -> String {
    let written = smc_io::write(chain, path, options).unwrap();
    let warnings = written.warnings.iter().map(|warning| format!("warning: {warning}\n"));
    let file = |file: &PathBuf| {
        format!("== {}\n{}", file.display(), std::fs::read_to_string(file).unwrap())
    };
    warnings.chain(written.files.iter().map(file)).collect()
}

/// Its names are keywords, and it has two reward structures with one part each.
fn awkward() -> Chain {
    let text = "ctmc module m s : [0..1]; [ma] s=0 -> 2 : (s'=1); [ma_] s=1 -> 1 : (s'=0); [b] s=1 -> 1 : (s'=0); endmodule
        label \"S\" = s=0; label \"S_\" = s=1; rewards \"R\" s=0 : 4; endrewards rewards [ma] true : 5; endrewards";
    build(&Source::new("m.sm", text)).unwrap()
}

#[test]
fn keywords_and_several_reward_structures() {
    let folder = Folder::new();
    let write = |name| report(&awkward(), &folder.path(name), &WriteOptions::default());
    insta::assert_snapshot!(folder.relative(write("m.tra") + &write("m.pm")));
}

#[test]
fn reward_files_of_either_numbering_make_way_for_the_other() {
    let folder = Folder::new();
    let write = |chain, dialect| {
        smc_io::write(&chain, &folder.path("m.tra"), &WriteOptions::default().dialect(dialect))
            .unwrap();
        folder.names().into_iter().filter(|name| name.ends_with("rew")).collect::<Vec<_>>()
    };
    assert_eq!(write(awkward(), Dialect::Storm), ["m.2.trew", "m.srew"]);
    assert_eq!(write(awkward(), Dialect::Prism), ["m1.srew", "m1.trew", "m2.srew", "m2.trew"]);
    assert_eq!(write(shop(), Dialect::Prism), ["m.srew", "m.trew"]);
}

#[test]
fn chains_whose_names_differ_in_a_number_keep_their_own_rewards() {
    let write = |folder: &Folder, name, chain| {
        smc_io::write(&chain, &folder.path(name), &WriteOptions::default()).is_ok()
    };
    let folder = Folder::new();
    assert!(write(&folder, "m2.tra", shop()) && !write(&folder, "m.tra", awkward()));
    assert_eq!(folder.names(), ["m2.lab", "m2.srew", "m2.sta", "m2.tra", "m2.trew"]);

    let folder = Folder::new();
    assert!(write(&folder, "m.tra", awkward()) && write(&folder, "m3.tra", awkward()));
    assert!(!write(&folder, "m1.tra", shop()) && !write(&folder, "m1.tra", awkward()));
    assert_eq!(load(&folder.path("m.tra")).unwrap().rewards().len(), 2);
}

#[test]
fn each_text_format_looks_as_its_tool_expects() {
    let (chain, folder) = (shop(), Folder::new());
    let partition =
        Partition::new(chain.graph(), &!chain.deadlocks(), &StateSet::from_states(4, [3]));
    let mut all = String::new();
    let explicit =
        [("prism.tra", Dialect::Prism), ("storm.tra", Dialect::Storm), ("mrmc.tra", Dialect::Mrmc)];
    for (name, dialect) in explicit
        .into_iter()
        .chain(["m.drn", "m.sm", "m.csv", "m.dot"].map(|name| (name, Dialect::Prism)))
    {
        let options = WriteOptions::default().dialect(dialect).partition(&partition);
        all += &report(&chain, &folder.path(name), &options);
    }
    insta::assert_snapshot!(folder.relative(all));
}

#[test]
fn a_flat_module_keeps_several_variables_and_initial_states() {
    let (mut chain, folder) = (shop(), Folder::new());
    chain.set_label("init", StateSet::from_states(4, [0, 2])).unwrap();
    smc_io::write(&chain, &folder.path("m.sm"), &WriteOptions::default()).unwrap();
    let again = load(&folder.path("m.sm")).unwrap();
    assert_eq!((again.graph(), again.initial()), (chain.graph(), chain.initial()));
    assert!((0..4).all(|state| {
        again
            .valuations()
            .unwrap()
            .values(state)
            .skip(1)
            .eq(chain.valuations().unwrap().values(state))
    }));
}

#[test]
fn nothing_changes_unless_everything_can() {
    let folder = Folder::new();
    let input = folder.put("m.sta", "mine");
    let options = WriteOptions::default().protect([folder.path(".").join("m.sta")]);
    let refusal = |name, options: &WriteOptions<'_>| {
        folder.relative(smc_io::write(&shop(), &folder.path(name), options).unwrap_err())
    };
    assert!(refusal("m.tra", &options).starts_with("m.sta: this is an input"));
    assert!(refusal("m.txt", &options).contains("end it in .sm"));
    assert!(refusal("no/m.drn", &options).contains("no folder"));
    assert!(smc_io::write_bytes(&input, b"new", std::slice::from_ref(&input)).is_err());

    folder.put("m.2.srew", "someone else's");
    assert!(
        refusal("m.tra", &WriteOptions::default()).starts_with("m.2.srew: this file would be read")
    );
    assert_eq!(folder.names(), ["m.2.srew", "m.sta"]);
    assert_eq!(std::fs::read(input).unwrap(), b"mine");
}

#[test]
fn siblings_under_other_names_are_never_removed() {
    let folder = Folder::new();
    let write = || smc_io::write(&shop(), &folder.path("m.tra"), &WriteOptions::default());
    folder.put("m.lab.gz", "of another chain");
    write().unwrap();
    assert_eq!(load(&folder.path("m.tra")).unwrap().labels().len(), 1);
    folder.put("m2.srew.gz", "of another chain");
    assert!(write().is_err());
    assert!(folder.path("m.lab.gz").exists() && folder.path("m2.srew.gz").exists());
}
