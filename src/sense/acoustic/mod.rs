//! Breath from a microphone. A model or the rules supply evidence, and one filter decides.

mod band;
mod blow;
mod calibration;
mod energy;
mod evidence;
mod features;
mod filter;
mod listener;
mod model;
mod nearness;
mod pace;
mod periodicity;
mod room;
mod rules;
mod settings;
mod timbres;
mod valley;
mod wave;

use std::sync::Arc;

use band::{Band, decibels};
use energy::EnergyDetector;
use evidence::{FRAME_S, Tuning};
use features::Features;
use listener::Listener;
use model::Model;
pub use model::Weights;
use room::{Heard, Room};
use rules::Rules;
pub use settings::{AcousticSettings, Supplier};

use super::{HOP, RATE_HZ, calibrations};
use crate::breath::{Direction, Estimate, Phase, Rhythm, SourceState, bpm_of, log_odds};
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{ease, ramp};

const HOPS_PER_FRAME: u8 = 2;

enum Ear {
    Model(Model),
    Rules(Box<Rules>),
}

impl Ear {
    fn tuning(&self) -> Tuning {
        match self {
            Self::Model(_) => model::TUNING,
            Self::Rules(rules) => rules.tuning(),
        }
    }
}

pub struct Acoustic {
    settings: AcousticSettings,
    weights: Arc<Weights>,
    spectrogram: Spectrogram,
    hops: u8,
    ear: Ear,
    listener: Listener,
    energy: EnergyDetector,
    room: Room,
    level: f32,
    centroid_hz: f32,
    estimate: Estimate,
}

impl Acoustic {
    pub fn new(settings: &AcousticSettings, weights: Arc<Weights>) -> Self {
        let ear = match settings.engine {
            Supplier::Model => Ear::Model(Model::new(Arc::clone(&weights))),
            Supplier::Rules => Ear::Rules(Box::new(Rules::new(&settings.rules))),
        };
        Self {
            settings: settings.clone(),
            weights,
            spectrogram: Spectrogram::new(features::WINDOW),
            hops: 0,
            listener: Listener::new(ear.tuning(), None),
            ear,
            energy: EnergyDetector::default(),
            room: Room::default(),
            level: 0.0,
            centroid_hz: 0.0,
            estimate: Estimate::only(SourceState::Searching),
        }
    }

    /// Takes 10 ms of finite sound, and returns whether a puff or an exhale starts in it.
    pub fn handle_hop(&mut self, hop: &[f32; HOP]) -> bool {
        self.spectrogram.push(hop);
        if let Ear::Rules(rules) = &mut self.ear {
            rules.push(hop);
        }
        self.hops = (self.hops + 1) % HOPS_PER_FRAME;
        if self.hops == 0 {
            self.hear_frame();
        }
        self.listener.blow.take_onset()
    }

    fn hear_frame(&mut self) {
        let Some(power) = self.spectrogram.power() else { return };
        let total: f32 = power.iter().sum();
        let band = Band::measure(power, self.settings.rules.freq_low_hz, self.settings.rules.freq_high_hz);
        let level_db = Band::measure(power, 300.0, 7500.0).level_db;
        let features = self.listener.features.update(power);
        let mut evidence = match &mut self.ear {
            Ear::Model(model) => model.hear(features, level_db),
            Ear::Rules(rules) => rules.hear(),
        };
        if total == 0.0 {
            evidence.breath = 0.0;
        }
        if matches!(self.ear, Ear::Model(_)) {
            evidence.is_presumed =
                self.energy.step(&self.listener.features, &evidence, self.settings.sensitivity);
        }
        self.listener.step(evidence, self.ear.tuning(), self.room.masking());
        let Listener { pace, nearness, .. } = &self.listener;
        let heard = match pace.phase() {
            _ if total == 0.0 => Heard::Zeros,
            _ if evidence.speech.max(nearness.voice()) > 0.5 => Heard::Speech,
            Phase::Inhale | Phase::Exhale => Heard::Breath,
            _ => Heard::Other,
        };
        self.room.step(heard, level_db, pace.period().regularity() * pace.punctuality() >= 0.5);
        ease(&mut self.level, ramp(decibels(total), -90.0, 0.0), FRAME_S, 0.05);
        ease(&mut self.centroid_hz, band.centroid_hz, FRAME_S, 0.1);
        self.estimate = if self.room.is_silent(pace.phase() != Phase::Unknown) {
            self.listener.lose_rhythm(self.ear.tuning());
            self.listener.periodicity.doubt();
            Estimate::only(SourceState::Silent)
        } else {
            self.conclude(level_db)
        };
        self.estimate.body = self.listener.nearness.body();
    }

