//! The phase and the period, from a network's level of the lungs and its chances for the stages of a breath.
//!
//! A peak detector with hysteresis confirms each turn of the level, which is sure but late. The phase may run one turn
//! ahead of it, as soon as the network sees that turn coming. So a false turn never reaches the period or the size.

use super::{LungsReading, SensorHints, TurnChances};
use crate::breath::{Period, Phase, Swing};
use crate::dsp::ramp;

/// The chance at which a pause begins or ends. It is over a half, so that it does not waver.
const LIKELY: f32 = 0.6;
/// A turn is confirmed once the level has come back by this share of a breath.
const HYSTERESIS: f32 = 0.15;
/// A turn that was called early is taken back if the level goes on the old way by this share.
const REFUTED_SHARE: f32 = 0.3;
/// A sensor that has gone less far than this has stood still.
const STILL_SHARE: f32 = 0.08;
/// A slow breath lingers at each end, where noise would be taken for turns. A breath is fast or slow by these periods.
const SLOW_PERIODS_S: (f32, f32) = (5.0, 12.0);

#[derive(Default)]
pub struct Stages {
    /// The lungs, in the network's size of breath.
    level: f32,
    /// Inhale or exhale, as confirmed. Unknown before the first reading.
    direction: Phase,
    swing: Swing,
    /// How far the sensor itself has gone since the level's extreme.
    sensed_travel: f32,
    /// The level's extreme when the next turn was called early.
    called_at: Option<f32>,
    has_turned: bool,
    is_paused: bool,
    is_at_end: bool,
    pub period: Period,
}

impl Stages {
    /// Returns whether a turn has just been confirmed.
    pub fn step(&mut self, dt_s: f32, reading: &LungsReading, hints: SensorHints) -> bool {
        self.period.step(dt_s);
        self.level += reading.moving() * reading.rise / reading.swing;
        if self.direction == Phase::Unknown {
            let [filling, full, ..] = reading.stages;
            self.direction = if filling + full > 0.5 { Phase::Inhale } else { Phase::Exhale };
            self.swing = Swing::starting_at(self.level);
        }
        let announced = self.announced();
        let is_confirmed = self.confirm_turn(reading);
        self.call_turn(reading, hints);
        if self.announced() != announced {
            (self.has_turned, self.is_paused, self.is_at_end) = (true, false, false);
        } else {
            self.follow_pause(reading);
        }
        is_confirmed
    }

    fn confirm_turn(&mut self, reading: &LungsReading) -> bool {
        self.swing.follow(self.level, self.direction == Phase::Inhale);
        self.sensed_travel += reading.sensed_step / reading.swing;
        if self.reversal() == 0.0 {
            self.sensed_travel = 0.0;
        }
        // In a steady rhythm the network expects each turn and draws its start, also where a hold begins instead.
        let is_confirmed = reading.pause_chance < 0.5
            && self.reversal() > HYSTERESIS
            && self.sensed_travel.abs() > STILL_SHARE;
        if is_confirmed {
            (self.direction, self.called_at) = (self.direction.flipped(), None);
            self.swing = Swing::starting_at(self.level);
            self.period.handle_start(self.direction, 0.0);
        }
        is_confirmed
    }

    fn call_turn(&mut self, reading: &LungsReading, hints: SensorHints) {
        if let Some(extreme) = self.called_at {
            self.called_at.take_if(|_| (self.swing.furthest() - extreme).abs() > REFUTED_SHARE);
            return;
        }
        let [.., going_back, gone_back] = self.chances(reading);
        let slowness = ramp(60.0 / reading.bpm, SLOW_PERIODS_S.0, SLOW_PERIODS_S.1);
        let TurnChances { fast, slow } = hints.turn_chances;
        let is_likely = going_back + gone_back > fast + slowness * (slow - fast);
        let is_sensed = hints.is_rising != Some(self.direction == Phase::Inhale);
        if reading.pause_chance < 0.5 && is_likely && is_sensed {
            self.called_at = Some(self.swing.furthest());
        }
    }

    fn follow_pause(&mut self, reading: &LungsReading) {
        let [going_on, at_end, going_back, _] = self.chances(reading);
        // A pause ends with a turn, or with air that clearly goes on the same way.
        let has_resumed = reading.pause_chance < 0.5 && going_on > LIKELY;
        self.is_paused = if self.is_paused { !has_resumed } else { reading.pause_chance > LIKELY };
        self.is_at_end = self.called_at.is_none() && at_end + going_back > going_on;
        if self.is_paused && self.called_at.take().is_some() {
            self.level = self.swing.furthest();
        }
    }

    /// The chances that the air goes on as announced, has stopped, goes back, and has gone back.
    fn chances(&self, reading: &LungsReading) -> [f32; 4] {
        let [filling, full, emptying, empty] = reading.stages;
        if self.announced() == Phase::Inhale { reading.stages } else { [emptying, empty, filling, full] }
    }

    /// How far the level has come back from its extreme.
    fn reversal(&self) -> f32 {
        (self.level - self.swing.furthest()).abs()
    }

    fn announced(&self) -> Phase {
        if self.called_at.is_some() { self.direction.flipped() } else { self.direction }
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

    /// Whether the flow of this inhale or exhale has died away for good.
    pub fn is_at_end(&self) -> bool {
        self.is_at_end
    }
}
