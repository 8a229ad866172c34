//! Breath from the tilt of an accelerometer on the chest or belly, and the heartbeat from its vibration.
//!
//! Samples are put on an even grid of the sensor's own time, so the detectors never see bursts or loss.
//! Their readings are then played out smoothly on the engine's clock.

mod adaptive;
mod agitation;
mod chest;
mod denoise;
mod grid;
mod heartbeat;
mod noise_test;
mod panting;
mod paper;
mod paper_turns;
mod placement;
mod playout;
mod pulse;
mod tilt_network;

use serde::{Deserialize, Serialize};

use crate::breath::{BreathSensor, Estimate, Phase, SourceState};
use crate::dsp::ease;
use crate::wire::samples::{Beat, MotionSample};
use adaptive::Adaptive;
pub use adaptive::bare_readings;
use agitation::Agitation;
use grid::Grid;
use heartbeat::Heartbeat;
pub use paper::Axis;
use paper::Paper;
use playout::Playout;

/// Apps that send in batches do so once a second; this rides out one missing batch.
const LOST_S: f64 = 2.5;
/// Longer waits between samples than this are batches.
const STEADY_S: f32 = 0.25;
/// No phone reads more than this.
const MAX_G: f32 = 64.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// Any posture and orientation, with little delay.
    #[default]
    Adaptive,
    /// "Breathing through Max" as published: one axis, about 0.8 s late.
    Paper,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MotionSettings {
    pub method: Method,
    /// The axis that `Method::Paper` reads.
    pub axis: Axis,
    /// Shaking of this size counts as erratic movement, and silences the breath.
    pub erratic_g: f32,
}

impl Default for MotionSettings {
    fn default() -> Self {
        Self { method: Method::Adaptive, axis: Axis::Auto, erratic_g: 0.08 }
    }
}

impl MotionSettings {
    pub fn validate(&self) -> Result<(), String> {
        if (0.01..=2.0).contains(&self.erratic_g) {
            return Ok(());
        }
        Err(format!("erratic_g must be from 0.01 to 2, not {}", self.erratic_g))
    }
}

enum Detector {
    Adaptive(Box<Adaptive>),
    Paper(Box<Paper>),
}

pub struct Motion {
    settings: MotionSettings,
    grid: Grid,
    agitation: Agitation,
    detector: Detector,
    /// None if it is not wanted.
    heartbeat: Option<Box<Heartbeat>>,
    playout: Playout,
    now_s: f64,
    /// A sample has come since the last step.
    fresh: bool,
    heard_s: Option<f64>,
    /// The longest wait between samples lately.
    pause_s: f32,
    estimate: Estimate,
}

impl Motion {
    pub fn new(settings: &MotionSettings) -> Self {
        let (detector, grid_hz) = match settings.method {
            Method::Adaptive => (Detector::Adaptive(Box::default()), adaptive::RATE_HZ),
            Method::Paper => (Detector::Paper(Box::new(Paper::new(settings.axis))), paper::RATE_HZ),
        };
        Self {
            settings: settings.clone(),
            grid: Grid::new(grid_hz),
            agitation: Agitation::new(settings.erratic_g, grid_hz),
            detector,
            heartbeat: None,
            playout: Playout::default(),
            now_s: f64::NAN,
            fresh: false,
            heard_s: None,
            pause_s: 0.0,
            estimate: Estimate::only(SourceState::Searching),
        }
    }

    /// Takes over the stream of samples from the same device.
    pub fn inherit(&mut self, before: Self) {
        (self.grid, self.agitation, self.playout) = (before.grid, before.agitation, before.playout);
        (self.now_s, self.fresh) = (before.now_s, before.fresh);
        (self.heard_s, self.pause_s) = (before.heard_s, before.pause_s);
        self.estimate = Estimate::only(before.estimate.state);
        if let (Detector::Adaptive(own), Detector::Adaptive(before)) = (&mut self.detector, before.detector) {
            own.inherit(*before);
        }
    }

    pub fn look_for_a_pulse(&mut self, is_wanted: bool) {
        self.heartbeat = is_wanted.then(|| self.heartbeat.take().unwrap_or_default());
    }

    /// A sensor that is fastened to a performer keeps its person and its way up, however they move.
    pub fn set_fastened(&mut self, is_fastened: bool) {
        if let Detector::Adaptive(adaptive) = &mut self.detector {
            adaptive.is_fastened = is_fastened;
        }
    }

