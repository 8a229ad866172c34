//! A person has one microphone at a time: their phone's while it sends, and otherwise the computer's.

use std::collections::BTreeMap;

use crate::engine::Name;

/// Longer than a hiccup of the Wi-Fi.
const PHONE_QUIET_S: f64 = 2.5;

#[derive(Debug, PartialEq)]
pub enum Admission {
    GoOn,
    TakeOver,
    Ignore,
}

/// When each phone that is in use last sent sound.
#[derive(Default)]
pub struct MicrophoneArbiter(BTreeMap<Name, f64>);

impl MicrophoneArbiter {
    pub fn judge(&mut self, now_s: f64, person: &Name, is_from_phone: bool) -> Admission {
        match self.0.get(person) {
            _ if is_from_phone => {
                self.0.insert(person.clone(), now_s).map_or(Admission::TakeOver, |_| Admission::GoOn)
            }
            None => Admission::GoOn,
            Some(last_s) if now_s - last_s < PHONE_QUIET_S => Admission::Ignore,
            Some(_) => self.0.remove(person).map_or(Admission::GoOn, |_| Admission::TakeOver),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Admission::*;
    use super::*;

    #[test]
    fn the_phone_takes_over_at_once_and_the_computer_when_it_has_gone_quiet() {
        let (mut arbiter, ana) = (MicrophoneArbiter::default(), Name::from("ana"));
        let hops = [(0.0, false), (1.0, true), (1.1, false), (2.0, true), (5.0, false), (5.1, false)];
        let verdicts = hops.map(|(now_s, is_from_phone)| arbiter.judge(now_s, &ana, is_from_phone));
        assert_eq!(verdicts, [GoOn, TakeOver, Ignore, GoOn, TakeOver, GoOn]);
    }
}
