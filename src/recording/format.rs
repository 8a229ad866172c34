//! The lines of `events.jsonl`. Every version that was ever written must stay readable.

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};

use crate::engine::{Control, Input, Name, Settings};
use crate::sense::speakers::Side;
use crate::wire::samples::{HeartPacket, MAX_RR_PER_PACKET, MotionSample};

pub const EVENTS_FILE: &str = "events.jsonl";
pub const NAME: &str = "breathd-recording";
/// Version 2 added the speakers, the belt, the marks for loss and for the end, and `motion.axis` to the settings.
/// Version 3 added the controls that confirm a direction, and `presence` and `heart.from_motion` to the settings.
/// Version 4 added guests, markers, controls for everybody, standstills and compression.
/// Version 5 added the phones' numbers, as an event and as a signal, and routines.
pub const VERSION: u32 = 5;
/// From this version on, the table of signals has all that a replay sends.
pub const FIRST_WITH_WHOLE_TABLE: u32 = 4;

#[derive(Serialize, Deserialize)]
pub struct RecordingHeader {
    pub format: String,
    pub version: u32,
    /// Local time, for people; nothing depends on it.
    pub started: String,
    pub start_s: f64,
    /// Whether sound was kept.
    pub audio: bool,
    pub settings: Settings,
}

/// Time, the person's place in the settings, and what happened.
#[derive(Serialize, Deserialize)]
pub struct EventLine(pub f64, pub usize, pub Event);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    /// The next 10 ms in this person's sound file.
    Sound,
    /// The next 10 ms in this person's file for that side of the speakers.
    Played(Side),
    NewMicrophone,
    Motion {
        sensor: u32,
        t_s: f64,
        g: [f32; 3],
    },
    Heart {
        bpm: f32,
        rr_ms: ArrayVec<f32, MAX_RR_PER_PACKET>,
        contact: Option<bool>,
    },
    Belt(f32),
    Battery(f32),
    Control(Control),
    ForAll(Control),
    Phone(u32),
    Named(Name),
    Left,
    Mark(Name),
    StoodStill {
        for_s: f64,
        skipped_s: f64,
    },
    /// The config was reloaded.
    Settings(Box<Settings>),
    /// This many inputs and rows of signals were lost just before, because the disk was too slow.
    Dropped(u64),
    /// The recording was closed in good order.
    End,
}

impl From<Input> for Event {
    fn from(input: Input) -> Self {
        match input {
            Input::Sound(_) => Self::Sound,
            Input::Played(side, _) => Self::Played(side),
            Input::NewMicrophone => Self::NewMicrophone,
            Input::Motion { sensor, sample: MotionSample { t_s, g } } => Self::Motion { sensor, t_s, g },
            Input::Heart(HeartPacket { bpm, rr_ms, contact }) => Self::Heart { bpm, rr_ms, contact },
            Input::Belt(value) => Self::Belt(value),
            Input::Battery(charge) => Self::Battery(charge),
            Input::Control(control) => Self::Control(control),
            Input::Phone(number) => Self::Phone(number),
            Input::Named(name) => Self::Named(name),
            Input::Left => Self::Left,
        }
    }
}

/// Tables are counted from 1. Other people mean other columns, and so another table.
pub fn table_file(number: u32) -> String {
    if number == 1 { "signals.csv".into() } else { format!("signals-{number}.csv") }
}

/// The file for a person's microphone, or for a side of the speakers.
pub fn sound_file(person: &str, side: Option<Side>) -> String {
    let kind = match side {
        None => "mic",
        Some(Side::Left) => "speakers-left",
        Some(Side::Right) => "speakers-right",
    };
    if person.is_empty() { format!("{kind}.wav") } else { format!("{kind}-{person}.wav") }
}

/// A time that leaps further than this is damage; no show is a week of silence.
pub const MAX_GAP_S: f64 = 7.0 * 86_400.0;
