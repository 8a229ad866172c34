use super::*;

const BLOCK: usize = 256;
const FRAMES: usize = 8 * BLOCK;

fn tone() -> impl Iterator<Item = i16> + Clone {
    (0..FRAMES).map(|index| (16_384.0 * (index as f64 / 5.0).sin()) as i16)
}

fn wav(format: u8, channels: u8, bytes: u8, data: &[u8]) -> Vec<u8> {
    let size = |size: usize| (size as u32).to_le_bytes();
    let frame = channels * bytes;
    let layout = [
        &[format, 0, channels, 0][..],
        &size(8000),
        &size(8000 * usize::from(frame)),
        &[frame, 0, 8 * bytes, 0],
    ];
    [
        b"RIFF",
        &size(36 + data.len())[..],
        b"WAVEfmt ",
        &size(16),
        &layout.concat(),
        b"data",
        &size(data.len()),
        data,
    ]
    .concat()
}

fn plain_wav() -> Vec<u8> {
    wav(1, 1, 2, &tone().flat_map(i16::to_le_bytes).collect::<Vec<_>>())
}

fn aiff() -> Vec<u8> {
    let size = |size: usize| (size as u32).to_be_bytes();
    let data: Vec<_> = tone().flat_map(i16::to_be_bytes).collect();
    let layout = [&[0, 1][..], &size(FRAMES), &[0, 16, 0x40, 0x0B, 0xFA, 0, 0, 0, 0, 0, 0, 0]].concat();
    [
        b"FORM",
        &size(46 + data.len())[..],
        b"AIFFCOMM",
        &size(18),
        &layout,
        b"SSND",
        &size(8 + data.len()),
        &[0; 8],
        &data,
    ]
    .concat()
}

/// Mono, 16 bits, 8 kHz, in frames that store their samples as they are.
fn flac() -> Vec<u8> {
    let crc = |bytes: &[u8], polynomial: u16| {
        let shift = |crc: u16, _| (crc << 1) ^ ((crc >> 15) * polynomial);
        bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ (u16::from(byte) << 8), shift)).to_be_bytes()
    };
    let format = (8000 << 44 | 15 << 36 | FRAMES as u64).to_be_bytes();
    let mut file = [&b"fLaC\x80\0\0\x22\x01\0\x01\0\0\0\0\0\0\0"[..], &format, &[0; 16]].concat();
    for number in 0..FRAMES / BLOCK {
        let mut frame = vec![0xFF, 0xF8, 0x84, 0x08, number as u8];
        frame.extend([crc(&frame, 0x0700)[0], 0x02]);
        frame.extend(tone().skip(number * BLOCK).take(BLOCK).flat_map(i16::to_be_bytes));
        frame.extend(crc(&frame, 0x8005));
        file.extend(frame);
    }
    file
}

/// Ten silent mono frames at 48 kHz.
fn mp3() -> Vec<u8> {
    [&[0xFF, 0xFB, 0x14, 0xC0][..], &[0; 92]].concat().repeat(10)
}

pub fn examples() -> Vec<Vec<u8>> {
    let tagged = [&b"ID3\x03\0\0\0\0\0\x0CTIT2\0\0\0\x02\0\0\0a"[..], &mp3()].concat();
    vec![plain_wav(), wav(3, 2, 4, &[0x3E; 800]), wav(1, 2, 3, &[9; 600]), aiff(), flac(), mp3(), tagged]
}

fn expected() -> Vec<f32> {
    tone().map(|sample| f32::from(sample) / 32_768.0).collect()
}

#[test]
fn every_lossless_format_gives_the_same_sound() {
    for bytes in [plain_wav(), aiff(), flac()] {
        let contents = read(bytes).unwrap();
        assert_eq!((contents.format, contents.sound), ((8000, 1), expected()));
        assert_eq!(
            contents.notes,
            "the sound holds nothing above 4000 Hz, so in and out are harder to tell apart"
        );
    }
}

#[test]
fn an_mp3_is_known_with_or_without_a_tag() {
    for bytes in &examples()[5..] {
        let contents = read(bytes).unwrap();
        assert_eq!((contents.format, contents.sound.len()), ((48_000, 1), 11_520));
    }
}

#[test]
fn a_caf_may_end_in_a_byte_of_padding_or_be_cut_short() {
    let whole = include_bytes!("sounds/pcm.caf");
    assert_eq!(read([&whole[..], &[0]].concat()).unwrap().sound, read(whole).unwrap().sound);
    let cut = read(&whole[..9000]).unwrap();
    assert!(cut.sound.len() > 2000 && cut.notes.contains("cut short"), "{}", cut.notes);
}

