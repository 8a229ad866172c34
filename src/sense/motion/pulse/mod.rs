//! The heartbeat from the chest's vibration: seismocardiography (SCG).
//!
//! In: timed samples of acceleration. Out: a heart rate, and beats with their timing error. The autocorrelation of
//! the vibration's envelope gives the period, and a matched filter then times each beat.
//!
//! Nothing here depends on the amplitude, so the faint tilt from a browser's gyroscope works too.

mod autocorrelation;
mod buffer;
mod jitter;
mod machine_beat;
mod matched_filter;

use super::grid::UniformGrid;
use crate::wire::samples::{Beat, MotionSample};
use autocorrelation::EnvelopeAutocorrelation;
use buffer::VibrationBuffer;
use jitter::SampleJitter;
use machine_beat::MachineBeatDetector;
use matched_filter::{BeatMatch, MatchedFilter};

const RATE_HZ: f32 = 100.0;
/// Slower sampling misses too much of a burst that lasts a tenth of a second.
const MIN_SAMPLE_HZ: f32 = 40.0;
/// A longer gap could hide a beat.
const MAX_GAP_S: f64 = 0.5;
/// The vibration follows the heart's electrical beat after a varying delay, which adds this error to each interval.
const MIN_ERROR_S: f32 = 0.004;
/// An interval with a larger error has probably slipped by a cycle of the vibration.
const MAX_ERROR_S: f32 = 0.012;
/// A rate is given only once this many beats in a row have matched the template, which knocks and noise do not.
const MIN_MATCHED_BEATS: u8 = 3;

pub struct ScgDetector {
    grid: UniformGrid,
    last_sample_s: f64,
    jitter: SampleJitter,
    buffer: VibrationBuffer,
    autocorrelation: EnvelopeAutocorrelation,
    matched_filter: Option<MatchedFilter>,
    last: Option<BeatMatch>,
    matched_beats: u8,
    machine_beat: MachineBeatDetector,
}

impl Default for ScgDetector {
    fn default() -> Self {
        Self {
            grid: UniformGrid::new(RATE_HZ),
            last_sample_s: f64::NAN,
            jitter: SampleJitter::default(),
            buffer: VibrationBuffer::default(),
            autocorrelation: EnvelopeAutocorrelation::default(),
            matched_filter: None,
            last: None,
            matched_beats: 0,
            machine_beat: MachineBeatDetector::default(),
        }
    }
}

impl ScgDetector {
    /// Takes samples that are finite and in order. A beat comes about a second after it happened.
    pub fn handle_sample(&mut self, sample: MotionSample) -> Option<Beat> {
        match sample.t_s - self.last_sample_s {
            gap_s @ 0.0..MAX_GAP_S => self.jitter.push(gap_s),
            _ => *self = Self::default(),
        }
        self.last_sample_s = sample.t_s;
        self.grid.push(sample);
        let mut beat = None;
        while let Some(point) = self.grid.pop() {
            self.autocorrelation.push(self.buffer.push(point.g, self.jitter.drift_s()));
            beat = self.next_beat(point.t_s).or(beat);
        }
        beat
    }

    fn next_beat(&mut self, newest_s: f64) -> Option<Beat> {
        let Some(period_s) = self.autocorrelation.period_s() else {
            (self.matched_filter, self.matched_beats, self.machine_beat) = Default::default();
            return None;
        };
        if self.matched_filter.as_ref().is_none_or(MatchedFilter::is_lost) {
            (self.matched_filter, self.last) = (MatchedFilter::find(&self.buffer, period_s), None);
        }
        let found = self.matched_filter.as_mut()?.next(&self.buffer, period_s)?;
        // Aliased bass has a different waveform in every beat, so it is timed by its power.
        self.machine_beat.handle_beat(self.buffer.centre_of_power(found.position) / f64::from(RATE_HZ));
        if self.matched_beats < MIN_MATCHED_BEATS {
            self.matched_beats = if found.is_missed { 0 } else { self.matched_beats + 1 };
        }
        let last = self.last.replace(found)?;
        let drift_s = self.buffer.drift_s(found.position as u64) - self.buffer.drift_s(last.position as u64);
        let error_s = [found.error_s, last.error_s, MIN_ERROR_S, drift_s].into_iter().fold(0.0, f32::hypot);
        Some(Beat {
            t_s: newest_s - (self.buffer.points() as f64 - found.position) / f64::from(RATE_HZ),
            rr_ms: 1000.0 * (found.position - last.position) as f32 / RATE_HZ,
            error_ms: (error_s < MAX_ERROR_S && !found.is_missed && !last.is_missed)
                .then_some(1000.0 * error_s),
        })
    }

    pub fn bpm(&self) -> Option<f32> {
        let is_heart = self.autocorrelation.is_locked()
            && self.matched_beats >= MIN_MATCHED_BEATS
            && !self.machine_beat.is_machine()
            && self.jitter.rate_hz() > MIN_SAMPLE_HZ;
        self.autocorrelation.period_s().filter(|_| is_heart).map(|period_s| 60.0 / period_s)
    }
}
