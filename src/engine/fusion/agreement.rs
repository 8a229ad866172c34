use super::{HEART, MIC, MOTION};
use crate::breath::{Estimate, Phase, SourceState};
use crate::dsp::{ease, ramp};

/// Agreement is judged over a few breaths.
const MEMORY_S: f32 = 10.0;
/// Seconds of full, confident opposition that turn motion over.
const FLIP_S: f32 = 2.0;
/// Agreement earns at most this much credit, so that a phone that is turned round is noticed.
const CREDIT_S: f32 = 6.0;
/// Some hearts swing a quarter of a cycle away from the lungs, which says nothing about the way up. A
/// source has a say only as its correlation with motion, of either sign, grows past these.
const CLEAR: (f32, f32) = (0.3, 0.6);

/// How the sources' waves move with each other, and from that, whether motion is upside down.
#[derive(Debug, Default)]
pub struct Agreement {
    /// Running means of the products of each pair's swings.
    products: [[f32; 3]; 3],
    /// Positive while the others say that motion is upright.
    upright_s: f32,
    is_trusted: bool,
    motion_state: SourceState,
}

impl Agreement {
    pub fn step(&mut self, all: &[Estimate; 3], dt_s: f32) {
        let swings =
            all.map(|source| if source.phase == Phase::Unknown { 0.0 } else { 2.0 * source.wave - 1.0 });
        let share = (dt_s / MEMORY_S).min(1.0);
        for (row, a) in self.products.iter_mut().zip(swings) {
            // The offset keeps a silent source out of the slow subnormal range.
            row.iter_mut().zip(swings).for_each(|(mean, b)| *mean += share * (a * b + 1e-12 - *mean));
        }
        let motion = &all[MOTION];
        // Shaken and then searching: the phone has been laid down anew, perhaps the other way round.
        let before = std::mem::replace(&mut self.motion_state, motion.state);
        self.is_trusted &= (before, motion.state) != (SourceState::Disturbed, SourceState::Searching);
        if motion.phase == Phase::Unknown {
            ease(&mut self.upright_s, 0.0, dt_s, MEMORY_S);
            return;
        }
        let vote = |other: usize| {
            let source = &all[other];
            // Sources at different rates drift in and out of step.
            if source.phase == Phase::Unknown || (source.bpm - motion.bpm).abs() >= 0.2 * motion.bpm {
                return 0.0;
            }
            let correlation = self.between(other, MOTION);
            correlation * ramp(correlation.abs(), CLEAR.0, CLEAR.1) * source.confidence * motion.confidence
        };
        let evidence = 2.0 * vote(MIC) + vote(HEART);
        self.upright_s = (self.upright_s + evidence * dt_s).clamp(-CREDIT_S, CREDIT_S);
    }

    /// The correlation of two sources' waves.
    pub fn between(&self, a: usize, b: usize) -> f32 {
        self.products[a][b] / ((self.products[a][a] * self.products[b][b]).sqrt() + 0.01)
    }

    pub fn take_motion_flip(&mut self) -> bool {
        if self.is_trusted || self.upright_s > -FLIP_S {
            return false;
        }
        self.upright_s = -self.upright_s;
        for other in [MIC, HEART] {
            self.products[MOTION][other] *= -1.0;
            self.products[other][MOTION] *= -1.0;
        }
        true
    }

    pub fn trust_motion(&mut self) {
        self.is_trusted = true;
    }
}
