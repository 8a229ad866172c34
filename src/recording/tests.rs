use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::coach::PacerCommand;
use crate::engine::signals::Signal;
use crate::engine::{Control, PersonSettings};
use crate::testing::seeded;
use crate::wire::{HeartPacket, MotionSample};

/// As format version 1 was written. This text never changes; a new version gets a text of its own.
const VERSION_1: &str = include_str!("version-1.jsonl");

fn version_1_entries() -> Vec<(f64, Entry)> {
    let rr_ms = [833.0, 822.25].into_iter().collect();
    let inputs = [
        Input::NewMicrophone,
        Input::Motion { sensor: 7, sample: MotionSample { t_s: 0.987_654_321, g: [0.1, -0.2, -0.97] } },
        Input::Heart(HeartPacket { bpm: 72.0, rr_ms, contact: Some(true) }),
        Input::Battery(0.5),
        Input::Control(Control::Sync),
        Input::Control(Control::Pacer(PacerCommand::Start("box".into()))),
        Input::Control(Control::Pacer(PacerCommand::Stop)),
    ];
    inputs.into_iter().zip(1..).map(|(input, t_s)| (f64::from(t_s), Entry::Input(0, input))).collect()
}

type EntriesAndNotes = (Vec<(f64, Entry)>, Vec<String>);

fn read_all(path: &Path) -> anyhow::Result<EntriesAndNotes> {
    let mut reader = Reader::open(path)?;
    let entries = std::iter::from_fn(|| reader.next_entry().transpose()).collect::<Result<_, _>>()?;
    Ok((entries, reader.notes(false)))
}

fn read_text(events: &[u8]) -> anyhow::Result<EntriesAndNotes> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("events.jsonl"), events)?;
    read_all(folder.path())
}

