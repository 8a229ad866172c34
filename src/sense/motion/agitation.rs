use crate::dsp::vector::{Vector, dot};
use crate::dsp::{Biquad, ease};

/// Breath lies below the first corner; the heartbeat's vibration mostly above the second.
const BAND_HZ: (f64, f64) = (2.0, 6.0);
/// Erratic movement is over when the shaking has fallen to this share of the limit.
const CALM_SHARE: f32 = 0.6;

/// Measures shaking that is too quick to be breath.
pub struct Agitation {
    erratic_g: f32,
    step_s: f32,
    filters: [(Biquad, Biquad); 3],
    power: f32,
    /// The same over the last moment only.
    sudden_power: f32,
    erratic: bool,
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
        }
    }

    pub fn settle(&mut self, g: Vector) {
        self.filters.iter_mut().zip(g).for_each(|((high, _), g)| high.settle(g));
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
        self.erratic = self.level() >= if self.erratic { CALM_SHARE } else { 1.0 };
    }

    pub fn level(&self) -> f32 {
        self.power.sqrt().min(1.0)
    }

    /// Erratic movement lingers for over a second, and this ends with the shaking itself.
    pub fn is_shaking(&self) -> bool {
        self.erratic && self.sudden_power > 0.1
    }

    pub fn is_erratic(&self) -> bool {
        self.erratic
    }
}
