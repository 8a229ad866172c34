mod following;
mod pacing;
mod routines;

use super::*;
use crate::simulator::Air;

const DT_S: f32 = 0.01;

fn started(name: &str) -> Coach {
    let mut coach = Coach::new(&CoachSettings::default());
    coach.handle_command(&PacerCommand::Start(name.into())).unwrap();
    coach
}

fn seen(air: Air, bpm: f32) -> ObservedBreath {
    ObservedBreath { phase: air.phase, wave: air.volume, bpm, confidence: 0.9 }
}

fn follower(guide: Guide) -> ObservedBreath {
    seen(Air { phase: guide.phase, volume: guide.wave, flow: 0.0 }, guide.bpm)
}

fn nobody(_: Guide) -> ObservedBreath {
    ObservedBreath::default()
}

/// Returns the guide after each step.
fn run(coach: &mut Coach, length_s: f32, mut person: impl FnMut(Guide) -> ObservedBreath) -> Vec<Guide> {
    let step = |_| {
        coach.step(DT_S, &person(coach.guide()));
        coach.guide()
    };
    (0..(length_s / DT_S).round() as usize).map(step).collect()
}
