//! The part of a belt's range in which its wearer breathes.
//!
//! Nothing is known of the unit, so fastening is told from breath by its shape: it goes one way, and what follows
//! it is far smaller. Once whole breaths have been seen, they set the range.

use crate::breath::MAX_HOLD_S;
use crate::dsp::{History, ease};

pub const FRAME_S: f32 = 0.1;
/// A movement was a pull if the belt then keeps within this share of it for this many frames.
const CALM_SHARE: f32 = 1.0 / 6.0;
const CALM_FRAMES: usize = 15;
/// It must also end up this share of its size from where it began, since a breath comes back.
const ONE_WAY: f32 = 0.7;
/// And it must be more than this share of the pull before it, or it is an exhale and a rest.
const LARGEST_BREATH: f32 = 1.0 / 8.0;
/// The tail of a pull may lie in those frames, so they are let go of for this much longer.
const TAIL_S: f32 = 0.8;
/// A breath is seldom smaller than the first share of the pull before it. Under the second, it is noise.
const LEAST_BREATH: f32 = 1.0 / 40.0;
const NOISE_SHARE: f32 = 1.0 / 150.0;
/// Noise alone keeps within this many times its deviation.
const NOISE_SPAN: f32 = 12.0;
/// The deepest breath is about this many resting ones. A belt that goes further has been loosened or tightened.
pub const DEEPEST: f32 = 6.5;
/// Unless it is back within the first time. Otherwise the movement is over within the second.
const SIGH_S: f32 = 2.5;
pub const LEAVING_S: f32 = 2.5;
/// The heartbeat ripples a belt in swings that are quicker than this.
pub const SLOW_SWING_S: f32 = 0.7;
/// A swing looks like breath if it and the one before are alike to this share. This many in a row, which last
/// longer than a fumble with the buckle, show that the belt is worn.
const ALIKE: f32 = 0.4;
const WORN_AFTER: (u8, f32) = (3, 5.0);
/// The range widens at once, and narrows with this time constant.
const NARROWING_S: f32 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub low: f32,
    pub high: f32,
}

impl Extent {
    pub fn at(value: f32) -> Self {
        Self { low: value, high: value }
    }

    fn of(values: impl Iterator<Item = f32>) -> Self {
        values.fold(Self { low: f32::MAX, high: f32::MIN }, Self::with)
    }

    pub fn with(self, value: f32) -> Self {
        Self { low: self.low.min(value), high: self.high.max(value) }
    }

    pub fn size(self) -> f32 {
        self.high - self.low
    }

    pub fn middle(self) -> f32 {
        self.low.midpoint(self.high)
    }
}

/// What the frames show besides breath.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Upset {
    /// The belt lies anew on a body, or off one.
    Moved,
    /// The range has become far smaller, on the same person.
    Shrunk,
}

/// The last movement that was no breath.
#[derive(Clone, Copy)]
struct Pull {
    from: f32,
    size: f32,
    since_s: f32,
    /// It went further than a wearer's breath could, so it cannot have been an inhale.
    left_a_wearer: bool,
}

pub struct Fit {
    frames: History<100>,
    roughness: History<64>,
    noise: f32,
    range: Extent,
    pull: Option<Pull>,
    /// The value from which the present range began.
    origin: f32,
    /// That value is where it was worn.
    has_left: bool,
    /// The whole swings since then, and how many in a row looked like breath, over how long.
    swings: History<10>,
    breathlike: (u8, f32),
    is_worn: bool,
    /// What the last three swings and the present one have covered, newest first.
    covered: [Extent; 4],
    swing_s: f32,
    /// How much longer the belt is taken to be on its way off the body.
    leaving_s: f32,
    /// While it is further off than a breath: where it was worn, how far off it first was, and for how long.
    away: Option<(f32, f32, f32)>,
    /// Where it was worn, while it comes back from there.
    tugged_from: Option<f32>,
}

impl Fit {
    pub fn new(value: f32) -> Self {
        Self {
            frames: History::default(),
            roughness: History::default(),
            noise: f32::MAX,
            range: Extent::at(value),
            pull: None,
            origin: value,
            has_left: false,
            swings: History::default(),
            breathlike: (0, 0.0),
            is_worn: false,
            covered: [Extent::at(value); 4],
            swing_s: 0.0,
            leaving_s: 0.0,
            away: None,
            tugged_from: None,
        }
    }

    fn start_from(&mut self, range: Extent) {
        let (frames, roughness) = (self.frames.clone(), self.roughness.clone());
        *self = Self {
            frames,
            roughness,
            noise: self.noise,
            pull: self.pull,
            leaving_s: self.leaving_s,
            range,
            ..Self::new(range.middle())
        };
    }

