//! Assigns senders on the phone port to people. No sockets here: time and addresses are arguments.
//!
//! The first sender keeps a person until it goes quiet, so two phones never blend. A phone that lies on a table gives
//! way to a phone page.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::{IpAddr, SocketAddr};

use arrayvec::ArrayVec;

use crate::config::PhoneSelector;
use crate::engine::{Name, STRAP_SENSOR};
use crate::runtime::net::RateLimiter;
use crate::wire::MotionSample;
use crate::wire::phone::{self, Decoder, Packet, TableError};

/// Longer than a Wi-Fi hiccup or the gap between HTTP batches, and short enough for a restarted app.
pub const LEASE_S: f64 = 2.5;
const MAX_SENDERS: usize = 256;
/// For each sender; ten times what the fastest app sends.
const MAX_PACKETS_PER_S: usize = 5000;
const MAX_BYTES_PER_S: usize = 8_000_000;
const MAX_SAMPLES_PER_S: usize = 5000;
/// A sender that has used this many ports, never the same twice, opens a new socket for every datagram.
const MAX_TRACKED_PORTS: usize = 8;

/// How a phone page asks for its person.
#[derive(Clone, Copy, PartialEq)]
pub enum PageClaim {
    /// Only asks whether the page has the person.
    Query,
    /// Takes the person if no other phone is sending.
    IfFree,
    /// Takes the person from a phone that is idle, unless that is a page that has only just taken over.
    FromIdle,
    /// Takes the person unconditionally: the other phone's guest has left, or it had displaced this page.
    Now,
}

/// How bytes arrived.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transport {
    Datagram,
    Stream,
    Http,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum PhoneRefusal {
    #[error("it is not in phone.allow; add it there if it is yours")]
    NotAllowed,
    #[error("there are already {MAX_SENDERS} senders; set phone.allow to keep strangers out")]
    TooManySenders,
    #[error("it sends far too fast; set the app to 100 Hz")]
    TooFast,
    #[error("no person is free for it; stop the other phone, or add a [[person]] with this `phone`")]
    NobodyFree,
    #[error("{address} is nobody's belt; send it to {known}")]
    NoSuchBelt { address: String, known: String },
    #[error("its belt message has no number as argument {0}; send one, or set belt.argument")]
    NoBeltNumber(usize),
    #[error("its belt message is plain text; send it as OSC, in Pd through [oscformat] and [netsend -u -b]")]
    BeltAsText,
    #[error("another device already sends that belt; stop one, or give each person their own address")]
    BeltTaken,
    #[error(
        "it sends heartbeats as OSC, which breathd does not take; connect the strap itself with --heart auto"
    )]
    Heartbeats,
    #[error(transparent)]
    Unreadable(#[from] TableError),
}

impl PhoneRefusal {
    pub fn reason(&self) -> &'static str {
        match self {
            Self::NotAllowed => "phone_not_allowed",
            Self::TooManySenders => "too_many_senders",
            Self::TooFast => "phone_too_fast",
            Self::NobodyFree => "phone_without_person",
            Self::NoSuchBelt { .. } | Self::BeltTaken => "belt_without_person",
            Self::NoBeltNumber(_) | Self::BeltAsText | Self::Heartbeats => "malformed",
            Self::Unreadable(error) => error.reason(),
        }
    }
}

struct PhoneSender {
    number: u64,
    transport: Transport,
    ip: IpAddr,
    /// The source ports seen so far. Once one comes twice, it is the sender's fixed port and the only entry.
    ports: ArrayVec<u16, MAX_TRACKED_PORTS>,
    has_fixed_port: bool,
    decoder: Decoder,
    limiters: SenderLimiters,
    first_packet_s: f64,
    last_packet_s: f64,
}

#[derive(Default)]
struct SenderLimiters {
    packets: RateLimiter,
    bytes: RateLimiter,
    samples: RateLimiter,
}

/// Who supplies a person's phone or belt. Each sample renews it, and it lapses after `LEASE_S` without one.
#[derive(Clone, Copy)]
pub struct Lease<Id> {
    pub sender: Id,
    pub renewed_s: f64,
}

impl<Id> Lease<Id> {
    pub fn age_s(&self, now_s: f64) -> f64 {
        now_s - self.renewed_s
    }
}

/// HTTP senders change ports freely, so they are told apart by the identifier in the body.
#[derive(serde::Deserialize)]
struct HttpBody {
    #[serde(rename = "deviceId")]
    device_id: Option<String>,
}

/// One person's place for a phone.
struct PhoneSlot {
    person: Name,
    selector: PhoneSelector,
    lease: Option<Lease<u64>>,
    last_sensor: Option<u32>,
    /// When a page last took it.
    taken_s: f64,
}

/// Whose samples a packet held.
pub struct Delivery<'a> {
    pub person: &'a Name,
    pub sensor: u32,
    /// The app's name, if the sender has just taken this person.
    pub new_app: Option<&'static str>,
}

#[derive(Default)]
pub struct PhoneAssignments {
    format: phone::PhoneFormat,
    allow: Vec<IpAddr>,
    slots: Vec<PhoneSlot>,
    senders: Vec<PhoneSender>,
    senders_added: u64,
}

