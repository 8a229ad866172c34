//! How the daemon is doing, for the monitor, `breathd status`, `breathd doctor` and the log.

use std::collections::BTreeMap;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::breath::SourceState;
use crate::config::Config;
use crate::engine::signals::Signal;
use crate::engine::{Advice, Frame, Frames, MAX_PEOPLE, Name, Source, seat_name};
use crate::runtime::{Component, ComponentHealth, HealthRegistry, System, net};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Status {
    pub version: String,
    pub uptime_s: u32,
    pub demo: bool,
    #[serde(default)]
    pub replay: bool,
    pub phone: Option<PhoneStatus>,
    pub targets: Vec<TargetStatus>,
    #[serde(default)]
    pub midi: Option<MidiStatus>,
    pub control: Option<String>,
    pub recording: RecordingStatus,
    pub config_problem: Option<String>,
    /// Other problems, by what has them.
    pub problems: BTreeMap<String, String>,
    /// How many packets, connections and frames were refused or lost, by reason.
    pub refused: BTreeMap<String, u64>,
    pub techniques: Vec<String>,
    pub people: Vec<PersonStatus>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PhoneStatus {
    pub port: u16,
    pub addresses: Vec<IpAddr>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TargetStatus {
    pub address: String,
    pub problem: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MidiStatus {
    /// The port's name while it takes messages.
    pub joined: Option<String>,
    /// The first person's, from 1.
    pub channel: usize,
    /// Those of everybody who has one.
    #[serde(default)]
    pub channels: Vec<u8>,
    /// Pairs such as `CC2` and `breath`.
    pub map: Vec<(String, String)>,
    pub solo_s: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RecordingStatus {
    pub active: bool,
    /// Whether the config asks for sound.
    #[serde(default)]
    pub audio: bool,
    /// Whether the latest recording keeps sound.
    #[serde(default)]
    pub has_sound: bool,
    pub path: Option<String>,
    pub problem: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PersonStatus {
    pub name: Name,
    #[serde(default)]
    pub guest: bool,
    /// By the name of each `Source`, and `speakers`.
    pub sources: BTreeMap<String, SourceStatus>,
    pub values: serde_json::Map<String, serde_json::Value>,
}

impl PersonStatus {
    pub fn is_empty_seat(&self) -> bool {
        self.guest && self.sources.values().all(|source| source.state == SourceState::Off)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SourceStatus {
    #[serde(default)]
    pub title: String,
    pub state: SourceState,
    pub device: Option<String>,
    /// What to do when it is not live.
    pub advice: Option<String>,
    /// Whether the device or its port is at fault, as against there being no breath to follow.
    pub fault: bool,
    /// Whether the user has something to mend. Speakers that play nothing are silent, and fine.
    #[serde(default)]
    pub needs_mending: bool,
}

/// Where the daemon's input comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Devices,
    Demo,
    Replay,
}

/// The speakers give no breath, but are shown beside the sources.
const SPEAKERS: &str = "speakers";
const SPEAKERS_ADVICE: Advice = {
    let unheard = "the microphone does not hear them yet; that is fine with headphones, and otherwise check that this is the device that the patch plays on";
    Advice {
        off: "if the patch plays in the same room as the microphone, choose them in the monitor or use --speakers default",
        off_for_person: "to take them out of this person's microphone, choose them in the monitor or use --speakers default",
        no_device: unheard,
        searching: unheard,
        silent: "nothing is playing; if the patch is, choose the device that it plays on, and on a Mac allow system audio recording in the privacy settings",
        disturbed: "this is the microphone's own signal, so nothing is taken out; choose another input or other channels for one of them",
        lost: unheard,
    }
};

/// Each source, with `None` for the speakers after the microphone.
fn rows() -> impl Iterator<Item = (Option<Source>, &'static str)> {
    Source::ALL.into_iter().flat_map(|source| {
        [(Some(source), source.spec().name)]
            .into_iter()
            .chain((source == Source::Mic).then_some((None, SPEAKERS)))
    })
}

/// The monitor's `status.js` has the same list.
const SIGNS_OF_LOAD: [&str; 4] =
    ["frame_missed", "engine_overloaded", "sound_overrun", "recording_disk_too_slow"];

impl Status {
    /// Leaves out the values and this computer's addresses, which cost more; `with_details` adds them.
    pub fn gather(config: &Config, frames: &Frames, health: &HealthRegistry, mode: Mode) -> Self {
        let components = health.components();
        let problem = |part: Component| {
            components.get(&part).and_then(|component_health| component_health.problem.clone())
        };
        let status_of = |name: &Name, frame: &Frame, source: Option<Source>| {
            let health_of = |part| components.get(&part).cloned().unwrap_or_default();
            let mut component_health = health_of(
                source.map_or(Component::Speakers(name.clone()), |s| Component::Source(name.clone(), s)),
            );
            if source == Some(Source::Mic) {
                component_health =
                    components.get(&Component::PhoneMic(name.clone())).cloned().unwrap_or(component_health);
            } else if source == Some(Source::Motion) {
                component_health.device =
                    component_health.device.or(health_of(Component::StrapMotion(name.clone())).device);
                component_health.problem = component_health.problem.or(problem(Component::PhoneUdp));
            }
            let stray = problem(Component::StrayPhone).filter(|_| source == Some(Source::Motion));
            let state = frame.number(source.map_or(Signal::SpeakersState, |source| source.spec().state));
            let mut status =
                SourceStatus::new(name, source, SourceState::from_number(state), component_health, stray);
            status.advice.take_if(|_| mode != Mode::Devices);
            status
        };
        let person = |(name, frame): &(Name, Frame)| PersonStatus {
            name: name.clone(),
            // A replay has the recording's people, and not the config's.
            guest: (0..MAX_PEOPLE).any(|seat| name.starts_with("guest") && seat_name(seat) == *name)
                && config.person.iter().all(|person| person.name != **name),
            sources: rows().map(|(source, key)| (key.to_owned(), status_of(name, frame, source))).collect(),
            values: Default::default(),
        };
        let target = |address: &String| TargetStatus {
            address: address.clone(),
            problem: problem(Component::Target(address.clone())),
        };
        let people: Vec<PersonStatus> = frames.people.iter().map(person).collect();
        // A phone's fault is told once: as a source's advice if it is that, and else here.
        let is_advice = |problem: &String| {
            people
                .iter()
                .flat_map(|person| person.sources.values())
                .any(|s| s.advice.as_ref() == Some(problem))
        };
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            uptime_s: frames.shared.number(Signal::Heartbeat) as u32,
            demo: mode == Mode::Demo,
            replay: mode == Mode::Replay,
            phone: config
                .phone
                .listen
                .0
                .map(|address| PhoneStatus { port: address.port(), addresses: vec![address.ip()] }),
            targets: config.osc.target.iter().map(|t| target(&t.address)).collect(),
            midi: config.midi.port_in_use().map(|_| MidiStatus {
                joined: components
                    .get(&Component::Midi)
                    .filter(|component_health| component_health.problem.is_none())
                    .and_then(|component_health| component_health.device.clone()),
                channel: config.midi.channel,
                channels: (0..people.len())
                    .map_while(|person| Some(config.midi.channel_of(person)? + 1))
                    .collect(),
                map: config
                    .midi
                    .map
                    .iter()
                    .filter_map(|own| Some((own.destination()?.to_string(), own.from.to_string())))
                    .collect(),
                solo_s: crate::output::midi::SOLO_S,
            }),
            control: config.control.listen.0.map(|address| address.to_string()),
            recording: RecordingStatus {
                active: frames.shared.number(Signal::Recording) > 0.0,
                audio: config.record.audio,
                has_sound: components
                    .get(&Component::RecordedSound)
                    .is_some_and(|component_health| component_health.device.is_some()),
                path: components
                    .get(&Component::Recording)
                    .and_then(|component_health| component_health.device.clone()),
                problem: problem(Component::Recording),
            },
            config_problem: problem(Component::Config),
            problems: components
                .iter()
                .filter_map(|(part, component_health)| {
                    Some((label(part)?, component_health.problem.clone()?))
                })
                .filter(|(_, problem)| !is_advice(problem))
                .collect(),
            refused: health.refused().into_iter().map(|(reason, count)| (reason.to_owned(), count)).collect(),
            techniques: config.coach.technique_names(),
            people,
        }
    }

    pub fn with_details(mut self, frames: &Frames) -> Self {
        if let Some(phone) = &mut self.phone {
            phone.addresses = phone.addresses.iter().flat_map(|&ip| net::reachable_addresses(ip)).collect();
        }
        for (person, (_, frame)) in self.people.iter_mut().zip(&frames.people) {
            person.values =
                values(frame, |own| own.is_personal() && !(own.needs_names() && person.name.is_empty()));
        }
        self
    }

    /// Every problem that is not one source's, by what has it.
    pub fn other_problems(&self) -> BTreeMap<String, String> {
        let targets =
            self.targets.iter().map(|target| (format!("OSC to {}", target.address), &target.problem));
        let rest =
            [("recording".to_owned(), &self.recording.problem), ("config".to_owned(), &self.config_problem)];
        let found = targets.chain(rest).filter_map(|(what, problem)| Some((what, problem.clone()?)));
        found.chain(self.problems.clone()).collect()
    }

    pub fn sources_in_use(&self) -> impl Iterator<Item = (String, &SourceStatus)> {
        self.sources().filter(|(_, source)| source.state != SourceState::Off)
    }

    /// Each source with a label such as `ana mic`.
    pub fn sources(&self) -> impl Iterator<Item = (String, &SourceStatus)> {
        self.people.iter().flat_map(|person| {
            let each = rows().filter_map(|(_, key)| person.sources.get_key_value(key));
            each.map(|(key, source)| (format!("{} {key}", person.name).trim().to_owned(), source))
        })
    }
}

/// A count of what was refused or lost, for people to read.
pub fn describe_loss(reason: &str, count: u64) -> String {
    format!(
        "{reason} {count}{}",
        if SIGNS_OF_LOAD.contains(&reason) { " (the computer was too busy)" } else { "" }
    )
}

pub fn values(
    frame: &Frame,
    is_wanted: impl Fn(Signal) -> bool,
) -> serde_json::Map<String, serde_json::Value> {
    let wanted = Signal::ALL.iter().copied().filter(|&signal| is_wanted(signal));
    wanted.map(|signal| (signal.spec().address.to_owned(), frame.value(signal).to_json())).collect()
}

fn label(part: &Component) -> Option<String> {
    let label = match part {
        Component::StrapMotion(person) => return Some(format!("{person} strap").trim().to_owned()),
        Component::Detectors(person) => return Some(format!("{person} detectors").trim().to_owned()),
        Component::Midi => "MIDI",
        Component::MidiChannels => "MIDI channels",
        Component::Guests => "guests",
        Component::PhoneTcp => "phone port (TCP)",
        Component::StrayPhone => "phone",
        Component::ControlPort => "control port",
        Component::Control => "control",
        Component::Monitor => "monitor",
        Component::ForeignPage => "browser",
        Component::Announcement => "announcement",
        Component::Source(..)
        | Component::Speakers(_)
        | Component::PhoneMic(_)
        | Component::PhoneUdp
        | Component::Target(_)
        | Component::Recording
        | Component::RecordedSound
        | Component::Config => return None,
    };
    Some(label.to_owned())
}

impl SourceStatus {
    /// `stray` is the problem of a phone that is being ignored, which may be this person's.
    fn new(
        person: &str,
        source: Option<Source>,
        state: SourceState,
        component_health: ComponentHealth,
        stray: Option<String>,
    ) -> Self {
        let is_idle = source.is_none() && state == SourceState::Silent;
        let has_no_data = is_idle || matches!(state, SourceState::Searching | SourceState::Lost);
        let problem = component_health
            .problem
            .or(stray.filter(|_| component_health.device.is_none() || state == SourceState::Lost));
        let problem = problem.filter(|_| has_no_data);
        let fault = problem.is_some() || state == SourceState::Lost;
        let advice = problem.or_else(|| advice(person, source, state, component_health.device.is_some()));
        let needs_mending =
            fault || (!is_idle && matches!(state, SourceState::Silent | SourceState::Disturbed));
        let title = source.map_or("Speakers", |source| source.spec().title).into();
        Self { title, state, device: component_health.device, advice, fault, needs_mending }
    }
}

impl std::fmt::Display for SourceStatus {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{}", format!("{:?}", self.state).to_lowercase())?;
        self.device.iter().try_for_each(|device| write!(out, " ({device})"))?;
        self.advice.iter().try_for_each(|advice| write!(out, ": {advice}"))
    }
}

fn advice(person: &str, source: Option<Source>, state: SourceState, has_device: bool) -> Option<String> {
    let advice = source.map_or(&SPEAKERS_ADVICE, |source| &source.spec().advice);
    Some(match state {
        SourceState::Live => return None,
        SourceState::Off if person.is_empty() => advice.off.into(),
        SourceState::Off => advice.off_for_person.replace("NAME", person),
        SourceState::Searching => if has_device { advice.searching } else { advice.no_device }.into(),
        SourceState::Silent if source == Some(Source::Mic) => {
            format!("{}, and {}", advice.silent, System::THIS.how_to_allow_the_microphone())
        }
        SourceState::Silent => advice.silent.into(),
        SourceState::Disturbed => advice.disturbed.into(),
        SourceState::Lost => advice.lost.into(),
    })
}
