//! The method of Jackson Goode's "Breathing through Max", with its constants.
//!
//! The patch reads y alone, and gives no rate, confidence or scaled wave. Here any axis may be read, and the
//! rest is derived from the turning points.

use std::f32::consts::PI;
use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

use super::denoise::SlidingDenoise;
use super::paper_turns::{Slope, TurnDetector};
use crate::breath::{BodyEvidence, Direction, Estimate, MIN_BPM, Phase, SourceState, UsualSize, bpm_of};
use crate::dsp::vector::Vector;
use crate::dsp::{BandFilter, History, ease, ramp};

pub const RATE_HZ: f32 = 100.0;
const STEP_S: f32 = 1.0 / RATE_HZ;
const DENOISE_POINTS: usize = 160;
/// The minimum distance adapts within these. The patch starts at 0.006, which hides a shallow breath for good.
const MIN_DISTANCE_RANGE_G: RangeInclusive<f32> = 0.0005..=0.02;
/// With no turning point for a whole breath at the slowest rate, nobody is breathing.
const SILENT_S: f32 = 60.0 / MIN_BPM;
/// `auto` reads the axis that has moved most in this band over `MOVEMENT_S`.
const BAND_HZ: Range<f64> = 0.08..0.7;
const MOVEMENT_S: f32 = 30.0;
/// It switches to an axis that moves this many times as much.
const AXIS_SWITCH_RATIO: f32 = 1.25;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Axis {
    #[default]
    Auto,
    X,
    Y,
    Z,
}

pub struct PaperMethod {
    axis: Axis,
    tracks: [AxisTrack; 3],
    chosen: usize,
    chosen_s: f32,
}

impl PaperMethod {
    pub fn new(axis: Axis) -> Self {
        let chosen = [Axis::X, Axis::Y, Axis::Z].iter().position(|&named| named == axis).unwrap_or(1);
        Self { axis, tracks: std::array::from_fn(|_| AxisTrack::new()), chosen, chosen_s: 0.0 }
    }

    pub fn push(&mut self, g: Vector, is_erratic: bool) -> Estimate {
        self.tracks.iter_mut().zip(g).for_each(|(track, g)| track.push(g));
        self.chosen_s += STEP_S;
        let movement = self.tracks.each_ref().map(|track| track.log_movement);
        let most = (0..3).max_by(|&a, &b| movement[a].total_cmp(&movement[b])).unwrap_or(self.chosen);
        if self.axis == Axis::Auto && movement[most] > movement[self.chosen] + AXIS_SWITCH_RATIO.ln() {
            (self.chosen, self.chosen_s) = (most, 0.0);
        }
        if is_erratic {
            return Estimate::only(SourceState::Disturbed);
        }
        Estimate { oriented_s: self.chosen_s, ..self.tracks[self.chosen].estimate() }
    }
}

/// The patch's detector, on one axis.
struct AxisTrack {
    denoise: SlidingDenoise<DENOISE_POINTS>,
    smooth_g: Option<f32>,
    slope_g_per_s: f32,
    turns: TurnDetector,
    usual_g: UsualSize,
    volume: f32,
    maxima_g: History<5>,
    minima_g: History<5>,
    band: BandFilter,
    age_s: f32,
    /// The mean log of the band's magnitude. The log keeps jolts from dominating.
    log_movement: f32,
}

impl AxisTrack {
    fn new() -> Self {
        Self {
            denoise: SlidingDenoise::default(),
            smooth_g: None,
            slope_g_per_s: 0.0,
            turns: TurnDetector::new(MIN_DISTANCE_RANGE_G),
            usual_g: UsualSize::default(),
            volume: 0.0,
            maxima_g: History::default(),
            minima_g: History::default(),
            band: BandFilter::new(BAND_HZ, RATE_HZ.into()),
            age_s: 0.0,
            log_movement: 0.0,
        }
    }

    fn push(&mut self, g: f32) {
        if self.smooth_g.is_none() {
            self.band.settle(g);
        }
        self.age_s = (self.age_s + STEP_S).min(MOVEMENT_S);
        let movement_g = self.band.process(g).abs();
        self.log_movement += STEP_S / self.age_s * ((movement_g + 1e-4).ln() - self.log_movement);

        let smooth_g = self.denoise.push(g, 1.0);
        let rise_g = smooth_g - self.smooth_g.replace(smooth_g).unwrap_or(smooth_g);
        // The denoised wave moves in steps, so its slope at one sample says little about the flow.
        ease(&mut self.slope_g_per_s, rise_g * RATE_HZ, STEP_S, 0.1);
        let slope = match rise_g {
            0.0 => Slope::Flat,
            ..0.0 => Slope::Falling,
            _ => Slope::Rising,
        };
        self.volume += self.usual_g.size().map_or(0.0, |usual_g| rise_g / usual_g);
        let since_turn_s = self.turns.since_turn_s();
        if let Some(turn_g) = self.turns.step(STEP_S, smooth_g, slope) {
            self.usual_g.handle_swing(self.turns.last_swing(), since_turn_s);
            (if slope == Slope::Falling { &mut self.maxima_g } else { &mut self.minima_g }).push(turn_g);
        }
    }

    fn estimate(&self) -> Estimate {
        if self.turns.since_turn_s() >= SILENT_S {
            return Estimate::only(SourceState::Silent);
        }
        let (Some(low_g), Some(high_g), Some(smooth_g), Phase::Inhale | Phase::Exhale) =
            (self.minima_g.mean(), self.maxima_g.mean(), self.smooth_g, self.turns.phase())
        else {
            return Estimate::only(SourceState::Searching);
        };
        let (period, swing_g) = (self.turns.period(), (high_g - low_g).max(1e-4));
        // Not calibrated, and so kept under the 0.8 at which patches gate.
        let chance = 0.75 * period.regularity();
        Estimate {
            state: SourceState::Live,
            has_wave: true,
            phase: self.turns.phase(),
            wave: ramp(smooth_g, low_g, low_g + swing_g),
            wave_error: 0.25,
            flow: (self.slope_g_per_s * period.mean_s().unwrap_or(0.0) / (PI * swing_g)).clamp(-1.0, 1.0),
            volume: self.usual_g.size().and(Some(self.volume)),
            bpm: bpm_of(period.mean_s()),
            phase_chance: chance,
            rate_chance: chance,
            // Regularity is this method's only way to tell a body from noise.
            body: BodyEvidence { chance: ramp(period.regularity(), 0.0, 0.6), timeout_s: SILENT_S },
            direction: Direction::Arbitrary(0.0),
            delay_s: 0.5 * DENOISE_POINTS as f32 * STEP_S,
            ..Estimate::default()
        }
    }
}
