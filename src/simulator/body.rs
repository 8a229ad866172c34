use super::{Air, BreathSound, Lungs, SimulatedChest, SimulatedHeart};
use crate::breath::{Phase, Rhythm};
use crate::dsp::{HOP, RATE_HZ, ease};
use crate::wire::HeartPacket;

pub const STEP_S: f32 = HOP as f32 / RATE_HZ as f32;
const STEPS_PER_PACKET: u32 = 100;

/// What three sensors give in 10 ms.
pub struct Moment {
    #[cfg(test)]
    pub air: Air,
    pub sound: [f32; HOP],
    pub g: [f32; 3],
    pub heart: Option<HeartPacket>,
}

/// A whole person at rest, breathing about 12 times a minute.
pub struct Body {
    lungs: Lungs,
    sound: BreathSound,
    chest: SimulatedChest,
    pulse: SimulatedHeart,
    volume: f32,
    packet: HeartPacket,
    steps: u32,
}

impl Body {
    /// Each number gives another person, a little slower or faster.
    pub fn new(number: u64) -> Self {
        let pace = [1.0, 1.15, 0.85, 1.3][number as usize % 4] * (1.0 - 0.03 * (number / 4 % 10) as f32);
        let [inhale_s, hold_s, exhale_s, rest_s] = [1.8, 0.2, 2.4, 0.6].map(|seconds| seconds * pace);
        let mut lungs =
            Lungs::new(Rhythm { inhale_s, hold_s, exhale_s, rest_s, ..Rhythm::plain(12.0) }, 0.06, number);
        // Starts in the pause before a breath, as a microphone is seldom switched on in the middle of one.
        lungs.step(inhale_s + hold_s + exhale_s);
        let heart_bpm = 66.0 + [0.0, 8.0, -6.0, 13.0, 3.0][number as usize % 5];
        Self {
            lungs,
            sound: BreathSound::new(number),
            chest: SimulatedChest::new(number),
            pulse: SimulatedHeart::new(heart_bpm, 9.0),
            volume: 0.0,
            packet: HeartPacket { bpm: heart_bpm, contact: Some(true), ..HeartPacket::default() },
            steps: 0,
        }
    }

    /// Breathes freely, or follows a guide's phase and volume.
    pub fn step(&mut self, guide: Option<(Phase, f32)>) -> Moment {
        let free = self.lungs.step(STEP_S);
        let mut air = guide.map_or(free, |(phase, volume)| {
            let strength = if phase.is_active() { 2.0 * (volume * (1.0 - volume)).sqrt() } else { 0.0 };
            Air { phase, volume, flow: if phase == Phase::Inhale { strength } else { -strength } }
        });
        // A chest cannot jump when the guide starts or stops.
        let mut eased = self.volume;
        ease(&mut eased, air.volume, STEP_S, 0.02);
        self.volume += (eased - self.volume).clamp(-2.0 * STEP_S, 2.0 * STEP_S);
        air.volume = self.volume;

        let mut sound = [0.0; HOP];
        self.sound.fill(air, &mut sound);
        if let Some(rr_ms) = self.pulse.step(air, STEP_S) {
            self.packet.bpm = (60_000.0 / rr_ms).round();
            self.packet.rr_ms.push(rr_ms);
        }
        self.steps = (self.steps + 1) % STEPS_PER_PACKET;
        let heart =
            (self.steps == 0).then(|| HeartPacket { rr_ms: self.packet.rr_ms.take(), ..self.packet.clone() });
        Moment {
            #[cfg(test)]
            air,
            sound,
            g: self.chest.sample(air, self.pulse.since_beat_s()),
            heart,
        }
    }
}
