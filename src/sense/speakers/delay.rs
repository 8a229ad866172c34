//! Looks for an echo of the speakers in a sound, by cross-correlation with whitened spectra, as in GCC-PHAT.

use super::reference::Reference;
use super::spectrum::{RealFft, Spectrum};
use super::{Hop, power};
use crate::sense::HOP;

/// A quarter of a second of sound is compared with a second of what was played.
const BLOCK: usize = 25 * HOP;
const BINS: usize = 8192;
/// The first window holds delays from this much under 0, for a reference that arrives late, up to 0.7 s.
const EARLY: usize = 4 * HOP;
const DELAYS: usize = 2 * BINS - BLOCK;
/// Windows begin 0.6 s apart and reach 2.5 s, since AirPlay is 2 s late. They overlap by more than `REFLECTIONS_AFTER`.
const STRIDE: usize = 60 * HOP;
const WINDOWS: usize = 4;
/// A scan stays at each window for about as long as its sum remembers.
const DWELL_BLOCKS: usize = 6;
/// What is kept of the earlier blocks with each new one.
const KEPT_SHARE: f32 = 0.85;
/// The highest of so many chance peaks stands about 4.5 deviations tall.
const CLEAR_DEVIATIONS: f32 = 8.0;
/// A drone makes a row of like peaks, and tells no delay. Other speakers and reflections lie within these
/// samples before and after the strongest echo; further off, nothing may be this share as tall.
const REFLECTIONS_BEFORE: usize = 4 * HOP;
const REFLECTIONS_AFTER: usize = 10 * HOP;
const RIVAL_SHARE: f32 = 0.6;

pub struct EchoPeak {
    /// In samples.
    pub delay: f64,
    /// How much of the sound it accounts for, 0 to 1.
    pub share: f32,
    /// Near 1 if the last block is nothing but an exact copy of the reference.
    pub similarity: f32,
}

pub struct DelaySearch {
    /// The block, and the newest sound, whose reference may not have come yet.
    sound: Vec<f32>,
    correlator: Box<Correlator>,
    /// The window that holds the present delay, and the one that visits the others in turn.
    tracking: Box<LagWindow>,
    scanning: Box<LagWindow>,
}

struct Correlator {
    transform: RealFft<BINS>,
    heard: Spectrum<BINS>,
    played: Spectrum<BINS>,
}

/// What is known of the delays from `index` strides on.
struct LagWindow {
    index: usize,
    blocks: usize,
    /// The running sum of the cross-spectra.
    sum: Spectrum<BINS>,
    last_peak: usize,
}

impl LagWindow {
    const FIRST: Self = Self { index: 0, blocks: 0, sum: Spectrum::ZERO, last_peak: 0 };

    fn restart_at(&mut self, index: usize) {
        *self = Self { index, ..Self::FIRST };
    }
}

impl Default for DelaySearch {
    fn default() -> Self {
        let (heard, played) = (Spectrum::ZERO, Spectrum::ZERO);
        Self {
            sound: Vec::with_capacity(BLOCK + EARLY),
            correlator: Box::new(Correlator { transform: RealFft::default(), heard, played }),
            tracking: Box::new(LagWindow::FIRST),
            scanning: Box::new(LagWindow::FIRST),
        }
    }
}

impl DelaySearch {
    /// `reference` has been read up to the end of this hop. Delays far from its own are tried only if `is_lost`.
    pub fn push(&mut self, hop: &Hop, reference: &Reference, is_lost: bool) -> Option<EchoPeak> {
        self.sound.extend(hop);
        if self.sound.len() < BLOCK + EARLY {
            return None;
        }
        let Self { sound, correlator, tracking, scanning } = self;
        correlator.analyse_block(&sound[..BLOCK]);
        sound.drain(..BLOCK);
        let present = ((reference.delay() as usize).saturating_sub(EARLY) / STRIDE).min(WINDOWS - 1);
        if tracking.index != present {
            tracking.restart_at(present);
        }
        let echo = correlator.find_echo(tracking, reference);
        if echo.is_some() || !is_lost {
            return echo;
        }
        if scanning.blocks >= DWELL_BLOCKS || scanning.index == present {
            let next = (scanning.index + 1) % WINDOWS;
            scanning.restart_at(if next == present { (next + 1) % WINDOWS } else { next });
        }
        correlator.find_echo(scanning, reference)
    }
}

