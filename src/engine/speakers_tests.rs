//! The whole engine beside a patch's speakers.

use std::f32::consts::TAU;

use super::*;
use crate::simulator::{Air, Body, Loudspeaker, Wind};

struct EngineStage {
    engine: Engine,
    body: Body,
    speaker: Loudspeaker,
    random: fastrand::Rng,
}

impl EngineStage {
    fn new(speakers: bool) -> Self {
        let people = vec![PersonSettings { mic: true, speakers, ..PersonSettings::default() }];
        Self {
            engine: Engine::new(&Settings { people, ..Settings::default() }, &Weights::built_in(), 0.0),
            body: Body::new(0),
            speaker: Loudspeaker::new(0.09, 20e-6, 1),
            random: fastrand::Rng::with_seed(1),
        }
    }

    /// The share of the time for which `holds`.
    fn run(
        &mut self,
        seconds: u32,
        has_person: bool,
        mut patch: impl FnMut() -> [f32; HOP],
        holds: impl Fn(&Frame, Air) -> bool,
    ) -> f32 {
        let mut share = 0.0;
        for _ in 0..seconds * STEP_HZ {
            let (now_s, played, moment) = (self.engine.next_step_s() + 0.005, patch(), self.body.step(None));
            let echo = self.speaker.play(&played);
            let room =
                |i: usize| if has_person { moment.sound[i] } else { 0.001 * (self.random.f32() - 0.5) };
            let mut heard: [f32; HOP] = std::array::from_fn(room);
            heard.iter_mut().zip(echo).for_each(|(sample, echo)| *sample += echo);
            self.engine.advance(now_s);
            for input in
                [Input::Sound(heard), Input::Played(Side::Left, played), Input::Played(Side::Right, played)]
            {
                self.engine.handle(now_s, 0, &input).unwrap();
            }
            share +=
                f32::from(holds(&self.engine.frames().people[0].1, moment.air)) / (seconds * STEP_HZ) as f32;
        }
        share
    }
}

fn is_moving(frame: &Frame) -> bool {
    [1.0, 3.0].contains(&frame.number(Signal::Phase))
}

#[test]
fn under_the_patchs_wind_the_person_is_followed_and_nobody_is_invented() {
    let (mut stage, mut wind) = (EngineStage::new(true), Wind::new(1));
    stage.run(15, false, || wind.step(), |_, _| true);
    assert!(stage.run(80, false, || wind.step(), |frame, _| is_moving(frame)) < 0.01);
    stage.run(10, true, || wind.step(), |_, _| true);
    let is_right = |frame: &Frame, air: Air| {
        air.flow.abs() < 0.5 || frame.number(Signal::Phase) == f32::from(air.phase as u8)
    };
    let right = stage.run(30, true, || wind.step(), is_right);
    assert!(right > 0.9, "{right}");
}

#[test]
fn a_drone_from_the_speakers_is_no_voice() {
    let active_share = |speakers| {
        let (mut stage, mut cycles, mut t_s) = (EngineStage::new(speakers), 0.0_f32, 0.0_f32);
        let mut drone = || {
            std::array::from_fn(|_| {
                t_s += 1.0 / 16_000.0;
                cycles = (cycles + 146.8 / 16_000.0).fract();
                let swell = 0.02 + 0.1 * (0.6 * t_s).sin().powi(2);
                (1..=6).map(|n| swell * (TAU * cycles * n as f32).sin() / n as f32).sum()
            })
        };
        stage.run(20, false, &mut drone, |_, _| true);
        stage.run(20, false, &mut drone, |frame, _| frame.number(Signal::VoiceActive) > 0.0)
    };
    let (without, with) = (active_share(false), active_share(true));
    assert!(without > 0.5 && with < 0.05, "{without} and {with}");
}

#[test]
fn cancelling_allocates_nothing() {
    let (mut stage, mut wind) = (EngineStage::new(true), Wind::new(1));
    stage.run(1, true, || wind.step(), |_, _| true);
    assert_eq!(
        allocation_counter::measure(|| _ = stage.run(20, true, || wind.step(), |_, _| true)).count_total,
        0
    );
}
