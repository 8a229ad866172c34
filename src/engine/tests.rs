use proptest::prelude::*;

use super::*;
use crate::breath::Phase;
use crate::coach::PacerCommand;
use crate::simulator::{Air, Body, Moment};
use crate::testing::seeded;

const ALL: [bool; 3] = [true; 3];

/// An engine with one simulated person.
pub struct EngineBench {
    engine: Engine,
    body: Body,
    now_s: f64,
    /// The wave's largest move in one step.
    largest_move: f32,
}

fn settings() -> Settings {
    Settings {
        people: vec![PersonSettings {
            name: "".into(),
            mic: true,
            motion: true,
            heart: true,
            ..PersonSettings::default()
        }],
        ..Settings::default()
    }
}

impl EngineBench {
    pub fn new(start_s: f64) -> Self {
        Self {
            engine: Engine::new(&settings(), &Weights::built_in(), start_s),
            body: Body::new(0),
            now_s: start_s,
            largest_move: 0.0,
        }
    }

    pub fn get(&mut self, signal: Signal) -> f32 {
        self.engine.frames().people[0].1.number(signal)
    }

    pub fn give(&mut self, input: Input) {
        self.engine.handle(self.now_s, 0, &input).unwrap();
    }

    /// `sources` says whether the microphone, the phone and the strap are sending.
    pub fn run(&mut self, seconds: u32, sources: [bool; 3]) {
        self.run_with(seconds, sources, |_| {});
    }

    fn run_with(&mut self, seconds: u32, sources: [bool; 3], mut corrupt: impl FnMut(&mut Moment)) {
        (0..seconds * STEP_HZ).for_each(|_| self.step(sources, &mut corrupt));
    }

    pub fn run_until(&mut self, sources: [bool; 3], is_there: impl Fn(Air) -> bool) {
        let mut has_come = false;
        while !has_come {
            self.step(sources, &mut |moment| has_come = is_there(moment.air));
        }
    }

    pub fn step(&mut self, [mic, phone, strap]: [bool; 3], corrupt: &mut impl FnMut(&mut Moment)) {
        let wave = self.get(Signal::Wave);
        self.now_s = self.engine.next_step_s() + 0.005;
        self.engine.advance(self.now_s);
        let mut moment = self.body.step(None);
        corrupt(&mut moment);
        let motion = Input::Motion { sensor: 1, sample: MotionSample { t_s: self.now_s, g: moment.g } };
        let inputs = [
            mic.then_some(Input::Sound(moment.sound)),
            phone.then_some(motion),
            moment.heart.filter(|_| strap).map(Input::Heart),
        ];
        inputs.into_iter().flatten().for_each(|input| self.give(input));
        self.largest_move = self.largest_move.max((self.get(Signal::Wave) - wave).abs());
    }

    /// Checks a minute of breathing at 12 a minute.
    fn expect_a_steady_minute(&mut self, what: &str, minute: impl FnOnce(&mut Self)) {
        let before = self.get(Signal::Inhales);
        minute(self);
        let (breaths, bpm) = (self.get(Signal::Inhales) - before, self.get(Signal::Bpm));
        assert!(
            (breaths - 12.0).abs() <= 1.0 && (bpm - 12.0).abs() < 1.0,
            "{what}: {breaths} breaths, {bpm} a minute"
        );
        assert!(self.largest_move < 0.04, "{what}: the wave jumped by {}", self.largest_move);
    }
}

#[test]
fn losing_and_regaining_each_source_makes_no_jump_and_no_double_count() {
    let mut bench = EngineBench::new(0.0);
    bench.run(30, ALL);
    bench.expect_a_steady_minute("sources come and go", |bench| {
        for sources in [[false, true, true], ALL, [true, false, true], ALL, [true, true, false], ALL] {
            bench.run(10, sources);
        }
    });
}

