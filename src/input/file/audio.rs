//! Decodes sound files with Symphonia, and gets what it can from those that are damaged or cut short.

use std::cell::Cell;
use std::fs::File;
use std::io::{Cursor, ErrorKind, Read, Seek, SeekFrom};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Once;

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};

use super::{FileError, FileProblem, caf, wav};

const SAMPLE_RATES_HZ: std::ops::RangeInclusive<u32> = 1000..=768_000;
const MAX_CHANNELS: usize = 64;
/// Below this rate, part of the band that tells an inhale from an exhale is missing.
const FULL_BAND_HZ: u32 = 16_000;
/// Float files may pass full scale, but not by 24 dB.
const MAX_AMPLITUDE: f32 = 16.0;
/// The most silence, in samples of all channels, that stands in for one damaged stretch.
const MAX_SILENCE_SAMPLES: usize = 1 << 20;
/// Damaged packets in a row before the rest of the file is given up.
const MAX_FAILURES: usize = 100;
const CHANNELS_ALLOWED: &str = "it must have 1 to 64 channels";

pub struct AudioFile {
    path: PathBuf,
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track_id: u32,
    rate_hz: u32,
    channels: usize,
    /// The channels that the decoder is told of. For a WAV that is always 1; see `wav`.
    decoded_channels: usize,
    /// The start of a frame whose end is in the next packet.
    partial_frame: Vec<f32>,
    /// Kept to find where in the file decoding stopped.
    last_packet: Vec<u8>,
    file_bytes: u64,
    read_bytes: u64,
    /// The length that the file claims, and the frames that have been read.
    stated_frames: Option<u64>,
    frames: u64,
    /// The next packet's presentation timestamp, in frames, if none is lost.
    next_pts: Option<i64>,
    first_damage_frame: Option<u64>,
    has_ended: bool,
    /// Set for a WAV, where an end within a packet is no sign of damage.
    may_end_anywhere: bool,
    /// The file has ended within a packet.
    is_cut_short: bool,
}

/// `head` is the start of the file.
pub(super) fn is_audio(head: &[u8]) -> bool {
    let padding = head.iter().take_while(|&&byte| byte == 0).count();
    // The sync word of MPEG layer III. That of layer I would match a UTF-16 byte-order mark.
    let is_mp3 = matches!(head[padding..], [0xFF, second, ..] if second & 0xE6 == 0xE2);
    let has_id3_tag = matches!(head, [b'I', b'D', b'3', 2..=4, ..]);
    let is_wav_or_aiff = matches!(head.get(8..12), Some(b"WAVE" | b"AIFF" | b"AIFC"));
    let has_magic = matches!(head.get(..4), Some(b"fLaC" | b"OggS" | b"caff"));
    is_mp3 || has_id3_tag || is_wav_or_aiff || has_magic || head.get(4..8) == Some(b"ftyp")
}

impl AudioFile {
    pub(super) fn open(path: &Path, mut file: File) -> Result<Self, FileProblem> {
        let file_bytes = file.metadata()?.len();
        if let Some(wav::WavLayout { channels, start, bytes, stated_frames, header }) =
            wav::find_samples(&mut file)?
        {
            if channels > MAX_CHANNELS {
                return Err(FileProblem::BadAudio(CHANNELS_ALLOWED.into()));
            }
            file.seek(SeekFrom::Start(start))?;
            let stream = ReadOnlySource::new(Cursor::new(header).chain(file.take(bytes)));
            return Ok(Self {
                channels,
                stated_frames,
                may_end_anywhere: true,
                ..Self::from_source(path, Box::new(stream), file_bytes)?
            });
        }
        // Try without seeking first, since a file that is cut short still opens that way. One that describes its
        // sound after storing it, as a voice memo does, needs seeking.
        let is_mp4 = file.seek(SeekFrom::Start(4)).is_ok() && {
            let mut mark = [0; 4];
            file.read_exact(&mut mark).is_ok() && mark == *b"ftyp"
        };
        file.rewind()?;
        let streamed =
            (!is_mp4).then(|| Self::from_source(path, Box::new(ReadOnlySource::new(file)), file_bytes));
        if let Some(Ok(opened)) = streamed {
            return Ok(opened);
        }
        let source = caf::RepairedCaf::new(File::open(path)?)?;
        Ok(Self {
            is_cut_short: source.is_cut_short(),
            ..Self::from_source(path, Box::new(source), file_bytes)?
        })
    }