#[test]
fn a_file_cut_short_gives_what_it_has() {
    for bytes in [plain_wav(), aiff(), flac()] {
        let contents = read(&bytes[..bytes.len() * 2 / 5]).unwrap();
        assert!(contents.sound.len() >= 2 * BLOCK && expected().starts_with(&contents.sound));
        assert!(contents.notes.contains("cut short"), "{}", contents.notes);
    }
}

#[test]
fn a_flac_that_states_no_length_still_says_when_it_is_cut() {
    let mut bytes = flac();
    bytes[22..26].fill(0);
    assert!(!read(&bytes).unwrap().notes.contains("cut short"));
    assert!(read(&bytes[..bytes.len() - 30]).unwrap().notes.contains("cut short"));
}

#[test]
fn a_wav_is_read_whole_whatever_its_lengths_say_and_whatever_surrounds_its_sound() {
    let chunk = |name: &[u8], size: u32| [name, &size.to_le_bytes(), &vec![b'<'; size as usize]].concat();
    let (before, after) = ([chunk(b"bext", 9000), chunk(b"LIST", 7)].concat(), chunk(b"iXML", 3000));
    for size in [0, 1000, 2 * FRAMES as u32, 0x7FFF_FFFF, u32::MAX] {
        for (before, after) in [(&[][..], &[][..]), (&before, &after)] {
            let (plain, size) = (plain_wav(), size.to_le_bytes());
            let bytes = [b"RIFF", &size, &plain[8..36], before, b"data", &size, &plain[44..], after].concat();
            let contents = read(bytes).unwrap();
            assert!(contents.sound == expected() && !contents.notes.contains("cut short"), "{size:?}");
        }
    }
}

#[test]
fn every_channel_count_keeps_its_channels_apart() {
    for channels in [2, 7, 32, 64] {
        let frames = tone().flat_map(|sample| (1..=channels).map(move |channel| sample / i16::from(channel)));
        let contents =
            read(wav(1, channels, 2, &frames.flat_map(i16::to_le_bytes).collect::<Vec<_>>())).unwrap();
        assert!(contents.sound.into_iter().step_by(channels.into()).eq(expected()), "{channels}");
    }
}

/// Each is half a second of a 440 Hz sine at an eighth of full scale.
#[test]
fn voice_memos_ogg_and_caf_are_read() {
    let files: [&[u8]; 4] = [
        include_bytes!("sounds/aac.m4a"),
        include_bytes!("sounds/alac.m4a"),
        include_bytes!("sounds/vorbis.ogg"),
        include_bytes!("sounds/pcm.caf"),
    ];
    for bytes in files {
        let Contents { sound, format, notes, .. } = read(bytes).unwrap();
        let energy_s = sound.iter().map(|sample| sample * sample).sum::<f32>() / 16_000.0;
        assert!(format == (16_000, 1) && (energy_s * 256.0 - 1.0).abs() < 0.1 && notes.is_empty(), "{notes}");
    }
}

#[test]
fn a_cut_m4a_says_so_whether_its_index_comes_first_or_last() {
    for whole in [&include_bytes!("sounds/alac.m4a")[..], include_bytes!("sounds/aac.m4a")] {
        for kept in (100..whole.len() - 200).step_by(150) {
            let said = read(&whole[..kept]).map_or_else(|error| error, |contents| contents.notes);
            assert!(said.contains("cut short"), "{kept} bytes: {said}");
        }
    }
}

#[test]
fn damage_becomes_silence_and_the_rest_keeps_its_time() {
    let mut bytes = flac();
    bytes[1800] ^= 0x55;
    let contents = read(bytes).unwrap();
    assert_eq!(contents.sound[3 * BLOCK..4 * BLOCK], [0.0; BLOCK]);
    assert_eq!(contents.sound[5 * BLOCK..], expected()[5 * BLOCK..]);
    assert!(contents.notes.contains("silence"));
}

#[test]
fn floats_that_are_not_sound_become_silence() {
    let data = [0.5, f32::NAN, f32::INFINITY, 1e30].map(f32::to_le_bytes).concat();
    let contents = read(wav(3, 2, 4, &data)).unwrap();
    assert_eq!((contents.format.1, contents.sound), (2, vec![0.5, 0.0, 0.0, 0.0]));
}

#[test]
fn a_broken_header_gets_advice_rather_than_a_crash() {
    let mut no_rate = plain_wav();
    no_rate[24..28].fill(0);
    for bytes in
        [no_rate, plain_wav()[..30].to_vec(), wav(1, 0, 2, &[0; 8]), wav(1, 1, 2, &[]), flac()[..20].to_vec()]
    {
        assert!(read(bytes).unwrap_err().contains("export it again"));
    }
}
