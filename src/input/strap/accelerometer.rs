//! The Polar H10's accelerometer as a motion source. Nothing that goes wrong here stops the heart data.

use std::time::{Duration, Instant};

use btleplug::api::{Characteristic, Peripheral as _, WriteType};
use uuid::Uuid;

use super::finder::Strap;
use super::session::characteristic;
use super::{CALL_DEADLINE, step};
use crate::engine::{Input, Name, STRAP_SENSOR};
use crate::input::Feed;
use crate::runtime::Part;
use crate::wire::MotionSample;
use crate::wire::polar::{self, Reply};

/// An unanswered request is repeated after this long.
const REPLY_WAIT: Duration = Duration::from_secs(2);
/// The first frames have been seen to take 30 s.
const FRAME_WAIT: Duration = Duration::from_secs(40);
/// Off the skin for this long, the stream is stopped so that the strap can sleep.
const UNWORN: Duration = Duration::from_secs(30);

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
    feed: &'a Feed,
    control: Characteristic,
    stream: Stream,
    last_news: Instant,
    frames: polar::Accelerometer,
    samples: Vec<MotionSample>,
}

impl<'a> Accelerometer<'a> {
    /// `None` if the strap has none to offer.
    pub async fn prepare(strap: &'a Strap, person: &'a Name, feed: &'a Feed) -> Option<Self> {
        let peripheral = &strap.peripheral;
        let subscribed = async {
            let both =
                characteristic(peripheral, polar::CONTROL).zip(characteristic(peripheral, polar::DATA));
            let (control, data) = both.ok_or("it offers none; a Polar H10 may need newer firmware")?;
            if !polar::has_accelerometer(&step("asking", CALL_DEADLINE, peripheral.read(&control)).await?) {
                return Err("it offers none".to_owned());
            }
            step("subscribing", CALL_DEADLINE, peripheral.subscribe(&control)).await?;
            step("subscribing", CALL_DEADLINE, peripheral.subscribe(&data)).await?;
            Ok(control)
        };
        // Only a Polar is expected to have one.
        let is_polar =
            strap.name.contains("Polar") || peripheral.services().iter().any(|s| s.uuid == polar::SERVICE);
        let control = subscribed
            .await
            .inspect_err(|cause| {
                if is_polar {
                    report(strap, person, feed, cause)
                }
            })
            .ok()?;
        let (frames, samples) = Default::default();
        Some(Self {
            strap,
            person,
            feed,
            control,
            stream: Stream::Stopped,
            last_news: Instant::now(),
            frames,
            samples,
        })
    }

    pub fn handle(&mut self, from: Uuid, bytes: &[u8]) {
        if from == polar::DATA {
            if self.frames.handle_frame(self.feed.clock.now_s(), bytes, &mut self.samples).is_err() {
                self.feed.board.count_refusal("strap_frame_damaged");
            }
            for sample in self.samples.drain(..) {
                self.feed.inbox.input(self.person, Input::Motion { sensor: STRAP_SENSOR, sample });
            }
            if self.stream == Stream::Running {
                self.last_news = Instant::now();
            }
        } else if let Some(reply) = polar::decode_reply(bytes).filter(|_| from == polar::CONTROL) {
            self.last_news = Instant::now();
            self.stream = match reply {
                Reply::Started => {
                    self.feed.board.working(Part::StrapMotion(self.person.clone()), Some(&self.strap.name));
                    Stream::Running
                }
                Reply::AlreadyRunning => Stream::Foreign,
                Reply::Stopped | Reply::StoppedByDevice => Stream::Stopped,
                Reply::Refused(cause) => {
                    report(self.strap, self.person, self.feed, cause);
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
        self.request(if should_start { polar::START } else { polar::STOP }, CALL_DEADLINE).await;
        (self.stream, self.last_news) = (Stream::Requested, Instant::now());
    }

    pub async fn stop(&mut self, deadline: Duration) {
        if self.stream != Stream::Stopped {
            self.request(polar::STOP, deadline).await;
        }
    }

    /// A request that fails gets no reply, and is repeated for that reason.
    async fn request(&self, bytes: &[u8], deadline: Duration) {
        let write = self.strap.peripheral.write(&self.control, bytes, WriteType::WithResponse);
        step("asking", deadline, write).await.unwrap_or_default();
    }
}

fn report(strap: &Strap, person: &Name, feed: &Feed, cause: &str) {
    let problem =
        format!("the accelerometer of {:?} is unavailable: {cause}. Heart data is not affected", strap.name);
    feed.board.failing(Part::StrapMotion(person.clone()), &problem);
}
