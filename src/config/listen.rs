//! The `listen` key of the sections that open a port.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::str::FromStr;

/// Where a server listens: `ADDR:PORT`, or `off`.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct Listen(pub Option<SocketAddr>);

impl Listen {
    pub const fn on(ip: Ipv4Addr, port: u16) -> Self {
        Self(Some(SocketAddr::new(IpAddr::V4(ip), port)))
    }
}

impl FromStr for Listen {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case(super::OFF) {
            return Ok(Self(None));
        }
        match text.replacen("localhost:", "127.0.0.1:", 1).parse::<SocketAddr>() {
            Ok(address) if address.port() != 0 => Ok(Self(Some(address))),
            _ => Err(format!(
                "{text:?} is not an address to listen on; write 127.0.0.1:PORT for this computer only, \
                 0.0.0.0:PORT for the network, or off"
            )),
        }
    }
}

impl TryFrom<String> for Listen {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
