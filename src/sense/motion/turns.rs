use super::GRID_S;
use crate::breath::Phase;
use crate::dsp::History;

/// The minimum distance, as a share of the mean of the last five maxima less that of the minima.
const DISTANCE_SHARE: f32 = 0.14;
/// Flow below this is a pause, once it has lasted.
const STILL_FLOW: f32 = 0.15;
/// The turn of a smooth breath stays under `STILL_FLOW` for 5% of its period; a pause lasts longer.
const PAUSE_SHARE: f32 = 0.07;
const MIN_PAUSE_S: f32 = 0.5;

/// Finds turning points, gated by a minimum distance that adapts, and the pauses between them.
#[derive(Debug, Default)]
pub struct Turns {
    rising: bool,
    /// The furthest point of the present movement.
    extreme: f32,
    turn: f32,
    swings: History<10>,
    since_turn_s: f32,
    still_s: f32,
    /// Where the present pause is.
    paused_at: Option<f32>,
}

impl Turns {
    /// `level` is in g and `span` its expected swing. `noise_share` of the span is not breath.
    pub fn push(&mut self, level: f32, flow: f32, span: f32, noise_share: f32, period_s: f32) {
        let swing = self.swings.mean().unwrap_or(span).clamp(0.7 * span, 1.4 * span);
        let distance = swing * (DISTANCE_SHARE + noise_share);
        let sign = if self.rising { 1.0 } else { -1.0 };
        self.since_turn_s = (self.since_turn_s + GRID_S).min(60.0);
        if sign * (level - self.extreme) > 0.0 {
            self.extreme = level;
        }
        // A turn soon after the last is more likely a wobble, and has to go further.
        let doubt = if self.since_turn_s < 0.25 * period_s { 2.5 } else { 1.0 };
        let is_moving = flow.abs() > STILL_FLOW;
        if sign * (self.extreme - level) > distance * doubt && sign * flow < -STILL_FLOW {
            self.swings.push((self.extreme - self.turn).abs());
            (self.turn, self.extreme, self.rising) = (self.extreme, level, !self.rising);
            (self.since_turn_s, self.paused_at) = (0.0, None);
        }
        self.still_s = if is_moving { 0.0 } else { self.still_s + GRID_S };
        if self.still_s > MIN_PAUSE_S.max(PAUSE_SHARE * period_s) {
            self.paused_at = Some(level);
        } else if self.paused_at.is_some_and(|at| sign * (level - at) > distance) {
            self.paused_at = None;
        }
    }

    pub fn phase(&self) -> Phase {
        match (self.rising, self.paused_at.is_some()) {
            (true, false) => Phase::Inhale,
            (true, true) => Phase::Hold,
            (false, false) => Phase::Exhale,
            (false, true) => Phase::Rest,
        }
    }

    pub fn since_turn_s(&self) -> f32 {
        self.since_turn_s
    }

    /// The mean size of the last two movements.
    pub fn last_swing(&self) -> f32 {
        self.swings.iter().rev().take(2).sum::<f32>() / self.swings.len().clamp(1, 2) as f32
    }
}
