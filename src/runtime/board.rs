use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::engine::{Name, Source};

/// A refused control or a stray phone is an event, not a state: it is shown for this long.
const PASSING: Duration = Duration::from_secs(10);
const MAX_TEXT_CHARS: usize = 500;

/// Something that can have a problem.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Source(Name, Source),
    /// What the computer plays, as it is taken out of this person's microphone.
    Speakers(Name),
    /// The accelerometer in this person's strap.
    StrapMotion(Name),
    /// The microphone of this person's phone page, for as long as it keeps reporting.
    PhoneMic(Name),
    /// This person's detectors, after a panic.
    Detectors(Name),
    PhoneUdp,
    PhoneTcp,
    /// A phone that sends something unusable, or that belongs to nobody.
    StrayPhone,
    Target(String),
    Midi,
    /// More people than MIDI has channels for.
    MidiChannels,
    Guests,
    ControlPort,
    /// The last control message that was refused.
    Control,
    Monitor,
    /// The last page that was refused the frames.
    ForeignPage,
    Announcement,
    Recording,
    /// It has a device if the latest recording keeps sound.
    RecordedSound,
    Config,
}

impl Part {
    pub fn person(&self) -> Option<&Name> {
        match self {
            Self::Source(name, _)
            | Self::Speakers(name)
            | Self::StrapMotion(name)
            | Self::PhoneMic(name)
            | Self::Detectors(name) => Some(name),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Link {
    pub device: Option<String>,
    /// The cause and the cure.
    pub problem: Option<String>,
}

/// Where adapters note how they are doing. They never log: the daemon reads the board and logs what changed,
/// so a fault that repeats makes one line, and a stalled terminal holds up no signal.
#[derive(Default)]
pub struct Board {
    /// With the time of the last report.
    links: Mutex<BTreeMap<Part, (Link, Instant)>>,
    refused: Mutex<BTreeMap<&'static str, u64>>,
}

/// A panic on another thread leaves nothing half done in what these locks guard.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Text from a device or the network, cut short and without the codes that steer a terminal.
pub fn printable(text: &str) -> String {
    text.chars().take(MAX_TEXT_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

impl Board {
    pub fn working(&self, part: Part, device: Option<&str>) {
        lock(&self.links)
            .insert(part, (Link { device: device.map(printable), problem: None }, Instant::now()));
    }

    pub fn failing(&self, part: Part, problem: &str) {
        let mut links = lock(&self.links);
        let device = links.remove(&part).and_then(|(link, _)| link.device);
        links.insert(part, (Link { device, problem: Some(printable(problem)) }, Instant::now()));
    }

    /// Its device stays on show.
    pub fn clear_problem(&self, part: &Part) {
        lock(&self.links).get_mut(part).into_iter().for_each(|(link, _)| link.problem = None);
    }

    pub fn forget(&self, is_gone: impl Fn(&Part) -> bool) {
        lock(&self.links).retain(|part, _| !is_gone(part));
    }

    pub fn count_refusal(&self, reason: &'static str) {
        *lock(&self.refused).entry(reason).or_default() += 1;
    }

    pub fn links(&self) -> BTreeMap<Part, Link> {
        let mut links = lock(&self.links);
        links.retain(|part, (_, at)| {
            !matches!(
                part,
                Part::Control | Part::ForeignPage | Part::StrayPhone | Part::PhoneMic(_) | Part::Detectors(_)
            ) || at.elapsed() < PASSING
        });
        links.iter().map(|(part, (link, _))| (part.clone(), link.clone())).collect()
    }

    pub fn refused(&self) -> BTreeMap<&'static str, u64> {
        lock(&self.refused).clone()
    }
}
