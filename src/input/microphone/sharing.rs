//! Assigns devices' channels to people, and finds conflicts. No devices are opened here.

use super::DeviceSpec;
use crate::config::{Choice, Config, DEFAULT_MIC, OFF, Speakers};
use crate::engine::{Name, Source};
use crate::input::channel_extractor::ChannelSelection;
use crate::runtime::Component;

/// The channels that one person reads from a device.
#[derive(Clone, Debug, PartialEq)]
pub enum ChannelTap {
    /// One channel, counted from 1, or with `None` the one whose level varies most.
    Microphone(Option<usize>),
    Speakers(Speakers),
}

impl ChannelTap {
    pub fn highest_channel(&self) -> Option<usize> {
        match self {
            Self::Microphone(channel) => *channel,
            Self::Speakers(speakers) => speakers.channels.iter().copied().max(),
        }
    }

    pub fn channel_selection(&self, channels: usize) -> Result<ChannelSelection, String> {
        match self {
            Self::Microphone(Some(channel)) if *channel > channels => {
                Err(format!("has no channel {channel}; choose one up to {channels}"))
            }
            Self::Microphone(channel) => Ok(ChannelSelection::Microphone(channel.map(|channel| channel - 1))),
            Self::Speakers(speakers) => speakers.sides_among(channels).map(ChannelSelection::Speakers),
        }
    }

    fn uses_channel(&self, channel: usize) -> bool {
        match self {
            Self::Microphone(own) => own.is_none_or(|own| own == channel),
            Self::Speakers(speakers) => speakers.left_and_right(2).contains(&channel),
        }
    }

    pub fn component(&self, person: &Name) -> Component {
        match self {
            Self::Microphone(_) => Component::Source(person.clone(), Source::Mic),
            Self::Speakers(_) => Component::Speakers(person.clone()),
        }
    }
}

/// Every tap in the config, with its device and person. A person's speakers come before their microphone, so that on
/// a shared device the microphone's sound need not wait for them.
pub fn taps(config: &Config) -> Vec<(DeviceSpec, Name, ChannelTap)> {
    let (speakers, mut taps) = (speakers_spec(&config.speakers.device), Vec::new());
    for binding in config.bindings() {
        if binding.speakers {
            taps.push((
                speakers.clone(),
                binding.name.clone(),
                ChannelTap::Speakers(config.speakers.clone()),
            ));
        }
        taps.extend(
            binding.mic.map(|(name, channel)| {
                (DeviceSpec::Input(name), binding.name, ChannelTap::Microphone(channel))
            }),
        );
    }
    taps
}

fn speakers_spec(name: &str) -> DeviceSpec {
    if name.eq_ignore_ascii_case(DEFAULT_MIC) {
        DeviceSpec::DefaultOutput
    } else {
        DeviceSpec::Input(name.to_owned())
    }
}

/// A tap with its device resolved to the system's name, so that two spellings of one device compare equal.
#[derive(Clone, PartialEq)]
pub struct InputUse {
    pub spec: DeviceSpec,
    pub device: String,
    pub person: Name,
    pub tap: ChannelTap,
}

pub fn uses(config: &Config, mut resolve: impl FnMut(&DeviceSpec) -> String) -> Vec<InputUse> {
    let mut all: Vec<InputUse> = Vec::new();
    for (spec, person, tap) in taps(config) {
        let known = all.iter().find(|own| own.spec == spec).map(|own| own.device.clone());
        all.push(InputUse { device: known.unwrap_or_else(|| resolve(&spec)), spec, person, tap });
    }
    all
}

impl InputUse {
    fn is_microphone(&self) -> bool {
        matches!(self.tap, ChannelTap::Microphone(_))
    }

    /// Whether this reads `channel` of `device`. `None` stands for any channel.
    fn overlaps(&self, device: &str, channel: Option<usize>) -> bool {
        self.device == device && channel.is_none_or(|channel| self.tap.uses_channel(channel))
    }

