//! Where one visit ends and the next begins, as the signals say.

use crate::engine::Frame;
use crate::engine::signals::Signal;

/// Follows one person's or seat's rows.
#[derive(Clone, Copy, Default)]
pub struct Visits {
    /// How many visits came before the present one.
    pub count: u32,
    /// 0 if no phone has joined, and in recordings before version 5.
    pub phone: u32,
    arrival: Option<f32>,
}

impl Visits {
    /// Returns whether this row is the first of another visit. The rows before an arrival belong to it, since
    /// presence takes some seconds to be certain.
    pub fn follow(&mut self, frame: &Frame) -> bool {
        let arrival = frame.number(Signal::Arrivals) + 1.0 - frame.number(Signal::Present);
        let (arrival_before, is_other_phone) = (self.arrival.replace(arrival), self.is_other_phone(frame));
        self.phone = frame.number(Signal::Phone) as u32;
        let is_new = is_other_phone || arrival_before.is_some_and(|before| before != arrival);
        self.count += u32::from(is_new);
        is_new
    }

    /// The first phone to join somebody who was heard by other sensors is theirs.
    pub fn is_other_phone(&self, frame: &Frame) -> bool {
        self.phone != 0 && self.phone != frame.number(Signal::Phone) as u32
    }
}
