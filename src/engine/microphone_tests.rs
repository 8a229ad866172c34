//! The microphone through the whole engine, with models that fail as one does on a stranger.

use super::*;
use crate::breath::Phase;
use crate::simulator::{Air, Body, Loudspeaker};

const BREATH: usize = 0;
const INHALE: usize = 1;

/// The built-in model, with the log odds of one output multiplied by `gain` and then moved by `offset`.
fn altered(output: usize, gain: f32, offset: f32) -> Arc<Weights> {
    let mut file = include_bytes!("../sense/acoustic/breath.model").to_vec();
    let words = file.as_chunks_mut::<4>().0;
    let (back, end) = (u32::from_le_bytes(words[4]) as usize, words.len());
    for (row, word) in words[end - 3 * (back + 1)..].iter_mut().skip(output).step_by(3).enumerate() {
        *word = (gain * f32::from_le_bytes(*word) + offset * f32::from(row == back)).to_le_bytes();
    }
    Arc::new(Weights::from_bytes(&file).unwrap())
}

fn deaf() -> Arc<Weights> {
    altered(BREATH, 0.0, -6.0)
}

/// What the microphone is given.
#[derive(Clone, Copy, PartialEq)]
enum Scene {
    Quiet,
    Breath,
    BreathAndBelt,
    OnlyExhales,
    Fan,
    Rattle,
}

struct Room {
    engine: Engine,
    body: Body,
    random: fastrand::Rng,
    /// A patch that plays wind while air flows, and how it comes back.
    speaker: Option<Loudspeaker>,
}

/// Shares of a stretch of time.
#[derive(Debug, Default)]
struct Shares {
    active: f32,
    blown: f32,
    /// Of the time in which air clearly moves.
    right: f32,
    wrong: f32,
}

impl Room {
    fn new(weights: &Arc<Weights>, sensitivity: f32) -> Self {
        let people = vec![PersonSettings { mic: true, ..PersonSettings::default() }];
        let mut settings = Settings { people, ..Settings::default() };
        settings.acoustic.sensitivity = sensitivity;
        let (engine, random) = (Engine::new(&settings, weights, 0.0), fastrand::Rng::with_seed(1));
        let mut room = Self { engine, body: Body::new(0), random, speaker: None };
        room.run(2, Scene::Quiet);
        room
    }

    fn get(&mut self, signal: Signal) -> f32 {
        self.engine.frames().people[0].1.number(signal)
    }

    fn give(&mut self, input: Input) {
        self.engine.handle(self.engine.next_step_s() - 0.005, 0, &input).unwrap();
    }

    fn step(&mut self, scene: Scene) -> Air {
        let has_person = matches!(scene, Scene::Breath | Scene::BreathAndBelt | Scene::OnlyExhales);
        let (air, mut sound) = if has_person {
            let moment = self.body.step(None);
            (moment.air, moment.sound)
        } else {
            (Air::default(), [0.0; HOP])
        };
        let is_gated = !has_person || (scene == Scene::OnlyExhales && air.flow > -0.3);
        let noise = match scene {
            Scene::Fan => 0.05,
            Scene::Rattle => 0.2 * self.random.f32().powi(4),
            _ => 0.0,
        };
        let (wind, random) = (0.2 * self.get(Signal::Flow).abs(), &mut self.random);
        let played = [(); HOP].map(|()| wind * (random.f32() - 0.5));
        let echo = self.speaker.as_mut().map_or([0.0; HOP], |speaker| speaker.play(&played));
        for (sample, echo) in sound.iter_mut().zip(echo) {
            *sample = *sample * f32::from(!is_gated) + echo + (noise + 1e-4) * (random.f32() - 0.5);
        }
        self.engine.advance(self.engine.next_step_s() + 0.005);
        self.give(Input::Sound(sound));
        if scene == Scene::BreathAndBelt {
            let reading = 300.0 + 25.0 * air.volume + 0.2 * self.random.f32();
            self.give(Input::Belt(reading));
        }
        air
    }

