//! The flags of PRISM and Storm, which get an error that shows our spelling.

use std::ffi::OsString;

use smc::Diagnostic;

/// Their flags, and what to write instead.
const SPELLINGS: [(&[&str], &str); 19] = [
    (
        &["-pf", "-pctl", "-csl", "--prop"],
        "write the property, or its file, after the model: smc check MODEL 'P=? [ F<=1 \"down\" ]'",
    ),
    (&["-prop", "-property"], "pick a property of the file with --property NAME"),
    (&["-const", "--constants"], "write --const N=4,T=0.5"),
    (
        &["-ctmc", "--prismcompat", "-pc"],
        "leave it out: every model is a CTMC, in PRISM's own syntax",
    ),
    (&["-dtmc", "-mdp"], "smc reads CTMCs only"),
    (&["-transient", "-tr"], "write smc distribution MODEL --time T"),
    (&["-steadystate", "-ss", "--steadystate"], "write smc distribution MODEL --time steady"),
    (
        &["-exporttransient", "-exporttr", "-exportsteadystate", "-exportss"],
        "write smc distribution MODEL --time T --output FILE.csv",
    ),
    (
        &[
            "-importmodel",
            "-importtrans",
            "-importstates",
            "-importlabels",
            "-importstaterewards",
            "-importtransrewards",
        ],
        "give the .tra file as the model; the files beside it are read too",
    ),
    (
        &["--prism", "--jani", "--explicit-drn"],
        "give the model first, with no flag: smc check MODEL",
    ),
    (
        &[
            "-exportmodel",
            "-exporttrans",
            "-exportstates",
            "-exportlabels",
            "-exportstaterewards",
            "-exporttransrewards",
            "--exportbuild",
        ],
        "write smc convert MODEL FILE.tra, or another extension",
    ),
    (&["-exportresults", "--exportresult"], "add --json, and send the output to a file"),
    (&["-exportvector"], "add --all-states"),
    (&["-epsilon"], "write --epsilon E"),
    (
        &[
            "-explicit",
            "-ex",
            "-sparse",
            "-hybrid",
            "-mtbdd",
            "--engine",
            "-jacobi",
            "-gaussseidel",
            "-gs",
            "-power",
            "-maxiters",
        ],
        "leave it out: smc chooses its method, and proves a bound on the error",
    ),
    (
        &["-javamaxmem", "-cuddmaxmem", "-javastack"],
        "leave it out: smc uses the memory that there is; --max-states sets a limit",
    ),
    (
        &["-fixdl", "-nofixdl"],
        "leave it out: a deadlock always gets a self-loop, and the label \"deadlock\"",
    ),
    (
        &["-sim", "-simsamples", "-simpath"],
        "smc does not simulate: smc check gives the value with a proved bound",
    ),
    (&["-help", "-version", "-verbose"], "write it with two hyphens"),
];

/// The error for the first of `arguments` that is another tool's flag. clap would read `-pf` as `-p f`.
pub(crate) fn foreign_flag(arguments: impl Iterator<Item = OsString>) -> Option<Diagnostic> {
    arguments.take_while(|argument| argument != "--").find_map(|argument| {
        let flag = argument.to_str()?;
        let (_, spelling) = SPELLINGS.iter().find(|(flags, _)| flags.contains(&flag))?;
        let tool = if flag.starts_with("--") || flag == "-pc" { "Storm" } else { "PRISM" };
        Some(
            Diagnostic::new(format!("`{flag}` is a flag of {tool}, not of smc"))
                .with_help(*spelling),
        )
    })
}
