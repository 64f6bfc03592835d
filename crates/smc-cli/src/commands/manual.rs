//! `smc completions` and `smc man`, both made from the definition of the flags.

use std::io::Write;

use clap_complete::Shell;

use crate::exit::{Result, Status};

/// Print a shell's completions
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  smc completions bash > ~/.local/share/bash-completion/completions/smc"
)]
pub(crate) struct Completions {
    /// The shell to complete for
    shell: Shell,
}

/// Print the manual page
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  smc man | man -l -")]
pub(crate) struct Man {}

pub(crate) fn completions(
    args: &Completions,
    mut root: clap::Command,
    out: &mut dyn Write,
) -> Result<Status> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut root, "smc", &mut script);
    out.write_all(&script)?;
    Ok(Status::Done)
}

/// One page, with a part for each command.
pub(crate) fn man(root: clap::Command, out: &mut dyn Write) -> Result<Status> {
    let mut root = root.disable_help_subcommand(true);
    root.build();
    let page = clap_mangen::Man::new(root.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_options_section(out)?;
    verbatim("USAGE", &root, out)?;
    for command in root.get_subcommands() {
        let (page, mut part) = (clap_mangen::Man::new(command.clone()), Vec::new());
        page.render_description_section(&mut part)?;
        page.render_synopsis_section(&mut part)?;
        page.render_options_section(&mut part)?;
        verbatim("EXAMPLES", command, &mut part)?;
        writeln!(out, ".SH \"SMC {}\"", command.get_name().to_uppercase())?;
        out.write_all(String::from_utf8_lossy(&part).replace(".SH ", ".SS ").as_bytes())?;
    }
    Ok(Status::Done)
}

/// The text after a command's help, with its lines and quotes kept.
fn verbatim(title: &str, command: &clap::Command, out: &mut dyn Write) -> std::io::Result<()> {
    let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    writeln!(out, ".SH {title}\n.nf\n{}\n.fi", text.replace('-', "\\-").replace('\'', "\\(aq"))
}
