//! Clock recovery for a strap. Packets have no timestamps, so beats are timed by their intervals and their arrival.

/// Any window of this length holds a packet that was not delayed.
const WINDOW_S: f64 = 6.0;
/// The largest share by which the ticker changes its rate to lock to the heart.
const MAX_RATE_CORRECTION: f32 = 0.08;

/// Ties heart time, which is the sum of all intervals, to the engine's clock.
#[derive(Debug, Default)]
pub struct BeatClock {
    beat_s: f64,
    /// Engine time minus heart time. It is the recent minimum, because no beat arrives before it has happened.
    offset_s: Option<f64>,
    /// The start of the current window, and the least offset within it.
    window_start_s: f64,
    window_offset_s: f64,
}

impl BeatClock {
    /// Returns the heart time of the beat that ends this interval.
    pub fn handle_interval(&mut self, now_s: f64, rr_ms: f32) -> f64 {
        self.beat_s += f64::from(rr_ms) / 1000.0;
        let offset_s = now_s - self.beat_s;
        if self.offset_s.is_none() {
            (self.window_start_s, self.window_offset_s) = (now_s, offset_s);
        } else if now_s - self.window_start_s > WINDOW_S {
            // Lost packets leave heart time behind for good, so each window lets the offset grow again.
            self.offset_s = Some(self.window_offset_s);
            (self.window_start_s, self.window_offset_s) = (now_s, offset_s);
        }
        self.window_offset_s = self.window_offset_s.min(offset_s);
        self.offset_s = Some(self.offset_s.map_or(offset_s, |least_s| least_s.min(offset_s)));
        self.beat_s
    }

    pub fn heart_time_s(&self, now_s: f64) -> f64 {
        self.offset_s.map_or(0.0, |offset_s| now_s - offset_s)
    }

    /// Time since the newest beat that has been reported.
    pub fn since_beat_s(&self, now_s: f64) -> f32 {
        (self.heart_time_s(now_s) - self.beat_s) as f32
    }
}

/// A phase-locked loop that counts beats at an even pace, however the packets arrive.
#[derive(Clone, Copy, Debug, Default)]
pub struct BeatTicker {
    progress: f32,
    beats: u32,
}

impl BeatTicker {
    /// Stands still at a rate of 0. Returns the count.
    pub fn step(&mut self, bpm: f32, since_beat_s: Option<f32>, dt_s: f32) -> u32 {
        let beats_per_s = bpm / 60.0;
        // More than two beats after the last report, free-running is better than extrapolating the heart's phase.
        let due = since_beat_s.map(|s| s * beats_per_s).filter(|&due| due < 2.0);
        let phase_error = due.map_or(0.0, |due| (due - self.progress + 0.5).rem_euclid(1.0) - 0.5);
        self.progress +=
            beats_per_s * dt_s * (1.0 + (0.5 * phase_error).clamp(-MAX_RATE_CORRECTION, MAX_RATE_CORRECTION));
        if self.progress >= 1.0 {
            self.progress = self.progress.fract();
            self.beats = self.beats.wrapping_add(1);
        }
        self.beats
    }
}
