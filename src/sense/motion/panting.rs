//! Breaths of 60 to 160 a minute, which the tilt network takes for shaking. They are found as a regular zigzag in the
//! band-passed tilt along the breath's axis.

use std::f32::consts::PI;

use super::adaptive::RATE_HZ;
use crate::breath::{Phase, Swing};
use crate::dsp::vector::{Vector, dot};
use crate::dsp::{Biquad, History, ease};

const STEP_S: f32 = 1.0 / RATE_HZ;
const LOW_HZ: f64 = 0.7;
const HIGH_HZ: f64 = 3.0;
const MIN_PERIOD_S: f32 = 0.32;
const MAX_PERIOD_S: f32 = 1.02;
/// The heart beats at these rates too. But it tilts a phone by less than this, and shakes it mostly above this frequency.
const MIN_SIZE_G: f32 = 0.006;
const TREMOR_HZ: f64 = 3.5;
/// A pant is at least this share of the breaths before it.
const MIN_SHARE: f32 = 0.25;
/// Panting begins with this many inhales and exhales, whose periods lie within the first ratio and sizes within the second.
const SWINGS: usize = 6;
const PERIODS_RATIO: f32 = 1.36;
const SIZES_RATIO: f32 = 2.0;
/// It ends with a swing that lasts longer than this, or with two under this share of the least size.
const MAX_SWING_S: f32 = 0.8;
const FADED_SHARE: f32 = 0.6;
/// The tilt has turned once it has come back by this share of the least size, or of half of the swing.
const HYSTERESIS: f32 = 0.35;
const POWER_S: f32 = 1.0;

pub struct Pant {
    pub phase: Phase,
    pub wave: f32,
    pub flow: f32,
    pub bpm: f32,
    /// Since the last one was taken.
    pub rise_g: f32,
}

#[derive(Default)]
pub struct Panting {
    /// For x, y and z: the two filters of the band, and that of the tremor. None before the first point.
    filters: Option<[[Biquad; 3]; 3]>,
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

impl Panting {
    /// `axis` and `side` are the breath's direction and the one across it. `breath_g` is the size of the last breaths.
    pub fn push(&mut self, g: Vector, axis: Vector, side: Vector, breath_g: f32) {
        let filters = self.filters.get_or_insert_with(|| g.map(settled_filters));
        let band: Vector = std::array::from_fn(|i| {
            let [high_pass, low_pass, _] = &mut filters[i];
            low_pass.process(high_pass.process(g[i]))
        });
        let tremor: Vector = std::array::from_fn(|i| filters[i][2].process(g[i]));
        let squares = [
            dot(band, axis).powi(2),
            dot(band, side).powi(2),
            dot(tremor, axis).powi(2) + dot(tremor, side).powi(2),
        ];
        self.powers.iter_mut().zip(squares).for_each(|(power, square)| ease(power, square, STEP_S, POWER_S));

        self.step_g = dot(band, axis) - std::mem::replace(&mut self.tilt_g, dot(band, axis));
        self.swing.follow(self.tilt_g, self.is_rising);
        self.swing_s += STEP_S;
        let least_g = (MIN_SHARE * breath_g).max(MIN_SIZE_G);
        if (self.tilt_g - self.swing.furthest()).abs() > HYSTERESIS * least_g.max(0.5 * self.swing.size()) {
            self.is_rising ^= true;
            self.lengths_s.push(std::mem::take(&mut self.swing_s));
            self.sizes_g.push(self.swing.turn());
            let has_faded = self.sizes_g.iter().rev().take(2).all(|size_g| size_g < FADED_SHARE * least_g);
            self.is_panting = (self.is_panting && !has_faded) || self.is_regular(least_g);
        }
        if self.swing_s > MAX_SWING_S {
            (self.is_panting, self.lengths_s, self.sizes_g) = Default::default();
        }
    }

    /// A walker's trunk swings across the axis as well.
    fn is_regular(&self, least_g: f32) -> bool {
        let periods_s = self.lengths_s.iter().zip(self.lengths_s.iter().skip(1)).map(|(a, b)| a + b);
        let ([shortest_s, longest_s], [smallest_g, largest_g]) =
            (extremes(periods_s), extremes(self.sizes_g.iter()));
        let [along, across, tremor] = self.powers;
        self.lengths_s.len() == SWINGS
            && shortest_s > MIN_PERIOD_S
            && longest_s < MAX_PERIOD_S.min(PERIODS_RATIO * shortest_s)
            && smallest_g > least_g.max(largest_g / SIZES_RATIO)
            && along > tremor.max(2.0 * across)
    }

    /// None unless the person pants.
    pub fn take(&mut self) -> Option<Pant> {
        let rise_g = self.tilt_g - std::mem::replace(&mut self.taken_g, self.tilt_g);
        let (period_s, size_g) = (2.0 * self.lengths_s.mean()?, self.sizes_g.mean()?);
        self.is_panting.then(|| Pant {
            phase: if self.is_rising { Phase::Inhale } else { Phase::Exhale },
            wave: (0.5 + self.tilt_g / size_g).clamp(0.0, 1.0),
            flow: (self.step_g / STEP_S * period_s / (PI * size_g)).clamp(-1.0, 1.0),
            bpm: 60.0 / period_s,
            rise_g,
        })
    }
}

fn settled_filters(g: f32) -> [Biquad; 3] {
    let rate_hz = f64::from(RATE_HZ);
    let [mut band, mut tremor] = [LOW_HZ, TREMOR_HZ].map(|corner_hz| Biquad::high_pass(corner_hz, rate_hz));
    band.settle(g);
    tremor.settle(g);
    [band, Biquad::low_pass(HIGH_HZ, rate_hz), tremor]
}

fn extremes(values: impl Iterator<Item = f32>) -> [f32; 2] {
    values.fold([f32::MAX, f32::MIN], |[least, most], value| [least.min(value), most.max(value)])
}