    /// The error for this microphone if another person has the same channel. A numbered channel wins over an
    /// automatic one, and otherwise the first in the config wins.
    pub fn conflict_in(&self, all: &[Self]) -> Option<String> {
        let ChannelTap::Microphone(channel) = self.tap else { return None };
        let sharing =
            all.iter().filter(|other| other.is_microphone() && other.overlaps(&self.device, channel));
        let owner = sharing.min_by_key(|other| other.tap == ChannelTap::Microphone(None))?;
        (owner != self).then(|| owner.conflict_message())
    }

    fn conflict_message(&self) -> String {
        let (device, person) = (&self.device, &self.person);
        match self.tap {
            ChannelTap::Speakers(_) => {
                format!("{device:?} is chosen as the speakers; choose another microphone or channel")
            }
            ChannelTap::Microphone(None) => format!(
                "{person} has all of {device:?}; give each person a numbered channel, or another microphone"
            ),
            ChannelTap::Microphone(Some(channel)) => {
                format!("{person} has channel {channel} of {device:?}; choose another channel or microphone")
            }
        }
    }
}

/// A device's name in the sound system, and its channel count.
pub struct ResolvedDevice {
    pub device: String,
    pub channels: Option<usize>,
}

/// Turns a choice in the monitor into the choices to store, each with its person, such that no two people share a
/// channel. An error says why that is impossible.
pub fn resolve_choice(
    all: &[InputUse],
    (person, choice): (Name, Choice),
    speakers: &Speakers,
    resolve: impl FnOnce(&DeviceSpec) -> ResolvedDevice,
) -> Result<Vec<(Name, Choice)>, String> {
    match &choice {
        Choice::Mic { device, channel, swap } if !device.eq_ignore_ascii_case(OFF) => {
            let resolved = resolve(&DeviceSpec::Input(device.clone()));
            let mic = |device: &String, channel| Choice::Mic { device: device.clone(), channel, swap: false };
            let (channel, displaced) = assign_channel(all, &person, &resolved, *channel, *swap)?;
            let moved = displaced.and_then(|(other, channel)| match &other.spec {
                DeviceSpec::Input(name) => Some((other.person.clone(), mic(name, Some(channel)))),
                DeviceSpec::DefaultOutput => None,
            });
            Ok([(person, mic(device, channel))].into_iter().chain(moved).collect())
        }
        Choice::Speakers(name) if !name.eq_ignore_ascii_case(OFF) => {
            let (spec, tap) = (speakers_spec(name), ChannelTap::Speakers(speakers.clone()));
            let new = InputUse { device: resolve(&spec).device, spec, person: person.clone(), tap };
            let is_taken = |mic: &InputUse| matches!(mic.tap, ChannelTap::Microphone(channel) if new.overlaps(&mic.device, channel));
            match all.iter().any(is_taken) {
                true => {
                    Err(format!("{:?} is in use as a microphone; choose what the patch plays on", new.device))
                }
                false => Ok(vec![(person, choice)]),
            }
        }
        _ => Ok(vec![(person, choice)]),
    }
}

/// The person who gives up their channel in a swap, and the channel that they get instead.
type ChannelSwap<'a> = Option<(&'a InputUse, usize)>;

