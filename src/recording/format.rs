//! The lines of `events.jsonl`. Every version that was ever written must stay readable.

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};

use crate::engine::{Control, Input, Settings};
use crate::wire::samples::{HeartPacket, MAX_RR_PER_PACKET, MotionSample};

pub const EVENTS_FILE: &str = "events.jsonl";
pub const NAME: &str = "breathd-recording";
pub const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Header {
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
pub struct Line(pub f64, pub usize, pub Event);

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    /// The next 10 ms in this person's sound file.
    Sound,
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
    Battery(f32),
    Control(Control),
    /// The config was reloaded.
    Settings(Box<Settings>),
}

impl From<Input> for Event {
    fn from(input: Input) -> Self {
        match input {
            Input::Sound(_) => Self::Sound,
            Input::NewMicrophone => Self::NewMicrophone,
            Input::Motion { sensor, sample: MotionSample { t_s, g } } => Self::Motion { sensor, t_s, g },
            Input::Heart(HeartPacket { bpm, rr_ms, contact }) => Self::Heart { bpm, rr_ms, contact },
            Input::Battery(charge) => Self::Battery(charge),
            Input::Control(control) => Self::Control(control),
        }
    }
}

pub fn sound_file(person: &str) -> String {
    if person.is_empty() { "mic.wav".into() } else { format!("mic-{person}.wav") }
}