    fn run(&mut self, seconds: u32, scene: Scene) -> Shares {
        let (mut sums, mut moving, steps) = (Shares::default(), 0.0, (seconds * STEP_HZ) as f32);
        for _ in 0..seconds * STEP_HZ {
            let air = self.step(scene);
            let (phase, is_moving) = (Phase::from_number(self.get(Signal::Phase)), air.flow.abs() > 0.5);
            sums.active += f32::from(phase.is_active()) / steps;
            sums.blown += f32::from(self.get(Signal::BlowStrength) > 0.1) / steps;
            sums.right += f32::from(is_moving && phase == air.phase);
            sums.wrong += f32::from(is_moving && phase == air.phase.flipped());
            moving += f32::from(is_moving);
        }
        Shares { right: sums.right / moving, wrong: sums.wrong / moving, ..sums }
    }

    fn run_until(&mut self, phase: Phase) {
        while self.step(Scene::Breath).phase != phase {}
    }
}

#[test]
fn loud_exhales_that_the_model_doubts_are_heard_at_once_and_become_a_visitor_by_their_rhythm() {
    let mut room = Room::new(&deaf(), 0.5);
    let first = room.run(5, Scene::OnlyExhales);
    assert!(first.active > 0.3 && first.blown > 0.3, "{first:?}");
    assert_eq!([Signal::Exhales, Signal::Present, Signal::Trusted].map(|s| room.get(s)), [1.0, 0.0, 0.0]);
    room.run(25, Scene::OnlyExhales);
    assert_eq!([Signal::Exhales, Signal::Arrivals].map(|signal| room.get(signal)), [6.0, 1.0]);
    assert_eq!(Room::new(&deaf(), 0.0).run(30, Scene::OnlyExhales).active, 0.0);
}

#[test]
fn a_room_that_has_proved_it_wrong_makes_it_wary_for_a_while() {
    let mut room = Room::new(&deaf(), 0.5);
    assert!((0.1..0.25).contains(&room.run(20, Scene::Fan).active));
    room.run(5, Scene::Quiet);
    assert_eq!((room.run(3, Scene::Fan).active, room.get(Signal::Arrivals)), (0.0, 0.0));
    room.run(90, Scene::Quiet);
    assert!(room.run(5, Scene::OnlyExhales).active > 0.3);
}

#[test]
fn a_rattle_is_found_out_in_about_half_a_second() {
    let heard = Room::new(&deaf(), 1.0).run(10, Scene::Rattle);
    assert!(heard.active < 0.06, "{heard:?}");
}

#[test]
fn presumed_breath_does_not_keep_a_patch_playing_itself() {
    for delay_s in [0.05, 0.7] {
        let mut room = Room::new(&deaf(), 0.5);
        room.speaker = Some(Loudspeaker::new(delay_s, 0.0, 1));
        assert!(room.run(5, Scene::OnlyExhales).active > 0.3);
        room.run(20, Scene::Quiet);
        assert_eq!(room.run(240, Scene::Quiet).active, 0.0, "{delay_s} s late");
    }
}

#[test]
fn two_sounds_that_the_model_names_alike_take_turns_and_a_sync_settles_which_is_which() {
    let mut room = Room::new(&altered(INHALE, -0.03, -1.5), 0.5);
    room.run(10, Scene::Breath);
    let guessed = room.run(30, Scene::Breath);
    assert!(guessed.wrong > 0.85 && room.get(Signal::DirectionConfidence) < 0.6, "{guessed:?}");
    room.run_until(Phase::Hold);
    room.give(Input::Control(Control::Sync));
    room.run(3, Scene::Breath);
    let taught = room.run(120, Scene::Breath);
    assert!(taught.right > 0.9 && room.get(Signal::DirectionConfidence) == 1.0, "{taught:?}");
}

#[test]
fn a_belt_teaches_a_model_that_is_sure_and_wrong_for_the_rest_of_the_visit() {
    let mut room = Room::new(&altered(INHALE, -1.0, 0.0), 0.5);
    let alone = room.run(20, Scene::Breath);
    assert!(alone.wrong > 0.8 && room.get(Signal::DirectionConfidence) < 0.9, "{alone:?}");
    room.run(40, Scene::BreathAndBelt);
    room.run(5, Scene::Breath);
    let taught = room.run(120, Scene::Breath);
    assert!(taught.right > 0.9 && room.get(Signal::DirectionConfidence) > 0.95, "{taught:?}");
    room.run(30, Scene::Quiet);
    assert!(room.run(20, Scene::Breath).wrong > 0.8);
}