impl Correlator {
    fn analyse_block(&mut self, block: &[f32]) {
        self.transform.analyse(&mut self.heard, |sound| {
            sound[DELAYS..].copy_from_slice(block);
            fade_ends(&mut sound[DELAYS..]);
        });
    }

    fn find_echo(&mut self, window: &mut LagWindow, reference: &Reference) -> Option<EchoPeak> {
        let Self { transform, heard, played } = self;
        let (start, sum) = (window.index * STRIDE, &mut window.sum);
        window.blocks = window.blocks.saturating_add(1);
        transform.analyse(played, |sound| reference.copy(0, -((start + 2 * BINS) as i64), sound));
        played.conjugate();
        sum.re.iter_mut().chain(&mut sum.im).for_each(|part| *part = *part * KEPT_SHARE + 1e-15);
        sum.add_product(heard, played);
        whiten(sum, played);
        let correlation = &transform.synthesise(played)[..DELAYS];
        let peak = 2 + largest_magnitude(&correlation[2..DELAYS - 2])?;
        // A repeated note makes a peak too, but only an echo stays.
        let stays = std::mem::replace(&mut window.last_peak, peak).abs_diff(peak) <= 2;
        if !stays || correlation[peak].abs() < CLEAR_DEVIATIONS / (2.0 * BINS as f32).sqrt() {
            return None;
        }
        let room = peak.saturating_sub(REFLECTIONS_BEFORE)..peak + REFLECTIONS_AFTER;
        let is_rival = |(at, other): (usize, &f32)| {
            !room.contains(&at) && other.abs() > RIVAL_SHARE * correlation[peak].abs()
        };
        if correlation.iter().enumerate().any(is_rival) {
            return None;
        }
        let share = power(&correlation[peak - 2..=peak + 2]);

        // The block is compared once more, with just that stretch of the reference which it would be a copy of.
        transform.analyse(played, |sound| {
            let stretch = &mut sound[DELAYS - peak..][..BLOCK];
            reference.copy(0, -((start + BLOCK + peak) as i64), stretch);
            fade_ends(stretch);
        });
        played.conjugate();
        *sum = Spectrum::ZERO;
        sum.add_product(heard, played);
        whiten(sum, played);
        let similarity = power(&transform.synthesise(played)[peak - 2..=peak + 2]);
        window.restart_at(window.index);
        Some(EchoPeak { delay: (start + peak) as f64 - EARLY as f64, share, similarity })
    }
}

fn largest_magnitude(values: &[f32]) -> Option<usize> {
    // The bits of sizes are ordered as the sizes are, and their maximum vectorises.
    let size = |value: &f32| value.abs().to_bits();
    let most = values.iter().map(size).max()?;
    values.iter().rposition(|value| size(value) == most)
}

/// Sharp ends would correlate with every click.
fn fade_ends(block: &mut [f32]) {
    for (index, sample) in block.iter_mut().enumerate() {
        *sample *= (index.min(BLOCK - index) as f32 / HOP as f32).min(1.0);
    }
}

fn whiten(spectrum: &Spectrum<BINS>, white: &mut Spectrum<BINS>) {
    for bin in 0..BINS {
        let scale = 1.0 / (spectrum.power(bin).sqrt() + 1e-12);
        (white.re[bin], white.im[bin]) = (spectrum.re[bin] * scale, spectrum.im[bin] * scale);
    }
}
