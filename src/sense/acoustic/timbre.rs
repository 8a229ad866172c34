//! How this person's inhale and exhale differ in colour, learnt while they breathe.

use super::evidence::FRAME_S;
use super::features::{BANDS, Bands};
use crate::breath::Phase;
use crate::dsp::ramp;

/// Each colour is the mean of about this much of its phase.
const MEMORY_S: f32 = 8.0;
/// A perfect match steadies weak evidence, and still yields to a model that is sure.
const FULL_LOG_ODDS: f32 = 2.5;

#[derive(Clone, Copy)]
struct Colour {
    shape_db: Bands,
    heard_s: f32,
}

pub struct Timbre([Colour; 2]);

impl Default for Timbre {
    fn default() -> Self {
        Self([Colour { shape_db: [0.0; BANDS], heard_s: 0.0 }; 2])
    }
}

/// Keeps a little of the level: one phase is often the louder, but every phase starts quietly.
fn shape_of(level_db: &Bands) -> Bands {
    let mean_db = level_db.iter().sum::<f32>() / BANDS as f32;
    level_db.map(|db| db - 0.7 * mean_db)
}

impl Timbre {
    pub fn learn(&mut self, level_db: &Bands, direction: Phase) {
        let colour = &mut self.0[usize::from(direction == Phase::Exhale)];
        colour.heard_s = (colour.heard_s + FRAME_S).min(MEMORY_S);
        for (known, new) in colour.shape_db.iter_mut().zip(shape_of(level_db)) {
            *known += (new - *known) * FRAME_S / colour.heard_s;
        }
    }

    /// 0 while the two colours are unknown or alike.
    pub fn inhale_log_odds(&self, level_db: &Bands) -> f32 {
        let [inhale, exhale] = &self.0;
        let (mut along, mut distance) = (0.0, 1e-6);
        for (band, db) in shape_of(level_db).into_iter().enumerate() {
            let difference = inhale.shape_db[band] - exhale.shape_db[band];
            along += difference * (2.0 * db - inhale.shape_db[band] - exhale.shape_db[band]);
            distance += difference * difference;
        }
        let trust = ramp(inhale.heard_s.min(exhale.heard_s), 0.5, 2.0)
            * ramp((distance / BANDS as f32).sqrt(), 1.0, 3.0);
        FULL_LOG_ODDS * trust * (along / distance).clamp(-1.0, 1.0)
    }
}
