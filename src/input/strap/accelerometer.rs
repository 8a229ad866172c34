//! The Polar H10's accelerometer as a motion source. Nothing that goes wrong here stops the heart data.

use std::time::{Duration, Instant};

use btleplug::api::{Characteristic, Peripheral as _, WriteType};
use uuid::Uuid;

use super::finder::ClaimedStrap;
use super::gatt::{CALL_TIMEOUT, characteristic, with_timeout};
use crate::engine::{Input, Name, STRAP_SENSOR};
use crate::input::AdapterContext;
use crate::runtime::{Component, System};
use crate::wire::MotionSample;
use crate::wire::polar::{self, ControlReply};

/// An unanswered request is repeated after this long.
const REPLY_TIMEOUT: Duration = Duration::from_secs(2);
/// The first frames have been seen to take 30 s.
const FRAME_TIMEOUT: Duration = Duration::from_secs(40);
/// Off the skin for this long, the stream is stopped so that the strap can sleep.
const UNWORN_TIMEOUT: Duration = Duration::from_secs(30);
/// If the link drops this soon after the request, and before any frame, the request is the suspected cause.
const SUSPECT_DROP_WINDOW: Duration = Duration::from_secs(45);
/// After two such drops in a row, the accelerometer is not requested for this long, to protect the heart data.
const REQUEST_BACKOFF: Duration = Duration::from_secs(600);

/// Whether requesting the accelerometer has dropped earlier connections.
#[derive(Default)]
pub struct RequestHistory {
    asked: Option<Instant>,
    lost_links: u32,
    given_up: Option<Instant>,
}

impl RequestHistory {
    /// False during the back-off. Otherwise it notes the time of the request.
    pub fn begin_request(&mut self) -> bool {
        let may = self.given_up.is_none_or(|at| at.elapsed() > REQUEST_BACKOFF);
        self.asked = may.then(Instant::now);
        may
    }

    pub fn record_disconnect(
        &mut self,
        strap: &ClaimedStrap,
        person: &Name,
        context: &AdapterContext,
        stream: Option<&PolarAccelerometer>,
    ) {
        let Some(asked) = self.asked.take().filter(|_| is_polar(strap)) else { return };
        let is_suspect =
            asked.elapsed() < SUSPECT_DROP_WINDOW && !stream.is_some_and(|stream| stream.has_delivered);
        self.lost_links = if is_suspect { self.lost_links + 1 } else { 0 };
        if self.lost_links >= 2 {
            self.given_up = Some(Instant::now());
            report(strap, person, context, &with_pairing_advice("asking for it drops the link"));
        }
    }
}

fn is_polar(strap: &ClaimedStrap) -> bool {
    strap.name.contains("Polar") || strap.peripheral.services().iter().any(|s| s.uuid == polar::SERVICE)
}

fn with_pairing_advice(cause: &str) -> String {
    format!("{cause}; it may want pairing, so {}", System::THIS.how_to_pair())
}

#[derive(Clone, Copy, PartialEq)]
enum StreamState {
    Stopped,
    Requested,
    Running,
    /// Running from an earlier connection, with settings that we don't know.
    LeftRunning,
    Refused,
}

pub struct PolarAccelerometer<'a> {
    strap: &'a ClaimedStrap,
    person: &'a Name,
    context: &'a AdapterContext,
    control: Characteristic,
    stream: StreamState,
    last_activity: Instant,
    has_delivered: bool,
    frames: polar::AccelerometerFrames,
    samples: Vec<MotionSample>,
}

