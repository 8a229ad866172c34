//! The heartbeat from the chest's vibration: seismocardiography.
//!
//! Nothing here depends on the vibration's size, so the faint tilt that a browser's gyroscope gives will do too.

mod cadence;
mod matcher;
mod metronome;
mod repetition;
mod trace;

use super::grid::Grid;
use crate::wire::samples::{Beat, MotionSample};
use cadence::Cadence;
use matcher::{Match, Matcher};
use metronome::Metronome;
use repetition::Repetition;
use trace::Trace;

const RATE_HZ: f32 = 100.0;
/// Slower samples miss too much of a thud that lasts a tenth of a second.
const MIN_SAMPLE_HZ: f32 = 40.0;
/// A longer hole could hide a beat.
const MAX_GAP_S: f64 = 0.5;
/// The thud follows the heart's electrical beat by a time that varies, and gives an interval this error.
const LEAST_ERROR_S: f32 = 0.004;
/// An interval that is less sure than this has probably slipped by a whole ripple.
const MOST_ERROR_S: f32 = 0.012;
/// A rate is given only once this many beats in a row have looked alike, which knocks and noise do not.
const ALIKE_BEATS: u8 = 3;

pub struct Pulse {
    grid: Grid,
    last_sample_s: f64,
    cadence: Cadence,
    trace: Trace,
    repetition: Repetition,
    matcher: Option<Matcher>,
    last: Option<Match>,
    alike_beats: u8,
    metronome: Metronome,
}

impl Default for Pulse {
    fn default() -> Self {
        Self {
            grid: Grid::new(RATE_HZ),
            last_sample_s: f64::NAN,
            cadence: Cadence::default(),
            trace: Trace::default(),
            repetition: Repetition::default(),
            matcher: None,
            last: None,
            alike_beats: 0,
            metronome: Metronome::default(),
        }
    }
}

impl Pulse {
    /// Takes samples that are finite and in order. A beat comes about a second after it happened.
    pub fn handle_sample(&mut self, sample: MotionSample) -> Option<Beat> {
        match sample.t_s - self.last_sample_s {
            gap_s @ 0.0..MAX_GAP_S => self.cadence.push(gap_s),
            _ => *self = Self::default(),
        }
        self.last_sample_s = sample.t_s;
        self.grid.push(sample);
        let mut beat = None;
        while let Some(point) = self.grid.pop() {
            self.repetition.push(self.trace.push(point.g, self.cadence.drift_s()));
            beat = self.next_beat(point.t_s).or(beat);
        }
        beat
    }

    fn next_beat(&mut self, newest_s: f64) -> Option<Beat> {
        let Some(period_s) = self.repetition.period_s() else {
            (self.matcher, self.alike_beats, self.metronome) = Default::default();
            return None;
        };
        if self.matcher.as_ref().is_none_or(Matcher::is_lost) {
            (self.matcher, self.last) = (Matcher::find(&self.trace, period_s), None);
        }
        let found = self.matcher.as_mut()?.next(&self.trace, period_s)?;
        // Aliased bass has other ripples in every beat, so it is timed by its power.
        self.metronome.handle_beat(self.trace.centre_of_power(found.place) / f64::from(RATE_HZ));
        if self.alike_beats < ALIKE_BEATS {
            self.alike_beats = if found.is_hidden { 0 } else { self.alike_beats + 1 };
        }
        let last = self.last.replace(found)?;
        let drift_s = self.trace.drift_s(found.place as u64) - self.trace.drift_s(last.place as u64);
        let error_s = [found.error_s, last.error_s, LEAST_ERROR_S, drift_s].into_iter().fold(0.0, f32::hypot);
        Some(Beat {
            t_s: newest_s - (self.trace.points() as f64 - found.place) / f64::from(RATE_HZ),
            rr_ms: 1000.0 * (found.place - last.place) as f32 / RATE_HZ,
            error_ms: (error_s < MOST_ERROR_S && !found.is_hidden && !last.is_hidden)
                .then_some(1000.0 * error_s),
        })
    }

    pub fn bpm(&self) -> Option<f32> {
        let is_heart = self.repetition.is_believed()
            && self.alike_beats >= ALIKE_BEATS
            && !self.metronome.is_ticking()
            && self.cadence.rate_hz() > MIN_SAMPLE_HZ;
        self.repetition.period_s().filter(|_| is_heart).map(|period_s| 60.0 / period_s)
    }
}
