//! The heart's period, from the autocorrelation of the vibration's envelope. It needs no single beat to be clear.

use super::RATE_HZ;
use crate::dsp::vector::{Vector, dot};
use crate::dsp::{History, ease};

const POINTS_PER_FRAME: u32 = 2;
const FRAME_S: f32 = POINTS_PER_FRAME as f32 / RATE_HZ;
const FRAMES_PER_SEARCH: u32 = 10;
const SEARCH_S: f32 = FRAMES_PER_SEARCH as f32 * FRAME_S;
/// From 150 beats a minute down to 36. The two thuds of one beat are closer than the first.
const MIN_LAG: usize = 20;
const LAGS: usize = 86;
const SMOOTHING_S: f32 = 0.04;
/// A jolt counts for no more than this many times the median, which is about what a clear beat reaches.
const CLIP: f32 = 2.5;
/// The breath swells the vibration too, more slowly than this.
const MEAN_S: f32 = 1.0;
const MEMORY_S: f32 = 4.0;
/// Two beats repeat nearly as well as one, so the shortest lag wins that has this share of the best correlation.
const NEARLY: f32 = 0.7;
/// Periods that lie within this share of each other are the same heart.
const SAME: f32 = 0.2;
const FOLLOWING_S: f32 = 0.5;
/// Noise reaches this correlation at some lag. What lies above it is added up over the seconds.
const BY_CHANCE: f32 = 0.2;
/// That sum at which the period is believed, under which it is given up, and beyond which it does not grow. So
/// a rate outlasts a cough by up to 7 s.
const BELIEVED: f32 = 0.6;
const DOUBTED: f32 = 0.2;
const MOST: f32 = 1.6;

pub struct Repetition {
    points: u32,
    /// Smoothed once and twice.
    powers: [f32; 2],
    sizes: History<100>,
    median: f32,
    mean: f32,
    /// Newest first.
    past: [f32; LAGS],
    products: [f32; LAGS],
    period_s: Option<f32>,
    evidence: f32,
    is_believed: bool,
}

impl Default for Repetition {
    fn default() -> Self {
        Self {
            points: 0,
            powers: Default::default(),
            sizes: Default::default(),
            median: 0.0,
            mean: 1.0,
            past: [0.0; LAGS],
            products: [0.0; LAGS],
            period_s: None,
            evidence: 0.0,
            is_believed: false,
        }
    }
}

impl Repetition {
    pub fn push(&mut self, vibration: Vector) {
        let ([rough, smooth], share) = (&mut self.powers, 1.0 / (1.0 + SMOOTHING_S * RATE_HZ));
        *rough += share * (dot(vibration, vibration) + 1e-18 - *rough);
        *smooth += share * (*rough - *smooth);
        self.points = self.points.wrapping_add(1);
        if self.points.is_multiple_of(POINTS_PER_FRAME) {
            self.correlate();
        }
        if self.points.is_multiple_of(POINTS_PER_FRAME * FRAMES_PER_SEARCH) {
            self.median = self.sizes.quantile(0.5).unwrap_or(0.0);
            self.weigh(self.best_peak());
        }
    }

    fn correlate(&mut self) {
        let size = self.powers[1].sqrt();
        self.sizes.push(size);
        let level = if self.median > 0.0 { (size / self.median).min(CLIP) } else { 1.0 };
        self.mean += (level - self.mean) * FRAME_S / MEAN_S;
        self.past.rotate_right(1);
        self.past[0] = level - self.mean;
        for (product, past) in self.products.iter_mut().zip(self.past) {
            *product += (past * self.past[0] + 1e-12 - *product) * FRAME_S / MEMORY_S;
        }
    }

    /// A period and its correlation.
    fn best_peak(&self) -> Option<(f32, f32)> {
        let curve = self.products.map(|product| product / self.products[0]);
        let peaks =
            (MIN_LAG..LAGS - 1).filter(|&lag| curve[lag] > curve[lag - 1].max(curve[lag + 1])).map(|lag| {
                let trough = curve[..lag].iter().copied().fold(f32::MAX, f32::min);
                (lag, curve[lag] - trough.max(0.0))
            });
        let best = peaks.clone().map(|(_, height)| height).fold(0.0, f32::max);
        let (lag, height) = peaks.clone().find(|&(_, height)| height > NEARLY * best)?;
        // A heart that swings with the breath spreads the peak, or splits it. So take the centre of its upper half.
        let near = (lag * 3 / 4..(lag * 4 / 3).min(LAGS))
            .map(|lag| (lag as f32, (curve[lag] - 0.5 * height).max(0.0)));
        let (moment, mass) =
            near.fold((0.0, 1e-9), |(moment, mass), (lag, own)| (moment + lag * own, mass + own));
        Some((moment / mass * FRAME_S, height))
    }

    fn weigh(&mut self, peak: Option<(f32, f32)>) {
        let (found_s, correlation) = peak.unwrap_or_default();
        let period_s = self.period_s.get_or_insert(found_s);
        let is_same = (found_s / *period_s - 1.0).abs() < SAME;
        if is_same {
            ease(period_s, found_s, SEARCH_S, FOLLOWING_S);
        }
        self.evidence += SEARCH_S * (if is_same { correlation } else { 0.0 } - BY_CHANCE);
        self.evidence = self.evidence.clamp(0.0, MOST);
        self.period_s.take_if(|_| self.evidence == 0.0);
        self.is_believed = self.evidence > if self.is_believed { DOUBTED } else { BELIEVED };
    }

    /// The best guess so far.
    pub fn period_s(&self) -> Option<f32> {
        self.period_s
    }

    pub fn is_believed(&self) -> bool {
        self.is_believed
    }
}