fn record(parent: &Path, entries: &[(f64, Entry)], is_compressed: bool) -> Vec<PathBuf> {
    let settings = Settings { people: vec![PersonSettings::default()], ..Settings::default() };
    let options = RecordOptions { parent: parent.to_owned(), audio: true, is_compressed };
    let mut recorder = Recorder::start(options, &settings, 0.0, &Arc::default()).unwrap();
    assert!(entries.iter().all(|(t_s, entry)| recorder.write(*t_s, entry.clone())));
    recorder.finish();
    fs::read_dir(parent).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn version_1_opens_whole() {
    assert_eq!(read_text(VERSION_1.as_bytes()).unwrap(), (version_1_entries(), vec![]));
}

#[test]
fn a_time_that_leaps_ahead_costs_only_its_line() {
    let (entries, notes) = read_text(VERSION_1.replace("[3.0,", "[93.0,").as_bytes()).unwrap();
    assert!(entries.len() == 6 && notes[0].contains("1 damaged lines"), "{notes:?}");
}

#[test]
fn what_is_written_is_read_back_to_the_bit_and_never_overwritten() {
    let (parent, mut entries) = (tempfile::tempdir().unwrap(), version_1_entries());
    entries.push((8.000_001, Entry::Input(0, Input::Sound(std::array::from_fn(|i| (i as f32).sin())))));
    entries.extend(
        [Entry::Mark("Ruhe".into()), Entry::ForAll(Control::Flip), Entry::Input(0, Input::Left)]
            .map(|entry| (9.0, entry)),
    );
    record(parent.path(), &entries, false);
    let folders = record(parent.path(), &entries, true);
    assert_eq!(folders.len(), 2);
    for folder in folders {
        assert_eq!(read_all(&folder).unwrap(), (entries.clone(), vec![]));
    }
}

#[test]
fn a_damaged_line_or_a_missing_sound_file_costs_only_itself() {
    let damaged = VERSION_1.replace("[4.0,", "[4e9,").replace("[5.0,", "[4.5,0,\"sound\"]\n[5.0,");
    let (entries, notes) = read_text(damaged.as_bytes()).unwrap();
    assert_eq!(entries.len(), version_1_entries().len() - 1);
    assert!(
        notes[0].contains("no sound from 4.5 s on") && notes[1].contains("the first on line 5"),
        "{notes:?}"
    );
}

#[test]
fn an_events_file_is_known_after_an_editor_has_saved_it() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = format!("\u{feff}{}", VERSION_1.replace("{\"format\":", "{ \"format\": "));
    fs::write(&file, &text).unwrap();
    assert!(is_recording(file.path()));
    assert_eq!(read_all(file.path()).unwrap().0, version_1_entries());
    fs::write(&file, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    assert!(is_recording(file.path()));
    assert!(format!("{:#}", read_all(file.path()).unwrap_err()).ends_with("save it as UTF-8"));
}

#[test]
fn lost_inputs_and_a_missing_end_are_reported() {
    let events = VERSION_1.replace("\"version\":1", "\"version\":2") + "[7.5,0,{\"dropped\":12}]\n";
    let (entries, notes) = read_text(events.as_bytes()).unwrap();
    assert_eq!(entries, version_1_entries());
    assert!(
        notes[0].starts_with("12 inputs are missing, the first at 7.5 s") && notes[1].contains("cut short")
    );
    assert_eq!(read_text((events + "[8,0,\"end\"]\n").as_bytes()).unwrap().1.len(), 1);
}

#[test]
fn a_later_version_asks_for_an_update() {
    let error = read_text(VERSION_1.replace("\"version\":1", "\"version\":6").as_bytes()).unwrap_err();
    assert!(format!("{error:#}").ends_with("it has format version 6; update breathd"));
}

fn row(t_s: f64, wave: f32) -> (f64, Frames) {
    let mut frames = Frames { people: vec![Default::default()], ..Frames::default() };
    frames.people[0].1.set(Signal::Wave, wave);
    frames.shared.set_text(Signal::MarkName, &"=1+1, \"Zoë\"".into());
    (t_s, frames)
}

/// The time, the wave and the marker of each row.
fn read_sent(folder: &Path) -> Vec<(f64, f32, String)> {
    let mut sent = Reader::open(folder).unwrap().sent_signals().unwrap();
    let gist = |(t_s, frames): (f64, Frames)| {
        (t_s, frames.people[0].1.number(Signal::Wave), frames.shared.text(Signal::MarkName).to_owned())
    };
    std::iter::from_fn(|| sent.next().unwrap()).map(gist).collect()
}

#[test]
fn what_was_sent_is_read_back_and_rests_through_a_gap() {
    let rows =
        [row(0.02, 0.25), row(0.04, 0.5), row(9.0, 0.75)].map(|(t_s, frames)| (t_s, Entry::Signals(frames)));
    let wanted = [(0.02, 0.25), (0.04, 0.5), (0.14, 0.0), (9.0, 0.75)]
        .map(|(t_s, wave)| (t_s, wave, "=1+1, \"Zoë\"".into()));
    for is_compressed in [true, false] {
        let parent = tempfile::tempdir().unwrap();
        let folder = &record(parent.path(), &rows, is_compressed)[0];
        assert_eq!(read_sent(folder), wanted);
        if !is_compressed {
            let text = fs::read_to_string(folder.join("signals.csv")).unwrap();
            let saved = text.replace(',', ";").replace("1; ", "1, ").replace('.', ",").replace('\n', "\r\n");
            fs::write(folder.join("signals.csv"), format!("\u{feff}{saved}")).unwrap();
            assert_eq!(read_sent(folder), wanted);
        }
    }
}

#[test]
fn a_compressed_recording_that_is_cut_off_keeps_its_start_and_says_so() {
    let entries: Vec<_> =
        (0..2000).map(|n| (f64::from(n), Entry::Input(0, Input::Belt((n as f32).sin())))).collect();
    let parent = tempfile::tempdir().unwrap();
    let events = record(parent.path(), &entries, true)[0].join("events.jsonl.gz");
    let bytes = fs::read(&events).unwrap();
    fs::write(&events, &bytes[..bytes.len() / 2]).unwrap();
    let (read, notes) = read_all(&events).unwrap();
    assert!(read.len() > 500 && entries.starts_with(&read) && notes[0].contains("cut short"), "{notes:?}");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_recording_cut_anywhere_keeps_every_whole_line(length in VERSION_1.find('\n').unwrap() + 1..VERSION_1.len()) {
        let (entries, notes) = read_text(&VERSION_1.as_bytes()[..length]).unwrap();
        prop_assert!(version_1_entries().starts_with(&entries));
        let is_whole = VERSION_1[..=length].ends_with('\n') || VERSION_1[..length].ends_with('\n');
        prop_assert_eq!(notes.iter().any(|note| note.contains("cut short")), !is_whole);
        prop_assert!(entries.len() + 1 >= VERSION_1[..length].matches('\n').count());
    }

    #[test]
    fn any_damage_gives_an_error_or_entries_in_order(at in 0..VERSION_1.len(), byte in prop::sample::select(&b"09-e.\"[]{},\n\xff"[..])) {
        let mut bytes = VERSION_1.as_bytes().to_vec();
        bytes[at] = byte;
        prop_assert!(read_text(&bytes).map_or(true, |(entries, _)| entries.is_sorted_by_key(|(t_s, _)| *t_s)));
    }
}
