//! The sailing game of Breeze (Shih et al., 2019, section 3.2). The paper gives the rules; the amounts are ours.

use crate::breath::{Phase, Rhythm};
use crate::dsp::ease;

const TOP_SPEED_M_PER_S: f64 = 5.0;
const MAX_DISTANCE_M: f64 = 1_000_000.0;
const MIN_SPEED: f32 = 0.1;
/// Speed gained over a whole exhale of the guide: if it is not followed, if it is, and if it is after a
/// right inhale. Amounts are per phase, not per second, so that every technique and tempo can win.
const BASIC_GAIN: f32 = 0.1;
const MIN_GAIN: f32 = 0.4;
const MAX_GAIN: f32 = 1.0;
/// Speed lost over the remainder of the cycle.
const DRAG: f32 = 0.5;
/// Following this share of the inhale earns everything, which leaves time to react.
const FULL_INHALE_SHARE: f32 = 0.8;
const WIND_EASE_S: f32 = 0.15;

#[derive(Clone, Debug, Default)]
pub struct Game {
    pub wind: f32,
    /// What is left of `earned`.
    pub acceleration: f32,
    pub speed: f32,
    pub distance_m: f64,
    earned: f32,
    last_asked: Phase,
}

impl Game {
    pub fn step(&mut self, dt_s: f32, rhythm: &Rhythm, asked: Phase, done: Phase) {
        if self.last_asked == Phase::Exhale && asked != Phase::Exhale {
            (self.earned, self.acceleration) = (0.0, 0.0);
        }
        self.last_asked = asked;
        let is_right = asked == done;
        let strength = if is_right { 1.0 } else { 0.5 };
        let exhale_share = dt_s / rhythm.exhale_s;
        let drag = -DRAG * dt_s / (rhythm.cycle_s() - rhythm.exhale_s);
        let (wind, gain) = match asked {
            Phase::Inhale => {
                if is_right {
                    let full_s = FULL_INHALE_SHARE * (rhythm.inhale_s + rhythm.top_up_s);
                    self.earned = (self.earned + dt_s / full_s).min(1.0);
                    self.acceleration = self.earned;
                }
                (-strength, drag)
            }
            Phase::Exhale if is_right => {
                self.acceleration = (self.acceleration - self.earned * exhale_share).max(0.0);
                (strength, (MIN_GAIN + self.earned * (MAX_GAIN - MIN_GAIN)) * exhale_share)
            }
            Phase::Exhale => (strength, BASIC_GAIN * exhale_share),
            Phase::Hold | Phase::Rest | Phase::Unknown => (0.0, drag),
        };
        ease(&mut self.wind, wind, dt_s, WIND_EASE_S);
        self.speed = (self.speed + gain).clamp(MIN_SPEED, 1.0);
        let sailed_m = f64::from(self.speed * dt_s) * TOP_SPEED_M_PER_S;
        self.distance_m = (self.distance_m + sailed_m).min(MAX_DISTANCE_M);
    }

    /// Without a guide the boat comes to rest, and the distance stands as the score.
    pub fn idle(&mut self, dt_s: f32) {
        for value in [&mut self.wind, &mut self.acceleration, &mut self.speed] {
            ease(value, 0.0, dt_s, 0.5);
        }
    }

    /// Starts the score anew. Wind and speed go on easing, so that visuals don't jump.
    pub fn restart(&mut self) {
        *self = Self { wind: self.wind, speed: self.speed, ..Self::default() };
    }
}
