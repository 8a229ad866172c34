use super::bench::*;
use super::*;
use crate::breath::{Direction, Rhythm};

const BOX: Rhythm =
    Rhythm { inhale_s: 4.0, top_up_s: 0.0, hold_s: 4.0, exhale_s: 4.0, rest_s: 4.0, min_cycle_s: 1.0 };

#[test]
fn follows_every_rate_without_delay() {
    for bpm in [3.0, 4.5, 6.0, 10.0, 15.0, 24.0, 40.0, 60.0] {
        let trace = upright(MotionBench::new(Rhythm::plain(bpm)).after(90).run(60));
        assert_follows(&trace, bpm);
        assert!(pearson(&trace, 0) > 0.85, "{bpm}: {}", pearson(&trace, 0));
        assert!(pearson(&trace, 0) > pearson(&trace, 25), "{bpm}");
        assert!(share(&trace, |air, estimate| air.phase == estimate.phase) > 0.55, "{bpm}");
    }
}

#[test]
fn a_rest_after_each_exhale_shows_which_way_is_up_however_the_phone_lies() {
    for (sin, cos) in (0..8).map(|eighth| (0.8 * eighth as f32).sin_cos()) {
        let mut bench = MotionBench::new(Rhythm { rest_s: 1.2, ..Rhythm::plain(15.0) });
        let trace =
            bench.run_with(40, |[x, y, z], _| [cos * x + sin * y, cos * y - sin * x, z]).split_off(2000);
        let Direction::Arbitrary(upright_log_odds) = bench.motion.estimate().direction else { panic!() };
        assert!(
            upright_log_odds.signum() * pearson(&trace, 0) > 0.9,
            "{upright_log_odds} for {}",
            pearson(&trace, 0)
        );
    }
}

#[test]
fn speech_gives_its_sawtooth_and_a_breath_for_each_sentence() {
    let (mut bench, mut trace) = (MotionBench::new(Rhythm::plain(15.0)).after(30), MotionTrace::new());
    for exhale_s in [3.0, 6.0, 2.0, 8.0, 4.0, 2.5, 7.0, 3.5, 5.0, 9.0] {
        bench.lungs.set_rhythm(Rhythm { inhale_s: 0.6, exhale_s, hold_s: 0.0, rest_s: 0.0, ..BOX });
        trace.extend(bench.run(exhale_s as u32 + 1));
    }
    let trace = upright(trace);
    assert!(pearson(&trace, 0) > 0.9, "{}", pearson(&trace, 0));
    let (truth, found) = (inhales(trace.iter().map(|x| x.0.phase)), inhales(trace.iter().map(|x| x.1.phase)));
    assert!(truth >= 8 && truth.abs_diff(found) <= 1, "{found} for {truth}");
}

#[test]
fn in_a_steady_stream_the_deciding_sample_changes_the_phase_at_once() {
    for sample_every in [2, 20] {
        let mut bench = MotionBench { sample_every, ..MotionBench::new(Rhythm::plain(15.0)) }.after(40);
        let mut changes = 0;
        for i in 1..=2000u32 {
            let (t_s, air) = (bench.now_s() + f64::from(i) / 100.0, bench.lungs.step(0.01));
            let before = bench.motion.estimate().phase;
            if (2 * i).is_multiple_of(sample_every) {
                bench.motion.handle_sample(MotionSample { t_s: t_s - 0.02, g: bench.chest.sample(air, 1.0) });
            }
            let after_sample = bench.motion.estimate().phase;
            bench.motion.step(t_s);
            assert_eq!(bench.motion.estimate().phase, after_sample);
            changes += u32::from(after_sample != before);
        }
        assert!((9..=11).contains(&changes), "{changes}");
    }
}

#[test]
fn follows_any_sample_rate_through_loss() {
    for (sample_every, loss) in [(20, 0.0), (20, 0.2), (7, 0.3), (2, 0.5), (1, 0.0)] {
        let trace =
            MotionBench { sample_every, loss, ..MotionBench::new(Rhythm::plain(14.0)) }.after(70).run(40);
        assert_follows(&trace, 14.0);
        assert!(pearson(&trace, 10).abs() > 0.9, "{sample_every} {loss}");
    }
}

#[test]
fn batches_of_a_second_give_a_smooth_wave_and_admit_their_delay() {
    let trace = MotionBench { send_every: 200, ..MotionBench::new(Rhythm::plain(12.0)) }.after(30).run(40);
    assert_follows(&trace, 12.0);
    assert!(pearson(&trace, 90).abs() > 0.95 && largest_step(&trace) < 0.02);
    assert!(trace.iter().all(|(_, estimate)| (estimate.delay_s - 1.0).abs() < 0.15));
}

#[test]
fn blocks_of_any_size_give_the_same_readings() {
    let readings = |block: u32| {
        let mut bench =
            MotionBench { send_every: 2 * block, ..MotionBench::new(Rhythm::plain(12.0)) }.after(36);
        // Far enough on for the newest reading to be played, whatever the delay.
        bench.motion.playout.read(bench.now_s() + 10.0, 0.0, false)
    };
    assert_eq!(readings(1).state, SourceState::Live);
    assert_eq!([readings(36), readings(200)], [readings(1); 2]);
}

