use crate::breath::{Estimate, Phase, SourceState};
use crate::dsp::ease;

/// A sync that no movement has followed by then is dropped.
const SYNC_WAIT_S: f64 = 30.0;
const OVERTURN: f32 = 0.08;

/// Which way along the breathing axis is "in". A tilt alone does not say.
#[derive(Debug, Default)]
pub struct Polarity {
    inverted: bool,
    /// Settled from outside, so that the shape of the wave no longer has a say.
    settled: bool,
    sync_s: Option<f64>,
    phase: Phase,
    /// Follows `inverted` from 0 to 1, so that the wave turns over without a jump.
    turned: f32,
}

impl Polarity {
    pub fn flip(&mut self) {
        (self.inverted, self.settled, self.sync_s) = (!self.inverted, true, None);
    }

    pub fn sync(&mut self, now_s: f64) {
        self.sync_s = Some(now_s);
    }

    /// The phone lies differently now.
    pub fn unsettle(&mut self) {
        self.settled = false;
    }

    /// `upright` is positive when the detector's own wave has the shape of a breath the right way up.
    pub fn handle_shape(&mut self, upright: f32, is_first_guess: bool) {
        if !self.settled && (is_first_guess || upright.abs() > OVERTURN) {
            self.inverted = upright < 0.0;
        }
    }

    /// Watches the detector's own readings for the movement that a sync waits for.
    pub fn handle_reading(&mut self, t_s: f64, reading: &Estimate) {
        let before = std::mem::replace(&mut self.phase, reading.phase);
        let Some(sync_s) = self.sync_s.filter(|&sync_s| t_s >= sync_s) else { return };
        if t_s > sync_s + SYNC_WAIT_S {
            self.sync_s = None;
        } else if reading.phase.is_active() && reading.phase != before && before != Phase::Unknown {
            (self.inverted, self.settled, self.sync_s) = (reading.phase == Phase::Inhale, true, None);
        }
    }

    pub fn apply(&mut self, reading: Estimate, dt_s: f32) -> Estimate {
        if reading.state != SourceState::Live {
            self.turned = f32::from(self.inverted);
            return reading;
        }
        ease(&mut self.turned, f32::from(self.inverted), dt_s, 0.3);
        let sign = 1.0 - 2.0 * self.turned;
        let phase = if self.inverted { reading.phase.flipped() } else { reading.phase };
        Estimate { phase, wave: 0.5 + sign * (reading.wave - 0.5), flow: sign * reading.flow, ..reading }
    }
}
