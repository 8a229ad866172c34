//! Heart-rate straps through btleplug.
//!
//! Any call into a Bluetooth stack may hang, and a link can die without an event. So every call has a
//! deadline, silence ends a session, and each attempt starts from a new manager on a new runtime.

mod accelerometer;
mod finder;
mod session;

use std::fmt::Display;
use std::time::{Duration, Instant};

pub use finder::{Claims, list};

use super::Feed;
use crate::engine::Name;
use crate::runtime::{Part, Sensor, Stop, block_on};

const CALL_DEADLINE: Duration = Duration::from_secs(4);
const FIRST_PAUSE: Duration = Duration::from_millis(250);
/// Short enough that a strap is back within 5 s of its return.
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// A session that lasted this long was sound, and the pauses start short again.
const SOUND_SESSION: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub person: Name,
    /// Part of the strap's name, or `auto`.
    pub wanted: String,
    /// The names that other people asked for, which `auto` leaves alone.
    pub reserved: Vec<String>,
    pub accelerometer: bool,
}

pub fn listen(plan: &Plan, claims: &Claims, feed: &Feed, stop: &Stop) {
    let (mut pause, mut finder) = (FIRST_PAUSE, finder::Finder::new(plan, claims));
    loop {
        let began = Instant::now();
        let part = Part::Source(plan.person.clone(), Sensor::Heart);
        let attempt = block_on(async {
            let report = |problem: &str| feed.board.failing(part.clone(), problem);
            let strap =
                tokio::select! { found = finder.find(report) => found?, () = stop.asked() => return Ok(()) };
            let mut delivered = false;
            let ended = session::run(&strap, plan, feed, stop, &mut delivered).await;
            finder.note(&strap, delivered);
            ended
        });
        if let Some(Err(problem)) = attempt {
            feed.board.failing(part, &problem);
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

/// Gives a call its deadline, and its error the name of the step.
async fn step<T, E: Display>(
    name: &str,
    deadline: Duration,
    call: impl Future<Output = Result<T, E>>,
) -> Result<T, String> {
    match tokio::time::timeout(deadline, call).await {
        Ok(result) => result.map_err(|error| format!("{name} failed ({error})")),
        Err(_) => Err(format!("{name} got no answer")),
    }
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

    #[test]
    fn a_call_that_never_returns_is_given_up_by_name() {
        let never = std::future::pending::<Result<(), String>>();
        let ended = block_on(step("connecting", Duration::from_millis(1), never));
        assert_eq!(ended, Some(Err("connecting got no answer".to_owned())));
    }
}
