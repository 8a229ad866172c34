//! Whether a sensor is on a body: soon enough for the wave, and then for certain. It is a sequential test on the
//! network's log odds.

use crate::breath::BodyEvidence;

/// The log odds at which the wave is shown, and under which it rests again.
const SHOWS: f32 = 1.5;
const RESTS: f32 = -0.5;
/// Under these the sensor lies on a table or hangs slack, and so whoever had it has gone.
const EMPTY: f32 = -2.0;
/// The network starts out expecting a body, and needs this long to see that there is none.
const FIRST_LOOK_S: f32 = 0.6;
/// A body is certain once the log odds, added up over the seconds in which the wave was shown, reach this.
const CERTAIN_S: f32 = 9.0;
/// The search is called off after this long with no sign of a body.
const SEARCH_S: f32 = 5.0;

#[derive(Default)]
pub struct Occupancy {
    age_s: f32,
    log_odds: f32,
    /// The integral of the log odds while the wave has been shown.
    evidence_s: f32,
    is_shown: bool,
    is_certain: bool,
    has_been_empty: bool,
}

impl Occupancy {
    /// `may_hold` says that nobody can have left: a body has breathed, and the sensor has not been moved since.
    pub fn step(
        &mut self,
        dt_s: f32,
        log_odds: f32,
        has_turned: bool,
        is_beyond_noise: bool,
        may_hold: bool,
    ) {
        (self.age_s, self.log_odds) = (self.age_s + dt_s, log_odds);
        let least = if self.is_shown { RESTS } else { SHOWS };
        self.is_shown = (self.is_certain && may_hold) || (log_odds > least && self.age_s > FIRST_LOOK_S);
        // Where it has lain empty, a body is far less likely than where it has just been laid.
        self.evidence_s += dt_s * (log_odds - if self.has_been_empty { SHOWS } else { 0.0 });
        self.is_certain |=
            self.evidence_s > CERTAIN_S && is_beyond_noise && (has_turned || !self.has_been_empty);
        if !self.is_shown {
            (self.evidence_s, self.is_certain) = (0.0, false);
            self.has_been_empty |= self.age_s > SEARCH_S;
        }
    }

    /// For a sensor that is known to be on nobody.
    pub fn empty() -> Self {
        Self { log_odds: f32::MIN, has_been_empty: true, ..Self::default() }
    }

    pub fn is_shown(&self) -> bool {
        self.is_shown
    }

    pub fn is_certain(&self) -> bool {
        self.is_certain
    }

    pub fn is_empty(&self) -> bool {
        !self.is_shown && self.has_been_empty
    }

    pub fn evidence(&self) -> BodyEvidence {
        let lifted = BodyEvidence::default();
        if self.is_certain {
            BodyEvidence { chance: 1.0, ..lifted }
        } else if self.evidence_s > 0.25 * CERTAIN_S {
            BodyEvidence { chance: BodyEvidence::PERHAPS, ..lifted }
        } else if self.log_odds < EMPTY {
            BodyEvidence { may_hide_s: 0.0, ..lifted }
        } else {
            lifted
        }
    }
}
