//! Breath from a microphone: 10 ms hops at 16 kHz in, an `Estimate` and the strength of a blow out.
//!
//! Every 20 ms a classifier gives `Evidence`: whether the sound is breath, which way it goes, and whether it is speech. It
//! is a GRU on 36 bands (`model`) with an energy detector beside it, or else fixed thresholds (`rules`). The forward
//! algorithm of a hidden Markov model (`filter`) turns the evidence into phases, with the person's rhythm as its prior.
//! The rate is the mean of the last periods, or else comes from the autocorrelation of the spectrum (`periodicity`).

mod band;
mod blow;
mod calibration;
mod energy;
mod evidence;
mod features;
mod filter;
mod model;
mod periodicity;
mod rhythm_prior;
mod room;
mod rules;
mod settings;
mod talker;
mod timbres;
mod tracker;
mod valley;
mod wave;

use std::sync::Arc;

use band::{BandEnergy, decibels};
use energy::EnergyDetector;
use evidence::{FRAME_S, FilterTuning};
use features::Features;
use model::BreathNetwork;
pub use model::Weights;
use room::{FrameClass, RoomNoise};
use rules::Rules;
pub use settings::{AcousticEngine, AcousticSettings};
use tracker::PhaseTracker;

use super::{HOP, RATE_HZ, calibrations};
use crate::breath::{Direction, Estimate, Phase, Rhythm, SourceState, bpm_of, log_odds};
use crate::dsp::spectrogram::Spectrogram;
use crate::dsp::{ease, ramp};

const HOPS_PER_FRAME: u8 = 2;

enum Classifier {
    Model(BreathNetwork),
    Rules(Box<Rules>),
}

impl Classifier {
    fn tuning(&self) -> FilterTuning {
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
    classifier: Classifier,
    tracker: PhaseTracker,
    energy: EnergyDetector,
    room: RoomNoise,
    level: f32,
    centroid_hz: f32,
    estimate: Estimate,
}

impl Acoustic {
    pub fn new(settings: &AcousticSettings, weights: Arc<Weights>) -> Self {
        let classifier = match settings.engine {
            AcousticEngine::Model => Classifier::Model(BreathNetwork::new(Arc::clone(&weights))),
            AcousticEngine::Rules => Classifier::Rules(Box::new(Rules::new(&settings.rules))),
        };
        Self {
            settings: settings.clone(),
            weights,
            spectrogram: Spectrogram::new(features::WINDOW),
            hops: 0,
            tracker: PhaseTracker::new(classifier.tuning(), None),
            classifier,
            energy: EnergyDetector::default(),
            room: RoomNoise::default(),
            level: 0.0,
            centroid_hz: 0.0,
            estimate: Estimate::only(SourceState::Searching),
        }
    }

    /// Takes 10 ms of finite sound, and returns whether a puff or an exhale starts in it.
    pub fn handle_hop(&mut self, hop: &[f32; HOP]) -> bool {
        self.spectrogram.push(hop);
        if let Classifier::Rules(rules) = &mut self.classifier {
            rules.push(hop);
        }
        self.hops = (self.hops + 1) % HOPS_PER_FRAME;
        if self.hops == 0 {
            self.analyse_frame();
        }
        self.tracker.blow.take_onset()
    }

    fn analyse_frame(&mut self) {
        let Some(power) = self.spectrogram.power() else { return };
        let total: f32 = power.iter().sum();
        let band =
            BandEnergy::measure(power, self.settings.rules.freq_low_hz, self.settings.rules.freq_high_hz);
        let level_db = BandEnergy::measure(power, 300.0, 7500.0).level_db;
        let features = self.tracker.features.update(power);
        let mut evidence = match &mut self.classifier {
            Classifier::Model(model) => model.classify(features, level_db),
            Classifier::Rules(rules) => rules.classify(),
        };
        if total == 0.0 {
            evidence.breath = 0.0;
        }
        if matches!(self.classifier, Classifier::Model(_)) {
            evidence.is_presumed =
                self.energy.step(&self.tracker.features, &evidence, self.settings.sensitivity);
        }
        self.tracker.step(evidence, self.classifier.tuning(), self.room.masking());
        let PhaseTracker { rhythm_prior, talker, .. } = &self.tracker;
        let heard = match rhythm_prior.phase() {
            _ if total == 0.0 => FrameClass::Zeros,
            _ if evidence.speech.max(talker.voice()) > 0.5 => FrameClass::Speech,
            Phase::Inhale | Phase::Exhale => FrameClass::Breath,
            _ => FrameClass::Other,
        };
        self.room.step(
            heard,
            level_db,
            rhythm_prior.period().regularity() * rhythm_prior.punctuality() >= 0.5,
        );
        ease(&mut self.level, ramp(decibels(total), -90.0, 0.0), FRAME_S, 0.05);
        ease(&mut self.centroid_hz, band.centroid_hz, FRAME_S, 0.1);
        self.estimate = if self.room.is_silent(rhythm_prior.phase() != Phase::Unknown) {
            self.tracker.lose_rhythm(self.classifier.tuning());
            self.tracker.periodicity.invalidate();
            Estimate::only(SourceState::Silent)
        } else {
            self.build_estimate(level_db)
        };
        self.estimate.body = self.tracker.talker.body();
    }

