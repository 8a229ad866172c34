//! People who come and go, through the whole engine.

use super::signals::Signal::{self, *};
use super::tests::EngineBench;
use super::{Control, Input, STEP_HZ};
use crate::breath::Phase;
use crate::coach::PacerCommand;
use crate::simulator::visitors::{CARRY_S, FIRST_WAIT_S, TABLE_S, VISIT_S};
use crate::simulator::{Moment, Visitors};

const MIC: [bool; 3] = [true, false, false];
const PHONE: [bool; 3] = [false, true, false];
const BOTH: [bool; 3] = [true, true, false];

struct Gallery {
    bench: EngineBench,
    visitors: Visitors,
    sources: [bool; 3],
}

impl Gallery {
    /// Runs until the first visitor has the phone on their chest.
    fn opened(sources: [bool; 3]) -> Self {
        let mut gallery = Self { bench: EngineBench::new(0.0), visitors: Visitors::new(0), sources };
        assert_eq!(gallery.span(FIRST_WAIT_S + CARRY_S, Present).1, 0.0);
        gallery
    }

    fn span(&mut self, seconds: f32, signal: Signal) -> (f32, f32) {
        span(&mut self.bench, seconds, self.sources, signal, |moment| *moment = self.visitors.step(None))
    }
}

/// The least and the most that a signal is over the next seconds.
fn span(
    bench: &mut EngineBench,
    seconds: f32,
    sources: [bool; 3],
    signal: Signal,
    mut alter: impl FnMut(&mut Moment),
) -> (f32, f32) {
    (0..(seconds * STEP_HZ as f32) as u32).fold((f32::MAX, f32::MIN), |(least, most), _| {
        bench.step(sources, &mut alter);
        (least.min(bench.get(signal)), most.max(bench.get(signal)))
    })
}

/// Keeps the chest and the sound as they are at the top of the next breath.
fn hold(bench: &mut EngineBench, seconds: f32, sources: [bool; 3], signal: Signal) -> (f32, f32) {
    bench.run_until(sources, |air| air.phase == Phase::Hold);
    let (mut held_g, mut random) = (None, fastrand::Rng::with_seed(1));
    span(bench, seconds, sources, signal, |moment| {
        moment.g = held_g.get_or_insert(moment.g).map(|g| g + 0.004 * (random.f32() - 0.5));
        moment.sound.fill_with(|| 0.001 * (random.f32() - 0.5));
    })
}

#[test]
fn each_visitor_arrives_once_is_met_as_a_stranger_and_leaves() {
    for sources in [PHONE, MIC, BOTH] {
        let mut gallery = Gallery::opened(sources);
        for (visitor, bpm) in [12.0, 10.4, 14.1].into_iter().enumerate() {
            assert!(gallery.span(3.0, Wave).1 > 0.15, "{sources:?}: the wave waits for visitor {visitor}");
            assert_eq!(gallery.span(1.0, InhaleLength).1, 0.0, "{sources:?}");
            gallery.span(4.0, Present);
            assert_eq!(gallery.span(10.0, Present).0, 1.0, "{sources:?} {visitor}");
            assert_eq!(gallery.span(VISIT_S - 18.0, Trusted).0, 1.0, "{sources:?} {visitor}");
            assert!((gallery.bench.get(Bpm) / bpm - 1.0).abs() < 0.1, "{sources:?} {visitor}");
            assert!((22.0..VISIT_S).contains(&gallery.bench.get(VisitLength)), "{sources:?} {visitor}");
            gallery.span(18.0, Present);
            assert_eq!(gallery.bench.get(Present) + gallery.bench.get(Trusted), 0.0, "{sources:?} {visitor}");
            assert!(gallery.span(TABLE_S + 2.0 * CARRY_S - 18.0, Wave).1 < 0.05, "{sources:?} {visitor}");
            assert_eq!(gallery.bench.get(Arrivals), visitor as f32 + 1.0, "{sources:?}");
        }
    }
}