/// With no channel `asked` for, a named person keeps their number if they can, and else gets the first free one.
fn assign_channel<'a>(
    all: &'a [InputUse],
    person: &Name,
    ResolvedDevice { device, channels }: &ResolvedDevice,
    asked: Option<usize>,
    may_swap: bool,
) -> Result<(Option<usize>, ChannelSwap<'a>), String> {
    let own = all.iter().find(|own| own.person == *person && own.is_microphone());
    let own_channel = own.and_then(|own| own.tap.highest_channel());
    let holder_of = |channel| all.iter().find(|other| Some(*other) != own && other.overlaps(device, channel));
    let mut channel = asked;
    if let Some(kept) = own_channel.filter(|_| asked.is_none() && !person.is_empty()) {
        let count = channels.unwrap_or(kept);
        let mut existing = (kept <= count).then_some(kept).into_iter().chain(1..=count);
        channel = existing.find(|&channel| holder_of(Some(channel)).is_none()).or(Some(1));
    } else if asked.is_none() && own.is_none_or(|own| own.device != *device) && holder_of(None).is_some() {
        channel = (1..=channels.unwrap_or(0)).find(|&channel| holder_of(Some(channel)).is_none());
    }
    let given_up = own_channel.filter(|_| may_swap && own.is_some_and(|own| own.device == *device));
    match (holder_of(channel), given_up) {
        (None, _) => Ok((channel, None)),
        (Some(holder), Some(given_up)) if holder.tap == ChannelTap::Microphone(channel) => {
            Ok((channel, Some((holder, given_up))))
        }
        (Some(holder), _) => Err(holder.conflict_message()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The default input is a desk with two channels, and the other is a clip with one.
    fn resolve(spec: &DeviceSpec) -> ResolvedDevice {
        let (device, channels) = match spec {
            DeviceSpec::Input(name) if name == "clip" => ("Clip", 1),
            DeviceSpec::Input(_) => ("Desk", 2),
            DeviceSpec::DefaultOutput => ("Monitor", 2),
        };
        ResolvedDevice { device: device.into(), channels: Some(channels) }
    }

    fn duet(ana: &str, ben: &str) -> Vec<InputUse> {
        let text = format!("person = [{{name = 'ana', {ana}}}, {{name = 'ben', {ben}}}]");
        uses(&Config::parse(&text, "a.toml".as_ref()).unwrap(), |spec| resolve(spec).device)
    }

    /// Everybody's new channels when ben chooses.
    fn channels(
        all: &[InputUse],
        device: &str,
        channel: Option<usize>,
        swap: bool,
    ) -> Result<Vec<Option<usize>>, String> {
        let choice = Choice::Mic { device: device.into(), channel, swap };
        let stored = resolve_choice(all, ("ben".into(), choice), &Speakers::default(), resolve)?.into_iter();
        Ok(stored
            .filter_map(|own| if let Choice::Mic { channel, .. } = own.1 { Some(channel) } else { None })
            .collect())
    }

    #[test]
    fn one_input_under_two_names_has_one_owner() {
        for (ana, ben, losers) in [
            ("mic = 'default'", "mic = 'desk'", [false, true]),
            ("mic = 'default'", "mic = 'default', channel = 2", [true, false]),
            ("channel = 1", "mic = 'Desk', channel = 1", [false, true]),
            ("channel = 1", "mic = 'Desk', channel = 2", [false, false]),
        ] {
            let all = duet(ana, ben);
            assert_eq!([0, 1].map(|index| all[index].conflict_in(&all).is_some()), losers, "{ana}; {ben}");
        }
    }

    #[test]
    fn a_choice_of_anothers_sound_is_refused_by_name() {
        let all = duet("mic = 'default'", "mic = 'clip'");
        for channel in [None, Some(2)] {
            assert!(
                channels(&all, "desk", channel, true).unwrap_err().starts_with("ana has all of \"Desk\"")
            );
        }
        let speakers = |name: &str| {
            resolve_choice(&all, ("".into(), Choice::Speakers(name.into())), &Speakers::default(), resolve)
        };
        assert!(speakers("desk").is_err() && speakers("default").is_ok());
    }

    #[test]
    fn a_person_can_try_a_mono_microphone_come_back_and_swap() {
        let together = duet("channel = 1", "channel = 2");
        assert_eq!(channels(&together, "clip", None, false), Ok(vec![Some(1)]));
        assert_eq!(
            channels(&duet("channel = 1", "mic = 'clip', channel = 1"), "desk", None, false),
            Ok(vec![Some(2)])
        );
        assert!(channels(&together, "desk", Some(1), false).is_err());
        assert_eq!(channels(&together, "desk", Some(1), true), Ok(vec![Some(1), Some(2)]));
    }
}
