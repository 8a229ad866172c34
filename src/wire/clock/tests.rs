use proptest::prelude::*;

use super::*;
use crate::wire::fuzz::seeded;

/// Sends one sample a packet, as (arrival, stamp, true time), and gives (placed time, true time).
fn placed(packets: impl IntoIterator<Item = (f64, f64, f64)>) -> Vec<(f64, f64)> {
    let (mut clock, mut out) = (SensorClock::default(), Vec::new());
    for (now_s, stamp_s, true_s) in packets {
        let mut samples = vec![MotionSample { t_s: stamp_s, g: [0.0; 3] }];
        clock.place(now_s, &mut samples);
        out.extend(samples.iter().map(|sample| (sample.t_s, true_s)));
    }
    out
}

fn ticks(seconds: u32) -> impl Iterator<Item = f64> {
    (0..50 * seconds).map(|index| f64::from(index) / 50.0)
}

fn worst_error_s(placed: &[(f64, f64)], from_s: f64) -> f64 {
    let late = placed.iter().filter(|(_, true_s)| *true_s >= from_s);
    late.map(|(t_s, true_s)| (t_s - true_s).abs()).reduce(f64::max).unwrap()
}

#[test]
fn bursts_and_a_long_stall_leave_the_times_alone() {
    let arrival = |t_s: f64| {
        if (10.0..14.0).contains(&t_s) { 14.0 + 0.05 * (t_s - 10.0) } else { (t_s / 0.2).ceil() * 0.2 }
    };
    let out = placed(ticks(20).map(|t_s| (arrival(t_s), 5000.0 + t_s, t_s)));
    assert_eq!(out.len(), 1000);
    assert!(worst_error_s(&out, 1.0) < 0.025, "{}", worst_error_s(&out, 1.0));
}

#[test]
fn drift_either_way_does_not_build_up() {
    for rate in [0.998, 1.002] {
        let out = placed(ticks(1800).map(|t_s| (t_s, 1.7e9 + rate * t_s, t_s)));
        assert!(worst_error_s(&out, 0.0) < 0.02, "{rate}");
    }
}

#[test]
fn one_wild_stamp_costs_one_sample() {
    for wild_s in [f64::NAN, 1e300, 1.7e9, 0.0, 105.3] {
        let out = placed(ticks(10).map(|t_s| (t_s, if t_s == 5.0 { wild_s } else { 100.0 + t_s }, t_s)));
        assert_eq!(out.len(), 499, "{wild_s}");
        assert!(worst_error_s(&out, 0.0) < 1e-6);
    }
}

#[test]
fn a_wild_first_stamp_is_outlived() {
    for wild_s in [1.7e9, 0.0] {
        let out = placed(ticks(5).map(|t_s| (t_s, if t_s == 0.0 { wild_s } else { 100.0 + t_s }, t_s)));
        assert!(out.len() > 235 && worst_error_s(&out, 0.0) < 1e-6, "{wild_s}");
    }
}

#[test]
fn a_clock_that_is_reset_stepped_or_paused_is_followed_within_two_seconds() {
    for step_s in [-3000.0, -20.0, -4.0, -0.8, 0.7, 3600.0] {
        let out = placed(ticks(30).map(|t_s| (t_s, t_s + if t_s < 20.0 { 0.0 } else { step_s }, t_s)));
        assert!(out.len() > 1400 && worst_error_s(&out, 22.0) < 0.03, "{step_s}");
    }
}

#[test]
fn late_batches_are_dropped_rather_than_taken_for_a_reset() {
    let (mut clock, mut out) = (SensorClock::default(), Vec::new());
    for (now_s, batch) in [(1.0, 0), (4.0, 3), (4.1, 1), (4.2, 2), (5.0, 4)] {
        let sample = |index| MotionSample { t_s: f64::from(batch) + f64::from(index) / 10.0, g: [0.0; 3] };
        let mut samples = (1..=10).rev().map(sample).collect();
        clock.place(now_s, &mut samples);
        out.extend(samples.iter().map(|sample| (10.0 * sample.t_s).round() as i32));
    }
    assert_eq!(out, (1..=10).chain(31..=50).collect::<Vec<_>>());
}

#[test]
fn samples_without_a_clock_are_spread_through_bursts() {
    for per_packet in [1, 10] {
        let (mut clock, mut times) = (EvenClock::default(), Vec::new());
        for index in 0..2000 / per_packet {
            let mut samples = vec![MotionSample { t_s: 0.0, g: [0.0; 3] }; per_packet];
            clock.place((index * per_packet / 10) as f64 * 0.1, &mut samples);
            times.extend(samples.iter().map(|sample| sample.t_s));
        }
        let longest_s = times[1000..].windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        assert!(longest_s < 0.013 && times[1999] > 19.85, "{longest_s} {}", times[1999]);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn times_never_go_back_or_pass_the_present(
        packets in prop::collection::vec(
            (0.0..3.0, prop::collection::vec(prop_oneof![any::<f64>(), 0.0..20.0], 0..6)),
            1..60,
        ),
    ) {
        let (mut sensor, mut even) = (SensorClock::default(), EvenClock::default());
        let (mut now_s, mut last_s) = (0.0, [f64::MIN; 2]);
        for (waited_s, stamps) in packets {
            now_s += waited_s;
            let samples: Vec<_> = stamps.iter().map(|&t_s| MotionSample { t_s, g: [0.0; 3] }).collect();
            let mut both = [samples.clone(), samples];
            sensor.place(now_s, &mut both[0]);
            even.place(now_s, &mut both[1]);
            for (samples, last_s) in both.iter().zip(&mut last_s) {
                for sample in samples {
                    prop_assert!((*last_s..=now_s).contains(&sample.t_s));
                    *last_s = sample.t_s;
                }
            }
        }
    }
}
