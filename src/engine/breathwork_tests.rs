//! What people do with their breath on purpose, under a belt and under a phone, through the whole engine.

use std::f32::consts::{PI, TAU};

use super::signals::Signal::{self, *};
use super::{Control, Engine, Frame, Input, PersonSettings, Settings};
use crate::breath::Phase as Stage;
use crate::sense::acoustic::Weights;
use crate::simulator::{Air, SimulatedChest, SimulatedHeart};
use crate::wire::MotionSample;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Sensor {
    Belt,
    Phone,
}
const SENSORS: [Sensor; 2] = [Sensor::Belt, Sensor::Phone];

/// The signals at each step.
type Trace = Vec<Frame>;

struct Breather {
    sensor: Sensor,
    engine: Engine,
    chest: SimulatedChest,
    pulse: SimulatedHeart,
    random: fastrand::Rng,
    steps: u32,
    /// In usual breaths.
    lungs: f32,
    /// The size of the footfalls, which come twice a second: in usual breaths on a belt, and in g on a phone.
    footfalls: f32,
}

impl Breather {
    fn new(sensor: Sensor, is_moving: bool) -> Self {
        let person = PersonSettings { motion: true, ..PersonSettings::default() };
        let mut settings = Settings { people: vec![person], ..Settings::default() };
        settings.presence.moving = is_moving;
        let engine = Engine::new(&settings, &Weights::built_in(), 0.0);
        let (chest, pulse, random) =
            (SimulatedChest::new(1), SimulatedHeart::new(66.0, 4.0), fastrand::Rng::with_seed(1));
        Self { sensor, engine, chest, pulse, random, steps: 0, lungs: 0.0, footfalls: 0.0 }
    }

    /// After ten usual breaths, and the right way up.
    fn settled(sensor: Sensor, is_moving: bool) -> Self {
        let mut breather = Self::new(sensor, is_moving);
        breather.usual(9, 1.0);
        let is_upright = last(&breather.go(1.0, 1.6), Wave) > 0.5;
        breather.give(Input::Control(if is_upright { Control::Confirm } else { Control::Flip }));
        breather.go(0.0, 2.2);
        breather.go(0.0, 0.5);
        breather.usual(2, 1.0);
        breather
    }

    fn give(&mut self, input: Input) {
        self.engine.handle(f64::from(self.steps) / 100.0, 0, &input).unwrap();
    }

    /// Moves the lungs to `end` in half a cosine.
    fn go(&mut self, end: f32, seconds: f32) -> Trace {
        let (start, count) = (self.lungs, (seconds * 100.0).round() as u32);
        let step = |index| {
            self.steps += 1;
            self.lungs = start + (end - start) * 0.5 * (1.0 - (PI * index as f32 / count as f32).cos());
            let (t_s, air) = (f64::from(self.steps) / 100.0, Air { volume: self.lungs, ..Air::default() });
            let [step, stride] = [2.0, 1.0].map(|hz| self.footfalls * (TAU * hz * t_s as f32).sin());
            self.pulse.step(air, 0.01);
            self.engine.advance(t_s);
            let [x, y, z] = self.chest.sample(air, self.pulse.since_beat_s());
            let input = match self.sensor {
                Sensor::Phone => Input::Motion {
                    sensor: 1,
                    sample: MotionSample { t_s, g: [x + 0.5 * stride, y + 0.5 * step, z + step] },
                },
                Sensor::Belt => {
                    Input::Belt(300.0 + 25.0 * (self.lungs + step + 0.5 * stride) + 0.6 * self.random.f32())
                }
            };
            self.give(input);
            self.engine.frames().people[0].1.clone()
        };
        (1..=count).map(step).collect()
    }

    /// Takes the seconds of the inhale, the hold, the exhale and the rest.
    fn breathe(&mut self, count: usize, depth: f32, seconds: [f32; 4]) -> Trace {
        let moves = [depth, depth, 0.0, 0.0].into_iter().zip(seconds).cycle().take(4 * count);
        moves.flat_map(|(end, seconds)| self.go(end, seconds)).collect()
    }

    fn usual(&mut self, count: usize, depth: f32) -> Trace {
        self.breathe(count, depth, [1.6, 0.0, 2.2, 0.5])
    }
}

#[test]
fn a_routines_open_hold_lasts_until_the_person_breathes_again() {
    for sensor in SENSORS {
        let mut breather = Breather::settled(sensor, false);
        breather.give(Input::Control(Control::Pacer(crate::coach::PacerCommand::Start("rounds".into()))));
        breather.usual(7, 1.0);
        breather.go(0.0, 3.3);
        breather.breathe(30, 2.5, [1.8, 0.0, 1.2, 0.0]);
        breather.go(0.0, 0.5);
        assert_eq!(span(&breather.go(0.0, 80.0), PacerStep), (3.0, 3.0), "{sensor:?}");
        assert_eq!(last(&breather.go(3.0, 2.5), PacerStep), 4.0, "{sensor:?}");
    }
}