    /// In a steady stream, a change of phase is in `estimate` as soon as this returns. It may give a heartbeat.
    ///
    /// Samples that repeat a time, go back, lie in the future or hold no number are dropped.
    pub fn handle_sample(&mut self, sample: MotionSample) -> Option<Beat> {
        let is_sane = sample.t_s.is_finite() && sample.g.iter().all(|g| g.abs() <= MAX_G);
        if !is_sane || sample.t_s > self.now_s + LOST_S || !self.grid.push(sample) {
            return None;
        }
        self.fresh = true;
        while let Some(point) = self.grid.pop() {
            if point.follows_gap {
                self.agitation.settle(point.g);
                if let Detector::Adaptive(adaptive) = &mut self.detector {
                    adaptive.lose_track();
                }
            }
            self.agitation.push(point.g);
            let has_pulse = self.heartbeat.as_ref().is_some_and(|heartbeat| heartbeat.bpm().is_some());
            let reading = match &mut self.detector {
                Detector::Adaptive(adaptive) => {
                    adaptive.push(point.g, self.agitation.is_shaking(), has_pulse)
                }
                Detector::Paper(paper) => Some(paper.push(point.g, self.agitation.is_erratic())),
            };
            let Some(mut reading) = reading else { continue };
            reading.rate_chance *= self.agitation.stillness();
            if let Some(heartbeat) = &mut self.heartbeat {
                heartbeat.follow(point.t_s, &reading);
                if self.settings.method == Method::Adaptive {
                    reading = heartbeat.added_to(reading);
                }
            }
            self.playout.push(point.t_s, reading);
            if self.is_steady() && self.estimate.phase != Phase::Unknown && reading.phase != Phase::Unknown {
                (self.estimate.phase, self.estimate.is_at_end) = (reading.phase, reading.is_at_end);
                self.playout.announce_newest();
            }
        }
        self.heartbeat.as_mut()?.handle_sample(sample)
    }

    pub fn pulse_bpm(&self) -> Option<f32> {
        self.heartbeat.as_ref()?.bpm().filter(|_| self.estimate.state != SourceState::Lost)
    }

    /// Whether samples come one by one. The phase then goes out at once, a moment ahead of the wave; from
    /// batches it is played out with the wave, so that its timing stays true.
    fn is_steady(&self) -> bool {
        self.pause_s < STEADY_S
    }

    /// Still 0 to running 1.
    pub fn agitation(&self) -> f32 {
        if self.estimate.state == SourceState::Lost { 0.0 } else { self.agitation.level() }
    }
}

impl BreathSensor for Motion {
    fn step(&mut self, now_s: f64) {
        let dt_s = if now_s > self.now_s { (now_s - self.now_s) as f32 } else { 0.0 };
        self.now_s = now_s;
        if std::mem::take(&mut self.fresh) {
            let pause_s =
                self.heard_s.replace(now_s).map_or(0.0, |heard_s| (now_s - heard_s).min(LOST_S) as f32);
            self.pause_s = self.pause_s.max(pause_s);
        }
        ease(&mut self.pause_s, 0.0, dt_s, 2.0);
        let reading = match self.heard_s {
            None => Estimate::only(SourceState::Searching),
            Some(heard_s) if now_s - heard_s > LOST_S => {
                self.playout.clear();
                // The next sample may be on a clock that has been set back.
                self.grid.allow_any_time();
                Estimate::only(SourceState::Lost)
            }
            Some(_) => self.playout.read(now_s, dt_s, self.is_steady()),
        };
        let overdue_s = self.heard_s.map_or(0.0, |heard_s| (now_s - heard_s) as f32 - 2.0 * self.pause_s);
        self.estimate = reading.fading(overdue_s);
    }

    fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// Learns the axis, the way up and the size of the breath afresh.
    fn reset(&mut self) {
        let heartbeat = self.heartbeat.as_ref().map(|_| Box::default());
        let is_fastened = matches!(&self.detector, Detector::Adaptive(adaptive) if adaptive.is_fastened);
        *self = Self { now_s: self.now_s, heartbeat, ..Self::new(&self.settings) };
        self.set_fastened(is_fastened);
    }
}

#[cfg(test)]
mod bench;
#[cfg(test)]
mod tests;
