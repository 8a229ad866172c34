//! Writes a recording on a thread of its own, so that a slow or full disk never holds up a signal.

use std::collections::btree_map::{self, BTreeMap};
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, TrySendError, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::format::{self, EVENTS_FILE, Event, EventLine, RecordingHeader};
use super::sound::SoundWriter;
use super::storage::{self, Output};
use super::{Entry, table};
use crate::engine::{Column, Input, MAX_CATCH_UP_S, Name, STEP_HZ, Settings, columns};
use crate::runtime::files::cure_for_writing;
use crate::runtime::{Component, HealthRegistry};
use crate::sense::speakers::Side;

/// The most that a killed process loses.
const FLUSH_EVERY: Duration = Duration::from_millis(250);
/// How long the disk may stall: about 4 s for each person's sound, speakers, motion and signals, or for a guest's
/// motion four times as long.
const QUEUE_PER_PERSON: usize = 2048;
/// The rows that come at once after a standstill.
const QUEUE_FOR_CATCHING_UP: usize = MAX_CATCH_UP_S as usize * STEP_HZ as usize / 2;

/// Where and how recordings are kept.
#[derive(Clone)]
pub struct RecordOptions {
    pub parent: PathBuf,
    pub audio: bool,
    pub is_compressed: bool,
}

/// With the number that were dropped before it. Boxed, since the queue reserves all its places at once,
/// and places that fit a hop of sound come to megabytes.
type Queued = (u64, f64, Box<Entry>);

pub struct Recorder {
    entries: SyncSender<Queued>,
    dropped: u64,
    thread: JoinHandle<()>,
    health: Arc<HealthRegistry>,
    audio: bool,
}

impl Recorder {
    /// Makes a new folder. Trouble is reported on the registry.
    pub fn start(
        options: RecordOptions,
        settings: &Settings,
        start_s: f64,
        health: &Arc<HealthRegistry>,
    ) -> Option<Self> {
        let places = settings.people.iter().map(|person| QUEUE_PER_PERSON / if person.guest { 4 } else { 1 });
        let (entries, queue) = sync_channel(QUEUE_FOR_CATCHING_UP + places.sum::<usize>());
        let (audio, settings, own_board) = (options.audio, settings.clone(), Arc::clone(health));
        let record = move || {
            if let Err(error) = write_all(&options, settings, start_s, &queue, &own_board) {
                let (parent, cure) = (options.parent.display(), cure_for_writing(&error));
                own_board.failing(
                    Component::Recording,
                    &format!("cannot write in {parent} ({error}); {cure}, or set record.dir in the config, and record again. Anything that was written is kept"),
                );
            }
        };
        let thread = thread::Builder::new().name("recorder".into()).spawn(record);
        let thread = thread
            .inspect_err(|error| health.failing(Component::Recording, &format!("cannot start: {error}")))
            .ok()?;
        Some(Self { entries, dropped: 0, thread, health: Arc::clone(health), audio })
    }

    /// False once the recording has ended through a fault.
    pub fn write(&mut self, t_s: f64, entry: Entry) -> bool {
        if !self.audio && matches!(entry, Entry::Input(_, Input::Sound(_) | Input::Played(..))) {
            return true;
        }
        let sent = self.entries.try_send((std::mem::take(&mut self.dropped), t_s, Box::new(entry)));
        if let Err(TrySendError::Full((before, ..))) = sent {
            self.dropped = before + 1;
            self.health.count_loss("recording_disk_too_slow");
        }
        !matches!(sent, Err(TrySendError::Disconnected(_)))
    }

    /// Waits until all is written. Dropping the recorder ends it too, without waiting.
    pub fn finish(self) {
        drop(self.entries);
        // The panic hook has logged a panic of that thread.
        _ = self.thread.join();
    }
}

fn write_all(
    options: &RecordOptions,
    settings: Settings,
    start_s: f64,
    queue: &Receiver<Queued>,
    health: &HealthRegistry,
) -> io::Result<()> {
    let (mut files, mut flushed) = (Files::create(options, settings, start_s)?, Instant::now());
    health.working(Component::Recording, Some(&files.folder.display().to_string()));
    loop {
        match queue.recv_timeout(FLUSH_EVERY) {
            Ok((dropped, t_s, entry)) => files.write(dropped, t_s, *entry)?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return files.end(),
        }
        if flushed.elapsed() < FLUSH_EVERY {
            continue;
        }
        files.flush()?;
        flushed = Instant::now();
        // Writing to a deleted file never fails, so the only way to know is to look.
        if !files.are_in_place() {
            let mut next = Files::create(options, files.settings.clone(), files.latest_s)?;
            std::mem::swap(&mut files, &mut next);
            let gone = next.folder.display().to_string();
            next.end()?;
            health.working(Component::Recording, Some(&files.folder.display().to_string()));
            let problem =
                format!("{gone} was deleted or moved during the recording, which goes on in a new folder");
            health.failing(Component::Recording, &problem);
        }
    }
}

struct Files {
    folder: PathBuf,
    is_compressed: bool,
    settings: Settings,
    events: Output,
    sounds: BTreeMap<(Name, Option<Side>), SoundWriter>,
    signals: Output,
    columns: Vec<Column>,
    tables: u32,
    /// Of the last line of events, and of that or the last row.
    last_s: f64,
    latest_s: f64,
}

