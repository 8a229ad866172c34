//! One connection to one strap.

use std::time::{Duration, Instant};

use btleplug::api::bleuuid::uuid_from_u16;
use btleplug::api::{Central, CentralEvent, Peripheral as _};
use btleplug::platform::Peripheral;
use futures_util::StreamExt;
use uuid::Uuid;

use super::accelerometer::{PolarAccelerometer, RequestHistory};
use super::finder::{ClaimedStrap, is_reserved_for_another};
use super::gatt::{CALL_TIMEOUT, StrapPlan, characteristic, with_timeout};
use crate::engine::{Input, Source};
use crate::input::AdapterContext;
use crate::runtime::{Component, Stop};
use crate::wire::heart_rate;

const HEART_RATE_MEASUREMENT: Uuid = uuid_from_u16(0x2A37);
const BATTERY_LEVEL: Uuid = uuid_from_u16(0x2A19);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Service discovery can take this long on Linux.
const DISCOVERY_TIMEOUT: Duration = Duration::from_secs(30);
/// Straps send every second. After this long the link is checked, and after `STALL_TIMEOUT` it is given up.
const LINK_CHECK_AFTER: Duration = Duration::from_secs(2);
const STALL_TIMEOUT: Duration = Duration::from_secs(10);
const BATTERY_EVERY: Duration = Duration::from_secs(300);
const DISCONNECT_TIMEOUT: Duration = Duration::from_secs(1);

/// `Ok` only when asked to stop, or to give the strap to somebody else. Sets `delivered` once a heartbeat has come.
pub async fn run(
    strap: &ClaimedStrap,
    plan: &StrapPlan,
    context: &AdapterContext,
    stop: &Stop,
    delivered: &mut bool,
    history: &mut RequestHistory,
) -> Result<(), String> {
    let (mut accelerometer, mut config) = (None, context.config.clone());
    let given_away =
        async { config.wait_for(|config| is_reserved_for_another(&strap.name, plan, config)).await.is_ok() };
    let ended = tokio::select! {
        problem = stream_notifications(strap, plan, context, &mut accelerometer, delivered, history) => problem,
        () = stop.asked() => Ok(()),
        true = given_away => Ok(()),
    };
    history.record_disconnect(strap, &plan.person, context, accelerometer.as_ref());
    // A stream that is left running keeps a Polar H10 awake until its battery is empty.
    if let Some(accelerometer) = &mut accelerometer {
        accelerometer.stop(DISCONNECT_TIMEOUT).await;
    }
    // This fails if the link is already down, which is the usual reason to be here.
    _ = with_timeout("disconnecting", DISCONNECT_TIMEOUT, strap.peripheral.disconnect()).await;
    ended.map_err(|cause| format!("{:?}: {cause}; bring it closer and check that it is worn", strap.name))
}

async fn stream_notifications<'a>(
    strap: &'a ClaimedStrap,
    plan: &'a StrapPlan,
    context: &'a AdapterContext,
    accelerometer: &mut Option<PolarAccelerometer<'a>>,
    delivered: &mut bool,
    history: &mut RequestHistory,
) -> Result<(), String> {
    let peripheral = &strap.peripheral;
    let mut events = with_timeout("watching the link", CALL_TIMEOUT, strap.adapter.events()).await?;
    connect(peripheral).await?;
    with_timeout("discovering its services", DISCOVERY_TIMEOUT, peripheral.discover_services()).await?;
    let measurement = characteristic(peripheral, HEART_RATE_MEASUREMENT).ok_or("it offers no heart rate")?;
    let mut notifications = with_timeout("listening", CALL_TIMEOUT, peripheral.notifications()).await?;
    // One request at a time: some straps ignore a request while another is pending.
    with_timeout("subscribing to its heart rate", CALL_TIMEOUT, peripheral.subscribe(&measurement)).await?;
    read_battery(peripheral, plan, context).await;
    let (mut wants_motion, mut has_had_intervals) = (plan.accelerometer, false);

    let (mut last_packet, mut last_battery, mut last_contact) =
        (Instant::now(), Instant::now(), Instant::now());
    let mut checks = tokio::time::interval(Duration::from_millis(500));
    checks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            notification = notifications.next() => {
                let notification = notification.ok_or("the link ended")?;
                if notification.uuid != HEART_RATE_MEASUREMENT {
                    accelerometer.iter_mut().for_each(|a| a.handle(notification.uuid, &notification.value));
                    continue;
                }
                let Ok(packet) = heart_rate::decode(&notification.value) else {
                    context.health.count_loss("heart_packet_damaged");
                    continue;
                };
                last_packet = Instant::now();
                // A Polar H10 does not report skin contact, but its RR intervals stop without it.
                has_had_intervals |= !packet.rr_ms.is_empty();
                if !packet.rr_ms.is_empty() || (!has_had_intervals && packet.bpm > 0.0) {
                    last_contact = last_packet;
                }
                if !std::mem::replace(delivered, true) {
                    context.health.working(Component::Source(plan.person.clone(), Source::Heart), Some(&strap.name));
                }
                context.engine.input(&plan.person, Input::Heart(packet));
                // Only after the first heart packet, since the request may drop the link.
                if std::mem::take(&mut wants_motion) && history.begin_request() {
                    *accelerometer = PolarAccelerometer::prepare(strap, &plan.person, context).await;
                }
            }
            event = events.next() => match event {
                Some(CentralEvent::DeviceDisconnected(id)) if id == peripheral.id() => return Err("the link dropped".into()),
                Some(_) => {}
                None => return Err("Bluetooth stopped".into()),
            },
            _ = checks.tick() => {
                check_link(peripheral, last_packet.elapsed()).await?;
                if let Some(accelerometer) = accelerometer {
                    accelerometer.send_due_request(last_contact.elapsed()).await;
                }
                if last_battery.elapsed() > BATTERY_EVERY {
                    last_battery = Instant::now();
                    read_battery(peripheral, plan, context).await;
                }
            }
        }
    }
}

/// On Linux the call returns only once the services are discovered, so a link that is up gets longer.
async fn connect(peripheral: &Peripheral) -> Result<(), String> {
    let mut connecting = std::pin::pin!(peripheral.connect());
    let Ok(connected) = tokio::time::timeout(CONNECT_TIMEOUT, &mut connecting).await else {
        if with_timeout("connecting", CALL_TIMEOUT, peripheral.is_connected()).await != Ok(true) {
            return Err("connecting got no answer".into());
        }
        return with_timeout("discovering its services", DISCOVERY_TIMEOUT, connecting).await;
    };
    connected.map_err(|error| format!("connecting failed ({error})"))
}

async fn check_link(peripheral: &Peripheral, quiet: Duration) -> Result<(), String> {
    if quiet > STALL_TIMEOUT {
        return Err("it is connected but sends nothing".into());
    }
    if quiet > LINK_CHECK_AFTER
        && !with_timeout("checking the link", LINK_CHECK_AFTER, peripheral.is_connected()).await?
    {
        return Err("the link dropped".into());
    }
    Ok(())
}

/// Errors are ignored, since the battery level is optional.
async fn read_battery(peripheral: &Peripheral, plan: &StrapPlan, context: &AdapterContext) {
    if let Some(level) = characteristic(peripheral, BATTERY_LEVEL)
        && let Ok([percent @ 0..=100]) =
            with_timeout("reading", CALL_TIMEOUT, peripheral.read(&level)).await.as_deref()
    {
        context.engine.input(&plan.person, Input::Battery(f32::from(*percent) / 100.0));
    }
}
