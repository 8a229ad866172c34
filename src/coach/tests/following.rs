use std::collections::VecDeque;

use super::*;
use crate::simulator::{Lungs, SimulatedHeart};

fn mean_match(guides: &[Guide]) -> f32 {
    guides.iter().map(|guide| guide.matching).sum::<f32>() / guides.len() as f32
}

fn late_follower(late_s: f32) -> impl FnMut(Guide) -> ObservedBreath {
    let mut queue = VecDeque::from(vec![Guide::default(); (late_s / DT_S) as usize]);
    move |guide| {
        queue.push_back(guide);
        follower(queue.pop_front().unwrap())
    }
}

#[test]
fn a_follower_matches_every_technique() {
    for name in CoachSettings::default().technique_names() {
        let guides = run(&mut started(&name), 80.0, late_follower(0.4));
        assert!(mean_match(&guides[4000..]) > 0.95, "{name}");
    }
}

#[test]
fn someone_who_ignores_the_guide_or_opposes_it_does_not_match() {
    for name in CoachSettings::default().technique_names() {
        let mut lungs = Lungs::new(Rhythm::plain(14.0), 0.2, 1);
        let guides = run(&mut started(&name), 300.0, |_| seen(lungs.step(DT_S), 14.0));
        assert!(mean_match(&guides) < 0.15, "{name}: {}", mean_match(&guides));
        let guides = run(&mut started(&name), 60.0, |guide| ObservedBreath {
            wave: 1.0 - guide.wave,
            ..follower(guide)
        });
        // In fast breathing, the opposite is only half a second late.
        assert_eq!(mean_match(&guides) == 0.0, name != "fast", "{name}");
    }
}

#[test]
fn nobody_a_held_breath_and_a_guess_do_not_match() {
    let held = |_| seen(Air { phase: Phase::Hold, volume: 1.0, flow: 0.0 }, 0.0);
    let guessed = |guide| ObservedBreath { confidence: 0.1, ..follower(guide) };
    let broken = |guide| ObservedBreath { wave: f32::NAN, ..follower(guide) };
    for person in [nobody, held, guessed, broken] {
        assert_eq!(mean_match(&run(&mut started("4-7-8"), 60.0, person)), 0.0);
    }
}

#[test]
fn the_match_falls_within_seconds_of_the_follower_leaving() {
    let mut coach = started("box");
    run(&mut coach, 60.0, follower);
    run(&mut coach, 4.0, nobody);
    assert!(coach.guide().matching < 0.1);
}

#[test]
fn acceleration_is_earned_on_the_inhale_kept_through_a_hold_and_spent_on_the_exhale() {
    let guides = run(&mut started("box"), 19.0, follower);
    let at = |t_s: f32| guides[((3.0 + t_s) / DT_S) as usize];
    assert!((at(1.6).acceleration - 0.5).abs() < 0.02 && at(1.6).wind < -0.99);
    assert!(at(7.0).acceleration == 1.0 && at(7.0).wind.abs() < 0.01 && at(7.0).speed == 0.1);
    assert!((at(10.0).acceleration - 0.5).abs() < 0.02 && at(10.0).wind > 0.99);
    assert!(at(11.9).speed == 1.0 && at(15.0).speed < 0.9 && at(15.0).acceleration == 0.0);
}

#[test]
fn a_right_inhale_and_exhale_sail_furthest_then_a_right_exhale_alone_then_nothing() {
    let only = |phase| move |guide: Guide| if guide.phase == phase { follower(guide) } else { nobody(guide) };
    let distance_m = |guides: Vec<Guide>| guides[guides.len() - 1].distance_m;
    let both = distance_m(run(&mut started("4-2-4"), 360.0, follower));
    let [exhale, inhale, neither] = [Phase::Exhale, Phase::Inhale, Phase::Rest]
        .map(|phase| distance_m(run(&mut started("4-2-4"), 360.0, only(phase))));
    assert!(both > 2.0 * exhale && exhale > 2.0 * neither && neither > 0.0, "{both} {exhale} {neither}");
    assert_eq!(inhale, neither);
}

