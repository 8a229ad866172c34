//! Breath from a microphone. A model or the rules supply evidence, and the rhythm machine decides.

mod band;
mod calibration;
mod certainty;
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
pub use settings::{AcousticSettings, Supplier};
use talk::{Talk, Voicing};
use timbre::Timbre;
use wave::Wave;

use super::{HOP, RATE_HZ, calibrations};
use crate::breath::{BodyEvidence, Direction, Estimate, Phase, Rhythm, SourceState, bpm_of, log_odds};
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{ease, ramp};

const HOPS_PER_FRAME: u8 = 2;
/// The share of people whose inhales and exhales are not heard the wrong way round for good.
const MODEL_UPRIGHT: f32 = 0.98;
const RULES_UPRIGHT: f32 = 0.7;

enum Ear {
    Model(Model),
    Rules(Box<Rules>),
}

pub struct Acoustic {
    settings: AcousticSettings,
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
    heard_s: f32,
    /// How far from doubt the evidence of the last seconds has been, 0.5 to 1.
    plainness: f32,
    level: f32,
    centroid_hz: f32,
    estimate: Estimate,
}

impl Acoustic {
    pub fn new(settings: &AcousticSettings, weights: Arc<Weights>) -> Self {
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
            heard_s: 0.0,
            plainness: 0.9,
            level: 0.0,
            centroid_hz: 0.0,
            estimate: Estimate::only(SourceState::Searching),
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
        let voicing = self.talk.step(&evidence, voiced);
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
            self.machine.tempo.period().regularity() * self.machine.tempo.punctuality() >= 0.5,
        );
        self.wave.step(phase, evidence.level_db, self.machine.expected_s(phase));
        ease(&mut self.level, ramp(decibels(total), -90.0, 0.0), FRAME_S, 0.05);
        ease(&mut self.centroid_hz, band.centroid_hz, FRAME_S, 0.1);
        ease(&mut self.plainness, evidence.breath.max(1.0 - evidence.breath), FRAME_S, 3.0);
        self.heard_s += FRAME_S;
        self.estimate = self.conclude(level_db);
    }

    fn decide(&mut self, mut evidence: Evidence, voicing: Voicing) {
        let knows_colours = matches!(self.ear, Ear::Model(_)) && voicing == Voicing::None;
        if knows_colours {
            evidence.inhale_log_odds += self.timbre.inhale_log_odds(self.features.level_db());
        }
        let was_regular = self.machine.tempo.period().regularity() >= 0.5;
        self.machine.step(&evidence, voicing);
        // Breathing that was plain to hear has stopped, so its echo in the correlation is no rate.
        if was_regular && self.machine.phase() == Phase::Unknown {
            self.periodicity = Periodicity::default();
        }
        if knows_colours && evidence.breath > 0.7 && self.machine.phase().is_active() {
            self.timbre.learn(self.features.level_db(), self.machine.phase());
        }
    }

    fn conclude(&mut self, level_db: f32) -> Estimate {
        let phase = self.machine.phase();
        let regularity = self.machine.tempo.period().regularity();
        if self.room.is_silent(phase != Phase::Unknown) {
            self.machine.forget();
            self.periodicity.doubt();
            return Estimate::only(SourceState::Silent);
        }
        let tempo = &self.machine.tempo;
        let period_s = if self.talk.is_on() {
            tempo.period().mean_s()
        } else {
            self.periodicity.reconcile(tempo.period().confirmed_s(), regularity)
        };
        let state = match phase {
            _ if self.room.is_too_loud() => SourceState::Disturbed,
            Phase::Unknown if period_s.is_none() => SourceState::Searching,
            _ => SourceState::Live,
        };
        let clues = [
            log_odds(self.machine.certainty.agreement()),
            regularity,
            tempo.punctuality(),
            log_odds(self.plainness),
            self.room.masking(),
        ];
        let confidence = match phase {
            Phase::Unknown => period_s.map_or(0.0, |_| 0.2),
            _ => calibrations::MIC.chance(clues) * (1.0 - 0.6 * self.room.excess(level_db)),
        };
        Estimate {
            state,
            phase: if phase == Phase::Hold && self.room.rules_out_a_hold() { Phase::Unknown } else { phase },
            depth: self.wave.depth(),
            is_repeat: self.machine.is_repeat(),
            bpm: bpm_of(period_s),
            has_wave: phase != Phase::Unknown,
            phase_chance: confidence * if state == SourceState::Disturbed { 0.5 } else { 1.0 },
            rate_chance: confidence * (0.5 + 0.5 * regularity),
            body: BodyEvidence {
                chance: if phase.is_active() { ramp(regularity, 0.0, 0.3) } else { 0.0 },
                may_hide_s: 16.0,
            },
            faced_s: self.heard_s,
            wave: self.wave.wave(),
            // The wave is drawn from the phases, so it is rough even when they are right.
            wave_error: 0.13 + 0.3 * (1.0 - confidence),
            flow: self.wave.flow(),
            clues,
            direction: Direction::Known(if matches!(self.ear, Ear::Model(_)) {
                MODEL_UPRIGHT
            } else {
                RULES_UPRIGHT
            }),
            placed_s: self.heard_s,
            delay_s: 0.0,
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

    /// The pacer has asked for this next.
    pub fn expect(&mut self, direction: Phase) {
        self.machine.expect(direction);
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
        self.estimate = Estimate::only(SourceState::Searching);
    }

    pub fn forget_person(&mut self) {
        self.resume();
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