impl PhoneAssignments {
    /// Applies the config. People who are unchanged keep their phones.
    pub fn follow(
        &mut self,
        format: &phone::PhoneFormat,
        allow: &[IpAddr],
        people: &[(Name, PhoneSelector)],
    ) {
        if std::mem::replace(&mut self.format, format.clone()) != *format {
            self.senders.iter_mut().for_each(|sender| sender.decoder = Decoder::new(format));
        }
        self.allow = allow.to_vec();
        let mut before = std::mem::take(&mut self.slots);
        for (person, selector) in people.iter().cloned() {
            let staying =
                before.extract_if(.., |old| old.person == person && old.selector == selector).next();
            let empty = PhoneSlot { person, selector, lease: None, last_sensor: None, taken_s: f64::MIN };
            self.slots.push(staying.unwrap_or(empty));
        }
    }

    pub fn has(&self, person: &Name) -> bool {
        self.slots.iter().any(|slot| slot.person == *person)
    }

    pub fn allows(&self, ip: IpAddr) -> bool {
        self.allow.is_empty() || self.allow.contains(&ip.to_canonical())
    }

    /// Puts the packet's samples in `samples`. The good rows of a partly bad packet are delivered too.
    pub fn handle(
        &mut self,
        now_s: f64,
        (transport, from): (Transport, SocketAddr),
        packet: &Packet,
        samples: &mut Vec<MotionSample>,
    ) -> (Option<Delivery<'_>>, Option<PhoneRefusal>) {
        let bytes = packet.bytes;
        samples.clear();
        let index = match self.admit(now_s, transport, from, bytes) {
            Ok(index) => index,
            Err(refusal) => return (None, Some(refusal)),
        };
        let sender = &mut self.senders[index];
        let decoded = match transport {
            Transport::Datagram => sender.decoder.handle_packet(now_s, packet, samples),
            Transport::Stream => sender.decoder.handle_stream(now_s, bytes, samples),
            Transport::Http => sender.decoder.handle_body(now_s, bytes, samples),
        };
        samples.drain(..samples.len().saturating_sub(MAX_SAMPLES_PER_S));
        let unreadable = decoded.err().map(PhoneRefusal::from);
        if samples.is_empty() {
            return (None, unreadable);
        }
        if !sender.limiters.samples.take(now_s, samples.len(), MAX_SAMPLES_PER_S) {
            return (None, Some(PhoneRefusal::TooFast));
        }
        match slot_for(&mut self.slots, sender, now_s) {
            Some(slot) => {
                slot.last_sensor = Some(sender.sensor());
                let before = slot.lease.replace(Lease { sender: sender.number, renewed_s: now_s });
                let is_new =
                    before.is_none_or(|lease| lease.sender != sender.number || lease.age_s(now_s) > LEASE_S);
                let new_app = is_new.then(|| sender.decoder.app().unwrap_or("phone"));
                (Some(Delivery { person: &slot.person, sensor: sender.sensor(), new_app }), unreadable)
            }
            None => (None, Some(PhoneRefusal::NobodyFree)),
        }
    }

    fn admit(
        &mut self,
        now_s: f64,
        transport: Transport,
        from: SocketAddr,
        bytes: &[u8],
    ) -> Result<usize, PhoneRefusal> {
        if !self.allows(from.ip()) {
            return Err(PhoneRefusal::NotAllowed);
        }
        let index = match self.find_sender(now_s, transport, from, bytes) {
            Some(index) => index,
            None => self.add_sender(now_s, transport, from)?,
        };
        let sender = &mut self.senders[index];
        sender.last_packet_s = now_s;
        let SenderLimiters { packets, bytes: byte_limiter, .. } = &mut sender.limiters;
        let is_within = packets.take(now_s, 1, MAX_PACKETS_PER_S)
            && byte_limiter.take(now_s, bytes.len(), MAX_BYTES_PER_S);
        if is_within { Ok(index) } else { Err(PhoneRefusal::TooFast) }
    }

    fn find_sender(
        &mut self,
        now_s: f64,
        transport: Transport,
        from: SocketAddr,
        bytes: &[u8],
    ) -> Option<usize> {
        let is_there =
            |sender: &PhoneSender| sender.transport == transport && sender.ip == from.ip().to_canonical();
        if transport == Transport::Http {
            let device = serde_json::from_slice::<HttpBody>(bytes).ok().and_then(|push| push.device_id);
            let is_same =
                |sender: &PhoneSender| device.is_none() || sender.decoder.device_id() == device.as_deref();
            return self.senders.iter().position(|sender| is_there(sender) && is_same(sender));
        }
        let has_port = |sender: &PhoneSender| !sender.ports.is_full() && sender.ports.contains(&from.port());
        if let Some(index) = self.senders.iter().position(|sender| is_there(sender) && has_port(sender)) {
            let sender = &mut self.senders[index];
            (sender.ports, sender.has_fixed_port) = ([from.port()].into_iter().collect(), true);
            return Some(index);
        }
        let may_change_port =
            |sender: &PhoneSender| !sender.has_fixed_port && now_s - sender.last_packet_s < LEASE_S;
        let index = self.senders.iter().position(|sender| is_there(sender) && may_change_port(sender))?;
        // A full list already marks the sender as one that changes ports, so further ports are not needed.
        _ = self.senders[index].ports.try_push(from.port());
        Some(index)
    }

