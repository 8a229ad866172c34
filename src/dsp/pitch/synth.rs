//! Test sounds.

use std::f64::consts::TAU;

use super::spectrum::RATE_HZ;

/// `voice` gives pitch and amplitude at each time. Harmonic n is n to the power of `tilt` weaker.
pub fn vowel(length_s: f32, tilt: f32, voice: impl Fn(f32) -> (f32, f32)) -> Vec<f32> {
    let period: Vec<f32> = (0..4096)
        .map(|i| {
            (1..=7u8)
                .map(|n| (TAU * f64::from(n) * f64::from(i) / 4096.0).sin() as f32 / f32::from(n).powf(tilt))
                .sum()
        })
        .collect();
    let mut position = 0.0;
    let sample = |i: usize| {
        let (hz, amplitude) = voice(i as f32 / RATE_HZ);
        position = (position + f64::from(hz / RATE_HZ)).fract();
        amplitude * period[(4096.0 * position) as usize]
    };
    (0..(length_s * RATE_HZ) as usize).map(sample).collect()
}

pub fn white_noise(length_s: f32, amplitude: f32) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(7);
    (0..(length_s * RATE_HZ) as usize).map(|_| amplitude * (2.0 * random.f32() - 1.0)).collect()
}

/// `sound` after half a second, all over faint noise.
pub fn in_a_room(sound: &[f32]) -> Vec<f32> {
    let mut room = white_noise(0.5 + sound.len() as f32 / RATE_HZ, 1e-4);
    room[8000..].iter_mut().zip(sound).for_each(|(room, sound)| *room += sound);
    room
}
