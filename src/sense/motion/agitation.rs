use crate::dsp::vector::{Vector, between, dot, length, minus};
use crate::dsp::{Biquad, ease, ramp};

/// Breath lies below the first corner; the heartbeat's vibration mostly above the second.
const BAND_HZ: (f64, f64) = (2.0, 6.0);
/// Erratic movement is over when the shaking has fallen to this share of the limit.
const CALM_SHARE: f32 = 0.6;
/// Movement is how far the acceleration is from its mean over this time, which takes in slow turns too.
const POSTURE_S: f32 = 0.5;
/// A deep breath moves a sensor by up to the first of these, and running by the second. The level grows evenly
/// with the logarithm between them, so that walking lies near the middle.
const STILL_G: f32 = 0.02;
const RUNNING_G: f32 = 0.8;
/// The levels that the deepest breaths and the gentlest walk reach.
const DEEP_BREATH_LEVEL: f32 = 0.2;
const WALKING_LEVEL: f32 = 0.35;
/// The level is a mean over about a stride.
const MOVEMENT_S: f32 = 0.5;

/// Measures movement of any speed, and shaking that is too quick to be breath.
pub struct Agitation {
    erratic_g: f32,
    step_s: f32,
    filters: [(Biquad, Biquad); 3],
    power: f32,
    /// The same over the last moment only.
    sudden_power: f32,
    erratic: bool,
    posture_g: Vector,
    level: f32,
    movement_g: f32,
}

impl Agitation {
    pub fn new(erratic_g: f32, rate_hz: f32) -> Self {
        let band =
            (Biquad::high_pass(BAND_HZ.0, rate_hz.into()), Biquad::low_pass(BAND_HZ.1, rate_hz.into()));
        Self {
            erratic_g,
            step_s: 1.0 / rate_hz,
            filters: [band; 3],
            power: 0.0,
            sudden_power: 0.0,
            erratic: false,
            posture_g: [0.0; 3],
            level: 0.0,
            movement_g: 0.0,
        }
    }

    pub fn settle(&mut self, g: Vector) {
        self.filters.iter_mut().zip(g).for_each(|((high, _), g)| high.settle(g));
        self.posture_g = g;
    }

    pub fn push(&mut self, g: Vector) {
        let shake: Vector = std::array::from_fn(|i| {
            let (high, low) = &mut self.filters[i];
            low.process(high.process(g[i]))
        });
        // The cap makes recovery as quick after a violent shake as after a mild one.
        let power = (dot(shake, shake) / self.erratic_g.powi(2)).min(9.0);
        ease(&mut self.power, power, self.step_s, 0.5);
        ease(&mut self.sudden_power, power, self.step_s, 0.1);
        self.erratic = self.power.sqrt() >= if self.erratic { CALM_SHARE } else { 1.0 };

        self.posture_g = between(self.posture_g, g, self.step_s / POSTURE_S);
        ease(&mut self.movement_g, length(minus(g, self.posture_g)), self.step_s, 0.5 * MOVEMENT_S);
        let level = ramp(self.movement_g.max(STILL_G).ln(), STILL_G.ln(), RUNNING_G.ln());
        ease(&mut self.level, level, self.step_s, 0.5 * MOVEMENT_S);
    }

    pub fn level(&self) -> f32 {
        self.level
    }

    /// From 1 for a body that keeps its place, to 0 for one that walks, whose sway can pass for breath.
    pub fn stillness(&self) -> f32 {
        ramp(self.level, WALKING_LEVEL, DEEP_BREATH_LEVEL)
    }

    /// Erratic movement lingers for over a second, and this ends with the shaking itself.
    pub fn is_shaking(&self) -> bool {
        self.erratic && self.sudden_power > 0.1
    }

    pub fn is_erratic(&self) -> bool {
        self.erratic
    }
}
