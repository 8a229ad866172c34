//! The heartbeat from the phone on the chest, through the whole engine.

use std::f32::consts::TAU;

use super::signals::Signal::{self, *};
use super::{Control, Engine, Input, PersonSettings, Settings};
use crate::breath::Rhythm;
use crate::coach::PacerCommand;
use crate::sense::acoustic::Weights;
use crate::simulator::{Air, Lungs, SimulatedChest, SimulatedHeart};
use crate::wire::{HeartPacket, MotionSample};

/// A person with a phone on their chest, whose true beats are known.
struct Sitter {
    engine: Engine,
    lungs: Lungs,
    pulse: SimulatedHeart,
    chest: SimulatedChest,
    sample_hz: f32,
    samples: u32,
    is_holding: bool,
    /// How far the samples' times swing, as those of an app that sends none.
    bent_s: f32,
    intervals_ms: Vec<f32>,
    /// How long after a true beat the counter stepped, each time.
    delays_s: Vec<f32>,
}

fn settings() -> Settings {
    let person = PersonSettings { motion: true, heart: true, ..PersonSettings::default() };
    Settings { people: vec![person], ..Settings::default() }
}

impl Sitter {
    fn new(bpm: f32, swing_bpm: f32, sample_hz: f32) -> Self {
        Self {
            engine: Engine::new(&settings(), &Weights::built_in(), 0.0),
            lungs: Lungs::new(Rhythm::plain(12.0), 0.1, 1),
            pulse: SimulatedHeart::new(bpm, swing_bpm),
            chest: SimulatedChest::new(1),
            sample_hz,
            samples: 0,
            is_holding: false,
            bent_s: 0.0,
            intervals_ms: Vec::new(),
            delays_s: Vec::new(),
        }
    }

    fn get(&mut self, signal: Signal) -> f32 {
        self.engine.frames().people[0].1.number(signal)
    }

    fn now_s(&self) -> f64 {
        f64::from(self.samples) / f64::from(self.sample_hz)
    }

    fn give(&mut self, input: Input) -> Result<(), String> {
        self.engine.handle(self.now_s(), 0, &input)
    }

    fn lie(&mut self, seconds: f32) -> f32 {
        self.lie_through(seconds, |_, g| g)
    }

    /// Gives the share of the time with a heart rate. `effect` takes the time and the acceleration.
    fn lie_through(&mut self, seconds: f32, mut effect: impl FnMut(f32, [f32; 3]) -> [f32; 3]) -> f32 {
        let (samples, dt_s, mut rated) = ((seconds * self.sample_hz) as u32, 1.0 / self.sample_hz, 0.0);
        for _ in 0..samples {
            self.samples += 1;
            let (now_s, beats, air) = (self.now_s(), self.get(HeartBeats), self.lungs.step(dt_s));
            // A heart goes on wandering while the chest is still.
            self.intervals_ms.extend(self.pulse.step(air, dt_s));
            let air = if self.is_holding { Air::default() } else { air };
            let g = effect(now_s as f32, self.chest.sample(air, self.pulse.since_beat_s()));
            let t_s = now_s - f64::from(self.bent_s * (1.0 + (2.3 * now_s as f32).sin()));
            self.engine.advance(now_s);
            self.give(Input::Motion { sensor: 1, sample: MotionSample { t_s, g } }).unwrap();
            if self.get(HeartBeats) > beats {
                self.delays_s.push(self.pulse.since_beat_s());
            }
            rated += f32::from(self.get(HeartBpm) > 0.0);
        }
        rated / samples as f32
    }

    fn true_rmssd_ms(&self) -> f32 {
        let squares = self.intervals_ms.windows(2).map(|pair| (pair[1] - pair[0]).powi(2));
        (squares.sum::<f32>() / (self.intervals_ms.len() - 1) as f32).sqrt()
    }
}

fn kick_drum(t_s: f32) -> f32 {
    let since_s = t_s % (60.0 / 113.0);
    0.08 * (-since_s / 0.08).exp() * (TAU * 48.0 * since_s).sin()
}

#[test]
fn the_rate_comes_within_ten_seconds_at_any_pace_and_sample_rate() {
    for (bpm, sample_hz) in [(48.0, 60.0), (66.0, 50.0), (66.0, 100.0), (85.0, 200.0), (115.0, 60.0)] {
        let mut sitter = Sitter::new(bpm, 0.12 * bpm, sample_hz);
        sitter.lie(10.0);
        for _ in 0..30 {
            let found = sitter.get(HeartBpm);
            assert!((found / bpm - 1.0).abs() < 0.07, "{found} for {bpm} at {sample_hz} Hz");
            sitter.lie(1.0);
        }
        assert_eq!((sitter.get(HeartSource), sitter.get(HeartBreathBpm)), (2.0, 0.0));
    }
}

#[test]
fn a_heart_with_a_pacemaker_has_a_rate_and_no_variability() {
    let mut sitter = Sitter::new(70.0, 0.0, 60.0);
    sitter.lie(10.0);
    assert_eq!(sitter.lie(50.0), 1.0);
    assert_eq!((sitter.get(HeartBpm).round(), sitter.get(Rmssd)), (70.0, 0.0));
}

