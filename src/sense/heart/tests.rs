use std::f32::consts::TAU;

use super::*;
use crate::breath::{Phase, Rhythm};
use crate::simulator::{Air, Lungs, SimulatedHeart};

const START_S: f64 = -500.0;

type HeartTrace = Vec<(Air, Estimate, Vitals)>;

fn packet(bpm: f32, rr_ms: &[f32]) -> HeartPacket {
    HeartPacket { bpm, rr_ms: rr_ms.iter().copied().collect(), contact: None }
}

/// A simulated person with a strap that reports every `send_every` steps.
struct HeartBench {
    heart: Heart,
    lungs: Lungs,
    pulse: SimulatedHeart,
    steps: u32,
    send_every: u32,
    true_beats: u32,
    waiting: Vec<f32>,
}

impl HeartBench {
    fn new(breath_bpm: f32, heart_bpm: f32) -> Self {
        let (heart, lungs) =
            (Heart::new(&HeartSettings::default()), Lungs::new(Rhythm::plain(breath_bpm), 0.04, 1));
        let pulse = SimulatedHeart::new(heart_bpm, 8.0);
        Self { heart, lungs, pulse, steps: 0, send_every: 100, true_beats: 0, waiting: Vec::new() }
    }

    fn run(&mut self, seconds: u32) -> HeartTrace {
        self.run_with(seconds, Some)
    }

    fn run_with(
        &mut self,
        seconds: u32,
        mut alter: impl FnMut(HeartPacket) -> Option<HeartPacket>,
    ) -> HeartTrace {
        let step = |_| {
            self.steps += 1;
            let (now_s, air) = (START_S + f64::from(self.steps) / 100.0, self.lungs.step(0.01));
            if let Some(rr_ms) = self.pulse.step(air, 0.01) {
                self.waiting.push(rr_ms);
                self.true_beats += 1;
            }
            if self.steps.is_multiple_of(self.send_every)
                && let Some(packet) = alter(packet(72.0, &std::mem::take(&mut self.waiting)))
            {
                self.heart.handle_packet(now_s, &packet);
            }
            self.heart.step(now_s);
            (air, self.heart.estimate(), self.heart.vitals())
        };
        (0..100 * seconds).map(step).collect()
    }

    fn after(mut self, seconds: u32) -> Self {
        self.run(seconds);
        self
    }
}

/// Feeds intervals as a file does, and returns the estimate after each.
fn feed(heart: &mut Heart, intervals_ms: impl IntoIterator<Item = f32>) -> Vec<Estimate> {
    let mut now_s = 0.0;
    let beat = |rr_ms: f32| {
        now_s += f64::from(rr_ms) / 1000.0;
        heart.handle_packet(now_s, &packet(0.0, &[rr_ms]));
        heart.step(now_s);
        heart.estimate()
    };
    intervals_ms.into_iter().map(beat).collect()
}

/// Intervals that swing by 40 ms either way about 800 ms.
fn swinging(hz: f32) -> Vec<f32> {
    (0..150).map(|beat| 800.0 + 40.0 * (TAU * hz * 0.8 * beat as f32).sin()).collect()
}

fn vitals_of(intervals_ms: Vec<f32>) -> Vitals {
    let mut heart = Heart::new(&HeartSettings::default());
    feed(&mut heart, intervals_ms);
    heart.vitals()
}

