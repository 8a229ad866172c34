mod audio;
mod exports;
mod headers;
mod heart;
mod motion;

use super::*;
use crate::engine::Input;
use crate::wire::fuzz;
use crate::wire::{HeartPacket, MotionSample};

/// All that a file holds.
#[derive(Debug, Default)]
struct Contents {
    sound: Vec<f32>,
    /// The sample rate and the channels.
    format: (u32, usize),
    motion: Vec<MotionSample>,
    heart: Vec<(f64, HeartPacket)>,
    belt: Vec<(f64, f32)>,
    /// That on rows which are passed over, and all others.
    passed_over: String,
    notes: String,
}

/// Reads the bytes from a file whose name says nothing of its kind.
fn read(bytes: impl AsRef<[u8]>) -> Result<Contents, String> {
    read_with(bytes, &ReadOptions::default())
}

fn read_with(bytes: impl AsRef<[u8]>, hints: &ReadOptions) -> Result<Contents, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read_path(file.path(), hints).map_err(|error| error.to_string())
}

fn read_path(path: &Path, hints: &ReadOptions) -> Result<Contents, FileError> {
    let mut contents = Contents::default();
    let Opened { sources, mut notes } = open(path, &PhoneFormat::default(), hints)?;
    for source in sources {
        let (own_notes, progress) = match source {
            Source::Audio(mut file) => {
                let mut block = Vec::new();
                while file.read(&mut block)? {
                    contents.sound.extend(&block);
                }
                contents.format = (file.rate_hz(), file.channels());
                (file.notes(), file.progress())
            }
            Source::Table(mut table) => {
                for reading in table.by_ref() {
                    match reading? {
                        (_, Input::Motion { sample, .. }) => contents.motion.push(sample),
                        (t_s, Input::Heart(packet)) => contents.heart.push((t_s, packet)),
                        (t_s, Input::Belt(value)) => contents.belt.push((t_s, value)),
                        other => panic!("{other:?}"),
                    }
                }
                (table.notes(), table.progress())
            }
        };
        assert_eq!(progress, 1.0);
        notes.extend(own_notes);
    }
    let (passed_over, notes): (Vec<_>, Vec<_>) =
        notes.into_iter().partition(|note| note.contains("passed over"));
    Ok(Contents { passed_over: passed_over.concat(), notes: notes.join("\n"), ..contents })
}

fn table(header: &str, rows: usize, row: impl Fn(usize) -> String) -> String {
    (0..rows).fold(header.to_owned(), |text, index| text + &row(index) + "\n")
}

/// The same comma-separated table as spreadsheets and editors save it.
fn resaved(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let quoted = |line: &str| format!("\"{}\"\n", line.replace(',', "\",\"").replace('.', ","));
    vec![
        ("a byte-order mark", format!("\u{feff}{text}").into()),
        ("UTF-16 with tabs", utf16(format!("\u{feff}{}", text.replace(',', "\t")), u16::to_le_bytes)),
        ("UTF-16 without a mark", utf16(text.into(), u16::to_be_bytes)),
        ("decimal commas", text.replace(',', ";").replace('.', ",").into()),
        ("quoted decimal commas", text.lines().map(quoted).collect::<String>().into()),
        ("a title", [b"S\xE9ance de respiration,,\n,,\n\n", text.as_bytes()].concat()),
        ("a hint for Excel", format!("sep=,\n{text}").into()),
        ("empty rows", text.replace('\n', "\r\n,,\r\n").into()),
        ("carriage returns", text.replace('\n', "\r").into()),
        ("capitals", text.to_uppercase().into()),
        ("padding", text.replace(',', " , ").into()),
        ("no last line end", text.trim_end().into()),
    ]
}

#[test]
fn a_belt_is_read_however_it_is_saved() {
    let truth: Vec<_> =
        (0..60_u8).map(|index| (f64::from(index) / 4.0, 0.5 + f32::from(index % 7))).collect();
    let text = table("t_s,belt\n", truth.len(), |index| format!("{:.2},{}", truth[index].0, truth[index].1));
    for (how, bytes) in resaved(&text) {
        assert_eq!(read(bytes).unwrap().belt, truth, "{how}");
    }
    assert_eq!(read(text.replacen('\n', "\ns,mV\n", 1)).unwrap().belt, truth, "with a row of units");
}

#[test]
fn other_kinds_of_file_are_named() {
    for (bytes, words) in [
        (&b""[..], "no rows"),
        (b"t_s,x_g,y_g,z_g\n", "no rows"),
        (b"PK\x03\x04\x14\0\0\0\x08\0", "save the sheet as CSV"),
        (b"\0\0\0\x1CftypM4A \0\0\0\0", "cannot be decoded"),
        (b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR\0\0\x01", "neither sound nor text"),
    ] {
        assert!(read(bytes).unwrap_err().contains(words), "{words}");
    }
    let folder = tempfile::tempdir().unwrap();
    assert!(read_path(folder.path(), &ReadOptions::default()).unwrap_err().to_string().contains("folder"));
    assert!(
        read_path(&folder.path().join("gone.wav"), &ReadOptions::default())
            .unwrap_err()
            .to_string()
            .contains("gone.wav: it cannot be read")
    );
}

#[test]
fn fuzzed_files_give_sound_samples_or_advice() {
    let texts = motion::exports()
        .into_iter()
        .chain(heart::exports())
        .chain(exports::examples().map(|own| own.1))
        .map(String::into_bytes);
    let seeds: Vec<_> = texts.chain(audio::examples()).collect();
    fuzz::run(|chance| {
        let mut bytes = seeds[chance.usize(..seeds.len())].clone();
        fuzz::mutate(chance, &mut bytes);
        match read(bytes) {
            Err(advice) => assert!(advice.contains(';'), "{advice}"),
            Ok(Contents { sound, motion, heart, .. }) => {
                assert!(sound.iter().all(|sample| sample.is_finite()));
                fuzz::assert_sound(&motion, 1e12);
                let times: Vec<_> =
                    motion.iter().map(|sample| sample.t_s).chain(heart.iter().map(|beat| beat.0)).collect();
                assert!(
                    times.windows(2).all(|pair| (0.0..86_400.0).contains(&(pair[1] - pair[0]))),
                    "{times:?}"
                );
                assert!(
                    heart
                        .iter()
                        .flat_map(|beat| &beat.1.rr_ms)
                        .all(|rr_ms| (100.0..=10_000.0).contains(rr_ms))
                );
            }
        }
    });
}
