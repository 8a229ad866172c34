//! Arguments in, an exit code out: one file for each command, parsed by clap.

mod analyze;
mod banner;
mod check;
mod devices;
mod doctor;
mod features;
mod flags;
mod open;
mod patches;
mod run;
mod service;
mod signals;
mod status;

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};
use tracing::Level;

use crate::daemon::LaunchPlan;
use crate::runtime::Console;

/// How long the last lines wait at the exit for a log that is not being read.
const READER_PATIENCE: Duration = Duration::from_millis(500);

#[derive(Parser)]
#[command(
    version,
    about,
    after_help = "With no command, breathd runs and opens its monitor in the browser. `breathd demo` needs no sensor."
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    /// How much to log: error, warn, info, debug or trace
    #[arg(long, global = true, value_name = "LEVEL", default_value = "info")]
    log: Level,
}

#[derive(Subcommand)]
enum Command {
    /// Listen to the microphone, a phone and a strap, and send OSC
    Run(run::RunArgs),
    /// Run on a simulated person; needs no hardware
    Demo(run::DemoArgs),
    /// Run from a recording or from files, in real time
    Replay(run::ReplayArgs),
    /// Turn a recording or files into CSV, a report or a MIDI file
    Analyze(analyze::AnalyzeArgs),
    /// List microphones and MIDI ports, and heart straps if asked
    Devices(devices::DevicesArgs),
    /// Try each source for a few seconds and say what is wrong
    Doctor(doctor::DoctorArgs),
    /// Ask a running daemon how it is doing
    Status(status::StatusArgs),
    /// Install the patches for Max, Live, Pd and TouchDesigner, or write them into a folder
    Patches(patches::PatchesArgs),
    /// List the OSC addresses
    Signals(signals::SignalsArgs),
    /// Check a config file
    Check(check::CheckArgs),
    /// Start breathd whenever you log in
    Service(service::ServiceArgs),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Run, and open the monitor in the browser
    #[command(hide = true)]
    Open,
    /// Print what the models are trained on
    #[command(hide = true, subcommand)]
    Features(features::FeatureSet),
}

pub fn main() -> ExitCode {
    // Windows leaves it to each program to expand `*.csv`.
    let cli = Cli::parse_from(wild::args_os());
    let log = Console::new(io::stderr());
    let (writer, panic_log) = (log.clone(), log.clone());
    // The usual hook writes by itself, and would wait for the reader in the middle of the engine's turn.
    std::panic::set_hook(Box::new(move |panic| {
        drop(panic_log.clone().write_all(format!("{panic}\n").as_bytes()))
    }));
    let logs = tracing_subscriber::fmt()
        .with_writer(move || writer.clone())
        .with_target(false)
        .with_max_level(cli.log);
    let has_colours = io::stderr().is_terminal() && enable_colours();
    logs.with_ansi(has_colours).log_internal_errors(false).init();
    let result =
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| cli.command.map_or_else(open::launch, run)));
    let code = match result {
        Ok(Ok(())) => ExitCode::SUCCESS,
        // The reader, such as `head`, has seen enough.
        Ok(Err(error)) if error.downcast_ref().is_some_and(is_closed_pipe) => ExitCode::SUCCESS,
        Ok(Err(error)) => {
            drop(log.clone().write_all(format!("error: {error:#}\n").as_bytes()));
            ExitCode::FAILURE
        }
        // As Rust's own handler would.
        Err(_) => ExitCode::from(101),
    };
    log.drain(READER_PATIENCE);
    code
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Open => open::run(),
        Command::Run(args) => run::run(LaunchPlan {
            login_arguments: Some(std::env::args_os().skip(1).collect()),
            ..args.plan()
        }),
        Command::Demo(args) => run::run(args.plan()),
        Command::Replay(args) => run::run(args.plan()?),
        Command::Analyze(args) => analyze::run(&args),
        Command::Devices(args) => devices::run(&args),
        Command::Doctor(args) => doctor::run(args),
        Command::Status(args) => status::run(&args),
        Command::Patches(args) => patches::run(&args),
        Command::Signals(args) => signals::run(&args),
        Command::Check(args) => check::run(args),
        Command::Service(args) => service::run(args),
        Command::Completions { shell } => completions(shell),
        Command::Features(kind) => features::run(&kind),
    }
}

/// False if the user wants none, or a Windows console cannot show them.
fn enable_colours() -> bool {
    !anstyle_query::no_color() && anstyle_query::windows::enable_ansi_colors().unwrap_or(true)
}

fn is_closed_pipe(error: &io::Error) -> bool {
    const WINDOWS_PIPE_NOT_CONNECTED: i32 = 233;
    error.kind() == io::ErrorKind::BrokenPipe
        || (cfg!(windows) && error.raw_os_error() == Some(WINDOWS_PIPE_NOT_CONNECTED))
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "breathd", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