fn tick_gaps(trace: &HeartTrace) -> Vec<usize> {
    let ticks: Vec<_> = (1..trace.len()).filter(|&i| trace[i].2.beats != trace[i - 1].2.beats).collect();
    ticks.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

#[test]
fn follows_breath_from_the_slowest_to_a_third_of_the_heart_rate() {
    for (bpm, heart_bpm) in [(3.0, 60.0), (6.0, 60.0), (12.0, 70.0), (20.0, 70.0), (32.0, 100.0)] {
        let trace = HeartBench::new(bpm, heart_bpm).after(60).run(60);
        assert!(
            trace.iter().all(|(_, e, _)| (e.bpm / bpm - 1.0).abs() < 0.1 && e.rate_chance > 0.5),
            "{bpm}"
        );
        let right = trace.iter().filter(|(air, estimate, _)| air.phase == estimate.phase).count();
        assert!(right > trace.len() * 7 / 10, "{bpm}: {right}");
        assert!(trace.windows(2).all(|pair| (pair[1].1.wave - pair[0].1.wave).abs() < 0.04));
    }
}

#[test]
fn variability_of_a_pure_swing_is_what_theory_says() {
    let vitals = vitals_of(swinging(0.25));
    let sdnn_ms = 40.0 / 2f32.sqrt();
    assert!((vitals.sdnn_ms - sdnn_ms).abs() < 0.5, "{vitals:?}");
    assert!((vitals.rmssd_ms - 2.0 * sdnn_ms * (TAU * 0.1).sin()).abs() < 0.5, "{vitals:?}");
    assert!((vitals.hf_ln - (sdnn_ms * sdnn_ms).ln()).abs() < 0.1, "{vitals:?}");
    let slow = vitals_of(swinging(0.1));
    assert!(vitals.coherence > 0.9 && slow.coherence > 0.9 && slow.hf_ln < 2.0, "{slow:?}");
}

#[test]
fn missed_doubled_and_ectopic_beats_leave_variability_alone() {
    let mut flawed = swinging(0.25);
    flawed.splice(130..132, [flawed[130] + flawed[131]]);
    flawed.splice(115..116, [300.0, flawed[115] - 300.0]);
    (flawed[100], flawed[101]) = (flawed[100] - 200.0, flawed[101] + 200.0);
    let (clean, flawed) = (vitals_of(swinging(0.25)), vitals_of(flawed));
    assert!((flawed.rmssd_ms / clean.rmssd_ms - 1.0).abs() < 0.05, "{flawed:?}");
    assert!((flawed.sdnn_ms / clean.sdnn_ms - 1.0).abs() < 0.05, "{flawed:?}");
    assert!((flawed.hf_ln - clean.hf_ln).abs() < 0.3, "{flawed:?}");
}

#[test]
fn only_real_intervals_are_passed_on() {
    let mut heart = Heart::new(&HeartSettings::default());
    feed(&mut heart, swinging(0.25));
    heart.handle_packet(125.0, &packet(75.0, &[790.0, 1610.0, 805.0, f32::NAN, -3.0, f32::INFINITY, 812.0]));
    assert_eq!(heart.accepted_rr_ms(), [790.0, 805.0, 812.0]);
}

#[test]
fn deep_sinus_arrhythmia_is_not_an_artefact() {
    let mut heart = Heart::new(&HeartSettings::default());
    let breath_ms = [1150.0, 1080.0, 960.0, 840.0, 760.0, 730.0, 780.0, 1040.0, 1200.0, 1190.0];
    feed(&mut heart, breath_ms.repeat(5));
    heart.handle_packet(55.0, &packet(60.0, &breath_ms));
    assert_eq!(heart.accepted_rr_ms(), breath_ms);
}

#[test]
fn packets_held_for_4_s_change_neither_variability_nor_the_even_ticks() {
    let prompt = HeartBench::new(10.0, 60.0).after(80);
    let mut held = HeartBench { send_every: 400, ..HeartBench::new(10.0, 60.0).after(20) };
    let trace = held.run(60);
    let figures = |v: Vitals| (v.rmssd_ms, v.sdnn_ms, v.hf_ln, v.coherence);
    assert_eq!(figures(held.heart.vitals()), figures(prompt.heart.vitals()));
    assert!(trace.iter().all(|(_, estimate, _)| estimate.state == SourceState::Live));
    assert!(tick_gaps(&trace).iter().all(|gap| (85..=118).contains(gap)), "{:?}", tick_gaps(&trace));
}

#[test]
fn the_beat_count_follows_the_heart_and_not_the_packets() {
    let mut bench = HeartBench::new(12.0, 60.0).after(10);
    for heart_bpm in [60.0, 130.0] {
        bench.pulse = SimulatedHeart::new(heart_bpm, 4.0);
        bench.run(10);
        let before = (bench.heart.vitals().beats, bench.true_beats);
        let gaps = tick_gaps(&bench.run(60));
        assert!((bench.heart.vitals().beats - before.0).abs_diff(bench.true_beats - before.1) <= 1);
        assert!(gaps.iter().all(|&gap| (gap as f32 * heart_bpm / 6000.0 - 1.0).abs() < 0.15), "{gaps:?}");
    }
}

#[test]
fn lost_packets_do_not_lose_the_breath() {
    let (mut bench, mut random) = (HeartBench::new(10.0, 70.0).after(40), fastrand::Rng::with_seed(1));
    let trace = bench.run_with(120, |packet| (random.f32() > 0.05).then_some(packet));
    let right = trace.iter().filter(|(air, e, _)| (e.bpm - 10.0).abs() < 2.0 && air.phase == e.phase).count();
    assert!(right > trace.len() * 6 / 10, "{right}");
}

#[test]
fn a_strap_off_the_skin_gives_nothing() {
    let mut bench = HeartBench::new(12.0, 70.0).after(40);
    let trace = bench.run_with(10, |packet| Some(HeartPacket { contact: Some(false), ..packet }));
    let nothing = Vitals { beats: trace[100].2.beats, ..Vitals::default() };
    assert!(trace[100..].iter().all(|(_, e, vitals)| e.state == SourceState::Silent && *vitals == nothing));
    assert!(bench.heart.accepted_rr_ms().is_empty());
}

#[test]
fn wildly_random_intervals_are_not_believed() {
    let (mut heart, mut random) = (Heart::new(&HeartSettings::default()), fastrand::Rng::with_seed(1));
    let estimates = feed(&mut heart, (0..600).map(|_| 400.0 + 900.0 * random.f32()));
    assert!(estimates.iter().all(|estimate| estimate.phase == Phase::Unknown));
    assert!(estimates.iter().filter(|estimate| estimate.state == SourceState::Disturbed).count() > 540);
    assert!(heart.vitals().confidence < 0.4 && heart.vitals().rmssd_ms == 0.0);
}

#[test]
fn plausible_but_random_or_constant_intervals_hold_no_breath() {
    for spread_ms in [0.0, 20.0, 100.0] {
        let (mut heart, mut random) = (Heart::new(&HeartSettings::default()), fastrand::Rng::with_seed(1));
        let estimates = feed(&mut heart, (0..3000).map(|_| 800.0 + spread_ms * random.f32()));
        let breathing = estimates.iter().filter(|estimate| estimate.phase != Phase::Unknown).count();
        assert!(breathing <= 60, "{spread_ms}: {breathing}");
        assert!(heart.vitals().coherence < 0.5 && heart.vitals().confidence > 0.9);
    }
}

#[test]
fn a_strap_without_intervals_gives_a_rate_and_beats_but_no_variability() {
    let mut bench = HeartBench::new(12.0, 72.0);
    let (_, estimate, vitals) = bench.run_with(61, |_| Some(packet(72.0, &[])))[6099];
    assert_eq!(estimate, Estimate { body: estimate.body, ..Estimate::only(SourceState::Live) });
    assert_eq!(estimate.body.chance, 1.0);
    assert_eq!(
        vitals,
        Vitals { source: HeartSource::Strap, bpm: 72.0, beats: 72, confidence: 0.5, ..Vitals::default() }
    );
}

#[test]
fn a_lost_strap_stops_ticking_and_the_count_survives_a_reset() {
    let mut bench = HeartBench::new(12.0, 60.0).after(30);
    let trace = bench.run_with(20, |_| None);
    let nothing = Vitals { beats: trace[700].2.beats, ..Vitals::default() };
    assert!(trace[700..].iter().all(|(_, e, vitals)| e.state == SourceState::Lost && *vitals == nothing));
    bench.heart.reset();
    assert_eq!((bench.heart.estimate().state, bench.heart.vitals()), (SourceState::Searching, nothing));
    assert!(bench.after(10).heart.vitals().beats > nothing.beats + 7);
}

#[test]
fn wild_times_do_no_harm() {
    let mut bench = HeartBench::new(12.0, 70.0).after(30);
    for now_s in [f64::NAN, 1e300, -1e300, 0.0] {
        bench.heart.handle_packet(now_s, &packet(f32::NAN, &[850.0]));
        assert!(bench.run(10).iter().all(|(_, e, vitals)| e.wave.is_finite() && vitals.bpm.is_finite()));
    }
    assert!((bench.after(40).heart.estimate().bpm - 12.0).abs() < 1.0);
}

#[test]
fn settings_out_of_range_are_named() {
    assert_eq!(HeartSettings::default().validate(), Ok(()));
    assert!(
        HeartSettings { hrv_window_s: f32::NAN, from_motion: true }
            .validate()
            .unwrap_err()
            .starts_with("hrv_window_s")
    );
}

/// Sends `alter` of the latest two intervals, and whether the later is new, four times a second.
fn after_two_minutes_of(alter: impl Fn([f32; 2], bool) -> Vec<f32>) -> (Estimate, Vitals) {
    let (mut bench, mut latest) =
        (HeartBench { send_every: 25, ..HeartBench::new(12.0, 66.0) }, [900.0, 910.0]);
    let trace = bench.run_with(120, |sent| {
        sent.rr_ms.iter().for_each(|&rr_ms| latest = [latest[1], rr_ms]);
        Some(packet(66.0, &alter(latest, !sent.rr_ms.is_empty())))
    });
    (trace[11_999].1, trace[11_999].2)
}

#[test]
fn repeats_and_impossible_values_do_not_spoil_the_beats_beside_them() {
    let plain = |[_, rr_ms]: [f32; 2], is_new| if is_new { vec![rr_ms] } else { Vec::new() };
    let (_, truth) = after_two_minutes_of(plain);
    for (estimate, vitals) in [
        after_two_minutes_of(|[_, rr_ms], _| vec![rr_ms]),
        after_two_minutes_of(|both, _| both.into()),
        after_two_minutes_of(|both, is_new| [plain(both, is_new), vec![1.0, 4000.0, 63_999.0]].concat()),
    ] {
        assert!((estimate.bpm - 12.0).abs() < 1.0, "{estimate:?}");
        assert!((vitals.rmssd_ms / truth.rmssd_ms - 1.0).abs() < 0.05, "{vitals:?}");
    }
}

#[test]
fn intervals_that_do_not_add_up_leave_only_the_straps_own_rate() {
    for scale in [0.6, 1.5] {
        let (estimate, vitals) =
            after_two_minutes_of(|[_, rr_ms], is_new| if is_new { vec![scale * rr_ms] } else { Vec::new() });
        assert_eq!((estimate.state, estimate.bpm), (SourceState::Disturbed, 0.0));
        assert_eq!((vitals.bpm, vitals.rmssd_ms), (66.0, 0.0));
    }
}

/// The slow swing is the blood pressure's here, and would pass for 8 breaths a minute.
#[test]
fn the_heart_of_somebody_who_walks_gives_no_rate_to_trust() {
    for (heart_bpm, swing_bpm, is_breath) in [(70.0, 10.0, true), (90.0, 3.0, false), (125.0, 14.0, false)] {
        let mut bench = HeartBench {
            pulse: SimulatedHeart::new(heart_bpm, swing_bpm),
            ..HeartBench::new(8.0, heart_bpm)
        };
        let chance = bench.run(90)[8999].1.rate_chance;
        assert!(if is_breath { chance > 0.8 } else { chance < 0.2 }, "{heart_bpm}: {chance}");
    }
}