fn last(trace: &[Frame], signal: Signal) -> f32 {
    trace[trace.len() - 1].number(signal)
}

fn span(trace: &[Frame], signal: Signal) -> (f32, f32) {
    let values = trace.iter().map(|frame| frame.number(signal));
    values.fold((f32::MAX, f32::MIN), |(least, most), value| (least.min(value), most.max(value)))
}

fn swing(trace: &[Frame], signal: Signal) -> f32 {
    span(trace, signal).1 - span(trace, signal).0
}

/// The seconds into the trace at which a counter steps.
fn steps_s(trace: &[Frame], counter: Signal) -> Vec<f32> {
    let has_stepped = |&at: &usize| trace[at].number(counter) != trace[at - 1].number(counter);
    (1..trace.len()).filter(has_stepped).map(|at| at as f32 / 100.0).collect()
}

#[test]
fn the_volume_and_the_depth_follow_the_size_of_the_very_first_deep_or_shallow_breath() {
    for sensor in SENSORS {
        let mut breather = Breather::settled(sensor, false);
        for size in [1.0, 3.0, 1.0, 0.5, 1.0] {
            let trace = breather.usual(1, size);
            let (found, depth) = (swing(&trace, Volume) / 0.25, trace[250].number(Depth));
            // The phone's network leans on the breaths before, and so understates a sudden change.
            let tolerance = if matches!(sensor, Sensor::Phone) { 0.45 } else { 0.25 };
            assert!((found / size - 1.0).abs() < tolerance, "{sensor:?}: {found} for {size}");
            assert!(
                (depth - (0.5 * size).min(1.0)).abs() < 0.13,
                "{sensor:?}: a depth of {depth} for {size}"
            );
            breather.usual(2, 1.0);
        }
        let (rest, top) = span(&breather.usual(2, 1.0), Volume);
        assert!((rest - 0.15).abs() < 0.04 && (top - 0.4).abs() < 0.06, "{sensor:?}: {rest} to {top}");
    }
}

#[test]
fn the_scale_outlasts_a_round_of_deep_breaths_until_it_is_calibrated_afresh() {
    for sensor in SENSORS {
        let mut breather = Breather::settled(sensor, false);
        let deep = swing(&breather.usual(20, 2.5)[7000..], Volume);
        assert!((0.52..0.75).contains(&deep), "{sensor:?}: {deep}");
        breather.give(Input::Control(Control::Calibrate));
        let deep = swing(&breather.usual(10, 2.5)[3400..], Volume);
        assert!((0.2..0.32).contains(&deep), "{sensor:?}: {deep}");
    }
}

#[test]
fn each_counter_steps_once_and_on_its_moment() {
    for sensor in SENSORS {
        let mut breather = Breather::settled(sensor, false);
        // Air moves from 8% to 92% of a half cosine.
        let moments_s = [(Inhales, 0.13), (Peaks, 1.47), (Exhales, 1.78), (Troughs, 3.62)];
        let trace = [breather.go(0.0, 0.01), breather.usual(8, 1.0)].concat();
        for (counter, moment_s) in moments_s {
            let found_s = steps_s(&trace, counter);
            let is_on_time = |&breath: &u8| {
                found_s.iter().any(|at_s| (at_s - 4.3 * f32::from(breath) - moment_s).abs() < 0.25)
            };
            assert!(
                (7..=9).contains(&found_s.len()) && (1..8).all(|own| is_on_time(&own)),
                "{sensor:?} {counter:?} {found_s:?}"
            );
        }
    }
}

#[test]
fn the_first_hold_of_box_breathing_is_no_exhale() {
    for sensor in SENSORS {
        let trace = Breather::settled(sensor, false).breathe(3, 2.0, [4.0; 4]);
        let found_s = steps_s(&trace, Exhales);
        assert!(
            found_s.len() == 3 && found_s.iter().all(|at_s| (7.7..8.9).contains(&(at_s % 16.0))),
            "{sensor:?} {found_s:?}"
        );
    }
}

#[test]
fn the_lingering_ends_of_very_slow_breaths_are_counted_once() {
    for sensor in SENSORS {
        let mut breather = Breather::settled(sensor, false);
        breather.breathe(2, 1.5, [8.0, 0.5, 9.0, 0.5]);
        let trace = breather.breathe(8, 1.5, [8.0, 0.5, 9.0, 0.5]);
        let (count, found) = (steps_s(&trace, Exhales).len(), last(&trace, Bpm));
        assert!(count == 8 && (found - 60.0 / 18.0).abs() < 0.2, "{sensor:?}: {count} at {found}");
    }
}