    fn build_estimate(&self, level_db: f32) -> Estimate {
        let PhaseTracker { rhythm_prior, wave, agreement, certainty, heard_s, .. } = &self.tracker;
        let (phase, regularity, period_s) =
            (rhythm_prior.phase(), rhythm_prior.period().regularity(), self.tracker.period_s());
        let state = match phase {
            _ if self.room.is_too_loud() => SourceState::Disturbed,
            Phase::Unknown if period_s.is_none() => SourceState::Searching,
            _ => SourceState::Live,
        };
        let trust_features = [
            log_odds(*agreement),
            regularity,
            rhythm_prior.punctuality(),
            log_odds(*certainty),
            self.room.masking(),
        ];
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
            direction: Direction::Known(self.tracker.timbres.upright_chance()),
            phase: if phase == Phase::Hold && self.room.rules_out_a_hold() { Phase::Unknown } else { phase },
            phase_chance,
            is_at_end: matches!(phase, Phase::Hold | Phase::Rest),
            is_repeat: rhythm_prior.is_repeat(),
            bpm: bpm_of(period_s),
            // A rate that rests on no steady count is right about half of the time, and is stale once a
            // breath stays away.
            rate_chance: phase_chance * (0.5 + 0.5 * regularity) * rhythm_prior.punctuality(),
            trust_features,
            placed_s: *heard_s,
            oriented_s: *heard_s,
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
        self.tracker.blow.strength()
    }

    pub fn set_rhythm(&mut self, rhythm: Option<Rhythm>) {
        self.tracker.rhythm_prior.rhythm = rhythm;
    }

    /// The pacer has asked for this next.
    pub fn expect(&mut self, direction: Phase) {
        self.tracker.rhythm_prior.expect(direction);
    }

    /// The person says that the sound under way, or else the last one, was rightly named.
    pub fn confirm(&mut self) {
        self.tracker.timbres.confirm();
    }

    /// The phase by a sure belt or phone, from which this person's two sounds are learnt. Unknown without one.
    pub fn set_sensed(&mut self, phase: Phase) {
        self.tracker.sensed = phase;
    }

    /// Learns the room and the person afresh. The rules then expect 2 s of quiet and 4 s of breathing.
    pub fn calibrate(&mut self) {
        self.reset();
        if let Classifier::Rules(rules) = &mut self.classifier {
            rules.calibrate();
        }
    }

    /// After a break in the sound: the rhythm is stale, but the person and the room are the same.
    pub fn resume(&mut self) {
        self.tracker.lose_rhythm(self.classifier.tuning());
        (self.tracker.periodicity, self.tracker.blow, self.level, self.centroid_hz) = Default::default();
        self.estimate = Estimate::only(SourceState::Searching);
    }

    /// Takes over the sound under way, what is known of the room, and the rules' calibration.
    pub fn inherit(&mut self, before: Self) {
        (self.spectrogram, self.hops, self.energy) = (before.spectrogram, before.hops, before.energy);
        (self.level, self.centroid_hz) = (before.level, before.centroid_hz);
        (self.room, self.estimate) = (before.room.without_breath(), Estimate::only(before.estimate.state));
        if matches!(before.classifier, Classifier::Rules(_)) {
            self.classifier = before.classifier;
        }
        self.tracker = PhaseTracker::new(self.classifier.tuning(), before.tracker.rhythm_prior.rhythm);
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
