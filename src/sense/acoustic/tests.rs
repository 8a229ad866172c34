//! The whole detector on synthetic sound, with the model and with the rules.

use std::f32::consts::TAU;

use super::*;
use crate::breath::DebouncedCounter;
use crate::dsp::Biquad;
use crate::simulator::{Air, BreathSound, Lungs};

const BOTH: [AcousticEngine; 2] = [AcousticEngine::Model, AcousticEngine::Rules];

struct Take {
    detector: Acoustic,
    lungs: Lungs,
    sound: BreathSound,
    debounced: DebouncedCounter,
    hops: u32,
    /// When each blow's onset came.
    onsets_s: Vec<f32>,
}

/// What happened over a stretch of time.
#[derive(Debug)]
struct Listened {
    /// The share of clearly moving air that was given its true direction.
    right: f32,
    active: f32,
    breaths: u32,
    largest_wave_step: f32,
    last: Estimate,
}

fn rhythm([inhale_s, top_up_s, hold_s, exhale_s, rest_s]: [f32; 5]) -> Rhythm {
    Rhythm { inhale_s, top_up_s, hold_s, exhale_s, rest_s, min_cycle_s: 1.0 }
}

fn easy() -> Rhythm {
    rhythm([1.5, 0.0, 0.2, 1.8, 0.5])
}

impl Take {
    fn new(engine: AcousticEngine, rhythm: Rhythm) -> Self {
        let detector =
            Acoustic::new(&AcousticSettings { engine, ..AcousticSettings::default() }, Weights::built_in());
        let (lungs, sound) = (Lungs::new(rhythm, 0.03, 1), BreathSound::new(1));
        let mut take = Self {
            detector,
            lungs,
            sound,
            debounced: DebouncedCounter::default(),
            hops: 0,
            onsets_s: Vec::new(),
        };
        for _ in 0..100 {
            let mut hop = [0.0; HOP];
            take.sound.fill(Air::default(), &mut hop);
            take.detector.handle_hop(&hop);
        }
        take
    }

    fn listen(&mut self, seconds: f32) -> Listened {
        self.listen_through(seconds, |_, _, sample| sample)
    }

    /// `effect` takes the time, the true air and a sample.
    fn listen_through(&mut self, seconds: f32, mut effect: impl FnMut(f32, Air, f32) -> f32) -> Listened {
        let (mut moving, mut right, mut active, mut largest_wave_step) = (0.0, 0.0, 0.0, 0.0_f32);
        let (breaths_before, hops) = (self.debounced.cycles.exhales(), (seconds * 100.0) as u32);
        for _ in 0..hops {
            let (air, mut hop, before) = (self.lungs.step(0.01), [0.0; HOP], self.detector.estimate());
            self.sound.fill(air, &mut hop);
            for (index, sample) in hop.iter_mut().enumerate() {
                *sample = effect((self.hops as f32 + index as f32 / HOP as f32) / 100.0, air, *sample);
            }
            self.hops += 1;
            self.onsets_s.extend(self.detector.handle_hop(&hop).then_some(self.hops as f32 / 100.0));
            let now = self.detector.estimate();
            self.debounced.follow(f64::from(self.hops) / 100.0, &now, 1.0, true);
            moving += f32::from(air.flow.abs() > 0.5);
            right += f32::from(air.flow.abs() > 0.5 && now.phase == air.phase);
            active += f32::from(now.phase.is_active());
            largest_wave_step = largest_wave_step.max((now.wave - before.wave).abs());
        }
        let (breaths, last) = (self.debounced.cycles.exhales() - breaths_before, self.detector.estimate());
        Listened { right: right / moving, active: active / hops as f32, breaths, largest_wave_step, last }
    }
}

fn chord(t_s: f32) -> f32 {
    let root_hz = [220.0, 196.0, 261.6, 174.6][(t_s / 1.5) as usize % 4];
    let partial = |n: u8| (TAU * (root_hz * f32::from(n) * t_s).fract()).sin() / f32::from(n);
    (1..=6).map(partial).sum::<f32>() * (-2.0 * (t_s % 0.75)).exp()
}

#[test]
fn every_rate_from_3_to_60_is_followed_without_calibration() {
    for (engine, bpm) in
        [3.0, 6.0, 15.0, 30.0, 60.0].into_iter().flat_map(|bpm| BOTH.map(|engine| (engine, bpm)))
    {
        let mut take =
            Take::new(engine, rhythm([0.42, 0.0, 0.05, 0.45, 0.08].map(|share| share * 60.0 / bpm)));
        take.listen(3.0 * 60.0 / bpm);
        let heard = take.listen(4.0 * 60.0 / bpm);
        assert!((heard.last.bpm / bpm - 1.0).abs() < 0.05, "{engine:?} at {bpm}: {heard:?}");
        assert!(
            heard.right > if engine == AcousticEngine::Model { 0.9 } else { 0.6 },
            "{engine:?} at {bpm}: {heard:?}"
        );
    }
}

