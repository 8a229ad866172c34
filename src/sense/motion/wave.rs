use std::collections::VecDeque;
use std::f32::consts::{SQRT_2, TAU};

use arrayvec::ArrayVec;

use super::GRID_S;
use super::limiter::Limiter;
use super::shape::repetition;
use crate::dsp::vector::{Vector, between, dot, minus, plus, scaled};
use crate::dsp::{History, ease, ramp};
use crate::sense::rate::RATE_HZ;

/// Two breaths at the slowest rate.
const KEPT: usize = 200;
/// The smoothing passes this many harmonics of the breath, so the heartbeat is left out of all but the
/// fastest.
const CORNER_RATIO: f32 = 3.0;
const MIN_CORNER_HZ: f32 = 0.5;
const MAX_CORNER_HZ: f32 = 2.0;
/// The delay of the grid, the sliding denoise and the last smoothing.
const INPUT_DELAY_S: f32 = 0.17;
/// A breath may be this many times quicker than usual before it is taken for a jolt.
const SPEED_HEADROOM: f32 = 1.5;
/// Width of the narrow filter, as a share of the breath's frequency.
const NARROW_WIDTH: f32 = 0.6;
/// Breaths that repeat this well are shown as they are; this badly, through the narrow filter alone.
const CLEAN: f32 = 0.9;
const NOISY: f32 = 0.5;
/// Clarity is 1 at this repetition. It is gained over the first time and lost over the second.
const PRISTINE: f32 = 0.97;
const CLARITY_S: (f32, f32) = (6.0, 40.0);
/// The baseline of a clear wave is the mean of as many whole breaths as fit in this time.
const CLEAR_BASELINE_S: f32 = 24.0;
/// The share of the filters' delay that is made up in the flow; more would add false turns.
const FLOW_LEAD: f32 = 0.5;
/// Empty and full are the levels that this share of the last `RANGE_S` lies beyond.
const RANGE_SHARE: f32 = 0.06;
const RANGE_S: f32 = 16.0;
/// Room at each end of the wave for a breath that is deeper than usual.
const MARGIN: f32 = 0.08;
/// Empty and full lie at most this far outside the middle three fifths of the levels, as a share of
/// their spread. A jolt then does not flatten the breaths after it.
const REACH: f32 = 0.5;

/// A second-order filter whose frequency can change at any time.
#[derive(Clone, Copy, Debug, Default)]
struct Tuned {
    low: Vector,
    band: Vector,
}

impl Tuned {
    /// `low` has unit gain at rest, and `band` a gain of 1 / `damping` at `hz`.
    fn push(&mut self, input: Vector, hz: f32, damping: f32) {
        let turn = TAU * hz * GRID_S;
        let high = minus(minus(input, self.low), scaled(self.band, damping));
        self.band = plus(self.band, scaled(high, turn));
        // The offset keeps a still sensor out of the slow subnormal range.
        self.low = plus(self.low, self.band.map(|x| x * turn + 1e-15));
    }
}

/// Turns the speed of tilt into a wave from 0 to 1.
///
/// The baseline is the mean over one whole breath. Unlike a high-pass filter, that neither shifts the wave
/// nor makes a hold sag. All three axes are kept, so that a new axis applies to the past as well.
#[derive(Debug, Default)]
pub struct Wave {
    smoothing: Tuned,
    limiter: Limiter,
    speed: Vector,
    prompt_speed: Vector,
    position: Vector,
    baseline: Eased<Vector>,
    /// Tilt from the baseline, in g.
    broad: Vector,
    narrow: Tuned,
    /// 1 once breaths have repeated almost exactly. It outlasts a change of rhythm, in which none does.
    clarity: f32,
    narrowness: f32,
    top_speed: f32,
    range: [Eased<f32>; 2],
    /// Newest first.
    past: VecDeque<Moment>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Eased<T> {
    now: T,
    goal: T,
}

#[derive(Clone, Copy, Debug)]
struct Moment {
    position: Vector,
    broad: Vector,
    tilt: Vector,
    speed: Vector,
}

impl Wave {
    pub fn forget(&mut self) {
        self.past.clear();
        self.past.reserve(KEPT);
        *self = Self { past: std::mem::take(&mut self.past), ..Self::default() };
    }

    /// Takes the speed of tilt in g/s at every point of the grid.
    pub fn push(&mut self, speed: Vector, breath_hz: f32) {
        let corner_hz = (CORNER_RATIO * breath_hz).clamp(MIN_CORNER_HZ, MAX_CORNER_HZ);
        self.smoothing.push(speed, corner_hz, SQRT_2);
        self.speed = self.limiter.limit(self.smoothing.low, SPEED_HEADROOM, ramp(self.clarity, 0.7, 0.0));
        // The leak keeps the sum small, and is far slower than any breath.
        self.position = plus(scaled(self.position, 1.0 - GRID_S / 600.0), scaled(self.speed, GRID_S));
        self.baseline.now = between(self.baseline.now, self.baseline.goal, 0.2);
        // Carrying the position forward at its present speed makes up for the filters' delay.
        let delay_s = INPUT_DELAY_S + SQRT_2 / (TAU * corner_hz);
        let gained = scaled(self.smoothing.band, TAU * corner_hz * delay_s * FLOW_LEAD);
        self.prompt_speed = plus(self.speed, gained);
        self.broad = minus(plus(self.position, scaled(self.speed, delay_s)), self.baseline.now);
        self.narrow.push(self.broad, breath_hz, NARROW_WIDTH);

        self.range.iter_mut().for_each(|end| ease(&mut end.now, end.goal, GRID_S, 0.5));
    }

