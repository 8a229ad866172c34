//! Starts and ends scans on the computer's Bluetooth adapters, and classifies their errors.

use std::sync::atomic::{AtomicUsize, Ordering};

use btleplug::api::{Central, CentralState, Manager as _, ScanFilter};
use btleplug::platform::{Adapter, Manager};
use tokio::sync::{OnceCell, oneshot};

use super::gatt::{CALL_TIMEOUT, with_timeout};
use crate::runtime::{System, block_on};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum BluetoothError {
    #[error("Bluetooth is not available: it is switched off; switch it on")]
    Off,
    #[error("Bluetooth is not available: there is no adapter; plug in a Bluetooth Low Energy dongle")]
    NoAdapter,
    #[error("Bluetooth is not available: it is not permitted; {}", System::THIS.how_to_allow_bluetooth())]
    NotPermitted,
    #[error("Bluetooth is not available: {0}; switch it off and on again")]
    Failed(String),
}

impl From<String> for BluetoothError {
    /// The library passes on each system's errors as text only.
    fn from(cause: String) -> Self {
        let has = |marks: &[&str]| marks.iter().any(|mark| cause.to_lowercase().contains(mark));
        match () {
            () if has(&["0x800710df", "not ready"]) => Self::Off,
            () if has(&["0x80040154", "0x80070490", "no bluetooth adapter"]) => Self::NoAdapter,
            () if has(&["0x80070005", "permission denied", "accessdenied", "not allowed"]) => {
                Self::NotPermitted
            }
            () => Self::Failed(cause),
        }
    }
}

async fn fresh_adapters() -> Result<Vec<Adapter>, String> {
    let manager = with_timeout("reaching it", CALL_TIMEOUT, Manager::new()).await?;
    // macOS does not answer until the user has answered its permission dialog.
    let timeout = if System::THIS == System::Mac { 1000 * CALL_TIMEOUT } else { CALL_TIMEOUT };
    with_timeout("reaching it", timeout, manager.adapters()).await
}

/// On a Mac each new adapter starts a thread that never ends, so one is made, on a runtime that never ends either.
async fn shared_adapters() -> Result<Vec<Adapter>, String> {
    static ADAPTERS: OnceCell<Vec<Adapter>> = OnceCell::const_new();
    let make = async || {
        let (give, made) = oneshot::channel();
        let keep = async {
            let adapters = fresh_adapters().await;
            if give.send(adapters.clone()).is_ok() && adapters.is_ok() {
                std::future::pending::<()>().await;
            }
        };
        let keeper = std::thread::Builder::new().name("bluetooth".into()).spawn(|| block_on(keep));
        keeper.map_err(|error| error.to_string())?;
        made.await.map_err(|error| error.to_string())?
    };
    ADAPTERS.get_or_try_init(make).await.cloned()
}

static ACTIVE_SCANS: AtomicUsize = AtomicUsize::new(0);

/// A scan on every adapter that works.
pub struct BluetoothScan {
    pub adapters: Vec<Adapter>,
}

impl BluetoothScan {
    pub async fn start(filter: &ScanFilter) -> Result<Self, BluetoothError> {
        let all = if System::THIS == System::Mac { shared_adapters().await } else { fresh_adapters().await };
        ACTIVE_SCANS.fetch_add(1, Ordering::Relaxed);
        let (mut scan, mut why_not) = (Self { adapters: Vec::new() }, BluetoothError::NoAdapter);
        for adapter in all? {
            match start_on(&adapter, filter).await {
                Ok(()) => scan.adapters.push(adapter),
                Err(cause) => why_not = cause,
            }
        }
        if scan.adapters.is_empty() { Err(why_not) } else { Ok(scan) }
    }

    /// Stops scanning, unless another scan is active. Connecting works during a scan, only more slowly.
    pub async fn end(self) {
        for adapter in self.adapters.iter().filter(|_| ACTIVE_SCANS.load(Ordering::Relaxed) == 1) {
            // A scan that stays on only slows the connection.
            _ = with_timeout("ending the scan", CALL_TIMEOUT, adapter.stop_scan()).await;
        }
    }
}

impl Drop for BluetoothScan {
    fn drop(&mut self) {
        ACTIVE_SCANS.fetch_sub(1, Ordering::Relaxed);
    }
}

async fn start_on(adapter: &Adapter, filter: &ScanFilter) -> Result<(), BluetoothError> {
    // macOS would scan without an error and find nothing. Its state is unknown while permission is missing.
    match with_timeout("asking", CALL_TIMEOUT, adapter.adapter_state()).await {
        Ok(CentralState::PoweredOff) => Err(BluetoothError::Off),
        Ok(CentralState::Unknown) if System::THIS == System::Mac => Err(BluetoothError::NotPermitted),
        _ => Ok(with_timeout("scanning", CALL_TIMEOUT, adapter.start_scan(filter.clone())).await?),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_codes_become_causes() {
        let cause =
            |code| BluetoothError::from(format!("scanning failed (Error {{ code: HRESULT({code}) }})"));
        assert_eq!(
            ["0x800710DF", "0x80040154", "0x80070005"].map(cause),
            [BluetoothError::Off, BluetoothError::NoAdapter, BluetoothError::NotPermitted]
        );
    }
}
