//! Tells a drum machine from a heart. Loud bass shakes a chest too, but with less timing jitter.

use crate::dsp::History;

const MIN_BEATS: usize = 8;
const MAX_BEATS: usize = 24;
/// A heart deviates from an even beat by more than this, times the number of beats observed.
const MIN_DEVIATION_PER_BEAT_S: f32 = 0.000_55;
/// A heart with a pacemaker is as regular, but at rest it beats no faster than this. Most dance music does.
const MIN_MACHINE_BPM: f32 = 85.0;

#[derive(Default)]
pub struct MachineBeatDetector {
    last_s: Option<f64>,
    intervals_s: History<MAX_BEATS>,
    is_machine: bool,
}

impl MachineBeatDetector {
    pub fn handle_beat(&mut self, t_s: f64) {
        let Some(last_s) = self.last_s.replace(t_s) else { return };
        self.intervals_s.push((t_s - last_s) as f32);
        let count = self.intervals_s.len();
        if let Some(deviation_s) = self.deviation_s().filter(|_| count >= MIN_BEATS) {
            self.is_machine = deviation_s
                < MIN_DEVIATION_PER_BEAT_S * count as f32 * if self.is_machine { 2.0 } else { 1.0 };
        }
    }

    /// The median absolute deviation of the beats' times from a straight line.
    fn deviation_s(&self) -> Option<f32> {
        let median = |values: &mut dyn Iterator<Item = f32>| {
            let mut all = History::<MAX_BEATS>::default();
            values.for_each(|value| all.push(value));
            all.quantile(0.5)
        };
        let times_s = self.intervals_s.iter().scan(0.0, |t_s, interval_s| {
            *t_s += interval_s;
            Some(*t_s)
        });
        let half = self.intervals_s.len() / 2;
        let spans_s =
            &mut times_s.clone().zip(times_s.clone().skip(half)).map(|(from_s, to_s)| to_s - from_s);
        let period_s = median(spans_s)? / half as f32;
        let lateness_s = times_s.enumerate().map(|(beat, t_s)| t_s - beat as f32 * period_s);
        let usual_s = median(&mut lateness_s.clone())?;
        median(&mut lateness_s.map(|late_s| (late_s - usual_s).abs()))
    }

    pub fn is_machine(&self) -> bool {
        self.is_machine
            && self.intervals_s.quantile(0.5).is_some_and(|interval_s| 60.0 / interval_s > MIN_MACHINE_BPM)
    }
}
