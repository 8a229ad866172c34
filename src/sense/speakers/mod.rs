//! Acoustic echo cancellation: a microphone's hops and what the computer plays in, the microphone without the speakers out.
//!
//! GCC-PHAT finds the delay (`delay`), a phase-locked loop follows the drift between two sound cards (`reference`), and a
//! partitioned frequency-domain Kalman filter predicts the echo, which is subtracted (`filter`). Nothing is ever
//! suppressed, since breath is noise and a suppressor would take it too. What is left of the echo is covered with steady
//! comfort noise instead (`residue`). Unless all this helps, the sound passes untouched.

mod delay;
mod filter;
mod reference;
mod residue;
mod spectrum;

use super::{HOP, RATE_HZ};
use crate::breath::SourceState;
use crate::dsp::ease;
use delay::{DelaySearch, EchoPeak};
use filter::EchoFilter;
use reference::Reference;
pub use reference::Side;
use residue::ResidualMasker;

pub type Hop = [f32; HOP];

const HOP_S: f32 = HOP as f32 / RATE_HZ as f32;
const SAMPLES_PER_MS: f64 = RATE_HZ as f64 / 1000.0;
/// All the work is done on sound whose bass has been turned down like this, or it would leak into the treble.
const EMPHASIS: f32 = 0.9;
/// Where in the filter the strongest echo is put, and where it may lie before it is put there again.
const ECHO_AT_MS: f64 = 16.0;
const ECHO_WITHIN_MS: std::ops::Range<f64> = 2.0..40.0;
/// A copy this exact and this prompt has not been through speakers and a room.
const COPY_SIMILARITY: f32 = 0.75;
const COPY_WITHIN_MS: f64 = 25.0;
/// The filter is used once it removes this much, and for as long as it does no harm.
const HELPS_DB: f32 = 2.0;
const HARMS_DB: f32 = -1.0;
/// A filter that removes this much stays where it is: an echo found elsewhere is a reflection, or a repeated note.
const SETTLED_DB: f32 = 3.0;
/// The speakers count as silent, as no longer heard or as no copy after this long without a sign of the contrary.
const HOLD_S: f32 = 3.0;
const UNHEARD_S: f32 = 30.0;
/// The echo is lost after this much playing in which it is neither found nor removed. Until then no far delay is
/// tried, so that an earlier round of a loop is not taken for it.
const LOST_S: f32 = 2.0;
/// While it stays lost, as when the sound goes to headphones, the filter runs for only the first part of each period. The
/// search goes on and wakes it. These turns are for the echo of a drone, which the search cannot find.
const RETRY_PERIOD_S: f32 = 20.0;
const RETRY_S: f32 = 4.0;

pub struct Canceller {
    reference: Reference,
    search: DelaySearch,
    filter: EchoFilter,
    residue: ResidualMasker,
    last_sample: f32,
    /// The last sample of what was taken from the microphone's sound.
    last_change: f32,
    /// The power of the last half-second, as it came and without the echo.
    heard_power: f32,
    error_power: f32,
    /// How much longer the filter is used, and how much longer the reference counts as the microphone itself.
    helps_s: f32,
    is_copy_s: f32,
    /// For how long nothing has been played or been due at the microphone.
    silent_s: f32,
    /// For how long the speakers have played since the echo was last found or removed.
    unexplained_s: f32,
    removed_db: f32,
}

impl Default for Canceller {
    fn default() -> Self {
        let (reference, search, filter, residue) = Default::default();
        Self {
            reference,
            search,
            filter,
            residue,
            last_sample: 0.0,
            last_change: 0.0,
            heard_power: 0.0,
            error_power: 0.0,
            helps_s: 0.0,
            is_copy_s: 0.0,
            silent_s: 0.0,
            unexplained_s: 0.0,
            removed_db: 0.0,
        }
    }
}

impl Canceller {
    /// Takes finite sound: the left side's hop and then the right side's.
    pub fn handle_played(&mut self, side: Side, hop: &Hop) {
        if self.reference.push(side, hop) {
            self.silent_s = 0.0;
        }
    }

    /// Whether all that the microphone's next hop may echo has come. If not, a short wait is worth while.
    pub fn is_ready(&self) -> bool {
        self.reference.is_ready() || self.reference.is_stalled()
    }

