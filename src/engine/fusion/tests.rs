use std::f32::consts::TAU;

use super::*;
use crate::breath::{Direction, SourceState};
use Source::{Heart, Mic, Motion};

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
        wave_error: 0.4 * (1.0 - confidence),
        flow: sin,
        volume: Some(-0.5 * cos),
        bpm,
        has_wave: true,
        phase_chance: confidence,
        rate_chance: confidence,
        ..Estimate::default()
    }
}

/// Its place among the three that `run` takes.
fn slot(source: Source) -> usize {
    source as usize - 1
}

fn run(fusion: &mut Fusion, seconds: u32, sources: impl Fn(f32) -> [Estimate; 3]) -> Vec<Breath> {
    let start_s = fusion.now_s.map_or(0.0, |now_s| now_s + 0.01);
    let step = |i: u32| {
        let t_s = start_s + f64::from(i) / 100.0;
        let given = sources(t_s as f32);
        fusion.step(t_s, &PerSource::from_fn(|source| given.get(slot(source)).copied().unwrap_or_default()));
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
    let (mut fusion, mut sources) = (Fusion::default(), PerSource::default());
    let phases = [Phase::Exhale, Phase::Inhale, Phase::Unknown, Phase::Exhale, Phase::Rest, Phase::Inhale];
    for (i, phase) in phases.into_iter().enumerate() {
        sources[Mic] = Estimate {
            phase,
            bpm: 7.3 + i as f32,
            has_wave: phase != Phase::Unknown,
            phase_chance: 0.01,
            rate_chance: 0.01,
            ..Estimate::default()
        };
        fusion.follow_phase(i as f64 * 0.01, &sources);
        assert_eq!(fusion.breath().phase, phase);
        fusion.step(i as f64 * 0.01, &sources);
        assert_eq!(fusion.breath().bpm, sources[Mic].bpm);
    }
    fusion.step(0.2, &sources);
    assert_eq!((fusion.breath().inhales, fusion.breath().exhales, fusion.breath().leader), (1, 0, Some(Mic)));
}

#[test]
fn a_steady_breath_is_measured_and_its_position_ramps() {
    let off = Estimate::default();
    let trace = run(&mut Fusion::default(), 59, |t_s| [off, sine(t_s, BPM, 0.9), off]);
    let end = trace[trace.len() - 1];
    assert!(end.consistency > 0.95 && (end.last.period_s() - 5.0).abs() < 0.02 && end.leader == Some(Motion));
    assert!(
        (trace[5250].position - 0.5).abs() < 0.01
            && trace[5495].position > 0.95
            && trace[5505].position < 0.05
    );
}

#[test]
fn a_bad_source_does_not_spoil_a_good_one() {
    for (good, bad) in
        [(Mic, Motion), (Mic, Heart), (Motion, Mic), (Motion, Heart), (Heart, Mic), (Heart, Motion)]
    {
        let trace = run(&mut Fusion::default(), 60, |t_s| {
            let mut all = [Estimate::default(); 3];
            (all[slot(good)], all[slot(bad)]) = (sine(t_s, BPM, 0.85), sine(t_s, 19.0, 0.3));
            all
        });
        assert!(
            largest_error(&trace) < 0.04 && trace.iter().all(|breath| breath.bpm == BPM),
            "{good:?} {bad:?}"
        );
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
                (trace[4899].inhales, trace[4899].exhales, trace[4899].leader),
                (10, 10, Some(Mic)),
                "{lost_s}"
            );
            assert!(largest_step(&trace) < 0.02, "{lost_s}: {}", largest_step(&trace));
        }
    }
}

#[test]
fn a_late_sources_latency_is_compensated() {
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
    assert_eq!((lost.phase, lost.bpm, lost.confidence, lost.leader), (Phase::Unknown, 0.0, 0.0, None));
    assert!(lost.wave > 0.9 && trace[2600].wave < 0.01 && largest_step(&trace) < 0.025);
    fusion.reset();
    assert_eq!((fusion.breath().inhales, fusion.breath().exhales), (5, 4));
}

/// A microphone or a heart, which is upright with this chance.
fn knowing(t_s: f32, chance: f32, confidence: f32) -> Estimate {
    Estimate { direction: Direction::Known(chance), oriented_s: t_s, ..sine(t_s, BPM, confidence) }
}

/// A phone that lies upside down, with these log odds of being upright.
fn inverted(t_s: f32, upright_log_odds: f32) -> Estimate {
    Estimate {
        direction: Direction::Arbitrary(upright_log_odds),
        oriented_s: t_s,
        ..sine(t_s, BPM, 0.9).flipped()
    }
}

fn alone(motion: Estimate) -> [Estimate; 3] {
    [Estimate::default(), motion, Estimate::default()]
}

