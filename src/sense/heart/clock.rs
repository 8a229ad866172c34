//! Packets carry no time, so beats are placed by their intervals and by when they arrive.

/// Every stretch this long holds a packet that was not held back.
const REVIEW_S: f64 = 6.0;
/// The most that the ticks speed up or slow down to fall in with the heart.
const MAX_PULL: f32 = 0.08;

/// Ties heart time, which is the sum of all intervals, to the engine's clock.
#[derive(Debug, Default)]
pub struct BeatClock {
    beat_s: f64,
    /// Engine time less heart time, by the promptest beat lately: none arrives before it has happened.
    offset_s: Option<f64>,
    /// The start of the stretch under review, and its least offset.
    review: (f64, f64),
}

impl BeatClock {
    /// Returns the heart time of the beat that ends this interval.
    pub fn handle_interval(&mut self, now_s: f64, rr_ms: f32) -> f64 {
        self.beat_s += f64::from(rr_ms) / 1000.0;
        let offset_s = now_s - self.beat_s;
        if self.offset_s.is_none() {
            self.review = (now_s, offset_s);
        } else if now_s - self.review.0 > REVIEW_S {
            // Lost packets leave heart time behind for good; this lets the offset grow again.
            self.offset_s = Some(std::mem::replace(&mut self.review, (now_s, offset_s)).1);
        }
        self.review.1 = self.review.1.min(offset_s);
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

/// Counts beats at an even pace, whenever the packets come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ticker {
    progress: f32,
    beats: u32,
}

impl Ticker {
    /// Stands still at a rate of 0. Returns the count.
    pub fn step(&mut self, bpm: f32, since_beat_s: Option<f32>, dt_s: f32) -> u32 {
        let beats_per_s = bpm / 60.0;
        // Beyond two beats, a guess at the heart's phase is worse than keeping time.
        let due = since_beat_s.map(|s| s * beats_per_s).filter(|&due| due < 2.0);
        let behind = due.map_or(0.0, |due| (due - self.progress + 0.5).rem_euclid(1.0) - 0.5);
        self.progress += beats_per_s * dt_s * (1.0 + (0.5 * behind).clamp(-MAX_PULL, MAX_PULL));
        if self.progress >= 1.0 {
            self.progress = self.progress.fract();
            self.beats = self.beats.wrapping_add(1);
        }
        self.beats
    }
}
