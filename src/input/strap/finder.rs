//! Scanning, and choosing whose strap is whose.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use btleplug::api::bleuuid::uuid_from_u16;
use btleplug::api::{Central, Manager as _, Peripheral as _, ScanFilter};
use btleplug::platform::{Adapter, Manager, Peripheral, PeripheralId};

use super::{CALL_DEADLINE, Plan, step};
use crate::config::ANY_STRAP;
use crate::runtime::block_on;

const HEART_RATE_SERVICE: uuid::Uuid = uuid_from_u16(0x180D);
const LOOK_EVERY: Duration = Duration::from_millis(300);
const REPORT_AFTER: Duration = Duration::from_secs(3);
/// A scan can go stale without saying so.
const LONGEST_SCAN: Duration = Duration::from_secs(30);
/// `auto` waits this long for the strap that it had, before it takes what may be a spectator's.
const LOYALTY: Duration = Duration::from_secs(60);

/// The straps that somebody is using.
#[derive(Clone, Default)]
pub struct Claims(Arc<Mutex<HashSet<PeripheralId>>>);

/// A strap in reach. It is claimed until this is dropped.
pub struct Strap {
    pub adapter: Adapter,
    pub peripheral: Peripheral,
    pub name: String,
    claims: Claims,
}

impl Drop for Strap {
    fn drop(&mut self) {
        self.claims.0.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.peripheral.id());
    }
}

struct Seen {
    peripheral: Peripheral,
    name: String,
    has_heart_rate: bool,
    signal_dbm: Option<i16>,
}

pub struct Finder<'a> {
    plan: &'a Plan,
    claims: &'a Claims,
    last_good: Option<(PeripheralId, Instant)>,
    /// Systems list straps that are long gone, so those that failed go to the back of the queue.
    failed: Vec<PeripheralId>,
}

impl<'a> Finder<'a> {
    pub fn new(plan: &'a Plan, claims: &'a Claims) -> Self {
        Self { plan, claims, last_good: None, failed: Vec::new() }
    }

    pub async fn find(&self, report: impl Fn(&str)) -> Result<Strap, String> {
        let (adapter, began) = (start_scan().await?, Instant::now());
        let which = if self.plan.wanted == ANY_STRAP {
            String::new()
        } else {
            format!(" named {:?}", self.plan.wanted)
        };
        let missing =
            format!("no heart strap{which} in reach; wet it, put it on, and close other apps that use it");
        while began.elapsed() < LONGEST_SCAN {
            if let Some(Seen { peripheral, name, .. }) = self.choose(look(&adapter).await?) {
                let strap = Strap { adapter, peripheral, name, claims: self.claims.clone() };
                // Connecting works with the scan still on, only more slowly.
                step("ending the scan", CALL_DEADLINE, strap.adapter.stop_scan()).await.unwrap_or_default();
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
        let own = self.last_good.as_ref().filter(|(_, at)| at.elapsed() < LOYALTY).map(|(id, _)| id);
        seen.retain(|seen| self.suits(seen) && own.is_none_or(|own| *own == seen.peripheral.id()));
        seen.sort_by_key(|seen| {
            let failed_at = self.failed.iter().position(|id| *id == seen.peripheral.id());
            (
                !seen.name.eq_ignore_ascii_case(&self.plan.wanted),
                failed_at,
                std::cmp::Reverse(seen.signal_dbm),
            )
        });
        let mut claims = self.claims.0.lock().unwrap_or_else(PoisonError::into_inner);
        seen.into_iter().find(|seen| claims.insert(seen.peripheral.id()))
    }

    fn suits(&self, seen: &Seen) -> bool {
        let is_called = |wanted: &String| seen.name.to_lowercase().contains(&wanted.to_lowercase());
        match self.plan.wanted.as_str() {
            ANY_STRAP => seen.has_heart_rate && !self.plan.reserved.iter().any(is_called),
            _ => is_called(&self.plan.wanted),
        }
    }

    pub fn note(&mut self, strap: &Strap, delivered: bool) {
        let id = strap.peripheral.id();
        self.failed.retain(|failed| *failed != id);
        if delivered {
            self.last_good = Some((id, Instant::now()));
        } else {
            self.failed.push(id);
        }
    }
}

fn unavailable(cause: String) -> String {
    format!("Bluetooth is not available: {cause}; switch it on and allow this program to use it")
}

async fn start_scan() -> Result<Adapter, String> {
    let manager = step("reaching it", CALL_DEADLINE, Manager::new()).await.map_err(unavailable)?;
    let adapters = step("reaching it", CALL_DEADLINE, manager.adapters()).await.map_err(unavailable)?;
    let adapter = adapters.into_iter().next().ok_or_else(|| unavailable("there is no adapter".into()))?;
    let filter = ScanFilter { services: vec![HEART_RATE_SERVICE] };
    step("scanning", CALL_DEADLINE, adapter.start_scan(filter)).await.map_err(unavailable)?;
    Ok(adapter)
}

async fn look(adapter: &Adapter) -> Result<Vec<Seen>, String> {
    let mut seen = Vec::new();
    for peripheral in step("scanning", CALL_DEADLINE, adapter.peripherals()).await.map_err(unavailable)? {
        if let Ok(Some(properties)) = step("asking its name", CALL_DEADLINE, peripheral.properties()).await {
            seen.push(Seen {
                name: properties.local_name.unwrap_or_else(|| peripheral.id().to_string()),
                has_heart_rate: properties.services.contains(&HEART_RATE_SERVICE),
                signal_dbm: properties.rssi,
                peripheral,
            });
        }
    }
    Ok(seen)
}

/// The names of the straps that show themselves within `duration`.
pub fn list(duration: Duration) -> Result<Vec<String>, String> {
    let scan = async {
        let adapter = start_scan().await?;
        tokio::time::sleep(duration).await;
        let straps = look(&adapter).await?.into_iter().filter(|seen| seen.has_heart_rate);
        Ok(straps.map(|seen| seen.name).collect())
    };
    block_on(scan).unwrap_or_else(|| Err(unavailable("the system refuses more files".into())))
}
