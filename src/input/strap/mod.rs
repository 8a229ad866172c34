//! Heart-rate straps through btleplug.
//!
//! Any call into a Bluetooth stack may hang, and a link can die without an event. So every call has a
//! deadline, silence ends a session, and each attempt starts afresh on a new runtime.

mod accelerometer;
mod finder;
mod link;
mod radio;
mod session;

use std::time::{Duration, Instant};

pub use finder::{Claims, list};
pub use link::StrapPlan;

use super::AdapterContext;
use crate::engine::Source;
use crate::runtime::{Component, Stop, block_on};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
/// Short enough that a strap is back within 5 s of its return.
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// A session that lasted this long was sound, and the pauses start short again.
const SOUND_SESSION: Duration = Duration::from_secs(10);

pub fn listen(plan: &StrapPlan, claims: &Claims, context: &AdapterContext, stop: &Stop) {
    let (mut pause, mut finder) = (FIRST_PAUSE, finder::Finder::new(plan, claims, context));
    let mut record = accelerometer::RequestHistory::default();
    loop {
        let began = Instant::now();
        let part = Component::Source(plan.person.clone(), Source::Heart);
        let attempt = block_on(async {
            let report = |problem: &str| context.health.failing(part.clone(), problem);
            let strap =
                tokio::select! { found = finder.find(report) => found?, () = stop.asked() => return Ok(()) };
            let mut delivered = false;
            let ended = session::run(&strap, plan, context, stop, &mut delivered, &mut record).await;
            finder.note(&strap, delivered);
            ended
        });
        if let Some(Err(problem)) = attempt {
            context.health.failing(part, &problem);
        }
        pause = next_pause(pause, began.elapsed());
        if !stop.sleep(pause) {
            return;
        }
    }
}

fn next_pause(last: Duration, session: Duration) -> Duration {
    if session >= SOUND_SESSION { FIRST_PAUSE } else { (2 * last).min(LONGEST_PAUSE) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_grow_while_sessions_are_short_and_start_again_after_a_good_one() {
        let grown =
            std::iter::successors(Some(FIRST_PAUSE), |&pause| Some(next_pause(pause, Duration::ZERO)));
        assert_eq!(
            grown.take(6).map(|p| p.as_millis()).collect::<Vec<_>>(),
            [250, 500, 1000, 2000, 2000, 2000]
        );
        assert_eq!(next_pause(LONGEST_PAUSE, SOUND_SESSION), FIRST_PAUSE);
    }
}
