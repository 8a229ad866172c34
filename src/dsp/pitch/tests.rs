use std::f32::consts::TAU;

use super::synth::{in_a_room, vowel, white_noise};
use super::*;
use crate::dsp::Biquad;

fn pitches_hz(sound: &[f32]) -> Vec<f32> {
    let (mut spectrum, mut tracker) = (PitchSpectrum::new(), PitchTracker::new());
    let track = |hop| {
        spectrum.push(hop);
        tracker.track(&spectrum).hz
    };
    sound.as_chunks().0.iter().map(track).collect()
}

#[track_caller]
fn assert_near(pitches_hz: &[f32], true_hz: f32, share: f32) {
    assert!(pitches_hz.iter().all(|hz| (hz / true_hz - 1.0).abs() < share), "{true_hz} Hz: {pitches_hz:?}");
}

fn filtered(sound: Vec<f32>, mut filter: Biquad) -> Vec<f32> {
    sound.into_iter().map(|sample| filter.process(sample)).collect()
}

#[test]
fn every_note_from_60_to_1000_hz_is_found_whether_bright_or_pure() {
    for step in 0..=48 {
        let hz = 60.0 * (1000.0f32 / 60.0).powf(step as f32 / 48.0);
        let share = if hz < 160.0 { 0.02 } else { 0.01 };
        for tilt in [0.5, 1.5, 20.0] {
            assert_near(&pitches_hz(&in_a_room(&vowel(0.4, tilt, |_| (hz, 0.1))))[62..], hz, share);
        }
    }
}

#[test]
fn a_low_voice_is_found_when_a_small_microphone_loses_its_fundamental() {
    let high_pass = Biquad::high_pass(300.0, 16_000.0);
    let thin = filtered(filtered(vowel(0.5, 1.0, |_| (95.0, 0.1)), high_pass), high_pass);
    assert_near(&pitches_hz(&in_a_room(&thin))[62..], 95.0, 0.01);
}

#[test]
fn vibrato_is_followed_less_than_60_ms_late() {
    for centre_hz in [110.0, 440.0, 880.0] {
        let melody = |t_s: f32| centre_hz * (1.0 + 0.04 * (TAU * 6.0 * t_s).sin());
        let pitches = pitches_hz(&in_a_room(&vowel(1.0, 1.5, |t_s| (melody(t_s), 0.1))));
        for (hop, hz) in pitches.iter().enumerate().skip(62) {
            assert_near(&[*hz], melody((hop + 1) as f32 / 100.0 - 0.5 - 0.053), 0.01);
        }
    }
}

#[test]
fn a_note_starts_and_ends_within_80_ms() {
    let pitches = pitches_hz(&in_a_room(&vowel(1.0, 1.0, |t_s| (150.0, if t_s < 0.5 { 0.1 } else { 0.0 }))));
    assert_near(&pitches[57..100], 150.0, 0.05);
    assert!(pitches[..50].iter().chain(&pitches[107..]).all(|hz| *hz == 0.0));
}

#[test]
fn breath_through_a_resonance_and_wind_on_the_microphone_are_unvoiced() {
    let resonances = [350.0, 500.0, 800.0].map(|hz| Biquad::band_pass(hz, hz / 100.0, 16_000.0));
    for filter in resonances.into_iter().chain([Biquad::low_pass(200.0, 16_000.0)]) {
        let pitches = pitches_hz(&in_a_room(&filtered(white_noise(10.0, 0.5), filter)));
        assert_eq!(pitches.iter().filter(|hz| **hz > 0.0).count(), 0, "{filter:?}");
    }
}

#[test]
fn a_long_chant_is_held_and_a_drone_is_let_go() {
    let pitches = pitches_hz(&in_a_room(&vowel(25.0, 1.0, |_| (110.0, 0.1))));
    assert_near(&pitches[62..1800], 110.0, 0.01);
    assert!(pitches[2200..].iter().all(|hz| *hz == 0.0));
}

#[test]
fn mains_hum_is_unvoiced_from_the_start_and_a_voice_is_followed_over_it() {
    let hum = vowel(3.0, 1.0, |_| (100.0, 0.003));
    let voice = vowel(3.0, 1.0, |t_s| (170.0, if t_s > 2.0 { 0.01 } else { 0.0 }));
    let pitches = pitches_hz(&hum.iter().zip(voice).map(|(hum, voice)| hum + voice).collect::<Vec<_>>());
    assert!(pitches[..200].iter().all(|hz| *hz == 0.0), "{pitches:?}");
    assert_near(&pitches[212..], 170.0, 0.02);
}

#[test]
fn an_offset_or_a_wild_burst_does_not_hide_the_voice_after_it() {
    let voice = in_a_room(&vowel(0.5, 1.0, |_| (120.0, 0.003)));
    let offset: Vec<f32> = voice.iter().map(|sample| sample + 0.3).collect();
    assert_near(&pitches_hz(&offset)[62..], 120.0, 0.01);
    assert_near(&pitches_hz(&[in_a_room(&white_noise(0.2, f32::MAX)), voice].concat())[132..], 120.0, 0.01);
}