    fn conclude(&self, level_db: f32) -> Estimate {
        let Listener { pace, wave, agreement, plainness, heard_s, .. } = &self.listener;
        let (phase, regularity, period_s) =
            (pace.phase(), pace.period().regularity(), self.listener.period_s());
        let state = match phase {
            _ if self.room.is_too_loud() => SourceState::Disturbed,
            Phase::Unknown if period_s.is_none() => SourceState::Searching,
            _ => SourceState::Live,
        };
        let trust_features =
            [log_odds(*agreement), regularity, pace.punctuality(), log_odds(*plainness), self.room.masking()];
        let confidence = match phase {
            Phase::Unknown => period_s.map_or(0.0, |_| 0.2),
            _ => calibrations::MIC.chance(trust_features) * (1.0 - 0.6 * self.room.excess(level_db)),
        };
        let phase_chance = confidence * if state == SourceState::Disturbed { 0.5 } else { 1.0 };
        Estimate {
            state,
            has_wave: phase != Phase::Unknown,
            wave: wave.wave(),
            // The wave is drawn from the phases, so it is rough even when they are right.
            wave_error: 0.13 + 0.3 * (1.0 - confidence),
            flow: wave.flow(),
            volume: wave.volume(),
            direction: Direction::Known(self.listener.timbres.upright_chance()),
            phase: if phase == Phase::Hold && self.room.rules_out_a_hold() { Phase::Unknown } else { phase },
            phase_chance,
            is_at_end: matches!(phase, Phase::Hold | Phase::Rest),
            is_repeat: pace.is_repeat(),
            bpm: bpm_of(period_s),
            // A rate that rests on no steady count is right about half of the time, and is stale once a
            // breath stays away.
            rate_chance: phase_chance * (0.5 + 0.5 * regularity) * pace.punctuality(),
            trust_features,
            placed_s: *heard_s,
            faced_s: *heard_s,
            ..Estimate::default()
        }
    }

    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// 0 at -90 dBFS to 1 at full scale.
    pub fn level(&self) -> f32 {
        self.level
    }

    pub fn centroid_hz(&self) -> f32 {
        self.centroid_hz
    }

    /// 0 to 1.
    pub fn blow_strength(&self) -> f32 {
        self.listener.blow.strength()
    }

    pub fn set_rhythm(&mut self, rhythm: Option<Rhythm>) {
        self.listener.pace.rhythm = rhythm;
    }

    /// The pacer has asked for this next.
    pub fn expect(&mut self, direction: Phase) {
        self.listener.pace.expect(direction);
    }

    /// The person says that the sound under way, or else the last one, was rightly named.
    pub fn confirm(&mut self) {
        self.listener.timbres.confirm();
    }

    /// The phase by a sure belt or phone, from which this person's two sounds are learnt. Unknown without one.
    pub fn set_sensed(&mut self, phase: Phase) {
        self.listener.sensed = phase;
    }

    /// Learns the room and the person afresh. The rules then expect 2 s of quiet and 4 s of breathing.
    pub fn calibrate(&mut self) {
        self.reset();
        if let Ear::Rules(rules) = &mut self.ear {
            rules.calibrate();
        }
    }

    /// After a break in the sound: the rhythm is stale, but the person and the room are the same.
    pub fn resume(&mut self) {
        self.listener.lose_rhythm(self.ear.tuning());
        (self.listener.periodicity, self.listener.blow, self.level, self.centroid_hz) = Default::default();
        self.estimate = Estimate::only(SourceState::Searching);
    }

    /// Takes over the sound under way, what is known of the room, and the rules' calibration.
    pub fn inherit(&mut self, before: Self) {
        (self.spectrogram, self.hops, self.energy) = (before.spectrogram, before.hops, before.energy);
        (self.level, self.centroid_hz) = (before.level, before.centroid_hz);
        (self.room, self.estimate) = (before.room.without_breath(), Estimate::only(before.estimate.state));
        if matches!(before.ear, Ear::Rules(_)) {
            self.ear = before.ear;
        }
        self.listener = Listener::new(self.ear.tuning(), before.listener.pace.rhythm);
    }

    pub fn reset(&mut self) {
        *self = Self::new(&self.settings, Arc::clone(&self.weights));
    }
}

/// The model's input for each frame of a 16 kHz sound, for training.
pub fn training_features(sound: &[f32]) -> Vec<f32> {
    let (mut spectrogram, mut features) = (Spectrogram::new(features::WINDOW), Features::default());
    let mut rows = Vec::new();
    for frame in sound.chunks_exact(HOP * usize::from(HOPS_PER_FRAME)) {
        spectrogram.push(frame);
        rows.extend(spectrogram.power().into_iter().flat_map(|power| *features.update(power)));
    }
    rows
}

#[cfg(test)]
mod tests;
