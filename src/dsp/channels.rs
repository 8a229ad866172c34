//! One channel out of interleaved sound.

use super::ease;

const BLOCK_S: f32 = 0.05;
/// A channel's floor follows its level down at once, and up this slowly.
const FLOOR_DB_PER_S: f32 = 1.0;
/// Steady noise wavers by less than this.
const MIN_RISE_DB: f32 = 3.0;
/// Beyond this, a click would outweigh a breath.
const MAX_RISE_DB: f32 = 20.0;
const MEMORY_S: f32 = 10.0;
/// Hysteresis: another channel must be this many times as active, and by this margin more.
const SWITCH_FACTOR: f32 = 1.5;
const SWITCH_MARGIN_DB: f32 = 0.3;

/// `channel` is counted from 0.
pub fn pick(interleaved: &[f32], channels: usize, channel: usize, mono: &mut Vec<f32>) {
    mono.clear();
    mono.extend(interleaved.chunks_exact(channels).map(|frame| frame[channel]));
}

#[derive(Clone, Default)]
struct ChannelActivity {
    previous: f32,
    /// Of the steps from sample to sample, in which hum counts for little.
    energy: f32,
    /// None until it has made any sound.
    floor_db: Option<f32>,
    mean_rise_db: f32,
}

/// Follows the channel in which sound comes and goes most.
///
/// A mix would lose the breath to a channel that is wired the other way round, or to one that is loud.
pub struct MostActiveChannel {
    channels: Vec<ChannelActivity>,
    chosen: usize,
    block_frames: usize,
    frames: usize,
}

impl MostActiveChannel {
    pub fn new(channels: usize, rate_hz: u32) -> Self {
        let block_frames = (BLOCK_S * rate_hz as f32) as usize;
        Self { channels: vec![ChannelActivity::default(); channels], chosen: 0, block_frames, frames: 0 }
    }

    pub fn pick(&mut self, interleaved: &[f32], mono: &mut Vec<f32>) {
        if self.channels.len() == 1 {
            return pick(interleaved, 1, 0, mono);
        }
        mono.clear();
        for frame in interleaved.chunks_exact(self.channels.len()) {
            mono.push(frame[self.chosen]);
            for (channel, &sample) in self.channels.iter_mut().zip(frame) {
                channel.energy += (sample - std::mem::replace(&mut channel.previous, sample)).powi(2);
            }
            self.frames += 1;
            if self.frames >= self.block_frames {
                self.choose();
            }
        }
    }

    fn choose(&mut self) {
        self.frames = 0;
        for channel in &mut self.channels {
            let (level_db, mut rise_db) = (10.0 * std::mem::take(&mut channel.energy).log10(), 0.0);
            if level_db.is_finite() {
                let floor_db = channel.floor_db.get_or_insert(level_db);
                *floor_db = level_db.min(*floor_db + FLOOR_DB_PER_S * BLOCK_S);
                rise_db = (level_db - *floor_db).clamp(MIN_RISE_DB, MAX_RISE_DB) - MIN_RISE_DB;
            }
            ease(&mut channel.mean_rise_db, rise_db + 1e-6, BLOCK_S, MEMORY_S);
        }
        let activity = |channel: &ChannelActivity| channel.floor_db.map_or(-1.0, |_| channel.mean_rise_db);
        for index in 0..self.channels.len() {
            if activity(&self.channels[index])
                > SWITCH_FACTOR * activity(&self.channels[self.chosen]) + SWITCH_MARGIN_DB
                && self.channels[index].floor_db.is_some()
            {
                self.chosen = index;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_breath_survives_a_neighbour_that_is_inverted_loud_or_dead() {
        let mut random = fastrand::Rng::with_seed(1);
        let gain = |index: usize| if index / 8000 % 2 == 1 { 0.02 } else { 0.001 };
        let breath: Vec<f32> = (0..48_000).map(|index| gain(index) * (random.f32() - 0.5)).collect();
        let neighbours: [fn(f32, f32) -> f32; 3] = [|breath, _| -breath, |_, noise| noise, |_, _| 0.0];
        for (neighbour, is_first) in neighbours.into_iter().flat_map(|each| [(each, true), (each, false)]) {
            let frame = |&sample: &f32| {
                let other = neighbour(sample, random.f32() - 0.5);
                if is_first { [other, sample] } else { [sample, other] }
            };
            let (stereo, mut mono): (Vec<f32>, _) = (breath.iter().flat_map(frame).collect(), Vec::new());
            MostActiveChannel::new(2, 8000).pick(&stereo, &mut mono);
            assert!(mono[12_000..].iter().zip(&breath[12_000..]).all(|(a, b)| a.abs() == b.abs()));
        }
    }
}
