//! Announces OSCQuery over mDNS.

use std::net::SocketAddr;

use mdns_sd::{ServiceDaemon, ServiceInfo};

use crate::runtime::{Component, HealthRegistry, net};

pub const HOST: &str = "breathd.local.";

/// Withdraws the announcement when dropped.
pub struct Announcement(ServiceDaemon, String);

pub fn start(address: SocketAddr, health: &HealthRegistry) -> Option<Announcement> {
    let register = || -> mdns_sd::Result<Announcement> {
        let daemon = ServiceDaemon::new()?;
        if address.ip().is_loopback() {
            daemon.disable_interface(mdns_sd::IfKind::All)?;
            daemon.enable_interface(mdns_sd::IfKind::LoopbackV4)?;
        }
        let service = describe(address)?;
        let announcement = Announcement(daemon, service.get_fullname().to_owned());
        announcement.0.register(service)?;
        Ok(announcement)
    };
    let report = |error: &mdns_sd::Error| {
        health.failing(
            Component::Announcement,
            &format!("mDNS failed ({error}); enter the monitor's address by hand"),
        );
    };
    register().inspect_err(report).ok()
}

fn describe(address: SocketAddr) -> mdns_sd::Result<ServiceInfo> {
    let (name, addresses) = (format!("breathd {}", address.port()), net::reachable_addresses(address.ip()));
    let service = ServiceInfo::new(
        "_oscjson._tcp.local.",
        &name,
        HOST,
        &addresses[..],
        address.port(),
        &[("WebSockets", "true")][..],
    )?;
    Ok(if address.ip().is_unspecified() { service.enable_addr_auto() } else { service })
}

impl Drop for Announcement {
    fn drop(&mut self) {
        drop((self.0.unregister(&self.1), self.0.shutdown()));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_service_is_oscquery_at_the_monitors_address() {
        let service = super::describe(([127, 0, 0, 1], 7480).into()).unwrap();
        assert_eq!(service.get_fullname(), "breathd 7480._oscjson._tcp.local.");
        assert_eq!((service.get_port(), service.get_property_val_str("WebSockets")), (7480, Some("true")));
        assert!(service.get_addresses().contains(&[127, 0, 0, 1].into()));
    }
}
