//! Several people in one engine: what they share, and what they must not.

use super::*;
use crate::simulator::Body;

struct Class {
    engine: Engine,
    bodies: Vec<Body>,
}

fn seats(count: usize) -> Settings {
    let seat = |seat| PersonSettings { name: seat_name(seat), guest: true, ..PersonSettings::default() };
    Settings { people: (0..count).map(seat).collect(), ..Settings::default() }
}

impl Class {
    /// The first `taken` seats have a phone on a chest.
    fn new(count: usize, taken: u64) -> Self {
        let engine = Engine::new(&seats(count), &Weights::built_in(), 0.0);
        Self { engine, bodies: (0..taken).map(Body::new).collect() }
    }

    fn run(&mut self, seconds: u32) {
        for _ in 0..seconds * STEP_HZ {
            let t_s = self.engine.next_step_s() + 0.005;
            self.engine.advance(t_s);
            for (person, body) in self.bodies.iter_mut().enumerate() {
                let sample = MotionSample { t_s, g: body.step(None).g };
                self.engine.handle(t_s, person, &Input::Motion { sensor: 1, sample }).unwrap();
            }
        }
    }

    fn pace(&mut self, command: PacerCommand) -> Result<(), String> {
        self.engine.handle_for_all(self.engine.next_step_s(), &Control::Pacer(command))
    }

    fn frame(&mut self, person: usize) -> Frame {
        self.engine.frames().people[person].1.clone()
    }
}

#[test]
fn neither_a_panic_nor_a_newcomer_changes_anything_for_the_others() {
    let (mut calm, mut troubled) = (Class::new(2, 2), Class::new(2, 2));
    _ = [&mut calm, &mut troubled].map(|class| class.run(25));
    troubled.engine.handle(25.0, 1, &Input::Named("Zoë".into())).unwrap();
    let inhales = troubled.frame(1).number(Signal::Inhales);
    troubled.engine.catch_panic(1, |_| panic!("as a detector might")).unwrap();
    troubled.engine.apply_settings(&seats(3), &Weights::built_in());
    assert_eq!(troubled.engine.failed().collect::<Vec<_>>(), [&seat_name(1)]);
    assert!(inhales > 2.0 && troubled.frame(1).number(Signal::Inhales) == inhales);
    for _ in 0..25 {
        assert_eq!(calm.frame(0), troubled.frame(0));
        _ = [&mut calm, &mut troubled].map(|class| class.run(1));
    }
    let restarted = troubled.frame(1);
    assert!(restarted.number(Signal::Bpm) > 0.0 && restarted.text(Signal::ShownName) == "Zoë");
}

#[test]
fn late_comers_join_the_common_pacer_in_step_and_it_ends_for_all_after_a_whole_breath() {
    let mut class = Class::new(2, 1);
    for command in [PacerCommand::Minutes(0.5), PacerCommand::Start("box".into()), PacerCommand::Bpm(6.0)] {
        class.pace(command).unwrap();
    }
    class.run(9);
    class.engine.apply_settings(&seats(3), &Weights::built_in());
    class.engine.handle(9.0, 1, &Input::Left).unwrap();
    class.run(8);
    let pose =
        |frame: Frame| [Signal::PacerWave, Signal::PacerBpm, Signal::PacerLeft].map(|s| frame.number(s));
    assert_eq!(pose(class.frame(0))[..2], [1.0, 6.0]);
    assert!((1..3).all(|person| pose(class.frame(person)) == pose(class.frame(0))));
    // Three seconds of the first exhale, and three breaths of ten.
    class.run(15);
    assert_eq!(class.frame(2).text(Signal::PacerName), "box");
    class.run(2);
    assert!((0..3).all(|person| class.frame(person).text(Signal::PacerName) == "off"));
}

#[test]
fn the_group_counts_those_who_are_there_and_a_seat_forgets_its_guest() {
    let mut class = Class::new(5, 3);
    class.engine.handle(0.0, 2, &Input::Named("美咲".into())).unwrap();
    class.run(40);
    let shared = class.engine.frames().shared.clone();
    assert_eq!(shared.number(Signal::GroupCount), 3.0);
    assert!((shared.number(Signal::GroupBpm) - 12.0).abs() < 1.0, "{}", shared.number(Signal::GroupBpm));
    let inhales = class.frame(2).number(Signal::Inhales);
    class.engine.handle(40.0, 2, &Input::Left).unwrap();
    let seat = class.frame(2);
    assert!(!seat.has_source() && seat.text(Signal::ShownName).is_empty());
    assert_eq!(seat.number(Signal::Inhales), inhales);
    assert_eq!(class.engine.frames().shared.number(Signal::GroupCount), 2.0);
}

#[test]
fn a_sweep_without_heartbeats_is_refused_from_the_start_and_after_a_reset() {
    let mut class = Class::new(2, 0);
    assert!(class.pace(PacerCommand::Sweep).is_err());
    class.engine.handle_for_all(0.0, &Control::Reset).unwrap();
    assert!(class.pace(PacerCommand::Sweep).is_err());
}

#[test]
fn a_typed_name_is_one_short_line_in_any_script() {
    assert_eq!(&*label_from(" Zoë\t\u{202e}مريم\0\x1b[2J "), "Zoë مريم [2J");
    assert_eq!(label_from(&"語".repeat(500)).chars().count(), 40);
}
