//! Breath from the tilt of an accelerometer on the chest or belly.
//!
//! Samples are put on an even grid of the sensor's own time, so the detectors never see bursts or loss.
//! Their readings are then played out smoothly on the engine's clock.

mod adaptive;
mod agitation;
mod axis;
mod denoise;
mod grid;
mod limiter;
mod paper;
mod playout;
mod polarity;
mod presence;
mod shape;
mod tempo;
mod turns;
mod wave;

use serde::{Deserialize, Serialize};

use crate::breath::{Estimate, Phase, SourceState};
use crate::dsp::ease;
use crate::wire::samples::MotionSample;
use adaptive::Adaptive;
use agitation::Agitation;
use grid::Grid;
use paper::Paper;
use playout::Playout;
use polarity::Polarity;

/// The rate of the even grid.
const GRID_HZ: f32 = 25.0;
const GRID_S: f32 = 1.0 / GRID_HZ;
/// Apps that send in batches do so once a second; this rides out one missing batch.
const LOST_S: f64 = 2.5;
/// The time constant of the wave as it comes to rest, and as it starts again.
const GLIDE_S: f32 = 0.5;
/// The wave's top speed a second: a little over that of a full breath at the fastest rate.
const MAX_SLOPE: f32 = 4.0;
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
    /// "Breathing through Max" as published: the y axis, about 0.8 s late.
    Paper,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub method: Method,
    /// Shaking of this size counts as erratic movement, and silences the breath.
    pub erratic_g: f32,
}

impl Default for Settings {
    fn default() -> Self {
        Self { method: Method::Adaptive, erratic_g: 0.08 }
    }
}

impl Settings {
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
    settings: Settings,
    grid: Grid,
    agitation: Agitation,
    detector: Detector,
    polarity: Polarity,
    playout: Playout,
    now_s: f64,
    /// A sample has come since the last step.
    fresh: bool,
    heard_s: Option<f64>,
    /// The longest wait between samples lately.
    pause_s: f32,
    glide_s: f32,
    estimate: Estimate,
}

impl Motion {
    pub fn new(settings: &Settings) -> Self {
        let (detector, grid_hz) = match settings.method {
            Method::Adaptive => (Detector::Adaptive(Box::default()), GRID_HZ),
            Method::Paper => (Detector::Paper(Box::default()), paper::RATE_HZ),
        };
        Self {
            settings: settings.clone(),
            grid: Grid::new(grid_hz),
            agitation: Agitation::new(settings.erratic_g, grid_hz),
            detector,
            polarity: Polarity::default(),
            playout: Playout::default(),
            now_s: f64::NAN,
            fresh: false,
            heard_s: None,
            pause_s: 0.0,
            glide_s: GLIDE_S,
            estimate: Estimate { state: SourceState::Searching, ..Estimate::default() },
        }
    }

    /// In a steady stream, a change of phase is in `estimate` as soon as this returns.
    ///
    /// Samples that repeat a time, go back, lie in the future or hold no number are dropped.
    pub fn handle_sample(&mut self, sample: MotionSample) {
        let is_sane = sample.t_s.is_finite() && sample.g.iter().all(|g| g.abs() <= MAX_G);
        if !is_sane || sample.t_s > self.now_s + LOST_S || !self.grid.push(sample) {
            return;
        }
        self.fresh = true;
        while let Some(point) = self.grid.pop() {
            if point.follows_gap {
                self.agitation.settle(point.g);
            }
            self.agitation.push(point.g);
            let erratic = self.agitation.is_erratic();
            let reading = match &mut self.detector {
                Detector::Adaptive(adaptive) => adaptive.push(point, erratic, &mut self.polarity),
                Detector::Paper(paper) => paper.push(point.g[1], erratic),
            };
            self.polarity.handle_reading(point.t_s, &reading);
            self.playout.push(point.t_s, reading);
            if self.is_steady() && self.estimate.phase != Phase::Unknown && reading.phase != Phase::Unknown {
                self.estimate.phase = self.polarity.phase(reading.phase);
                self.playout.announce_newest();
            }
        }
    }

    /// Whether samples come one by one. The phase then goes out at once, a moment ahead of the wave; from
    /// batches it is played out with the wave, so that its timing stays true.
    fn is_steady(&self) -> bool {
        self.pause_s < STEADY_S
    }

    pub fn step(&mut self, now_s: f64) {
        let dt_s = if now_s > self.now_s { (now_s - self.now_s) as f32 } else { 0.0 };
        self.now_s = now_s;
        if std::mem::take(&mut self.fresh) {
            let pause_s =
                self.heard_s.replace(now_s).map_or(0.0, |heard_s| (now_s - heard_s).min(LOST_S) as f32);
            self.pause_s = self.pause_s.max(pause_s);
        }
        ease(&mut self.pause_s, 0.0, dt_s, 2.0);
        let reading = match self.heard_s {
            None => Estimate { state: SourceState::Searching, ..Estimate::default() },
            Some(heard_s) if now_s - heard_s > LOST_S => {
                self.playout.clear();
                // The next sample may be on a clock that has been set back.
                self.grid.allow_any_time();
                Estimate { state: SourceState::Lost, ..Estimate::default() }
            }
            Some(_) => self.playout.read(now_s, dt_s, self.is_steady()),
        };
        let reading = self.polarity.apply(reading, dt_s);
        let Estimate { mut wave, mut flow, .. } = self.estimate;
        if reading.state == SourceState::Live {
            ease(&mut self.glide_s, 0.0, dt_s, 0.3);
        } else {
            self.glide_s = GLIDE_S;
        }
        let tau_s = self.glide_s + 0.015;
        ease(&mut wave, reading.wave, dt_s, tau_s);
        wave = wave.clamp(self.estimate.wave - MAX_SLOPE * dt_s, self.estimate.wave + MAX_SLOPE * dt_s);
        ease(&mut flow, reading.flow, dt_s, tau_s);
        let overdue_s = self.heard_s.map_or(0.0, |heard_s| (now_s - heard_s) as f32 - 2.0 * self.pause_s);
        self.estimate = Estimate { wave, flow, ..reading }.fading(overdue_s);
    }

    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// Still 0 to erratic 1.
    pub fn agitation(&self) -> f32 {
        if self.estimate.state == SourceState::Lost { 0.0 } else { self.agitation.level() }
    }

    /// Turns the wave over, and keeps it so until the phone is laid down anew.
    pub fn flip(&mut self) {
        self.polarity.flip();
    }

    /// The next movement after `now_s` is an exhale.
    pub fn sync(&mut self, now_s: f64) {
        self.polarity.sync(now_s);
    }

    /// Learns the axis and the size of the breath afresh.
    pub fn calibrate(&mut self) {
        match &mut self.detector {
            Detector::Adaptive(adaptive) => adaptive.forget(),
            Detector::Paper(paper) => **paper = Paper::default(),
        }
    }

    pub fn reset(&mut self) {
        let wave = self.estimate.wave;
        *self = Self { now_s: self.now_s, ..Self::new(&self.settings) };
        self.estimate.wave = wave;
    }
}

#[cfg(test)]
mod bench;
#[cfg(test)]
mod tests;
