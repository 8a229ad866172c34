//! Keeps other web sites out: a foreign Host is DNS rebinding, and a foreign Origin is a cross-site request.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tokio::sync::watch;

use crate::config::Config;
use crate::runtime::{Component, HealthRegistry};

const POLICY: &str = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'";

#[derive(Clone)]
pub struct Gate {
    /// The address at which this connection reached us.
    pub own: IpAddr,
    pub peer: IpAddr,
    pub announce: bool,
    pub health: Arc<HealthRegistry>,
    pub config: watch::Receiver<Arc<Config>>,
}

/// Whether a request comes from this computer.
#[derive(Clone, Copy)]
pub struct IsLocal(bool);

impl IsLocal {
    /// `what` begins a sentence, such as "Devices can be chosen".
    pub fn require(self, what: &str) -> Result<(), super::view::HttpRefusal> {
        self.0.then_some(()).ok_or_else(|| {
            (StatusCode::FORBIDDEN, format!("{what} only in a browser on the computer that runs breathd."))
        })
    }
}

impl Gate {
    fn is_local(&self) -> bool {
        let (peer, own) = (self.peer.to_canonical(), self.own.to_canonical());
        peer == own || (peer == Ipv4Addr::LOCALHOST && own.is_loopback())
    }

    fn refusal(&self, host: Option<&str>, origin: Option<&str>, path: &str) -> Option<String> {
        if self.admits(host, origin) {
            return None;
        }
        let Some(origin) = origin.filter(|_| self.admits(host, None)) else {
            return Some("Open the monitor by its IP address or as localhost.".into());
        };
        if path != super::frames::PATH {
            return Some("A page of another origin may only read /api/frames, once `origins` under [monitor] lists it.".into());
        }
        (!self.config.borrow().monitor.lists(origin)).then(|| {
            let origin: String = origin.chars().take(100).collect();
            let problem = format!(
                "a page at {origin:?} was refused the frames; if it is yours, add it to `origins` under [monitor] in the config"
            );
            // A browser does not show a script why a WebSocket was refused.
            self.health.failing(Component::ForeignPage, &problem);
            problem
        })
    }

    fn admits(&self, host: Option<&str>, origin: Option<&str>) -> bool {
        let Some(authority) = host.and_then(|host| host.parse::<Authority>().ok()) else { return false };
        let name = authority.host().trim_matches(['[', ']']).trim_end_matches('.').to_ascii_lowercase();
        let is_ours = match name.parse::<IpAddr>() {
            Ok(ip) => ip.is_loopback() || ip.is_unspecified() || ip.to_canonical() == self.own.to_canonical(),
            Err(_) => {
                name == "localhost" || (self.announce && name == super::announce::HOST.trim_end_matches('.'))
            }
        };
        is_ours && origin.is_none_or(|origin| origin.strip_prefix("http://") == host)
    }
}

pub async fn check(State(gate): State<Gate>, mut request: Request, next: Next) -> Response {
    let headers = request.headers();
    let [host, origin] =
        [header::HOST, header::ORIGIN].map(|name| headers.get(name).map(|v| v.to_str().unwrap_or("")));
    if let Some(refusal) = gate.refusal(host, origin, request.uri().path()) {
        gate.health.count_loss("foreign_host_or_origin");
        return (StatusCode::FORBIDDEN, refusal + "\n").into_response();
    }
    request.extensions_mut().insert(IsLocal(gate.is_local()));
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_own_names_and_pages_are_admitted() {
        let gate = Gate {
            own: [192, 0, 2, 5].into(),
            peer: [192, 0, 2, 9].into(),
            announce: false,
            health: Arc::default(),
            config: watch::channel(Arc::default()).1,
        };
        for host in ["localhost:7480", "127.0.0.1:7480", "[::1]:7480", "192.0.2.5:7480"] {
            assert!(gate.admits(Some(host), None), "{host}");
            assert!(gate.admits(Some(host), Some(&format!("http://{host}"))), "{host}");
            assert!(!gate.admits(Some(host), Some("http://localhost:8000")), "{host}");
            assert!(!gate.admits(Some(host), Some("null")), "{host}");
        }
        for host in ["example.com", "localhost.example.com:7480", "192.0.2.6:7480", "breathd.local", ""] {
            assert!(!gate.admits(Some(host), None), "{host}");
        }
        assert!(!gate.admits(None, None) && !gate.is_local());
        assert!(Gate { peer: gate.own, ..gate }.is_local());
    }
}