    /// Keeps what is known of the belt itself.
    pub fn forget_wearer(&mut self) {
        self.start_from(self.recent(1));
    }

    fn recent(&self, frames: usize) -> Extent {
        if self.frames.len() == 0 { self.range } else { Extent::of(self.frames.iter().rev().take(frames)) }
    }

    /// Takes every value, between the frames too.
    pub fn follow(&mut self, dt_s: f32, value: f32) {
        self.swing_s += dt_s;
        self.covered[0] = self.covered[0].with(value);
        if self.is_worn {
            // The usual size leaves out the largest swings, so a sigh or a tug shrinks only the next breath.
            let low = self.covered.iter().fold(f32::MAX, |low, swing| low.min(swing.low));
            let high = self.covered[0].high.max(self.covered[1].high).max(low + self.usual_swing());
            ease(&mut self.range.low, low, dt_s, NARROWING_S);
            ease(&mut self.range.high, high, dt_s, NARROWING_S);
        }
        self.range = self.range.with(value);
    }

    fn usual_swing(&self) -> f32 {
        self.swings.quantile(0.7).unwrap_or(self.range.size())
    }

    /// The wave has turned. Returns the size of the swing that this ends, and whether it shows a body.
    pub fn handle_turn(&mut self, value: f32) -> (f32, bool) {
        let (size, swing_s) = (self.covered[0].size(), std::mem::take(&mut self.swing_s));
        let before = self.swings.iter().next_back().unwrap_or(self.range.size());
        let is_slow = swing_s >= SLOW_SWING_S;
        // The new swing began at the extreme that the wave has just come back from.
        let Extent { low, high } = self.covered[0];
        self.covered.rotate_right(1);
        self.covered[0] = Extent::at(if value - low < high - value { low } else { high }).with(value);
        self.swings.push(size);
        // Soon after a pull, which may have been an inhale, quick swings may be the heartbeat in a hold.
        let may_be_ripple = !is_slow && self.pull.is_some_and(|pull| pull.since_s < 15.0);
        let is_breathlike = size.min(before) > ALIKE * size.max(before) && !may_be_ripple;
        let (count, total_s) = self.breathlike;
        self.breathlike = if is_breathlike { (count.saturating_add(1), total_s + swing_s) } else { (0, 0.0) };
        self.is_worn |= self.breathlike.0 >= WORN_AFTER.0 && self.breathlike.1 >= WORN_AFTER.1;
        (size, self.is_worn || (is_breathlike && is_slow))
    }

    pub fn handle_frame(&mut self, value: f32, resolution: f32) -> Option<Upset> {
        self.frames.push(value);
        self.measure_noise(resolution);
        self.leaving_s = (self.leaving_s - FRAME_S).max(0.0);
        self.pull.iter_mut().for_each(|pull| pull.since_s += FRAME_S);
        if !self.is_worn && self.look_for_a_pull(value) {
            return Some(Upset::Moved);
        }
        if self.clarity() == 0.0 {
            self.swing_s = 0.0;
        }
        if let Some(worn) = self.stays_away(value) {
            self.start_from(self.range);
            (self.origin, self.pull, self.leaving_s) = (worn, None, LEAVING_S);
            self.has_left = true;
            return Some(Upset::Moved);
        }
        // In a range as wide as that tug, the next breaths would be too small to count.
        let swing = self.usual_swing();
        if let Some(worn) = self.tugged_from.take_if(|worn| (value - *worn).abs() < swing) {
            self.range = Extent { low: worn - 0.5 * swing, high: worn + 0.5 * swing };
            self.covered = [self.range; 4];
            return Some(Upset::Shrunk);
        }
        self.has_shrunk().then(|| {
            self.start_from(self.recent(100));
            self.is_worn = true;
            Upset::Shrunk
        })
    }

    /// Gives the value at which the belt was worn, once it has been off for longer than a sigh or a tug lasts.
    fn stays_away(&mut self, value: f32) -> Option<f32> {
        let worn = self.covered[2].middle();
        if self.is_worn && self.is_off(value, worn) {
            self.away.get_or_insert((worn, (value - worn).abs(), 0.0));
        }
        if let Some((worn, ..)) =
            self.away.take_if(|(worn, distance, _)| (value - *worn).abs() < 0.7 * *distance)
        {
            self.tugged_from = Some(worn);
        }
        let (worn, _, away_s) = self.away.as_mut()?;
        *away_s += FRAME_S;
        (*away_s > SIGH_S).then_some(*worn)
    }

