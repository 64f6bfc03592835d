//! What a release wrote opens, whole, in every later one. These snapshots never change.

use smc_io::Format;

use crate::{contents, load};

#[test]
fn files() {
    insta::glob!("../../../../fixtures/released", "*/*", |path| {
        if Format::of(path).is_some() {
            insta::assert_snapshot!(contents(&load(path).unwrap()).join("\n"));
        }
    });
}
