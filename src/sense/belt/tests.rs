use super::*;
use crate::breath::{Phase, Rhythm};
use crate::simulator::{Air, Lungs};

/// Two minutes of a sensor that is read 25 times a second. `send` takes the volume and the time.
fn wear(rhythm: Rhythm, mut send: impl FnMut(f32, f32) -> Vec<f32>) -> Vec<(Air, Estimate)> {
    let (mut belt, mut lungs) = (Belt::default(), Lungs::new(rhythm, 0.04, 1));
    let step = |index: u32| {
        let (now_s, air) = (f64::from(index) / 100.0, lungs.step(0.01));
        if index.is_multiple_of(4) {
            send(air.volume, now_s as f32).into_iter().for_each(|value| belt.handle_sample(value));
        }
        belt.step(now_s);
        (air, belt.estimate())
    };
    (0..12_000).map(step).collect()
}

/// The last minute of the two.
fn follow(rhythm: Rhythm, mut sense: impl FnMut(f32, f32) -> f32) -> Vec<(Air, Estimate)> {
    wear(rhythm, |volume, t_s| vec![sense(volume, t_s)]).split_off(6000)
}

fn largest_error(trace: &[(Air, Estimate)]) -> f32 {
    trace.iter().map(|(air, belt)| (belt.wave - air.volume).abs()).fold(0.0, f32::max)
}

#[test]
fn any_range_and_a_drift_give_the_wave_and_the_rate() {
    let mut random = fastrand::Rng::with_seed(1);
    for (offset, size, bpm) in [(0.0, 1.0, 12.0), (512.0, 30.0, 5.0), (-8e6, 9e4, 40.0), (0.002, 1e-4, 20.0)]
    {
        let sense = |volume, t_s| offset + size * (volume + 0.002 * t_s + 0.03 * random.f32());
        for (air, belt) in follow(Rhythm::plain(bpm), sense) {
            assert!(
                (belt.wave - air.volume).abs() < 0.25 && (belt.bpm / bpm - 1.0).abs() < 0.08,
                "{bpm} {belt:?}"
            );
            assert!(belt.rate_chance > 0.8, "{bpm} {belt:?}");
        }
    }
}

#[test]
fn a_long_hold_stays_level() {
    let trace = follow(Rhythm { hold_s: 25.0, ..Rhythm::plain(12.0) }, |volume, _| volume);
    let held: Vec<_> = trace.windows(150).filter(|w| w.iter().all(|x| x.0.phase == Phase::Hold)).collect();
    assert!(held.len() > 3000 && held.iter().all(|w| w[149].1.phase == Phase::Hold && w[149].1.wave > 0.95));
}

#[test]
fn a_belt_that_nobody_wears_is_silent() {
    let mut random = fastrand::Rng::with_seed(1);
    for noise in [0.0, 3.0] {
        let trace = follow(Rhythm::plain(12.0), |_, _| 512.0 + (noise * random.f32()).round());
        assert!(trace.iter().all(|(_, belt)| belt.state == SourceState::Silent));
    }
}

#[test]
fn the_wave_is_whole_from_the_second_breath_after_any_pull_and_rests_once_the_belt_is_off() {
    for (pull, pull_s) in [(5.0, 1.0), (15.0, 4.0), (40.0, 2.0)] {
        let mut random = fastrand::Rng::with_seed(1);
        let trace = wear(Rhythm::plain(12.0), |volume, t_s| {
            let tightness = ramp(t_s, 20.0 - pull_s, 20.0).min(ramp(t_s, 82.0, 80.0));
            vec![300.0 + 20.0 * tightness * (pull + volume) + 0.5 * random.f32()]
        });
        assert!(largest_error(&trace[2700..8000]) < 0.2, "{pull}: {}", largest_error(&trace[2700..8000]));
        assert!(trace[2700..8000].iter().all(|(_, belt)| belt.state == SourceState::Live), "{pull}");
        assert!(trace[9000..].iter().all(|(_, belt)| !belt.has_wave && belt.body.chance == 0.0), "{pull}");
    }
}

#[test]
fn wild_readings_leave_no_mark_even_at_the_start() {
    for (wild, at_s) in [(0.0, 0.0), (65_535.0, 0.0), (0.0, 30.0), (1e9, 30.0), (f32::NAN, 30.0)] {
        let sense =
            |volume, t_s| if (at_s..at_s + 0.07).contains(&t_s) { wild } else { 500.0 + 20.0 * volume };
        let trace = wear(Rhythm::plain(12.0), |volume, t_s| vec![sense(volume, t_s)]);
        assert!(largest_error(&trace[1000..]) < 0.2, "{wild} at {at_s}: {}", largest_error(&trace[1000..]));
    }
}

#[test]
fn a_tug_or_a_sigh_shrinks_only_the_next_breaths() {
    for size in [3.0, -2.0, 12.0] {
        let tug = |t_s: f32| size * ramp((t_s - 41.0).abs(), 1.0, 0.3);
        let trace = wear(Rhythm::plain(12.0), |volume, t_s| vec![volume + tug(t_s)]);
        assert!(largest_error(&trace[5600..]) < 0.2, "{size}: {}", largest_error(&trace[5600..]));
    }
}

#[test]
fn the_rate_lasts_through_pauses_in_the_readings() {
    let is_paused = |t_s: f32| t_s % 21.0 > 18.0;
    let trace = wear(Rhythm::plain(15.0), |volume, t_s| Vec::from_iter((!is_paused(t_s)).then_some(volume)));
    for (step, (_, belt)) in trace.iter().enumerate().skip(4000) {
        let t_s = step as f32 / 100.0;
        assert!(is_paused(t_s) || is_paused(t_s - 1.0) || (belt.bpm - 15.0).abs() < 2.0, "{t_s} {belt:?}");
    }
}

#[test]
fn bunches_give_a_smooth_wave() {
    let mut bunch = Vec::new();
    let trace = wear(Rhythm::plain(12.0), |volume, _| {
        bunch.push(volume);
        if bunch.len() == 25 { std::mem::take(&mut bunch) } else { Vec::new() }
    });
    let is_smooth = |pair: &[(Air, Estimate)]| (pair[1].1.wave - pair[0].1.wave).abs() < 0.03;
    assert!(trace[2000..].windows(2).all(is_smooth));
    assert!(trace[3000..].iter().all(|(_, belt)| (belt.bpm - 12.0).abs() < 1.0 && belt.rate_chance > 0.8));
}

#[test]
fn a_sender_of_changes_is_not_lost_in_a_hold() {
    let mut last = 0.0;
    let trace = wear(Rhythm { hold_s: 8.0, rest_s: 8.0, ..Rhythm::plain(10.0) }, |volume, _| {
        let value = (500.0 + 60.0 * volume).round();
        Vec::from_iter((std::mem::replace(&mut last, value) != value).then_some(value))
    });
    assert!(trace[4000..].iter().all(|(_, belt)| belt.state == SourceState::Live));
    let right = trace[4000..].iter().filter(|(air, belt)| air.phase == belt.phase).count();
    assert!(right > 6400, "{right} of 8000");
}
