//! The phone page's self-signed certificates. Browsers give motion and sound only to a page served over HTTPS.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::ToSpan;
use jiff::civil::Date;
use rcgen::{CertificateParams, DnType, ExtendedKeyUsagePurpose, KeyPair};
use serde::{Deserialize, Serialize};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::pki_types::PrivatePkcs8KeyDer;

use crate::runtime::files;

const FILE: &str = "phone-certificates.json";
/// Older versions stored one certificate for all addresses here. It is read if `FILE` is missing.
const LEGACY_FILE: &str = "phone-certificate.json";
/// Apple accepts at most 825 days, and Chrome at most 398 from a public authority.
const VALID_DAYS: i32 = 396;
/// A laptop that moves between networks keeps a certificate for each, so phones that have accepted one do not warn
/// again.
const MAX_CERTIFICATES: usize = 32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct StoredCertificate {
    addresses: Vec<IpAddr>,
    /// As year, month and day.
    made: (i16, i8, i8),
    certificate: Vec<u8>,
    key: Vec<u8>,
}

impl StoredCertificate {
    fn new(addresses: Vec<IpAddr>, today: Date) -> anyhow::Result<Self> {
        let mut parameters =
            CertificateParams::new(addresses.iter().map(IpAddr::to_string).collect::<Vec<_>>())?;
        let midnight =
            |day: Date| rcgen::date_time_ymd(day.year().into(), day.month() as u8, day.day() as u8);
        // From yesterday, in case the phone's clock is behind.
        parameters.not_before = midnight(today.yesterday()?);
        parameters.not_after = midnight(today.checked_add(VALID_DAYS.days())?);
        parameters.distinguished_name.push(DnType::CommonName, "breathd");
        parameters.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        let key = KeyPair::generate()?;
        let certificate = parameters.self_signed(&key)?.der().to_vec();
        Ok(Self {
            addresses,
            made: (today.year(), today.month(), today.day()),
            certificate,
            key: key.serialize_der(),
        })
    }

    fn is_valid_for(&self, address: IpAddr, today: Date) -> bool {
        let (year, month, day) = self.made;
        let age = Date::new(year, month, day).and_then(|made| today.since(made));
        self.addresses.contains(&address)
            && age.is_ok_and(|age| (0..VALID_DAYS - 1).contains(&age.get_days()))
    }

    #[allow(
        deprecated,
        reason = "ring lacks post-quantum ciphers, but builds everywhere with a C compiler alone"
    )]
    fn acceptor(&self) -> anyhow::Result<TlsAcceptor> {
        let key = PrivatePkcs8KeyDer::from(self.key.clone()).into();
        let provider = tokio_rustls::rustls::crypto::ring::default_provider();
        let config = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(vec![self.certificate.clone().into()], key)?;
        Ok(Arc::new(config).into())
    }
}

/// One certificate for each local address, so that a new address does not affect the phones that have joined.
pub struct Certificates {
    path: Option<PathBuf>,
    /// The one that was last used comes first.
    all: Vec<(StoredCertificate, TlsAcceptor)>,
}

impl Certificates {
    pub fn in_folder(folder: Option<&Path>) -> Self {
        let read = |name| std::fs::read(folder?.join(name)).ok();
        let stored: Option<Vec<StoredCertificate>> = match read(FILE) {
            Some(bytes) => serde_json::from_slice(&bytes).ok(),
            None => read(LEGACY_FILE).and_then(|bytes| Some(vec![serde_json::from_slice(&bytes).ok()?])),
        };
        let usable = stored.into_iter().flatten().filter_map(|own| own.acceptor().ok().map(|tls| (own, tls)));
        Self { path: folder.map(|folder| folder.join(FILE)), all: usable.collect() }
    }

    /// For a phone that has connected to the local `address`. Makes a certificate if none is valid for it.
    pub fn acceptor(&mut self, address: IpAddr, today: Date) -> anyhow::Result<TlsAcceptor> {
        if let Some(index) = self.all.iter().position(|(stored, _)| stored.is_valid_for(address, today)) {
            self.all[..=index].rotate_right(1);
            let (_, acceptor) = &self.all[0];
            return Ok(acceptor.clone());
        }
        let stored = StoredCertificate::new(vec![address], today)?;
        let acceptor = stored.acceptor()?;
        self.all.insert(0, (stored, acceptor.clone()));
        self.all.truncate(MAX_CERTIFICATES);
        // Without the file, the only loss is that phones warn again after a restart.
        if let Some(path) = &self.path {
            let stored: Vec<_> = self.all.iter().map(|(stored, _)| stored).collect();
            _ = files::replace_file(path, &serde_json::to_vec(&stored)?);
        }
        Ok(acceptor)
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    fn key_for(folder: &Path, last: u8, today: Date) -> Vec<u8> {
        let mut certificates = Certificates::in_folder(Some(folder));
        certificates.acceptor([192, 0, 2, last].into(), today).unwrap();
        certificates.all.swap_remove(0).0.key
    }

    #[test]
    fn each_address_keeps_its_own_until_it_expires_or_the_file_is_damaged() {
        let folder = tempfile::tempdir().unwrap();
        let key_for = |last, today| key_for(folder.path(), last, today);
        let (first, second) = (key_for(1, date(2027, 1, 1)), key_for(2, date(2027, 1, 2)));
        assert!(second != first && key_for(1, date(2028, 1, 1)) == first);
        let renewed = key_for(1, date(2029, 3, 1));
        std::fs::write(folder.path().join(FILE), "{").unwrap();
        assert!(renewed != first && key_for(1, date(2029, 3, 1)) != renewed);
    }

    #[test]
    fn a_legacy_certificate_stays_in_use_beside_new_ones() {
        let (folder, today) = (tempfile::tempdir().unwrap(), date(2027, 1, 1));
        let former =
            StoredCertificate::new(vec![[192, 0, 2, 1].into(), [192, 0, 2, 2].into()], today).unwrap();
        std::fs::write(folder.path().join(LEGACY_FILE), serde_json::to_vec(&former).unwrap()).unwrap();
        let is_former = [3, 1, 2].map(|last| key_for(folder.path(), last, today) == former.key);
        assert_eq!(is_former, [false, true, true]);
    }
}