#[test]
fn uneven_loudness_does_not_make_the_wave_wobble() {
    let (mut bench, mut trace) = (EngineBench::new(0.0), Vec::new());
    for step in 0..40 * STEP_HZ {
        bench.now_s = bench.engine.next_step_s() + 0.005;
        bench.engine.advance(bench.now_s);
        let gain = if step / 20 % 2 == 0 { 1.0 } else { 0.4 };
        let sound = bench.body.step(None).sound.map(|sample| gain * sample);
        bench.give(Input::Sound(sound));
        trace.push((bench.get(Signal::Phase), bench.get(Signal::Wave)));
    }
    let well_into_inhales: Vec<_> =
        trace.windows(50).filter(|steps| steps.iter().all(|step| step.0 == 1.0)).collect();
    assert!(well_into_inhales.len() > 300);
    assert!(well_into_inhales.iter().all(|steps| steps[49].1 > steps[48].1 - 1e-4));
}

#[test]
fn a_louder_breath_at_the_microphone_has_more_volume() {
    let (mut bench, mic) = (EngineBench::new(0.0), [true, false, false]);
    bench.run(50, mic);
    let [usual, loud] = [1.0, 4.0].map(|gain| {
        let mut amplify = |moment: &mut Moment| moment.sound = moment.sound.map(|sample| gain * sample);
        let volumes = (0..10 * STEP_HZ).map(|_| (bench.step(mic, &mut amplify), bench.get(Signal::Volume)).1);
        volumes.fold(0.0, f32::max)
    });
    assert!((0.33..0.47).contains(&usual) && loud > usual + 0.15, "{usual} {loud}");
}

#[test]
fn a_flip_steps_no_counter() {
    let (mut bench, phone) = (EngineBench::new(0.0), [false, true, false]);
    bench.run(30, phone);
    let counts = |bench: &mut EngineBench| [Signal::Inhales, Signal::Exhales].map(|signal| bench.get(signal));
    bench.run_until(phone, |air| air.phase == Phase::Exhale && air.volume < 0.7);
    let (before, phase) = (counts(&mut bench), bench.get(Signal::Phase));
    bench.give(Input::Control(Control::Flip));
    bench.run_until(phone, |air| air.volume < 0.1);
    assert!(counts(&mut bench) == before && bench.get(Signal::Phase) != phase);
}

#[test]
fn one_corrupted_source_does_not_spoil_the_others() {
    let mut random = fastrand::Rng::with_seed(1);
    for bad in ["sound", "motion", "heart"] {
        let mut bench = EngineBench::new(0.0);
        bench.run(30, ALL);
        bench.expect_a_steady_minute(bad, |bench| {
            bench.run_with(60, ALL, |moment| match bad {
                "sound" => moment.sound.fill_with(|| random.f32() - 0.5),
                "motion" => moment.g.fill_with(|| 2.0 * random.f32() - 1.0),
                _ => moment
                    .heart
                    .iter_mut()
                    .for_each(|packet| packet.rr_ms.fill_with(|| 400.0 + 900.0 * random.f32())),
            });
        });
    }
}

#[test]
fn batches_of_any_length_make_no_double_count() {
    for batch_steps in [3, 8, 14, 20, 24, 27, 30, 33, 40, 100] {
        let (mut bench, mut batch) = (EngineBench::new(0.0), Vec::new());
        for step in 1..=90 * STEP_HZ {
            bench.now_s = bench.engine.next_step_s() + 0.005;
            bench.engine.advance(bench.now_s);
            batch.push(MotionSample { t_s: bench.now_s, g: bench.body.step(None).g });
            if step % batch_steps == 0 {
                batch.drain(..).for_each(|sample| bench.give(Input::Motion { sensor: 1, sample }));
            }
        }
        let (breaths, consistency) = (bench.get(Signal::Inhales), bench.get(Signal::Consistency));
        assert!(
            (15.0..=19.0).contains(&breaths) && consistency > 0.7,
            "{batch_steps}: {breaths}, {consistency}"
        );
    }
}

