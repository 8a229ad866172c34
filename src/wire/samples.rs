//! The sample types that the parsers produce and the sensors consume.

use arrayvec::ArrayVec;

/// More intervals than a strap can pack into one notification at any real heart rate.
pub const MAX_RR_PER_PACKET: usize = 32;

/// One reading of an accelerometer, gravity included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MotionSample {
    /// When the sensor took it, on the engine's clock.
    pub t_s: f64,
    pub g: [f32; 3],
}

/// What every parser promises: samples in time order, none later than `now_s`, and all within range.
#[cfg(any(fuzzing, test))]
pub fn assert_sound(samples: &[MotionSample], now_s: f64) {
    assert!(samples.is_sorted_by_key(|sample| sample.t_s));
    for sample in samples {
        assert!(sample.t_s.is_finite() && sample.t_s <= now_s, "{sample:?} at {now_s}");
        assert!(sample.g.iter().all(|g| g.abs() <= super::limits::MAX_ACCELERATION_G), "{sample:?}");
    }
}

/// One heartbeat that was found in the chest's motion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beat {
    /// On the engine's clock.
    pub t_s: f64,
    /// The RR interval: the time since the previous beat.
    pub rr_ms: f32,
    /// The standard deviation of `rr_ms`; `None` if that is only a guess.
    pub error_ms: Option<f32>,
}

/// One report from a heart-rate strap. It carries no time of its own and may be seconds old.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HeartPacket {
    /// The strap's own rate, or 0 if it gave none.
    pub bpm: f32,
    /// Beat-to-beat intervals, oldest first.
    pub rr_ms: ArrayVec<f32, MAX_RR_PER_PACKET>,
    /// Whether it touches skin, if the strap can tell.
    pub contact: Option<bool>,
}