#[test]
fn follows_any_orientation_and_drift() {
    let turns: [fn([f32; 3]) -> [f32; 3]; 3] = [
        |[x, y, z]| [y, z, x],
        |[x, y, z]| [-x, -y, -z],
        |[x, y, z]| [0.6 * x + 0.8 * y, 0.48 * y - 0.64 * x + 0.6 * z, 0.48 * x - 0.36 * y + 0.8 * z],
    ];
    for turn in turns {
        let (mut bench, drift) = (MotionBench::new(Rhythm::plain(12.0)), std::cell::Cell::new(0.0));
        let alter = |[x, y, z]: [f32; 3], _: &mut dyn FnMut() -> f32| {
            drift.set(drift.get() + 2e-5);
            turn([x + drift.get(), y, z])
        };
        bench.run_with(30, alter);
        let trace = bench.run_with(40, alter);
        assert_follows(&trace, 12.0);
        assert!(pearson(&trace, 0).abs() > 0.93);
    }
}

#[test]
fn box_breathing_has_its_holds_and_a_wave_that_stays_put() {
    let trace = upright(MotionBench::new(BOX).after(64).run(96));
    assert_follows(&trace, 3.75);
    for phase in [Phase::Inhale, Phase::Hold, Phase::Exhale, Phase::Rest] {
        let found = share(&trace, |air, estimate| air.phase == phase && estimate.phase == phase);
        assert!(found > 0.14, "{phase:?} is right for {found} of a possible 0.25");
    }
    assert_eq!(
        share(&trace, |air, estimate| !air.phase.is_active() && (air.volume - estimate.wave).abs() > 0.2),
        0.0
    );
}

#[test]
fn half_a_minute_with_full_or_empty_lungs_stays_level_and_breathing_is_picked_up_the_same_way_up() {
    let plain = Rhythm::plain(12.0);
    for (held, paused) in
        [(Phase::Hold, Rhythm { hold_s: 30.0, ..plain }), (Phase::Rest, Rhythm { rest_s: 30.0, ..plain })]
    {
        let mut bench = MotionBench::new(plain).after(22);
        let mut trace = bench.run(20);
        bench.lungs.set_rhythm(paused);
        trace.extend(bench.run(9));
        bench.lungs.set_rhythm(plain);
        trace.extend(bench.run(55));
        let trace = upright(trace);
        let pause: MotionTrace =
            trace.windows(200).filter(|w| w.iter().all(|x| x.0.phase == held)).map(|w| w[199]).collect();
        assert!(pause.len() > 2500);
        assert_eq!(
            share(&pause, |air, estimate| estimate.phase == held && (air.volume - estimate.wave).abs() < 0.3),
            1.0
        );
        assert!(pearson(&trace[trace.len() - 1500..].to_vec(), 0) > 0.9, "{held:?}");
    }
}

#[test]
fn a_phone_on_a_table_does_not_breathe() {
    for (sample_every, noise_g) in [(2, 0.0), (2, 0.001), (1, 0.01), (2, 0.02), (4, 0.005), (20, 0.005)] {
        let mut bench = MotionBench { sample_every, ..MotionBench::new(Rhythm::plain(12.0)) };
        let trace = bench.run_with(240, |_, noise| [0.01, 0.02, -1.0].map(|g| g + noise_g * noise()));
        assert_eq!(
            trace.iter().position(|(_, estimate)| estimate.phase != Phase::Unknown),
            None,
            "{sample_every} {noise_g}"
        );
        assert_eq!(
            bench.motion.estimate(),
            Estimate { state: SourceState::Silent, ..bench.motion.estimate() }
        );
    }
}

#[test]
fn noise_is_not_taken_for_breath_as_listening_starts() {
    for seed in 0..100 {
        let mut bench =
            MotionBench { random: fastrand::Rng::with_seed(seed), ..MotionBench::new(Rhythm::plain(12.0)) };
        let trace = bench.run_with(15, |_, noise| [0.0, 0.0, 1.0].map(|g| g + 0.01 * noise()));
        assert_eq!(share(&trace, |_, estimate| estimate.phase != Phase::Unknown), 0.0, "{seed}");
    }
}

#[test]
fn a_change_of_rhythm_is_followed_from_its_first_breath() {
    for (from, to) in [(15.0, 6.0), (30.0, 6.0), (6.0, 15.0)] {
        let mut bench = MotionBench::new(Rhythm::plain(from)).after(90);
        bench.lungs.set_rhythm(Rhythm::plain(to));
        let trace = bench.run(30);
        assert!(pearson(&trace, 0).abs() > 0.9, "{from} to {to}: {}", pearson(&trace, 0));
        assert_follows(&bench.run(30), to);
    }
}

