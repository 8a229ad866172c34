use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;

use super::banner::local_address;
use crate::config::{Config, Listen};
use crate::monitor::status::{Status, describe_loss};
use crate::runtime::printable;

const PATIENCE: Duration = Duration::from_secs(5);
const MAX_ANSWER_BYTES: u64 = 16 << 20;

#[derive(clap::Args)]
pub struct StatusArgs {
    /// Print everything, as JSON
    #[arg(long)]
    json: bool,
    /// Where the daemon's monitor is [default: 127.0.0.1:7480]
    #[arg(long, value_name = "ADDR:PORT")]
    monitor: Option<Listen>,
    /// Take the monitor's address from this config file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub fn run(args: &StatusArgs) -> anyhow::Result<()> {
    // A daemon outlives a bad save of its config, and that is when it is asked.
    let config = args.config.as_deref().map(Config::load).transpose().unwrap_or_else(|error| {
        tracing::warn!("{error}");
        None
    });
    let config = config.unwrap_or_default();
    let address = args.monitor.unwrap_or(config.monitor.listen).0;
    let address = address.context("the status comes through the monitor, which is off; switch it on")?;
    let status = ask(address).with_context(|| {
        format!(
            "no breathd answers at {address}; start one with `breathd run`, or give its --monitor address"
        )
    })?;
    let lines = if args.json { vec![serde_json::to_string_pretty(&status)?] } else { describe(&status) };
    Ok(lines.iter().try_for_each(|line| writeln!(io::stdout(), "{line}"))?)
}

/// HTTP/1.0, so that the answer comes in one piece and ends with the connection.
pub fn ask(address: SocketAddr) -> anyhow::Result<Status> {
    let address = local_address(address);
    let (mut stream, mut answer) = (TcpStream::connect_timeout(&address, PATIENCE)?, String::new());
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(format!("GET /api/status HTTP/1.0\r\nHost: {address}\r\n\r\n").as_bytes())?;
    stream.take(MAX_ANSWER_BYTES).read_to_string(&mut answer)?;
    let body = answer.split_once("\r\n\r\n").map_or("", |(_, body)| body);
    serde_json::from_str(body).context("another program has that port")
}

fn describe(status: &Status) -> Vec<String> {
    let (hours, minutes, seconds) = (status.uptime_s / 3600, status.uptime_s / 60 % 60, status.uptime_s % 60);
    let mut lines = vec![format!("breathd {} has run for {hours}:{minutes:02}:{seconds:02}", status.version)];
    for person in status.people.iter().filter(|person| !person.is_empty_seat()) {
        let value =
            |address| person.values.get(address).and_then(serde_json::Value::as_f64).unwrap_or_default();
        let breath = match value("/breath/bpm") {
            0.0 => "rate unknown".to_owned(),
            bpm => format!("{bpm:.1} a minute, confidence {:.2}", value("/breath/confidence")),
        };
        lines.push(format!("  {}: {breath}", format!("{} breath", person.name).trim()));
    }
    lines.extend(status.sources_in_use().map(|(label, source)| format!("  {label}: {source}")));
    let seats = || status.people.iter().filter(|person| person.guest);
    let (taken, all) = (seats().filter(|seat| !seat.is_empty_seat()).count(), seats().count());
    lines.extend((all > 0).then(|| format!("  guests: {taken} of {all} seats are taken")));
    lines.extend(status.midi.iter().flat_map(|midi| &midi.joined).map(|port| format!("  MIDI to {port}")));
    lines.extend(
        status.targets.iter().filter(|t| t.problem.is_none()).map(|t| format!("  OSC to {}", t.address)),
    );
    lines.extend(
        status
            .recording
            .path
            .iter()
            .filter(|_| status.recording.active)
            .map(|p| format!("  recording to {p}")),
    );
    lines.extend(status.other_problems().iter().map(|(what, problem)| format!("  {what}: {problem}")));
    lines.extend(
        status
            .refused
            .iter()
            .map(|(reason, &count)| format!("  refused or lost: {}", describe_loss(reason, count))),
    );
    lines.iter().map(|line| printable(line)).collect()
}
