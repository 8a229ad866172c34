//! Breath from the tilt of an accelerometer on the chest or belly, and the heartbeat from its vibration.
//!
//! In: timed samples of acceleration. Out: an `Estimate` of the breath, beats, and a level of movement.
//!
//! The samples are resampled to a uniform grid in the sensor's own time, so the detectors never see bursts or loss.
//! The default detector is a gated recurrent unit (GRU) network; the other is the turning-point method of
//! "Breathing through Max". A playout buffer then moves their estimates to the engine's clock.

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
use adaptive::AdaptiveMethod;
pub use adaptive::network_readings;
use agitation::AgitationMeter;
use grid::UniformGrid;
use heartbeat::ChestPulse;
pub use paper::Axis;
use paper::PaperMethod;
use playout::PlayoutBuffer;

/// Apps that send in batches do so once a second; this rides out one missing batch.
const LOST_S: f64 = 2.5;
/// Samples that arrive further apart than this are treated as batches.
const MAX_STEADY_GAP_S: f32 = 0.25;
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

enum TiltMethod {
    Adaptive(Box<AdaptiveMethod>),
    Paper(Box<PaperMethod>),
}

pub struct Motion {
    settings: MotionSettings,
    grid: UniformGrid,
    agitation: AgitationMeter,
    detector: TiltMethod,
    /// None if it is not wanted.
    heartbeat: Option<Box<ChestPulse>>,
    playout: PlayoutBuffer,
    now_s: f64,
    /// A sample has come since the last step.
    has_new_sample: bool,
    /// When a sample last arrived, on the engine's clock.
    arrival_s: Option<f64>,
    /// The longest recent interval between arrivals: a peak hold that decays.
    longest_gap_s: f32,
    estimate: Estimate,
}

impl Motion {
    pub fn new(settings: &MotionSettings) -> Self {
        let (detector, grid_hz) = match settings.method {
            Method::Adaptive => (TiltMethod::Adaptive(Box::default()), adaptive::RATE_HZ),
            Method::Paper => (TiltMethod::Paper(Box::new(PaperMethod::new(settings.axis))), paper::RATE_HZ),
        };
        Self {
            settings: settings.clone(),
            grid: UniformGrid::new(grid_hz),
            agitation: AgitationMeter::new(settings.erratic_g, grid_hz),
            detector,
            heartbeat: None,
            playout: PlayoutBuffer::default(),
            now_s: f64::NAN,
            has_new_sample: false,
            arrival_s: None,
            longest_gap_s: 0.0,
            estimate: Estimate::only(SourceState::Searching),
        }
    }

    /// Takes over the stream of samples from the same device.
    pub fn inherit(&mut self, before: Self) {
        (self.grid, self.agitation, self.playout) = (before.grid, before.agitation, before.playout);
        (self.now_s, self.has_new_sample) = (before.now_s, before.has_new_sample);
        (self.arrival_s, self.longest_gap_s) = (before.arrival_s, before.longest_gap_s);
        self.estimate = Estimate::only(before.estimate.state);
        if let (TiltMethod::Adaptive(own), TiltMethod::Adaptive(before)) =
            (&mut self.detector, before.detector)
        {
            own.inherit(*before);
        }
    }

    pub fn set_pulse_detection(&mut self, is_wanted: bool) {
        self.heartbeat = is_wanted.then(|| self.heartbeat.take().unwrap_or_default());
    }

    /// A sensor that is fastened to a performer keeps its person and its polarity, however they move.
    pub fn set_fastened(&mut self, is_fastened: bool) {
        if let TiltMethod::Adaptive(adaptive) = &mut self.detector {
            adaptive.is_fastened = is_fastened;
        }
    }

    /// Returns a heartbeat, if this sample completes one. In a steady stream, a change of phase is in `estimate` as
    /// soon as this returns.
    ///
    /// Samples that repeat a time, go back, lie in the future or are not finite are dropped.
    pub fn handle_sample(&mut self, sample: MotionSample) -> Option<Beat> {
        let is_sane = sample.t_s.is_finite() && sample.g.iter().all(|g| g.abs() <= MAX_G);
        if !is_sane || sample.t_s > self.now_s + LOST_S || !self.grid.push(sample) {
            return None;
        }
        self.has_new_sample = true;
        while let Some(point) = self.grid.pop() {
            if point.follows_gap {
                self.agitation.settle(point.g);
                if let TiltMethod::Adaptive(adaptive) = &mut self.detector {
                    adaptive.handle_gap();
                }
            }
            self.agitation.push(point.g);
            let has_pulse = self.heartbeat.as_ref().is_some_and(|heartbeat| heartbeat.bpm().is_some());
            let reading = match &mut self.detector {
                TiltMethod::Adaptive(adaptive) => {
                    adaptive.push(point.g, self.agitation.is_shaking(), has_pulse)
                }
                TiltMethod::Paper(paper) => Some(paper.push(point.g, self.agitation.is_erratic())),
            };
            let Some(mut reading) = reading else { continue };
            reading.rate_chance *= self.agitation.stillness();
            if let Some(heartbeat) = &mut self.heartbeat {
                heartbeat.follow(point.t_s, &reading);
                if self.settings.method == Method::Adaptive {
                    reading = heartbeat.add_evidence(reading);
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

    /// Whether samples arrive one by one. If so, the phase goes out at once, slightly ahead of the wave. From
    /// batches it is played out with the wave, which preserves its timing.
    fn is_steady(&self) -> bool {
        self.longest_gap_s < MAX_STEADY_GAP_S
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
        if std::mem::take(&mut self.has_new_sample) {
            let gap_s =
                self.arrival_s.replace(now_s).map_or(0.0, |arrival_s| (now_s - arrival_s).min(LOST_S) as f32);
            self.longest_gap_s = self.longest_gap_s.max(gap_s);
        }
        ease(&mut self.longest_gap_s, 0.0, dt_s, 2.0);
        let reading = match self.arrival_s {
            None => Estimate::only(SourceState::Searching),
            Some(arrival_s) if now_s - arrival_s > LOST_S => {
                self.playout.clear();
                // The next sample may be on a clock that has been set back.
                self.grid.reset_time();
                Estimate::only(SourceState::Lost)
            }
            Some(_) => self.playout.read(now_s, dt_s, self.is_steady()),
        };
        let overdue_s =
            self.arrival_s.map_or(0.0, |arrival_s| (now_s - arrival_s) as f32 - 2.0 * self.longest_gap_s);
        self.estimate = reading.fading(overdue_s);
    }

    fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// Forgets the axis, the polarity and the size of the breath.
    fn reset(&mut self) {
        let heartbeat = self.heartbeat.as_ref().map(|_| Box::default());
        let is_fastened = matches!(&self.detector, TiltMethod::Adaptive(adaptive) if adaptive.is_fastened);
        *self = Self { now_s: self.now_s, heartbeat, ..Self::new(&self.settings) };
        self.set_fastened(is_fastened);
    }
}

#[cfg(test)]
mod bench;
#[cfg(test)]
mod tests;
