//! The rig and the measures that the motion tests share.

use super::*;
use crate::breath::Rhythm;
use crate::simulator::{Air, Lungs, SimulatedChest, SimulatedHeart};

pub const START_S: f64 = 86_400.0;

/// A simulated person, a phone and the network between it and the detector.
pub struct MotionBench {
    pub motion: Motion,
    pub lungs: Lungs,
    pub chest: SimulatedChest,
    pub pulse: SimulatedHeart,
    pub random: fastrand::Rng,
    /// In 5 ms ticks.
    pub ticks: u32,
    pub sample_every: u32,
    pub send_every: u32,
    pub loss: f32,
    pub waiting: Vec<MotionSample>,
}

pub type MotionTrace = Vec<(Air, Estimate)>;

impl MotionBench {
    pub fn new(rhythm: Rhythm) -> Self {
        Self {
            motion: Motion::new(&MotionSettings::default()),
            lungs: Lungs::new(rhythm, 0.04, 1),
            chest: SimulatedChest::new(2),
            pulse: SimulatedHeart::new(66.0, 8.0),
            random: fastrand::Rng::with_seed(3),
            ticks: 0,
            sample_every: 2,
            send_every: 1,
            loss: 0.0,
            waiting: Vec::new(),
        }
    }

    pub fn now_s(&self) -> f64 {
        START_S + f64::from(self.ticks) / 200.0
    }

    pub fn run(&mut self, seconds: u32) -> MotionTrace {
        self.run_with(seconds, |g, _| g)
    }

    /// `alter` gets each true reading and a source of noise from -1 to 1.
    pub fn run_with(
        &mut self,
        seconds: u32,
        alter: impl Fn([f32; 3], &mut dyn FnMut() -> f32) -> [f32; 3],
    ) -> MotionTrace {
        let mut trace = MotionTrace::new();
        for _ in 0..200 * seconds {
            self.ticks += 1;
            let air = self.lungs.step(0.005);
            self.pulse.step(air, 0.005);
            if self.ticks.is_multiple_of(self.sample_every) && self.random.f32() >= self.loss {
                let g = self.chest.sample(air, self.pulse.since_beat_s());
                let g = alter(g, &mut || 2.0 * self.random.f32() - 1.0);
                self.waiting.push(MotionSample { t_s: self.now_s(), g });
            }
            if self.ticks.is_multiple_of(self.send_every) {
                self.waiting.drain(..).for_each(|sample| _ = self.motion.handle_sample(sample));
            }
            if self.ticks.is_multiple_of(2) {
                self.motion.step(self.now_s());
                trace.push((air, self.motion.estimate()));
            }
        }
        trace
    }

    pub fn after(mut self, seconds: u32) -> Self {
        self.run(seconds);
        self
    }
}

pub fn share(trace: &MotionTrace, holds: impl Fn(&Air, &Estimate) -> bool) -> f32 {
    trace.iter().filter(|(air, estimate)| holds(air, estimate)).count() as f32 / trace.len() as f32
}

/// The Pearson correlation of the wave with the true lung volume `lag` steps earlier.
pub fn pearson(trace: &MotionTrace, lag: usize) -> f32 {
    let pairs =
        || trace.iter().zip(&trace[lag..]).map(|((air, _), (_, estimate))| (air.volume, estimate.wave));
    let mean = |of: &dyn Fn((f32, f32)) -> f32| pairs().map(of).sum::<f32>() / pairs().count() as f32;
    let (a, b) = (mean(&|p| p.0), mean(&|p| p.1));
    mean(&|p| (p.0 - a) * (p.1 - b)) / (mean(&|p| (p.0 - a).powi(2)) * mean(&|p| (p.1 - b).powi(2))).sqrt()
}

/// Inverts the estimates if they are upside down, as fusion would.
pub fn upright(trace: MotionTrace) -> MotionTrace {
    let is_inverted = pearson(&trace, 0) < 0.0;
    trace
        .into_iter()
        .map(|(air, estimate)| (air, if is_inverted { estimate.flipped() } else { estimate }))
        .collect()
}

pub fn largest_step(trace: &MotionTrace) -> f32 {
    trace.windows(2).map(|pair| (pair[1].1.wave - pair[0].1.wave).abs()).fold(0.0, f32::max)
}

pub fn inhales(phases: impl Iterator<Item = Phase>) -> usize {
    let active: Vec<_> = phases.filter(|phase| phase.is_active()).collect();
    active.windows(2).filter(|pair| pair == &[Phase::Exhale, Phase::Inhale]).count()
}

#[track_caller]
pub fn assert_follows(trace: &MotionTrace, bpm: f32) {
    let right =
        share(trace, |_, estimate| (estimate.bpm / bpm - 1.0).abs() < 0.08 && estimate.rate_chance > 0.5);
    assert!(right > 0.95, "{bpm} a minute was reported {right} of the time");
    let (truth, found) = (inhales(trace.iter().map(|x| x.0.phase)), inhales(trace.iter().map(|x| x.1.phase)));
    assert!(truth.abs_diff(found) <= 1, "{found} inhales for {truth} at {bpm} a minute");
}
