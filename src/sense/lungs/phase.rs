//! The phase and the period, from a network's lung level and its chances for the four stages of a breath.
//!
//! A peak detector with hysteresis confirms each turn of the level, reliably but late. The phase may run one turn
//! ahead of it, as soon as the network predicts that turn. So a false turn never affects the period or the size.

use super::{LungsReading, SensorHints, TurnChances};
use crate::breath::{Period, Phase, Swing};
use crate::dsp::ramp;

/// The chance at which a pause begins or ends. It is over a half, for hysteresis.
const PAUSE_CHANCE: f32 = 0.6;
/// A turn is confirmed once the level has come back by this share of a breath.
const HYSTERESIS_SHARE: f32 = 0.15;
/// A predicted turn is withdrawn if the level continues in the old direction by this share of a breath.
const WITHDRAW_SHARE: f32 = 0.3;
/// A raw signal that has moved by less than this share of a breath counts as still.
const STILL_SHARE: f32 = 0.08;
/// Breaths up to `FAST_PERIOD_S` use `TurnChances::fast`, and from `SLOW_PERIOD_S` `TurnChances::slow`. A slow breath
/// lingers at each end, where noise would be taken for turns.
const FAST_PERIOD_S: f32 = 5.0;
const SLOW_PERIOD_S: f32 = 12.0;

#[derive(Default)]
pub struct PhaseDecoder {
    /// The lung level, in units of the network's swing.
    level: f32,
    /// Inhale or exhale, as confirmed. Unknown before the first reading.
    direction: Phase,
    swing: Swing,
    /// How far the raw signal has moved since the level's extreme.
    raw_travel: f32,
    /// The level's extreme when the next turn was predicted. None if no prediction is pending.
    predicted_at: Option<f32>,
    has_turned: bool,
    is_paused: bool,
    is_at_end: bool,
    pub period: Period,
}

impl PhaseDecoder {
    /// Returns whether a turn has just been confirmed.
    pub fn step(&mut self, dt_s: f32, reading: &LungsReading, hints: SensorHints) -> bool {
        self.period.step(dt_s);
        self.level += reading.flow_gate() * reading.rise / reading.swing;
        if self.direction == Phase::Unknown {
            let [filling, full, ..] = reading.stages;
            self.direction = if filling + full > 0.5 { Phase::Inhale } else { Phase::Exhale };
            self.swing = Swing::starting_at(self.level);
        }
        let announced = self.announced();
        let is_confirmed = self.confirm_turn(reading);
        self.predict_turn(reading, hints);
        if self.announced() != announced {
            (self.has_turned, self.is_paused, self.is_at_end) = (true, false, false);
        } else {
            self.follow_pause(reading);
        }
        is_confirmed
    }

    fn confirm_turn(&mut self, reading: &LungsReading) -> bool {
        self.swing.follow(self.level, self.direction == Phase::Inhale);
        self.raw_travel += reading.raw_step / reading.swing;
        if self.reversal() == 0.0 {
            self.raw_travel = 0.0;
        }
        // In a steady rhythm the network's level starts each turn on time, even if a hold begins instead. So the
        // raw signal must have moved too.
        let is_confirmed = reading.pause_chance < 0.5
            && self.reversal() > HYSTERESIS_SHARE
            && self.raw_travel.abs() > STILL_SHARE;
        if is_confirmed {
            (self.direction, self.predicted_at) = (self.direction.flipped(), None);
            self.swing = Swing::starting_at(self.level);
            self.period.handle_start(self.direction, 0.0);
        }
        is_confirmed
    }

    fn predict_turn(&mut self, reading: &LungsReading, hints: SensorHints) {
        if let Some(extreme) = self.predicted_at {
            self.predicted_at.take_if(|_| (self.swing.extreme() - extreme).abs() > WITHDRAW_SHARE);
            return;
        }
        let [.., going_back, gone_back] = self.chances(reading);
        let slowness = ramp(60.0 / reading.bpm, FAST_PERIOD_S, SLOW_PERIOD_S);
        let TurnChances { fast, slow } = hints.turn_chances;
        let is_likely = going_back + gone_back > fast + slowness * (slow - fast);
        let is_sensed = hints.is_rising != Some(self.direction == Phase::Inhale);
        if reading.pause_chance < 0.5 && is_likely && is_sensed {
            self.predicted_at = Some(self.swing.extreme());
        }
    }

    fn follow_pause(&mut self, reading: &LungsReading) {
        let [going_on, at_end, going_back, _] = self.chances(reading);
        // A pause ends with a turn, or with air that clearly goes on the same way.
        let has_resumed = reading.pause_chance < 0.5 && going_on > PAUSE_CHANCE;
        self.is_paused = if self.is_paused { !has_resumed } else { reading.pause_chance > PAUSE_CHANCE };
        self.is_at_end = self.predicted_at.is_none() && at_end + going_back > going_on;
        if self.is_paused && self.predicted_at.take().is_some() {
            self.level = self.swing.extreme();
        }
    }

    /// The chances that the air flows as announced, has stopped after that, flows back, and has stopped after
    /// flowing back.
    fn chances(&self, reading: &LungsReading) -> [f32; 4] {
        let [filling, full, emptying, empty] = reading.stages;
        if self.announced() == Phase::Inhale { reading.stages } else { [emptying, empty, filling, full] }
    }

    /// How far the level has come back from its extreme.
    fn reversal(&self) -> f32 {
        (self.level - self.swing.extreme()).abs()
    }

    fn announced(&self) -> Phase {
        if self.predicted_at.is_some() { self.direction.flipped() } else { self.direction }
    }

    /// Inhale or exhale since the last confirmed turn, or unknown.
    pub fn confirmed(&self) -> Phase {
        self.direction
    }

    /// Unknown until the first turn.
    pub fn phase(&self) -> Phase {
        match self.announced() {
            _ if !self.has_turned => Phase::Unknown,
            Phase::Inhale if self.is_paused => Phase::Hold,
            Phase::Exhale if self.is_paused => Phase::Rest,
            direction => direction,
        }
    }

    /// Whether the flow of this inhale or exhale has ended.
    pub fn is_at_end(&self) -> bool {
        self.is_at_end
    }
}
