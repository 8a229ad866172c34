//! Heart rate, its variability (HRV), and the breath that modulates it.
//!
//! In: a strap's packets of RR intervals, or beats from the chest's motion. Out: `Vitals`, and from a strap an
//! `Estimate` of the breath. Intervals are deduplicated and cleared of artefacts. HRV is RMSSD, SDNN and the band
//! powers of a periodogram. Breath comes from respiratory sinus arrhythmia, by Viterbi ridge tracking.

mod artefacts;
mod clock;
mod ridge;
mod rsa;
mod scg;
mod validator;
mod variability;

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};

use crate::breath::{BreathSensor, Estimate, SourceState};
use crate::dsp::History;
use crate::wire::samples::{Beat, HeartPacket, MAX_RR_PER_PACKET};
use artefacts::{ArtefactFilter, PLAUSIBLE_MS};
use clock::{BeatClock, BeatTicker};
use rsa::RsaBreath;
use scg::ScgBeats;
use validator::RrValidator;
use variability::HrvWindow;

/// Straps hold packets back for up to 4 s, on top of the usual second between them.
const LOST_S: f64 = 6.0;
/// Below this confidence the beats are too irregular to use.
const MIN_CONFIDENCE: f32 = 0.4;
/// Confidence in a strap's own rate, which cannot be checked.
const RATE_ONLY_CONFIDENCE: f32 = 0.5;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct HeartSettings {
    /// RMSSD, SDNN, HF power and coherence describe this much of the past.
    pub hrv_window_s: f32,
    /// Without a strap, the beats are looked for in the chest's motion.
    pub from_motion: bool,
}

impl Default for HeartSettings {
    fn default() -> Self {
        Self { hrv_window_s: 60.0, from_motion: true }
    }
}

impl HeartSettings {
    pub fn validate(&self) -> Result<(), String> {
        if (30.0..=300.0).contains(&self.hrv_window_s) {
            return Ok(());
        }
        Err(format!("hrv_window_s must be from 30 to 300, not {}", self.hrv_window_s))
    }
}

/// The numbers go out as `/heart/source` and never change.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum HeartSource {
    #[default]
    None = 0,
    Strap = 1,
    Motion = 2,
}

/// What is known of the heart itself. 0 means unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Vitals {
    pub source: HeartSource,
    pub bpm: f32,
    pub rr_ms: f32,
    pub beats: u32,
    pub rmssd_ms: f32,
    pub sdnn_ms: f32,
    pub lf_ln: f32,
    pub hf_ln: f32,
    pub coherence: f32,
    /// The confidence in the beats themselves, not in the breath derived from them.
    pub confidence: f32,
}

/// The state derived from one unbroken run of intervals.
struct BeatRun {
    artefacts: ArtefactFilter,
    clock: BeatClock,
    variability: HrvWindow,
    breath: RsaBreath,
    recent_ms: History<4>,
}

pub struct Heart {
    settings: HeartSettings,
    validator: RrValidator,
    run: Option<BeatRun>,
    scg: ScgBeats,
    scg_bpm: Option<f32>,
    ticker: BeatTicker,
    now_s: f64,
    packet_s: Option<f64>,
    /// When an interval last came.
    interval_s: f64,
    /// The strap's own rate and when it came.
    strap_bpm: f32,
    strap_bpm_s: f64,
    off_skin: bool,
    accepted_ms: ArrayVec<f32, MAX_RR_PER_PACKET>,
    estimate: Estimate,
    vitals: Vitals,
}

impl Heart {
    pub fn new(settings: &HeartSettings) -> Self {
        Self {
            settings: settings.clone(),
            validator: RrValidator::default(),
            run: None,
            scg: ScgBeats::new(settings.hrv_window_s),
            scg_bpm: None,
            ticker: BeatTicker::default(),
            now_s: f64::NAN,
            packet_s: None,
            interval_s: f64::NEG_INFINITY,
            strap_bpm: 0.0,
            strap_bpm_s: f64::NEG_INFINITY,
            off_skin: false,
            accepted_ms: ArrayVec::new(),
            estimate: Estimate::only(SourceState::Searching),
            vitals: Vitals::default(),
        }
    }

    pub fn handle_packet(&mut self, now_s: f64, packet: &HeartPacket) {
        self.accepted_ms.clear();
        if !now_s.is_finite() {
            return;
        }
        self.packet_s = Some(now_s);
        self.off_skin = packet.contact == Some(false);
        if self.off_skin {
            return;
        }
        if PLAUSIBLE_MS.contains(&(60_000.0 / packet.bpm)) {
            (self.strap_bpm, self.strap_bpm_s) = (packet.bpm, now_s);
        }
        for rr_ms in self.validator.deduplicate(now_s, &packet.rr_ms) {
            self.interval_s = now_s;
            if !self.validator.is_valid() {
                self.run = None;
                break;
            }
            let run = self.run.get_or_insert_with(|| BeatRun {
                artefacts: ArtefactFilter::default(),
                clock: BeatClock::default(),
                variability: HrvWindow::new(self.settings.hrv_window_s),
                breath: RsaBreath::default(),
                recent_ms: History::default(),
            });
            let beat_s = run.clock.handle_interval(now_s, rr_ms);
            let accepted = run.artefacts.accepts(rr_ms);
            run.variability.push(beat_s, accepted.then_some(rr_ms));
            if accepted {
                self.accepted_ms.push(rr_ms);
                run.recent_ms.push(rr_ms);
                run.breath.handle_beat(beat_s, rr_ms);
            }
        }
    }

