//! The size of each inhale and exhale, and of this person's usual one.

/// A breath that is this many times larger or smaller than the usual one is made on purpose, or is a sigh.
const UNUSUAL_RATIO: f32 = 1.8;
/// The usual size is the geometric mean of up to this many inhales and exhales, which is about a quarter of an hour.
const MAX_SWINGS: f32 = 400.0;
const MIN_SWINGS: f32 = 3.0;
/// Each second of usual breathing earns up to this many seconds of credit, to a total of `MAX_CREDIT_S`.
const CREDIT_PER_S: f32 = 12.0;
const MAX_CREDIT_S: f32 = 1200.0;

/// Measures a curve from each of its extremes to the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Swing {
    start: f32,
    extreme: f32,
}

impl Swing {
    pub fn starting_at(level: f32) -> Self {
        Self { start: level, extreme: level }
    }

    pub fn follow(&mut self, level: f32, is_rising: bool) {
        self.extreme = if is_rising { self.extreme.max(level) } else { self.extreme.min(level) };
    }

    /// The next swing starts from the extreme of this one. Returns the size of this one.
    pub fn turn(&mut self) -> f32 {
        std::mem::replace(self, Self::starting_at(self.extreme)).size()
    }

    pub fn size(&self) -> f32 {
        (self.extreme - self.start).abs()
    }

    pub fn extreme(&self) -> f32 {
        self.extreme
    }

    /// The extreme at which it began.
    pub fn start(&self) -> f32 {
        self.start
    }
}

/// The size of a usual breath, which is unaffected by sighs, panting and rounds of deep breaths.
///
/// It is a Boyer-Moore majority vote: breaths of about the usual size add credit, and the others use it up. So a
/// size from the first few breaths is soon replaced, and one that has lasted a minute is not.
#[derive(Clone, Copy, Debug, Default)]
pub struct UsualSize {
    size: Option<f32>,
    count: f32,
    credit_s: f32,
}

impl UsualSize {
    /// Takes an inhale or an exhale, in any unit, and for how long air moved in it.
    pub fn handle_swing(&mut self, size: f32, seconds: f32) {
        if !size.is_normal() {
            return;
        }
        match &mut self.size {
            Some(usual) if (size / *usual).max(*usual / size) < UNUSUAL_RATIO => {
                self.count = (self.count + 1.0).min(MAX_SWINGS);
                *usual *= (size / *usual).powf(1.0 / self.count);
                self.credit_s = (self.credit_s + seconds * self.count.min(CREDIT_PER_S)).min(MAX_CREDIT_S);
            }
            Some(_) if self.credit_s > seconds => self.credit_s -= seconds,
            _ => *self = Self { size: Some(size), count: 1.0, credit_s: 0.0 },
        }
    }

    /// None until a few swings have been alike.
    pub fn size(&self) -> Option<f32> {
        self.size.filter(|_| self.count >= MIN_SWINGS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Takes runs of swings as their size, their length in seconds and their number.
    fn after(runs: &[(f32, f32, usize)]) -> f32 {
        let mut usual = UsualSize::default();
        for &(size, seconds, count) in runs {
            (0..count).for_each(|_| usual.handle_swing(size, seconds));
        }
        usual.size().unwrap()
    }

    #[test]
    fn a_minute_of_usual_breath_outlasts_rounds_of_deep_breaths_and_panting() {
        assert_eq!(after(&[(1.0, 2.0, 30), (3.0, 1.3, 240), (0.4, 0.25, 480), (5.0, 3.0, 2)]), 1.0);
    }

    #[test]
    fn a_few_huge_first_breaths_give_way_to_the_usual_ones() {
        assert_eq!(after(&[(4.0, 3.0, 3), (1.0, 2.0, 11)]), 1.0);
    }
}
