//! All that is learnt about one visitor. Its number is the count of arrivals.

use std::sync::Arc;

use crate::breath::BreathSensor;
use crate::engine::audio::AudioPipeline;
use crate::engine::fusion::Fusion;
use crate::engine::presence::Presence;
use crate::engine::{PersonSettings, Settings, Source};
use crate::sense::acoustic::Weights;
use crate::sense::belt::Belt;
use crate::sense::heart::Heart;
use crate::sense::motion::Motion;

pub struct Visit {
    pub audio: AudioPipeline,
    pub motion: Motion,
    pub heart: Heart,
    pub belt: Belt,
    pub fusion: Fusion,
    pub presence: Presence,
}

impl Visit {
    pub fn new(expected: &PersonSettings, settings: &Settings, weights: &Arc<Weights>) -> Self {
        let mut visit = Self {
            audio: AudioPipeline::new(settings, weights),
            motion: Motion::new(&settings.motion),
            heart: Heart::new(&settings.heart),
            belt: Belt::default(),
            fusion: Fusion::default(),
            presence: Presence::default(),
        };
        visit.set_options(expected, settings);
        visit
    }

    /// For the settings that can change while the sensors run on.
    pub fn set_options(&mut self, expected: &PersonSettings, settings: &Settings) {
        self.motion.set_pulse_detection(settings.heart.from_motion);
        self.motion.set_fastened(settings.presence.moving);
        self.audio.expect_speakers(expected.speakers);
    }

    /// Takes over the counters, and what belongs to the devices and the room. Each part names what it keeps, so
    /// anything else is left behind with the last visitor.
    pub fn inherit(&mut self, before: Self) {
        self.audio.inherit(before.audio);
        self.motion.inherit(before.motion);
        self.heart.inherit(before.heart);
        self.belt.inherit(before.belt);
        self.fusion.inherit(before.fusion);
        self.presence = before.presence.ended();
    }

    pub fn sensors(&mut self) -> [&mut (dyn BreathSensor + 'static); Source::ALL.len()] {
        [&mut self.audio, &mut self.motion, &mut self.heart, &mut self.belt]
    }
}
