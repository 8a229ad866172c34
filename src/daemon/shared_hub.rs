//! Threads take turns at the hub. Waking a thread costs more than most inputs do, so an adapter runs the engine on
//! its own thread, and one more thread keeps time.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::hub::{Hub, HubChannels};
use crate::engine::{ControlMessage, Frames, Input, Name, Settings};
use crate::input::EngineHandle;
use crate::output::SentToTarget;
use crate::runtime::{Stop, Worker};
use crate::sense::HOP;
use crate::sense::acoustic::Weights;

pub struct SharedHub {
    /// None after the exit, and from a panic until the restart. Inputs are dropped then.
    hub: Mutex<Option<Hub>>,
    channels: HubChannels,
}

impl SharedHub {
    /// The hub takes inputs at once, and sends its last frame when the worker ends.
    pub fn start(channels: HubChannels) -> (Arc<Self>, Worker) {
        let shared = Arc::new(Self { hub: Mutex::new(Some(Hub::open(channels.clone()))), channels });
        let own = Arc::clone(&shared);
        (shared, Worker::spawn("engine", move |stop| own.keep_time(stop)))
    }

    fn keep_time(&self, stop: &Stop) {
        self.lock().get_or_insert_with(|| Hub::open(self.channels.clone()));
        while !stop.is_asked() {
            let Some(next_s) = self.take_turn(Hub::tick) else { return };
            // On Windows a plain sleep is exact, while a wait that can be cut short ends on a tick of 15.6 ms.
            let wait_s = next_s - self.channels.clock.now_s();
            std::thread::sleep(Duration::from_secs_f64(wait_s.max(0.0)));
        }
        let hub = self.lock().take();
        hub.into_iter().for_each(Hub::close);
    }

    /// Empty while breathd is starting or stopping.
    pub fn last_sent(&self) -> Vec<SentToTarget> {
        self.take_turn(|hub| hub.last_sent()).unwrap_or_default()
    }

    fn lock(&self) -> MutexGuard<'_, Option<Hub>> {
        self.hub.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A panic ends the hub, and spares the adapter whose turn it was.
    fn take_turn<T>(&self, work: impl FnOnce(&mut Hub) -> T) -> Option<T> {
        let arrived_s = self.channels.clock.now_s();
        let mut slot = self.lock();
        let hub = slot.as_mut()?;
        let done = catch_unwind(AssertUnwindSafe(|| hub.turn(arrived_s, work))).ok();
        if done.is_none() {
            let broken = slot.take();
            drop((slot, broken));
            tracing::error!("the engine failed inside and is being restarted; please report this");
        }
        done
    }
}

impl EngineHandle for SharedHub {
    fn input(&self, person: &Name, input: Input) {
        self.take_turn(|hub| hub.admit(person, input, false));
    }

    fn phone_sound(&self, person: &Name, hop: [f32; HOP]) {
        self.take_turn(|hub| hub.admit(person, Input::Sound(hop), true));
    }

    fn control(&self, message: ControlMessage) -> Result<(), String> {
        self.take_turn(|hub| hub.handle_message(message))
            .unwrap_or_else(|| Err("breathd is starting or stopping; try again".into()))
    }

    fn play(&self, frames: &Frames) {
        self.take_turn(|hub| hub.play(frames));
    }

    fn rewind(&self) {
        self.take_turn(Hub::rewind);
    }

    fn settings(&self, weights: Arc<Weights>, settings: Settings) {
        self.take_turn(|hub| hub.change_settings(weights, settings));
    }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use tokio::sync::watch;

    use super::*;
    use crate::config::Config;
    use crate::daemon::{InputOrigin, LaunchPlan};
    use crate::engine::signals::Signal;
    use crate::runtime::Clock;

    const PATIENCE: Duration = Duration::from_secs(120);

    #[test]
    fn a_panic_in_a_turn_spares_the_caller_and_the_engine_comes_back() {
        let without_targets = |config: &mut Config| {
            config.osc.target.clear();
            Ok(())
        };
        let plan = LaunchPlan {
            config_path: None,
            needs_file: false,
            flags: Vec::new(),
            login_arguments: None,
            origin: InputOrigin::Demo(crate::input::demo::DemoScenario::Resident),
            amend: Box::new(without_targets),
        };
        let (setups, frames) =
            (watch::Sender::new(plan.load().unwrap()), watch::Sender::new(Frames::default()));
        let channels = HubChannels {
            setups: setups.subscribe(),
            frames: frames.clone(),
            health: Arc::default(),
            clock: Clock::start(),
        };
        let ((shared, timekeeper), deadline) = (SharedHub::start(channels), Instant::now() + PATIENCE);

        assert_eq!(shared.take_turn(|_| panic!("as a detector might")), None::<()>);
        frames.send_replace(Frames::default());
        while frames.borrow().shared.number(Signal::Running) == 0.0 {
            assert!(Instant::now() < deadline, "no frame came after the panic");
            shared.input(&"".into(), Input::Belt(0.0));
            std::thread::sleep(Duration::from_millis(10));
        }
        timekeeper.finish(deadline);
        assert_eq!(shared.take_turn(|_| ()), None, "nothing may follow the last frame");
    }
}
