//! The Polar H10's accelerometer as a motion source. Nothing that goes wrong here stops the heart data.

use std::time::{Duration, Instant};

use btleplug::api::{Characteristic, Peripheral as _, WriteType};
use uuid::Uuid;

use super::finder::Strap;
use super::link::{CALL_DEADLINE, characteristic, step};
use crate::engine::{Input, Name, STRAP_SENSOR};
use crate::input::AdapterContext;
use crate::runtime::{Component, System};
use crate::wire::MotionSample;
use crate::wire::polar::{self, Reply};

/// An unanswered request is repeated after this long.
const REPLY_WAIT: Duration = Duration::from_secs(2);
/// The first frames have been seen to take 30 s.
const FRAME_WAIT: Duration = Duration::from_secs(40);
/// Off the skin for this long, the stream is stopped so that the strap can sleep.
const UNWORN: Duration = Duration::from_secs(30);
/// Asking is blamed for a link that ends so soon after it, without a frame.
const BLAME: Duration = Duration::from_secs(45);
/// After two such links in a row, the heart is left in peace for this long.
const PEACE: Duration = Duration::from_secs(600);

/// What asking for the accelerometer has cost on earlier connections.
#[derive(Default)]
pub struct RequestHistory {
    asked: Option<Instant>,
    lost_links: u32,
    given_up: Option<Instant>,
}

impl RequestHistory {
    pub fn may_ask(&mut self) -> bool {
        let may = self.given_up.is_none_or(|at| at.elapsed() > PEACE);
        self.asked = may.then(Instant::now);
        may
    }

    pub fn note_end(
        &mut self,
        strap: &Strap,
        person: &Name,
        context: &AdapterContext,
        stream: Option<&Accelerometer>,
    ) {
        let Some(asked) = self.asked.take().filter(|_| is_polar(strap)) else { return };
        let is_to_blame = asked.elapsed() < BLAME && !stream.is_some_and(|stream| stream.has_delivered);
        self.lost_links = if is_to_blame { self.lost_links + 1 } else { 0 };
        if self.lost_links >= 2 {
            self.given_up = Some(Instant::now());
            report(strap, person, context, &wants_pairing("asking for it drops the link"));
        }
    }
}

fn is_polar(strap: &Strap) -> bool {
    strap.name.contains("Polar") || strap.peripheral.services().iter().any(|s| s.uuid == polar::SERVICE)
}

fn wants_pairing(cause: &str) -> String {
    format!("{cause}; it may want pairing, so {}", System::THIS.how_to_pair())
}

#[derive(Clone, Copy, PartialEq)]
enum Stream {
    Stopped,
    Requested,
    Running,
    /// Running from an earlier connection, with settings that we don't know.
    Foreign,
    Refused,
}

pub struct Accelerometer<'a> {
    strap: &'a Strap,
    person: &'a Name,
    context: &'a AdapterContext,
    control: Characteristic,
    stream: Stream,
    last_news: Instant,
    has_delivered: bool,
    frames: polar::AccelerometerFrames,
    samples: Vec<MotionSample>,
}

impl<'a> Accelerometer<'a> {
    /// `None` if the strap has none to offer.
    pub async fn prepare(strap: &'a Strap, person: &'a Name, context: &'a AdapterContext) -> Option<Self> {
        let peripheral = &strap.peripheral;
        let subscribed = async {
            let both =
                characteristic(peripheral, polar::CONTROL).zip(characteristic(peripheral, polar::DATA));
            let (control, data) = both.ok_or("it offers none; a Polar H10 may need newer firmware")?;
            let refused = |cause: String| wants_pairing(&cause);
            let features = step("asking", CALL_DEADLINE, peripheral.read(&control)).await.map_err(refused)?;
            if !polar::has_accelerometer(&features) {
                return Err("it offers none".to_owned());
            }
            for characteristic in [&control, &data] {
                step("subscribing", CALL_DEADLINE, peripheral.subscribe(characteristic))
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
            stream: Stream::Stopped,
            last_news: Instant::now(),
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
            if self.stream == Stream::Running {
                self.last_news = Instant::now();
            }
        } else if let Some(reply) = polar::decode_reply(bytes).filter(|_| from == polar::CONTROL) {
            self.last_news = Instant::now();
            self.stream = match reply {
                Reply::Started { factor } => {
                    self.frames.factor = factor;
                    self.context
                        .health
                        .working(Component::StrapMotion(self.person.clone()), Some(&self.strap.name));
                    Stream::Running
                }
                Reply::AlreadyRunning => Stream::Foreign,
                Reply::Stopped | Reply::StoppedByDevice => Stream::Stopped,
                Reply::Refused(cause) => {
                    report(self.strap, self.person, self.context, cause);
                    Stream::Refused
                }
            };
        }
    }

    /// Sends the request that is due, if any. Call it about twice a second.
    pub async fn tend(&mut self, since_contact: Duration) {
        let (is_worn, waited) = (since_contact < UNWORN, self.last_news.elapsed());
        let should_start = match self.stream {
            Stream::Stopped if is_worn => true,
            Stream::Requested if waited > REPLY_WAIT => is_worn,
            Stream::Refused if is_worn && waited > FRAME_WAIT => true,
            Stream::Running if !is_worn || waited > FRAME_WAIT => false,
            Stream::Foreign => false,
            _ => return,
        };
        let asked = self.request(if should_start { polar::START } else { polar::STOP }, CALL_DEADLINE).await;
        (self.stream, self.last_news) = (Stream::Requested, Instant::now());
        if let Err(cause) = asked {
            report(self.strap, self.person, self.context, &wants_pairing(&cause));
            self.stream = Stream::Refused;
        }
    }

    pub async fn stop(&mut self, deadline: Duration) {
        if self.stream != Stream::Stopped {
            // The connection is ending anyway. The next one stops a stream that was left running.
            _ = self.request(polar::STOP, deadline).await;
        }
    }

    async fn request(&self, bytes: &[u8], deadline: Duration) -> Result<(), String> {
        let write = self.strap.peripheral.write(&self.control, bytes, WriteType::WithResponse);
        step("asking", deadline, write).await
    }
}

fn report(strap: &Strap, person: &Name, context: &AdapterContext, cause: &str) {
    let problem =
        format!("the accelerometer of {:?} is unavailable: {cause}. Heart data is not affected", strap.name);
    context.health.failing(Component::StrapMotion(person.clone()), &problem);
}
