//! Heart-rate straps over Bluetooth Low Energy, through btleplug. Notifications of the GATT Heart Rate Service and of
//! Polar Measurement Data (PMD) come in; heart packets, motion samples and the battery level go to the engine.
//!
//! Any call into a Bluetooth stack may hang, and a link can die without an event. So every call has a timeout,
//! silence ends a session, and each attempt starts afresh on a new runtime.

mod accelerometer;
mod finder;
mod gatt;
mod scan;
mod session;

use std::time::{Duration, Instant};

pub use finder::{StrapClaims, list};
pub use gatt::StrapPlan;

use super::AdapterContext;
use crate::engine::Source;
use crate::runtime::{Component, Stop, block_on};

const MIN_BACKOFF: Duration = Duration::from_millis(250);
/// Short enough that a strap is back within 5 s of its return.
const MAX_BACKOFF: Duration = Duration::from_secs(2);
/// A session that lasts this long resets the back-off.
const STABLE_SESSION: Duration = Duration::from_secs(10);

pub fn listen(plan: &StrapPlan, claims: &StrapClaims, context: &AdapterContext, stop: &Stop) {
    let (mut backoff, mut finder) = (MIN_BACKOFF, finder::StrapFinder::new(plan, claims, context));
    let mut history = accelerometer::RequestHistory::default();
    loop {
        let began = Instant::now();
        let component = Component::Source(plan.person.clone(), Source::Heart);
        let attempt = block_on(async {
            let report = |problem: &str| context.health.failing(component.clone(), problem);
            let strap =
                tokio::select! { found = finder.find(report) => found?, () = stop.asked() => return Ok(()) };
            let mut delivered = false;
            let ended = session::run(&strap, plan, context, stop, &mut delivered, &mut history).await;
            finder.record_outcome(&strap, delivered);
            ended
        });
        if let Some(Err(problem)) = attempt {
            context.health.failing(component, &problem);
        }
        backoff = next_backoff(backoff, began.elapsed());
        if !stop.sleep(backoff) {
            return;
        }
    }
}

fn next_backoff(last: Duration, session: Duration) -> Duration {
    if session >= STABLE_SESSION { MIN_BACKOFF } else { (2 * last).min(MAX_BACKOFF) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_grow_while_sessions_are_short_and_start_again_after_a_good_one() {
        let grown =
            std::iter::successors(Some(MIN_BACKOFF), |&backoff| Some(next_backoff(backoff, Duration::ZERO)));
        assert_eq!(
            grown.take(6).map(|p| p.as_millis()).collect::<Vec<_>>(),
            [250, 500, 1000, 2000, 2000, 2000]
        );
        assert_eq!(next_backoff(MAX_BACKOFF, STABLE_SESSION), MIN_BACKOFF);
    }
}