#[test]
fn the_counter_steps_once_for_each_beat_and_with_it() {
    let mut sitter = Sitter::new(60.0, 4.0, 60.0);
    sitter.lie(25.0);
    sitter.delays_s.clear();
    sitter.lie(30.0);
    let is_in_time = |delay_s: &f32| !(0.15..0.9).contains(delay_s);
    assert!(sitter.delays_s.len() == 30 && sitter.delays_s.iter().all(is_in_time), "{:?}", sitter.delays_s);
}

#[test]
fn variability_is_the_hearts_own_and_lets_the_sweep_start() {
    let mut sitter = Sitter::new(66.0, 9.0, 60.0);
    sitter.lie(75.0);
    let rmssd_ms = sitter.get(Rmssd);
    assert!((rmssd_ms / sitter.true_rmssd_ms() - 1.0).abs() < 0.1, "{rmssd_ms}");
    assert!(sitter.get(Sdnn) > 30.0 && sitter.get(HfLn) > 6.0 && sitter.get(Coherence) > 0.6);
    assert_eq!(sitter.give(Input::Control(Control::Pacer(PacerCommand::Sweep))), Ok(()));
}

#[test]
fn bent_times_give_the_rate_but_do_not_pass_for_variability() {
    let mut sitter = Sitter::new(66.0, 2.0, 100.0);
    sitter.bent_s = 0.03;
    sitter.lie(70.0);
    assert!((sitter.get(HeartBpm) - 66.0).abs() < 4.0);
    assert_eq!([Rmssd, Sdnn, HfLn, Coherence].map(|signal| sitter.get(signal)), [0.0; 4]);
    assert!(sitter.give(Input::Control(Control::Pacer(PacerCommand::Sweep))).is_err());
}

#[test]
fn a_table_has_no_pulse_whatever_shakes_it() {
    let knocks = |t_s: f32| 0.02 * (-(t_s * t_s % 17.0) / 3.0).exp() * (130.0 * t_s).sin();
    let shakes: [&dyn Fn(f32) -> f32; 3] = [&knocks, &|t_s| 0.02 * (TAU * 29.4 * t_s).sin(), &kick_drum];
    for shake in shakes {
        let (mut sitter, mut random) = (Sitter::new(66.0, 9.0, 60.0), fastrand::Rng::with_seed(1));
        let table = |t_s, _| [0.0, 0.0, shake(t_s) - 1.0].map(|g| g + 0.003 * (random.f32() - 0.5));
        assert_eq!(sitter.lie_through(60.0, table), 0.0);
    }
}

#[test]
fn loud_bass_on_a_chest_and_a_moving_body_give_no_pulse() {
    let (mut sitter, with_bass) =
        (Sitter::new(66.0, 9.0, 60.0), |t_s, [x, y, z]: [f32; 3]| [x, y, z + kick_drum(t_s)]);
    sitter.lie_through(15.0, with_bass);
    assert_eq!(sitter.lie_through(45.0, with_bass), 0.0);
    sitter.lie(15.0);
    assert_eq!(sitter.lie(5.0), 1.0);
    let walking = |t_s: f32, g: [f32; 3]| g.map(|g| g + 0.3 * (TAU * 1.8 * t_s).sin().powi(3));
    sitter.lie_through(1.0, walking);
    assert_eq!(sitter.lie_through(30.0, walking), 0.0);
}

#[test]
fn slow_samples_and_the_setting_give_no_pulse() {
    assert_eq!(Sitter::new(66.0, 9.0, 25.0).lie(30.0), 0.0);
    let (mut sitter, mut settings) = (Sitter::new(66.0, 9.0, 100.0), settings());
    settings.heart.from_motion = false;
    sitter.engine.apply_settings(&settings, &Weights::built_in());
    assert_eq!(sitter.lie(30.0), 0.0);
}

#[test]
fn a_working_strap_wins_and_the_phone_takes_over_when_it_is_lost() {
    let mut sitter = Sitter::new(66.0, 9.0, 100.0);
    sitter.lie(15.0);
    sitter.give(Input::Heart(HeartPacket { bpm: 90.0, ..HeartPacket::default() })).unwrap();
    sitter.lie(1.0);
    assert_eq!((sitter.get(HeartSource), sitter.get(HeartBpm)), (1.0, 90.0));
    assert_eq!(sitter.lie(7.0), 1.0);
    assert_eq!(sitter.get(HeartSource), 2.0);
}

#[test]
fn the_pulse_keeps_a_visit_going_through_a_hold_of_any_length() {
    let mut sitter = Sitter::new(66.0, 9.0, 60.0);
    sitter.lie(30.0);
    sitter.is_holding = true;
    assert_eq!(sitter.lie(90.0), 1.0);
    assert_eq!((sitter.get(Present), sitter.get(Arrivals)), (1.0, 1.0));
}

/// The shape of these breaths says little, since they have no rest.
#[test]
fn the_pulse_rises_on_the_inhale_and_so_rights_the_wave() {
    for sign in [1.0, -1.0] {
        let mut sitter = Sitter::new(66.0, 9.0, 60.0);
        let lying = |_, [x, y, z]: [f32; 3]| [sign * x, sign * y, z];
        sitter.lie_through(30.0, lying);
        while sitter.lungs.step(0.0).volume < 0.95 {
            sitter.lie_through(0.1, lying);
        }
        assert!(sitter.get(Wave) > 0.7 && sitter.get(DirectionConfidence) > 0.75, "{sign}");
    }
}
