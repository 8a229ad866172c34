//! A smooth lung volume and flow from phases and loudness.

use super::evidence::FRAME_S;
use crate::breath::Phase;
use crate::dsp::{ease, ramp};

/// Two lags of this length in a row round off every corner. The volume runs `DELAY_S` ahead to make up for
/// them here, since the flow follows loudness and is too uneven to extrapolate by.
const SMOOTHING_S: f32 = 0.05;
const DELAY_S: f32 = 2.0 * SMOOTHING_S;
/// What a phase is taken to last until this person's own length is known, and the least that is believed.
const USUAL_PHASE_S: f32 = 1.6;
const MIN_PHASE_S: f32 = 0.35;
/// Sound this far under the loudest of its kind counts as the weakest flow.
const FLOW_RANGE_DB: f32 = 24.0;

#[derive(Default)]
pub struct Wave {
    direction: Phase,
    /// How much of a usual phase has been breathed.
    progress: f32,
    start_volume: f32,
    volume: f32,
    /// The loudest recent inhale and exhale.
    peaks_db: [Option<f32>; 2],
    /// Air moved in this phase, and the usual amount for each direction, in arbitrary units.
    air: f32,
    usual_air: [Option<f32>; 2],
    depth_target: f32,
    wave: [f32; 2],
    flow: [f32; 2],
    depth: f32,
}

impl Wave {
    pub fn step(&mut self, phase: Phase, level_db: f32, expected_s: Option<f32>) {
        let mut flow = 0.0;
        if phase.is_active() {
            if phase != self.direction {
                self.turn(phase);
            }
            let strength = self.strength(level_db);
            let expected_s = expected_s.unwrap_or(USUAL_PHASE_S).max(MIN_PHASE_S);
            self.progress += (0.6 + 0.5 * strength) * FRAME_S / expected_s;
            let ahead = self.progress + (DELAY_S / expected_s).min(self.progress);
            // Close to a half cosine, but it never quite arrives, so a long breath keeps moving.
            let done = 1.0 - (-ahead * (0.2 + 2.8 * ahead)).exp();
            let (end_volume, sign) = if phase == Phase::Inhale { (1.0, 1.0) } else { (0.0, -1.0) };
            self.volume = self.start_volume + (end_volume - self.start_volume) * done;
            flow = sign * strength;
        } else if phase == Phase::Unknown {
            (self.direction, self.depth_target) = (phase, 0.0);
            ease(&mut self.volume, 0.0, FRAME_S, 1.0);
        }
        for (stages, target, tau_s) in
            [(&mut self.wave, self.volume, SMOOTHING_S), (&mut self.flow, flow, 1.5 * SMOOTHING_S)]
        {
            ease(&mut stages[0], target, FRAME_S, tau_s);
            let halfway = stages[0];
            ease(&mut stages[1], halfway, FRAME_S, tau_s);
        }
        ease(&mut self.depth, self.depth_target, FRAME_S, 0.7);
    }

    fn turn(&mut self, direction: Phase) {
        self.depth_target = match &mut self.usual_air[usize::from(self.direction == Phase::Exhale)] {
            _ if self.direction == Phase::Unknown => 0.5,
            // A moment's slip in direction is not a breath.
            _ if self.progress < 0.15 => self.depth_target,
            usual => {
                let usual = usual.get_or_insert(self.air);
                *usual += 0.1 * (self.air - *usual);
                self.air / (self.air + *usual)
            }
        };
        (self.direction, self.start_volume, self.progress, self.air) = (direction, self.volume, 0.0, 0.0);
    }

    fn strength(&mut self, level_db: f32) -> f32 {
        // Breath noise grows with about the square of the flow.
        self.air += 10_f32.powf(level_db / 40.0) * FRAME_S;
        let peak_db = self.peaks_db[usize::from(self.direction == Phase::Exhale)].get_or_insert(level_db);
        *peak_db = level_db.max(*peak_db - 1.5 * FRAME_S);
        0.15 + 0.85 * ramp(level_db, *peak_db - FLOW_RANGE_DB, *peak_db)
    }

    pub fn wave(&self) -> f32 {
        self.wave[1]
    }

    pub fn flow(&self) -> f32 {
        self.flow[1]
    }

    pub fn depth(&self) -> f32 {
        self.depth
    }
}
