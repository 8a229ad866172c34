//! A belt's numbers as they really come: in bunches, only when they change, and now and then wild.

use std::collections::VecDeque;

use crate::breath::MAX_HOLD_S;
use crate::dsp::History;

const LOST_S: f32 = 2.5;
/// Two seconds at the fastest rate.
const MAX_WAITING: usize = 2000;
/// A step of this many times the usual one is wild, unless the next few readings stay there.
const WILD_STEPS: f64 = 12.0;
const MAX_WILD: u8 = 2;
/// A sender that has gone this many readings without repeating one may be sending only changes.
const UNREPEATED: u32 = 100;

#[derive(Default)]
pub struct Stream {
    waiting: VecDeque<f32>,
    /// How many came since the last step, and how many a step should take to keep up.
    fresh: usize,
    per_step: f32,
    owed: f32,
    /// The time between arrivals, and since the last.
    gaps_s: History<5>,
    quiet_s: f32,
    delay_s: f32,
    /// The last reading that was accepted, and the last of all.
    latest: Option<f64>,
    reading: f64,
    usual_step: f64,
    wild: u8,
    /// A wild step that turned out to last.
    jump: f64,
    /// The smallest change that was seen, which is one count if the sender rounds.
    finest_step: Option<f64>,
    last_step: f64,
    unrepeated: u32,
}

impl Stream {
    pub fn push(&mut self, value: f32) {
        if self.waiting.len() == MAX_WAITING {
            self.waiting.pop_front();
        }
        self.waiting.push_back(value);
        self.fresh += 1;
    }

    /// The mean of this step's readings, if it has any. A change of up to `free_step` is never wild.
    pub fn step(&mut self, dt_s: f32, free_step: f32) -> Option<f64> {
        self.quiet_s += dt_s;
        if std::mem::take(&mut self.fresh) > 0 {
            self.gaps_s.push(std::mem::take(&mut self.quiet_s).min(LOST_S));
            // A bunch is played out over the time until the next one is due.
            let (gap_s, count) = (self.gaps_s.quantile(0.5).unwrap_or(dt_s), self.waiting.len() as f32);
            (self.per_step, self.delay_s) = (count * dt_s / gap_s, gap_s * (1.0 - 1.0 / count));
            self.owed = self.per_step.max(1.0);
        } else {
            self.owed += self.per_step;
        }
        let (mut sum, mut count) = (0.0, 0.0);
        while self.owed >= 0.999
            && let Some(value) = self.waiting.pop_front()
        {
            self.owed -= 1.0;
            if self.accepts(value.into(), free_step.into()) {
                (sum, count) = (sum + f64::from(value), count + 1.0);
            }
        }
        (count > 0.0).then(|| sum / count)
    }

    fn accepts(&mut self, value: f64, free_step: f64) -> bool {
        let step = self.latest.map_or(0.0, |latest| (value - latest).abs());
        let limit = (WILD_STEPS * self.usual_step).max(free_step).max(3.0 * self.resolution());
        let since_reading = (value - std::mem::replace(&mut self.reading, value)).abs();
        if step > limit && self.wild < MAX_WILD {
            self.wild += 1;
            return false;
        } else if step > limit && WILD_STEPS * since_reading < step {
            self.jump = step;
        } else if step > limit {
            // It has not jumped but set off, as after a hold.
            self.usual_step = since_reading;
        }
        // One jump hardly raises the limit, and a run of large steps soon does.
        self.usual_step += 0.1 * (if limit > 0.0 { step.min(limit) } else { step } - self.usual_step);
        if step > 0.0 {
            self.finest_step = Some(self.finest_step.map_or(step, |finest| finest.min(step)));
        }
        self.unrepeated = if step == 0.0 { 0 } else { self.unrepeated.saturating_add(1) };
        (self.latest, self.last_step, self.wild) = (Some(value), step, 0);
        true
    }

    pub fn take_jump(&mut self) -> f32 {
        std::mem::take(&mut self.jump) as f32
    }

    pub fn resolution(&self) -> f64 {
        self.finest_step.unwrap_or(0.0)
    }

    /// How far the readings are played behind the body.
    pub fn delay_s(&self) -> f32 {
        self.delay_s
    }

    /// How long the next reading is overdue. A sender of changes that went quiet as the belt came to a
    /// standstill owes nothing for as long as a breath can be held.
    pub fn overdue_s(&self) -> f32 {
        let is_standing = self.unrepeated >= UNREPEATED && self.last_step < 1.5 * self.resolution();
        self.quiet_s - if is_standing { MAX_HOLD_S } else { 0.25 + self.gaps_s.quantile(0.75).unwrap_or(0.0) }
    }

    pub fn is_lost(&self) -> bool {
        self.overdue_s() > 0.0 && self.quiet_s > LOST_S
    }
}
