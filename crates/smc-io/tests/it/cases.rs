//! Each file in `tests/cases` holds small inputs, and its snapshot what reading them gives.
//!
//! `=== NAME` starts a case and the file that is opened, and `--- NAME` another file beside it. A
//! sibling by itself gets a sound `m.tra` and `m.lab`. `␀` and the like stand for control characters.

use smc_io::Format;

use crate::{Folder, contents, read};

fn outcome(case: &str) -> String {
    let folder = Folder::new();
    let control = |c| char::from_u32(u32::from(c).wrapping_sub(0x2400)).filter(|&c| c < ' ');
    let name = case.lines().next().unwrap();
    let opened = if Format::of(name.as_ref()).is_some() {
        folder.path(name)
    } else {
        folder.put("m.lab", "0=\"init\"\n0: 0\n");
        folder.put("m.tra", "2 1\n0 1 1\n")
    };
    for file in case.split("\n--- ") {
        let (name, text) = file.split_once('\n').unwrap_or((file, ""));
        folder.put(name, text.chars().map(|c| control(c).unwrap_or(c)).collect::<String>());
    }
    let lines = match read(&opened) {
        Ok(loaded) => {
            let warnings = loaded.warnings.iter().map(|warning| format!("warning: {warning}"));
            warnings.chain(contents(&loaded.chain)).collect()
        }
        Err(error) => vec![format!("error: {error}")],
    };
    format!("=== {case}\n{}", folder.relative(format!("  > {}\n", lines.join("\n  > "))))
}

#[test]
fn files() {
    insta::glob!("..", "cases/*.txt", |path| {
        let text = format!("\n{}", std::fs::read_to_string(path).unwrap().trim_end_matches('\n'));
        insta::assert_snapshot!(text.split("\n=== ").skip(1).map(outcome).collect::<String>());
    });
}
