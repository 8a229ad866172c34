//! Decides when a waiting page may take a person over from the page that has them. No sockets or clocks here.

use crate::input::phone::PageClaim;

/// A page that detects no body for this long can be displaced. Laying a phone on the chest takes less.
const UNUSED_TIMEOUT_S: f64 = 10.0;

/// What the sensors say of the phone that has the person.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PhoneActivity {
    /// It lies on a table, and is nobody's microphone.
    Idle,
    /// It is being carried, or detects nobody.
    Unused,
    /// It has just been laid on something that moves.
    Starting,
    /// It detects somebody.
    Present,
}

/// One for each person. A page is identified by the number that it chooses as it opens.
#[derive(Default)]
pub struct TakeoverPolicy {
    page: Option<u32>,
    /// When the current page took over, or last detected a body.
    used_s: f64,
    was_present: bool,
    /// The last page that was on a body when it lost the person.
    interrupted_page: Option<u32>,
}

impl TakeoverPolicy {
    /// The page that last had the person. A sensor app may have taken them since.
    pub fn page(&self) -> Option<u32> {
        self.page
    }

    pub fn claim_for(
        &self,
        now_s: f64,
        page: u32,
        activity: PhoneActivity,
        is_held_by_a_page: bool,
    ) -> PageClaim {
        match activity {
            PhoneActivity::Idle => PageClaim::FromIdle,
            _ if !is_held_by_a_page => PageClaim::IfFree,
            PhoneActivity::Unused | PhoneActivity::Starting if self.interrupted_page == Some(page) => {
                PageClaim::Now
            }
            PhoneActivity::Unused if now_s - self.used_s > UNUSED_TIMEOUT_S => PageClaim::FromIdle,
            _ => PageClaim::IfFree,
        }
    }

    /// Call it for each message from the page that has the person.
    pub fn record_message(&mut self, now_s: f64, page: u32, activity: PhoneActivity) {
        let before = self.page.replace(page);
        if before != Some(page) {
            self.interrupted_page = self.interrupted_page.filter(|&own| own != page);
            self.interrupted_page = before.filter(|_| self.was_present).or(self.interrupted_page);
            (self.used_s, self.was_present) = (now_s, false);
            return;
        }
        if matches!(activity, PhoneActivity::Starting | PhoneActivity::Present) {
            self.used_s = now_s;
        }
        self.was_present = activity == PhoneActivity::Present;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_phone_on_a_body_gets_its_person_back_from_one_that_is_on_nobody() {
        let mut takeover = TakeoverPolicy::default();
        [0.0, 1.0].into_iter().for_each(|now_s| takeover.record_message(now_s, 1, PhoneActivity::Present));
        [4.0, 4.5].into_iter().for_each(|now_s| takeover.record_message(now_s, 2, PhoneActivity::Unused));
        assert!(takeover.claim_for(5.0, 1, PhoneActivity::Unused, true) == PageClaim::Now);
        assert!(takeover.claim_for(5.0, 1, PhoneActivity::Present, true) == PageClaim::IfFree);
        takeover.record_message(5.0, 1, PhoneActivity::Unused);
        assert!(takeover.claim_for(6.0, 2, PhoneActivity::Unused, true) == PageClaim::IfFree);
    }

    #[test]
    fn a_page_that_hears_nobody_gives_way_after_a_while_but_a_sensor_app_does_not() {
        let mut takeover = TakeoverPolicy::default();
        [0.0, 20.0].into_iter().for_each(|now_s| takeover.record_message(now_s, 1, PhoneActivity::Present));
        takeover.record_message(21.0, 1, PhoneActivity::Unused);
        assert!(takeover.claim_for(29.0, 2, PhoneActivity::Unused, true) == PageClaim::IfFree);
        assert!(takeover.claim_for(31.0, 2, PhoneActivity::Unused, true) == PageClaim::FromIdle);
        assert!(takeover.claim_for(31.0, 2, PhoneActivity::Unused, false) == PageClaim::IfFree);
    }
}