    /// Whether it has gone further from where it is worn than any breath, or most of the way back to where it hung.
    fn is_off(&self, value: f32, worn: f32) -> bool {
        let swing = self.usual_swing().max(self.swings.quantile(1.0).unwrap_or(0.0) / 2.0);
        let to_slack = self.pull.map_or(self.origin, |pull| pull.from) - worn;
        let is_slack = to_slack.abs() > 0.5 * DEEPEST * swing && (value - worn) / to_slack > 0.8;
        is_slack || (value - worn).abs() > DEEPEST * swing
    }

    /// From third differences, which breath hardly shows in. The lower quartile of those is 1.42 deviations.
    fn measure_noise(&mut self, resolution: f32) {
        let mut newest = self.frames.iter().rev();
        if let [Some(a), Some(b), Some(c), Some(d)] = std::array::from_fn(|_| newest.next()) {
            self.roughness.push(((a - d) - 3.0 * (b - c)).abs());
        }
        if let Some(quartile) = self.roughness.quantile(0.25).filter(|_| self.roughness.len() >= 8) {
            self.noise = (quartile / 1.42).max(0.29 * resolution);
        }
    }

    /// True while the range is begun again after one.
    fn look_for_a_pull(&mut self, value: f32) -> bool {
        let (calm, size) = (self.recent(CALM_FRAMES), self.range.size());
        if self.pull.is_some_and(|pull| pull.since_s < TAIL_S) {
            self.start_from(calm);
            return true;
        }
        let fresh_pull = self.pull.filter(|pull| pull.since_s < MAX_HOLD_S);
        let is_calm =
            calm.size().max(NOISE_SPAN * self.noise) < CALM_SHARE * size && self.frames.len() >= CALM_FRAMES;
        let is_small = fresh_pull.is_some_and(|pull| size < LARGEST_BREATH * pull.size);
        if !is_calm || is_small || (value - self.origin).abs() < ONE_WAY * size {
            return false;
        }
        // Back where the last pull began, with no breath between: that was an inhale, a hold and an exhale.
        let is_return = |pull: Pull| {
            !pull.left_a_wearer && (value - pull.from).abs() < 0.4 * pull.size && size < 2.0 * pull.size
        };
        if fresh_pull.is_some_and(is_return) && self.breathlike.0 == 0 {
            self.swings = History::default();
            self.swings.push(size);
            (self.is_worn, self.covered) = (true, [self.range; 4]);
            return false;
        }
        self.pull = Some(Pull {
            from: self.origin,
            size: (value - self.origin).abs(),
            since_s: 0.0,
            left_a_wearer: self.has_left,
        });
        self.start_from(calm);
        true
    }

    /// Whether the last 10 s hold slow swings that are too small for the range. A hold may sag or ripple, but not both ways slowly.
    fn has_shrunk(&self) -> bool {
        let whole = self.recent(100).size();
        if self.swing_s < 10.0 || whole > 0.3 * self.range.size() || whole < NOISE_SPAN * self.noise {
            return false;
        }
        let second = |start| {
            self.frames.iter().skip(start).take(10).map(|value| value - self.origin).sum::<f32>() / 10.0
        };
        let means: [f32; 19] = std::array::from_fn(|half_second| second(5 * half_second));
        let path: f32 = means.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
        path > 2.0 * whole
    }

    fn least_size(&self) -> f32 {
        let pull = self.pull.filter(|pull| pull.since_s < 10.0 && !self.is_worn);
        pull.map_or(0.0, |pull| LEAST_BREATH * pull.size)
    }

    /// The values that stand for empty and full lungs.
    pub fn range(&self) -> Extent {
        let half = 0.5 * self.range.size().max(self.least_size());
        Extent { low: self.range.middle() - half, high: self.range.middle() + half }
    }

    /// 0 while the belt shows only noise or drift, and 1 once the breath stands well clear of the noise.
    pub fn clarity(&self) -> f32 {
        let is_breathing = self.is_worn || self.breathlike.1 >= SLOW_SWING_S;
        let size = self.range.size().min(if is_breathing { f32::MAX } else { self.recent(50).size() });
        let floor = self.pull.filter(|_| !self.is_worn).map_or(0.0, |pull| NOISE_SHARE * pull.size);
        let noise_span = (NOISE_SPAN * self.noise).max(floor).max(1e-12);
        let clarity = (size / noise_span - 1.0).clamp(0.0, 1.0);
        if self.is_worn { clarity.max(0.1) } else { clarity * f32::from(self.leaving_s == 0.0) }
    }

    pub fn is_worn(&self) -> bool {
        self.is_worn
    }
}
