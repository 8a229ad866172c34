//! Warnings about a valid config: settings that will fail at run time, or have no effect.
//!
//! They do not stop the daemon, since the rest of the config works.

use std::net::SocketAddr;

use super::{Config, OFF, PhoneSelector};
use crate::engine::signals::Signal;
use crate::engine::{CONTROLS, Name};
use crate::sense::{acoustic, motion};

/// Editors show these as line breaks, but to TOML a comment runs on through them.
const HIDDEN_LINE_BREAKS: [char; 3] = ['\u{85}', '\u{2028}', '\u{2029}'];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ConfigWarnings {
    /// Settings that will fail at run time.
    pub failures: Vec<String>,
    /// Settings that have no effect.
    pub ignored: Vec<String>,
    /// Mappings and names that work, but are probably mistakes.
    pub mappings: Vec<String>,
}

fn messages_where<const N: usize>(cases: [(bool, &str); N]) -> impl Iterator<Item = String> {
    cases.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.to_owned())
}

fn ports_collide(a: Option<SocketAddr>, b: Option<SocketAddr>) -> bool {
    let overlap = |a: SocketAddr, b: SocketAddr| a.ip() == b.ip() || a.ip().is_unspecified();
    a.zip(b).is_some_and(|(a, b)| a.port() == b.port() && (overlap(a, b) || overlap(b, a)))
}

impl ConfigWarnings {
    /// `text` is the file that `config` was read from.
    pub fn about(config: &Config, text: &str) -> Self {
        let people = config.engine_settings().names();
        let is_address = |name: &&Name| {
            Signal::ALL.iter().any(|signal| signal.matches(name))
                || CONTROLS.iter().any(|own| own.address[1..] == ***name)
        };
        let names = people.iter().filter(is_address).map(|name| {
            format!("person.name {name:?} is one of breathd's own addresses too, so patches may mix them up; choose another")
        });
        let mappings = config
            .osc
            .target
            .iter()
            .flat_map(|target| target.mapping_warnings(&people))
            .chain(names)
            .collect();
        Self { failures: failures(config, text), ignored: ignored(config), mappings }
    }

    pub fn messages(&self) -> impl Iterator<Item = String> {
        let ignored = self.ignored.iter().map(|what| format!("this has no effect: {what}"));
        let all = self.failures.iter().cloned().chain(ignored).chain(self.mappings.clone());
        all.map(|warning| format!("config: {warning}"))
    }
}

fn failures(config: &Config, text: &str) -> Vec<String> {
    let paths = [("record.dir", &config.record.dir), ("acoustic.model", &config.acoustic.model)];
    let mangled = paths.into_iter().filter(|(_, path)| {
        path.as_ref().is_some_and(|path| path.to_string_lossy().contains(char::is_control))
    });
    let mangled = mangled.map(|(key, _)| {
        format!("{key} has backslashes that were read as codes such as \\t; put the path in single quotes")
    });
    let hidden = text.lines().position(|line| line.contains(HIDDEN_LINE_BREAKS)).map(|index| {
        format!(
            "line {} has hidden line breaks, and what follows them is not read; type them anew",
            index + 1
        )
    });
    let in_a_file = config.record.dir.as_ref().is_some_and(|dir| dir.ancestors().any(|path| path.is_file()));
    let phone = config.phone.listen.0;
    let others = messages_where([
        (config.phone.guests > 0 && phone.is_none(), "phone.guests cannot come in, as phone.listen is off"),
        (in_a_file, "record.dir is a file, or lies within one; name a folder"),
        (
            ports_collide(phone, config.control.listen.0),
            "control.listen has the phone's port; choose another",
        ),
        (
            ports_collide(phone, config.monitor.listen.0),
            "monitor.listen has the phone's port; choose another",
        ),
    ]);
    mangled.chain(hidden).chain(others).collect()
}

fn ignored(config: &Config) -> Vec<String> {
    let (bindings, is_off) = (config.bindings(), |device: &str| device.eq_ignore_ascii_case(OFF));
    let has_speakers = !is_off(&config.speakers.device);
    let (acoustic::AcousticSettings { engine, model, .. }, motion_settings) =
        (&config.acoustic, &config.motion);
    let mut found: Vec<_> = messages_where([
        (config.mic.channel.is_some() && is_off(&config.mic.device), "mic.channel, as mic.device is off"),
        (
            !config.speakers.channels.is_empty() && !has_speakers,
            "speakers.channels, as speakers.device is off",
        ),
        (has_speakers && bindings.iter().all(|b| !b.speakers), "speakers.device, as nobody has a microphone"),
        (
            model.is_some() && *engine == acoustic::AcousticEngine::Rules,
            "acoustic.model, as the engine is \"rules\"",
        ),
        (
            motion_settings.axis != motion::Axis::Auto && motion_settings.method != motion::Method::Paper,
            "motion.axis, as the method is not \"paper\"",
        ),
    ])
    .collect();
    for (person, binding) in config.person.iter().zip(&bindings) {
        let has_phone = person.phone.as_deref().is_some_and(|phone| !is_off(phone));
        let allow = &config.phone.allow;
        let is_disallowed = matches!(binding.phone, Some(PhoneSelector::Address(ip)) if !allow.is_empty() && !allow.contains(&ip));
        let own = messages_where([
            (person.channel.is_some() && binding.mic.is_none(), "channel, as the microphone is off"),
            (has_phone && binding.phone.is_none(), "phone, as phone.listen is off"),
            (has_phone && binding.connect.is_some(), "phone, as `connect` is set too"),
            (is_disallowed, "phone, as it is not in phone.allow"),
        ]);
        found.extend(own.map(|what| format!("{}'s {what}", person.name)));
    }
    found
}
