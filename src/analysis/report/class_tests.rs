//! Simulated guests come, go, drop out, share names and change seats, while pacers run and the engine restarts.
//! The signals, the breaths and the report must give each of them their own figures.

use std::collections::HashMap;

use super::attendance::{Attendance, StretchStart};
use super::means::Measure;
use crate::analysis::breaths::BreathFinder;
use crate::coach::PacerCommand;
use crate::engine::signals::Signal;
use crate::engine::{Control, Engine, Input, PersonSettings, STEP_HZ, Settings, seat_name};
use crate::input::page::guest_seats::{GuestSeats, phone_number_of};
use crate::sense::acoustic::Weights;
use crate::simulator::Body;
use crate::wire::MotionSample;

const SEATS: usize = 3;
/// Each guest's key, name, breath rate and pulse. They take no notice of the pacer.
const GUESTS: [(&str, &str, f32, f32); 4] =
    [("a1", "Ann", 12.0, 66.0), ("b2", "Ann", 10.43, 74.0), ("c3", "", 14.12, 60.0), ("d4", "", 9.23, 79.0)];
const TEMPOS_BPM: [f32; 2] = [5.5, 12.0];
const LENGTH_S: u32 = 600;

fn guest_with(phone: u32) -> (&'static str, &'static str, f32, f32) {
    *GUESTS.iter().find(|(key, ..)| phone_number_of(key) == phone).unwrap()
}

fn is_near(found: f64, right: f32, share: f64) -> bool {
    (found / f64::from(right) - 1.0).abs() < share
}

fn hold_class(seed: u64) -> Attendance {
    let seat = |seat| PersonSettings { name: seat_name(seat), guest: true, ..PersonSettings::default() };
    let settings = Settings { people: (0..SEATS).map(seat).collect(), ..Settings::default() };
    let (mut engine, mut room) = (Engine::new(&settings, &Weights::built_in(), 0.0), GuestSeats::default());
    room.resize(SEATS);
    let (mut random, mut attendance) = (fastrand::Rng::with_seed(seed), Attendance::new(SEATS, 60.0));
    let mut bodies: Vec<_> = (0..4).map(Body::new).collect();
    let (mut back_s, mut finders) = ([0.0; 4], [(); SEATS].map(|()| BreathFinder::default()));
    let (mut periods_s, restart) = (HashMap::<u32, Vec<f64>>::new(), random.u32(100..500) * STEP_HZ);
    for step in 0..LENGTH_S * STEP_HZ {
        let t_s = f64::from(step) / f64::from(STEP_HZ) + 0.005;
        if step == restart {
            room = serde_json::from_str(&serde_json::to_string(&room).unwrap()).unwrap();
            room.restart_timeouts(t_s);
            engine = Engine::new(&settings, &Weights::built_in(), t_s);
        }
        engine.advance(t_s);
        if step % (150 * STEP_HZ) == 0 {
            let bpm = TEMPOS_BPM[(step / (150 * STEP_HZ)) as usize % 2];
            for command in [PacerCommand::Start("coherence".into()), PacerCommand::Bpm(bpm)] {
                engine.handle_for_all(t_s, &Control::Pacer(command)).unwrap();
            }
        }
        room.expire(t_s).into_iter().for_each(|seat| engine.handle(t_s, seat, &Input::Left).unwrap());
        // Each guest is gone once in 140 s, for a short or a long dropout, or after leaving.
        if step % (35 * STEP_HZ) == 0 && step > 0 {
            let guest = (step / (35 * STEP_HZ)) as usize % 4;
            back_s[guest] = t_s + [4.0, 23.0, 30.0][random.usize(..3)];
            if let Some(seat) = room.seat_of(GUESTS[guest].0).filter(|_| random.bool()) {
                room.vacate(seat);
                engine.handle(t_s, seat, &Input::Left).unwrap();
            }
        }
        for (guest, (key, name, ..)) in GUESTS.into_iter().enumerate() {
            let moment = bodies[guest].step(None);
            let Some(Ok((seat, _))) = (t_s >= back_s[guest]).then(|| room.admit(t_s, key, |_| true)) else {
                continue;
            };
            let motion =
                Input::Motion { sensor: phone_number_of(key), sample: MotionSample { t_s, g: moment.g } };
            let inputs = [Input::Phone(phone_number_of(key)), Input::Named(name.into()), motion];
            for input in inputs.into_iter().chain(moment.heart.map(Input::Heart)) {
                engine.handle(t_s, seat, &input).unwrap();
            }
        }
        let frames = engine.frames();
        attendance.add(t_s, frames);
        for (finder, (_, frame)) in finders.iter_mut().zip(&frames.people) {
            let breath =
                finder.add(t_s, frame, &frames.shared).filter(|own| own.is_whole && own.is_trusted());
            let Some(breath) = breath else { continue };
            periods_s.entry(breath.visits.phone).or_default().push(breath.period_s());
            // A breath may be returned as its guest leaves, so the signals are held against whoever is there now.
            if frame.number(Signal::Trusted) > 0.0 {
                let (_, _, bpm, pulse) = guest_with(frame.number(Signal::Phone) as u32);
                let live = [Signal::Bpm, Signal::HeartBpm].map(|signal| f64::from(frame.number(signal)));
                let is_own = is_near(live[0], bpm, 0.2) && is_near(live[1], pulse, 0.1);
                assert!(is_own, "seed {seed} at {t_s}: {live:?} for {bpm} and {pulse}");
            }
        }
    }
    for (key, _, bpm, _) in GUESTS {
        let own = &periods_s[&phone_number_of(key)];
        let found = 60.0 * own.len() as f64 / own.iter().sum::<f64>();
        assert!(own.len() > 20 && is_near(found, bpm, 0.04), "seed {seed}, {key}: {found} in {}", own.len());
    }
    attendance.finish(&settings.names());
    attendance
}

#[test]
fn each_guest_gets_their_own_figures_and_nobody_elses() {
    for seed in 0..3 {
        let attendees = hold_class(seed).attendees;
        assert_eq!(attendees.len(), GUESTS.len(), "seed {seed}");
        for attendee in attendees {
            let ((key, name, bpm, pulse), all) = (guest_with(attendee.phone), attendee.series.whole());
            assert_eq!(&*attendee.name, name);
            assert!(is_near(all.mean(Measure::Rate).unwrap(), bpm, 0.04), "seed {seed}, {key}");
            assert!(is_near(all.mean(Measure::Pulse).unwrap(), pulse, 0.03), "seed {seed}, {key}");
            let paced = attendee.stretches.iter().filter(|own| matches!(own.start, StretchStart::Pacer(_)));
            let tempos: Vec<_> = paced.filter_map(|own| own.means.mean(Measure::PacerRate)).collect();
            let is_given = |&found: &f64| TEMPOS_BPM.iter().any(|&bpm| is_near(found, bpm, 0.01));
            assert!(
                (1..=4).contains(&tempos.len()) && tempos.iter().all(is_given),
                "seed {seed}: {tempos:?}"
            );
        }
    }
}
