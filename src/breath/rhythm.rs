/// The timing of one breath. A part that the breath does not have lasts 0 s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rhythm {
    pub inhale_s: f32,
    /// A second inhale on top of the first, as in a sigh.
    pub top_up_s: f32,
    pub hold_s: f32,
    pub exhale_s: f32,
    pub rest_s: f32,
    /// The shortest cycle that a body can make of this shape, whatever the tempo.
    pub min_cycle_s: f32,
}

impl Rhythm {
    /// An in-and-out breath without pauses, 45% of it inhale.
    pub fn plain(bpm: f32) -> Self {
        let cycle_s = 60.0 / bpm;
        let (inhale_s, exhale_s) = (0.45 * cycle_s, 0.55 * cycle_s);
        Self { inhale_s, top_up_s: 0.0, hold_s: 0.0, exhale_s, rest_s: 0.0, min_cycle_s: 1.0 }
    }

    pub fn cycle_s(&self) -> f32 {
        self.inhale_s + self.top_up_s + self.hold_s + self.exhale_s + self.rest_s
    }
}
