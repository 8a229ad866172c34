//! Finds each person's strap among the scan results.

use std::collections::{BTreeSet, HashSet};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use btleplug::api::bleuuid::uuid_from_u16;
use btleplug::api::{BDAddr, Central, CentralEvent, Peripheral as _, ScanFilter};
use btleplug::platform::{Adapter, Peripheral, PeripheralId};
use futures_util::StreamExt;

use super::gatt::{CALL_TIMEOUT, StrapPlan, with_timeout};
use super::scan::{BluetoothError, BluetoothScan};
use crate::config::{ANY_STRAP, Config};
use crate::input::AdapterContext;
use crate::runtime::{System, block_on, lock};

const HEART_RATE_SERVICE: uuid::Uuid = uuid_from_u16(0x180D);
const POLL_INTERVAL: Duration = Duration::from_millis(300);
const REPORT_AFTER: Duration = Duration::from_secs(3);
/// A scan can go stale without saying so.
const MAX_SCAN_TIME: Duration = Duration::from_secs(30);
/// `auto` waits this long for the strap that it had, before it takes what may be a spectator's.
const RECONNECT_PREFERENCE: Duration = Duration::from_secs(60);

/// The straps that are in use, so that two people never get the same one.
#[derive(Clone, Default)]
pub struct StrapClaims {
    identities: Arc<Mutex<HashSet<String>>>,
}

/// A strap in reach. It is claimed until this is dropped.
pub struct ClaimedStrap {
    pub adapter: Adapter,
    pub peripheral: Peripheral,
    pub name: String,
    claims: StrapClaims,
}

impl Drop for ClaimedStrap {
    fn drop(&mut self) {
        lock(&self.claims.identities).remove(&identity(&self.peripheral));
    }
}

/// The same through any adapter. A Mac hides addresses, but has only one adapter.
fn identity(peripheral: &Peripheral) -> String {
    let address = peripheral.address();
    if address == BDAddr::default() { peripheral.id().to_string() } else { address.to_string() }
}

fn name_matches(strap: &str, wanted: &str) -> bool {
    strap.to_lowercase().contains(&wanted.to_lowercase())
}

fn named_in(config: &Config) -> impl Iterator<Item = String> + use<> {
    config.bindings().into_iter().filter_map(|binding| binding.strap).filter(|name| name != ANY_STRAP)
}

/// Whether another person's config matches this strap with a longer part of its name. `auto` has length 0.
pub fn is_reserved_for_another(strap: &str, plan: &StrapPlan, config: &Config) -> bool {
    let own_length = if plan.wanted == ANY_STRAP { 0 } else { plan.wanted.len() };
    named_in(config).any(|wanted| wanted.len() > own_length && name_matches(strap, &wanted))
}

struct ScanResult {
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

pub struct StrapFinder<'a> {
    plan: &'a StrapPlan,
    claims: &'a StrapClaims,
    context: &'a AdapterContext,
    last_good: Option<LastStrap>,
    /// Identities of straps that failed, oldest first. Systems list straps that are long gone, so these are tried
    /// last.
    failed: Vec<String>,
}

impl<'a> StrapFinder<'a> {
    pub fn new(plan: &'a StrapPlan, claims: &'a StrapClaims, context: &'a AdapterContext) -> Self {
        Self { plan, claims, context, last_good: None, failed: Vec::new() }
    }

    pub async fn find(&self, report: impl Fn(&str)) -> Result<ClaimedStrap, String> {
        let has_names = named_in(&self.context.config.borrow()).next().is_some();
        // Some bands offer the heart rate without advertising it, so they can be found only by name.
        let services = if has_names { Vec::new() } else { vec![HEART_RATE_SERVICE] };
        let scan = BluetoothScan::start(&ScanFilter { services }).await.map_err(|cause| cause.to_string())?;
        let began = Instant::now();
        let which = if self.plan.wanted == ANY_STRAP {
            String::new()
        } else {
            format!(" named {:?}", self.plan.wanted)
        };
        let missing =
            format!("no heart strap{which} in reach; wet it, put it on, and close other apps that use it");
        while began.elapsed() < MAX_SCAN_TIME {
            let seen = scan_results(&scan).await.map_err(|cause| cause.to_string())?;
            if let Some(ScanResult { adapter, peripheral, name, .. }) = self.choose(seen) {
                let strap = ClaimedStrap { adapter, peripheral, name, claims: self.claims.clone() };
                scan.end().await;
                return Ok(strap);
            }
            if began.elapsed() > REPORT_AFTER {
                report(&missing);
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
        Err(missing)
    }

    fn choose(&self, mut seen: Vec<ScanResult>) -> Option<ScanResult> {
        let is_awaited = |last: &&LastStrap| {
            self.plan.wanted == ANY_STRAP && last.lost_at.elapsed() < RECONNECT_PREFERENCE
        };
        // A watch may come back under a new address.
        let is_same = |last: &LastStrap, seen: &ScanResult| {
            last.identity == identity(&seen.peripheral) || last.name == seen.name
        };
        let awaited = self.last_good.as_ref().filter(is_awaited);
        seen.retain(|seen| self.is_candidate(seen) && awaited.is_none_or(|last| is_same(last, seen)));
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

    fn is_candidate(&self, seen: &ScanResult) -> bool {
        let is_wanted = match self.plan.wanted.as_str() {
            ANY_STRAP => seen.has_heart_rate,
            wanted => name_matches(&seen.name, wanted),
        };
        is_wanted && !is_reserved_for_another(&seen.name, self.plan, &self.context.config.borrow())
    }

    pub fn record_outcome(&mut self, strap: &ClaimedStrap, delivered: bool) {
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

async fn scan_results(scan: &BluetoothScan) -> Result<Vec<ScanResult>, BluetoothError> {
    let mut seen = Vec::new();
    for adapter in &scan.adapters {
        for peripheral in with_timeout("scanning", CALL_TIMEOUT, adapter.peripherals()).await? {
            if let Ok(Some(properties)) =
                with_timeout("asking its name", CALL_TIMEOUT, peripheral.properties()).await
            {
                seen.push(ScanResult {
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
async fn advertisers_within(scan: &BluetoothScan, duration: Duration) -> HashSet<PeripheralId> {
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

/// The names of the straps that are found within `duration`.
pub fn list(duration: Duration) -> Result<Vec<String>, BluetoothError> {
    let names = async {
        let scan = BluetoothScan::start(&ScanFilter { services: vec![HEART_RATE_SERVICE] }).await?;
        let (heard, mut names) = (advertisers_within(&scan, duration).await, BTreeSet::new());
        for ScanResult { peripheral, name, .. } in
            scan_results(&scan).await?.into_iter().filter(|seen| seen.has_heart_rate)
        {
            // A Mac's one adapter remembers every strap that it has ever seen.
            let is_here = System::THIS != System::Mac || heard.contains(&peripheral.id());
            if is_here || with_timeout("asking", CALL_TIMEOUT, peripheral.is_connected()).await == Ok(true) {
                names.insert(name);
            }
        }
        scan.end().await;
        Ok(names.into_iter().collect())
    };
    block_on(names).unwrap_or_else(|| Err(BluetoothError::Failed("the system refuses more files".into())))
}
