use std::f32::consts::TAU;

use super::settings::RangeEdit;
use super::*;
use crate::dsp::pitch::synth::{in_a_room, vowel, white_noise};

/// Two seconds of syllables after a pause. `effort` is 0 for a plain delivery and 1 for a shout.
fn phrase(usual_hz: f32, effort: f32) -> Vec<f32> {
    in_a_room(&vowel(2.5, 1.6 - 1.2 * effort, |t_s| {
        let semitones = 9.0 * effort + (1.5 + 2.0 * effort) * (TAU * 1.3 * t_s).sin();
        let syllable = (0.6 + (TAU * 4.0 * t_s).sin()).clamp(0.0, 1.0) * f32::from(t_s > 0.5);
        (usual_hz * (semitones / 12.0).exp2(), (0.05 + 0.1 * effort) * syllable)
    }))
}

fn play(voice: &mut Voice, sound: &[f32]) -> Vec<(VoiceReading, Emotion)> {
    let handle_voiced_tick = |hop| {
        voice.handle_hop(hop);
        voice.step(0.01, BodyRates::default());
        (voice.reading(), voice.emotion())
    };
    sound.as_chunks().0.iter().map(handle_voiced_tick).collect()
}

fn handle_silent_tick(voice: &mut Voice, length_s: u32, body: BodyRates) -> Emotion {
    (0..100 * length_s).for_each(|_| voice.step(0.01, body));
    voice.emotion()
}

/// The emotion after five plain phrases and one more of the given effort.
fn after_speaking(settings: &VoiceSettings, usual_hz: f32, effort: f32, gain: f32) -> (Voice, Emotion) {
    let mut sound = [phrase(usual_hz, 0.0).repeat(5), phrase(usual_hz, effort)].concat();
    sound.iter_mut().for_each(|sample| *sample *= gain);
    let mut voice = Voice::new(settings);
    play(&mut voice, &sound);
    let emotion = voice.emotion();
    (voice, emotion)
}

fn by_pitch_range() -> VoiceSettings {
    VoiceSettings { mapping: EmotionMapping::PitchRange, ..VoiceSettings::default() }
}

#[test]
fn the_same_plain_delivery_is_neutral_in_a_low_and_a_high_voice() {
    let [low, high] = [105.0, 230.0].map(|hz| after_speaking(&VoiceSettings::default(), hz, 0.0, 1.0).1);
    assert_eq!((LABELS[low.label], LABELS[high.label]), ("neutral", "neutral"));
    assert!((low.arousal - high.arousal).abs() < 0.03 && (low.valence - high.valence).abs() < 0.05);
    assert!((low.arousal - 0.4).abs() < 0.1 && low.valence.abs() < 0.15 && low.confidence > 0.6, "{low:?}");
}

#[test]
fn a_raised_voice_is_aroused_in_a_low_and_a_high_voice() {
    for usual_hz in [105.0, 230.0] {
        let emotion = after_speaking(&VoiceSettings::default(), usual_hz, 1.0, 1.0).1;
        assert!(emotion.arousal > 0.75, "{emotion:?}");
        assert!(["joy", "anger", "fear"].contains(&LABELS[emotion.label]), "{emotion:?}");
    }
}

#[test]
fn the_microphone_gain_makes_no_difference() {
    let [loud, faint] = [2.0, 0.01].map(|gain| after_speaking(&VoiceSettings::default(), 130.0, 0.4, gain).1);
    assert_eq!(loud.label, faint.label);
    assert!((loud.arousal - faint.arousal).abs() < 0.005 && (loud.valence - faint.valence).abs() < 0.005);
}

#[test]
fn the_signals_never_jump_and_the_label_never_flickers() {
    let sound = [0.0, 1.0, 0.0, 0.5, 1.0, 0.0].map(|effort| phrase(120.0, effort)).concat();
    let settings = VoiceSettings { label_hold_s: Some(0.3), ..VoiceSettings::default() };
    let heard = play(&mut Voice::new(&settings), &sound);
    for pair in heard.windows(2) {
        let (before, after) = (pair[0].1, pair[1].1);
        assert!(
            (after.arousal - before.arousal).abs() < 0.03 && (after.valence - before.valence).abs() < 0.05
        );
    }
    let stays: Vec<usize> = heard.chunk_by(|a, b| a.1.label == b.1.label).map(<[_]>::len).collect();
    assert!(stays.len() > 3 && stays[..stays.len() - 1].iter().all(|hops| *hops >= 30), "{stays:?}");
}