#[test]
fn a_microphone_or_a_heart_rights_a_phone_for_good() {
    for (source, chance) in [(Mic, 0.98), (Heart, 0.9)] {
        let trace = run(&mut Fusion::default(), 90, |t_s| {
            let mut all = alone(inverted(t_s, 0.5));
            all[slot(source)] = if t_s < 40.0 { knowing(t_s, chance, 0.7) } else { Estimate::default() };
            all
        });
        assert!(largest_error(&trace) < 0.1 && largest_step(&trace) < 0.04, "{source:?}");
        assert!(trace[8999].direction_confidence > 0.8);
    }
}

#[test]
fn an_unrelated_rhythm_rights_nothing() {
    let mut fusion = Fusion::default();
    run(&mut fusion, 60, |t_s| [knowing(t_s, 0.98, 0.9), sine(t_s + 2.5, 17.0, 0.9), Estimate::default()]);
    assert!(!fusion.is_inverted(Motion));
}

#[test]
fn a_phones_own_evidence_inverts_it_at_first_and_later_only_lowers_the_confidence() {
    let mut fusion = Fusion::default();
    let trace = run(&mut fusion, 120, |t_s| alone(inverted(t_s, if t_s < 60.0 { -2.0 } else { 2.0 })));
    assert!(largest_error(&trace) < 0.05);
    assert!(trace[5000].direction_confidence > 0.85 && trace[7000].direction_confidence < 0.15);
}

#[test]
fn the_users_flip_is_smooth_and_is_not_overruled() {
    let (mut fusion, both) =
        (Fusion::default(), |t_s| [Estimate::default(), inverted(t_s, 0.0), knowing(t_s, 0.9, 0.7)]);
    let mut trace = run(&mut fusion, 40, both);
    assert!(fusion.is_inverted(Motion));
    fusion.set_output_inverted(true);
    trace.extend(run(&mut fusion, 80, both));
    assert!(
        !fusion.is_inverted(Motion)
            && largest_step(&trace) < 0.04
            && fusion.breath().direction_confidence > 0.99
    );
}

#[test]
fn the_users_flip_lapses_when_the_phone_is_laid_down_anew() {
    let mut fusion = Fusion::default();
    run(&mut fusion, 40, |t_s| alone(inverted(t_s, -2.0)));
    fusion.set_output_inverted(true);
    run(&mut fusion, 10, |t_s| alone(inverted(t_s, -2.0)));
    assert!(!fusion.is_inverted(Motion));
    let anew = |t_s| alone(Estimate { oriented_s: t_s - 50.0, ..inverted(t_s, -2.0) });
    run(&mut fusion, 12, anew);
    assert!(!fusion.is_confirmed(Motion) && !fusion.is_inverted(Motion), "the page may still be asking");
    run(&mut fusion, 3, anew);
    assert!(fusion.is_inverted(Motion));
}

#[test]
fn sync_takes_the_next_movement_for_an_exhale_whichever_source_leads() {
    for source in [Mic, Motion, Heart] {
        for (asked_s, is_inverted) in [(41, false), (44, true)] {
            let sources = |t_s| {
                std::array::from_fn(
                    |i| if i == slot(source) { sine(t_s, BPM, 0.9) } else { Estimate::default() },
                )
            };
            let mut fusion = Fusion::default();
            run(&mut fusion, asked_s, sources);
            fusion.sync(asked_s.into());
            run(&mut fusion, 30, sources);
            assert_eq!(fusion.is_inverted(source), is_inverted, "{source:?} at {asked_s} s");
        }
    }
}

#[test]
fn a_confirmed_direction_stands_against_the_phones_own_evidence_and_fires_nothing() {
    let (mut fusion, sources) =
        (Fusion::default(), |t_s| alone(inverted(t_s, if t_s < 9.0 { 1.0 } else { -3.0 })));
    let before = run(&mut fusion, 8, sources)[799];
    fusion.set_output_inverted(false);
    let trace = run(&mut fusion, 30, sources);
    assert_eq!((trace[100].inhales, trace[100].exhales), (before.inhales, before.exhales));
    assert!(fusion.is_confirmed(Motion) && !fusion.is_inverted(Motion));
}

#[test]
fn trust_rides_out_one_doubtful_breath_and_ends_with_the_breathing() {
    let chance = |t_s: f32| if (20.0..23.0).contains(&t_s) { 0.2 } else { 0.9 };
    let trace = run(&mut Fusion::default(), 50, |t_s| alone(sine(t_s.min(40.1), BPM, chance(t_s))));
    assert!(trace[200..4000].iter().all(|breath| breath.is_trusted));
    assert!(!trace[4900].is_trusted && (trace[4900].phase_s - 9.0).abs() < 0.1);
}
