//! A playout buffer and an outlier filter for a belt's samples. They have no timestamps, may arrive in bursts or
//! only when the value changes, and include glitches.

use std::collections::VecDeque;

use crate::breath::MAX_HOLD_S;
use crate::dsp::History;

/// Without a sample for this long, the belt is lost.
const LOST_S: f32 = 2.5;
/// Two seconds at the fastest rate.
const CAPACITY: usize = 2000;
/// A change of this many times the usual one is an outlier, unless it lasts for more than `MAX_OUTLIERS` samples.
const OUTLIER_RATIO: f64 = 12.0;
const MAX_OUTLIERS: u8 = 2;
/// A sender that has not repeated a value in this many samples may be sending only changes.
const MIN_SAMPLES_WITHOUT_REPEAT: u32 = 100;

#[derive(Default)]
pub struct BeltStream {
    queue: VecDeque<f32>,
    /// The number of samples that arrived since the last step.
    arrived: usize,
    /// The playout rate in samples a step, and the number of samples that are due.
    per_step: f32,
    due: f32,
    /// The recent intervals between arrivals, and the time since the last.
    gaps_s: History<5>,
    quiet_s: f32,
    delay_s: f32,
    /// The last accepted sample, and the last sample whether accepted or not.
    last_accepted: Option<f64>,
    last_sample: f64,
    usual_change: f64,
    outliers: u8,
    /// The size of an outlier that turned out to be a lasting change of level.
    jump: f64,
    /// The smallest change seen, which is one ADC count if the sender rounds.
    finest_change: Option<f64>,
    last_change: f64,
    samples_since_repeat: u32,
}

impl BeltStream {
    pub fn push(&mut self, value: f32) {
        if self.queue.len() == CAPACITY {
            self.queue.pop_front();
        }
        self.queue.push_back(value);
        self.arrived += 1;
    }

    /// The mean of the samples due in this step, if any. A change of up to `allowed_change` is never an outlier.
    pub fn step(&mut self, dt_s: f32, allowed_change: f32) -> Option<f64> {
        self.quiet_s += dt_s;
        if std::mem::take(&mut self.arrived) > 0 {
            self.gaps_s.push(std::mem::take(&mut self.quiet_s).min(LOST_S));
            // A burst is played out over the time until the next one is due.
            let (gap_s, count) = (self.gaps_s.quantile(0.5).unwrap_or(dt_s), self.queue.len() as f32);
            let oldest_age_s = gap_s * (1.0 - 1.0 / count);
            (self.per_step, self.delay_s) = (count * dt_s / gap_s, oldest_age_s);
            self.due = self.per_step.max(1.0);
        } else {
            self.due += self.per_step;
        }
        let (mut sum, mut count) = (0.0, 0.0);
        // One sample, allowing for rounding.
        while self.due >= 0.999
            && let Some(value) = self.queue.pop_front()
        {
            self.due -= 1.0;
            if self.accepts(value.into(), allowed_change.into()) {
                (sum, count) = (sum + f64::from(value), count + 1.0);
            }
        }
        (count > 0.0).then(|| sum / count)
    }

    fn accepts(&mut self, value: f64, allowed_change: f64) -> bool {
        let change = self.last_accepted.map_or(0.0, |last_accepted| (value - last_accepted).abs());
        let limit = (OUTLIER_RATIO * self.usual_change).max(allowed_change).max(3.0 * self.resolution());
        let from_last_sample = (value - std::mem::replace(&mut self.last_sample, value)).abs();
        if change > limit && self.outliers < MAX_OUTLIERS {
            self.outliers += 1;
            return false;
        } else if change > limit && OUTLIER_RATIO * from_last_sample < change {
            // The signal has settled at a new level.
            self.jump = change;
        } else if change > limit {
            // The signal is still moving, so this is the start of a movement, as after a hold, and not a jump.
            self.usual_change = from_last_sample;
        }
        // One jump hardly raises the limit, and a run of large changes soon does.
        self.usual_change += 0.1 * (if limit > 0.0 { change.min(limit) } else { change } - self.usual_change);
        if change > 0.0 {
            self.finest_change = Some(self.finest_change.map_or(change, |finest| finest.min(change)));
        }
        self.samples_since_repeat =
            if change == 0.0 { 0 } else { self.samples_since_repeat.saturating_add(1) };
        (self.last_accepted, self.last_change, self.outliers) = (Some(value), change, 0);
        true
    }

    pub fn take_jump(&mut self) -> f32 {
        std::mem::take(&mut self.jump) as f32
    }

    pub fn resolution(&self) -> f64 {
        self.finest_change.unwrap_or(0.0)
    }

    /// The playout delay.
    pub fn delay_s(&self) -> f32 {
        self.delay_s
    }

    /// How long the next sample is overdue; negative if it is not. A device that sends only changes, and went quiet as
    /// the belt came to rest, is allowed the longest breath hold.
    pub fn overdue_s(&self) -> f32 {
        let is_at_rest = self.samples_since_repeat >= MIN_SAMPLES_WITHOUT_REPEAT
            && self.last_change < 1.5 * self.resolution();
        self.quiet_s - if is_at_rest { MAX_HOLD_S } else { 0.25 + self.gaps_s.quantile(0.75).unwrap_or(0.0) }
    }

    pub fn is_lost(&self) -> bool {
        self.overdue_s() > 0.0 && self.quiet_s > LOST_S
    }
}