#[test]
fn unfollowed_wind_is_half_as_strong_and_the_distance_stands_until_the_next_start() {
    let mut coach = started("4-2-4");
    assert!((run(&mut coach, 8.5, nobody)[849].wind - 0.5).abs() < 0.01);
    let score_m = coach.guide().distance_m;
    coach.handle_command(&PacerCommand::Stop).unwrap();
    run(&mut coach, 5.0, nobody);
    assert!(coach.guide().distance_m == score_m && coach.guide().speed < 0.001);
    coach.handle_command(&PacerCommand::Start("box".into())).unwrap();
    assert_eq!(coach.guide().distance_m, 0.0);
}

/// Sweeps a heart whose swing is `peak_bpm` at `resonance_bpm`. Its intervals are noisy, come three at
/// a time, and one in forty is lost. With `own_bpm` the person ignores the guide.
fn swept(resonance_bpm: f32, peak_bpm: f32, own_bpm: Option<f32>) -> Coach {
    let mut coach = Coach::new(&CoachSettings::default());
    coach.handle_rr(900.0);
    coach.handle_command(&PacerCommand::Sweep).unwrap();
    let (mut pulse, mut random, mut bunch) =
        (SimulatedHeart::new(65.0, peak_bpm), fastrand::Rng::with_seed(3), vec![]);
    let mut lungs = own_bpm.map(|bpm| Lungs::new(Rhythm::plain(bpm), 0.1, 1));
    let (mut rates_bpm, mut progress) = (vec![], 0.0);
    while let guide @ Guide { state: 1.., .. } = coach.guide() {
        assert!(guide.sweep_progress >= progress && guide.resonance_bpm == 0.0);
        progress = guide.sweep_progress;
        rates_bpm.push(guide.bpm);
        let wave = lungs.as_mut().map_or(guide.wave, |lungs| lungs.step(DT_S).volume);
        let volume = 0.5 + (wave - 0.5) / (1.0 + 0.4 * (guide.bpm - resonance_bpm).powi(2));
        let beat = pulse.step(Air { volume, ..Air::default() }, DT_S).filter(|_| random.u8(..40) > 0);
        bunch.extend(beat.map(|rr_ms| rr_ms + 20.0 * (random.f32() - 0.5)));
        if bunch.len() == 3 {
            bunch.drain(..).for_each(|rr_ms| coach.handle_rr(rr_ms));
        }
        coach.step(DT_S, &ObservedBreath::default());
    }
    assert!((59_000..62_000).contains(&rates_bpm.len()) && coach.guide().sweep_progress == 1.0);
    rates_bpm.dedup();
    assert_eq!(rates_bpm, [6.5, 6.0, 5.5, 5.0, 4.5]);
    coach
}

#[test]
fn the_sweep_finds_the_resonance_rate_and_the_pacer_takes_it_up() {
    for true_bpm in [4.5, 4.8, 5.5, 5.75, 6.5] {
        let mut coach = swept(true_bpm, 16.0, None);
        let found_bpm = coach.guide().resonance_bpm;
        assert!((found_bpm - true_bpm).abs() < 0.21, "{found_bpm} for {true_bpm}");
        coach.handle_command(&PacerCommand::UseResonance).unwrap();
        assert_eq!((coach.guide().bpm, &**coach.name()), (found_bpm, "coherence"));
    }
}

#[test]
fn the_sweep_finds_nothing_in_a_flat_heart_or_in_someone_who_ignores_it() {
    assert_eq!(swept(5.5, 0.5, None).guide().resonance_bpm, 0.0);
    assert_eq!(swept(5.5, 16.0, Some(14.0)).guide().resonance_bpm, 0.0);
}

#[test]
fn the_sweep_finds_nothing_if_the_beats_stop_or_the_breath_is_seen_at_another_rate() {
    for (beats_s, breath_bpm, is_found) in [(620, 5.5, true), (300, 5.5, false), (620, 15.0, false)] {
        let (mut coach, mut pulse) = (Coach::new(&CoachSettings::default()), SimulatedHeart::new(65.0, 12.0));
        coach.handle_rr(900.0);
        coach.handle_command(&PacerCommand::Sweep).unwrap();
        for step in 0..62_000 {
            let air = Air { volume: coach.guide().wave, ..Air::default() };
            if let Some(rr_ms) = pulse.step(air, DT_S).filter(|_| step < 100 * beats_s) {
                coach.handle_rr(rr_ms);
            }
            coach.step(DT_S, &seen(air, breath_bpm));
        }
        assert_eq!(coach.guide().resonance_bpm > 0.0, is_found);
    }
}
