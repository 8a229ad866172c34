use crate::breath::{Estimate, Phase, SourceState};
use crate::dsp::{ease, ramp};

/// A sync that no movement has followed by then is dropped.
const SYNC_WAIT_S: f64 = 30.0;
/// Votes come five times a second and fade over 100 s.
const FADE: f32 = 0.998;
/// The weight of an imagined vote for neither way, which keeps the first few from counting fully.
const DOUBT: f32 = 10.0;
/// The guess may change freely for this many breaths.
const OPEN_BREATHS: f32 = 4.0;
/// After that, turning the wave over disturbs the music, and takes a clearly lopsided shape.
const OVERTURN: f32 = 0.35;

/// In a very clean wave, a slight lopsidedness is no accident.
const CLEAR_OVERTURN: f32 = 0.06;

/// What the detector's own wave says about its way up. Positive is upright.
#[derive(Clone, Copy, Debug)]
pub struct Vote {
    pub shape: f32,
    pub weight: f32,
    pub posture: f32,
    /// How many breaths the phone has felt where it lies.
    pub breaths: f32,
    /// How clean the wave is, 0 to 1.
    pub clarity: f32,
}

/// Which way along the breathing axis is "in". A tilt alone does not say.
#[derive(Debug, Default)]
pub struct Polarity {
    inverted: bool,
    /// Settled from outside, so that the shape of the wave no longer has a say.
    settled: bool,
    sync_s: Option<f64>,
    own_phase: Phase,
    /// Fading sums of the votes and of their weights.
    votes: (f32, f32),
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

    pub fn handle_vote(&mut self, vote: Vote) {
        let fade = if vote.breaths < 1.0 { 0.0 } else { FADE };
        self.votes = (fade * self.votes.0 + vote.weight * vote.shape, fade * self.votes.1 + vote.weight);
        let upright = self.votes.0 / (self.votes.1 + DOUBT) + vote.posture;
        let overturn = OVERTURN + (CLEAR_OVERTURN - OVERTURN) * ramp(vote.clarity, 0.9, 1.0);
        if !self.settled && upright.abs() > if vote.breaths < OPEN_BREATHS { 0.02 } else { overturn } {
            self.inverted = upright < 0.0;
        }
    }

    /// Watches the detector's own readings for the movement that a sync waits for.
    pub fn handle_reading(&mut self, t_s: f64, reading: &Estimate) {
        let before = std::mem::replace(&mut self.own_phase, reading.phase);
        let Some(sync_s) = self.sync_s.filter(|&sync_s| t_s >= sync_s) else { return };
        if t_s > sync_s + SYNC_WAIT_S {
            self.sync_s = None;
        } else if reading.phase.is_active() && reading.phase != before && before != Phase::Unknown {
            (self.inverted, self.settled, self.sync_s) = (reading.phase == Phase::Inhale, true, None);
        }
    }

    pub fn phase(&self, own: Phase) -> Phase {
        if self.inverted { own.flipped() } else { own }
    }

    pub fn apply(&mut self, reading: Estimate, dt_s: f32) -> Estimate {
        if reading.state != SourceState::Live {
            self.turned = f32::from(self.inverted);
            return reading;
        }
        ease(&mut self.turned, f32::from(self.inverted), dt_s, 0.5);
        let sign = 1.0 - 2.0 * self.turned;
        let phase = self.phase(reading.phase);
        Estimate { phase, wave: 0.5 + sign * (reading.wave - 0.5), flow: sign * reading.flow, ..reading }
    }
}