    /// Renews the baseline and the range. Call it `RATE_HZ` times a second, except during a long pause.
    pub fn review(&mut self, axis: Vector, breath_hz: f32) {
        self.limiter.learn();
        self.past.truncate(KEPT - 1);
        self.past.push_front(Moment {
            position: self.position,
            broad: self.broad,
            tilt: self.tilt(),
            speed: self.prompt_speed,
        });
        let period = RATE_HZ / breath_hz;
        let repetition = repetition(self.shape(axis), period);
        let clarity = ramp(repetition, CLEAN, PRISTINE);
        let memory_s = if clarity > self.clarity { CLARITY_S.0 } else { CLARITY_S.1 };
        ease(&mut self.clarity, clarity, 1.0 / RATE_HZ, memory_s);
        let narrowness = ramp(repetition, CLEAN, NOISY) * ramp(self.clarity, 0.4, 0.1);
        ease(&mut self.narrowness, narrowness, 1.0 / RATE_HZ, 3.0);
        // A clear signal can afford a mean over several breaths, which lets a sudden slow one through.
        let breaths = (self.clarity * CLEAR_BASELINE_S * breath_hz).floor().max(1.0);
        let count = (breaths * period).min(self.past.len() as f32);
        let shares = (0..count.ceil() as usize).map(|i| (count - i as f32).min(1.0) / count);
        self.baseline.goal = self
            .past
            .iter()
            .zip(shares)
            .fold([0.0; 3], |sum, (then, share)| plus(sum, scaled(then.position, share)));

        let mut levels = History::<KEPT>::default();
        let count = (1.3 * period).max(RANGE_S * RATE_HZ) as usize;
        self.past.iter().take(count).for_each(|then| levels.push(dot(then.tilt, axis)));
        let [lowest, low, high, highest] =
            [RANGE_SHARE, 0.2, 0.8, 1.0 - RANGE_SHARE].map(|share| levels.quantile(share).unwrap_or(0.0));
        let reach = REACH * (high - low);
        (self.range[0].goal, self.range[1].goal) = (lowest.max(low - reach), highest.min(high + reach));
        let mut speeds = History::<KEPT>::default();
        self.past.iter().take(count).for_each(|then| speeds.push(dot(then.speed, axis).abs()));
        ease(&mut self.top_speed, speeds.quantile(0.9).unwrap_or(0.0), 1.0 / RATE_HZ, 0.5);
    }

    /// The recent wave with hindsight, newest first: each point less the mean of the breath around it.
    pub fn outline(&self, axis: Vector, breath_hz: f32) -> ArrayVec<f32, KEPT> {
        let mut sums = [0.0; KEPT + 1];
        for (i, then) in self.past.iter().enumerate() {
            sums[i + 1] = sums[i] + dot(minus(then.position, self.position), axis);
        }
        let count = self.past.len();
        let width = ((RATE_HZ / breath_hz).round() as usize).clamp(1, count.max(1));
        let level = |i: usize| {
            let from = i.saturating_sub(width / 2).min(count - width);
            sums[i + 1] - sums[i] - (sums[from + width] - sums[from]) / width as f32
        };
        (0..count).map(level).collect()
    }

    /// The recent wave with its harmonics, newest first, at `RATE_HZ`.
    fn shape(&self, axis: Vector) -> impl Iterator<Item = f32> + Clone + '_ {
        self.past.iter().map(move |then| dot(then.broad, axis))
    }

    /// Tilt from the baseline in g, filtered as narrowly as its noise calls for.
    pub fn tilt(&self) -> Vector {
        between(self.broad, scaled(self.narrow.band, NARROW_WIDTH), self.narrowness)
    }

    /// The usual distance from empty to full, in g.
    pub fn span(&self) -> f32 {
        (self.range[1].now - self.range[0].now).max(1e-5)
    }

    pub fn level(&self, axis: Vector) -> f32 {
        let level = (dot(self.tilt(), axis) - self.range[0].now) / self.span();
        (MARGIN + (1.0 - 2.0 * MARGIN) * level).clamp(0.0, 1.0)
    }

    pub fn clarity(&self) -> f32 {
        self.clarity
    }

    /// The usual top speed is 1.
    pub fn flow(&self, axis: Vector) -> f32 {
        (dot(self.prompt_speed, axis) / self.top_speed.max(1e-6)).clamp(-1.0, 1.0)
    }

    /// The speed in spans a second.
    pub fn pace(&self, axis: Vector) -> f32 {
        dot(self.speed, axis) / self.span()
    }

    /// As `flow`, but of the wave that `level` gives: steadier in noise, and blind to pauses.
    pub fn filtered_flow(&self, axis: Vector) -> f32 {
        let high = minus(minus(self.broad, self.narrow.low), scaled(self.narrow.band, NARROW_WIDTH));
        let narrow = 2.0 * NARROW_WIDTH * dot(high, axis) / self.span();
        let broad = self.flow(axis);
        (broad + self.narrowness * (narrow - broad)).clamp(-1.0, 1.0)
    }
}
