//! The guide's clock: where in the breath it is, and at what tempo.

use std::f32::consts::PI;

use super::technique::CYCLE_RANGE_S;
use crate::breath::{Phase, Rhythm};

#[derive(Clone, Copy, Debug)]
struct Glide {
    from_bpm: f32,
    to_bpm: f32,
    length_s: f64,
    elapsed_s: f64,
}

/// Keeps its place as a share of the cycle, so that a change of tempo never makes the wave jump.
#[derive(Clone, Debug)]
pub struct Pacer {
    shape: Rhythm,
    bpm: f32,
    position: f64,
    glide: Option<Glide>,
}

impl Pacer {
    /// At the start of an inhale, at the shape's own tempo.
    pub fn new(shape: Rhythm) -> Self {
        Self { shape, bpm: 60.0 / shape.cycle_s(), position: 0.0, glide: None }
    }

    pub fn bpm(&self) -> f32 {
        self.bpm
    }

    /// The share of the cycle that is over.
    pub fn position(&self) -> f64 {
        self.position
    }

    pub fn skip_to_rest(&mut self) {
        // A hair past the exhale's end, which rounding would otherwise leave in the exhale.
        self.position = 1.0 - f64::from(self.shape.rest_s - 1e-3) / f64::from(self.shape.cycle_s());
    }

    /// Moves from within the hold or the rest to its end.
    pub fn skip_pause(&mut self) {
        let Rhythm { inhale_s, top_up_s, hold_s, .. } = self.shape;
        self.position = match self.pose(0.0).0 {
            Phase::Hold => f64::from(inhale_s + top_up_s + hold_s) / f64::from(self.shape.cycle_s()),
            Phase::Rest => 1.0_f64.next_down(),
            _ => self.position,
        };
    }

    /// Ends any glide. A rate beyond the shape's floor is held at the floor.
    pub fn set_bpm(&mut self, bpm: f32) {
        (self.bpm, self.glide) = (self.possible_bpm(bpm), None);
    }

    pub fn glide_to(&mut self, bpm: f32, length_s: f32) {
        let (from_bpm, to_bpm) = (self.bpm, self.possible_bpm(bpm));
        self.glide = Some(Glide { from_bpm, to_bpm, length_s: length_s.into(), elapsed_s: 0.0 });
    }

    fn possible_bpm(&self, bpm: f32) -> f32 {
        bpm.min(60.0 / self.shape.min_cycle_s).max(60.0 / CYCLE_RANGE_S.end())
    }

    /// Returns whether a new breath began.
    pub fn step(&mut self, dt_s: f32) -> bool {
        if let Some(glide) = &mut self.glide {
            glide.elapsed_s += f64::from(dt_s);
            // Equal ratios in equal times: 7 to 6 a minute is a far larger step than 15 to 14.
            let left = (1.0 - glide.elapsed_s / glide.length_s).max(0.0) as f32;
            self.bpm = glide.to_bpm * (glide.from_bpm / glide.to_bpm).powf(left);
            self.glide.take_if(|_| left == 0.0);
        }
        let position = self.position + f64::from(dt_s) * f64::from(self.bpm) / 60.0;
        self.position = position.fract();
        position >= 1.0
    }

    /// The shape at the present tempo.
    pub fn rhythm(&self) -> Rhythm {
        let (shape, stretch) = (self.shape, 60.0 / self.bpm / self.shape.cycle_s());
        Rhythm {
            inhale_s: stretch * shape.inhale_s,
            top_up_s: stretch * shape.top_up_s,
            hold_s: stretch * shape.hold_s,
            exhale_s: stretch * shape.exhale_s,
            rest_s: stretch * shape.rest_s,
            min_cycle_s: shape.min_cycle_s,
        }
    }

    /// The phase and wave of `ago_s` seconds ago.
    pub fn pose(&self, ago_s: f32) -> (Phase, f32) {
        let Rhythm { inhale_s, top_up_s, hold_s, exhale_s, .. } = self.shape;
        let position = (self.position - f64::from(ago_s * self.bpm) / 60.0).rem_euclid(1.0);
        let mut into_s = position as f32 * self.shape.cycle_s();
        let first_top = inhale_s / (inhale_s + top_up_s);
        let parts = [
            (Phase::Inhale, inhale_s, first_top),
            (Phase::Inhale, top_up_s, 1.0),
            (Phase::Hold, hold_s, 1.0),
            (Phase::Exhale, exhale_s, 0.0),
        ];
        let mut from = 0.0;
        for (phase, length_s, to) in parts {
            if into_s < length_s {
                return (phase, from + (to - from) * swell(into_s / length_s));
            }
            (into_s, from) = (into_s - length_s, to);
        }
        // Rounding can carry the very end of an exhale past its length.
        (if self.shape.rest_s > 0.0 { Phase::Rest } else { Phase::Exhale }, 0.0)
    }
}

/// Rises from 0 to 1 with a gentle start and end, as lungs fill.
pub fn swell(share: f32) -> f32 {
    0.5 - 0.5 * (PI * share).cos()
}