#[test]
fn gain_changes_nothing_and_the_wave_is_smooth() {
    for gain in [0.001, 10.0] {
        let mut take = Take::new(AcousticEngine::Model, easy());
        take.listen_through(4.0, |_, _, sample| gain * sample);
        let heard = take.listen_through(40.0, |_, _, sample| gain * sample);
        assert!(heard.right > 0.95 && heard.breaths == 10 && heard.largest_wave_step < 0.04, "{heard:?}");
    }
}

#[test]
fn box_breathing_has_a_hold_and_a_rest_and_its_rate_includes_both() {
    for engine in BOTH {
        let mut take = Take::new(engine, rhythm([4.0, 0.0, 4.0, 4.0, 4.0]));
        let (heard, cycle) = (take.listen(70.0), take.debounced.cycles.last());
        assert!((heard.last.bpm - 3.75).abs() < 0.15, "{engine:?}: {heard:?}");
        assert!(
            (cycle.hold_s - 4.0).abs() < 0.7 && (cycle.rest_s - 4.0).abs() < 0.7,
            "{engine:?}: {cycle:?}"
        );
    }
}

#[test]
fn the_two_inhales_of_a_sigh_are_one_breath() {
    for engine in BOTH {
        let sigh = rhythm([1.2, 0.7, 0.2, 3.3, 0.6]);
        let mut take = Take::new(engine, sigh);
        // The model needs no telling.
        take.detector.set_rhythm((engine == AcousticEngine::Rules).then_some(sigh));
        take.listen(12.5);
        let heard = take.listen(36.0);
        assert!(heard.breaths == 6 && (heard.last.bpm - 10.0).abs() < 0.5, "{engine:?}: {heard:?}");
    }
}

#[test]
fn the_rules_cut_breathing_that_never_falls_silent_at_its_valleys() {
    let mut take = Take::new(AcousticEngine::Rules, rhythm([1.8, 0.0, 0.0, 1.2, 0.0]));
    // The rules calibrate themselves on the first breaths.
    take.listen(6.0);
    let heard = take.listen(30.0);
    assert!((heard.last.bpm - 20.0).abs() < 1.0 && heard.right > 0.8 && heard.active > 0.9, "{heard:?}");
}

#[test]
fn a_gate_that_swallows_the_inhale_leaves_the_rate_and_the_count_right() {
    let gate = |_, air: Air, sample| if air.flow < 0.0 { sample } else { 0.0 };
    let mut take = Take::new(AcousticEngine::Model, easy());
    take.listen_through(12.0, gate);
    let heard = take.listen_through(40.0, gate);
    assert!(heard.breaths == 10 && (heard.last.bpm - 15.0).abs() < 0.5, "{heard:?}");
    assert_eq!(heard.last.state, SourceState::Live);
}

#[test]
fn breath_is_heard_over_music_and_music_alone_is_no_breath() {
    let mut take = Take::new(AcousticEngine::Model, easy());
    let alone = take.listen_through(20.0, |t_s, _, _| 0.01 * chord(t_s));
    assert!(alone.active < 0.02 && alone.last.bpm == 0.0, "{alone:?}");
    let both = take.listen_through(40.0, |t_s, _, sample| sample + 0.01 * chord(t_s));
    assert!(both.right > 0.9 && (both.last.bpm - 15.0).abs() < 0.5, "{both:?}");
}

#[test]
fn a_machine_that_starts_up_is_not_a_long_breath() {
    let (mut take, mut random) = (Take::new(AcousticEngine::Model, easy()), fastrand::Rng::with_seed(3));
    let heard = take.listen_through(30.0, |t_s, _, _| {
        0.03 * (random.f32() - 0.5) + 0.002 * (TAU * (1800.0 * t_s).fract()).sin()
    });
    assert!(heard.active < 0.2 && heard.last.phase == Phase::Unknown, "{heard:?}");
}

#[test]
fn a_room_that_drowns_the_breath_is_called_disturbed_until_it_is_quiet_again() {
    let (mut take, mut random) = (Take::new(AcousticEngine::Model, easy()), fastrand::Rng::with_seed(2));
    take.listen(20.0);
    let drowned = take.listen_through(40.0, |_, _, sample| sample + 0.8 * (random.f32() - 0.5)).last;
    assert_eq!((drowned.state, drowned.phase, drowned.bpm), (SourceState::Disturbed, Phase::Unknown, 0.0));
    assert_eq!(take.listen(20.0).last.state, SourceState::Live);
}

#[test]
fn muting_after_an_inhale_is_silence_and_not_a_held_breath() {
    let mut take = Take::new(AcousticEngine::Model, easy());
    assert_eq!(take.listen(17.0).last.phase, Phase::Inhale);
    let muted = take.listen_through(5.0, |_, _, _| 0.0).last;
    assert_eq!((muted.state, muted.phase, muted.bpm), (SourceState::Silent, Phase::Unknown, 0.0));
}

