//! `run`, `demo` and `replay`: the daemon, with three origins for its input.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use super::flags::{Outputs, ReadFlags, Sources};
use super::{banner, status};
use crate::config::Config;
use crate::daemon::{self, InputOrigin, LaunchPlan, Setup};
use crate::input::demo::DemoScenario;
use crate::input::replay;
use crate::input::timeline::Detection;
use crate::runtime::{Console, files};

#[derive(clap::Args, Default)]
pub struct CommonArgs {
    /// A TOML config file, which is reloaded when saved [default for run: breathd.toml in your settings folder]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(clap::Args)]
pub struct DemoArgs {
    /// Simulate visitors who come and go, in place of one person who stays
    #[arg(long)]
    visitors: bool,
    /// Simulate a class of N guests, each at their own pace until a pacer starts
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=64))]
    guests: Option<u8>,
    #[command(flatten)]
    common: CommonArgs,
}

#[derive(clap::Parser, Default)]
#[command(name = "breathd run", no_binary_name = true)]
pub struct RunArgs {
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    pub common: CommonArgs,
}

#[derive(clap::Args)]
pub struct ReplayArgs {
    /// A recording's folder, or one person's sound, acceleration, belt and RR files
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Start again at the end, for ever
    #[arg(long = "loop")]
    looped: bool,
    #[command(flatten)]
    reading: ReadFlags,
    #[command(flatten)]
    common: CommonArgs,
}

impl DemoArgs {
    pub fn plan(self) -> LaunchPlan {
        let scenario = if self.visitors { DemoScenario::Visitors } else { DemoScenario::Resident };
        self.common.plan_for(InputOrigin::Demo(scenario), Sources::of_guests(self.guests))
    }
}

impl CommonArgs {
    fn plan_for(self, origin: InputOrigin, sources: Sources) -> LaunchPlan {
        let mut flags = sources.device_flags();
        flags.extend(self.outputs.midi.as_ref().map(|_| "--midi"));
        let amend = move |config: &mut Config| {
            self.outputs.apply(config);
            sources.apply(config)
        };
        let own_path = || {
            files::user_folder().filter(|_| origin == InputOrigin::Devices).map(|f| f.join("breathd.toml"))
        };
        let needs_file = self.config.is_some();
        LaunchPlan {
            config_path: self.config.or_else(own_path),
            needs_file,
            flags,
            login_arguments: None,
            origin,
            amend: Box::new(amend),
        }
    }
}

impl RunArgs {
    pub fn plan(self) -> LaunchPlan {
        self.common.plan_for(InputOrigin::Devices, self.sources)
    }
}

impl ReplayArgs {
    pub fn plan(self) -> anyhow::Result<LaunchPlan> {
        let detection = Detection {
            config_overrides_recording: self.common.config.is_some(),
            redetects: self.reading.redetect,
        };
        let replay = replay::ReplayPlan {
            hints: self.reading.hints(&self.files)?,
            paths: self.files,
            looped: self.looped,
            detection,
        };
        Ok(self.common.plan_for(InputOrigin::Replay(replay), Sources::default()))
    }
}

pub fn run(plan: LaunchPlan) -> anyhow::Result<()> {
    // Nobody may be reading, as under a service, and that is no reason to stop or to wait.
    let mut console = Console::new(io::stdout());
    let outcome = daemon::run(plan, |setup, plan, guests| {
        ensure_no_duplicate(setup)?;
        let codes = banner::codes(&setup.config, guests, io::stdout().is_terminal());
        Ok(console
            .write_all(format!("{}{codes}Ctrl-C stops it.\n", banner::describe(setup, plan)).as_bytes())?)
    });
    console.drain(super::READER_PATIENCE);
    outcome
}

/// Two daemons that send the same person to the same patch would take turns in it, and spoil every signal.
fn ensure_no_duplicate(setup: &Setup) -> anyhow::Result<()> {
    let taken = setup.config.monitor.listen.0.filter(|&address| super::open::is_taken(address));
    let Some(other) = taken.and_then(|address| status::ask(address).ok()) else { return Ok(()) };
    let (names, targets) = (setup.settings.names(), &setup.config.osc.target);
    let shared =
        other.targets.iter().find(|theirs| targets.iter().any(|ours| ours.address == theirs.address));
    match shared.filter(|_| other.people.iter().any(|person| names.contains(&person.name))) {
        None => Ok(()),
        Some(target) => anyhow::bail!(
            "breathd is running already and sends to {}; stop that one first, or give this one its own --osc \
             and --monitor",
            target.address
        ),
    }
}