#[test]
fn when_every_source_is_lost_nothing_freezes_and_nothing_is_invented() {
    let mut bench = EngineBench::new(0.0);
    bench.run(31, ALL);
    bench.run(15, [false; 3]);
    use Signal::*;
    assert_eq!([MicState, MotionState, HeartState].map(|signal| bench.get(signal)), [5.0; 3]);
    for signal in
        [Phase, Bpm, Confidence, Wave, Flow, Depth, Position, Consistency, Calm, MicLevel, MotionZ, HeartBpm]
    {
        assert!(bench.get(signal).abs() < 0.01, "{signal:?} is {}", bench.get(signal));
    }
}

#[test]
fn the_detector_never_echoes_the_pacer() {
    for (who, sources, is_absent) in [("ignoring", ALL, false), ("absent", [true, false, false], true)] {
        let (mut bench, mut random) = (EngineBench::new(0.0), fastrand::Rng::with_seed(1));
        bench.give(Input::Control(Control::Pacer(PacerCommand::Start("box".into()))));
        bench.run_with(90, sources, |moment| {
            if is_absent {
                moment.sound.fill_with(|| 0.001 * (random.f32() - 0.5));
            }
        });
        assert!(bench.get(Signal::PacerMatch) < 0.3, "{who}: {}", bench.get(Signal::PacerMatch));
        assert!(
            (bench.get(Signal::Bpm) - if is_absent { 0.0 } else { 12.0 }).abs() < 1.0,
            "{who}: {}",
            bench.get(Signal::Bpm)
        );
    }
}

#[test]
fn a_flip_lasts_and_sync_sets_it_right_again() {
    for sources in [[true, false, false], [false, true, false], ALL] {
        let mut bench = EngineBench::new(0.0);
        let sync_at_full_lungs = |bench: &mut EngineBench| {
            bench.run_until(sources, |air| air.phase == Phase::Inhale && air.volume > 0.8);
            bench.give(Input::Control(Control::Sync));
        };
        let is_upright = |bench: &mut EngineBench| {
            bench.run(40, sources);
            bench.run_until(sources, |air| air.phase == Phase::Inhale && air.volume > 0.8);
            bench.get(Signal::Wave) > 0.5
        };
        bench.run(40, sources);
        sync_at_full_lungs(&mut bench);
        assert!(is_upright(&mut bench), "{sources:?}");
        bench.give(Input::Control(Control::Flip));
        assert!(!is_upright(&mut bench), "{sources:?}");
        sync_at_full_lungs(&mut bench);
        assert!(is_upright(&mut bench) && bench.get(Signal::DirectionConfidence) > 0.99, "{sources:?}");
    }
}

#[test]
fn a_reset_stops_the_pacer_and_keeps_the_counters() {
    let mut bench = EngineBench::new(0.0);
    bench.give(Input::Control(Control::Pacer(PacerCommand::Start("box".into()))));
    bench.run(30, ALL);
    let inhales = bench.get(Signal::Inhales);
    bench.give(Input::Control(Control::Reset));
    bench.run(1, [false; 3]);
    assert!(inhales > 3.0 && bench.get(Signal::Inhales) == inhales && bench.get(Signal::PacerPhase) == 0.0);
}

#[test]
fn an_engine_that_replaces_a_failed_one_counts_on() {
    let (mut failed, mut next) = (EngineBench::new(0.0), EngineBench::new(30.0));
    failed.run(30, ALL);
    next.engine.count_on_from(failed.engine.frames());
    for counter in [Signal::Inhales, Signal::Exhales, Signal::HeartBeats] {
        assert!(failed.get(counter) > 3.0 && next.get(counter) == failed.get(counter));
    }
}

