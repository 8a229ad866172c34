//! Checks a strap's RR intervals against the clock, and drops repeated ones. The intervals must add up to the time
//! that has passed.

use arrayvec::ArrayVec;

use super::LOST_S;
use super::artefacts::PLAUSIBLE_MS;
use crate::wire::samples::MAX_RR_PER_PACKET;

pub type RrIntervals = ArrayVec<f32, MAX_RR_PER_PACKET>;

/// This share of the time may be missing or surplus. More would put the breathing rate off by 2 a minute.
const TOLERANCE: f64 = 0.12;
/// Packets come up to 4 s late, so the intervals are invalid only once their sum is off by more than
/// `INVALID_ERROR_S`. They are valid again once it is within `VALID_ERROR_S`.
const INVALID_ERROR_S: f64 = 5.0;
const VALID_ERROR_S: f64 = 2.0;

#[derive(Debug, Default)]
pub struct RrValidator {
    last_s: Option<f64>,
    /// The sum of the intervals minus the time that has passed, less the tolerance.
    surplus_s: f64,
    previous_ms: RrIntervals,
    /// When an interval was last accepted.
    accepted_s: f64,
    /// The strap repeats its latest intervals in every packet.
    repeats: bool,
    is_invalid: bool,
}

impl RrValidator {
    /// Returns the intervals of a packet that are possible and new.
    pub fn deduplicate(&mut self, now_s: f64, rr_ms: &[f32]) -> RrIntervals {
        let waited_s = self.last_s.replace(now_s).map_or(LOST_S, |last_s| now_s - last_s);
        if now_s - self.accepted_s > 2.0 * LOST_S {
            *self = Self { last_s: self.last_s, repeats: self.repeats, accepted_s: now_s, ..Self::default() };
        }
        let unreported_ms = 1000.0 * (now_s - self.accepted_s + 1.0).clamp(0.0, LOST_S) as f32;
        // One that is too long for a beat may span several that were missed, if there was time for it.
        let possible_ms = *PLAUSIBLE_MS.start()..=PLAUSIBLE_MS.end().max(unreported_ms);
        let all: RrIntervals = rr_ms.iter().copied().filter(|ms| possible_ms.contains(ms)).collect();
        let known = (1..=all.len()).rfind(|&count| self.previous_ms.ends_with(&all[..count])).unwrap_or(0);
        // After so long, the same interval is a second beat of that length.
        let is_overdue =
            all.last().is_some_and(|&ms| 1000.0 * (now_s - self.accepted_s) > 1.9 * f64::from(ms));
        let skipped = if self.repeats { known.min(all.len() - usize::from(is_overdue)) } else { 0 };
        let new: RrIntervals = all[skipped..].iter().copied().collect();
        if !new.is_empty() {
            (self.previous_ms, self.accepted_s) = (all, now_s);
        }
        if (0.0..LOST_S).contains(&waited_s) && !self.previous_ms.is_empty() {
            self.update_surplus(f64::from(new.iter().sum::<f32>()) / 1000.0, waited_s);
        }
        if self.surplus_s > INVALID_ERROR_S && known > 0 && !self.repeats {
            // `is_invalid` stays set for this packet, so that the caller drops what it derived from the repeats.
            (self.repeats, self.surplus_s) = (true, 0.0);
        }
        new
    }

    fn update_surplus(&mut self, beats_s: f64, waited_s: f64) {
        let (surplus_s, allowed_s) = (self.surplus_s + beats_s - waited_s, TOLERANCE * waited_s);
        self.surplus_s = (surplus_s - surplus_s.clamp(-allowed_s, allowed_s)).clamp(-LOST_S, LOST_S);
        self.is_invalid =
            self.surplus_s.abs() > if self.is_invalid { VALID_ERROR_S } else { INVALID_ERROR_S };
    }

    pub fn is_valid(&self) -> bool {
        !self.is_invalid
    }
}
