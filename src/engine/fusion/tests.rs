use super::*;
use crate::breath::{Rhythm, SourceState};
use crate::sense::heart::Heart;
use crate::sense::motion::Motion;
use crate::simulator::{Chest, Lungs, Pulse};
use crate::wire::samples::{HeartPacket, MotionSample};

const BPM: f32 = 12.0;

/// A sine breath that starts its inhale at time 0.
fn sine(t_s: f32, bpm: f32, confidence: f32) -> Estimate {
    let (sin, cos) = (TAU * t_s * bpm / 60.0).sin_cos();
    let phase = if sin >= 0.0 { Phase::Inhale } else { Phase::Exhale };
    let state = SourceState::Live;
    Estimate {
        state,
        phase,
        wave: 0.5 - 0.5 * cos,
        flow: sin,
        depth: 0.5,
        bpm,
        confidence,
        ..Estimate::default()
    }
}

fn run(fusion: &mut Fusion, seconds: u32, sources: impl Fn(f32) -> [Estimate; 3]) -> Vec<Breath> {
    let step = |i: u32| {
        let [mic, motion, heart] = sources(i as f32 / 100.0);
        fusion.step(f64::from(i) / 100.0, &Sources { mic, motion, heart });
        fusion.breath()
    };
    (0..100 * seconds).map(step).collect()
}

fn largest_step(trace: &[Breath]) -> f32 {
    trace.windows(2).map(|pair| (pair[1].wave - pair[0].wave).abs()).fold(0.0, f32::max)
}

/// From 20 s on.
fn largest_error(trace: &[Breath]) -> f32 {
    let error = |(i, breath): (usize, &Breath)| (breath.wave - sine(i as f32 / 100.0, BPM, 1.0).wave).abs();
    trace.iter().enumerate().skip(2000).map(error).fold(0.0, f32::max)
}

#[test]
fn a_lone_microphone_passes_straight_through() {
    let (mut fusion, mut sources) = (Fusion::default(), Sources::default());
    let phases = [Phase::Exhale, Phase::Inhale, Phase::Unknown, Phase::Exhale, Phase::Rest, Phase::Inhale];
    for (i, phase) in phases.into_iter().enumerate() {
        sources.mic = Estimate { phase, bpm: 7.3 + i as f32, confidence: 0.01, ..Estimate::default() };
        fusion.follow_phase(i as f64 * 0.01, &sources);
        assert_eq!(fusion.breath().phase, phase);
        fusion.step(i as f64 * 0.01, &sources);
        assert_eq!(fusion.breath().bpm, sources.mic.bpm);
    }
    fusion.step(0.2, &sources);
    assert_eq!((fusion.breath().inhales, fusion.breath().exhales, fusion.breath().source), (1, 0, 1));
}

#[test]
fn a_steady_breath_is_measured_and_its_position_ramps() {
    let off = Estimate::default();
    let trace = run(&mut Fusion::default(), 59, |t_s| [off, sine(t_s, BPM, 0.9), off]);
    let end = trace[trace.len() - 1];
    assert!(end.consistency > 0.95 && (end.last.period_s() - 5.0).abs() < 0.02 && end.source == 2);
    assert!(
        (trace[5250].position - 0.5).abs() < 0.01
            && trace[5495].position > 0.95
            && trace[5505].position < 0.05
    );
}

#[test]
fn a_bad_source_does_not_spoil_a_good_one() {
    for (good, bad) in
        [(MIC, MOTION), (MIC, HEART), (MOTION, MIC), (MOTION, HEART), (HEART, MIC), (HEART, MOTION)]
    {
        let trace = run(&mut Fusion::default(), 60, |t_s| {
            let mut all = [Estimate::default(); 3];
            (all[good], all[bad]) = (sine(t_s, BPM, 0.85), sine(t_s, 19.0, 0.3));
            all
        });
        assert!(largest_error(&trace) < 0.03 && trace.iter().all(|breath| breath.bpm == BPM), "{good} {bad}");
    }
}

#[test]
fn sources_that_agree_are_trusted_more_than_either() {
    let trace = run(&mut Fusion::default(), 5, |t_s| {
        [Estimate::default(), sine(t_s, 12.0, 0.6), sine(t_s, 12.6, 0.6)]
    });
    assert!(trace[499].confidence > 0.7 && trace[499].bpm > 12.1 && trace[499].bpm < 12.5);
}

#[test]
fn losing_and_regaining_the_leader_at_any_moment_neither_jumps_nor_miscounts() {
    for offset_s in [-0.6, 0.6] {
        for lost_s in (0..25).map(|i| 20.0 + 0.2 * i as f32) {
            let trace = run(&mut Fusion::default(), 49, |t_s| {
                let is_lost = (lost_s..lost_s + 9.0).contains(&t_s);
                let mic = if is_lost { Estimate::default() } else { sine(t_s, BPM, 0.95) };
                [mic, sine(t_s + offset_s, BPM, 0.7), Estimate::default()]
            });
            assert_eq!(
                (trace[4899].inhales, trace[4899].exhales, trace[4899].source),
                (10, 10, 1),
                "{lost_s}"
            );
            assert!(largest_step(&trace) < 0.02, "{lost_s}: {}", largest_step(&trace));
        }
    }
}

