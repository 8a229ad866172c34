//! The room as the phones, the monitor and the daemon share it, and its file, which outlasts a restart.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};

use super::invitation::{self, random_text};
use super::room::{KEPT_S, Room};
use crate::config::Config;
use crate::engine::{Input, Name, seat_name};
use crate::input::Feed;
use crate::runtime::{Part, files, lock};

const FILE_VERSION: u32 = 1;

#[derive(serde::Serialize, serde::Deserialize)]
struct Stored {
    version: u32,
    #[serde(flatten)]
    room: Room,
}

#[derive(Default)]
struct Upkeep {
    path: Option<PathBuf>,
    saved: String,
    last_s: f64,
}

/// Whoever holds the room may give inputs, so that none reaches a seat after its guest has left.
#[derive(Clone, Default)]
pub struct Guests {
    room: Arc<Mutex<Room>>,
    upkeep: Arc<Mutex<Upkeep>>,
}

/// What the guests' code is a token of.
fn subject(room: &Room) -> String {
    format!("guests {}", room.edition)
}

pub(super) fn has_code(room: &Room, token: &str) -> bool {
    invitation::admits(&subject(room), token)
}

pub(super) fn announce_leaving(seat: usize, feed: &Feed) {
    let name = seat_name(seat);
    feed.inbox.input(&name, Input::Left);
    feed.board.forget(|part| part.person() == Some(&name));
}

impl Guests {
    pub(super) fn room(&self) -> MutexGuard<'_, Room> {
        lock(&self.room)
    }

    /// Each phone port has a room of its own, so that two daemons on one computer keep apart.
    pub fn follow(&self, config: &Config) {
        let port = config.phone.listen.0.filter(|_| config.phone.guests > 0).map(|address| address.port());
        let path =
            port.zip(files::user_folder()).map(|(port, folder)| folder.join(format!("guests-{port}.json")));
        let (mut upkeep, mut room) = (lock(&self.upkeep), self.room());
        if path != upkeep.path {
            let stored =
                path.as_ref().and_then(|path| serde_json::from_slice(&std::fs::read(path).ok()?).ok());
            *room = stored.map(|stored: Stored| stored.room).unwrap_or_default();
            room.excuse_silence(upkeep.last_s);
            (upkeep.path, upkeep.saved) = (path, String::new());
        }
        if room.edition.is_empty() {
            room.edition = random_text().unwrap_or_default();
        }
        room.resize(port.map_or(0, |_| config.phone.guests));
    }

    /// Frees the seats of those who have gone, and saves what has changed. Call it a few times a second.
    pub fn keep_up(&self, feed: &Feed) {
        let (now_s, mut upkeep, mut room) = (feed.clock.now_s(), lock(&self.upkeep), self.room());
        if now_s - std::mem::replace(&mut upkeep.last_s, now_s) > KEPT_S / 2.0 {
            room.excuse_silence(now_s);
        }
        room.expire(now_s).into_iter().for_each(|seat| announce_leaving(seat, feed));
        let Some(path) = upkeep.path.clone() else { return feed.board.forget(|part| *part == Part::Guests) };
        let text =
            serde_json::to_string(&Stored { version: FILE_VERSION, room: room.clone() }).unwrap_or_default();
        drop(room);
        if std::mem::replace(&mut upkeep.saved, text) != upkeep.saved {
            match files::replace_file(&path, upkeep.saved.as_bytes()) {
                Ok(()) => feed.board.working(Part::Guests, None),
                Err(error) => feed.board.failing(
                    Part::Guests,
                    &format!(
                        "cannot write {} ({error}), so after a restart the guests must scan a new code",
                        path.display()
                    ),
                ),
            }
        }
    }

    /// For `Invitation::all_for`.
    pub fn code(&self) -> String {
        subject(&self.room())
    }

    pub fn seated(&self) -> Vec<Name> {
        self.room().taken().map(seat_name).collect()
    }

    pub fn remove(&self, name: &str, feed: &Feed) -> Result<(), String> {
        let mut room = self.room();
        let seat = room.taken().find(|&seat| *seat_name(seat) == *name);
        let seat = seat.ok_or_else(|| format!("no phone has the seat {name:?}"))?;
        room.vacate(seat).into_iter().for_each(|key| room.keep_out(key));
        announce_leaving(seat, feed);
        Ok(())
    }

    pub fn withdraw_code(&self) -> Result<(), String> {
        self.room().change_code(random_text().ok_or("the system gives no random numbers")?);
        Ok(())
    }
}
