//! Breath from a microphone. A model or the rules supply evidence, and the rhythm machine decides.

mod band;
mod calibration;
mod evidence;
mod features;
mod machine;
mod model;
mod periodicity;
mod room;
mod rules;
mod settings;
mod talk;
mod tempo;
mod timbre;
mod wave;

use std::sync::Arc;

use band::{Band, decibels};
use evidence::{Evidence, FRAME_S};
use features::Features;
use machine::Machine;
use model::Model;
pub use model::Weights;
use periodicity::Periodicity;
use room::{Heard, Room};
use rules::Rules;
pub use settings::Settings;
use settings::Supplier;
use talk::{Talk, Voicing};
use timbre::Timbre;
use wave::Wave;

use super::{HOP, RATE_HZ};
use crate::breath::{Estimate, MAX_BPM, MIN_BPM, Phase, Rhythm, SourceState};
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{ease, ramp};

const HOPS_PER_FRAME: u8 = 2;

enum Ear {
    Model(Model),
    Rules(Box<Rules>),
}

pub struct Acoustic {
    settings: Settings,
    weights: Arc<Weights>,
    spectrogram: Spectrogram,
    hops: u8,
    features: Features,
    ear: Ear,
    talk: Talk,
    timbre: Timbre,
    machine: Machine,
    periodicity: Periodicity,
    wave: Wave,
    room: Room,
    level: f32,
    centroid_hz: f32,
    estimate: Estimate,
}

impl Acoustic {
    pub fn new(settings: &Settings, weights: Arc<Weights>) -> Self {
        let (temper, ear) = match settings.engine {
            Supplier::Model => (model::TEMPER, Ear::Model(Model::new(Arc::clone(&weights)))),
            Supplier::Rules => {
                let rules = Rules::new(&settings.rules);
                (rules.temper(), Ear::Rules(Box::new(rules)))
            }
        };
        Self {
            settings: settings.clone(),
            weights,
            spectrogram: Spectrogram::new(features::WINDOW),
            hops: 0,
            features: Features::default(),
            ear,
            talk: Talk::default(),
            timbre: Timbre::default(),
            machine: Machine::new(temper),
            periodicity: Periodicity::default(),
            wave: Wave::default(),
            room: Room::default(),
            level: 0.0,
            centroid_hz: 0.0,
            estimate: Estimate { state: SourceState::Searching, ..Estimate::default() },
        }
    }

    /// Takes 10 ms of finite sound, and whether the pitch tracker finds it voiced.
    pub fn handle_hop(&mut self, hop: &[f32; HOP], voiced: bool) {
        self.spectrogram.push(hop);
        if let Ear::Rules(rules) = &mut self.ear {
            rules.push(hop);
        }
        self.hops = (self.hops + 1) % HOPS_PER_FRAME;
        if self.hops == 0 {
            self.hear_frame(voiced);
        }
    }

    fn hear_frame(&mut self, voiced: bool) {
        let Some(power) = self.spectrogram.power() else { return };
        let total: f32 = power.iter().sum();
        let band = Band::measure(power, self.settings.rules.freq_low_hz, self.settings.rules.freq_high_hz);
        let level_db = Band::measure(power, 300.0, 7500.0).level_db;
        let features = self.features.update(power);
        let mut evidence = match &mut self.ear {
            Ear::Model(model) => model.hear(features, level_db),
            Ear::Rules(rules) => rules.hear(),
        };
        if total == 0.0 {
            evidence.breath = 0.0;
        }
        let voicing = self.talk.step(&mut evidence, voiced);
        self.decide(evidence, voicing);
        self.periodicity.step(&self.features, evidence.breath);

        let phase = self.machine.phase();
        let heard = match phase {
            _ if total == 0.0 => Heard::Zeros,
            _ if voicing == Voicing::Phrase => Heard::Speech,
            Phase::Inhale | Phase::Exhale => Heard::Breath,
            _ => Heard::Other,
        };
        self.room.step(
            heard,
            level_db,
            self.machine.tempo.regularity() * self.machine.tempo.punctuality() >= 0.5,
        );
        self.wave.step(phase, evidence.level_db, self.machine.expected_s(phase));
        ease(&mut self.level, ramp(decibels(total), -90.0, 0.0), FRAME_S, 0.05);
        ease(&mut self.centroid_hz, band.centroid_hz, FRAME_S, 0.1);
        self.estimate = self.conclude();
    }

    fn decide(&mut self, mut evidence: Evidence, voicing: Voicing) {
        let knows_colours = matches!(self.ear, Ear::Model(_)) && voicing == Voicing::None;
        if knows_colours {
            evidence.inhale_log_odds += self.timbre.inhale_log_odds(self.features.level_db());
        }
        let was_regular = self.machine.tempo.regularity() >= 0.5;
        self.machine.step(&evidence, voicing);
        // Breathing that was plain to hear has stopped, so its echo in the correlation is no rate.
        if was_regular && self.machine.phase() == Phase::Unknown {
            self.periodicity = Periodicity::default();
        }
        if knows_colours && evidence.breath > 0.7 && self.machine.phase().is_active() {
            self.timbre.learn(self.features.level_db(), self.machine.as_evidence(self.machine.phase()));
        }
    }

    fn conclude(&mut self) -> Estimate {
        let phase = self.machine.phase();
        let regularity = self.machine.tempo.regularity();
        let moving = Estimate { wave: self.wave.wave(), flow: self.wave.flow(), ..Estimate::default() };
        if self.room.is_silent(phase != Phase::Unknown) {
            self.machine.forget();
            self.periodicity.doubt();
            return Estimate { state: SourceState::Silent, ..moving };
        }
        let tempo = &self.machine.tempo;
        let period_s = if self.talk.is_on() {
            tempo.mean_period_s()
        } else {
            self.periodicity.reconcile(tempo.confirmed_period_s(), regularity)
        };
        let state = match phase {
            _ if self.room.is_too_loud() => SourceState::Disturbed,
            Phase::Unknown if period_s.is_none() => SourceState::Searching,
            _ => SourceState::Live,
        };
        let confidence = match phase {
            Phase::Unknown => period_s.map_or(0.0, |_| 0.2),
            _ => self.machine.certainty() * (0.6 + 0.4 * regularity) * (0.4 + 0.6 * tempo.punctuality()),
        };
        Estimate {
            state,
            phase: if phase == Phase::Hold && self.room.rules_out_a_hold() { Phase::Unknown } else { phase },
            depth: self.wave.depth(),
            is_repeat: self.machine.is_repeat(),
            bpm: period_s.map_or(0.0, |period_s| (60.0 / period_s).clamp(MIN_BPM, MAX_BPM)),
            confidence: confidence * if state == SourceState::Disturbed { 0.5 } else { 1.0 },
            ..moving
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

    pub fn set_rhythm(&mut self, rhythm: Option<Rhythm>) {
        self.machine.set_rhythm(rhythm);
    }

    pub fn sync(&mut self) {
        self.machine.sync();
    }

    pub fn expect_exhale(&mut self) {
        self.machine.expect_exhale();
    }

    pub fn flip(&mut self) {
        self.machine.flip();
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
        self.machine.forget();
        (self.periodicity, self.level, self.centroid_hz) = Default::default();
        self.estimate = Estimate { state: SourceState::Searching, ..Estimate::default() };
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
