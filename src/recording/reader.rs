//! Reads a recording back, however it ended.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};

use super::format::{self, EVENTS_FILE, Event, EventLine, MAX_GAP_S, RecordingHeader};
use super::sound::SoundReader;
use super::storage::{self, Progress};
use super::{Entry, SentSignals};
use crate::engine::{Input, Name, Settings, label_from};
use crate::sense::speakers::{Hop, Side};
use crate::wire::{HeartPacket, MotionSample};

/// The header, which holds the whole config, is the longest line.
const MAX_LINE_BYTES: u64 = 4 << 20;
/// How the lines begin, after their time and person, that make up nearly all of a file.
const BULK: [&[u8]; 5] = [b"{\"motion\"", b"\"sound\"", b"{\"played\"", b"{\"belt\"", b"{\"heart\""];

pub struct Reader {
    path: PathBuf,
    events: BufReader<Box<dyn Read + Send>>,
    line: Vec<u8>,
    line_number: u64,
    progress: Progress,
    version: u32,
    lacks_sound: bool,
    /// The signals come from the table, so only changes of settings are given out.
    skips_inputs: bool,
    has_inputs: bool,
    /// How often and how long the daemon stood still, and when it first did.
    standstills: Option<(u64, f64, f64)>,
    people: Vec<Name>,
    /// `None` for a sound file that cannot be read.
    sounds: BTreeMap<(Name, Option<Side>), Option<SoundReader>>,
    /// How many lines were skipped, and the first of them.
    damaged: Option<(u64, u64)>,
    /// How many inputs the recorder lost, and when it first did.
    dropped: Option<(u64, f64)>,
    /// Whether the file would be whole if it ended here.
    may_end: bool,
    marks_its_end: bool,
    has_ended: bool,
    notes: Vec<String>,
    pub settings: Settings,
    pub start_s: f64,
    pub last_s: f64,
    /// The local time of the start, as text from outside.
    pub started: String,
}

/// Takes a recording's folder, its events file, or a folder that holds just one recording.
fn find_events(path: &Path) -> anyhow::Result<PathBuf> {
    if !path.is_dir() {
        return Ok(path.to_owned());
    }
    if let Some(events) = storage::find(path, EVENTS_FILE) {
        return Ok(events);
    }
    let found = super::all_in(path).with_context(|| format!("cannot read {}", path.display()))?;
    match &found[..] {
        [] => {
            bail!("{} is a folder without {EVENTS_FILE}; give a recording's folder, or files", path.display())
        }
        [only] => find_events(only),
        [last, ..] => {
            bail!(
                "{} holds {} recordings; give one, such as {}, or ask for a --report of them all",
                path.display(),
                found.len(),
                last.display()
            )
        }
    }
}

fn time_of(line: &[u8]) -> Option<f64> {
    str::from_utf8(line.strip_prefix(b"[")?.split(|&byte| byte == b',').next()?).ok()?.parse().ok()
}

fn read_header(line: &[u8]) -> anyhow::Result<RecordingHeader> {
    let damaged = |error| anyhow!("its first line is damaged ({error}); restore it from a copy");
    if line.starts_with(b"\xFF\xFE") || line.starts_with(b"\xFE\xFF") {
        bail!("it was saved as UTF-16; save it as UTF-8");
    }
    let loose: serde_json::Value =
        serde_json::from_slice(line.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(line)).map_err(damaged)?;
    match loose["version"].as_u64() {
        _ if loose["format"] != format::NAME => bail!("it is not a breathd recording"),
        Some(version) if version > format::VERSION.into() => {
            bail!("it has format version {version}; update breathd")
        }
        _ => {}
    }
    let header: RecordingHeader = serde_json::from_value(loose).map_err(damaged)?;
    header.settings.validate().map_err(|problem| anyhow!("its settings are damaged: {problem}"))?;
    if !(0.0..1e10).contains(&header.start_s) {
        bail!("its start_s is damaged; restore it from a copy");
    }
    Ok(header)
}

