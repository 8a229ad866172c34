use super::*;
use crate::breath::Phase::{Exhale, Hold, Inhale, Rest};

/// Each phase and its length in tenths of a second.
fn phases(guides: &[Guide]) -> Vec<(Phase, usize)> {
    guides.chunk_by(|a, b| a.phase == b.phase).map(|run| (run[0].phase, (run.len() + 4) / 10)).collect()
}

fn triangle() -> Technique {
    Technique { name: "triangle".into(), inhale_s: 3.0, hold_s: 3.0, exhale_s: 3.0, ..Technique::default() }
}

fn with(technique: Technique) -> CoachSettings {
    CoachSettings { techniques: vec![technique], ..CoachSettings::default() }
}

fn breathing_at(bpm: f32) -> impl Fn(Guide) -> ObservedBreath {
    move |_| seen(Air { phase: Inhale, ..Air::default() }, bpm)
}

#[test]
fn each_technique_keeps_its_timing_and_all_but_the_sigh_open_with_an_exhale() {
    for (name, expected) in [
        ("4-7-8", &[(Exhale, 30), (Inhale, 40), (Hold, 70), (Exhale, 80), (Inhale, 40)][..]),
        ("box", &[(Exhale, 30), (Inhale, 40), (Hold, 40), (Exhale, 40), (Rest, 40)]),
        ("energy", &[(Exhale, 30), (Inhale, 18), (Exhale, 12), (Inhale, 18)]),
        ("sigh", &[(Inhale, 21), (Exhale, 42), (Inhale, 21)]),
        ("4-2-4", &[(Exhale, 30), (Inhale, 40), (Exhale, 20), (Rest, 40)]),
    ] {
        let mut coach = started(name);
        assert_eq!((coach.take_sync(), coach.take_sync()), (name != "sigh", false));
        assert_eq!(phases(&run(&mut coach, 30.0, nobody))[..expected.len()], *expected, "{name}");
    }
}

#[test]
fn coherence_does_not_drift_from_five_and_a_half_a_minute_in_an_hour() {
    let guides = run(&mut started("coherence"), 3603.1, nobody);
    assert_eq!(phases(&guides).iter().filter(|(phase, _)| *phase == Inhale).count(), 331);
    assert_eq!(phases(&guides).last(), Some(&(Inhale, 1)));
}

#[test]
fn no_command_makes_the_wave_jump() {
    let mut coach = Coach::new(&CoachSettings::default());
    let mut guides = vec![coach.guide()];
    for (command, length_s) in [
        (PacerCommand::Start("box".into()), 8.0),
        (PacerCommand::Bpm(8.0), 7.0),
        (PacerCommand::Start("sigh".into()), 2.0),
        (PacerCommand::Personal("energy".into()), 24.5),
        (PacerCommand::Stop, 3.0),
    ] {
        coach.handle_command(&command).unwrap();
        guides.extend(run(&mut coach, length_s, breathing_at(12.0)));
    }
    assert!(guides.windows(2).all(|pair| (pair[1].wave - pair[0].wave).abs() < 0.05));
    assert!(coach.guide().wave < 0.001 && coach.guide().state == 0 && coach.rhythm().is_none());
    assert_eq!(&**coach.name(), "off");
}

#[test]
fn a_personal_tempo_waits_for_a_breath_and_keeps_the_ratio() {
    let mut coach = Coach::new(&CoachSettings::default());
    coach.handle_command(&PacerCommand::Personal("4-7-8".into())).unwrap();
    run(&mut coach, 60.0, nobody);
    assert_eq!((coach.guide().state, coach.rhythm(), coach.take_sync()), (1, None, false));
    run(&mut coach, 21.0, breathing_at(60.0 / 15.2));
    assert_eq!((coach.guide().state, coach.take_sync()), (2, true));
    assert_eq!(phases(&run(&mut coach, 20.0, nobody))[1..4], [(Inhale, 32), (Hold, 56), (Exhale, 64)]);
}