    fn add_sender(
        &mut self,
        now_s: f64,
        transport: Transport,
        from: SocketAddr,
    ) -> Result<usize, PhoneRefusal> {
        if self.senders.len() >= MAX_SENDERS {
            self.senders.retain(|sender| now_s - sender.last_packet_s < LEASE_S);
        }
        if self.senders.len() >= MAX_SENDERS {
            return Err(PhoneRefusal::TooManySenders);
        }
        self.senders_added += 1;
        self.senders.push(PhoneSender {
            number: self.senders_added,
            transport,
            ip: from.ip().to_canonical(),
            ports: [from.port()].into_iter().collect(),
            has_fixed_port: transport == Transport::Stream,
            decoder: Decoder::new(&self.format),
            limiters: SenderLimiters::default(),
            first_packet_s: now_s,
            last_packet_s: now_s,
        });
        Ok(self.senders.len() - 1)
    }

    /// Returns whether the page has its person after this claim.
    pub fn claim_for_page(&mut self, now_s: f64, person: &Name, page_id: u32, claim: PageClaim) -> bool {
        // Apps are numbered up from 1, so pages count down from the top.
        let number = u64::MAX - u64::from(page_id);
        let Some(slot) = self.slots.iter_mut().find(|slot| slot.person == *person) else { return false };
        let is_own = slot.lease.is_some_and(|lease| lease.sender == number);
        if claim == PageClaim::Query {
            return is_own;
        }
        let is_free = slot.lease.is_none_or(|lease| lease.age_s(now_s) > LEASE_S);
        // Just after a takeover, the idle state still describes the previous phone.
        let gives_way =
            claim == PageClaim::Now || (claim == PageClaim::FromIdle && now_s - slot.taken_s > LEASE_S);
        if !is_own && (is_free || gives_way) {
            slot.taken_s = now_s;
        } else if !is_own {
            return false;
        }
        slot.lease = Some(Lease { sender: number, renewed_s: now_s });
        slot.last_sensor = Some(page_id);
        true
    }

    /// Frees the person of a closed connection at once.
    pub fn close_stream(&mut self, from: SocketAddr) {
        let is_closed = |s: &mut PhoneSender| {
            s.transport == Transport::Stream
                && s.ip == from.ip().to_canonical()
                && s.ports[..] == [from.port()]
        };
        for sender in self.senders.extract_if(.., is_closed) {
            for slot in &mut self.slots {
                slot.lease = slot.lease.filter(|lease| lease.sender != sender.number);
            }
        }
    }
}

impl PhoneSender {
    /// A phone is known by its id if it sends one, and else by its address. An app that restarts or reconnects
    /// is then still the same sensor, and what was learnt about it is kept.
    fn sensor(&self) -> u32 {
        let mut hasher = DefaultHasher::new();
        self.decoder.device_id().ok_or(self.ip).hash(&mut hasher);
        (hasher.finish() as u32).max(STRAP_SENSOR + 1)
    }
}

/// A phone that the config names gets only its own slot. Any other gets its last slot if it can, and else prefers an
/// unused slot to one whose phone may come back.
fn slot_for<'a>(slots: &'a mut [PhoneSlot], sender: &PhoneSender, now_s: f64) -> Option<&'a mut PhoneSlot> {
    let names_it = |slot: &PhoneSlot| match &slot.selector {
        PhoneSelector::Any | PhoneSelector::PageOnly => false,
        PhoneSelector::Address(ip) => *ip == sender.ip,
        PhoneSelector::Device(id) => {
            sender.decoder.device_id().is_some_and(|own| own.eq_ignore_ascii_case(id))
        }
    };
    let is_named = slots.iter().any(names_it);
    let (sensor, is_recent) = (Some(sender.sensor()), now_s - sender.first_packet_s < 2.0 * LEASE_S);
    // Its slot may still be leased to its old address. If that address goes on sending, it is another phone.
    let is_back =
        is_recent && sender.decoder.device_id().is_some() && slots.iter().any(|s| s.last_sensor == sensor);
    let suitable = slots.iter_mut().filter(|slot| match slot.selector {
        _ if is_named => names_it(slot),
        PhoneSelector::Any => !is_back || slot.last_sensor == sensor,
        _ => false,
    });
    let ranked = suitable.filter_map(|slot| match slot.lease {
        Some(lease) if lease.sender == sender.number => Some((0, slot)),
        Some(lease) if lease.age_s(now_s) < LEASE_S => None,
        _ if slot.last_sensor == sensor => Some((1, slot)),
        _ => Some((2 + u8::from(slot.last_sensor.is_some()), slot)),
    });
    ranked.min_by_key(|(rank, _)| *rank).map(|(_, slot)| slot)
}

#[cfg(test)]
#[path = "assignments_tests.rs"]
mod tests;
