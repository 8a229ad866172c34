//! Artefact rejection for RR intervals, with thresholds that adapt to the heart's own variability.

use std::ops::RangeInclusive;

use crate::dsp::{History, ramp};

/// 25 to 240 beats a minute.
pub const PLAUSIBLE_MS: RangeInclusive<f32> = 250.0..=2400.0;
/// An interval may always be shorter or longer than its neighbours by these shares.
const MIN_SHORTENING: f32 = 0.14;
const MIN_LENGTHENING: f32 = 0.3;
/// In a more variable heart, the limit is this many times the usual change.
const CHANGE_RATIO: f32 = 3.5;

/// Tells normal beats from missed, doubled and ectopic ones.
#[derive(Debug, Default)]
pub struct ArtefactFilter {
    recent_ms: History<7>,
    /// Sizes of the changes from one interval to the next, as shares.
    changes: History<40>,
    last_accepted_ms: Option<f32>,
    after_premature: bool,
    /// 1 for each accepted interval, and 0 for each rejected one.
    accepted: History<20>,
    confidence: f32,
}

impl ArtefactFilter {
    pub fn accepts(&mut self, rr_ms: f32) -> bool {
        let accepted = PLAUSIBLE_MS.contains(&rr_ms) && self.is_normal(rr_ms);
        if accepted {
            self.last_accepted_ms = Some(rr_ms);
        }
        self.accepted.push(f32::from(accepted));
        // A few beats say little, so the count starts with a prior of three good ones.
        let good = (self.accepted.iter().sum::<f32>() + 3.0) / (self.accepted.len() as f32 + 3.0);
        let change = self.changes.quantile(0.5).filter(|_| self.changes.len() >= 6).unwrap_or(0.0);
        self.confidence = ramp(good, 0.4, 0.95) * ramp(change, 0.25, 0.14);
        accepted
    }

    fn is_normal(&mut self, rr_ms: f32) -> bool {
        let usual = self.changes.quantile(0.7).filter(|_| self.changes.len() >= 8).unwrap_or(0.07);
        // A heart slows abruptly as an exhale starts, but speeds up only gradually.
        let shortest = 1.0 - (CHANGE_RATIO * usual).clamp(MIN_SHORTENING, 0.3);
        let longest = 1.0 + (1.5 * CHANGE_RATIO * usual).clamp(MIN_LENGTHENING, 0.6);
        let previous_ms = self.recent_ms.iter().next_back();
        let median_ms = self.recent_ms.quantile(0.5).unwrap_or(rr_ms);
        let last_ms = self.last_accepted_ms.unwrap_or(rr_ms);
        self.recent_ms.push(rr_ms);
        if let Some(previous_ms) = previous_ms {
            self.changes.push((rr_ms - previous_ms).abs() / median_ms);
        }
        let premature = rr_ms < shortest * last_ms.min(median_ms);
        // The compensatory pause after a premature beat is rejected too.
        let is_pause = std::mem::replace(&mut self.after_premature, premature) && rr_ms > last_ms;
        !premature && !is_pause && rr_ms <= longest * last_ms.max(median_ms)
    }

    /// From 0 to 1: the confidence that these intervals come from a heart.
    pub fn confidence(&self) -> f32 {
        self.confidence
    }
}
