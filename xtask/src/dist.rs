//! `cargo xtask dist`: an archive to unpack and run, and a wheel, for this machine's platform.

use std::fs;
use std::process::Command;

use anyhow::{Context, Result};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{output, python, release_build, root};

pub(crate) fn run() -> Result<()> {
    let smc = release_build()?;
    let platform = output(Command::new("rustc").args(["--print", "host-tuple"]))?;
    let name = format!("smc-{}-{}", env!("CARGO_PKG_VERSION"), platform.trim());

    let generated = tempfile::tempdir()?;
    let share = generated.path().join("share");
    let files: [(&str, &[&str]); 4] = [
        ("man/man1/smc.1", &["man"]),
        ("bash-completion/completions/smc", &["completions", "bash"]),
        ("zsh/site-functions/_smc", &["completions", "zsh"]),
        ("fish/vendor_completions.d/smc.fish", &["completions", "fish"]),
    ];
    for (file, args) in files {
        let path = share.join(file);
        fs::create_dir_all(path.parent().context("no folder")?)?;
        fs::write(path, output(Command::new(&smc).args(args))?)?;
    }

    let folder = root().join("target/dist");
    fs::create_dir_all(&folder)?;
    let mut archive = tar::Builder::new(GzEncoder::new(
        tempfile::NamedTempFile::new_in(&folder)?,
        Compression::best(),
    ));
    archive.mode(tar::HeaderMode::Deterministic);
    archive
        .append_path_with_name(&smc, format!("{name}/bin/smc{}", std::env::consts::EXE_SUFFIX))?;
    archive.append_dir_all(format!("{name}/share"), share)?;
    archive.append_dir_all(format!("{name}/docs"), root().join("docs"))?;
    for file in ["README.md", "LICENSE-MIT", "LICENSE-APACHE"] {
        archive.append_path_with_name(root().join(file), format!("{name}/{file}"))?;
    }
    let path = folder.join(format!("{name}.tar.gz"));
    archive.into_inner()?.finish()?.persist(&path)?;
    // A temporary file is private to its owner; an archive is for sharing.
    fs::set_permissions(&path, fs::metadata(root().join("README.md"))?.permissions())?;
    println!("{}", path.display());
    python::wheel(&folder)
}
