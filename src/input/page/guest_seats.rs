//! The table of guests' seats. No sockets, files or clocks here.

use serde::{Deserialize, Serialize};

use crate::engine::{Name, phone_number};

/// A seat is kept this long for a phone that has gone quiet: enough for a reload, a locked screen or bad Wi-Fi.
pub const SEAT_TIMEOUT_S: f64 = 20.0;
const MAX_REMOVED: usize = 256;

/// Identifies a phone: an HMAC of its cookie, in hexadecimal.
pub type PhoneKey = String;

/// The number that identifies this phone in signals and recordings. It is derived from the key, so it need not be
/// stored.
pub fn phone_number_of(key: &str) -> u32 {
    phone_number(key.chars().take(8).fold(0, |number, digit| number << 4 | digit.to_digit(16).unwrap_or(0)))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AdmitError {
    NoCode,
    Full,
    Removed,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct GuestSeat {
    /// Its guest, or the last one, who may yet come back.
    key: Option<PhoneKey>,
    is_taken: bool,
    /// After a restart, every guest has the whole of `SEAT_TIMEOUT_S` to come back.
    #[serde(skip)]
    last_seen_s: f64,
    #[serde(skip)]
    name: Name,
}

/// It is serialised into the guests' file, so its fields must keep their names.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct GuestSeats {
    /// Random text from which the guests' token is derived. Changing it withdraws the QR code.
    pub edition: String,
    seats: Vec<GuestSeat>,
    /// Phones that were removed. They are refused until the code changes.
    removed: Vec<PhoneKey>,
    /// Phones that lost their seats when the table shrank. They need no code to take another.
    unseated: Vec<PhoneKey>,
}

impl GuestSeats {
    pub fn resize(&mut self, seats: usize) {
        self.unseated.extend(self.seats.drain(seats.min(self.seats.len())..).filter_map(|seat| seat.key));
        self.seats.resize(seats, GuestSeat::default());
    }

    pub fn taken(&self) -> impl Iterator<Item = usize> {
        self.seats.iter().enumerate().filter(|(_, seat)| seat.is_taken).map(|(index, _)| index)
    }

    /// The seats whose guests went quiet without leaving, with their names.
    pub fn lost(&self) -> impl Iterator<Item = (usize, &Name)> {
        let is_lost = |seat: &GuestSeat| {
            !seat.is_taken && seat.key.as_ref().is_some_and(|key| !self.removed.contains(key))
        };
        let lost = self.seats.iter().enumerate().filter(move |(_, seat)| is_lost(seat));
        lost.map(|(index, seat)| (index, &seat.name))
    }

    pub fn set_name(&mut self, seat: usize, name: Name) {
        self.seats[seat].name = name;
    }

    /// Whether this phone has been let in, and so needs no code.
    pub fn knows(&self, key: &str) -> bool {
        self.seat_of(key).is_some() || self.unseated.iter().any(|own| own == key)
    }

    pub fn seat_of(&self, key: &str) -> Option<usize> {
        self.seats.iter().position(|seat| seat.key.as_deref() == Some(key))
    }

    /// Returns the seat, and whether it has just been taken. A guest needs the code only to get a new seat.
    pub fn admit(
        &mut self,
        now_s: f64,
        key: &str,
        has_valid_token: impl FnOnce(&Self) -> bool,
    ) -> Result<(usize, bool), AdmitError> {
        let index = match self.seat_of(key) {
            _ if self.removed.iter().any(|removed| removed == key) => return Err(AdmitError::Removed),
            Some(own) => own,
            None if !self.knows(key) && !has_valid_token(self) => return Err(AdmitError::NoCode),
            None => self.free_seat().ok_or(AdmitError::Full)?,
        };
        let seat = &mut self.seats[index];
        let is_new = !std::mem::replace(&mut seat.is_taken, true);
        seat.last_seen_s = now_s;
        if seat.key.as_deref() != Some(key) {
            (seat.key, seat.name) = (Some(key.to_owned()), Name::default());
            self.unseated.retain(|own| own != key);
        }
        Ok((index, is_new))
    }

    /// A free seat that remembers no guest, or else the one whose guest has been away longest.
    fn free_seat(&self) -> Option<usize> {
        let free = self.seats.iter().enumerate().filter(|(_, seat)| !seat.is_taken);
        let rank = |seat: &GuestSeat| seat.key.as_ref().map_or(f64::MIN, |_| seat.last_seen_s);
        free.min_by(|(_, a), (_, b)| rank(a).total_cmp(&rank(b))).map(|(index, _)| index)
    }

    /// Frees the seats whose guests have been quiet for too long, and returns them.
    pub fn expire(&mut self, now_s: f64) -> Vec<usize> {
        let quiet: Vec<_> =
            self.taken().filter(|&index| now_s - self.seats[index].last_seen_s > SEAT_TIMEOUT_S).collect();
        quiet.iter().for_each(|&index| self.seats[index].is_taken = false);
        quiet
    }

    pub fn vacate(&mut self, seat: usize) {
        self.seats[seat] = GuestSeat::default();
    }

    /// Frees the seat and keeps its guest out. The seat remembers them, so that this can be undone.
    pub fn remove(&mut self, seat: usize) {
        self.removed.drain(..self.removed.len().saturating_sub(MAX_REMOVED - 1));
        self.removed.extend(self.seats[seat].key.clone());
        self.seats[seat].is_taken = false;
    }

    /// Lets the guest who was removed last come back. False if there is none.
    pub fn undo_removal(&mut self) -> bool {
        self.removed.pop().is_some()
    }

    /// Seated guests stay. Everybody else needs the new code.
    pub fn change_code(&mut self, edition: String) {
        (self.edition, self.removed, self.unseated) = (edition, Vec::new(), Vec::new());
        self.seats.iter_mut().filter(|seat| !seat.is_taken).for_each(|seat| seat.key = None);
    }

    /// Restarts every seat's timeout. For use after the daemon itself was stalled or down.
    pub fn restart_timeouts(&mut self, now_s: f64) {
        self.seats.iter_mut().filter(|seat| seat.is_taken).for_each(|seat| seat.last_seen_s = now_s);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room_of(guests: &[&str], seats: usize) -> GuestSeats {
        let mut room = GuestSeats::default();
        room.resize(seats);
        guests.iter().for_each(|key| _ = room.admit(0.0, key, |_| true));
        room
    }

    #[test]
    fn a_seat_is_kept_through_a_dropout_and_then_given_away_last() {
        let mut room = room_of(&["a", "b"], 3);
        room.admit(15.0, "b", |_| false).unwrap();
        assert_eq!((room.expire(19.0), room.expire(21.0)), (vec![], vec![0]));
        assert_eq!(room.admit(22.0, "c", |_| true), Ok((2, true)));
        assert_eq!(room.clone().admit(23.0, "a", |_| false), Ok((0, true)));
        assert_eq!(room.admit(23.0, "d", |_| true), Ok((0, true)));
        assert_eq!(room.admit(24.0, "a", |_| true), Err(AdmitError::Full));
    }

    #[test]
    fn after_a_restart_a_newcomer_cannot_take_a_seat_before_its_guest_is_back() {
        let stored = serde_json::to_string(&room_of(&["a", "b"], 2)).unwrap();
        let mut room: GuestSeats = serde_json::from_str(&stored).unwrap();
        assert_eq!(room.admit(1.0, "c", |_| true), Err(AdmitError::Full));
        assert_eq!(room.admit(2.0, "b", |_| false), Ok((1, false)));
    }

    #[test]
    fn in_a_smaller_room_guests_get_the_free_seats_without_a_code_also_after_a_restart() {
        let mut room = room_of(&["a", "b", "c", "d"], 4);
        room.vacate(0);
        room.resize(2);
        let mut room: GuestSeats = serde_json::from_str(&serde_json::to_string(&room).unwrap()).unwrap();
        assert_eq!(
            ["d", "c"].map(|key| room.admit(1.0, key, |_| false)),
            [Ok((0, true)), Err(AdmitError::Full)]
        );
    }

    #[test]
    fn a_removed_guest_stays_out_until_there_is_a_new_code() {
        let mut room = room_of(&["a", "b"], 2);
        room.remove(0);
        assert!(room.undo_removal() && !room.undo_removal());
        assert_eq!(room.admit(0.5, "a", |_| false), Ok((0, true)));
        room.remove(0);
        assert_eq!(room.lost().count(), 0);
        assert_eq!(room.admit(1.0, "a", |_| true), Err(AdmitError::Removed));
        room.change_code("2".into());
        assert_eq!(
            ["a", "b"].map(|key| room.admit(2.0, key, |_| false)),
            [Err(AdmitError::NoCode), Ok((1, false))]
        );
        assert_eq!(room.admit(3.0, "a", |_| true), Ok((0, true)));
    }
}