#[test]
fn a_late_source_is_brought_forward() {
    let late = |t_s| Estimate { delay_s: 0.8, ..sine(t_s - 0.8, BPM, 0.9) };
    let trace = run(&mut Fusion::default(), 40, |t_s| [Estimate::default(), late(t_s), Estimate::default()]);
    assert!(largest_error(&trace) < 0.25, "{}", largest_error(&trace));
}

#[test]
fn with_all_lost_the_wave_eases_to_rest_and_the_counters_stay() {
    let mut fusion = Fusion::default();
    let trace =
        run(&mut fusion, 60, |t_s| [if t_s < 22.4 { sine(t_s, BPM, 0.9) } else { Estimate::default() }; 3]);
    let lost = trace[2241];
    assert_eq!((lost.phase, lost.bpm, lost.confidence, lost.source), (Phase::Unknown, 0.0, 0.0, 0));
    assert!(lost.wave > 0.9 && trace[2600].wave < 0.01 && largest_step(&trace) < 0.025);
    fusion.reset();
    assert_eq!((fusion.breath().inhales, fusion.breath().exhales), (5, 4));
}

/// Runs the real motion and heart detectors on one person, turning motion over at 40 s.
/// Returns how many flips fusion asked for and how much of the last 30 s the phase was right.
fn turn_motion_over(is_users_wish: bool) -> (u32, f32) {
    let (mut lungs, mut chest, mut pulse) =
        (Lungs::new(Rhythm::plain(BPM), 0.1, 1), Chest::new(1), Pulse::new(68.0, 8.0));
    let (mut motion, mut heart) = (Motion::new(&Default::default()), Heart::new(&Default::default()));
    let (mut fusion, mut packet) = (Fusion::default(), HeartPacket::default());
    let (mut flips, mut right) = (0, 0.0);
    for i in 0..10_000 {
        let (t_s, air, before) = (f64::from(i) / 100.0, lungs.step(0.01), fusion.breath().wave);
        packet.rr_ms.extend(pulse.step(air, 0.01));
        if i % 100 == 0 {
            heart.handle_packet(t_s, &std::mem::take(&mut packet));
        }
        motion.handle_sample(MotionSample { t_s, g: chest.sample(air, pulse.since_beat_s()) });
        if i == 4000 {
            motion.flip();
            if is_users_wish {
                fusion.trust_motion_polarity();
            }
        }
        motion.step(t_s);
        heart.step(t_s);
        fusion
            .step(t_s, &Sources { motion: motion.estimate(), heart: heart.estimate(), ..Sources::default() });
        if fusion.take_motion_flip() {
            motion.flip();
            flips += 1;
        }
        assert!((fusion.breath().wave - before).abs() < 0.035, "at {t_s} s");
        right += f32::from(i >= 7000 && fusion.breath().phase == air.phase) / 3000.0;
    }
    (flips, right)
}

#[test]
fn the_heart_rights_motion_that_is_upside_down() {
    let (flips, right) = turn_motion_over(false);
    assert!(flips == 1 && right > 0.7, "{flips} {right}");
}

#[test]
fn the_users_flip_is_not_overruled() {
    let (flips, right) = turn_motion_over(true);
    assert!(flips == 0 && right < 0.3, "{flips} {right}");
}

#[test]
fn the_users_flip_lapses_when_the_phone_is_laid_down_anew() {
    let mut fusion = Fusion::default();
    fusion.trust_motion_polarity();
    run(&mut fusion, 20, |t_s| {
        let motion = match t_s {
            ..2.0 => Estimate { state: SourceState::Disturbed, ..Estimate::default() },
            2.0..9.0 => Estimate { state: SourceState::Searching, ..Estimate::default() },
            _ => sine(t_s + 2.5, BPM, 0.9),
        };
        [sine(t_s, BPM, 0.9), motion, Estimate::default()]
    });
    assert!(fusion.take_motion_flip());
}

#[test]
fn the_microphone_rights_motion_but_an_unrelated_rhythm_does_not() {
    for (motion_bpm, flips) in [(BPM, true), (17.0, false)] {
        let mut fusion = Fusion::default();
        run(&mut fusion, 10, |t_s| {
            [sine(t_s, BPM, 0.9), sine(t_s + 2.5, motion_bpm, 0.9), Estimate::default()]
        });
        assert_eq!((fusion.take_motion_flip(), fusion.take_motion_flip()), (flips, false));
    }
}
