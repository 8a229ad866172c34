//! Notices that the daemon has stood still: it was stopped, or its computer slept.

use std::time::SystemTime;

/// Far longer than any delay of a busy computer.
const MIN_SUSPEND_S: f64 = 2.0;

/// The last check, by the daemon's clock and the wall's. Only the wall's runs on through sleep on every system.
#[derive(Default)]
pub struct SuspendDetector {
    last_check: Option<(f64, SystemTime)>,
}

impl SuspendDetector {
    /// The length of a suspension since the last check.
    pub fn check(&mut self, now_s: f64, wall: SystemTime) -> Option<f64> {
        let (last_s, last_wall) = self.last_check.replace((now_s, wall))?;
        let gap_s = wall.duration_since(last_wall).map_or(0.0, |gap| gap.as_secs_f64()).max(now_s - last_s);
        (gap_s > MIN_SUSPEND_S).then_some(gap_s.round())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn either_clock_tells_and_a_wall_clock_that_is_set_back_does_not() {
        let mut suspend = SuspendDetector::default();
        let looks = [(0.0, 100), (1.0, 101), (1.1, 700), (9.1, 708), (9.2, 50)];
        let found = looks.map(|(now_s, wall_s)| {
            suspend.check(now_s, SystemTime::UNIX_EPOCH + Duration::from_secs(wall_s))
        });
        assert_eq!(found, [None, None, Some(599.0), Some(8.0), None]);
    }
}