#[test]
fn a_strap_stands_in_for_a_phone_but_never_blends_with_it() {
    let mut bench = EngineBench::new(0.0);
    let strap =
        |t_s| Input::Motion { sensor: STRAP_SENSOR, sample: MotionSample { t_s, g: [1.0, 0.0, 0.0] } };
    bench.run(5, ALL);
    bench.give(strap(bench.now_s));
    assert!(bench.get(Signal::MotionX) < 0.1);
    bench.run(3, [false; 3]);
    bench.give(strap(bench.now_s));
    bench.run(1, [false; 3]);
    assert_eq!(bench.get(Signal::MotionX), 1.0);
}

#[test]
fn a_month_into_the_clock_the_signals_are_as_on_the_first_day() {
    let [mut early, mut late] = [0.0, 30.0 * 86_400.0].map(EngineBench::new);
    early.run(90, ALL);
    late.run(90, ALL);
    for &signal in Signal::ALL {
        let (a, b) = (early.get(signal), late.get(signal));
        assert!((a - b).abs() <= 0.02 * a.abs().max(1.0), "{signal:?}: {a} and {b}");
    }
}

#[test]
fn after_a_nights_sleep_it_does_not_replay_the_night() {
    let mut bench = EngineBench::new(0.0);
    bench.run(20, ALL);
    let skipped_s = bench.engine.skip_stale_steps(40_000.0);
    let steps = std::iter::from_fn(|| bench.engine.step_before(40_000.0)).count();
    assert!(skipped_s > 39_900.0 && (6000..=6100).contains(&steps), "{steps}");
    bench.run(20, ALL);
    assert!((bench.get(Signal::Bpm) - 12.0).abs() < 1.0);
}

#[test]
fn the_steady_state_allocates_nothing() {
    let mut bench = EngineBench::new(0.0);
    bench.give(Input::Control(Control::Pacer(PacerCommand::Start("coherence".into()))));
    bench.run(5, ALL);
    assert_eq!(allocation_counter::measure(|| bench.run(90, ALL)).count_total, 0);
}

fn any_input() -> impl Strategy<Value = Input> {
    let number = || prop_oneof![prop::num::f32::ANY, -2.0_f32..2.0, 200.0_f32..2000.0];
    let controls = [
        Control::Calibrate,
        Control::Sync,
        Control::Flip,
        Control::Reset,
        Control::Pacer(PacerCommand::Sweep),
    ];
    prop_oneof![
        (number(), number()).prop_map(|(a, b)| Input::Sound(std::array::from_fn(|i| if i % 7 == 0 {
            a
        } else {
            b
        }))),
        (prop_oneof![prop::num::f64::ANY, 0.0..9.0], [number(), number(), number()])
            .prop_map(|(t_s, g)| Input::Motion { sensor: 1, sample: MotionSample { t_s, g } }),
        (number(), prop::collection::vec(number(), 0..5)).prop_map(|(bpm, rr)| Input::Heart(HeartPacket {
            bpm,
            rr_ms: rr.into_iter().collect(),
            contact: None
        })),
        number().prop_map(Input::Battery),
        number().prop_map(Input::Belt),
        number().prop_map(|bpm| Input::Control(Control::Pacer(PacerCommand::Bpm(bpm)))),
        prop::sample::select(controls.to_vec()).prop_map(Input::Control),
    ]
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn no_input_poisons_a_detector(inputs in prop::collection::vec(any_input(), 200)) {
        let mut bench = EngineBench::new(0.0);
        bench.run(3, ALL);
        for input in inputs {
            bench.now_s += 0.01;
            bench.engine.advance(bench.now_s);
            bench.engine.handle(bench.now_s, 0, &input).unwrap_or_default();
        }
        bench.run(70, ALL);
        for signal in [Signal::Bpm, Signal::MicBreathBpm, Signal::MotionBreathBpm, Signal::HeartBreathBpm] {
            prop_assert!((bench.get(signal) - 12.0).abs() < 1.5, "{signal:?} is {}", bench.get(signal));
        }
    }
}
