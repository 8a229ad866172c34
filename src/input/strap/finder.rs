//! Scanning, and choosing whose strap is whose.

use std::collections::{BTreeSet, HashSet};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use btleplug::api::bleuuid::uuid_from_u16;
use btleplug::api::{BDAddr, Central, CentralEvent, Peripheral as _, ScanFilter};
use btleplug::platform::{Adapter, Peripheral, PeripheralId};
use futures_util::StreamExt;

use super::link::{CALL_DEADLINE, StrapPlan, step};
use super::radio::{Scan, Unavailable};
use crate::config::{ANY_STRAP, Config};
use crate::input::AdapterContext;
use crate::runtime::{System, block_on, lock};

const HEART_RATE_SERVICE: uuid::Uuid = uuid_from_u16(0x180D);
const LOOK_EVERY: Duration = Duration::from_millis(300);
const REPORT_AFTER: Duration = Duration::from_secs(3);
/// A scan can go stale without saying so.
const LONGEST_SCAN: Duration = Duration::from_secs(30);
/// `auto` waits this long for the strap that it had, before it takes what may be a spectator's.
const LOYALTY: Duration = Duration::from_secs(60);

/// The straps that somebody is using.
#[derive(Clone, Default)]
pub struct Claims {
    identities: Arc<Mutex<HashSet<String>>>,
}

/// A strap in reach. It is claimed until this is dropped.
pub struct Strap {
    pub adapter: Adapter,
    pub peripheral: Peripheral,
    pub name: String,
    claims: Claims,
}

impl Drop for Strap {
    fn drop(&mut self) {
        lock(&self.claims.identities).remove(&identity(&self.peripheral));
    }
}

/// The same through any adapter. A Mac hides addresses, but has only one adapter.
fn identity(peripheral: &Peripheral) -> String {
    let address = peripheral.address();
    if address == BDAddr::default() { peripheral.id().to_string() } else { address.to_string() }
}

fn is_called(strap: &str, wanted: &str) -> bool {
    strap.to_lowercase().contains(&wanted.to_lowercase())
}

fn named_in(config: &Config) -> impl Iterator<Item = String> + use<> {
    config.bindings().into_iter().filter_map(|binding| binding.strap).filter(|name| name != ANY_STRAP)
}

/// Whether somebody else has asked for this strap by more of its name. `auto` is none of it.
pub fn is_anothers(strap: &str, plan: &StrapPlan, config: &Config) -> bool {
    let own_length = if plan.wanted == ANY_STRAP { 0 } else { plan.wanted.len() };
    named_in(config).any(|wanted| wanted.len() > own_length && is_called(strap, &wanted))
}

struct Seen {
    adapter: Adapter,
    peripheral: Peripheral,
    name: String,
    has_heart_rate: bool,
    signal_dbm: Option<i16>,
}

/// The strap that last delivered heartbeats.
struct LastStrap {
    identity: String,
    name: String,
    lost_at: Instant,
}

pub struct Finder<'a> {
    plan: &'a StrapPlan,
    claims: &'a Claims,
    context: &'a AdapterContext,
    last_good: Option<LastStrap>,
    /// Systems list straps that are long gone, so those that failed go to the back of the queue.
    failed: Vec<String>,
}

impl<'a> Finder<'a> {
    pub fn new(plan: &'a StrapPlan, claims: &'a Claims, context: &'a AdapterContext) -> Self {
        Self { plan, claims, context, last_good: None, failed: Vec::new() }
    }

    pub async fn find(&self, report: impl Fn(&str)) -> Result<Strap, String> {
        let has_names = named_in(&self.context.config.borrow()).next().is_some();
        // Some bands offer the heart rate without advertising it, and can be had only by name.
        let services = if has_names { Vec::new() } else { vec![HEART_RATE_SERVICE] };
        let scan = Scan::start(&ScanFilter { services }).await.map_err(|cause| cause.to_string())?;
        let began = Instant::now();
        let which = if self.plan.wanted == ANY_STRAP {
            String::new()
        } else {
            format!(" named {:?}", self.plan.wanted)
        };
        let missing =
            format!("no heart strap{which} in reach; wet it, put it on, and close other apps that use it");
        while began.elapsed() < LONGEST_SCAN {
            let seen = look(&scan).await.map_err(|cause| cause.to_string())?;
            if let Some(Seen { adapter, peripheral, name, .. }) = self.choose(seen) {
                let strap = Strap { adapter, peripheral, name, claims: self.claims.clone() };
                scan.end().await;
                return Ok(strap);
            }
            if began.elapsed() > REPORT_AFTER {
                report(&missing);
            }
            tokio::time::sleep(LOOK_EVERY).await;
        }
        Err(missing)
    }

