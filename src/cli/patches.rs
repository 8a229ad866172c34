use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::ensure;

use crate::patches;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("where").args(["folder", "install"]).required(true))]
pub struct PatchesArgs {
    /// The folder to write them into; it is made if need be
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
    /// Put them where Max, Live, Pd and TouchDesigner look, so that any patch finds them
    #[arg(long)]
    install: bool,
    /// Replace files that differ from breathd's, such as those that you have changed
    #[arg(long)]
    force: bool,
}

pub fn run(args: &PatchesArgs) -> anyhow::Result<()> {
    let patches::InstallReport { placed, kept, failed } = match &args.folder {
        Some(folder) => patches::write_into(folder, args.force)?,
        None => patches::install(args.force)?,
    };
    placed.iter().try_for_each(|line| writeln!(io::stdout(), "{line}"))?;
    ensure!(failed.is_empty(), "{}", failed.join("\n"));
    ensure!(
        kept.is_empty(),
        "these differ from breathd's own, and were left as they are: {}. Add --force to replace them",
        kept.join(", ")
    );
    Ok(())
}
