//! The mean wave and the phase synchrony of several people's breaths.

use super::fusion::Breath;
use crate::breath::Phase;
use crate::dsp::ease;

const STEP_S: f32 = 0.01;
/// Long enough for breaths at different rates to drift through each other.
const MEMORY_S: f32 = 12.0;

#[derive(Debug, Default)]
pub struct GroupBreath {
    wave: f32,
    followed: usize,
    /// Cancels the step in the mean when someone comes or goes, and then decays.
    offset: f32,
    /// The cosine of the phase difference, averaged over all pairs and over time.
    alignment: f32,
}

impl GroupBreath {
    /// Call it 100 times a second.
    pub fn step(&mut self, people: impl Iterator<Item = Breath> + Clone) {
        let (mut count, mut waves, mut sum, mut squares) = (0, 0.0, (0.0, 0.0), 0.0);
        for breath in people.filter(|breath| breath.phase != Phase::Unknown) {
            // Wave and flow are in quadrature, so they give a phasor whatever the breath's size and shape.
            let (x, y) = (2.0 * breath.wave - 1.0, breath.flow);
            let radius = x.hypot(y).max(0.1);
            sum = (sum.0 + x / radius, sum.1 + y / radius);
            squares += (x * x + y * y) / (radius * radius);
            (count, waves) = (count + 1, waves + breath.wave);
        }
        let mean = waves / count.max(1) as f32;
        if std::mem::replace(&mut self.followed, count) != count {
            self.offset = self.wave - mean;
        }
        ease(&mut self.offset, 0.0, STEP_S, 0.5);
        self.wave = (mean + self.offset).clamp(0.0, 1.0);
        if count < 2 {
            ease(&mut self.alignment, 0.0, STEP_S, 2.0);
            return;
        }
        // The square of the sum holds every pair's product, so no loop over pairs is needed.
        let pairs = (sum.0 * sum.0 + sum.1 * sum.1 - squares) / (count * (count - 1)) as f32;
        ease(&mut self.alignment, pairs, STEP_S, MEMORY_S);
    }

    /// The mean wave of the people being followed.
    pub fn wave(&self) -> f32 {
        self.wave
    }

    /// 1 together; near 0 for unrelated or opposed breaths; 0 with fewer than two people followed.
    pub fn synchrony(&self) -> f32 {
        if self.followed < 2 { 0.0 } else { self.alignment.clamp(0.0, 1.0) }
    }
}

/// 0 for no values.
pub fn median(mut values: Vec<f32>) -> f32 {
    values.sort_by(f32::total_cmp);
    let upper = values.get(values.len() / 2);
    upper.map_or(0.0, |upper| 0.5 * (upper + values[(values.len() - 1) / 2]))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each person is a rate and a head start in cycles.
    fn step(group: &mut GroupBreath, step: u32, people: &[(f32, f32)]) {
        group.step(people.iter().map(|&(bpm, ahead)| {
            let (sin, cos) = (std::f32::consts::TAU * (step as f32 * STEP_S * bpm / 60.0 + ahead)).sin_cos();
            Breath { phase: Phase::Inhale, wave: 0.5 - 0.5 * cos, flow: sin, ..Breath::default() }
        }));
    }

    fn synchrony(people: &[(f32, f32)]) -> f32 {
        let mut group = GroupBreath::default();
        (0..6000).for_each(|i| step(&mut group, i, people));
        group.synchrony()
    }

    #[test]
    fn only_breathing_together_is_synchrony() {
        assert!(synchrony(&[(6.0, 0.0); 2]) > 0.98 && synchrony(&[(12.0, 0.0); 64]) > 0.98);
        assert!(synchrony(&[(6.0, 0.0), (6.0, 0.05)]) > 0.9);
        assert_eq!(synchrony(&[(6.0, 0.0), (6.0, 0.5)]), 0.0);
        assert!(synchrony(&[(9.0, 0.0), (14.0, 0.0)]) < 0.2);
        assert!(synchrony(&[(7.0, 0.0), (11.0, 0.3), (14.0, 0.1), (18.0, 0.8)]) < 0.1);
        assert_eq!(synchrony(&[(6.0, 0.0)]), 0.0);
    }

    #[test]
    fn the_median_is_the_middle_or_between_the_two_middles() {
        assert_eq!([vec![], vec![9.0, 30.0, 6.0], vec![30.0, 6.0, 8.0, 5.0]].map(median), [0.0, 9.0, 7.0]);
    }

    #[test]
    fn people_who_are_not_followed_do_not_count() {
        let mut group = GroupBreath::default();
        let followed = Breath { phase: Phase::Hold, wave: 0.8, ..Breath::default() };
        (0..1000).for_each(|_| group.step([followed, Breath::default()].into_iter()));
        assert!((group.wave() - 0.8).abs() < 1e-3 && group.synchrony() == 0.0);
    }

    #[test]
    fn the_wave_does_not_jump_as_people_come_and_go() {
        let mut group = GroupBreath::default();
        for i in 0..3000 {
            let before = group.wave();
            step(&mut group, i, &[(6.0, 0.0), (6.0, 0.5)][..(i as usize / 430) % 3]);
            assert!((group.wave() - before).abs() < 0.025);
        }
    }
}
