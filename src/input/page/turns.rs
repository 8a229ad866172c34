//! When a waiting page may take a person from the page that has them. No sockets or clocks here.

use crate::input::phone::Claim;

/// A page that has the person has this long to find a body. Laying a phone down takes less.
const UNUSED_S: f64 = 10.0;

/// What the sensors say of the phone that has the person.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holder {
    /// It lies on a table, and is nobody's microphone.
    Idle,
    /// It is carried, or hears nobody.
    Unused,
    /// It has just been laid on something that moves.
    Starting,
    Present,
}

/// Pages are known by the number that each chooses as it opens.
#[derive(Default)]
pub struct Turns {
    page: Option<u32>,
    used_s: f64,
    was_present: bool,
    /// The last page that was on a body when it lost the person.
    interrupted: Option<u32>,
}

impl Turns {
    /// The page that last had the person. A sensor app may have taken them since.
    pub fn page(&self) -> Option<u32> {
        self.page
    }

    pub fn claim_of(&self, now_s: f64, page: u32, holder: Holder, is_held_by_a_page: bool) -> Claim {
        match holder {
            Holder::Idle => Claim::FromIdle,
            _ if !is_held_by_a_page => Claim::IfFree,
            Holder::Unused | Holder::Starting if self.interrupted == Some(page) => Claim::Now,
            Holder::Unused if now_s - self.used_s > UNUSED_S => Claim::FromIdle,
            _ => Claim::IfFree,
        }
    }

    /// This page has the person, and has just sent.
    pub fn note(&mut self, now_s: f64, page: u32, holder: Holder) {
        let before = self.page.replace(page);
        if before != Some(page) {
            self.interrupted = self.interrupted.filter(|&own| own != page);
            self.interrupted = before.filter(|_| self.was_present).or(self.interrupted);
            (self.used_s, self.was_present) = (now_s, false);
            return;
        }
        if matches!(holder, Holder::Starting | Holder::Present) {
            self.used_s = now_s;
        }
        self.was_present = holder == Holder::Present;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_phone_on_a_body_gets_its_person_back_from_one_that_is_on_nobody() {
        let mut turns = Turns::default();
        [0.0, 1.0].into_iter().for_each(|now_s| turns.note(now_s, 1, Holder::Present));
        [4.0, 4.5].into_iter().for_each(|now_s| turns.note(now_s, 2, Holder::Unused));
        assert!(turns.claim_of(5.0, 1, Holder::Unused, true) == Claim::Now);
        assert!(turns.claim_of(5.0, 1, Holder::Present, true) == Claim::IfFree);
        turns.note(5.0, 1, Holder::Unused);
        assert!(turns.claim_of(6.0, 2, Holder::Unused, true) == Claim::IfFree);
    }

    #[test]
    fn a_page_that_hears_nobody_gives_way_after_a_while_but_a_sensor_app_does_not() {
        let mut turns = Turns::default();
        [0.0, 20.0].into_iter().for_each(|now_s| turns.note(now_s, 1, Holder::Present));
        turns.note(21.0, 1, Holder::Unused);
        assert!(turns.claim_of(29.0, 2, Holder::Unused, true) == Claim::IfFree);
        assert!(turns.claim_of(31.0, 2, Holder::Unused, true) == Claim::FromIdle);
        assert!(turns.claim_of(31.0, 2, Holder::Unused, false) == Claim::IfFree);
    }
}
