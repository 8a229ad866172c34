//! Files, or a recording, as one stream of inputs in order of time.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use super::file::{self, ReadOptions, Readings, Source};
use super::sound_track::SoundTrack;
use crate::config::Config;
use crate::engine::{self, Frames, Name, PersonSettings, Settings};
use crate::recording::{self, Entry};

/// Files that start further apart than this are on different clocks.
const MAX_START_GAP_S: f64 = 6.0 * 3600.0;

pub type Timed = (f64, Entry);

enum Track {
    Sound(Box<SoundTrack>),
    Table(Box<Readings>),
    Recording(Box<recording::Reader>),
    Sent(Box<recording::SentSignals>),
}

/// Whose detectors make the signals.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Detection {
    /// The config's settings replace a recording's own.
    pub config_overrides_recording: bool,
    /// Even if the recording has the signals that were sent, and the settings are the same.
    pub redetects: bool,
}

pub struct Timeline {
    /// Each track with its next entry.
    tracks: Vec<(Track, Option<Timed>)>,
    /// A recording's own, or else the config's for one unnamed person.
    pub settings: Settings,
    is_overridden: bool,
    /// From opening the files.
    remarks: Vec<String>,
    pub start_s: f64,
    /// The caller knows that this recording is still under way.
    pub is_running: bool,
}

impl Timeline {
    pub fn open(paths: &[PathBuf], config: &Config, hints: &ReadOptions) -> anyhow::Result<Self> {
        let mut settings = Settings { people: vec![PersonSettings::default()], ..config.engine_settings() };
        let (mut tracks, mut start_s, mut has_belt) = (Vec::new(), None, false);
        let (mut found, mut remarks) = (Vec::new(), Vec::new());
        for path in paths {
            let (own, notes) = Track::open(path, config, hints)?;
            remarks.extend(notes.iter().map(|note| format!("{}: {note}", path.display())));
            let is_one_of_several = own.len() > 1;
            found.extend(own.into_iter().map(|track| (is_one_of_several, path, track)));
        }
        // A sensor's own file outranks a column of a table with several.
        found.sort_by_key(|(is_one_of_several, ..)| *is_one_of_several);
        for (is_one_of_several, path, mut track) in found {
            let person = &mut settings.people[0];
            let (is_taken, kind) = match &track {
                Track::Sound(_) => (&mut person.mic, "sound"),
                Track::Table(table) => match table.source() {
                    engine::Source::Motion => (&mut person.motion, "acceleration"),
                    engine::Source::Heart => (&mut person.heart, "heartbeat"),
                    _ => (&mut has_belt, "belt"),
                },
                Track::Sent(_) => (&mut false, "table"),
                Track::Recording(_) if paths.len() > 1 => {
                    bail!("{} is a whole recording; give it alone", path.display())
                }
                Track::Recording(reader) => {
                    (settings, start_s) = (reader.settings.clone(), Some(reader.start_s));
                    (&mut false, "recording")
                }
            };
            if std::mem::replace(is_taken, true) {
                if is_one_of_several {
                    remarks.push(format!(
                        "{}: its {kind} is left out, since another file has that too",
                        path.display()
                    ));
                    continue;
                }
                bail!(
                    "{} is a second {kind} file, but the files are one person's; give one at a time",
                    path.display()
                );
            }
            let first = track.next()?;
            tracks.push((track, first));
        }
        let firsts = tracks.iter().filter_map(|(_, first)| first.as_ref().map(|(t_s, _)| *t_s));
        let (earliest_s, latest_s) = (firsts.clone().reduce(f64::min), firsts.reduce(f64::max));
        let Some((earliest_s, latest_s)) = earliest_s.or(start_s).zip(latest_s.or(start_s)) else {
            bail!("there is nothing to analyse in {}: it holds no samples", paths[0].display());
        };
        if latest_s - earliest_s > MAX_START_GAP_S {
            bail!(
                "one file starts at {earliest_s:.0} s and another at {latest_s:.0} s; put their t_s on one clock"
            );
        }
        // A list of intervals starts at 0, though its first beat comes a second or two later.
        let start_s =
            start_s.unwrap_or(if (0.0..3.0).contains(&earliest_s) { 0.0 } else { earliest_s.floor() });
        Ok(Self { tracks, settings, is_overridden: false, remarks, start_s, is_running: false })
    }

    /// Adds a sound file of what the computer played, which starts together with the microphone's.
    pub fn add_speakers(&mut self, path: &Path, config: &Config) -> anyhow::Result<()> {
        if self.is_recording() {
            bail!("--speakers is for a sound file; a recording keeps what the speakers played by itself");
        }
        if !self.settings.people[0].mic {
            bail!("--speakers needs the microphone's sound file too, to take the speakers out of");
        }
        let Some(Source::Audio(file)) =
            file::open(path, &config.phone.format, &ReadOptions::default())?.sources.pop()
        else {
            bail!("--speakers {} is not sound; give a file such as WAV or FLAC", path.display());
        };
        let track =
            SoundTrack::of_speakers(*file, &config.speakers).with_context(|| path.display().to_string())?;
        let mut track = Track::Sound(Box::new(track));
        let first = track.next()?;
        // Of two entries at one time the earlier track's comes first, so the microphone need not wait.
        self.tracks.insert(0, (track, first));
        self.settings.people[0].speakers = true;
        Ok(())
    }

