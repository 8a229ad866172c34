//! The text printed at start-up: the inputs, what to enter in a phone app, the outputs and the phone page's QR codes.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use crate::config::midi::VIRTUAL;
use crate::config::{Binding, Config, PhoneSelector};
use crate::daemon::{InputOrigin, LaunchPlan, Setup};
use crate::input::demo::DemoScenario;
use crate::input::page::{Guests, Invitation};
use crate::input::replay;
use crate::runtime::net;

/// More would push the banner off the screen.
const MAX_QR_CODES: usize = 2;

pub fn describe(setup: &Setup, plan: &LaunchPlan) -> String {
    let config = &setup.config;
    let listening_to = |text: &str| vec![("Listening to".into(), text.into())];
    let mut rows = match &plan.origin {
        InputOrigin::Devices => device_rows(config),
        InputOrigin::Demo(_) if config.phone.guests > 0 => {
            listening_to(&format!("a simulated class, as {}", guest_prefixes(config)))
        }
        InputOrigin::Demo(DemoScenario::Resident) => {
            listening_to("simulated breath, chest motion and heartbeats")
        }
        InputOrigin::Demo(DemoScenario::Visitors) => {
            listening_to("simulated visitors, who stay for half a minute each")
        }
        InputOrigin::Replay(replay::ReplayPlan { paths, looped, .. }) => {
            let names: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
            let repeat = if *looped { ", in a loop" } else { "" };
            vec![("Playing".into(), names.join(", ") + repeat)]
        }
    };
    rows.extend(plan.config_file().map(|path| ("Config".into(), path.display().to_string())));
    let targets = config.osc.target.iter().map(|target| match target.address.as_str() {
        address @ "127.0.0.1:7400" => format!("{address} (Max)"),
        address @ "127.0.0.1:7401" => format!("{address} (Pd)"),
        address @ "127.0.0.1:7402" => format!("{address} (TouchDesigner)"),
        address => address.to_owned(),
    });
    let targets = targets.reduce(|list, next| format!("{list}, {next}"));
    rows.push(("OSC to".into(), targets.unwrap_or_else(|| "nowhere".into())));
    rows.extend(config.midi.port_in_use().map(|port| {
        let port = if port.eq_ignore_ascii_case(VIRTUAL) {
            "a new port named breathd".into()
        } else {
            format!("{port:?}")
        };
        let map: Vec<_> = config
            .midi
            .map
            .iter()
            .take(4)
            .filter_map(|own| Some(format!("{} is {}", own.destination()?, own.from)))
            .collect();
        ("MIDI to".into(), format!("{port}: {}", map.join(", ")))
    }));
    rows.extend(config.control.listen.0.map(|address| ("Control on".into(), address.to_string())));
    if let Some(address) = config.monitor.listen.0 {
        rows.push(("Monitor".into(), format!("http://{}", local_address(address))));
    }
    if config.record.start {
        let sound =
            if config.record.audio { "with sound" } else { "without sound, which --record-audio would keep" };
        rows.push(("Recording".into(), format!("sensors and signals, {sound}")));
    } else if config.record.audio {
        rows.push((
            "Recording".into(),
            "not until you send /record/start; --record DIR starts at once".into(),
        ));
    }
    let lines = rows.iter().map(|(label, text): &(String, String)| format!("  {label:<13} {text}\n"));
    format!("breathd {}\n{}", env!("CARGO_PKG_VERSION"), lines.collect::<String>())
}

fn guest_prefixes(config: &Config) -> String {
    if config.phone.guests == 1 {
        "/guest1".into()
    } else {
        format!("/guest1 to /guest{}", config.phone.guests)
    }
}

