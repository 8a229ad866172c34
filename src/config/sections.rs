//! The sections of the config that describe devices and ports, with their defaults.

use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;

use serde::Deserialize;

use super::{DEFAULT_MIC, Listen, OFF, Target};
use crate::sense::within;
use crate::wire;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mic {
    pub device: String,
    /// Counted from 1. Without it, the channel whose level varies most.
    pub channel: Option<usize>,
}

impl Default for Mic {
    fn default() -> Self {
        Self { device: DEFAULT_MIC.into(), channel: None }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Speakers {
    /// The default output, or an input that carries what is played.
    pub device: String,
    /// One or two channels, counted from 1. If empty, the first two.
    pub channels: Vec<usize>,
}

impl Speakers {
    pub(super) fn validate(&self) -> Result<(), String> {
        if self.device.trim().is_empty() {
            return Err(
                "speakers.device is empty; use \"default\", \"off\" or a name from `breathd devices`".into(),
            );
        }
        if self.channels.len() > 2 {
            return Err(
                "speakers.channels has more than two; give the left and the right, such as [3, 4]".into()
            );
        }
        self.channels.iter().try_for_each(|&channel| within("speakers.channels", channel, 1..=256))
    }

    /// The left and the right channel, counted from 1, on a device with `channels` channels. They may not exist.
    pub fn left_and_right(&self, channels: usize) -> [usize; 2] {
        [*self.channels.first().unwrap_or(&1), *self.channels.last().unwrap_or(&channels.min(2))]
    }

    /// The same, counted from 0. Fails if the device or file lacks one of them.
    pub fn sides_among(&self, channels: usize) -> Result<[usize; 2], String> {
        let sides = self.left_and_right(channels);
        match sides.into_iter().find(|side| !(1..=channels).contains(side)) {
            Some(side) => {
                Err(format!("has no channel {side}; set speakers.channels to some from 1 to {channels}"))
            }
            None => Ok(sides.map(|side| side - 1)),
        }
    }
}

impl Default for Speakers {
    fn default() -> Self {
        Self { device: OFF.into(), channels: Vec::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PhoneSection {
    pub listen: Listen,
    /// The `HOST:PORT` of a phone app that is a TCP server.
    pub connect: Option<String>,
    /// Empty allows every sender.
    pub allow: Vec<IpAddr>,
    pub format: wire::phone::PhoneFormat,
    /// The number of seats that any phone can take with one shared QR code.
    pub guests: usize,
}

impl Default for PhoneSection {
    fn default() -> Self {
        let listen = Listen::on(Ipv4Addr::UNSPECIFIED, 7420);
        Self { listen, connect: None, allow: Vec::new(), format: Default::default(), guests: 0 }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StrapSection {
    pub device: String,
    /// Read a Polar H10's accelerometer as a motion source.
    pub accelerometer: bool,
}

impl Default for StrapSection {
    /// Off, because touching Bluetooth without permission aborts a process on macOS.
    fn default() -> Self {
        Self { device: OFF.into(), accelerometer: true }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PersonSection {
    pub name: String,
    pub mic: Option<String>,
    pub channel: Option<usize>,
    pub phone: Option<String>,
    pub connect: Option<String>,
    pub strap: Option<String>,
    pub belt: Option<super::BeltRoute>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Osc {
    pub hz: f64,
    pub target: Vec<Target>,
}

impl Default for Osc {
    /// The ports of the patches for Max, Pd and TouchDesigner.
    fn default() -> Self {
        Self {
            hz: 60.0,
            target: [7400, 7401, 7402].map(|port| Target::to(format!("127.0.0.1:{port}"))).into(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ControlSection {
    pub listen: Listen,
}

impl Default for ControlSection {
    fn default() -> Self {
        Self { listen: Listen::on(Ipv4Addr::LOCALHOST, 7410) }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Monitor {
    pub listen: Listen,
    /// Announce OSCQuery over mDNS.
    pub announce: bool,
    /// The web origins whose pages may read `/api/frames`.
    pub origins: Vec<String>,
}

impl Monitor {
    /// Whether `origins` allows the value of an Origin header.
    pub fn lists(&self, origin: &str) -> bool {
        self.origins.iter().any(|listed| listed.trim_end_matches('/').eq_ignore_ascii_case(origin))
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        // A browser leaves out the usual port, and calls a page from a file "null".
        let is_origin = |text: &str| {
            let (scheme, host) = text.split_once("://").unwrap_or_default();
            let is_host =
                !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_:[]".contains(c));
            let has_usual_port = host.ends_with(if scheme == "https" { ":443" } else { ":80" });
            text == "null" || (!scheme.is_empty() && is_host && !has_usual_port)
        };
        match self.origins.iter().find(|origin| !is_origin(origin.trim_end_matches('/'))) {
            Some(origin) => Err(format!(
                "monitor.origins {origin:?} is not an origin; give the start of the page's address with no path, * or \
                 usual port, such as \"http://localhost:8000\""
            )),
            None => Ok(()),
        }
    }
}

impl Default for Monitor {
    fn default() -> Self {
        Self { listen: Listen::on(Ipv4Addr::LOCALHOST, 7480), announce: false, origins: Vec::new() }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RecordSection {
    pub dir: Option<PathBuf>,
    /// Record from the start, not only when told to.
    pub start: bool,
    pub audio: bool,
    /// If unset, recordings are compressed only when there are guests.
    pub compress: Option<bool>,
}

impl RecordSection {
    /// A service's working folder may be anywhere, so the default lies in the home folder.
    pub fn folder(&self) -> PathBuf {
        self.dir.clone().unwrap_or_else(|| dirs::home_dir().unwrap_or_default().join("breathd-recordings"))
    }
}
