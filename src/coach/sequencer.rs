//! A running routine: which step it is at, and when that step is over.

use std::sync::Arc;

use super::ObservedBreath;
use super::routine::{Activity, Length};
use super::session::{FreeRate, Session};
use crate::breath::Phase;

/// People trail the guide into a hold, and a sensor may expect a breath at its start.
const HOLD_GRACE_S: f32 = 4.0;
/// Air has to move for this long to end a hold, so that a twitch does not.
const NEW_BREATH_S: f32 = 0.7;
/// Nobody waits for a person whose breath has been unknown for this long.
const UNSEEN_S: f32 = 10.0;
/// An open hold in which nobody is seen lasts this long, which most people manage.
const UNSEEN_HOLD_S: f32 = 30.0;
/// The tempo to glide from is the median of twenty readings, which then span the last half minute.
const BETWEEN_READINGS_S: f32 = 1.5;

/// How one person is doing in a hold that lasts until they breathe again.
#[derive(Clone, Copy, Default)]
pub struct OpenHold {
    /// The same for people whose routines were started together.
    pub routine_ticks: u64,
    pub has_breathed: bool,
    held_s: f32,
    breathing_s: f32,
    seen_left_s: f32,
}

impl OpenHold {
    fn step(&mut self, dt_s: f32, asked: Phase, done: Phase) {
        let next = if asked == Phase::Hold { Phase::Exhale } else { Phase::Inhale };
        self.held_s += dt_s;
        self.seen_left_s = if done == Phase::Unknown { self.seen_left_s - dt_s } else { UNSEEN_S };
        if !done.is_active() {
            self.breathing_s = 0.0;
        } else if done == next && self.held_s > HOLD_GRACE_S {
            self.breathing_s += dt_s;
        }
        self.has_breathed |= self.breathing_s >= NEW_BREATH_S;
    }

    /// People who started together go on together, once the last of them has breathed again.
    pub fn is_over(self, all: impl Iterator<Item = Self> + Clone) -> bool {
        let mut class = all.filter(|other| other.routine_ticks == self.routine_ticks);
        let is_anybody_holding = class.clone().any(|own| !own.has_breathed && own.seen_left_s > 0.0);
        !is_anybody_holding && (self.held_s >= UNSEEN_HOLD_S || class.any(|own| own.has_breathed))
    }
}

#[derive(Clone)]
pub struct Sequencer {
    pub name: Arc<str>,
    activities: Arc<[Activity]>,
    index: usize,
    /// Calls of `step` since the routine began.
    ticks: u64,
    /// Since this step began, without its prep exhale.
    step_s: f64,
    free_rate: FreeRate,
    open_hold: Option<OpenHold>,
}

impl Sequencer {
    /// There must be at least one activity.
    pub fn new(name: &str, activities: Vec<Activity>) -> Self {
        Self {
            name: name.into(),
            activities: activities.into(),
            index: 0,
            ticks: 0,
            step_s: 0.0,
            free_rate: FreeRate::new(BETWEEN_READINGS_S),
            open_hold: None,
        }
    }

    /// From 1.
    pub fn number(&self) -> usize {
        self.index + 1
    }

    pub fn activity(&self) -> &Activity {
        &self.activities[self.index]
    }

    /// The pacer for the present step, which follows `before`. Free breathing has none.
    pub fn session(&self, before: Option<&Session>) -> Option<Session> {
        let mut session = Session::new(self.activity().technique()?);
        if before.is_some() {
            session.skip_prep();
        }
        if matches!(self.activity(), Activity::Hold { technique, .. } if technique.rest_s > 0.0) {
            session.skip_to_rest();
        }
        if let Activity::Paced { length, bpm, glides, .. } = *self.activity() {
            let was_paced = matches!(self.activities[..self.index].last(), Some(Activity::Paced { .. }));
            let last_bpm = before.filter(|_| was_paced).map(Session::bpm).or(self.free_rate.median_bpm());
            let from_bpm = last_bpm.filter(|_| glides).unwrap_or(bpm);
            let length_s = match length {
                Length::Seconds(length_s) => length_s as f32,
                Length::Breaths(breaths) => 60.0 * breaths as f32 / from_bpm.midpoint(bpm),
            };
            session.set_bpm(from_bpm);
            session.glide_to(bpm, length_s);
        }
        Some(session)
    }

    /// Call it after the session's step. Returns whether the routine's step is over.
    pub fn step(&mut self, dt_s: f32, session: Option<&Session>, breath: &ObservedBreath) -> bool {
        self.ticks += 1;
        self.step_s += f64::from(dt_s * f32::from(session.is_none_or(Session::is_guiding)));
        match (self.activity(), session) {
            (&Activity::Free { length_s }, _) => {
                self.free_rate.step(dt_s, breath);
                self.step_s >= length_s
            }
            (&Activity::Paced { length, .. }, Some(session)) => match length {
                Length::Breaths(breaths) => session.breaths() >= breaths,
                // It ends with the breath that comes nearest to its time.
                Length::Seconds(length_s) => {
                    session.has_breath_ended() && self.step_s + 30.0 / f64::from(session.bpm()) >= length_s
                }
            },
            (&Activity::Hold { is_open, .. }, Some(session)) => {
                let asked = session.pose().0;
                let hold = (is_open && !asked.is_active()).then(|| self.open_hold.unwrap_or_default());
                self.open_hold = hold.map(|hold| OpenHold { routine_ticks: self.ticks, ..hold });
                self.open_hold.iter_mut().for_each(|hold| hold.step(dt_s, asked, breath.phase));
                session.breaths() > 0
            }
            (_, None) => true,
        }
    }

    /// False if there is no further step.
    pub fn advance(&mut self) -> bool {
        let has_next = self.number() < self.activities.len();
        (self.index, self.step_s, self.open_hold) = (self.index + usize::from(has_next), 0.0, None);
        has_next
    }

    pub fn start_visit(&mut self) {
        self.free_rate = FreeRate::new(BETWEEN_READINGS_S);
    }

    pub fn open_hold(&self) -> Option<OpenHold> {
        self.open_hold
    }

    pub fn end_hold(&mut self) {
        self.open_hold = None;
    }

    /// The time to the end of this step, if that is known.
    pub fn left_s(&self, session: Option<&Session>) -> Option<f64> {
        match *self.activity() {
            Activity::Free { length_s } | Activity::Paced { length: Length::Seconds(length_s), .. } => {
                Some(length_s - self.step_s)
            }
            Activity::Paced { length: Length::Breaths(breaths), .. } => {
                Some(session?.time_to_breath_s(breaths))
            }
            Activity::Hold { is_open: true, .. } => None,
            Activity::Hold { ref technique, .. } => {
                let after_s = if technique.hold_s > 0.0 { technique.exhale_s } else { 0.0 };
                let pause_s = technique.hold_s + technique.rest_s;
                Some((session?.time_to_breath_s(1) - f64::from(after_s)).min(pause_s.into()))
            }
        }
    }
}