#[test]
fn a_label_holds_while_the_voice_goes_on_and_settles_afresh_after_a_pause() {
    let song =
        [0.0, 0.0, 1.0, 1.0].map(|effort| phrase(120.0, effort).split_off(40 * HOP)).concat().repeat(5);
    let changes = |voice: &mut Voice| play(voice, &song).chunk_by(|a, b| a.1.label == b.1.label).count() - 1;
    let mut voice = Voice::new(&VoiceSettings::default());
    let prompt = VoiceSettings { label_hold_s: Some(0.3), ..VoiceSettings::default() };
    let (held, free) = (changes(&mut voice), changes(&mut Voice::new(&prompt)));
    assert!((1..=4).contains(&held) && free > 7, "{held} and {free}");
    let labels = [0.0, 1.0, 0.0].map(|effort| {
        play(&mut voice, &[vec![0.0; 200 * HOP], phrase(120.0, effort)].concat());
        voice.emotion().label
    });
    assert!(labels[0] != labels[1] && labels[1] != labels[2], "{labels:?}");
}

#[test]
fn when_sound_stops_coming_the_reading_drops_and_the_emotion_eases_to_neutral() {
    let (mut voice, speaking) = after_speaking(&VoiceSettings::default(), 120.0, 1.0, 1.0);
    assert!(voice.reading().active);
    let soon = handle_silent_tick(&mut voice, 3, BodyRates::default());
    assert_eq!(voice.reading(), VoiceReading::default());
    assert!(
        (0.5..speaking.arousal).contains(&soon.arousal)
            && (0.2..speaking.confidence).contains(&soon.confidence)
    );
    let late = handle_silent_tick(&mut voice, 20, BodyRates::default());
    assert!(late.label == 0 && (late.arousal - 0.4).abs() < 0.01 && late.confidence < 0.01, "{late:?}");
}

#[test]
fn a_voice_is_active_across_syllables_and_a_squeak_is_not() {
    let mut voice = Voice::new(&VoiceSettings::default());
    let heard = play(&mut voice, &[phrase(120.0, 0.0), white_noise(1.0, 1e-4)].concat());
    assert!(heard[120..300].iter().all(|(reading, _)| reading.active && reading.level > 0.0));
    assert!(heard[120..300].iter().any(|(reading, _)| reading.pitch_hz == 0.0));
    assert!(heard[350..].iter().all(|(reading, _)| *reading == VoiceReading::default()));
    let squeak = in_a_room(&vowel(0.5, 2.0, |t_s| (250.0, 0.1 * f32::from(t_s < 0.04))));
    assert!(play(&mut voice, &squeak).iter().all(|(reading, _)| !reading.active));
}

#[test]
fn without_a_voice_arousal_follows_breath_and_heart_with_less_confidence() {
    let mut voice = Voice::new(&VoiceSettings::default());
    let mut settle = |breath_bpm, heart_bpm| {
        handle_silent_tick(
            &mut voice,
            20,
            BodyRates { breath_bpm, breath_confidence: 1.0, heart_bpm, heart_confidence: 1.0 },
        )
    };
    let (slow, panting, racing) = (settle(6.0, 0.0), settle(35.0, 0.0), settle(0.0, 120.0));
    assert!(slow.arousal < 0.15 && panting.arousal > 0.85 && racing.arousal > 0.85);
    let both = settle(12.0, 70.0);
    assert!((both.arousal - 0.4).abs() < 0.03 && (slow.confidence..0.3).contains(&both.confidence));
    assert!(slow.confidence > 0.1 && settle(f32::NAN, f32::NEG_INFINITY).confidence < 0.01);
}

