use super::*;
use crate::breath::Phase::{Exhale, Hold, Inhale, Rest, Unknown};

fn settings(steps: &str) -> CoachSettings {
    toml::from_str(&format!("[[routines]]\nname = 'mine'\nsteps = [{steps}]")).unwrap()
}

fn running(steps: &str) -> Coach {
    let settings = settings(steps);
    settings.validate().unwrap();
    let mut coach = Coach::new(&settings);
    coach.handle_command(&PacerCommand::Start("mine".into())).unwrap();
    coach
}

/// Each step's number and its length in tenths of a second.
fn steps(guides: &[Guide]) -> Vec<(usize, usize)> {
    guides.chunk_by(|a, b| a.step == b.step).map(|run| (run[0].step, (run.len() + 4) / 10)).collect()
}

#[test]
fn each_step_lasts_its_breaths_or_its_minutes_whatever_limit_the_pacer_has() {
    let mut coach = running(
        "{technique = 'free', minutes = 0.5}, {technique = 'coherence', bpm = 6, minutes = 1}, \
         {technique = 'fast', bpm = 150, breaths = 25}, {technique = 'hold', minutes = 5}",
    );
    coach.handle_command(&PacerCommand::Minutes(0.1)).unwrap();
    assert_eq!((&**coach.name(), &**coach.routine_name(), coach.guide().left_s), ("free", "mine", 30.0));
    let guides = run(&mut coach, 420.0, nobody);
    assert_eq!(steps(&guides), [(1, 300), (2, 630), (3, 100), (4, 3070), (0, 100)]);
    let inhales = |step| {
        guides
            .chunk_by(|a, b| a.phase == b.phase)
            .filter(|run| (run[0].step, run[0].phase) == (step, Inhale))
            .count()
    };
    assert_eq!([1, 2, 3, 4].map(inhales), [0, 6, 25, 1]);
    assert_eq!(guides.iter().filter(|guide| guide.phase == Hold).count().div_ceil(100).min(300), 300);
    assert!(guides.windows(2).all(|pair| (pair[1].wave - pair[0].wave).abs() < 0.1));
    assert_eq!((&**coach.name(), &**coach.routine_name()), ("off", "off"));
}

#[test]
fn winding_down_starts_at_each_persons_own_tempo() {
    for own_bpm in [9.0, 17.0] {
        let guides =
            run(&mut started("wind-down"), 620.0, |_| seen(Air { phase: Rest, ..Air::default() }, own_bpm));
        let glide: Vec<_> = guides.iter().filter(|guide| guide.step == 2).map(|guide| guide.bpm).collect();
        assert!((glide[0] - own_bpm).abs() < 0.1 && (glide[glide.len() - 1] - 6.0).abs() < 0.2);
        assert!(glide.is_sorted_by(|a, b| a >= b) && guides[guides.len() - 1].step == 0);
    }
}

#[test]
fn a_hold_is_over_when_the_last_of_a_class_has_breathed_again() {
    let mut class = [20.0, 45.0, f32::NAN]
        .map(|held_s| (running("{technique = 'rest'}, {technique = 'box', breaths = 1}"), held_s));
    let mut rest_s = [0.0; 3];
    for tick in 0..5300 {
        // The rest begins after the prep exhale. The third person has no sensor.
        let since_rest_s = tick as f32 * DT_S - 3.0;
        for ((coach, held_s), rest_s) in class.iter_mut().zip(&mut rest_s) {
            let is_twitch = (12.0..12.4).contains(&since_rest_s);
            let phase = match () {
                () if held_s.is_nan() => Unknown,
                () if since_rest_s > *held_s || is_twitch => Inhale,
                () if since_rest_s < 2.0 => Exhale,
                () => Rest,
            };
            coach.step(DT_S, &seen(Air { phase, ..Air::default() }, 0.0));
            *rest_s += DT_S * f32::from(coach.guide().phase == Rest);
        }
        let holds: Vec<_> = class.iter().filter_map(|(coach, _)| coach.open_hold()).collect();
        if holds.first().is_some_and(|hold| hold.is_over(holds.iter().copied())) {
            class.iter_mut().for_each(|(coach, _)| coach.end_hold());
        }
    }
    assert_eq!(rest_s.map(f32::round), [21.0, 46.0, 46.0]);
    assert!(
        class
            .iter()
            .all(|(coach, _)| (coach.guide().step, coach.guide().wave) == (2, class[0].0.guide().wave))
    );
}

#[test]
fn a_bad_routine_is_refused_with_its_step_and_the_cure() {
    for (steps, cure) in [
        ("", "from 1 to 60"),
        (
            "{technique = 'box', breaths = 1}, {technique = 'bx', breaths = 1}",
            "number 2: there is no technique",
        ),
        ("{technique = 'box'}", "either breaths"),
        ("{technique = 'box', breaths = 2, minutes = 1}", "either breaths"),
        ("{technique = 'box', minutes = nan}", "either breaths"),
        ("{technique = 'box', minutes = 1, bpm = 30}", "up to 12 a minute"),
        ("{technique = 'free', breaths = 3}", "give it minutes"),
        ("{technique = 'rest', minutes = 6}", "5 minutes"),
        ("{technique = 'hold', bpm = 6}", "no tempo"),
    ] {
        let problem = settings(steps).validate().unwrap_err();
        assert!(problem.starts_with("routines.steps of \"mine\"") && problem.contains(cure), "{problem}");
    }
}

#[test]
fn a_users_technique_keeps_a_name_that_a_routine_has_too() {
    let settings: CoachSettings =
        toml::from_str("techniques = [{name = 'rounds', inhale_s = 4, exhale_s = 4}]").unwrap();
    let mut coach = Coach::new(&settings);
    coach.handle_command(&PacerCommand::Start("rounds".into())).unwrap();
    assert_eq!((&**coach.name(), coach.guide().step), ("rounds", 0));
}

#[test]
fn only_fast_breathing_and_long_holds_are_strenuous() {
    let settings = CoachSettings::default();
    let names =
        settings.technique_names().into_iter().chain(settings.all_routines().into_iter().map(|own| own.name));
    assert_eq!(
        names.filter(|name| settings.is_strenuous(name)).collect::<Vec<_>>(),
        ["energy", "fast", "rounds"]
    );
}