/// The QR codes of the phone page. They are secrets, so they go only to a terminal, and never into a log.
pub fn codes(config: &Config, guests: &Guests, is_terminal: bool) -> String {
    let Some(listen) = config.phone.listen.0 else { return String::new() };
    if !is_terminal {
        return "The monitor has the code for phones. It is printed only to a terminal.\n".into();
    }
    // White on black, whatever the terminal's own colours are.
    let (on, off) = if super::enable_colours() { ("\x1b[97;40m", "\x1b[0m") } else { ("", "") };
    let whose = |person: &str| if person.is_empty() { "a".into() } else { format!("{person}'s") };
    let people = config.page_people().map(|person| (whose(&person), person.to_string()));
    let for_guests = (config.phone.guests > 0).then(|| ("each guest's".to_owned(), guests.code()));
    let mut text = String::new();
    for (whose, subject) in for_guests.into_iter().chain(people).take(MAX_QR_CODES) {
        let Some(invitation) = Invitation::all_for(&subject, listen).into_iter().next() else { continue };
        text += &format!("\nScan this with {whose} phone on the same Wi-Fi, or open {}\n", invitation.url);
        text.extend(invitation.terminal_code().lines().map(|line| format!("  {on}{line}{off}\n")));
    }
    if text.is_empty() {
        return text;
    }
    if listen.ip().is_loopback() {
        text += &format!(
            "No phone can reach {listen}, which is inside this computer. Use --motion 0.0.0.0:{} to let phones in.\n",
            listen.port()
        );
    } else {
        text += "The phone warns that the connection is not private, because this computer signed its own \
                 certificate.\nChoose Advanced or Show Details, and go on. The monitor has everybody's code.\n";
    }
    text
}

pub fn local_address(address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() { (Ipv4Addr::LOCALHOST, address.port()).into() } else { address }
}

fn device_rows(config: &Config) -> Vec<(String, String)> {
    let bindings = config.bindings();
    let label = |binding: &Binding| {
        if binding.name.is_empty() { "Listening to".into() } else { format!("/{}", binding.name) }
    };
    let mut rows: Vec<_> = bindings
        .iter()
        .filter(|own| !own.guest)
        .map(|own| (label(own), sources_of(own, config.phone.listen.0.is_some())))
        .collect();
    if config.phone.guests > 0 {
        rows.push(("Guests".into(), format!("phones that scan the code, as {}", guest_prefixes(config))));
    }
    if bindings.iter().any(|binding| binding.speakers) {
        rows.push(("Speakers".into(), format!("{:?}, taken out of the microphone", config.speakers.device)));
    }
    let takes_phones = bindings.iter().any(|binding| binding.phone.is_some() && binding.connect.is_none());
    if let Some(address) = config.phone.listen.0.filter(|_| takes_phones) {
        let addresses = net::reachable_addresses(address.ip());
        let host = addresses.iter().map(IpAddr::to_string).reduce(|list, next| format!("{list} or {next}"));
        let host = host.unwrap_or_else(|| "(none yet: join a network)".into());
        rows.push((
            "Phone app".into(),
            format!("send the accelerometer by UDP to IP {host}, port {}", address.port()),
        ));
    }
    rows
}

fn sources_of(binding: &Binding, has_page: bool) -> String {
    let mic = binding.mic.as_ref().map(|(device, channel)| match channel {
        Some(channel) => format!("microphone {device:?} channel {channel}"),
        None => format!("microphone {device:?}"),
    });
    let phone = match (&binding.connect, &binding.phone) {
        (Some(address), _) => Some(format!("the phone serving at {address}")),
        (None, Some(PhoneSelector::Any)) => Some("any phone".into()),
        (None, Some(PhoneSelector::Address(ip))) => Some(format!("the phone at {ip}")),
        (None, Some(PhoneSelector::Device(id))) => Some(format!("the phone {id:?}")),
        (None, Some(PhoneSelector::PageOnly) | None) => None,
    };
    let strap = binding.strap.as_ref().map(|name| format!("heart strap {name:?}"));
    let list = [mic, phone, strap].into_iter().flatten().reduce(|list, next| format!("{list}, {next}"));
    let page = "the phone that scans their code, or a belt";
    list.unwrap_or_else(|| {
        if has_page { page } else { "nothing: no microphone, phone or strap is set" }.into()
    })
}
