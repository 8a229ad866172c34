//! The phase and the period, from a network's chances for the stages of a breath.

use super::{LungsReading, SensorHints};
use crate::breath::{Period, Phase, Swing};

/// The chance at which a pause begins or ends. It is over a half, so that it does not waver.
const LIKELY: f32 = 0.6;
/// A turn is called as it comes, with no waiting. But the next is called only once this one has proved itself, by
/// this share of a breath or by this chance. So a turn that was called too early is not counted again.
const PROVED_SHARE: f32 = 0.15;
const PROVED_CHANCE: f32 = 0.9;
/// A turn after which the sensor has gone less far than this when a pause begins was never made.
const UNMADE_SHARE: f32 = 0.08;
/// Lungs that go this share of a breath the other way have shown a turn to be false.
const REFUTED_SHARE: f32 = 0.4;

#[derive(Default)]
pub struct Stages {
    /// Inhale or exhale: the way that the air last went. Unknown until the network is clear about it.
    direction: Phase,
    has_turned: bool,
    /// The lungs, in the network's size of breath.
    level: f32,
    swing: Swing,
    /// How far the sensor itself has gone since the turn, in the same unit.
    sensed_travel: f32,
    is_proved: bool,
    is_paused: bool,
    is_at_end: bool,
    pub period: Period,
    /// As they were before the last turn, in case that proves false.
    earlier_swing: Option<Swing>,
    earlier_period: Period,
}

impl Stages {
    /// Returns whether an inhale or an exhale has just begun.
    pub fn step(&mut self, dt_s: f32, reading: &LungsReading, hints: SensorHints) -> bool {
        self.period.step(dt_s);
        self.earlier_period.step(dt_s);
        self.level += reading.rise / reading.swing;
        self.sensed_travel += reading.sensed_step / reading.swing;
        let [filling, full, emptying, empty] = reading.stages;
        if self.direction == Phase::Unknown {
            self.direction = match filling + full {
                0.8.. => Phase::Inhale,
                ..0.2 => Phase::Exhale,
                _ => return false,
            };
            (self.swing, self.is_proved) = (Swing::starting_at(self.level), true);
        }
        let is_inhale = self.direction == Phase::Inhale;
        let [going_on, at_end, going_back, gone_back] =
            if is_inhale { reading.stages } else { [emptying, empty, filling, full] };
        self.swing.follow(self.level, is_inhale);
        let has_travelled = self.swing.size() > PROVED_SHARE;
        self.is_proved |= has_travelled || going_on > PROVED_CHANCE;
        // The network's own level shows some of a turn that it only expects.
        let is_unmade =
            self.sensed_travel * if is_inhale { 1.0 } else { -1.0 } < UNMADE_SHARE || !has_travelled;
        let is_refuted = (self.level - self.swing.furthest()).abs() > REFUTED_SHARE;
        let is_moving = reading.pause_chance < 0.5;
        // In a steady rhythm the network expects each turn, also where a hold begins instead.
        let is_sensed = hints.is_rising != Some(is_inhale);
        if is_moving
            && is_sensed
            && going_back + gone_back > hints.turn_chance
            && (self.is_proved || is_refuted)
        {
            self.turn(is_unmade);
            return true;
        }
        // A pause ends with a turn, or with air that clearly goes on the same way.
        self.is_paused =
            if self.is_paused { !(is_moving && going_on > LIKELY) } else { reading.pause_chance > LIKELY };
        self.is_at_end = has_travelled && at_end + going_back > going_on;
        if let Some(swing) = self.earlier_swing.take_if(|_| self.is_paused).filter(|_| is_unmade) {
            // The turn was expected and not made: the breath has stopped where it was.
            (self.direction, self.swing, self.is_proved) = (self.direction.flipped(), swing, true);
            self.period = self.earlier_period.clone();
        }
        false
    }

    fn turn(&mut self, was_unmade: bool) {
        self.direction = self.direction.flipped();
        // A turn that takes back a false one cannot itself prove false.
        self.earlier_swing = (!was_unmade || self.earlier_swing.is_none()).then_some(self.swing);
        self.swing.turn();
        self.sensed_travel = 0.0;
        if std::mem::take(&mut self.is_proved) {
            self.earlier_period = self.period.clone();
            self.period.handle_start(self.direction, 0.0);
        } else {
            self.period = self.earlier_period.clone();
        }
        (self.has_turned, self.is_paused, self.is_at_end) = (true, false, false);
    }

    /// Some of the breath was missed, so the one under way has no period.
    pub fn interrupt(&mut self) {
        self.period.interrupt();
        self.earlier_period.interrupt();
        self.is_proved = true;
    }

    /// Unknown until the first turn.
    pub fn phase(&self) -> Phase {
        match self.direction {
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
