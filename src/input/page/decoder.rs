//! Turns a phone page's records into one person's inputs, within rate limits. No sockets here.

use crate::dsp::resample::Reblocker;
use crate::engine::{Control, Input, label_from};
use crate::runtime::net::RateLimiter;
use crate::sense::{HOP, RATE_HZ};
use crate::wire::page::{MotionDecoder, PageRecord};

/// Each limit also allows a burst of one second's worth, as after a stall. The page sends about a quarter of these.
const MAX_MESSAGES_PER_S: usize = 200;
const MAX_READINGS_PER_S: usize = 250;
/// 1.5 times real time.
const MAX_SOUND_MS_PER_S: usize = 1500;
const MAX_DIRECTIONS_PER_S: usize = 1;
const MAX_NAMES_PER_S: usize = 5;

#[derive(Debug, PartialEq)]
pub struct TooFast;

#[derive(Default)]
pub struct PageDecoder {
    sensor: u32,
    readings: MotionDecoder,
    sound: Option<PageSound>,
    limiters: PageLimiters,
}

struct PageSound {
    rate_hz: u32,
    reblocker: Reblocker<HOP>,
}

#[derive(Default)]
struct PageLimiters {
    records: RateLimiter,
    motion: RateLimiter,
    sound: RateLimiter,
    directions: RateLimiter,
    names: RateLimiter,
}

impl PageDecoder {
    /// `sensor` identifies the phone. Records within the limits are emitted even if others are refused.
    pub fn handle(
        &mut self,
        now_s: f64,
        sensor: u32,
        records: &[PageRecord],
        mut emit: impl FnMut(Input),
    ) -> Result<(), TooFast> {
        if std::mem::replace(&mut self.sensor, sensor) != sensor {
            (self.readings, self.sound) = Default::default();
        }
        if !self.limiters.records.take(now_s, records.len().max(1), MAX_MESSAGES_PER_S) {
            return Err(TooFast);
        }
        let mut outcome = Ok(());
        for record in records {
            let PageLimiters { motion, sound, directions, names, .. } = &mut self.limiters;
            let (limiter, amount, per_s) = match *record {
                PageRecord::Motion(readings) => (motion, readings.len(), MAX_READINGS_PER_S),
                // Setting up a resampler for another rate costs about as much as a second of sound.
                PageRecord::Sound { rate_hz, .. }
                    if self.sound.as_ref().is_some_and(|own| own.rate_hz != rate_hz) =>
                {
                    (sound, 1000, MAX_SOUND_MS_PER_S)
                }
                PageRecord::Sound { rate_hz, samples } => {
                    (sound, (1000 * samples.len()).div_ceil(rate_hz as usize), MAX_SOUND_MS_PER_S)
                }
                PageRecord::Direction { .. } | PageRecord::Orientation { .. } | PageRecord::Sync => {
                    (directions, 1, MAX_DIRECTIONS_PER_S)
                }
                PageRecord::Name(_) | PageRecord::Leave => (names, 1, MAX_NAMES_PER_S),
            };
            if amount <= per_s && limiter.take(now_s, amount, per_s) {
                self.convert(now_s, record, &mut emit);
            } else {
                outcome = Err(TooFast);
            }
        }
        outcome
    }

    pub fn has_sent_sound(&self) -> bool {
        self.sound.is_some()
    }

    fn convert(&mut self, now_s: f64, record: &PageRecord, emit: &mut impl FnMut(Input)) {
        match *record {
            PageRecord::Motion(readings) => {
                for sample in self.readings.decode(now_s, readings) {
                    emit(Input::Motion { sensor: self.sensor, sample });
                }
            }
            PageRecord::Sound { rate_hz, samples } => {
                if self.sound.as_ref().is_none_or(|own| own.rate_hz != rate_hz) {
                    self.sound = Reblocker::new(rate_hz, RATE_HZ)
                        .ok()
                        .map(|reblocker| PageSound { rate_hz, reblocker });
                }
                let sound: Vec<_> =
                    samples.iter().map(|&pair| f32::from(i16::from_le_bytes(pair)) / 32_768.0).collect();
                if let Some(PageSound { reblocker, .. }) = &mut self.sound {
                    reblocker.push(&sound, |hop| emit(Input::Sound(*hop)));
                }
            }
            PageRecord::Direction { is_upside_down } => {
                emit(Input::Control(if is_upside_down { Control::Flip } else { Control::Confirm }));
            }
            PageRecord::Orientation { is_upside_down } => {
                emit(Input::Control(Control::ConfirmMotion { is_upside_down }));
            }
            PageRecord::Name(typed) => emit(Input::Named(label_from(typed))),
            PageRecord::Sync => emit(Input::Control(Control::Sync)),
            PageRecord::Leave => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_sound_is_cut_to_the_rate_limit_and_refused() {
        let (mut decoder, mut hops) = (PageDecoder::default(), 0);
        let second = [PageRecord::Sound { rate_hz: 16_000, samples: &[[0; 2]; 16_000] }];
        let outcomes: Vec<_> = (0..50).map(|_| decoder.handle(0.0, 1, &second, |_| hops += 1)).collect();
        assert!(outcomes[0].is_ok() && outcomes[2..].iter().all(Result::is_err) && hops == 200, "{hops}");
    }
}
