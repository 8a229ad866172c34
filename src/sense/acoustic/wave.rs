//! The wave, the volume and the flow, from phases and loudness.

use super::evidence::FRAME_S;
use crate::breath::{Phase, UsualSize};
use crate::dsp::ramp;

/// What a phase is taken to last until this person's own length is known, and the least that is believed.
const USUAL_PHASE_S: f32 = 1.6;
const MIN_PHASE_S: f32 = 0.25;
/// Sound this far under the loudest of its kind counts as the weakest flow.
const FLOW_RANGE_DB: f32 = 24.0;

#[derive(Default)]
pub struct WaveSynthesiser {
    direction: Phase,
    /// How much of a usual phase has been breathed.
    progress: f32,
    /// How many phases have begun since the breath was found.
    phases: u32,
    start_wave: f32,
    wave: f32,
    /// The loudest recent inhale and exhale.
    peaks_db: [Option<f32>; 2],
    /// Air moved in this phase, and the usual amount for each direction, in arbitrary units.
    air: f32,
    air_s: f32,
    usual_air: [UsualSize; 2],
    flow: f32,
    /// In usual breaths: the lungs, how far this phase has moved them, and how far the last inhale did.
    volume: f32,
    moved: f32,
    inhaled: f32,
}

impl WaveSynthesiser {
    pub fn step(&mut self, phase: Phase, level_db: f32, expected_s: Option<f32>) {
        self.flow = 0.0;
        if phase.is_active() {
            if phase != self.direction {
                self.turn(phase);
            }
            let strength = self.strength(level_db);
            let expected_s = expected_s.unwrap_or(USUAL_PHASE_S).max(MIN_PHASE_S);
            // The third phase is expected to last as long as the first, which may have been heard only in part.
            let expected_s = if self.phases == 3 {
                expected_s.max(expected_s.midpoint(USUAL_PHASE_S))
            } else {
                expected_s
            };
            self.progress += (0.6 + 0.5 * strength) * FRAME_S / expected_s;
            // Close to a half cosine, but it never quite arrives, so a long breath keeps moving.
            let done = 1.0 - (-self.progress * (0.2 + 2.8 * self.progress)).exp();
            let (end_wave, sign) = if phase == Phase::Inhale { (1.0, 1.0) } else { (0.0, -1.0) };
            self.wave = self.start_wave + (end_wave - self.start_wave) * done;
            self.flow = sign * strength;
            let usual_air = self.usual_air[usize::from(phase == Phase::Exhale)].size();
            let heard = usual_air.map_or(done, |usual_air| self.air / usual_air);
            // What went in comes out, however quietly.
            let moved = if phase == Phase::Exhale { heard.max(done * self.inhaled) } else { heard };
            self.volume += sign * (moved - std::mem::replace(&mut self.moved, moved));
        } else if phase == Phase::Unknown {
            (self.direction, self.wave) = (phase, 0.0);
        }
    }

    fn turn(&mut self, direction: Phase) {
        // A moment's slip in direction is not a breath.
        if self.direction != Phase::Unknown && self.progress >= 0.15 {
            self.usual_air[usize::from(self.direction == Phase::Exhale)].handle_swing(self.air, self.air_s);
        }
        self.inhaled = if self.direction == Phase::Inhale { self.moved } else { 0.0 };
        self.phases = if self.direction == Phase::Unknown { 1 } else { self.phases.saturating_add(1) };
        (self.direction, self.start_wave) = (direction, self.wave);
        (self.progress, self.air, self.air_s, self.moved) = Default::default();
    }

    fn strength(&mut self, level_db: f32) -> f32 {
        // Breath noise grows with about the square of the flow.
        self.air += 10_f32.powf(level_db / 40.0) * FRAME_S;
        self.air_s += FRAME_S;
        let peak_db = self.peaks_db[usize::from(self.direction == Phase::Exhale)].get_or_insert(level_db);
        *peak_db = level_db.max(*peak_db - 1.5 * FRAME_S);
        0.15 + 0.85 * ramp(level_db, *peak_db - FLOW_RANGE_DB, *peak_db)
    }

    pub fn wave(&self) -> f32 {
        self.wave
    }

    pub fn flow(&self) -> f32 {
        self.flow
    }

    pub fn volume(&self) -> Option<f32> {
        self.usual_air.iter().find_map(UsualSize::size).and(Some(self.volume))
    }
}
