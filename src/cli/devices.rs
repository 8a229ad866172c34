use std::io::{self, Write};
use std::net::Ipv4Addr;
use std::time::Duration;

use crate::input::{microphone, strap};
use crate::runtime::{net, printable};

const SCAN: Duration = Duration::from_secs(4);

#[derive(clap::Args)]
pub struct DevicesArgs {
    /// Also scan for heart straps, which takes a few seconds and needs Bluetooth permission
    #[arg(long)]
    heart: bool,
}

pub fn run(args: &DevicesArgs) -> anyhow::Result<()> {
    let describe = |mic: microphone::InputInfo| {
        let format = mic
            .format
            .map(|(channels, rate_hz)| format!(", {channels} ch, {rate_hz} Hz"))
            .unwrap_or_default();
        format!("{:?}{format}{}", mic.name, if mic.is_default { " (default)" } else { "" })
    };
    let (outputs, microphones): (Vec<_>, _) = match microphone::list() {
        Ok(found) => {
            let (outputs, microphones): (Vec<_>, Vec<_>) = found.into_iter().partition(|mic| mic.is_monitor);
            (outputs.into_iter().map(describe).collect(), Ok(microphones.into_iter().map(describe).collect()))
        }
        Err(problem) => (Vec::new(), Err(problem)),
    };
    print("Sound inputs, for --mic and --speakers:", microphones, "none; plug one in")?;
    if !outputs.is_empty() {
        print("What the outputs play, for --speakers:", Ok(outputs), "")?;
    }
    let ports =
        crate::output::midi::list().map(|names| names.iter().map(|name| format!("{name:?}")).collect());
    print("MIDI ports, for --midi:", ports, "none; on macOS and Linux, --midi virtual makes one")?;
    let addresses =
        net::reachable_addresses(Ipv4Addr::UNSPECIFIED.into()).iter().map(ToString::to_string).collect();
    print("This computer's addresses, for the phone app:", Ok(addresses), "none; join a network")?;
    let straps = if args.heart {
        strap::list(SCAN).map_err(|cause| cause.to_string())
    } else {
        Err("not scanned; use `breathd devices --heart`".into())
    };
    let quoted = straps.map(|names| names.iter().map(|name| format!("{name:?}")).collect());
    Ok(print(
        "Heart straps, for --heart:",
        quoted,
        "none; wet it, put it on, and close other apps that use it",
    )?)
}

fn print(title: &str, found: Result<Vec<String>, String>, if_none: &str) -> io::Result<()> {
    let lines = found
        .map(|lines| if lines.is_empty() { vec![if_none.into()] } else { lines })
        .unwrap_or_else(|e| vec![e]);
    writeln!(io::stdout(), "{title}")?;
    lines.iter().try_for_each(|line| writeln!(io::stdout(), "  {}", printable(line)))
}
