//! Picks belts out of the OSC on the phone port. A belt is known by its address, so it can share a person with
//! a phone.

use std::net::IpAddr;

use super::assignments::{LEASE_S, Lease, PhoneRefusal};
use crate::config::BeltRoute;
use crate::engine::Name;
use crate::runtime::net::RateLimiter;
use crate::wire::osc;
use crate::wire::phone::Packet;

/// Twice what a BITalino sends at its fastest.
const MAX_SAMPLES_PER_S: usize = 2000;
/// The last segments of the OSC addresses that bridges for heart straps use.
const HEART_ADDRESS_ENDINGS: [&str; 9] =
    ["rr", "rr_ms", "rri", "ibi", "hr", "bpm", "heart", "heartrate", "pulse"];

struct BeltSlot {
    person: Name,
    route: BeltRoute,
    /// The first sender keeps the belt until it goes quiet.
    lease: Option<Lease<IpAddr>>,
    limiter: RateLimiter,
}

#[derive(Default)]
pub struct BeltRouter {
    all: Vec<BeltSlot>,
}

pub struct BeltSample<'a> {
    pub person: &'a Name,
    pub value: f32,
    pub is_first: bool,
}

impl BeltRouter {
    /// Applies the config. Belts that are unchanged keep their senders.
    pub fn follow(&mut self, routes: &[(Name, BeltRoute)]) {
        let mut before = std::mem::take(&mut self.all);
        for (person, route) in routes.iter().cloned() {
            let staying = before.extract_if(.., |old| old.person == person && old.route == route).next();
            self.all.push(staying.unwrap_or(BeltSlot {
                person,
                route,
                lease: None,
                limiter: RateLimiter::default(),
            }));
        }
    }

    /// Returns whether the datagram held anything for a belt.
    pub fn handle(
        &mut self,
        now_s: f64,
        from: IpAddr,
        packet: &Packet,
        mut each: impl FnMut(Result<BeltSample, PhoneRefusal>),
    ) -> bool {
        if self.all.iter().any(|belt| is_text_for(&belt.route.address, packet.bytes)) {
            each(Err(PhoneRefusal::BeltAsText));
            return true;
        }
        let messages = packet.osc.as_ref().and_then(|decoded| decoded.as_deref().ok()).unwrap_or_default();
        let mut is_for_a_belt = false;
        for message in messages {
            for belt in self.all.iter_mut().filter(|belt| belt.route.address == message.addr) {
                is_for_a_belt = true;
                each(belt.take(now_s, from, message.args.get(belt.route.argument - 1).and_then(osc::number)));
            }
        }
        if !is_for_a_belt
            && !self.all.is_empty()
            && let Some(stray) = messages.iter().find(|message| message.addr.ends_with("/belt"))
        {
            let address = stray.addr.chars().take(60).collect();
            let addresses: Vec<_> = self.all.iter().take(3).map(|belt| belt.route.address.as_str()).collect();
            each(Err(PhoneRefusal::NoSuchBelt { address, known: addresses.join(" or ") }));
            return true;
        }
        let is_of_the_heart = |message: &rosc::OscMessage| {
            let leaf = message.addr.rsplit('/').next().unwrap_or_default();
            HEART_ADDRESS_ENDINGS.iter().any(|known| known.eq_ignore_ascii_case(leaf))
        };
        if !is_for_a_belt && !messages.is_empty() && messages.iter().all(is_of_the_heart) {
            each(Err(PhoneRefusal::Heartbeats));
            return true;
        }
        is_for_a_belt
    }
}

/// Whether it is the address as plain text, which Pd's `[netsend]` sends without `[oscformat]`.
fn is_text_for(address: &str, bytes: &[u8]) -> bool {
    bytes.strip_prefix(address.as_bytes()).is_some_and(|rest| rest.starts_with(b" "))
}

impl BeltSlot {
    fn take(&mut self, now_s: f64, from: IpAddr, value: Option<f64>) -> Result<BeltSample<'_>, PhoneRefusal> {
        let value = value.map(|value| value as f32).filter(|value| value.is_finite());
        let value = value.ok_or(PhoneRefusal::NoBeltNumber(self.route.argument))?;
        let lease = self.lease.filter(|lease| lease.age_s(now_s) < LEASE_S);
        if lease.is_some_and(|lease| lease.sender != from) {
            return Err(PhoneRefusal::BeltTaken);
        }
        if !self.limiter.take(now_s, 1, MAX_SAMPLES_PER_S) {
            return Err(PhoneRefusal::TooFast);
        }
        self.lease = Some(Lease { sender: from, renewed_s: now_s });
        Ok(BeltSample { person: &self.person, value, is_first: lease.is_none() })
    }
}
