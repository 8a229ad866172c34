//! From a network's readings to the parts of an estimate that do not depend on the sensor.

use super::LungsReading;
use super::body::BodyDetector;
use super::phase::PhaseDecoder;
use crate::breath::{Estimate, Period, Phase, SourceState, Swing, UsualSize, bpm_of};

/// After this many turns a body has breathed, and stillness may be a hold.
const BREATHED_TURNS: u8 = 2;

/// The chance at which a turn is announced, in fast and in slow breathing.
#[derive(Clone, Copy)]
pub struct TurnChances {
    pub fast: f32,
    pub slow: f32,
}

/// What a sensor knows besides its network's reading.
#[derive(Clone, Copy)]
pub struct SensorHints {
    /// It cannot have left the body since the last breath.
    pub is_in_place: bool,
    /// It shows more than its own noise.
    pub is_beyond_noise: bool,
    pub turn_chances: TurnChances,
    /// Whether the raw signal is rising. None if it is too noisy to tell.
    pub is_rising: Option<bool>,
}

/// The state is valid while the sensor stays in one place on one person.
#[derive(Default)]
pub struct LungsTracker {
    decoder: PhaseDecoder,
    body: BodyDetector,
    /// The lung level in the sensor's unit, and in usual breaths.
    level: f32,
    volume: f32,
    swing: Swing,
    moving_s: f32,
    usual: UsualSize,
    turns: u8,
    has_just_turned: bool,
    /// The time since the last sign of a body.
    still_s: f32,
}

impl LungsTracker {
    /// For a sensor that is known to be on nobody.
    pub fn unworn() -> Self {
        Self { body: BodyDetector::unworn(), ..Self::default() }
    }

    /// Gives the state, the body, the volume, the phase and the counted rate. The sensor adds its wave and its
    /// chances where `has_wave` is set.
    pub fn step(&mut self, dt_s: f32, reading: &LungsReading, hints: SensorHints) -> Estimate {
        self.has_just_turned = self.decoder.step(dt_s, reading, hints);
        let has_breathed = self.has_just_turned && reading.worn_log_odds > 0.0;
        self.turns = self.turns.saturating_add(has_breathed.into());
        let is_breathing = has_breathed || (reading.pause_chance < 0.5 && reading.worn_log_odds > 1.5);
        self.still_s = if is_breathing { 0.0 } else { self.still_s + dt_s };
        let may_hold = hints.is_in_place && self.turns >= BREATHED_TURNS;
        self.body.step(dt_s, reading.worn_log_odds, has_breathed, hints.is_beyond_noise, may_hold);
        let unknown = Estimate { body: self.body.evidence(), ..Estimate::only(SourceState::Searching) };
        if !self.body.is_shown() {
            *self = Self { body: std::mem::take(&mut self.body), ..Self::default() };
            let state = if self.body.is_unworn() { SourceState::Silent } else { SourceState::Searching };
            return Estimate { state, ..unknown };
        }
        self.follow_volume(dt_s, reading);
        let wave = Estimate { has_wave: true, volume: self.usual.size().and(Some(self.volume)), ..unknown };
        if !self.body.is_certain() {
            return wave;
        }
        let (phase, is_at_end) = (self.decoder.phase(), self.decoder.is_at_end());
        Estimate { state: SourceState::Live, phase, is_at_end, bpm: bpm_of(self.period().mean_s()), ..wave }
    }

    fn follow_volume(&mut self, dt_s: f32, reading: &LungsReading) {
        let flow_gate = reading.flow_gate();
        self.level += flow_gate * reading.rise;
        self.volume += self.usual.size().map_or(0.0, |usual| flow_gate * reading.rise / usual);
        self.moving_s += flow_gate * dt_s;
        if self.has_just_turned {
            let (size, seconds) = (self.swing.turn(), std::mem::take(&mut self.moving_s));
            // The first swing was under way before it was seen.
            if self.turns > 1 {
                self.usual.handle_swing(size, seconds);
            }
        }
        match self.decoder.confirmed() {
            Phase::Unknown => self.swing = Swing::starting_at(self.level),
            phase => self.swing.follow(self.level, phase.is_filling()),
        }
    }

    /// For a frame in which another detector follows the breath. Gives the state, the body and the volume.
    pub fn step_without_reading(&mut self, rise: f32) -> Estimate {
        self.interrupt();
        self.volume += self.usual.size().map_or(0.0, |usual| rise / usual);
        self.still_s = 0.0;
        let (body, volume) = (self.body.evidence(), self.usual.size().and(Some(self.volume)));
        Estimate { has_wave: true, body, volume, ..Estimate::only(SourceState::Live) }
    }

    /// Some of the breath was missed.
    pub fn interrupt(&mut self) {
        self.decoder.period.interrupt();
    }

    /// Call when something other than breath shows that the body is still there.
    pub fn handle_body_sign(&mut self) {
        self.still_s = 0.0;
    }

    /// The time since the last sign of a body.
    pub fn still_s(&self) -> f32 {
        self.still_s
    }

    /// The lung level in the sensor's unit, with an arbitrary offset.
    pub fn level(&self) -> f32 {
        self.level
    }

    pub fn has_just_turned(&self) -> bool {
        self.has_just_turned
    }

    pub fn has_breathed(&self) -> bool {
        self.turns >= BREATHED_TURNS && self.body.is_certain()
    }

    pub fn period(&self) -> &Period {
        &self.decoder.period
    }
}
