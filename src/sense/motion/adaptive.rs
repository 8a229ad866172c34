use super::axis::Axis;
use super::denoise::SlidingDenoise;
use super::grid::Point;
use super::polarity::Polarity;
use super::turns::Turns;
use super::wave::Wave;
use super::{GRID_HZ, GRID_S};
use crate::breath::{Estimate, SourceState};
use crate::dsp::vector::{Vector, between, dot, length, minus, plus, scaled};
use crate::dsp::{History, ease, ramp};
use crate::sense::rate::{RATE_HZ, RateTracker, Ridge};

const POINTS_PER_REVIEW: u32 = (GRID_HZ / RATE_HZ) as u32;
const DEVIATIONS: f32 = 2.1;
const LIMIT: f32 = 1.8;
const LIMIT_SHARE: f32 = 0.75;
const TILT: f32 = 0.7;
const KNEE_HZ: f32 = 0.4;
const LOW_HZ: f32 = 0.03;
const MOVED_G: f32 = 0.45;
const FIRST_S: f32 = 6.0;
const MIN_SPAN_G: f32 = 0.0007;
const CONTRAST: f32 = 5.0;

/// The default detector. Everything here runs on the sensor's clock.
pub struct Adaptive {
    denoise: [SlidingDenoise<6>; 3],
    previous_g: Vector,
    posture_g: Vector,
    /// Speed, smoothed a little, and its recent sizes.
    pace: Vector,
    paces: History<100>,
    limit: f32,
    moved: Vector,
    points: u32,
    axis: Axis,
    rate: RateTracker<3>,
    ridge: Ridge,
    breath_hz: f32,
    wave: Wave,
    turns: Turns,
    usual_swing: f32,
    erratic_s: f32,
    state: SourceState,
    confidence: f32,
}

impl Default for Adaptive {
    fn default() -> Self {
        Self {
            denoise: Default::default(),
            previous_g: [0.0; 3],
            posture_g: [0.0; 3],
            pace: [0.0; 3],
            paces: History::default(),
            limit: f32::MAX,
            moved: [0.0; 3],
            points: 0,
            axis: Axis::default(),
            rate: RateTracker::new(|hz| {
                hz.powf(-TILT) / (1.0 + (hz / KNEE_HZ).powi(2)) / (1.0 + (LOW_HZ / hz).powi(2))
            }),
            ridge: Ridge::default(),
            breath_hz: 0.25,
            wave: Wave::default(),
            turns: Turns::default(),
            usual_swing: 0.0,
            erratic_s: 0.0,
            state: SourceState::Searching,
            confidence: 0.0,
        }
    }
}

impl Adaptive {
    pub fn forget(&mut self) {
        self.axis.forget();
        self.rate.forget();
        self.wave.forget();
        (self.paces, self.limit) = (History::default(), f32::MAX);
        (self.turns, self.usual_swing) = (Turns::default(), 0.0);
        (self.state, self.confidence) = (SourceState::Searching, 0.0);
    }

    pub fn push(&mut self, point: Point, erratic: bool, polarity: &mut Polarity) -> Estimate {
        if point.follows_gap {
            (self.denoise, self.previous_g) = (Default::default(), point.g);
        }
        let g: Vector = std::array::from_fn(|i| self.denoise[i].push(point.g[i], DEVIATIONS));
        let speed = scaled(minus(g, std::mem::replace(&mut self.previous_g, g)), GRID_HZ);
        self.posture_g = between(self.posture_g, g, GRID_S / 10.0);
        self.erratic_s = if erratic { self.erratic_s + GRID_S } else { 0.0 };
        if length(minus(g, self.posture_g)) > MOVED_G {
            self.posture_g = g;
            polarity.unsettle();
            self.forget();
        }
        if erratic {
            if self.erratic_s > 5.0 || self.state != SourceState::Live {
                self.forget();
            }
            return Estimate { state: SourceState::Disturbed, ..Estimate::default() };
        }
        self.pace = between(self.pace, speed, 0.3);
        let speed = scaled(speed, (self.limit / length(self.pace).max(1e-9)).min(1.0));
        self.wave.push(speed, self.breath_hz);
        self.moved = plus(self.moved, speed);
        self.points = (self.points + 1) % POINTS_PER_REVIEW;
        if self.points == 0 {
            self.review(polarity);
        }
        self.read()
    }

    fn review(&mut self, polarity: &mut Polarity) {
        let speed = scaled(std::mem::take(&mut self.moved), 1.0 / POINTS_PER_REVIEW as f32);
        self.paces.push(length(self.pace));
        self.limit = LIMIT * self.paces.quantile(LIMIT_SHARE).unwrap_or(0.0) + 1e-4;
        let channels = self.axis.handle_speed(speed);
        self.rate.push(speed, &channels);
        self.ridge = self.rate.ridge();
        ease(&mut self.breath_hz, self.ridge.bpm / 60.0, 1.0 / RATE_HZ, 1.0);
        self.axis.handle_swing(self.rate.swing(), self.wave.tilt(self.breath_hz));
        let axis = self.axis.direction();
        self.wave.review(axis, self.breath_hz);
        let quality = ramp(self.ridge.purity, 0.2, 0.55) * ramp(self.ridge.wander, 0.5, 0.1);
        ease(&mut self.confidence, quality, 1.0 / RATE_HZ, 2.0);
        let upright = self.wave.judge_shape(axis, self.breath_hz, quality);
        polarity.handle_shape(upright, self.state != SourceState::Live);
        self.state = if self.rate.heard_s() < FIRST_S {
            SourceState::Searching
        } else if self.wave.span() < MIN_SPAN_G || self.axis.contrast() < CONTRAST {
            SourceState::Silent
        } else {
            SourceState::Live
        };
        if self.usual_swing == 0.0 && self.state == SourceState::Live {
            self.usual_swing = self.wave.span();
        }
        ease(&mut self.usual_swing, self.wave.span(), 1.0 / RATE_HZ, 60.0);
    }

    fn read(&mut self) -> Estimate {
        let (axis, hz) = (self.axis.direction(), self.breath_hz);
        let flow = self.wave.flow(axis, hz);
        let noise_share = 0.15 * (1.0 - self.confidence);
        self.turns.push(dot(self.wave.tilt(hz), axis), flow, self.wave.span(), noise_share, 1.0 / hz);
        if self.state != SourceState::Live {
            return Estimate { state: self.state, ..Estimate::default() };
        }
        Estimate {
            state: SourceState::Live,
            phase: self.turns.phase(),
            wave: self.wave.level(axis, hz),
            flow,
            depth: (0.5 * self.turns.last_swing() / self.usual_swing).min(1.0),
            bpm: self.ridge.bpm,
            confidence: self.confidence * ramp(self.turns.since_turn_s(), 40.0, 20.0),
            delay_s: 0.05,
        }
    }
}
