//! Where each adapter reports its device and its problem, and where losses are counted.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::engine::{Name, Source};

/// A refused control or a stray phone is an event, not a state: it is shown for this long.
const PASSING: Duration = Duration::from_secs(10);
const MAX_TEXT_CHARS: usize = 500;

/// Something that can have a problem.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Component {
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

impl Component {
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
pub struct ComponentHealth {
    pub device: Option<String>,
    /// The cause and the cure.
    pub problem: Option<String>,
}

/// Where adapters note how they are doing. They never log: the daemon reads the registry and logs what changed,
/// so a fault that repeats makes one line, and a stalled terminal holds up no signal.
#[derive(Default)]
pub struct HealthRegistry {
    /// With the time of the last report.
    components: Mutex<BTreeMap<Component, (ComponentHealth, Instant)>>,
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

impl HealthRegistry {
    pub fn working(&self, part: Component, device: Option<&str>) {
        lock(&self.components)
            .insert(part, (ComponentHealth { device: device.map(printable), problem: None }, Instant::now()));
    }

    pub fn failing(&self, part: Component, problem: &str) {
        let mut components = lock(&self.components);
        let device = components.remove(&part).and_then(|(component_health, _)| component_health.device);
        components
            .insert(part, (ComponentHealth { device, problem: Some(printable(problem)) }, Instant::now()));
    }

    /// Its device stays on show.
    pub fn clear_problem(&self, part: &Component) {
        lock(&self.components)
            .get_mut(part)
            .into_iter()
            .for_each(|(component_health, _)| component_health.problem = None);
    }

    pub fn forget(&self, is_gone: impl Fn(&Component) -> bool) {
        lock(&self.components).retain(|part, _| !is_gone(part));
    }

    pub fn count_loss(&self, reason: &'static str) {
        *lock(&self.refused).entry(reason).or_default() += 1;
    }

    pub fn components(&self) -> BTreeMap<Component, ComponentHealth> {
        let mut components = lock(&self.components);
        components.retain(|part, (_, at)| {
            !matches!(
                part,
                Component::Control
                    | Component::ForeignPage
                    | Component::StrayPhone
                    | Component::PhoneMic(_)
                    | Component::Detectors(_)
            ) || at.elapsed() < PASSING
        });
        components
            .iter()
            .map(|(part, (component_health, _))| (part.clone(), component_health.clone()))
            .collect()
    }

    pub fn refused(&self) -> BTreeMap<&'static str, u64> {
        lock(&self.refused).clone()
    }
}
