//! `/breath/trusted`: a gate that patches can act on, because it opens soon and does not chatter.

use super::Breath;
use crate::breath::Phase;
use crate::dsp::ease;

/// The gate opens at this chance that phase and rate are both right, and closes when the mean chance is under
/// `CLOSE_CHANCE`.
const OPEN_CHANCE: f32 = 0.45;
const CLOSE_CHANCE: f32 = 0.3;
/// The mean is over about a breath, so that one odd breath does not close it.
const MEAN_S: f32 = 4.0;
/// The rate is stale once one phase has lasted both this many periods and `MIN_OVERDUE_S`.
const OVERDUE_PERIODS: f32 = 1.5;
const MIN_OVERDUE_S: f32 = 6.0;
/// The chance must stay high for this long to open the gate. After closing, it must reach `REOPEN_CHANCE`, to
/// prevent chatter.
const CLEAR_S: f32 = 1.0;
const REOPEN_CHANCE: f32 = 0.7;

#[derive(Debug, Default)]
pub struct TrustGate {
    /// The mean chance, while it is open.
    chance: Option<f32>,
    clear_s: f32,
    has_closed: bool,
}

impl TrustGate {
    pub fn step(&mut self, dt_s: f32, breath: &Breath, chance: f32) -> bool {
        let is_breathing = breath.phase != Phase::Unknown
            && breath.bpm > 0.0
            && breath.phase_s < (OVERDUE_PERIODS * 60.0 / breath.bpm).max(MIN_OVERDUE_S);
        let is_clear = is_breathing && chance >= if self.has_closed { REOPEN_CHANCE } else { OPEN_CHANCE };
        self.clear_s = if is_clear { (self.clear_s + dt_s).min(CLEAR_S) } else { 0.0 };
        if self.clear_s >= CLEAR_S {
            self.chance.get_or_insert(chance);
        }
        self.chance.iter_mut().for_each(|mean| ease(mean, chance, dt_s, MEAN_S));
        self.has_closed |= self.chance.take_if(|mean| !is_breathing || *mean < CLOSE_CHANCE).is_some();
        self.has_closed &= breath.bpm > 0.0;
        self.chance.is_some()
    }
}
