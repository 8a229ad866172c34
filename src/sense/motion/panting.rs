//! Detects breaths of 60 to 160 a minute, which the tilt network treats as shaking. A peak detector with hysteresis
//! looks for regular swings in the band-passed tilt along the breath's axis.

use std::f32::consts::PI;
use std::ops::Range;

use super::adaptive::RATE_HZ;
use crate::breath::{Phase, Swing};
use crate::dsp::vector::{Vector, dot};
use crate::dsp::{BandFilter, Biquad, History, ease};

const STEP_S: f32 = 1.0 / RATE_HZ;
const BAND_HZ: Range<f64> = 0.7..3.0;
const MIN_PERIOD_S: f32 = 0.32;
const MAX_PERIOD_S: f32 = 1.02;
/// The heart beats at these rates too. But it tilts a phone by less than `MIN_SIZE_G`, and most of its vibration is
/// above `TREMOR_HZ`.
const MIN_SIZE_G: f32 = 0.006;
const TREMOR_HZ: f64 = 3.5;
/// A pant is at least this share of the size of the breaths before it.
const MIN_SIZE_SHARE: f32 = 0.25;
/// Panting begins after this many inhales and exhales, if their periods and their sizes vary by less than these
/// ratios.
const SWINGS: usize = 6;
const MAX_PERIOD_RATIO: f32 = 1.36;
const MAX_SIZE_RATIO: f32 = 2.0;
/// It ends after one swing longer than `MAX_SWING_S`, or two smaller than `FADED_SHARE` of the minimum size.
const MAX_SWING_S: f32 = 0.8;
const FADED_SHARE: f32 = 0.6;
/// A turn is detected when the tilt reverses by this share of the minimum size, or of half the swing if that is
/// more.
const HYSTERESIS: f32 = 0.35;
const MEAN_S: f32 = 1.0;

pub struct PantingReading {
    pub phase: Phase,
    pub wave: f32,
    pub flow: f32,
    pub bpm: f32,
    /// The change in tilt since the last call of `take`.
    pub rise_g: f32,
}

#[derive(Default)]
pub struct PantingDetector {
    /// For x, y and z: the panting band, and the high-pass for tremor. None before the first point.
    filters: Option<[(BandFilter, Biquad); 3]>,
    /// Mean squares in the band along the axis and across it, and of the tremor.
    powers: [f32; 3],
    tilt_g: f32,
    step_g: f32,
    taken_g: f32,
    is_rising: bool,
    swing: Swing,
    swing_s: f32,
    lengths_s: History<SWINGS>,
    sizes_g: History<SWINGS>,
    is_panting: bool,
}

impl PantingDetector {
    /// `axis` and `side` are the breath's direction and the one across it. `breath_g` is the size of the last breaths.
    pub fn push(&mut self, g: Vector, axis: Vector, side: Vector, breath_g: f32) {
        let filters = self.filters.get_or_insert_with(|| g.map(settled_filters));
        let band: Vector = std::array::from_fn(|i| filters[i].0.process(g[i]));
        let tremor: Vector = std::array::from_fn(|i| filters[i].1.process(g[i]));
        let squares = [
            dot(band, axis).powi(2),
            dot(band, side).powi(2),
            dot(tremor, axis).powi(2) + dot(tremor, side).powi(2),
        ];
        self.powers.iter_mut().zip(squares).for_each(|(power, square)| ease(power, square, STEP_S, MEAN_S));

        self.step_g = dot(band, axis) - std::mem::replace(&mut self.tilt_g, dot(band, axis));
        self.swing.follow(self.tilt_g, self.is_rising);
        self.swing_s += STEP_S;
        let min_size_g = (MIN_SIZE_SHARE * breath_g).max(MIN_SIZE_G);
        if (self.tilt_g - self.swing.extreme()).abs() > HYSTERESIS * min_size_g.max(0.5 * self.swing.size()) {
            self.is_rising ^= true;
            self.lengths_s.push(std::mem::take(&mut self.swing_s));
            self.sizes_g.push(self.swing.turn());
            let has_faded = self.sizes_g.iter().rev().take(2).all(|size_g| size_g < FADED_SHARE * min_size_g);
            self.is_panting = (self.is_panting && !has_faded) || self.is_regular(min_size_g);
        }
        if self.swing_s > MAX_SWING_S {
            (self.is_panting, self.lengths_s, self.sizes_g) = Default::default();
        }
    }

    /// Also rejects walking, which swings the trunk across the axis as well.
    fn is_regular(&self, min_size_g: f32) -> bool {
        let periods_s = self.lengths_s.iter().zip(self.lengths_s.iter().skip(1)).map(|(a, b)| a + b);
        let ([shortest_s, longest_s], [smallest_g, largest_g]) =
            (extremes(periods_s), extremes(self.sizes_g.iter()));
        let [along, across, tremor] = self.powers;
        self.lengths_s.len() == SWINGS
            && shortest_s > MIN_PERIOD_S
            && longest_s < MAX_PERIOD_S.min(MAX_PERIOD_RATIO * shortest_s)
            && smallest_g > min_size_g.max(largest_g / MAX_SIZE_RATIO)
            && along > tremor.max(2.0 * across)
    }

    /// None unless the person pants.
    pub fn take(&mut self) -> Option<PantingReading> {
        let rise_g = self.tilt_g - std::mem::replace(&mut self.taken_g, self.tilt_g);
        let (period_s, size_g) = (2.0 * self.lengths_s.mean()?, self.sizes_g.mean()?);
        self.is_panting.then(|| PantingReading {
            phase: if self.is_rising { Phase::Inhale } else { Phase::Exhale },
            wave: (0.5 + self.tilt_g / size_g).clamp(0.0, 1.0),
            flow: (self.step_g / STEP_S * period_s / (PI * size_g)).clamp(-1.0, 1.0),
            bpm: 60.0 / period_s,
            rise_g,
        })
    }
}

fn settled_filters(g: f32) -> (BandFilter, Biquad) {
    let rate_hz = f64::from(RATE_HZ);
    let (mut band, mut tremor) = (BandFilter::new(BAND_HZ, rate_hz), Biquad::high_pass(TREMOR_HZ, rate_hz));
    band.settle(g);
    tremor.settle(g);
    (band, tremor)
}

fn extremes(values: impl Iterator<Item = f32>) -> [f32; 2] {
    values.fold([f32::MAX, f32::MIN], |[least, most], value| [least.min(value), most.max(value)])
}
