//! Tells when the engine cannot keep up. Inputs then wait in the system's buffers, where nobody can count them.

/// The engine works on one core at a time, and the adapter whose turn it is needs the rest of that core.
const OVERLOAD_SHARE: f64 = 0.8;

#[derive(Default)]
pub struct Load {
    second: f64,
    busy_s: f64,
}

impl Load {
    /// Notes a turn. True, once, after each second that turns have nearly filled.
    pub fn add(&mut self, began_s: f64, ended_s: f64) -> bool {
        let is_new_second = std::mem::replace(&mut self.second, began_s.floor()) != self.second;
        let was_full = is_new_second && std::mem::take(&mut self.busy_s) > OVERLOAD_SHARE;
        self.busy_s += ended_s - began_s;
        was_full
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_seconds_that_were_nearly_full_are_counted() {
        let mut load = Load::default();
        let turn = |&index: &u32| {
            let began_s = f64::from(index) / 100.0;
            load.add(began_s, began_s + if (300..500).contains(&index) { 0.0095 } else { 0.005 })
        };
        assert_eq!((0..1000).filter(turn).collect::<Vec<_>>(), [400, 500]);
    }
}
