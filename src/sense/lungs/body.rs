//! Decides whether a sensor is on a body, by a sequential test on the network's log odds. A quick, provisional
//! decision shows the wave, and a slower one makes the source live.

use crate::breath::BodyEvidence;

/// The log odds above which the wave is shown, and under which it is hidden again.
const SHOW_LOG_ODDS: f32 = 1.5;
const HIDE_LOG_ODDS: f32 = -0.5;
/// Under these log odds, the sensor lies on a table or hangs slack, so its wearer has gone.
const UNWORN_LOG_ODDS: f32 = -2.0;
/// The network starts out expecting a body, and needs this long to see that there is none.
const WARM_UP_S: f32 = 0.6;
/// A body is certain once `evidence_s` reaches this.
const CERTAIN_EVIDENCE_S: f32 = 9.0;
/// The sensor counts as unworn after this long with no sign of a body.
const SEARCH_S: f32 = 5.0;

#[derive(Default)]
pub struct BodyDetector {
    age_s: f32,
    log_odds: f32,
    /// The integral of the log odds while the wave has been shown.
    evidence_s: f32,
    is_shown: bool,
    is_certain: bool,
    has_been_unworn: bool,
}

impl BodyDetector {
    /// `may_hold` says that stillness may be a breath hold: a body has breathed, and the sensor has not moved
    /// since.
    pub fn step(
        &mut self,
        dt_s: f32,
        log_odds: f32,
        has_turned: bool,
        is_beyond_noise: bool,
        may_hold: bool,
    ) {
        (self.age_s, self.log_odds) = (self.age_s + dt_s, log_odds);
        let threshold = if self.is_shown { HIDE_LOG_ODDS } else { SHOW_LOG_ODDS };
        self.is_shown = (self.is_certain && may_hold) || (log_odds > threshold && self.age_s > WARM_UP_S);
        // A body is far less likely where the sensor has been unworn than where it has just been put down.
        self.evidence_s += dt_s * (log_odds - if self.has_been_unworn { SHOW_LOG_ODDS } else { 0.0 });
        self.is_certain |=
            self.evidence_s > CERTAIN_EVIDENCE_S && is_beyond_noise && (has_turned || !self.has_been_unworn);
        if !self.is_shown {
            (self.evidence_s, self.is_certain) = (0.0, false);
            self.has_been_unworn |= self.age_s > SEARCH_S;
        }
    }

    /// For a sensor that is known to be on nobody.
    pub fn unworn() -> Self {
        Self { log_odds: f32::MIN, has_been_unworn: true, ..Self::default() }
    }

    pub fn is_shown(&self) -> bool {
        self.is_shown
    }

    pub fn is_certain(&self) -> bool {
        self.is_certain
    }

    pub fn is_unworn(&self) -> bool {
        !self.is_shown && self.has_been_unworn
    }

    pub fn evidence(&self) -> BodyEvidence {
        let absent = BodyEvidence::default();
        if self.is_certain {
            BodyEvidence { chance: 1.0, ..absent }
        } else if self.evidence_s > 0.25 * CERTAIN_EVIDENCE_S {
            BodyEvidence { chance: BodyEvidence::PERHAPS, ..absent }
        } else if self.log_odds < UNWORN_LOG_ODDS {
            BodyEvidence { timeout_s: 0.0, ..absent }
        } else {
            absent
        }
    }
}
