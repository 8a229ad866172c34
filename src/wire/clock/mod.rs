//! Clock synchronisation. Samples with a sensor's timestamps, or with none, go in; they come out timed on the
//! engine's clock.
//!
//! The method is a minimum-delay filter: a packet can be late but never early, so the smallest delay seen lately is
//! the offset between the two clocks. Both types here give times that never go back and are never later than `now_s`.

#[cfg(test)]
mod tests;

use super::MotionSample;

/// The least delay is taken over one to two windows: long enough to hold a prompt packet.
const WINDOW_S: f64 = 4.0;
/// How fast the offset may grow, as a share of elapsed time. Far above any crystal's drift, and
/// far below what would bend a breathing rate.
const MAX_SLEW: f64 = 0.01;
/// Samples that stay half this late for this long are not a network burst: the sensor's clock was paused.
const STALL_S: f64 = 1.0;
/// A stamp this far ahead of both its neighbour and our clock needs others to confirm it.
const EARLY_S: f64 = 0.05;
/// No network delivers older packets than this, so a longer step back is a reset.
const REORDER_S: f64 = 10.0;

/// For a sensor that stamps its samples.
#[derive(Default)]
pub struct SensorClock {
    track: Option<ClockTrack>,
    candidate: Option<CandidateTrack>,
    last_t_s: Option<f64>,
}

/// The sequence of timestamps that is being followed.
struct ClockTrack {
    offset_s: f64,
    stamp_s: f64,
    /// The smoothed interval between timestamps.
    step_s: f64,
    updated_s: f64,
    window_start_s: f64,
    /// In the current window, and in the one before.
    min_delay_s: [f64; 2],
    late: Option<LateRun>,
}

/// Packets have been late since `since_s`, at first by `late_s`.
#[derive(Clone, Copy)]
struct LateRun {
    since_s: f64,
    late_s: f64,
}

/// A sequence of timestamps that do not fit the track. It replaces the track if it lasts.
struct CandidateTrack {
    since_s: f64,
    stamp_s: f64,
    count: u32,
}

impl SensorClock {
    /// Takes one packet's samples with the sensor's time in `t_s`. Leaves them in order on the engine's clock,
    /// without duplicates, late arrivals and outliers.
    pub fn place(&mut self, now_s: f64, samples: &mut Vec<MotionSample>) {
        let now_s = self.last_t_s.map_or(now_s, |last_s| now_s.max(last_s));
        samples.retain(|sample| now_s.is_finite() && sample.t_s.abs() < 1e11);
        samples.sort_unstable_by(|a, b| a.t_s.total_cmp(&b.t_s));
        let mut previous_s = self.track.as_ref().map(|track| track.stamp_s);
        let mut kept = 0;
        for index in 0..samples.len() {
            let stamp_s = samples[index].t_s;
            if !self.track.as_mut().is_some_and(|track| track.follow(now_s, stamp_s)) {
                if !self.candidate_wins(now_s, stamp_s) {
                    continue;
                }
                self.track = Some(ClockTrack::new(now_s, stamp_s));
                (kept, previous_s) = (0, None);
            }
            self.candidate = None;
            samples[kept] = samples[index];
            kept += 1;
        }
        samples.truncate(kept);
        let Some(track) = self.track.as_mut().filter(|_| kept > 0) else { return };
        track.update_offset(now_s);
        for sample in samples {
            // When the offset shrinks, catch up at half speed rather than pile samples on one instant.
            let step_s = previous_s.replace(sample.t_s).map_or(0.0, |previous_s| sample.t_s - previous_s);
            let earliest_s = self.last_t_s.map_or(f64::MIN, |last_s| last_s + 0.5 * step_s);
            sample.t_s = (sample.t_s + track.offset_s).max(earliest_s).min(now_s);
            self.last_t_s = Some(sample.t_s);
        }
    }

    /// The candidate needs three rising stamps. If they lie before the track's, it must also last for a while, and
    /// longer if they could be reordered packets.
    fn candidate_wins(&mut self, now_s: f64, stamp_s: f64) -> bool {
        let Some(track) = &self.track else { return true };
        let candidate = match &mut self.candidate {
            Some(candidate) if (0.0..REORDER_S).contains(&(stamp_s - candidate.stamp_s)) => candidate,
            other => other.insert(CandidateTrack { since_s: now_s, stamp_s, count: 1 }),
        };
        candidate.count += u32::from(stamp_s > candidate.stamp_s && candidate.count < 3);
        candidate.stamp_s = stamp_s;
        let wait_s = match track.stamp_s - stamp_s {
            back_s if back_s < 0.0 => 0.0,
            back_s if back_s > REORDER_S => 0.2,
            _ => 1.5,
        };
        candidate.count == 3 && now_s - candidate.since_s >= wait_s
    }
}

