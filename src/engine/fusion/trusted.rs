//! `/breath/trusted`: a gate that patches can act on, because it opens soon and does not chatter.

use super::Breath;
use crate::breath::Phase;
use crate::dsp::ease;

/// The chance that phase and rate are both right at which it opens, and under which its mean closes it.
const OPENS: f32 = 0.45;
const CLOSES: f32 = 0.3;
/// The mean is over about a breath, so that one odd breath does not close it.
const MEAN_S: f32 = 4.0;
/// The rate describes nothing any more once one phase has lasted this many periods, and this long.
const OVERDUE: (f32, f32) = (1.5, 6.0);
/// It opens only once the breath has been clear for this long. After closing it asks this chance, so as not to chatter.
const CLEAR_S: f32 = 1.0;
const REOPENS: f32 = 0.7;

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
            && breath.phase_s < (OVERDUE.0 * 60.0 / breath.bpm).max(OVERDUE.1);
        let is_clear = is_breathing && chance >= if self.has_closed { REOPENS } else { OPENS };
        self.clear_s = if is_clear { (self.clear_s + dt_s).min(CLEAR_S) } else { 0.0 };
        if self.clear_s >= CLEAR_S {
            self.chance.get_or_insert(chance);
        }
        self.chance.iter_mut().for_each(|mean| ease(mean, chance, dt_s, MEAN_S));
        self.has_closed |= self.chance.take_if(|mean| !is_breathing || *mean < CLOSES).is_some();
        self.has_closed &= breath.bpm > 0.0;
        self.chance.is_some()
    }
}