/// Never an existing one, whatever the clock says.
fn create_new_folder(parent: &Path, name: &str) -> io::Result<PathBuf> {
    fs::create_dir_all(parent)?;
    for number in 1..10_000 {
        let folder = parent.join(if number == 1 { name.to_owned() } else { format!("{name}-{number}") });
        match fs::create_dir(&folder) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            made => return made.map(|()| folder),
        }
    }
    Err(io::ErrorKind::AlreadyExists.into())
}

fn create_table(folder: &Path, number: u32, is_compressed: bool, columns: &[Column]) -> io::Result<Output> {
    let mut file = storage::create(folder, &format::table_file(number), is_compressed)?;
    table::write_header(&mut file, columns)?;
    Ok(file)
}

impl Files {
    fn create(options: &RecordOptions, settings: Settings, start_s: f64) -> io::Result<Self> {
        let (now, &RecordOptions { ref parent, audio, is_compressed }) = (jiff::Zoned::now(), options);
        let folder = create_new_folder(parent, &now.strftime("breathd-%Y-%m-%d-%H%M%S").to_string())?;
        let (people, started) = (settings.names(), now.strftime("%Y-%m-%dT%H:%M:%S%:z").to_string());
        let header = RecordingHeader {
            format: format::NAME.into(),
            version: format::VERSION,
            started,
            start_s,
            audio,
            settings,
        };
        let mut events = storage::create(&folder, EVENTS_FILE, is_compressed)?;
        serde_json::to_writer(&mut events, &header)?;
        events.write_all(b"\n")?;
        events.flush()?;
        let columns = columns(&people);
        Ok(Self {
            signals: create_table(&folder, 1, is_compressed, &columns)?,
            folder,
            is_compressed,
            settings: header.settings,
            events,
            sounds: BTreeMap::new(),
            columns,
            tables: 1,
            last_s: start_s,
            latest_s: start_s,
        })
    }

    fn are_in_place(&self) -> bool {
        let names = [EVENTS_FILE.to_owned(), format::table_file(self.tables)];
        let mut sounds = self.sounds.keys().map(|(name, side)| format::sound_file(name, *side));
        let is_there = |name: String| storage::find(&self.folder, &name).is_some();
        names.into_iter().all(is_there) && sounds.all(is_there)
    }

    fn end(mut self) -> io::Result<()> {
        self.write_line(&EventLine(self.latest_s, 0, Event::End))?;
        self.flush()
    }

    fn write(&mut self, dropped: u64, t_s: f64, entry: Entry) -> io::Result<()> {
        if dropped > 0 {
            self.write_line(&EventLine(self.last_s, 0, Event::Dropped(dropped)))?;
        }
        self.latest_s = self.latest_s.max(t_s);
        let line = match entry {
            Entry::Signals(frames) => {
                let steps = if self.is_compressed { table::COARSE } else { table::FINE };
                return table::write_row(&mut self.signals, t_s, &self.columns, &frames, steps);
            }
            Entry::ForAll(control) => EventLine(t_s, 0, Event::ForAll(control)),
            Entry::Mark(name) => EventLine(t_s, 0, Event::Mark(name)),
            Entry::StoodStill { for_s, skipped_s } => {
                EventLine(t_s, 0, Event::StoodStill { for_s, skipped_s })
            }
            Entry::Input(person, input) => {
                let sound = match &input {
                    Input::Sound(hop) => Some((None, hop)),
                    Input::Played(side, hop) => Some((Some(*side), hop)),
                    _ => None,
                };
                if let (Some((side, hop)), Some(name)) =
                    (sound, self.settings.people.get(person).map(|own| &own.name))
                {
                    match self.sounds.entry((name.clone(), side)) {
                        btree_map::Entry::Occupied(sound) => sound.into_mut(),
                        btree_map::Entry::Vacant(place) => place
                            .insert(SoundWriter::create(&self.folder.join(format::sound_file(name, side)))?),
                    }
                    .write(hop)?;
                }
                EventLine(t_s, person, input.into())
            }
            Entry::Settings(settings) => {
                self.follow(&settings)?;
                EventLine(t_s, 0, Event::Settings(settings))
            }
        };
        self.last_s = t_s;
        self.write_line(&line)
    }

    fn write_line(&mut self, line: &EventLine) -> io::Result<()> {
        serde_json::to_writer(&mut self.events, line)?;
        self.events.write_all(b"\n")
    }

    fn follow(&mut self, settings: &Settings) -> io::Result<()> {
        if std::mem::replace(&mut self.settings, settings.clone()).names() != settings.names() {
            self.signals.flush()?;
            (self.columns, self.tables) = (columns(&settings.names()), self.tables + 1);
            self.signals = create_table(&self.folder, self.tables, self.is_compressed, &self.columns)?;
        }
        Ok(())
    }

    /// Sound first, so that an event seldom refers to sound that was never written.
    fn flush(&mut self) -> io::Result<()> {
        self.sounds.values_mut().try_for_each(SoundWriter::flush)?;
        self.events.flush()?;
        self.signals.flush()
    }
}
