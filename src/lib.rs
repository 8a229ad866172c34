//! breathd turns breath, heartbeat and voice into OSC.
//!
//! The product is the program. Its interfaces are the command line, the config file and OSC, so the library
//! offers only the program's entry point. docs/architecture.md explains the modules.

mod analysis;
mod breath;
mod cli;
mod coach;
mod config;
mod daemon;
mod dsp;
mod engine;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod input;
mod monitor;
mod output;
mod patches;
mod recording;
mod runtime;
mod sense;
mod service;
mod simulator;
#[cfg(test)]
mod testing;
mod wire;

/// Runs the command line of this process.
pub fn main() -> std::process::ExitCode {
    cli::main()
}
