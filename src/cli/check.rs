use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Parser;

use super::banner;
use super::run::RunArgs;
use crate::config::Config;

#[derive(clap::Args)]
pub struct CheckArgs {
    /// The config file; without one, the one that `breathd run` would read
    #[arg(value_name = "FILE", conflicts_with = "config")]
    file: Option<PathBuf>,
    /// The same as FILE
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub fn run(args: CheckArgs) -> anyhow::Result<()> {
    let mut run_args = RunArgs::default();
    run_args.common.config = args.file.or(args.config);
    let plan = run_args.plan();
    let setup = plan.load()?;
    let warnings = &setup.config.warnings;
    anyhow::ensure!(warnings.failures.is_empty(), "part of the config will not work; see the warnings above");
    let but = if warnings.messages().next().is_some() {
        ", but see the warnings above"
    } else if *setup.config == Config::default() {
        ", and changes none of the defaults"
    } else {
        ""
    };
    Ok(writeln!(io::stdout(), "{}The config is good{but}.", banner::describe(&setup, &plan))?)
}

/// Fails as `breathd run` would with these arguments.
pub fn validate_run_arguments(arguments: &[OsString]) -> anyhow::Result<()> {
    RunArgs::try_parse_from(arguments)?.plan().load().map(drop)
}