    fn from_source(path: &Path, source: Box<dyn MediaSource>, file_bytes: u64) -> Result<Self, FileProblem> {
        let opened = catch_panic(|| {
            let stream = MediaSourceStream::new(source, Default::default());
            let probe = symphonia::default::get_probe();
            let reader = probe.probe(&Default::default(), stream, Default::default(), Default::default())?;
            let track = reader.default_track(TrackType::Audio).ok_or(Error::Unsupported("no sound in it"))?;
            let format = track.codec_params.as_ref().and_then(|format| format.audio());
            let format = format.ok_or(Error::Unsupported("no sound in it"))?;
            let decoder = symphonia::default::get_codecs().make_audio_decoder(format, &Default::default())?;
            let rate_hz = format.sample_rate.filter(|rate_hz| SAMPLE_RATES_HZ.contains(rate_hz));
            // Some containers leave this to the codec.
            let stated = format.channels.as_ref().map(|channels| channels.count());
            let channels = stated.unwrap_or_else(|| decoder.last_decoded().spec().channels().count());
            if !(1..=MAX_CHANNELS).contains(&channels) {
                return Err(Error::Unsupported(CHANNELS_ALLOWED));
            }
            Ok(Self {
                path: path.into(),
                rate_hz: rate_hz.ok_or(Error::Unsupported("its sample rate must be 1 to 768 kHz"))?,
                decoder,
                track_id: track.id,
                stated_frames: track.num_frames,
                reader,
                channels,
                decoded_channels: channels,
                partial_frame: Vec::new(),
                last_packet: Vec::new(),
                file_bytes,
                read_bytes: 0,
                frames: 0,
                next_pts: None,
                first_damage_frame: None,
                has_ended: false,
                may_end_anywhere: false,
                is_cut_short: false,
            })
        });
        opened.map_err(|error| match error {
            error if is_early_end(&error) => FileProblem::SoundCutShort,
            error => FileProblem::BadAudio(error.to_string()),
        })
    }

    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Replaces `interleaved` with the next block, all finite; false at the end. Damage in the middle
    /// becomes silence, so that what follows keeps its time.
    pub fn read(&mut self, interleaved: &mut Vec<f32>) -> Result<bool, FileError> {
        interleaved.clear();
        let mut failures = 0;
        while !self.has_ended && interleaved.is_empty() {
            let error = match catch_panic(|| self.decode_packet(interleaved)) {
                Ok(()) => continue,
                Err(error) if is_early_end(&error) => None,
                Err(Error::DecodeError(_)) if failures < MAX_FAILURES => {
                    failures += 1;
                    self.first_damage_frame.get_or_insert(self.frames);
                    continue;
                }
                Err(error) => Some(error),
            };
            self.has_ended = true;
            self.is_cut_short |= error.is_none() && !self.may_end_anywhere;
            interleaved.clear();
            if let Some(error) = error {
                return Err(self.failure(format!("{error}, at {:.1} s", self.seconds(self.frames))));
            }
        }
        if self.frames == 0 && interleaved.is_empty() {
            return Err(match self.stated_frames {
                Some(1..) => FileError::new(&self.path, None, FileProblem::SoundCutShort),
                _ => self.failure("it ends before its first sample".into()),
            });
        }
        for sample in
            interleaved.iter_mut().filter(|sample| !(-MAX_AMPLITUDE..=MAX_AMPLITUDE).contains(*sample))
        {
            *sample = 0.0;
            self.first_damage_frame.get_or_insert(self.frames);
        }
        self.frames += (interleaved.len() / self.channels) as u64;
        Ok(!interleaved.is_empty())
    }

    pub fn progress(&self) -> f32 {
        if self.has_ended { 1.0 } else { (self.read_bytes as f32 / self.file_bytes.max(1) as f32).min(1.0) }
    }

