use super::GRID_HZ;
use crate::dsp::vector::Vector;
use crate::dsp::{Biquad, History, ramp};

/// Above breath, and low enough to be there when a phone sends only ten samples a second.
const NOISE_HZ: f64 = 2.5;
/// The shallowest breath that is followed; the weakest seen on a real chest span twice this.
const MIN_SPAN_G: f32 = 0.0008;
/// No sensor's noise spans this much.
const SURE_SPAN_G: f32 = 0.012;
/// The span that noise gives the wave, nearly three times over, for each g/s of it at `NOISE_HZ`.
const NOISE_TO_SPAN: f32 = 2.2;
/// A breath that is being followed may shrink to this share of what it took to find it.
const KEEP_SHARE: f32 = 0.5;

/// Tells a body from a table, by whether the wave is larger than this sensor's noise would make it.
#[derive(Debug)]
pub struct Presence {
    filters: [Biquad; 3],
    latest: Vector,
    sizes: [History<100>; 3],
}

impl Default for Presence {
    fn default() -> Self {
        let filters = [Biquad::band_pass(NOISE_HZ, 1.5, GRID_HZ.into()); 3];
        Self { filters, latest: [0.0; 3], sizes: Default::default() }
    }
}

impl Presence {
    /// Takes the speed of tilt in g/s.
    pub fn push(&mut self, speed: Vector) {
        self.latest = std::array::from_fn(|i| self.filters[i].process(speed[i]).abs());
    }

    pub fn review(&mut self, span_g: f32, axis: Vector, breath_hz: f32, was_present: bool) -> bool {
        self.sizes.iter_mut().zip(self.latest).for_each(|(sizes, size)| sizes.push(size));
        let noises = self.sizes.each_ref().map(|sizes| sizes.quantile(0.5).unwrap_or(0.0));
        let along = noises.iter().zip(axis).map(|(noise, part)| (noise * part).powi(2)).sum::<f32>().sqrt();
        // The heartbeat passes for noise, but mostly in one direction. The quietest axis is not trusted
        // blindly, since a coarse sensor's may not move at all.
        let noise = noises.into_iter().fold(along, f32::min).max(0.5 * along);
        // A quicker breath has a wider filter, with more noise.
        let expected_g = NOISE_TO_SPAN * noise * breath_hz.max(0.17).sqrt();

        // Both figures are rough at first, so it takes more to be believed then.
        let share =
            if was_present { KEEP_SHARE } else { 1.0 + 0.6 * ramp(self.sizes[0].len() as f32, 100.0, 25.0) };
        span_g > share * expected_g.clamp(MIN_SPAN_G, SURE_SPAN_G)
    }
}