    /// Takes a beat from the chest's motion, and returns its interval if that is in use and well timed.
    pub fn handle_scg_beat(&mut self, beat: Beat) -> Option<f32> {
        self.scg.handle_beat(beat).filter(|_| self.vitals.source == HeartSource::Motion)
    }

    /// The rate in the chest's motion, which counts while the strap gives none.
    pub fn set_scg_bpm(&mut self, bpm: Option<f32>) {
        self.scg_bpm = bpm;
    }

    /// Takes over the count of beats, and the state of the strap's link.
    pub fn inherit(&mut self, before: Self) {
        (self.ticker, self.vitals.beats) = (before.ticker, before.vitals.beats);
        (self.now_s, self.packet_s, self.off_skin) = (before.now_s, before.packet_s, before.off_skin);
        self.estimate = Estimate::only(before.estimate.state);
    }

    pub fn vitals(&self) -> Vitals {
        self.vitals
    }

    /// The intervals of the last packet that were not artefacts.
    pub fn accepted_rr_ms(&self) -> &[f32] {
        &self.accepted_ms
    }
}

impl BreathSensor for Heart {
    fn step(&mut self, now_s: f64) {
        let dt_s = if now_s > self.now_s { ((now_s - self.now_s) as f32).min(1.0) } else { 0.0 };
        self.now_s = now_s;
        if now_s - self.interval_s > 2.0 * LOST_S {
            self.run = None;
        }
        let is_fresh = |at_s: f64| now_s - at_s <= LOST_S && !self.off_skin;
        let strap_bpm = if is_fresh(self.strap_bpm_s) { self.strap_bpm } else { 0.0 };
        let mut vitals = Vitals::default();
        let mut estimate = Estimate::default();
        let mut since_beat_s = None;
        estimate.state = match (self.packet_s, &mut self.run) {
            (None, _) => SourceState::Searching,
            (Some(packet_s), _) if now_s - packet_s > LOST_S => SourceState::Lost,
            (_, Some(run)) if is_fresh(self.interval_s) => {
                let confidence = run.artefacts.confidence();
                vitals.confidence = confidence;
                if confidence < MIN_CONFIDENCE {
                    vitals.bpm = strap_bpm;
                    SourceState::Disturbed
                } else {
                    let bpm = run.recent_ms.mean().map_or(strap_bpm, |ms| 60_000.0 / ms);
                    let rr_ms = run.recent_ms.iter().next_back().unwrap_or(0.0);
                    vitals = Vitals { bpm, rr_ms, confidence, ..run.variability.vitals() };
                    since_beat_s = Some(run.clock.since_beat_s(now_s));
                    estimate = run.breath.step(run.clock.heart_time_s(now_s), dt_s);
                    estimate.rate_chance *= confidence;
                    // The wave is a sine at that rate, so its phase is right only if the rate is.
                    estimate.phase_chance = estimate.rate_chance;
                    SourceState::Live
                }
            }
            _ if is_fresh(self.interval_s) => {
                (vitals.bpm, vitals.confidence) = (strap_bpm, RATE_ONLY_CONFIDENCE.min(strap_bpm));
                SourceState::Disturbed
            }
            _ if strap_bpm > 0.0 => {
                (vitals.bpm, vitals.confidence) = (strap_bpm, RATE_ONLY_CONFIDENCE);
                SourceState::Live
            }
            _ => SourceState::Silent,
        };
        // A strap in a bag can give irregular beats, but never clean ones.
        estimate.body.chance = match estimate.state {
            SourceState::Live => 1.0,
            SourceState::Disturbed => 0.5,
            _ => 0.0,
        };
        if vitals.bpm > 0.0 {
            vitals.source = HeartSource::Strap;
        } else if let Some(bpm) = self.scg_bpm {
            (vitals, since_beat_s) = (self.scg.vitals(bpm), Some(self.scg.since_beat_s(now_s)));
        }
        vitals.beats = self.ticker.step(vitals.bpm, since_beat_s, dt_s);
        (self.vitals, self.estimate) = (vitals, estimate);
    }

    /// The breath as the strap's intervals show it. Its state is the strap's.
    fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// Forgets everything but the count of beats.
    fn reset(&mut self) {
        let vitals = Vitals { beats: self.vitals.beats, ..Vitals::default() };
        *self = Self { ticker: self.ticker, vitals, ..Self::new(&self.settings) };
    }
}

#[cfg(test)]
mod tests;
