use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;

use super::run::RunArgs;
use super::{banner, status};
use crate::breath::SourceState;
use crate::daemon::Daemon;
use crate::monitor::status::{SourceStatus, Status};
use crate::output::osc::look_up;

#[derive(clap::Args)]
pub struct DoctorArgs {
    /// How long to listen
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u64).range(1..=600))]
    seconds: u64,
    #[command(flatten)]
    run: RunArgs,
}

/// Runs the real daemon for a moment, without sending or recording, and reads its status.
pub fn run(args: DoctorArgs) -> anyhow::Result<()> {
    let (plan, out) = (args.run.plan(), &mut io::stdout());
    let mut setup = plan.load()?;
    if let Some(running) = setup.config.monitor.listen.0.and_then(|address| status::ask(address).ok()) {
        if running.demo || running.replay {
            bail!("a demo or a replay is running, so no device was tried; stop it, and try again");
        }
        writeln!(
            out,
            "breathd is running already, and reports this. Stop it to try other devices or flags."
        )?;
        return report(&running, out);
    }
    write!(out, "{}", banner::describe(&setup, &plan))?;
    writeln!(out, "Listening for {} s: breathe audibly, and start the phone's stream.", args.seconds)?;
    let config = Arc::make_mut(&mut setup.config);
    let targets = std::mem::take(&mut config.osc.target);
    (config.record.start, config.monitor.announce) = (false, false);
    config.midi.port = crate::config::OFF.into();
    let daemon = Daemon::start(plan, setup, Default::default());
    std::thread::sleep(Duration::from_secs(args.seconds));
    let mut found = daemon.status();
    daemon.stop();
    for target in targets {
        found.problems.extend(
            look_up(&target.address).err().map(|problem| (format!("OSC to {}", target.address), problem)),
        );
    }
    report(&found, out)
}

fn verdict(source: &SourceStatus) -> &'static str {
    match source.state {
        SourceState::Live => "ok",
        _ if source.needs_mending => "PROBLEM",
        _ => "waiting",
    }
}

fn report(found: &Status, out: &mut impl Write) -> anyhow::Result<()> {
    let sources =
        found.sources_in_use().map(|(label, source)| (verdict(source), format!("{label}: {source}")));
    let others =
        found.other_problems().into_iter().map(|(what, problem)| ("PROBLEM", format!("{what}: {problem}")));
    let rows: Vec<_> = sources.chain(others).collect();
    rows.iter().try_for_each(|(verdict, text)| writeln!(out, "  {verdict:<8} {text}"))?;
    if rows.iter().any(|(verdict, _)| *verdict == "PROBLEM") {
        bail!("mend what is marked PROBLEM, and try again");
    }
    if found.sources().all(|(_, source)| source.device.is_none()) {
        bail!("no device sent anything; see the lines above");
    }
    Ok(writeln!(out, "No fault found.")?)
}
