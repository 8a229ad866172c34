//! Threads that are restarted after a panic, and the signal that stops them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

const RESTART_PAUSE: Duration = Duration::from_secs(1);

/// How a worker learns that it should end.
#[derive(Default)]
pub struct Stop {
    asked: AtomicBool,
    notice: Notify,
}

impl Stop {
    pub fn is_asked(&self) -> bool {
        self.asked.load(Ordering::Acquire)
    }

    pub async fn asked(&self) {
        let notified = self.notice.notified();
        if !self.is_asked() {
            notified.await;
        }
    }

    /// `None` if it should end before the future has.
    pub fn block_on<T>(&self, future: impl Future<Output = T>) -> Option<T> {
        block_on(async {
            tokio::select! { output = future => Some(output), () = self.asked() => None }
        })?
    }

    /// Sleeps on the worker's own thread. False if it should end instead.
    pub fn sleep(&self, duration: Duration) -> bool {
        let until = Instant::now() + duration;
        while !self.is_asked() && Instant::now() < until {
            thread::park_timeout(until.saturating_duration_since(Instant::now()));
        }
        !self.is_asked()
    }
}

/// A thread of its own for one adapter, so that a driver that hangs or panics takes nothing else with it.
/// Dropping it asks the thread to end, and does not wait.
pub struct Worker {
    stop: Arc<Stop>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    /// Runs `work` again whenever it returns or panics before it is asked to stop.
    pub fn spawn(name: &'static str, mut work: impl FnMut(&Stop) + Send + 'static) -> Self {
        let stop = Arc::new(Stop::default());
        let own_stop = Arc::clone(&stop);
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            loop {
                if catch_unwind(AssertUnwindSafe(|| work(&own_stop))).is_err() {
                    tracing::error!(
                        "the {name} part failed inside and is being restarted; please report this"
                    );
                }
                if !own_stop.sleep(RESTART_PAUSE) {
                    break;
                }
            }
        });
        let thread =
            thread.inspect_err(|error| tracing::error!("cannot start the {name} part: {error}")).ok();
        Self { stop, thread }
    }

    /// For work that has nothing to tidy up: it is dropped where it stands.
    pub fn spawn_async(name: &'static str, mut work: impl AsyncFnMut() + Send + 'static) -> Self {
        Self::spawn(name, move |stop| stop.block_on(work()).unwrap_or_default())
    }

    pub fn ask_to_stop(&self) {
        self.stop.asked.store(true, Ordering::Release);
        self.stop.notice.notify_waiters();
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }

    /// Gives up at the deadline, since a driver may never return.
    pub fn finish(self, deadline: Instant) {
        self.ask_to_stop();
        while self.thread.as_ref().is_some_and(|thread| !thread.is_finished()) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.ask_to_stop();
    }
}

/// Runs a future on a runtime that ends with it, taking along every task that libraries spawned there.
pub fn block_on<T>(future: impl Future<Output = T>) -> Option<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let runtime =
        runtime.inspect_err(|error| tracing::error!("the system refuses more files: {error}")).ok()?;
    let output = runtime.block_on(future);
    runtime.shutdown_background();
    Some(output)
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[test]
    fn work_that_panics_is_started_again() {
        let (started, starts) = mpsc::channel();
        let _worker = Worker::spawn("test", move |_| {
            started.send(()).unwrap();
            panic!("as a driver might");
        });
        assert_eq!(starts.iter().take(2).count(), 2);
    }

    #[test]
    fn work_that_hangs_does_not_hold_up_the_exit() {
        let (release, released) = mpsc::channel::<()>();
        Worker::spawn("test", move |_| released.recv().unwrap_or_default()).finish(Instant::now());
        assert!(release.send(()).is_ok(), "the work should still have been waiting");
    }
}