#[test]
fn breathing_that_stops_for_good_ends_as_silence() {
    let mut bench = MotionBench::new(Rhythm::plain(12.0)).after(40);
    let trace = bench.run_with(60, |_, noise| [0.04, -0.12, -0.99].map(|g| g + 0.002 * noise()));
    assert!(inhales(trace.iter().map(|x| x.1.phase)) <= 1);
    assert_eq!((bench.motion.estimate().state, bench.motion.estimate().bpm), (SourceState::Silent, 0.0));
}

#[test]
fn erratic_movement_is_quiet_and_breath_is_found_within_15_s_of_a_new_posture() {
    let mut bench = MotionBench::new(Rhythm::plain(15.0)).after(30);
    let trace = bench.run_with(8, |g, noise| g.map(|g| g + 0.6 * noise()));
    assert!(trace[100..].iter().all(|(_, e)| e.state == SourceState::Disturbed && e.phase == Phase::Unknown));
    assert!(bench.motion.agitation() > 0.6);
    bench.run_with(15, |[x, y, z], _| [z, x, y]);
    assert!(bench.motion.estimate().placed_s < 15.0);
    assert_follows(&bench.run_with(20, |[x, y, z], _| [z, x, y]), 15.0);
    assert!(bench.motion.agitation() < 0.1);
}

#[test]
fn a_small_shift_of_the_phone_is_ridden_out() {
    let mut bench = MotionBench::new(Rhythm::plain(15.0)).after(20);
    let before = pearson(&bench.run(20), 0);
    let shift = |[x, y, z]: [f32; 3], _: &mut dyn FnMut() -> f32| [x + 0.1, y - 0.15, z];
    bench.run_with(6, shift);
    let trace = bench.run_with(20, shift);
    assert_follows(&trace, 15.0);
    assert!(before.signum() * pearson(&trace, 0) > 0.9);
}

#[test]
fn states_follow_the_stream() {
    let mut bench = MotionBench { loss: 1.0, ..MotionBench::new(Rhythm::plain(12.0)) }.after(5);
    assert_eq!(bench.motion.estimate().state, SourceState::Searching);
    bench = MotionBench { loss: 0.0, ..bench }.after(20);
    assert_eq!(bench.motion.estimate().state, SourceState::Live);
    bench = MotionBench { loss: 1.0, ..bench }.after(3);
    let lost = bench.motion.estimate();
    assert_eq!(
        (lost.state, lost.phase, lost.bpm, lost.rate_chance),
        (SourceState::Lost, Phase::Unknown, 0.0, 0.0)
    );
    assert_follows(&MotionBench { loss: 0.0, ..bench }.after(20).run(20), 12.0);
}

#[test]
fn a_reset_searches_afresh() {
    let mut bench = MotionBench::new(Rhythm::plain(15.0)).after(30);
    bench.motion.reset();
    assert_eq!(bench.run(1)[99].1.state, SourceState::Searching);
    assert_follows(&bench.after(14).run(20), 15.0);
}

#[test]
fn the_papers_method_follows_y_but_late() {
    let motion = Motion::new(&MotionSettings { method: Method::Paper, ..MotionSettings::default() });
    let trace = MotionBench { motion, ..MotionBench::new(Rhythm::plain(8.0)) }.after(60).run(60);
    assert_follows(&trace, 8.0);
    let [prompt, late] = [0, 160].map(|lag| pearson(&trace, lag).abs());
    assert!(late > 0.7 && prompt < late - 0.15, "{prompt} {late}");
}

#[test]
fn the_papers_method_reads_the_axis_that_it_is_told_or_finds_the_one_that_moves() {
    for (axis, follows) in [(Axis::Auto, true), (Axis::Z, true), (Axis::X, false)] {
        let motion =
            Motion::new(&MotionSettings { method: Method::Paper, axis, ..MotionSettings::default() });
        let trace = MotionBench { motion, ..MotionBench::new(Rhythm::plain(10.0)) }
            .run_with(90, |[_, y, _], _| [0.0, -1.0, y]);
        assert_eq!((trace[8999].1.bpm - 10.0).abs() < 1.0, follows, "{axis:?}");
    }
}

#[test]
fn wild_samples_do_no_harm() {
    let mut bench = MotionBench::new(Rhythm::plain(15.0));
    for t_s in [1e300, -1e300, 1e17, f64::NAN, f64::INFINITY, 0.0, START_S, START_S + 1e6] {
        for g in [f32::NAN, f32::INFINITY, f32::MAX, 60.0, 0.0] {
            bench.motion.handle_sample(MotionSample { t_s, g: [g; 3] });
        }
        assert!(bench.run(3).iter().all(|(_, e)| (0.0..=1.0).contains(&e.wave) && e.bpm.is_finite()));
    }
    assert_follows(&bench.after(20).run(20), 15.0);
}

#[test]
fn settings_out_of_range_are_named() {
    assert_eq!(MotionSettings::default().validate(), Ok(()));
    assert!(
        MotionSettings { erratic_g: f32::NAN, ..MotionSettings::default() }
            .validate()
            .unwrap_err()
            .starts_with("erratic_g")
    );
}
