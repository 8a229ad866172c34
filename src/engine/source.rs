//! The sources of breath, and the one table of what differs between them.

use std::ops::{Index, IndexMut};

use super::signals::Signal;
use crate::breath::{Estimate, Phase};

/// The numbers go out as `/breath/source` and never change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    #[default]
    Mic = 1,
    Motion = 2,
    Heart = 3,
    Belt = 4,
}

pub struct SourceSpec {
    /// As in `breathd status`.
    pub name: &'static str,
    pub title: &'static str,
    pub state: Signal,
    pub confidence: Signal,
    pub bpm: Signal,
    /// The weight of its phase chance when the leader is selected. The heart shows breath only indirectly, and a
    /// belt is enough better than the others to take the lead from them.
    pub leader_weight: f32,
    /// It reports a phase at its onset and may correct it later. The others find the phase in a waveform.
    pub detects_onsets: bool,
    /// Its polarity comes from its wiring, and so stays from one person to the next.
    pub is_wired: bool,
    pub advice: Advice,
}

/// What to tell the user in each state but `Live`.
pub struct Advice {
    pub off: &'static str,
    /// In place of `off`, for somebody with a `[[person]]` block. NAME stands for their name.
    pub off_for_person: &'static str,
    /// In place of `searching`, until a device has been seen.
    pub no_device: &'static str,
    pub searching: &'static str,
    pub silent: &'static str,
    pub disturbed: &'static str,
    pub lost: &'static str,
}

const SPECS: PerSource<SourceSpec> = PerSource([
    SourceSpec {
        name: "mic",
        title: "Microphone",
        state: Signal::MicState,
        confidence: Signal::MicConfidence,
        bpm: Signal::MicBreathBpm,
        leader_weight: 1.0,
        detects_onsets: true,
        is_wired: false,
        advice: Advice {
            off: "choose one in the monitor, or use --mic default",
            off_for_person: "to use one, set `channel` or `mic` in this [[person]] block",
            no_device: "the microphone has not opened yet; if the system asks for permission, allow it",
            searching: "no breath heard yet; breathe audibly, within 30 cm of the microphone",
            silent: "the input is exact silence; unmute it",
            disturbed: "the room is too loud to hear breath; move the microphone closer, turn the speakers down, or have them taken out, by the monitor's Speakers menu or --speakers default",
            lost: "the microphone stopped; check that it is plugged in",
        },
    },
    SourceSpec {
        name: "motion",
        title: "Chest motion",
        state: Signal::MotionState,
        confidence: Signal::MotionConfidence,
        bpm: Signal::MotionBreathBpm,
        leader_weight: 0.9,
        detects_onsets: false,
        is_wired: false,
        advice: Advice {
            off: "switch it on with --motion 0.0.0.0:7420",
            off_for_person: "to use a phone, scan this person's code; for an app, set `phone` in this [[person]] block",
            no_device: "no phone is sending; scan the code, or start the app's stream, on the same network as this computer",
            searching: "no breath found yet; lay the phone on the chest or belly and keep still",
            silent: "the phone is not moving; lay it on the chest or belly",
            disturbed: "the body is moving too much; keep still for a few breaths",
            lost: "the phone stopped sending; keep its screen on, the page or the app in front, and Wi-Fi in reach",
        },
    },
    SourceSpec {
        name: "heart",
        title: "Heart strap",
        state: Signal::HeartState,
        confidence: Signal::HeartConfidence,
        bpm: Signal::HeartBreathBpm,
        leader_weight: 0.55,
        detects_onsets: false,
        is_wired: false,
        advice: Advice {
            off: "choose one in the monitor, or use --heart auto",
            off_for_person: "to use one, set `strap` in this [[person]] block",
            no_device: "looking for a strap; wet it and put it on",
            searching: "waiting for steady heartbeats",
            silent: "the strap does not touch the skin; wet it and tighten it",
            disturbed: "the beats are ragged or do not add up to the time that has passed, so only the heart rate is sent; wet and tighten the strap, keep still, and bring it closer",
            lost: "the strap stopped sending; bring it closer and check that it is worn",
        },
    },
    SourceSpec {
        name: "belt",
        title: "Belt",
        state: Signal::BeltState,
        confidence: Signal::BeltConfidence,
        bpm: Signal::BeltBreathBpm,
        leader_weight: 1.25,
        detects_onsets: false,
        is_wired: true,
        advice: Advice {
            off: "to use one, send a number to /belt on the phone port",
            off_for_person: "to use one, send a number to /NAME/belt on the phone port",
            no_device: "no breath found yet; fasten the belt so that it stretches with each breath",
            searching: "no breath found yet; fasten the belt so that it stretches with each breath",
            silent: "the number hardly changes; tighten the belt, and check its wiring",
            disturbed: "the belt is being pulled; keep still for a few breaths",
            lost: "the belt stopped sending; check its power and its network",
        },
    },
]);

impl Source {
    pub const ALL: [Self; 4] = [Self::Mic, Self::Motion, Self::Heart, Self::Belt];

    pub fn spec(self) -> &'static SourceSpec {
        &SPECS.0[self as usize - 1]
    }

    /// The confidence that is published: the phase chance for a source that detects onsets or has no rate yet,
    /// provided that it has a phase, and otherwise the rate chance.
    pub fn confidence(self, estimate: &Estimate) -> f32 {
        let knows_phase = estimate.phase != Phase::Unknown;
        if knows_phase && (self.spec().detects_onsets || estimate.bpm == 0.0) {
            estimate.phase_chance
        } else {
            estimate.rate_chance
        }
    }
}

/// A value for each source.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PerSource<T>([T; Source::ALL.len()]);

impl<T> PerSource<T> {
    pub fn from_fn(value_of: impl FnMut(Source) -> T) -> Self {
        Self(Source::ALL.map(value_of))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Source, &T)> + Clone {
        Source::ALL.into_iter().zip(&self.0)
    }
}

impl<T> Index<Source> for PerSource<T> {
    type Output = T;

    fn index(&self, source: Source) -> &T {
        &self.0[source as usize - 1]
    }
}

impl<T> IndexMut<Source> for PerSource<T> {
    fn index_mut(&mut self, source: Source) -> &mut T {
        &mut self.0[source as usize - 1]
    }
}