impl ClockTrack {
    fn new(now_s: f64, stamp_s: f64) -> Self {
        Self {
            offset_s: now_s - stamp_s,
            stamp_s,
            step_s: 0.1,
            updated_s: now_s,
            window_start_s: now_s,
            min_delay_s: [f64::INFINITY; 2],
            late: None,
        }
    }

    /// Moves on to the stamp if it continues the track.
    fn follow(&mut self, now_s: f64, stamp_s: f64) -> bool {
        let step_s = stamp_s - self.stamp_s;
        let leaps = step_s > EARLY_S.max(4.0 * self.step_s);
        if step_s <= 0.0 || (leaps && stamp_s + self.offset_s > now_s + EARLY_S) {
            return false;
        }
        self.step_s += 0.1 * (step_s.min(0.25) - self.step_s);
        self.stamp_s = stamp_s;
        true
    }

    fn update_offset(&mut self, now_s: f64) {
        let delay_s = now_s - self.stamp_s;
        if now_s - self.window_start_s > WINDOW_S {
            self.min_delay_s = [f64::INFINITY, self.min_delay_s[0]];
            self.window_start_s = now_s;
        }
        self.min_delay_s[0] = self.min_delay_s[0].min(delay_s);
        let allowed_s = self.offset_s + MAX_SLEW * (now_s - self.updated_s).clamp(0.0, WINDOW_S);
        self.offset_s = allowed_s.min(self.min_delay_s[0]).min(self.min_delay_s[1]);
        self.updated_s = now_s;

        let late_s = delay_s - self.offset_s;
        match self.late {
            _ if late_s < 0.5 * STALL_S => self.late = None,
            // A backlog that is draining gets less late.
            Some(LateRun { since_s, late_s: was_s }) if late_s > was_s - 0.25 * STALL_S => {
                if now_s - since_s > STALL_S {
                    *self = Self { step_s: self.step_s, ..Self::new(now_s, self.stamp_s) };
                }
            }
            _ => self.late = Some(LateRun { since_s: now_s, late_s }),
        }
    }
}

/// For a sensor without a clock: spreads its samples at the rate at which they have been coming.
#[derive(Default)]
pub struct EvenClock {
    last_arrival_s: Option<f64>,
    /// The time given to the last sample.
    last_t_s: Option<f64>,
    /// Exponentially decaying sums of time and of samples. Their ratio is the sample period.
    elapsed_s: f64,
    count: f64,
}

impl EvenClock {
    const MEMORY_S: f64 = 3.0;
    const FIRST_PERIOD_S: f64 = 0.02;
    /// Any more lag than a Wi-Fi burst explains is a real gap.
    const MAX_LAG_S: f64 = 0.5;

    /// Sets the time of each of one packet's samples.
    pub fn place(&mut self, now_s: f64, samples: &mut Vec<MotionSample>) {
        if samples.is_empty() || !now_s.is_finite() {
            return samples.clear();
        }
        let count = samples.len() as f64;
        let arrived_s = self.last_arrival_s.unwrap_or(now_s);
        let last_t_s = self.last_t_s.unwrap_or(now_s - count * Self::FIRST_PERIOD_S);
        let now_s = now_s.max(arrived_s);
        let waited_s = now_s - arrived_s;
        if self.last_arrival_s.is_some() && waited_s < Self::MAX_LAG_S + 0.1 * count {
            let fade = (-waited_s / Self::MEMORY_S).exp();
            self.elapsed_s = fade * self.elapsed_s + waited_s;
            self.count = fade * self.count + count;
        }
        let period_s = if self.count > 0.0 { self.elapsed_s / self.count } else { Self::FIRST_PERIOD_S };
        let span_s = count * period_s;
        let start_s = last_t_s.max(now_s - span_s - Self::MAX_LAG_S);
        // Lag is worked off over about a second, so that it cannot build up.
        let lag_s = now_s - (start_s + span_s);
        let end_s = (start_s + span_s + lag_s * span_s.min(1.0)).min(now_s).max(start_s);
        for (index, sample) in samples.iter_mut().enumerate() {
            sample.t_s = (start_s + (end_s - start_s) * (index + 1) as f64 / count).min(end_s);
        }
        (self.last_arrival_s, self.last_t_s) = (Some(now_s), Some(end_s));
    }
}
