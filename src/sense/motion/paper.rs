//! The method of Jackson Goode's "Breathing through Max", with its constants.
//!
//! The patch gives no rate, confidence or scaled wave; those are derived here from its turning points.

use super::denoise::SlidingDenoise;
use crate::breath::{Estimate, MAX_BPM, MIN_BPM, Phase, SourceState};
use crate::dsp::{History, ease, ramp};

pub const RATE_HZ: f32 = 100.0;
const WINDOW: usize = 160;
const FIRST_DISTANCE_G: f32 = 0.006;
const MAX_DISTANCE_G: f32 = 0.02;
const SPAN_TO_DISTANCE: f32 = 2.5;
/// Longer times between turning points are left out of the mean.
const MAX_INTERVAL_S: f32 = 6.0;
/// With no turning point for a whole breath at the slowest rate, nobody is breathing.
const SILENT_S: f32 = 60.0 / MIN_BPM;

#[derive(Default)]
pub struct Paper {
    denoise: SlidingDenoise<WINDOW>,
    previous_g: Option<f32>,
    rising: bool,
    turn_g: Option<f32>,
    distance_g: Option<f32>,
    maxima_g: History<5>,
    minima_g: History<5>,
    intervals_s: History<10>,
    since_turn_s: f32,
    phase: Phase,
    flow: f32,
}

impl Paper {
    pub fn push(&mut self, y_g: f32, erratic: bool) -> Estimate {
        let smooth_g = self.denoise.push(y_g, 1.0);
        let previous_g = self.previous_g.replace(smooth_g).unwrap_or(smooth_g);
        self.since_turn_s = (self.since_turn_s + 1.0 / RATE_HZ).min(SILENT_S);
        self.turn_g.get_or_insert(smooth_g);
        if smooth_g != previous_g && (smooth_g > previous_g) != self.rising {
            self.handle_extremum(previous_g);
            self.rising = !self.rising;
        }
        let quiet = |state| Estimate { state, ..Estimate::default() };
        if erratic {
            return quiet(SourceState::Disturbed);
        }
        if self.since_turn_s >= SILENT_S {
            return quiet(SourceState::Silent);
        }
        let (Some(low_g), Some(high_g)) = (self.minima_g.mean(), self.maxima_g.mean()) else {
            return quiet(SourceState::Searching);
        };
        let span_g = (high_g - low_g).max(1e-4);
        let half_s = self.intervals_s.mean().unwrap_or(MAX_INTERVAL_S);
        let slope = (smooth_g - previous_g) * RATE_HZ * half_s / (std::f32::consts::FRAC_PI_2 * span_g);
        ease(&mut self.flow, slope.clamp(-1.0, 1.0), 1.0 / RATE_HZ, 0.1);
        let unevenness = self.intervals_s.iter().map(|s| (s / half_s - 1.0).abs()).sum::<f32>();
        let count = self.intervals_s.len() as f32;
        Estimate {
            is_repeat: false,
            state: SourceState::Live,
            phase: self.phase,
            wave: ramp(smooth_g, low_g, low_g + span_g),
            flow: self.flow,
            depth: 0.5,
            bpm: if count >= 2.0 { (30.0 / half_s).clamp(MIN_BPM, MAX_BPM) } else { 0.0 },
            confidence: 0.8 * ramp(count, 0.0, 4.0) * ramp(unevenness / count.max(1.0), 0.6, 0.1),
            delay_s: 0.5 * WINDOW as f32 / RATE_HZ,
        }
    }

    fn handle_extremum(&mut self, value_g: f32) {
        let travel_g = value_g - self.turn_g.unwrap_or(value_g);
        if (if self.rising { travel_g } else { -travel_g }) <= self.distance_g.unwrap_or(FIRST_DISTANCE_G) {
            return;
        }
        if self.phase != Phase::Unknown && self.since_turn_s < MAX_INTERVAL_S {
            self.intervals_s.push(self.since_turn_s);
        }
        (self.turn_g, self.since_turn_s) = (Some(value_g), 0.0);
        if !self.rising {
            self.phase = Phase::Inhale;
            self.minima_g.push(value_g);
            return;
        }
        self.phase = Phase::Exhale;
        self.maxima_g.push(value_g);
        if let (5, 5, Some(high_g), Some(low_g)) =
            (self.maxima_g.len(), self.minima_g.len(), self.maxima_g.mean(), self.minima_g.mean())
        {
            let distance_g = (high_g - low_g) / SPAN_TO_DISTANCE;
            if distance_g < MAX_DISTANCE_G {
                self.distance_g = Some(distance_g);
            }
        }
    }
}
