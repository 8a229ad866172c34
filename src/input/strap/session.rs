//! One connection to one strap.

use std::time::{Duration, Instant};

use btleplug::api::bleuuid::uuid_from_u16;
use btleplug::api::{Central, CentralEvent, Peripheral as _};
use btleplug::platform::Peripheral;
use futures_util::StreamExt;
use uuid::Uuid;

use super::accelerometer::{Accelerometer, RequestHistory};
use super::finder::{Strap, is_anothers};
use super::link::{CALL_DEADLINE, StrapPlan, characteristic, step};
use crate::engine::{Input, Source};
use crate::input::AdapterContext;
use crate::runtime::{Component, Stop};
use crate::wire::heart_rate;

const MEASUREMENT: Uuid = uuid_from_u16(0x2A37);
const BATTERY_LEVEL: Uuid = uuid_from_u16(0x2A19);
const CONNECT_DEADLINE: Duration = Duration::from_secs(10);
/// Service discovery can take this long on Linux.
const DISCOVERY_DEADLINE: Duration = Duration::from_secs(30);
/// Straps send every second. After this long the link is checked, and after `STALL` it is given up.
const SUSPICIOUS: Duration = Duration::from_secs(2);
const STALL: Duration = Duration::from_secs(10);
const BATTERY_EVERY: Duration = Duration::from_secs(300);
const PARTING_DEADLINE: Duration = Duration::from_secs(1);

/// `Ok` only when asked to stop, or to give the strap to somebody else. Sets `delivered` once a heartbeat has come.
pub async fn run(
    strap: &Strap,
    plan: &StrapPlan,
    context: &AdapterContext,
    stop: &Stop,
    delivered: &mut bool,
    record: &mut RequestHistory,
) -> Result<(), String> {
    let (mut accelerometer, mut config) = (None, context.config.clone());
    let given_away = async { config.wait_for(|config| is_anothers(&strap.name, plan, config)).await.is_ok() };
    let ended = tokio::select! {
        problem = follow(strap, plan, context, &mut accelerometer, delivered, record) => problem,
        () = stop.asked() => Ok(()),
        true = given_away => Ok(()),
    };
    record.note_end(strap, &plan.person, context, accelerometer.as_ref());
    // A stream that is left running keeps a Polar H10 awake until its battery is empty.
    if let Some(accelerometer) = &mut accelerometer {
        accelerometer.stop(PARTING_DEADLINE).await;
    }
    // This fails if the link is already down, which is the usual reason to be here.
    _ = step("disconnecting", PARTING_DEADLINE, strap.peripheral.disconnect()).await;
    ended.map_err(|cause| format!("{:?}: {cause}; bring it closer and check that it is worn", strap.name))
}

async fn follow<'a>(
    strap: &'a Strap,
    plan: &'a StrapPlan,
    context: &'a AdapterContext,
    accelerometer: &mut Option<Accelerometer<'a>>,
    delivered: &mut bool,
    record: &mut RequestHistory,
) -> Result<(), String> {
    let peripheral = &strap.peripheral;
    let mut events = step("watching the link", CALL_DEADLINE, strap.adapter.events()).await?;
    connect(peripheral).await?;
    step("discovering its services", DISCOVERY_DEADLINE, peripheral.discover_services()).await?;
    let measurement = characteristic(peripheral, MEASUREMENT).ok_or("it offers no heart rate")?;
    let mut notifications = step("listening", CALL_DEADLINE, peripheral.notifications()).await?;
    // One request at a time: some straps ignore a request while another is pending.
    step("subscribing to its heart rate", CALL_DEADLINE, peripheral.subscribe(&measurement)).await?;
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
                if notification.uuid != MEASUREMENT {
                    accelerometer.iter_mut().for_each(|a| a.handle(notification.uuid, &notification.value));
                    continue;
                }
                let Ok(packet) = heart_rate::decode(&notification.value) else {
                    context.health.count_loss("heart_packet_damaged");
                    continue;
                };
                last_packet = Instant::now();
                // A Polar H10 cannot say that it is off the skin, but its intervals stop.
                has_had_intervals |= !packet.rr_ms.is_empty();
                if !packet.rr_ms.is_empty() || (!has_had_intervals && packet.bpm > 0.0) {
                    last_contact = last_packet;
                }
                if !std::mem::replace(delivered, true) {
                    context.health.working(Component::Source(plan.person.clone(), Source::Heart), Some(&strap.name));
                }
                context.engine.input(&plan.person, Input::Heart(packet));
                // Only now, since asking for it may cost the link.
                if std::mem::take(&mut wants_motion) && record.may_ask() {
                    *accelerometer = Accelerometer::prepare(strap, &plan.person, context).await;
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
                    accelerometer.tend(last_contact.elapsed()).await;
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
    let Ok(connected) = tokio::time::timeout(CONNECT_DEADLINE, &mut connecting).await else {
        if step("connecting", CALL_DEADLINE, peripheral.is_connected()).await != Ok(true) {
            return Err("connecting got no answer".into());
        }
        return step("discovering its services", DISCOVERY_DEADLINE, connecting).await;
    };
    connected.map_err(|error| format!("connecting failed ({error})"))
}

async fn check_link(peripheral: &Peripheral, quiet: Duration) -> Result<(), String> {
    if quiet > STALL {
        return Err("it is connected but sends nothing".into());
    }
    if quiet > SUSPICIOUS && !step("checking the link", SUSPICIOUS, peripheral.is_connected()).await? {
        return Err("the link dropped".into());
    }
    Ok(())
}

/// A strap without a readable battery is still a strap.
async fn read_battery(peripheral: &Peripheral, plan: &StrapPlan, context: &AdapterContext) {
    if let Some(level) = characteristic(peripheral, BATTERY_LEVEL)
        && let Ok([percent @ 0..=100]) =
            step("reading", CALL_DEADLINE, peripheral.read(&level)).await.as_deref()
    {
        context.engine.input(&plan.person, Input::Battery(f32::from(*percent) / 100.0));
    }
}