#[test]
fn after_a_reset_a_higher_voice_is_a_new_speaker_and_not_an_excited_one() {
    let [kept, forgotten] = [false, true].map(|reset| {
        let (mut voice, _) = after_speaking(&VoiceSettings::default(), 105.0, 0.0, 1.0);
        if reset {
            voice.reset();
        }
        play(&mut voice, &phrase(230.0, 0.0));
        voice.emotion()
    });
    assert!(forgotten.label == 0 && kept.arousal > forgotten.arousal + 0.1, "{kept:?} {forgotten:?}");
}

#[test]
fn a_long_silence_loosens_the_baseline() {
    let [soon, late] = [1.0, 90.0].map(|silence_s| {
        let mut voice = Voice::new(&VoiceSettings::default());
        play(
            &mut voice,
            &[phrase(105.0, 0.0).repeat(12), white_noise(silence_s, 1e-4), phrase(160.0, 0.0).repeat(4)]
                .concat(),
        );
        voice.speaker.handle_voiced_tick(&voice.phrase).unwrap().features[0]
    });
    assert!(soon > 5.0 && late < 2.5, "{soon} and {late} semitones above the baseline");
}

#[test]
fn the_pitch_range_table_names_a_held_note_and_can_be_edited() {
    let classify = |settings: &VoiceSettings, hz| {
        let mut voice = Voice::new(settings);
        play(&mut voice, &in_a_room(&vowel(2.0, 1.0, |_| (hz, 0.1))));
        (LABELS[voice.emotion().label], (10.0 * voice.emotion().arousal).round())
    };
    let mut settings = by_pitch_range();
    assert_eq!(
        [110.0, 170.0, 400.0].map(|hz| classify(&settings, hz)),
        [("neutral", 4.0), ("joy", 9.0), ("fear", 9.0)]
    );
    let edit = RangeEdit { low_hz: Some(600.0), high_hz: Some(800.0), arousal: Some(0.1), valence: None };
    settings.ranges.insert("love".into(), edit);
    assert_eq!(classify(&settings, 700.0), ("love", 1.0));
}

#[test]
fn a_bad_range_is_refused_by_its_key() {
    let fault = |label: &str, edit| {
        VoiceSettings { ranges: [(label.into(), edit)].into(), ..by_pitch_range() }.validate()
    };
    let plain = RangeEdit::default();
    assert_eq!(fault("joy", plain), Ok(()));
    assert!(fault("glee", plain).unwrap_err().contains("neutral, calm, joy"));
    assert!(
        fault("joy", RangeEdit { low_hz: Some(200.0), ..plain })
            .unwrap_err()
            .starts_with("ranges.joy.high_hz")
    );
    assert!(
        fault("joy", RangeEdit { valence: Some(f32::NAN), ..plain })
            .unwrap_err()
            .starts_with("ranges.joy.valence")
    );
}

#[test]
fn every_signal_stays_in_range_through_wild_sound() {
    let siren =
        vowel(6.0, 0.0, |t_s| (50.0 + 1200.0 * (t_s * t_s).fract(), (30.0 * (5.0 * t_s).sin()).exp()));
    let sound = [phrase(90.0, 0.0), siren, white_noise(1.0, f32::MAX), vec![0.0; 16_000], phrase(400.0, 1.0)]
        .concat();
    for (reading, emotion) in play(&mut Voice::new(&VoiceSettings::default()), &sound) {
        let shares = [
            reading.level,
            reading.pitch_hz / 1100.0,
            emotion.valence.abs(),
            emotion.arousal,
            emotion.confidence,
        ];
        assert!(
            shares.iter().chain(&emotion.scores).all(|share| (0.0..=1.0).contains(share)),
            "{reading:?} {emotion:?}"
        );
    }
}

#[test]
fn training_rows_are_named_and_hold_the_departure_from_the_baseline() {
    let mut csv = Vec::new();
    training_features(&[phrase(120.0, 0.0), phrase(240.0, 0.0)].concat(), &mut csv).unwrap();
    let text = String::from_utf8(csv).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert!(rows.iter().all(|row| row.len() == rows[0].len()));
    assert_eq!(rows[0][2], "pitch");
    // The baseline lies halfway between two phrases an octave apart.
    assert!((rows[rows.len() - 1][2].parse::<f32>().unwrap() - 6.0).abs() < 0.7);
}