#[test]
fn panting_is_counted_up_to_150_a_minute() {
    for (sensor, bpm) in
        SENSORS.into_iter().flat_map(|sensor| [(sensor, 75.0), (sensor, 120.0), (sensor, 150.0)])
    {
        let trace = Breather::settled(sensor, false).breathe(60, 0.8, [30.0 / bpm, 0.0, 30.0 / bpm, 0.0]);
        let (count, found) = (steps_s(&trace, Exhales).len(), last(&trace, Bpm));
        assert!(
            (55..=61).contains(&count) && (found / bpm - 1.0).abs() < 0.08,
            "{sensor:?} {bpm}: {count}, {found}"
        );
        assert!(swing(&trace[trace.len() - 200..], Wave) > 0.45, "{sensor:?} {bpm}");
    }
}

#[test]
fn a_gentle_walkers_sway_is_no_panting() {
    let mut breather = Breather::settled(Sensor::Phone, true);
    breather.footfalls = 0.025;
    assert!(span(&breather.usual(6, 1.0), Bpm).1 < 40.0);
}

#[test]
fn five_minutes_with_full_or_empty_lungs_are_named_timed_and_level() {
    for (sensor, (lungs, held)) in
        SENSORS.into_iter().flat_map(|own| [(own, (2.5, Stage::Hold)), (own, (0.0, Stage::Rest))])
    {
        let mut breather = Breather::settled(sensor, false);
        breather.breathe(15, 2.5, [1.3, 0.0, 1.1, 0.0]);
        breather.go(2.5, 1.3);
        breather.go(lungs, 1.5);
        let hold = breather.go(lungs, 298.0).split_off(300);
        assert_eq!(span(&hold, Phase), (f32::from(held as u8), f32::from(held as u8)), "{sensor:?}");
        assert!(swing(&hold, Volume) < 0.03 && swing(&hold, Wave) < 0.2, "{sensor:?} {held:?}");
        assert!((last(&hold, PhaseLength) - 298.0).abs() < 3.0, "{sensor:?} {held:?}");

        let after = [breather.go(0.0, 2.0 * lungs / 2.5), breather.go(3.0, 2.0)].concat();
        let inhale = &after[after.len() - 200..];
        assert!(
            last(inhale, Wave) > inhale[0].number(Wave) + 0.5 && last(inhale, Volume) > 0.65,
            "{sensor:?} {held:?}"
        );
        let whole_s = last(&after, HoldLength).max(last(&after, RestLength));
        assert!(
            [whole_s, last(&after, LongestHold)].iter().all(|s| (s - 298.0).abs() < 4.0),
            "{sensor:?} {whole_s}"
        );
        assert_eq!((last(&after, Arrivals), last(&after, Present)), (1.0, 1.0), "{sensor:?} {held:?}");
    }
}

#[test]
fn a_belt_that_stays_still_for_longer_than_any_hold_is_nobody() {
    let still = Breather::settled(Sensor::Belt, false).go(0.0, 400.0).split_off(32_000);
    assert_eq!([Present, Phase, LongestHold].map(|signal| span(&still, signal).1), [0.0; 3]);
}

#[test]
fn a_belt_counts_a_walkers_breaths_and_not_their_steps() {
    let mut breather = Breather::settled(Sensor::Belt, false);
    breather.footfalls = 0.25;
    let trace = breather.usual(15, 1.0).split_off(2150);
    let (least, most) = span(&trace, Bpm);
    assert!(
        least > 12.0 && most < 16.0 && (9..=11).contains(&steps_s(&trace, Exhales).len()),
        "{least} to {most}"
    );
}

#[test]
fn a_performer_who_walks_and_stops_is_the_same_visitor_the_same_way_up() {
    for (is_moving, arrivals) in [(true, 1.0), (false, 2.0)] {
        let mut breather = Breather::settled(Sensor::Phone, is_moving);
        breather.footfalls = 0.3;
        assert_eq!(span(&breather.usual(10, 1.0)[300..], Trusted).1, 0.0);
        breather.footfalls = 0.0;
        breather.usual(1, 1.0);
        let next = breather.usual(1, 1.0);
        assert_eq!(last(&breather.usual(3, 1.0), Arrivals), arrivals);
        if is_moving {
            assert_eq!([80, 270].map(|at| next[at].number(Phase)), [1.0, 3.0]);
            assert_eq!(last(&next, MotionConfirmed), 1.0);
        }
    }
}

#[test]
fn agitation_grows_evenly_from_a_sway_to_a_run() {
    let mut breather = Breather::new(Sensor::Phone, true);
    let levels = [0.0, 0.05, 0.12, 0.3, 0.72].map(|footfalls| {
        breather.footfalls = footfalls;
        last(&breather.usual(1, 1.0), Agitation)
    });
    assert!(levels[0] < 0.02 && levels[4] > 0.85, "{levels:?}");
    assert!(levels.windows(2).all(|pair| (0.12..0.3).contains(&(pair[1] - pair[0]))), "{levels:?}");
}
