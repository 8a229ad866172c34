//! The guests' seats, shared between the phones, the monitor and the daemon, and saved to a file so that they survive
//! a restart.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};

use super::guest_seats::{GuestSeats, SEAT_TIMEOUT_S};
use super::invitation::{self, random_text};
use crate::config::Config;
use crate::engine::{Input, Name, seat_name};
use crate::input::AdapterContext;
use crate::runtime::{Component, files, lock};

const FILE_VERSION: u32 = 1;

#[derive(serde::Serialize, serde::Deserialize)]
struct GuestFile {
    version: u32,
    #[serde(flatten)]
    room: GuestSeats,
}

#[derive(Default)]
struct GuestFileState {
    path: Option<PathBuf>,
    port: Option<u16>,
    /// Only the breathd that has bound the phone port may write the file.
    has_port: bool,
    saved_json: String,
    /// Why the file could not be read. It is shown until a guest has the new code.
    read_error: Option<String>,
    last_tick_s: f64,
}

impl GuestFileState {
    /// `None` if there is no file that can be read.
    fn load(&mut self) -> Option<GuestSeats> {
        let path = self.path.as_ref()?;
        let read = std::fs::read(path).and_then(|bytes| Ok(serde_json::from_slice::<GuestFile>(&bytes)?));
        self.saved_json.clear();
        self.read_error =
            read.as_ref().err().filter(|error| error.kind() != ErrorKind::NotFound).map(|error| {
                format!(
                    "cannot read {} ({error}), so the guests' code is a new one; show it to them",
                    path.display()
                )
            });
        let mut room = read.ok()?.room;
        room.restart_timeouts(self.last_tick_s);
        Some(room)
    }
}

/// A guest's inputs are sent to the engine while `room` is locked, so that none reaches a seat after its guest has
/// left.
#[derive(Clone, Default)]
pub struct Guests {
    room: Arc<Mutex<GuestSeats>>,
    file: Arc<Mutex<GuestFileState>>,
}

/// The text from which the token in the guests' QR code is derived.
fn token_subject(room: &GuestSeats) -> String {
    format!("guests {}", room.edition)
}

pub(super) fn has_valid_token(room: &GuestSeats, token: &str) -> bool {
    invitation::is_valid_token(&token_subject(room), token)
}

pub(super) fn announce_leaving(seat: usize, context: &AdapterContext) {
    let name = seat_name(seat);
    context.engine.input(&name, Input::Left);
    context.health.forget(|component| component.person() == Some(&name));
}

impl Guests {
    pub(super) fn room(&self) -> MutexGuard<'_, GuestSeats> {
        lock(&self.room)
    }

    /// Applies the config. Each phone port has its own file, so that two daemons on one computer do not interfere.
    pub fn follow(&self, config: &Config) {
        let port = config.phone.listen.0.filter(|_| config.phone.guests > 0).map(|address| address.port());
        let path =
            port.zip(files::user_folder()).map(|(port, folder)| folder.join(format!("guests-{port}.json")));
        let (mut file, mut room) = (lock(&self.file), self.room());
        if path != file.path {
            file.path = path;
            *room = file.load().unwrap_or_default();
        }
        let listening = config.phone.listen.0.map(|address| address.port());
        file.has_port &= std::mem::replace(&mut file.port, listening) == listening;
        if room.edition.is_empty() {
            room.edition = random_text().unwrap_or_default();
        }
        room.resize(port.map_or(0, |_| config.phone.guests));
    }

    /// Call it once the phone port is bound. Reloads the file, which the port's previous owner may have changed.
    pub fn take_port(&self, config: &Config) {
        let mut file = lock(&self.file);
        if !std::mem::replace(&mut file.has_port, true)
            && let Some(mut stored) = file.load()
        {
            stored.resize(config.phone.guests);
            *self.room() = stored;
        }
    }

    /// Frees the seats of those who have gone, and saves what has changed. Call it a few times a second.
    pub fn tick(&self, context: &AdapterContext) {
        let (now_s, mut file, mut room) = (context.clock.now_s(), lock(&self.file), self.room());
        if now_s - std::mem::replace(&mut file.last_tick_s, now_s) > SEAT_TIMEOUT_S / 2.0 {
            room.restart_timeouts(now_s);
        }
        room.expire(now_s).into_iter().for_each(|seat| announce_leaving(seat, context));
        let Some(path) = file.path.clone().filter(|_| file.has_port) else {
            return context.health.forget(|component| *component == Component::Guests);
        };
        file.read_error.take_if(|_| room.taken().next().is_some());
        let text = serde_json::to_string(&GuestFile { version: FILE_VERSION, room: room.clone() });
        // Strings, numbers and lists always serialise.
        let Ok(text) = text else { return };
        drop(room);
        if text != file.saved_json {
            if let Err(error) = files::replace_file(&path, text.as_bytes()) {
                let (path, loss) = (path.display(), "so after a restart the guests must scan a new code");
                return context
                    .health
                    .failing(Component::Guests, &format!("cannot write {path} ({error}), {loss}"));
            }
            file.saved_json = text;
        }
        match &file.read_error {
            Some(problem) => context.health.failing(Component::Guests, problem),
            None => context.health.working(Component::Guests, None),
        }
    }

    /// The subject of the guests' token, for `Invitation::all_for`.
    pub fn code(&self) -> String {
        token_subject(&self.room())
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
        let is_undone = self.room().undo_removal();
        if is_undone { Ok(()) } else { Err("nobody is kept out; they can scan the code again".into()) }
    }

    pub fn withdraw_code(&self) -> Result<(), String> {
        self.room().change_code(random_text().ok_or("the system gives no random numbers")?);
        Ok(())
    }
}
