//! An adaptive playout (jitter) buffer for estimates.

use std::collections::VecDeque;

use crate::breath::{Estimate, SourceState};

/// Four seconds at the fastest grid.
const CAPACITY: usize = 400;
/// The longest playout delay.
const MAX_DELAY_S: f64 = 2.0;
/// The delay shrinks by this many seconds a second, so one network stall is forgotten within a few breaths.
const CATCH_UP_RATE: f64 = 0.05;

/// Plays estimates that arrive in bursts at an even pace, with the least delay that the bursts allow.
pub struct PlayoutBuffer {
    readings: VecDeque<(f64, Estimate)>,
    delay_s: f64,
    /// The latest reading whose phase has gone out ahead of its wave. No older phase may follow it.
    announced: Option<(f64, Estimate)>,
}

impl Default for PlayoutBuffer {
    fn default() -> Self {
        Self { readings: VecDeque::with_capacity(CAPACITY), delay_s: 0.0, announced: None }
    }
}

impl PlayoutBuffer {
    pub fn push(&mut self, t_s: f64, reading: Estimate) {
        if self.readings.len() == CAPACITY {
            self.readings.pop_front();
        }
        self.readings.push_back((t_s, reading));
    }

    pub fn clear(&mut self) {
        self.readings.clear();
        (self.delay_s, self.announced) = (0.0, None);
    }

    /// Records that the newest reading's phase has been sent.
    pub fn announce_newest(&mut self) {
        self.announced = self.readings.back().copied();
    }

    /// Interpolates at the playout time. With `prompt_phase`, the phase is the newest known instead.
    pub fn read(&mut self, now_s: f64, dt_s: f32, prompt_phase: bool) -> Estimate {
        let Some(&(newest_s, _)) = self.readings.back() else {
            return Estimate::only(SourceState::Searching);
        };
        self.delay_s =
            (self.delay_s - CATCH_UP_RATE * f64::from(dt_s)).max(now_s - newest_s).clamp(0.0, MAX_DELAY_S);
        let at_s = now_s - self.delay_s;
        while self.readings.get(1).is_some_and(|&(t_s, _)| t_s <= at_s) {
            self.readings.pop_front();
        }
        let (from_s, mut reading) = self.readings[0];
        if let Some((to_s, next)) = self.readings.get(1) {
            reading = reading
                .interpolated_from(next, 1.0 - ((at_s - from_s) / (to_s - from_s)).clamp(0.0, 1.0) as f32);
        }
        if prompt_phase {
            self.announce_newest();
        }
        if let Some((_, announced)) =
            self.announced.filter(|(t_s, early)| *t_s >= from_s && early.state == reading.state)
        {
            (reading.phase, reading.is_at_end) = (announced.phase, announced.is_at_end);
        }
        reading.delay_s += self.delay_s as f32;
        reading
    }
}
