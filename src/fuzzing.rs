//! Every parser of outside input as a function of bytes, for `scripts/fuzz`. Release builds leave it out.

use std::path::PathBuf;
use std::sync::LazyLock;

use crate::config::Config;
use crate::engine::label_from;
use crate::input::file::ReadOptions;
use crate::input::timeline::Timeline;
use crate::recording::table;
use crate::sense::acoustic::Weights;
use crate::wire::phone::{Decoder, PhoneFormat};
use crate::wire::samples::assert_sound;
use crate::wire::{heart_rate, osc, page, polar};

/// Splits a fuzzer's input into packets.
const PACKET_SEPARATOR: u8 = 0xFE;
/// Enough to get past a file's preview rows. A limit is needed, as a short file can describe hours.
const MAX_ENTRIES: usize = 3000;

pub fn named(name: &str) -> Option<fn(&[u8])> {
    Some(match name {
        "phone" => phone,
        "osc" => |bytes| assert!(osc::decode(bytes).iter().flatten().all(|m| m.addr.starts_with('/'))),
        "polar" => strap,
        "page" => page,
        "model" => |bytes| drop(Weights::from_bytes(bytes)),
        // One reader tells these apart by content. Their seeds differ.
        "table" | "recording" | "wav" => file,
        _ => return None,
    })
}

fn packets(bytes: &[u8]) -> impl Iterator<Item = (f64, &[u8])> {
    bytes
        .split(|&byte| byte == PACKET_SEPARATOR)
        .zip(0..)
        .map(|(packet, index)| (0.02 * f64::from(index), packet))
}

fn phone(bytes: &[u8]) {
    for handle in [Decoder::handle_datagram, Decoder::handle_stream] {
        let (mut decoder, mut samples) = (Decoder::new(&PhoneFormat::default()), Vec::new());
        packets(bytes).for_each(|(now_s, packet)| drop(handle(&mut decoder, now_s, packet, &mut samples)));
        assert_sound(&samples, f64::INFINITY);
    }
}

fn strap(bytes: &[u8]) {
    let (mut frames, mut samples) = (polar::AccelerometerFrames::default(), Vec::new());
    for (now_s, packet) in packets(bytes) {
        let _ = (heart_rate::decode(packet), polar::decode_reply(packet));
        let _ = frames.handle_frame(now_s, packet, &mut samples);
    }
    assert_sound(&samples, f64::INFINITY);
}

fn page(bytes: &[u8]) {
    let (mut readings, mut samples) = (page::MotionDecoder::default(), Vec::new());
    for (record, index) in page::decode(bytes).into_iter().flatten().zip(0..) {
        if let page::PageRecord::Motion(motion) = record {
            samples.extend(readings.decode(0.04 * f64::from(index), motion));
        } else if let page::PageRecord::Name(typed) = record {
            let name = label_from(typed);
            assert!(!name.contains(char::is_control) && name == label_from(&name));
            assert_eq!(table::text_in(table::text_cell(&name).as_bytes()), *name);
        }
    }
    assert_sound(&samples, f64::INFINITY);
}

fn file(bytes: &[u8]) {
    static PATH: LazyLock<PathBuf> =
        LazyLock::new(|| std::env::temp_dir().join(format!("breathd-fuzz-{}", std::process::id())));
    std::fs::write(&*PATH, bytes).expect("the temporary folder can be written to");
    let is_hinted = bytes.len() % 4 == 3;
    let hints = ReadOptions {
        rate_hz: is_hinted.then_some(10.0),
        belt: is_hinted.then(|| "2".into()),
        ..ReadOptions::default()
    };
    if let Ok(mut timeline) = Timeline::open(std::slice::from_ref(&PATH), &Config::default(), &hints) {
        let times_s: Vec<_> =
            (0..MAX_ENTRIES).map_while(|_| timeline.next_entry().ok()?).map(|(t_s, _)| t_s).collect();
        assert!(times_s.is_sorted() && times_s.iter().all(|t_s| t_s.is_finite()));
        drop((timeline.notes(), timeline.everybody()));
    }
    drop(std::fs::remove_file(&*PATH));
}

#[test]
fn every_parser_keeps_its_promises_on_damaged_seeds_of_its_own_format() {
    let message = b"/accxyz\0,fff\0\0\0\0\0\0\0\0\0\0\0\0\x3F\x80\0\0".to_vec();
    let model = [&b"BRDM"[..], [1_u32; 4].map(u32::to_le_bytes).as_flattened(), &[0; 4 * 167]].concat();
    let (frame, records) =
        (polar::tests::frame(6e8, 0x81, &polar::tests::DELTAS), b"\x05\x04\0=Zoe\x06\0\0".to_vec());
    assert!(
        osc::decode(&message).is_ok()
            && Weights::from_bytes(&model).is_ok()
            && page::decode(&records).is_ok()
    );
    let rows = b"t_s,x,y,z\n0,0,0,1\xFE0.1,0,0,1\xFE0.2,0,0,1".to_vec();
    let recording = include_bytes!("recording/version-1.jsonl").to_vec();
    let mut random = fastrand::Rng::with_seed(1);
    for (name, seed) in [
        ("phone", rows),
        ("osc", message),
        ("polar", frame),
        ("page", records),
        ("model", model),
        ("recording", recording),
    ] {
        for _ in 0..20 {
            let mut bytes = seed.clone();
            bytes[random.usize(..seed.len())] = random.u8(..);
            named(name).unwrap()(&bytes);
        }
    }
}