    /// Call it once, before the first entry is taken. The people stay in any case.
    pub fn choose(&mut self, detection: Detection, config: &Config) -> anyhow::Result<()> {
        let wanted = Settings { people: self.settings.people.clone(), ..config.engine_settings() };
        if detection.config_overrides_recording && (wanted != self.settings || detection.redetects) {
            (self.settings, self.is_overridden) = (wanted, true);
        } else if !detection.redetects
            && let [(Track::Recording(reader), _)] = &mut self.tracks[..]
            && let Some(sent) = reader.sent_signals()
        {
            let mut track = Track::Sent(Box::new(sent));
            let first = track.next()?;
            self.tracks.push((track, first));
        } else {
            self.is_overridden = detection.config_overrides_recording;
        }
        Ok(())
    }

    /// The next row, if the signals are those that were sent. No input needs to be worked on then.
    pub fn sent(&self) -> Option<(f64, &Frames)> {
        match self.tracks.last()? {
            (_, Some((t_s, Entry::Signals(frames)))) => Some((*t_s, frames)),
            _ => None,
        }
    }

    fn reader(&self) -> Option<&recording::Reader> {
        match self.tracks.first()? {
            (Track::Recording(reader), _) => Some(reader),
            _ => None,
        }
    }

    /// A recording's local time.
    pub fn started(&self) -> Option<jiff::civil::DateTime> {
        self.reader()?.started.parse().ok()
    }

    pub fn next_entry(&mut self) -> anyhow::Result<Option<Timed>> {
        let due_s = |next: &Option<Timed>| next.as_ref().map_or(f64::INFINITY, |(t_s, _)| *t_s);
        match self.tracks.iter_mut().min_by(|a, b| due_s(&a.1).total_cmp(&due_s(&b.1))) {
            Some((track, next @ Some(_))) => {
                if let Some((_, Entry::Settings(new))) = next.as_mut().filter(|_| self.is_overridden) {
                    **new = Settings { people: std::mem::take(&mut new.people), ..self.settings.clone() };
                }
                Ok(std::mem::replace(next, track.next()?))
            }
            _ => Ok(None),
        }
    }

    /// Everybody who is there at any time, in order of appearance.
    pub fn everybody(&self) -> anyhow::Result<Vec<Name>> {
        self.reader().map_or(Ok(self.settings.names()), recording::Reader::everybody)
    }

    pub fn is_recording(&self) -> bool {
        self.reader().is_some()
    }

    /// 0 to 1.
    pub fn progress(&self) -> f32 {
        let each = self.tracks.iter().map(|(track, _)| match track {
            Track::Sound(sound) => sound.file.progress(),
            Track::Table(table) => table.progress(),
            Track::Recording(reader) => reader.progress(),
            Track::Sent(sent) => sent.progress(),
        });
        each.fold(1.0, f32::min)
    }

    /// What the user should know about the parts read so far.
    pub fn notes(&self) -> Vec<String> {
        let each = self.tracks.iter().flat_map(|(track, _)| match track {
            Track::Sound(sound) => sound.file.notes(),
            Track::Table(table) => table.notes(),
            Track::Recording(reader) => reader.notes(self.is_running),
            Track::Sent(sent) => sent.notes(),
        });
        let cut = match &self.tracks[..] {
            [(Track::Recording(reader), None), (Track::Sent(sent), None)]
                if reader.last_s - sent.last_s > 2.0 && !self.is_running =>
            {
                Some(format!(
                    "its table of signals is cut short at {:.1} s; --redetect gives the rest",
                    sent.last_s
                ))
            }
            _ => None,
        };
        let mut notes: Vec<_> = self.remarks.iter().cloned().chain(each).chain(cut).collect();
        notes.dedup();
        notes
    }
}

impl Track {
    /// With what the user should know about the file.
    fn open(path: &Path, config: &Config, hints: &ReadOptions) -> anyhow::Result<(Vec<Self>, Vec<String>)> {
        if recording::is_recording(path) {
            return Ok((vec![Self::Recording(Box::new(recording::Reader::open(path)?))], Vec::new()));
        }
        let file::Opened { sources, notes } = file::open(path, &config.phone.format, hints)?;
        let tracks = sources.into_iter().map(|source| {
            Ok(match source {
                Source::Audio(file) => {
                    let track = SoundTrack::of_microphone(*file, config.mic.channel);
                    Self::Sound(Box::new(track.with_context(|| path.display().to_string())?))
                }
                Source::Table(table) => Self::Table(table),
            })
        });
        Ok((tracks.collect::<anyhow::Result<_>>()?, notes))
    }

    fn next(&mut self) -> anyhow::Result<Option<Timed>> {
        let timed = match self {
            Self::Recording(reader) => return reader.next_entry(),
            Self::Sent(sent) => return Ok(sent.next()?.map(|(t_s, frames)| (t_s, Entry::Signals(frames)))),
            Self::Sound(sound) => sound.next()?,
            Self::Table(table) => table.next().transpose()?,
        };
        Ok(timed.map(|(t_s, input)| (t_s, Entry::Input(0, input))))
    }
}