impl Reader {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let path = find_events(path)?;
        let named = || path.display().to_string();
        let ((file, progress), mut line) = (storage::open(&path).with_context(named)?, Vec::new());
        let mut events = BufReader::with_capacity(1 << 16, file);
        events.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line).with_context(named)?;
        let RecordingHeader { settings, start_s, audio, version, started, .. } =
            read_header(&line).with_context(named)?;
        Ok(Self {
            events,
            line_number: 1,
            line,
            progress,
            version,
            started,
            lacks_sound: !audio && settings.people.iter().any(|person| person.mic),
            skips_inputs: false,
            has_inputs: false,
            standstills: None,
            people: settings.names(),
            sounds: BTreeMap::new(),
            last_s: start_s,
            damaged: None,
            dropped: None,
            may_end: version < 2,
            marks_its_end: version >= 2,
            has_ended: false,
            notes: Vec::new(),
            settings,
            start_s,
            path,
        })
    }

    /// The signals that were sent, if the recording has them whole. From then on its inputs are passed over.
    pub fn sent_signals(&mut self) -> Option<SentSignals> {
        if self.version < format::FIRST_WITH_WHOLE_TABLE {
            return None;
        }
        let sent = SentSignals::open(self.path.parent()?, self.start_s);
        self.skips_inputs = sent.is_some();
        if sent.is_none() {
            self.notes
                .push("its signals.csv is missing or unreadable, so the signals are detected again".into());
        }
        sent
    }

    /// The time of the present line, if it is a sensor's input. That is much quicker than parsing it.
    fn time_of_bulk(&self) -> Option<f64> {
        let event = self.line.splitn(3, |&byte| byte == b',').nth(2)?;
        time_of(&self.line).filter(|_| BULK.iter().any(|start| event.starts_with(start)))
    }

    fn read_line(&mut self) -> anyhow::Result<usize> {
        self.line.clear();
        let read = self.events.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut self.line);
        let length = read.with_context(|| self.path.display().to_string())?;
        self.line_number += 1;
        Ok(length)
    }

    pub fn next_entry(&mut self) -> anyhow::Result<Option<(f64, Entry)>> {
        loop {
            let length = self.read_line()?;
            if time_of(&self.line)
                .is_some_and(|t_s| storage::leaps_ahead(&mut self.events, self.last_s, t_s, time_of))
            {
                self.damaged.get_or_insert((0, self.line_number)).0 += 1;
                continue;
            }
            let is_next = |t_s: &f64| (self.last_s..self.last_s + MAX_GAP_S).contains(t_s);
            if let Some(t_s) = self.skips_inputs.then(|| self.time_of_bulk()).flatten().filter(is_next) {
                (self.last_s, self.may_end) = (t_s, false);
                continue;
            }
            match serde_json::from_slice::<EventLine>(&self.line).ok().filter(|line| self.is_plausible(line))
            {
                Some(EventLine(t_s, person, event)) => {
                    (self.last_s, self.may_end) = (t_s, !self.marks_its_end || matches!(event, Event::End));
                    if let Some(entry) = self.entry_for(person, event) {
                        return Ok(Some((t_s, entry)));
                    }
                }
                None if length == 0 => {
                    let damaged = self.damaged.map_or(0, |(count, _)| count);
                    let name = self.path.display();
                    anyhow::ensure!(
                        2 * damaged < self.line_number,
                        "{name}: {damaged} lines, which is most of it, are damaged; use another copy"
                    );
                    self.has_ended = true;
                    return Ok(None);
                }
                None if self.line.trim_ascii().is_empty() => {}
                None if !self.line.ends_with(b"\n") => self.may_end = false,
                None => self.damaged.get_or_insert((0, self.line_number)).0 += 1,
            }
        }
    }

    fn is_plausible(&self, EventLine(t_s, person, event): &EventLine) -> bool {
        (self.last_s..self.last_s + MAX_GAP_S).contains(t_s)
            && *person < self.people.len()
            && match event {
                Event::Settings(settings) => settings.validate().is_ok(),
                Event::Motion { t_s: taken_s, g, .. } => {
                    (taken_s - t_s).abs() < 3600.0 && g.iter().all(|g| g.abs() <= 16.0)
                }
                Event::StoodStill { for_s, skipped_s } => {
                    (0.0..=*for_s).contains(skipped_s) && *skipped_s < MAX_GAP_S
                }
                _ => true,
            }
    }

    fn entry_for(&mut self, person: usize, event: Event) -> Option<Entry> {
        self.has_inputs |=
            matches!(event, Event::Sound | Event::Motion { .. } | Event::Heart { .. } | Event::Belt(_));
        let input = match event {
            Event::Settings(settings) => {
                self.people = settings.names();
                return Some(Entry::Settings(settings));
            }
            Event::Dropped(count) => {
                let (sum, _) = self.dropped.get_or_insert((0, self.last_s));
                *sum = sum.saturating_add(count);
                return None;
            }
            Event::StoodStill { for_s, skipped_s } => {
                let (count, sum_s, _) = self.standstills.get_or_insert((0, 0.0, self.last_s));
                (*count, *sum_s) = (*count + 1, *sum_s + for_s);
                return Some(Entry::StoodStill { for_s, skipped_s });
            }
            Event::End => return None,
            _ if self.skips_inputs => return None,
            Event::ForAll(control) => return Some(Entry::ForAll(control)),
            Event::Mark(name) => return Some(Entry::Mark(label_from(&name))),
            Event::Named(name) => Input::Named(label_from(&name)),
            Event::Phone(number) => Input::Phone(number),
            Event::Left => Input::Left,
            Event::Sound => Input::Sound(self.next_sound(person, None)?),
            Event::Played(side) => Input::Played(side, self.next_sound(person, Some(side))?),
            Event::NewMicrophone => Input::NewMicrophone,
            Event::Motion { sensor, t_s, g } => Input::Motion { sensor, sample: MotionSample { t_s, g } },
            Event::Heart { bpm, rr_ms, contact } => Input::Heart(HeartPacket { bpm, rr_ms, contact }),
            Event::Belt(value) => Input::Belt(value),
            Event::Battery(charge) => Input::Battery(charge),
            Event::Control(control) => Input::Control(control),
        };
        Some(Entry::Input(person, input))
    }

    fn next_sound(&mut self, person: usize, side: Option<Side>) -> Option<Hop> {
        let name = &self.people[person];
        let path = || self.path.with_file_name(format::sound_file(name, side));
        let mut note = |error: &io::Error| {
            self.notes.push(format!("{}: no sound from {:.1} s on ({error})", path().display(), self.last_s));
        };
        let sound = self
            .sounds
            .entry((name.clone(), side))
            .or_insert_with(|| SoundReader::open(&path()).inspect_err(&mut note).ok());
        let hop = sound.as_mut()?.read().inspect_err(note).ok();
        if hop.is_none() {
            *sound = None;
        }
        hop
    }

    /// Everybody who is there at any time, in order of appearance. It reads through the whole file.
    pub fn everybody(&self) -> anyhow::Result<Vec<Name>> {
        let mut ahead = Self::open(&self.path)?;
        let mut people = ahead.people.clone();
        while ahead.read_line()? > 0 {
            // Parsing every line would take as long as the analysis.
            if ahead.time_of_bulk().is_none()
                && let Ok(EventLine(_, _, Event::Settings(settings))) = serde_json::from_slice(&ahead.line)
                && settings.validate().is_ok()
            {
                let new: Vec<_> =
                    settings.names().into_iter().filter(|name| !people.contains(name)).collect();
                people.extend(new);
            }
        }
        Ok(people)
    }

    pub fn progress(&self) -> f32 {
        self.progress.share()
    }

    /// `is_running` says that the recording is known to be still under way.
    pub fn notes(&self, is_running: bool) -> Vec<String> {
        let damage = self.damaged.map(|(count, first)| {
            format!("{}: {count} damaged lines were skipped, the first on line {first}", self.path.display())
        });
        let dropped = self.dropped.map(|(count, first_s)| {
            format!("{count} inputs are missing, the first at {first_s:.1} s, because the disk was too slow")
        });
        let cut = (self.has_ended && !self.may_end).then(|| match is_running {
            true => "breathd is still recording, so this is what there is so far".into(),
            false => format!(
                "the recording is cut short at {:.1} s; it is still running, or it was not closed in good order",
                self.last_s
            ),
        });
        let silent = (self.lacks_sound && !self.skips_inputs).then(|| {
            "this recording has no sound, so the microphone's part is missing; --record-audio keeps it".into()
        });
        let empty = (self.has_ended && !self.skips_inputs && !self.has_inputs).then(|| {
            "this recording holds no sensor's data to detect anything in; if it was made of a replay, use the original".into()
        });
        let still = self.standstills.map(|(count, sum_s, first_s)| {
            let when = if count == 1 { "at".to_owned() } else { format!("in {count} spells, from") };
            format!("breathd stood still or the computer slept for {sum_s:.0} s {when} {first_s:.1} s, and sensed nothing meanwhile")
        });
        self.notes
            .iter()
            .cloned()
            .chain([silent, empty, still, damage, dropped, cut].into_iter().flatten())
            .collect()
    }
}
