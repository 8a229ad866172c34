use std::ops::RangeInclusive;

use crate::dsp::{History, ramp};

/// 25 to 240 beats a minute.
pub const PLAUSIBLE_MS: RangeInclusive<f32> = 250.0..=2400.0;
/// However steady the heart, an interval may be shorter or longer than its neighbours by these shares.
const SHORTER: f32 = 0.14;
const LONGER: f32 = 0.3;
/// Beyond those, it may change by this many times its usual change.
const SPREAD: f32 = 3.5;

/// Tells normal beats from missed, doubled and ectopic ones, by how far this heart usually moves.
#[derive(Debug, Default)]
pub struct Artefacts {
    recent_ms: History<7>,
    /// Sizes of the changes from one interval to the next, as shares.
    changes: History<40>,
    last_accepted_ms: Option<f32>,
    after_premature: bool,
    verdicts: History<20>,
    confidence: f32,
}

impl Artefacts {
    pub fn accepts(&mut self, rr_ms: f32) -> bool {
        let accepted = PLAUSIBLE_MS.contains(&rr_ms) && self.fits(rr_ms);
        if accepted {
            self.last_accepted_ms = Some(rr_ms);
        }
        self.verdicts.push(f32::from(accepted));
        // A few beats say little either way, so the counts start with some credit.
        let good = (self.verdicts.iter().sum::<f32>() + 3.0) / (self.verdicts.len() as f32 + 3.0);
        let change = self.changes.quantile(0.5).filter(|_| self.changes.len() >= 6).unwrap_or(0.0);
        self.confidence = ramp(good, 0.4, 0.95) * ramp(change, 0.25, 0.14);
        accepted
    }

    fn fits(&mut self, rr_ms: f32) -> bool {
        let usual = self.changes.quantile(0.7).filter(|_| self.changes.len() >= 8).unwrap_or(0.07);
        // A heart slows abruptly as an exhale starts, but speeds up only gradually.
        let shortest = 1.0 - (SPREAD * usual).clamp(SHORTER, 0.3);
        let longest = 1.0 + (1.5 * SPREAD * usual).clamp(LONGER, 0.6);
        let previous_ms = self.recent_ms.iter().next_back();
        let median_ms = self.recent_ms.quantile(0.5).unwrap_or(rr_ms);
        let last_ms = self.last_accepted_ms.unwrap_or(rr_ms);
        self.recent_ms.push(rr_ms);
        if let Some(previous_ms) = previous_ms {
            self.changes.push((rr_ms - previous_ms).abs() / median_ms);
        }
        let premature = rr_ms < shortest * last_ms.min(median_ms);
        // The pause after a premature beat is no more normal than the beat.
        let is_pause = std::mem::replace(&mut self.after_premature, premature) && rr_ms > last_ms;
        !premature && !is_pause && rr_ms <= longest * last_ms.max(median_ms)
    }

    /// 0 to 1: whether these intervals come from a heart at all.
    pub fn confidence(&self) -> f32 {
        self.confidence
    }
}
