//! What scanning and sessions share: the plan, and helpers for GATT calls.

use std::fmt::Display;
use std::time::Duration;

use btleplug::api::{Characteristic, Peripheral as _};
use btleplug::platform::Peripheral;
use uuid::Uuid;

use crate::engine::Name;

pub const CALL_TIMEOUT: Duration = Duration::from_secs(4);

#[derive(Clone, Debug, PartialEq)]
pub struct StrapPlan {
    pub person: Name,
    /// Part of the strap's name, or `auto`.
    pub wanted: String,
    pub accelerometer: bool,
}

/// Runs `call` with a timeout. The error starts with `name`, the step as the user is told it.
pub async fn with_timeout<T, E: Display>(
    name: &str,
    timeout: Duration,
    call: impl Future<Output = Result<T, E>>,
) -> Result<T, String> {
    match tokio::time::timeout(timeout, call).await {
        Ok(result) => result.map_err(|error| format!("{name} failed ({error})")),
        Err(_) => Err(format!("{name} got no answer")),
    }
}

pub fn characteristic(peripheral: &Peripheral, uuid: Uuid) -> Option<Characteristic> {
    peripheral.characteristics().into_iter().find(|characteristic| characteristic.uuid == uuid)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::block_on;

    #[test]
    fn a_call_that_never_returns_is_given_up_by_name() {
        let never = std::future::pending::<Result<(), String>>();
        let ended = block_on(with_timeout("connecting", Duration::from_millis(1), never));
        assert_eq!(ended, Some(Err("connecting got no answer".to_owned())));
    }
}