#[test]
fn when_breathing_stops_it_says_that_it_does_not_know() {
    let (mut take, mut random) = (Take::new(AcousticEngine::Model, easy()), fastrand::Rng::with_seed(2));
    take.listen(40.0);
    let after = take.listen_through(15.0, |_, _, _| 0.001 * (random.f32() - 0.5)).last;
    assert_eq!(
        (after.state, after.phase, after.bpm, after.phase_chance),
        (SourceState::Searching, Phase::Unknown, 0.0, 0.0)
    );
    assert!(after.wave < 0.05);
}

#[test]
fn a_change_of_pace_is_followed_within_four_breaths() {
    for (from_bpm, to_bpm) in [(15.0, 7.5), (8.0, 16.0), (20.0, 6.0)] {
        let paced = |bpm: f32| rhythm([0.4, 0.0, 0.05, 0.45, 0.1].map(|share| share * 60.0 / bpm));
        let mut take = Take::new(AcousticEngine::Model, paced(from_bpm));
        take.listen(59.0);
        take.lungs.set_rhythm(paced(to_bpm));
        let heard = take.listen(3.0 + 4.0 * 60.0 / to_bpm);
        assert!((heard.last.bpm / to_bpm - 1.0).abs() < 0.1, "{from_bpm} to {to_bpm}: {heard:?}");
    }
}

#[test]
fn a_first_long_blow_onto_the_microphone_is_one_exhale_throughout() {
    for (seed, corner_hz) in [(1, 130.0), (2, 200.0), (3, 320.0)] {
        let (mut take, mut random) =
            (Take::new(AcousticEngine::Model, easy()), fastrand::Rng::with_seed(seed));
        let mut low_pass = Biquad::low_pass(corner_hz, RATE_HZ.into());
        // It swells within a tenth of a second, and sags as the lungs empty.
        let mut rumble = |t_s: f32, _, _| {
            let flow = ramp(t_s, 0.0, 0.1) * (1.0 - 0.15 * t_s);
            flow * low_pass.process(random.f32() - 0.5) + 0.001 * (random.f32() - 0.5)
        };
        take.listen_through(0.3, &mut rumble);
        for tenth in 3..33 {
            let phase = take.listen_through(0.1, &mut rumble).last.phase;
            assert!(phase == Phase::Exhale && take.detector.blow_strength() > 0.1, "{corner_hz} Hz, {tenth}");
        }
        assert_eq!(take.onsets_s.len(), 1, "{corner_hz} Hz");
    }
}

#[test]
fn six_puffs_a_second_each_give_one_prompt_onset() {
    let mut take = Take::new(AcousticEngine::Model, easy());
    take.listen(9.6);
    assert_eq!(take.onsets_s.len(), 2);
    let (mut puffs, out) = (BreathSound::new(2), Air { phase: Phase::Exhale, volume: 0.5, flow: -1.0 });
    take.listen_through(2.0, |t_s, _, _| {
        let mut sample = [0.0];
        puffs.fill(if (6.0 * (t_s - 9.6)).fract() < 0.5 { out } else { Air::default() }, &mut sample);
        sample[0]
    });
    let delays_s = take.onsets_s[2..].iter().enumerate().map(|(i, at_s)| at_s - 9.6 - i as f32 / 6.0);
    assert!(
        take.onsets_s.len() == 14 && delays_s.skip(1).all(|s| (0.0..0.051).contains(&s)),
        "{:?}",
        take.onsets_s
    );
}

#[test]
fn a_blows_strength_rises_evenly_over_24_db_and_is_nothing_on_an_inhale() {
    let mut take = Take::new(AcousticEngine::Model, Rhythm { rest_s: 1.5, ..easy() });
    take.lungs = Lungs::new(Rhythm { rest_s: 1.5, ..easy() }, 0.0, 1);
    let strengths = [0.0, 0.0, 6.0, 12.0, 18.0, 24.0].map(|db: f32| {
        let louder =
            |_, air: Air, sample| sample * 10_f32.powf(f32::from(air.flow < 0.0) * (db - 6.0) / 20.0);
        take.listen_through(1.0, louder);
        let inhale = take.detector.blow_strength();
        take.listen_through(1.6, louder);
        let exhale = take.detector.blow_strength();
        take.listen_through(2.4, louder);
        assert!(inhale < 0.01 && take.detector.blow_strength() < 0.01);
        exhale
    });
    assert!(strengths[1..].windows(2).all(|pair| (0.1..0.2).contains(&(pair[1] - pair[0]))), "{strengths:?}");
}

#[test]
fn breath_is_a_body_and_music_is_nobody_and_no_blow() {
    let mut take = Take::new(AcousticEngine::Model, easy());
    let most = |take: &mut Take, is_music: bool| {
        let heard = (0..100)
            .map(|_| take.listen_through(0.1, |t_s, _, s| if is_music { 0.05 * chord(t_s) } else { s }));
        heard.map(|heard| heard.last.body.chance).fold(0.0, f32::max)
    };
    assert!(most(&mut take, true) < 0.5 && take.onsets_s.is_empty());
    assert!(most(&mut take, false) > 0.95);
}