    pub fn notes(&self) -> Vec<String> {
        let read_s = self.seconds(self.frames);
        // A lossy codec's own delay may or may not be in the stated length.
        let stated_s = self.stated_frames.map(|frames| self.seconds(frames));
        let short = stated_s.filter(|stated_s| self.has_ended && read_s < stated_s - 0.1);
        let damage_s = self.first_damage_frame.map(|frame| self.seconds(frame));
        let notes = [
            damage_s.map(|at_s| format!("damaged sound was replaced by silence, first at {at_s:.1} s")),
            short.map(|stated_s| {
                format!("the sound is cut short: {read_s:.1} s of {stated_s:.1} s are there")
            }),
            (self.is_cut_short && self.has_ended && short.is_none())
                .then(|| format!("the sound is cut short at {read_s:.1} s")),
            (self.rate_hz < FULL_BAND_HZ).then(|| {
                let top_hz = self.rate_hz / 2;
                format!("the sound holds nothing above {top_hz} Hz, so in and out are harder to tell apart")
            }),
        ];
        notes.into_iter().flatten().collect()
    }

    fn decode_packet(&mut self, interleaved: &mut Vec<f32>) -> Result<(), Error> {
        let Some(packet) = self.reader.next_packet()? else {
            self.has_ended = true;
            // This only decides a note, so a failure to read the file again is no error.
            self.is_cut_short |= self.stated_frames.is_none() && self.ends_within_a_frame().unwrap_or(false);
            return Ok(());
        };
        self.last_packet.clear();
        self.last_packet.extend(&packet.data[..]);
        self.read_bytes += packet.data.len() as u64;
        if packet.track_id != self.track_id {
            return Ok(());
        }
        let sound = self.decoder.decode(&packet)?;
        if sound.spec().rate() != self.rate_hz || sound.spec().channels().count() != self.decoded_channels {
            return Err(Error::Unsupported("the sample rate or the channels change"));
        }
        sound.copy_to_vec_interleaved(interleaved);
        interleaved.splice(..0, self.partial_frame.drain(..));
        self.partial_frame.extend(interleaved.drain(interleaved.len() - interleaved.len() % self.channels..));

        // A gap in the timestamps is a lost packet, which becomes silence.
        let start = packet.pts.get();
        let frames = [packet.dur, packet.trim_start, packet.trim_end].map(|part| part.get());
        let end = frames.into_iter().fold(start, i64::saturating_add_unsigned);
        let lost = self.next_pts.replace(end).map_or(0, |expected| start.saturating_sub(expected));
        if let Ok(lost @ 1..) = usize::try_from(lost) {
            let samples = lost.min(MAX_SILENCE_SAMPLES / self.channels) * self.channels;
            interleaved.splice(..0, std::iter::repeat_n(0.0, samples));
            self.first_damage_frame.get_or_insert(self.frames);
        }
        Ok(())
    }

    /// Symphonia silently drops the last frame of an MP3 or FLAC if it is cut short. So look whether the last
    /// packet is followed by 0xFF, with which each frame starts.
    fn ends_within_a_frame(&self) -> std::io::Result<bool> {
        let (mut file, mut tail) = (File::open(&self.path)?, Vec::new());
        file.seek(SeekFrom::Start(self.file_bytes.saturating_sub(1 << 16)))?;
        file.read_to_end(&mut tail)?;
        let last = tail.windows(self.last_packet.len().max(1)).rposition(|bytes| bytes == self.last_packet);
        Ok(last.is_some_and(|at| tail.get(at + self.last_packet.len()) == Some(&0xFF)))
    }

    fn seconds(&self, frames: u64) -> f64 {
        frames as f64 / f64::from(self.rate_hz)
    }

    fn failure(&self, reason: String) -> FileError {
        FileError::new(&self.path, None, FileProblem::BadAudio(reason))
    }
}

/// Whether the error is an unexpected end of the file. Symphonia's MP4 reader says so only in its message.
fn is_early_end(error: &Error) -> bool {
    matches!(error, Error::IoError(error) if error.kind() == ErrorKind::UnexpectedEof)
        || ["missing moov", "no atom pending"].iter().any(|words| error.to_string().contains(words))
}

/// Symphonia panics on some damaged files. This turns that into an error, and keeps it off the screen.
fn catch_panic<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    thread_local!(static IS_CATCHING: Cell<bool> = const { Cell::new(false) });
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let previous_hook = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_CATCHING.get() {
                previous_hook(info);
            }
        }));
    });
    IS_CATCHING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(false);
    outcome.unwrap_or(Err(Error::LimitError("the file is too damaged to go on")))
}
