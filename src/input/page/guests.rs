//! The room as the phones, the monitor and the daemon share it, and its file, which outlasts a restart.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};

use super::invitation::{self, random_text};
use super::room::{KEPT_S, Room};
use crate::config::Config;
use crate::engine::{Input, Name, seat_name};
use crate::input::AdapterContext;
use crate::runtime::{Component, files, lock};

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
    port: Option<u16>,
    /// Another breathd may have the phone port, and the file is then its own.
    has_port: bool,
    saved: String,
    /// Why the file could not be read. It is shown until a guest has the new code.
    damage: Option<String>,
    last_s: f64,
}

impl Upkeep {
    /// `None` if there is no file that can be read.
    fn load(&mut self) -> Option<Room> {
        let path = self.path.as_ref()?;
        let read = std::fs::read(path).and_then(|bytes| Ok(serde_json::from_slice::<Stored>(&bytes)?));
        self.saved.clear();
        self.damage = read.as_ref().err().filter(|error| error.kind() != ErrorKind::NotFound).map(|error| {
            format!(
                "cannot read {} ({error}), so the guests' code is a new one; show it to them",
                path.display()
            )
        });
        let mut room = read.ok()?.room;
        room.excuse_silence(self.last_s);
        Some(room)
    }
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

pub(super) fn announce_leaving(seat: usize, context: &AdapterContext) {
    let name = seat_name(seat);
    context.engine.input(&name, Input::Left);
    context.health.forget(|part| part.person() == Some(&name));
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
            upkeep.path = path;
            *room = upkeep.load().unwrap_or_default();
        }
        let listening = config.phone.listen.0.map(|address| address.port());
        upkeep.has_port &= std::mem::replace(&mut upkeep.port, listening) == listening;
        if room.edition.is_empty() {
            room.edition = random_text().unwrap_or_default();
        }
        room.resize(port.map_or(0, |_| config.phone.guests));
    }

    /// This breathd has got the phone port. Whoever had it before may have changed the file meanwhile.
    pub fn take_port(&self, config: &Config) {
        let mut upkeep = lock(&self.upkeep);
        if !std::mem::replace(&mut upkeep.has_port, true)
            && let Some(mut stored) = upkeep.load()
        {
            stored.resize(config.phone.guests);
            *self.room() = stored;
        }
    }

    /// Frees the seats of those who have gone, and saves what has changed. Call it a few times a second.
    pub fn keep_up(&self, context: &AdapterContext) {
        let (now_s, mut upkeep, mut room) = (context.clock.now_s(), lock(&self.upkeep), self.room());
        if now_s - std::mem::replace(&mut upkeep.last_s, now_s) > KEPT_S / 2.0 {
            room.excuse_silence(now_s);
        }
        room.expire(now_s).into_iter().for_each(|seat| announce_leaving(seat, context));
        let Some(path) = upkeep.path.clone().filter(|_| upkeep.has_port) else {
            return context.health.forget(|part| *part == Component::Guests);
        };
        upkeep.damage.take_if(|_| room.taken().next().is_some());
        let text = serde_json::to_string(&Stored { version: FILE_VERSION, room: room.clone() });
        // Strings, numbers and lists always serialise.
        let Ok(text) = text else { return };
        drop(room);
        if text != upkeep.saved {
            if let Err(error) = files::replace_file(&path, text.as_bytes()) {
                let (path, loss) = (path.display(), "so after a restart the guests must scan a new code");
                return context
                    .health
                    .failing(Component::Guests, &format!("cannot write {path} ({error}), {loss}"));
            }
            upkeep.saved = text;
        }
        match &upkeep.damage {
            Some(problem) => context.health.failing(Component::Guests, problem),
            None => context.health.working(Component::Guests, None),
        }
    }

    /// For `Invitation::all_for`.
    pub fn code(&self) -> String {
        subject(&self.room())
    }

    pub fn seated(&self) -> Vec<Name> {
        self.room().taken().map(seat_name).collect()
    }

    /// The seats whose phones went quiet, each with the name that its guest had typed.
    pub fn lost(&self) -> BTreeMap<Name, Name> {
        self.room().lost().map(|(seat, name)| (seat_name(seat), name.clone())).collect()
    }

    pub fn remove(&self, name: &str, context: &AdapterContext) -> Result<(), String> {
        let mut room = self.room();
        let mut seats = room.taken().chain(room.lost().map(|(seat, _)| seat));
        let seat = seats.find(|&seat| *seat_name(seat) == *name);
        drop(seats);
        let seat = seat.ok_or_else(|| format!("no phone has the seat {name:?}"))?;
        room.remove(seat);
        announce_leaving(seat, context);
        Ok(())
    }

    pub fn undo_removal(&self) -> Result<(), String> {
        self.room()
            .undo_removal()
            .then_some(())
            .ok_or("nobody is kept out; they can scan the code again".into())
    }

    pub fn withdraw_code(&self) -> Result<(), String> {
        self.room().change_code(random_text().ok_or("the system gives no random numbers")?);
        Ok(())
    }
}