#[test]
fn a_personal_tempo_glides_to_the_target() {
    let settings =
        CoachSettings { personal_tempo: true, target_bpm: 4.0, glide_s: 60.0, ..CoachSettings::default() };
    let mut coach = Coach::new(&settings);
    coach.handle_command(&PacerCommand::Start("coherence".into())).unwrap();
    let mut guides = run(&mut coach, 90.0, breathing_at(16.0));
    guides.retain(|guide| guide.state == 3);
    assert!((guides[0].bpm - 16.0).abs() < 0.01 && (guides[3000].bpm - 8.0).abs() < 0.01);
    assert_eq!(guides[6100].bpm, 4.0);
}

#[test]
fn no_tempo_goes_under_the_floor_of_the_technique() {
    let mut coach = started("sigh");
    coach.handle_command(&PacerCommand::Bpm(60.0)).unwrap();
    assert_eq!(coach.guide().bpm, 24.0);
    assert!((coach.rhythm().unwrap().cycle_s() - 2.5).abs() < 0.001);
}

#[test]
fn a_refused_command_names_the_cure_and_changes_nothing() {
    let mut coach = started("box");
    run(&mut coach, 12.0, nobody);
    let before = coach.guide();
    for (command, cure) in [
        (PacerCommand::Start("boxing".into()), "coherence, 4-7-8, box, energy, sigh, 4-2-4"),
        (PacerCommand::Bpm(f32::NAN), "from 1 to 150"),
        (PacerCommand::Glide(0.0), "from 1 to 150"),
        (PacerCommand::Sweep, "heart strap"),
        (PacerCommand::UseResonance, "/pacer/sweep"),
    ] {
        assert!(coach.handle_command(&command).unwrap_err().contains(cure), "{command:?}");
        assert_eq!(coach.guide(), before);
    }
    coach.handle_command(&PacerCommand::Stop).unwrap();
    assert!(coach.handle_command(&PacerCommand::Bpm(6.0)).unwrap_err().contains("/pacer/start"));
}

#[test]
fn a_reload_adds_techniques_and_leaves_the_running_one_alone() {
    let (mut coach, mut untouched) = (started("box"), started("box"));
    coach.apply_settings(&with(triangle()));
    assert_eq!(run(&mut coach, 10.0, nobody), run(&mut untouched, 10.0, nobody));
    coach.handle_command(&PacerCommand::Start("Triangle".into())).unwrap();
    assert_eq!(&**coach.name(), "triangle");
    assert_eq!(phases(&run(&mut coach, 11.0, nobody))[..3], [(Exhale, 30), (Inhale, 30), (Hold, 30)]);
}

#[test]
fn a_technique_named_like_a_built_in_one_replaces_it() {
    let settings = with(Technique { name: "box".into(), ..triangle() });
    assert_eq!(settings.technique_names(), CoachSettings::default().technique_names());
    assert_eq!(settings.technique("box").unwrap().rest_s, 0.0);
    assert_eq!(with(triangle()).technique_names().last().unwrap(), "triangle");
}

#[test]
fn bad_settings_are_refused_by_their_key() {
    assert_eq!(Technique::built_in().map(|technique| with(technique).validate()), [const { Ok(()) }; 7]);
    for (settings, key) in [
        (with(Technique { name: "my breath".into(), ..triangle() }), "techniques.name"),
        (with(Technique { name: "off".into(), ..triangle() }), "techniques.name"),
        (with(Technique { exhale_s: 0.0, ..triangle() }), "techniques.exhale_s"),
        (with(Technique { hold_s: f32::NAN, ..triangle() }), "techniques.hold_s"),
        (
            with(Technique { inhale_s: 0.15, hold_s: 0.0, exhale_s: 0.15, ..triangle() }),
            "techniques.inhale_s to rest_s",
        ),
        (with(Technique { min_cycle_s: Some(10.0), ..triangle() }), "techniques.min_cycle_s"),
        (CoachSettings { techniques: vec![triangle(); 2], ..CoachSettings::default() }, "techniques.name"),
        (CoachSettings { target_bpm: f32::NAN, ..CoachSettings::default() }, "target_bpm"),
        (CoachSettings { glide_s: 0.0, ..CoachSettings::default() }, "glide_s"),
    ] {
        assert!(settings.validate().unwrap_err().starts_with(key), "{settings:?}");
    }
}