#[test]
fn an_arrival_starts_the_game_again_and_leaves_the_pacer_running() {
    let mut gallery = Gallery::opened(PHONE);
    for command in [PacerCommand::Start("coherence".into()), PacerCommand::Bpm(12.0)] {
        gallery.bench.give(Input::Control(Control::Pacer(command)));
    }
    let first_distance_m = gallery.span(VISIT_S + TABLE_S + 2.0 * CARRY_S, Distance).1;
    assert!(gallery.span(8.0, Distance).0 < 0.01 * first_distance_m);
    assert!(gallery.bench.get(PacerPhase) > 0.0);
}

#[test]
fn a_held_breath_is_no_departure_but_is_not_trusted() {
    for (sources, seconds) in [(PHONE, 30.0), (MIC, 15.0)] {
        let mut bench = EngineBench::new(0.0);
        bench.run(30, sources);
        assert_eq!(bench.get(Trusted), 1.0);
        assert_eq!(hold(&mut bench, seconds, sources, Present).0, 1.0, "{sources:?}");
        assert_eq!(bench.get(Trusted), 0.0);
        assert_eq!(span(&mut bench, 20.0, sources, Present, |_| {}).0, 1.0, "{sources:?}");
    }
}

#[test]
fn a_phone_that_is_lifted_and_laid_back_keeps_its_person_and_its_confirmed_direction() {
    for (is_turned_round, is_confirmed) in [(false, 1.0), (true, 0.0)] {
        let (mut bench, mut random) = (EngineBench::new(0.0), fastrand::Rng::with_seed(1));
        bench.run(30, PHONE);
        bench.give(Input::Control(Control::Confirm));
        let lifted =
            |moment: &mut Moment| moment.g = [0.5, 0.3, -0.8].map(|g| g + 0.4 * (random.f32() - 0.5));
        assert_eq!(span(&mut bench, 3.0, PHONE, Present, lifted).0, 1.0);
        let laid = |moment: &mut Moment| moment.g[1] *= if is_turned_round { -1.0 } else { 1.0 };
        assert_eq!(span(&mut bench, 15.0, PHONE, Present, laid).0, 1.0);
        assert_eq!(bench.get(MotionConfirmed), is_confirmed);
    }
}

#[test]
fn a_level_phone_that_is_lifted_cannot_know_its_direction() {
    let (mut bench, mut random) = (EngineBench::new(0.0), fastrand::Rng::with_seed(1));
    let mut tilt_g = None;
    let mut level = |moment: &mut Moment| {
        let [x, y, _] = *tilt_g.get_or_insert(moment.g);
        moment.g = [moment.g[0] - x, moment.g[1] - y, moment.g[2]];
    };
    span(&mut bench, 30.0, PHONE, Present, &mut level);
    bench.give(Input::Control(Control::Confirm));
    assert_eq!(span(&mut bench, 5.0, PHONE, MotionConfirmed, &mut level).0, 1.0);
    span(&mut bench, 3.0, PHONE, Present, |own| {
        own.g = [0.5, 0.3, -0.8].map(|g| g + 0.4 * (random.f32() - 0.5))
    });
    span(&mut bench, 15.0, PHONE, Present, &mut level);
    assert_eq!((bench.get(Present), bench.get(MotionConfirmed)), (1.0, 0.0));
}

#[test]
fn another_phone_is_another_visitor_at_once() {
    let mut bench = EngineBench::new(0.0);
    bench.give(Input::Control(Control::Pacer(PacerCommand::Start("coherence".into()))));
    bench.run(90, [false, true, true]);
    let learnt = [Present, Bpm, HeartRr, Rmssd, VisitLength, Distance];
    assert!(learnt.iter().all(|&signal| bench.get(signal) > 0.0));
    let counts = [Inhales, HeartBeats, Arrivals].map(|signal| bench.get(signal));
    bench.give(Input::Phone(77));
    assert_eq!(learnt.map(|signal| bench.get(signal)), [0.0; 6]);
    assert_eq!([Inhales, HeartBeats, Arrivals].map(|signal| bench.get(signal)), counts);
    bench.run(15, PHONE);
    assert_eq!(bench.get(Arrivals), 2.0);
}
