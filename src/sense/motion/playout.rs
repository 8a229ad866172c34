use std::collections::VecDeque;

use crate::breath::{Estimate, SourceState};

/// Four seconds at the fastest grid.
const CAPACITY: usize = 400;
/// The most that readings are held back.
const MAX_DELAY_S: f64 = 2.0;
/// Seconds of delay given up each second: one hiccup of the network is forgotten within a few breaths.
const CATCH_UP: f64 = 0.05;

/// Plays readings that come in bursts at an even pace, as little late as the bursts allow.
pub struct Playout {
    readings: VecDeque<(f64, Estimate)>,
    delay_s: f64,
    /// The latest reading whose phase has gone out ahead of its wave. No older phase may follow it.
    announced: Option<(f64, Estimate)>,
}

impl Default for Playout {
    fn default() -> Self {
        Self { readings: VecDeque::with_capacity(CAPACITY), delay_s: 0.0, announced: None }
    }
}

impl Playout {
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

    pub fn announce_newest(&mut self) {
        self.announced = self.readings.back().copied();
    }

    /// With `prompt_phase`, the phase is the newest known and not the one that goes with the wave.
    pub fn read(&mut self, now_s: f64, dt_s: f32, prompt_phase: bool) -> Estimate {
        let Some(&(newest_s, _)) = self.readings.back() else {
            return Estimate::only(SourceState::Searching);
        };
        self.delay_s =
            (self.delay_s - CATCH_UP * f64::from(dt_s)).max(now_s - newest_s).clamp(0.0, MAX_DELAY_S);
        let at_s = now_s - self.delay_s;
        while self.readings.get(1).is_some_and(|&(t_s, _)| t_s <= at_s) {
            self.readings.pop_front();
        }
        let (from_s, mut reading) = self.readings[0];
        if let Some((to_s, next)) = self.readings.get(1) {
            reading = reading
                .approached_from(next, 1.0 - ((at_s - from_s) / (to_s - from_s)).clamp(0.0, 1.0) as f32);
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