    pub fn clean(&mut self, hop: &Hop) -> Hop {
        let heard = emphasised(hop, &mut self.last_sample);
        let played = self.reference.read();
        let is_due = power(played.as_flattened()) > 0.0;
        if is_due || self.silent_s == 0.0 {
            self.unexplained_s += HOP_S;
        }
        self.silent_s = if is_due { 0.0 } else { self.silent_s + HOP_S };
        let is_lost = self.unexplained_s > LOST_S && self.state() == SourceState::Searching;
        let is_idle = is_lost && (self.unexplained_s - LOST_S) % RETRY_PERIOD_S > RETRY_S;
        let echo = if is_idle { [0.0; HOP] } else { self.predict_echo(&heard, &played, is_lost) };
        let error: Hop = std::array::from_fn(|i| heard[i] - echo[i]);
        self.update_state(power(&heard), power(&error));
        // A sudden first sound can throw the filter off, and its error would then hide that the sound is a copy.
        let unexplained = if self.helps_s == 0.0 && self.gain_db() < 0.0 { &heard } else { &error };
        if let Some(found) = self.search.push(unexplained, &self.reference, is_lost) {
            self.handle_echo(found);
        }
        let comfort_noise = self.residue.comfort_noise();
        let is_used = self.state() == SourceState::Live;
        std::array::from_fn(|i| {
            let change = if is_used { echo[i] - comfort_noise[i] } else { 0.0 } + EMPHASIS * self.last_change;
            self.last_change = if change.abs() > 1e-12 { change } else { 0.0 };
            hop[i] - self.last_change
        })
    }

    /// The filter also learns from the hop.
    fn predict_echo(&mut self, heard: &Hop, played: &[Hop; 2], is_lost: bool) -> Hop {
        let echo = self.filter.predict(played);
        if let Some(block) = self.filter.learn(&std::array::from_fn(|i| heard[i] - echo[i]), &echo) {
            if is_lost {
                self.reference.hold_over();
            } else {
                self.reference.follow(block.lateness);
            }
            self.residue.learn(block.error, block.echo);
        }
        echo
    }

    fn update_state(&mut self, heard_power: f32, error_power: f32) {
        ease(&mut self.heard_power, heard_power, HOP_S, 0.5);
        ease(&mut self.error_power, error_power, HOP_S, 0.5);
        self.is_copy_s = (self.is_copy_s - HOP_S).max(0.0);
        self.helps_s = match self.gain_db() {
            _ if self.is_copy_s > 0.0 => 0.0,
            HELPS_DB.. => UNHEARD_S,
            HARMS_DB.. => (self.helps_s - if self.silent_s > 0.0 { 0.0 } else { HOP_S }).max(0.0),
            _ => 0.0,
        };
        if self.gain_db() >= HELPS_DB {
            self.unexplained_s = 0.0;
            self.reference.trust_drift();
        }
        let removed_db = if self.helps_s > 0.0 { self.gain_db().max(0.0) } else { 0.0 };
        ease(&mut self.removed_db, removed_db, HOP_S, 1.0);
    }

    fn gain_db(&self) -> f32 {
        10.0 * ((self.heard_power + 1e-15) / (self.error_power + 1e-15)).log10()
    }

    /// An echo has been found in what the filter leaves: it is new, or the speakers or the microphone have moved.
    fn handle_echo(&mut self, echo: EchoPeak) {
        self.unexplained_s = 0.0;
        let place_ms = (echo.delay - self.reference.delay()) / SAMPLES_PER_MS;
        if echo.similarity > COPY_SIMILARITY && echo.delay < COPY_WITHIN_MS * SAMPLES_PER_MS {
            self.is_copy_s = HOLD_S;
            self.filter.forget();
        } else if !ECHO_WITHIN_MS.contains(&place_ms) && self.gain_db() < SETTLED_DB {
            // With little delay to spare, the echo goes nearer to the filter's start, to save waiting.
            let at = (0.5 * echo.delay)
                .clamp(2.0 * ECHO_WITHIN_MS.start * SAMPLES_PER_MS, ECHO_AT_MS * SAMPLES_PER_MS);
            self.reference.set_delay(echo.delay - at);
            self.filter.forget();
            self.filter.raise_uncertainty(1.0);
        } else {
            // The strongest echo is seldom more than a fifth of all that a room gives back.
            self.filter.raise_uncertainty((5.0 * echo.share).min(1.0));
            self.reference.trust_drift();
        }
    }

    /// Live while the speakers are being taken out, and disturbed if the reference is the microphone itself.
    pub fn state(&self) -> SourceState {
        match () {
            () if self.silent_s > HOLD_S => SourceState::Silent,
            () if self.is_copy_s > 0.0 => SourceState::Disturbed,
            () if self.helps_s > 0.0 => SourceState::Live,
            () => SourceState::Searching,
        }
    }

    /// How much quieter the microphone's sound has become over the last second or two.
    pub fn removed_db(&self) -> f32 {
        self.removed_db
    }
}

fn emphasised(hop: &Hop, last_sample: &mut f32) -> Hop {
    hop.map(|sample| sample - EMPHASIS * std::mem::replace(last_sample, sample))
}

fn power(sound: &[f32]) -> f32 {
    sound.iter().map(|sample| sample * sample).sum()
}

#[cfg(test)]
mod tests;