    fn choose(&self, mut seen: Vec<Seen>) -> Option<Seen> {
        let is_awaited =
            |last: &&LastStrap| self.plan.wanted == ANY_STRAP && last.lost_at.elapsed() < LOYALTY;
        // A watch may come back under a new address.
        let is_same = |last: &LastStrap, seen: &Seen| {
            last.identity == identity(&seen.peripheral) || last.name == seen.name
        };
        let awaited = self.last_good.as_ref().filter(is_awaited);
        seen.retain(|seen| self.suits(seen) && awaited.is_none_or(|last| is_same(last, seen)));
        seen.sort_by_key(|seen| {
            let failed_at = self.failed.iter().position(|id| *id == identity(&seen.peripheral));
            (
                !seen.name.eq_ignore_ascii_case(&self.plan.wanted),
                failed_at,
                !seen.has_heart_rate,
                std::cmp::Reverse(seen.signal_dbm),
            )
        });
        let mut claims = lock(&self.claims.identities);
        seen.into_iter().find(|seen| claims.insert(identity(&seen.peripheral)))
    }

    fn suits(&self, seen: &Seen) -> bool {
        let is_wanted = match self.plan.wanted.as_str() {
            ANY_STRAP => seen.has_heart_rate,
            wanted => is_called(&seen.name, wanted),
        };
        is_wanted && !is_anothers(&seen.name, self.plan, &self.context.config.borrow())
    }

    pub fn note(&mut self, strap: &Strap, delivered: bool) {
        let id = identity(&strap.peripheral);
        self.failed.retain(|failed| *failed != id);
        if delivered {
            self.last_good =
                Some(LastStrap { identity: id, name: strap.name.clone(), lost_at: Instant::now() });
        } else {
            self.failed.push(id);
        }
    }
}

async fn look(scan: &Scan) -> Result<Vec<Seen>, Unavailable> {
    let mut seen = Vec::new();
    for adapter in &scan.adapters {
        for peripheral in step("scanning", CALL_DEADLINE, adapter.peripherals()).await? {
            if let Ok(Some(properties)) =
                step("asking its name", CALL_DEADLINE, peripheral.properties()).await
            {
                seen.push(Seen {
                    adapter: adapter.clone(),
                    name: properties.local_name.unwrap_or_else(|| peripheral.id().to_string()),
                    has_heart_rate: properties.services.contains(&HEART_RATE_SERVICE),
                    signal_dbm: properties.rssi,
                    peripheral,
                });
            }
        }
    }
    Ok(seen)
}

/// Waits for `duration`, and returns those that have advertised meanwhile.
async fn heard_within(scan: &Scan, duration: Duration) -> HashSet<PeripheralId> {
    use CentralEvent::*;
    let (mut heard, end) = (HashSet::new(), tokio::time::Instant::now() + duration);
    let listen = async {
        let mut events = scan.adapters.first()?.events().await.ok()?;
        loop {
            if let DeviceDiscovered(id)
            | DeviceUpdated(id)
            | RssiUpdate { id, .. }
            | ServicesAdvertisement { id, .. } = events.next().await?
            {
                heard.insert(id);
            }
        }
    };
    // It ends by the timeout, or early if there are no events; either way `heard` holds what was seen.
    let _: Result<Option<()>, _> = tokio::time::timeout_at(end, listen).await;
    tokio::time::sleep_until(end).await;
    heard
}

/// The names of the straps that show themselves within `duration`.
pub fn list(duration: Duration) -> Result<Vec<String>, Unavailable> {
    let names = async {
        let scan = Scan::start(&ScanFilter { services: vec![HEART_RATE_SERVICE] }).await?;
        let (heard, mut names) = (heard_within(&scan, duration).await, BTreeSet::new());
        for Seen { peripheral, name, .. } in look(&scan).await?.into_iter().filter(|seen| seen.has_heart_rate)
        {
            // A Mac's one adapter remembers every strap that it has ever seen.
            let is_here = System::THIS != System::Mac || heard.contains(&peripheral.id());
            if is_here || step("asking", CALL_DEADLINE, peripheral.is_connected()).await == Ok(true) {
                names.insert(name);
            }
        }
        scan.end().await;
        Ok(names.into_iter().collect())
    };
    block_on(names).unwrap_or_else(|| Err(Unavailable::Failed("the system refuses more files".into())))
}