impl<'a> PolarAccelerometer<'a> {
    /// Subscribes to the PMD service. `None` if the strap has no accelerometer, or refuses.
    pub async fn prepare(
        strap: &'a ClaimedStrap,
        person: &'a Name,
        context: &'a AdapterContext,
    ) -> Option<Self> {
        let peripheral = &strap.peripheral;
        let subscribed = async {
            let both =
                characteristic(peripheral, polar::CONTROL).zip(characteristic(peripheral, polar::DATA));
            let (control, data) = both.ok_or("it offers none; a Polar H10 may need newer firmware")?;
            let refused = |cause: String| with_pairing_advice(&cause);
            let features =
                with_timeout("asking", CALL_TIMEOUT, peripheral.read(&control)).await.map_err(refused)?;
            if !polar::has_accelerometer(&features) {
                return Err("it offers none".to_owned());
            }
            for characteristic in [&control, &data] {
                with_timeout("subscribing", CALL_TIMEOUT, peripheral.subscribe(characteristic))
                    .await
                    .map_err(refused)?;
            }
            Ok(control)
        };
        // Only a Polar is expected to have one.
        let control = match subscribed.await {
            Ok(control) => control,
            Err(cause) => {
                if is_polar(strap) {
                    report(strap, person, context, &cause);
                }
                return None;
            }
        };
        let (frames, samples) = Default::default();
        Some(Self {
            strap,
            person,
            context,
            control,
            stream: StreamState::Stopped,
            last_activity: Instant::now(),
            has_delivered: false,
            frames,
            samples,
        })
    }

    pub fn handle(&mut self, from: Uuid, bytes: &[u8]) {
        if from == polar::DATA {
            self.has_delivered = true;
            if self.frames.handle_frame(self.context.clock.now_s(), bytes, &mut self.samples).is_err() {
                self.context.health.count_loss("strap_frame_damaged");
            }
            for sample in self.samples.drain(..) {
                self.context.engine.input(self.person, Input::Motion { sensor: STRAP_SENSOR, sample });
            }
            if self.stream == StreamState::Running {
                self.last_activity = Instant::now();
            }
        } else if let Some(reply) = polar::decode_reply(bytes).filter(|_| from == polar::CONTROL) {
            self.last_activity = Instant::now();
            self.stream = match reply {
                ControlReply::Started { factor } => {
                    self.frames.factor = factor;
                    self.context
                        .health
                        .working(Component::StrapMotion(self.person.clone()), Some(&self.strap.name));
                    StreamState::Running
                }
                ControlReply::AlreadyRunning => StreamState::LeftRunning,
                ControlReply::Stopped | ControlReply::StoppedByDevice => StreamState::Stopped,
                ControlReply::Refused(cause) => {
                    report(self.strap, self.person, self.context, cause);
                    StreamState::Refused
                }
            };
        }
    }

    /// Sends the request that is due, if any. Call it about twice a second.
    pub async fn send_due_request(&mut self, since_contact: Duration) {
        let (is_worn, waited) = (since_contact < UNWORN_TIMEOUT, self.last_activity.elapsed());
        let should_start = match self.stream {
            StreamState::Stopped if is_worn => true,
            StreamState::Requested if waited > REPLY_TIMEOUT => is_worn,
            StreamState::Refused if is_worn && waited > FRAME_TIMEOUT => true,
            StreamState::Running if !is_worn || waited > FRAME_TIMEOUT => false,
            StreamState::LeftRunning => false,
            _ => return,
        };
        let asked = self.request(if should_start { polar::START } else { polar::STOP }, CALL_TIMEOUT).await;
        (self.stream, self.last_activity) = (StreamState::Requested, Instant::now());
        if let Err(cause) = asked {
            report(self.strap, self.person, self.context, &with_pairing_advice(&cause));
            self.stream = StreamState::Refused;
        }
    }

    pub async fn stop(&mut self, timeout: Duration) {
        if self.stream != StreamState::Stopped {
            // The connection is ending anyway. The next one stops a stream that was left running.
            _ = self.request(polar::STOP, timeout).await;
        }
    }

    async fn request(&self, bytes: &[u8], timeout: Duration) -> Result<(), String> {
        let write = self.strap.peripheral.write(&self.control, bytes, WriteType::WithResponse);
        with_timeout("asking", timeout, write).await
    }
}

fn report(strap: &ClaimedStrap, person: &Name, context: &AdapterContext, cause: &str) {
    let problem =
        format!("the accelerometer of {:?} is unavailable: {cause}. Heart data is not affected", strap.name);
    context.health.failing(Component::StrapMotion(person.clone()), &problem);
}
