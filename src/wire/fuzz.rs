//! Seeded mutation fuzzing of every parser. `BREATHD_FUZZ_CASES=200000 cargo test fuzz` runs it longer.

use fastrand::Rng;
use proptest::test_runner::{Config, RngSeed};

use super::phone::tests::{FORMATS, chest};
use super::phone::{Decoder, PhoneFormat};
pub use super::samples::assert_sound;
use super::table::{ColumnKey, Columns};
use super::{heart_rate, osc, polar};

const DEFAULT_CASES: u64 = 1000;
const TOKENS: &[&[u8]] = &[
    b"NaN",
    b"inf",
    b"-1e308",
    b"1e308",
    b"e9",
    b"1e-320",
    b"99999999999999999999",
    b"0",
    b"-",
    b".",
    b",",
    b";",
    b"\t",
    b" ",
    b"\"",
    b"\\",
    b"\n",
    b"\r",
    b"#",
    b"@",
    b":",
    b"{",
    b"}",
    b"[",
    b"]",
    b"{\"",
    b"\0",
    b"\xFF\xFF\xFF\xFF",
    b"\0\0\0\0",
    b"\x7F\xC0\0\0",
    b"\x7F\x80\0\0",
    b"\xEF\xBB\xBF",
    b"\xE2\x88\x92",
    b"\xC4\xB0",
    b"#bundle\0",
    b"\nt_s,x,y,z\n",
    b"\nrr\n",
    b"(",
    b")",
];

/// For property tests: the same cases on every run.
pub fn seeded() -> Config {
    Config { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Runs `case` with one generator after another, and names the seed of a case that panics.
pub fn run(case: impl Fn(&mut Rng) + std::panic::RefUnwindSafe) {
    let cases = std::env::var("BREATHD_FUZZ_CASES").map_or(DEFAULT_CASES, |cases| cases.parse().unwrap());
    for seed in 0..cases {
        assert!(std::panic::catch_unwind(|| case(&mut Rng::with_seed(seed))).is_ok(), "seed {seed}");
    }
}

pub fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    for _ in 0..rng.usize(1..6) {
        // Headers are short, and hold most of the decisions.
        let reach = if rng.bool() { bytes.len().min(80) } else { bytes.len() };
        let start = rng.usize(..=reach);
        let end = bytes.len().min(start + rng.usize(..12));
        let token = TOKENS[rng.usize(..TOKENS.len())];
        let (range, with) = match rng.u8(..12) {
            0..=2 => (start..bytes.len().min(start + 1), vec![rng.u8(..)]),
            3..=5 => (start..bytes.len().min(start + token.len()), token.to_vec()),
            6 | 7 => (start..start, token.to_vec()),
            8 => (start..end, Vec::new()),
            9 => (start..end, token.to_vec()),
            10 => (start..start, bytes[start..end].repeat(rng.usize(1..40))),
            _ => (rng.usize(start..=bytes.len())..bytes.len(), Vec::new()),
        };
        bytes.splice(range, with);
    }
}

#[test]
fn fuzzed_phones_give_valid_samples_and_recover() {
    run(|rng| {
        let format = &FORMATS[rng.usize(..FORMATS.len())];
        let [x, y, z] = [4, 5, 6].map(ColumnKey::Number);
        let columns = (rng.u8(..10) == 0).then_some(Columns { time: None, x, y, z });
        let settings = PhoneFormat { columns, ..PhoneFormat::default() };
        let (mut decoder, mut out) = (Decoder::new(&settings), Vec::new());
        let as_stream = rng.u8(..4) == 0;
        let damage = rng.f64();
        for index in 0..70 {
            let now_s = index as f64 / 10.0;
            for mut bytes in (format.send)(index, now_s, chest(3, now_s)) {
                if (1..20).contains(&index) && rng.f64() < damage {
                    mutate(rng, &mut bytes);
                }
                let handle = if as_stream { Decoder::handle_stream } else { Decoder::handle_datagram };
                let advice =
                    handle(&mut decoder, now_s, &bytes, &mut out).err().map(|error| error.to_string());
                assert!(advice.is_none_or(|advice| advice.contains(';')));
            }
            assert_sound(&out[out.len().saturating_sub(12)..], now_s);
        }
        if !as_stream && settings.columns.is_none() {
            assert!(out.last().is_some_and(|sample| sample.t_s > 6.0), "{} did not recover", format.name);
        }
    });
}

#[test]
fn fuzzed_osc_gives_only_addressed_messages() {
    use osc::tests::{bundle, encoded};
    let list = rosc::OscType::Array([1, 2].into_iter().collect());
    let message =
        encoded("/pacer/start", vec!["box".into(), 1.5_f32.into(), rosc::OscType::Blob(vec![7; 5]), list]);
    let packet = bundle(&[message.clone(), bundle(&[message])]);
    run(|rng| {
        let mut bytes = packet[if rng.bool() { 0 } else { 20 }..].to_vec();
        mutate(rng, &mut bytes);
        assert!(osc::decode(&bytes).iter().flatten().all(|message| message.addr.starts_with('/')));
    });
}

#[test]
fn fuzzed_straps_give_valid_samples() {
    run(|rng| {
        let mut bytes = vec![0x1F, 72, 0, 9, 0, 0x55, 3, 0x4A, 3];
        mutate(rng, &mut bytes);
        if let Ok(packet) = heart_rate::decode(&bytes) {
            assert!(packet.rr_ms.iter().all(|rr_ms| (0.9..64_000.0).contains(rr_ms)));
        }

        let (mut strap, mut out) = (polar::AccelerometerFrames::default(), Vec::new());
        for now_s in (0..6).map(f64::from) {
            let mut bytes =
                polar::tests::frame(6e8 + now_s, [0, 1, 2, 0x81][rng.usize(..4)], &polar::tests::DELTAS);
            mutate(rng, &mut bytes);
            let before = out.len();
            assert!(strap.handle_frame(now_s, &bytes, &mut out).is_ok() || out.len() == before);
            assert_sound(&out, now_s);
        }
    });
}
