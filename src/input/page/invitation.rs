//! The links and QR codes that open the phone page as one person.

use std::net::SocketAddr;
use std::sync::LazyLock;

use qrcode::render::Renderer;
use qrcode::render::unicode::Dense1x2;
use qrcode::{Color, EcLevel, QrCode};
use ring::hmac;
use ring::rand::{SecureRandom, SystemRandom};
use subtle::ConstantTimeEq;

use crate::runtime::{files, net};

/// Too long to guess over a network, and short enough for a small QR code.
const TOKEN_BYTES: usize = 10;
const SECRET_FILE: &str = "phone-secret";
/// The blank border that scanners need, in modules.
const QUIET_ZONE_MODULES: usize = 2;

/// Kept on disk, so that a printed code and an open page outlast a restart.
static SECRET: LazyLock<Option<hmac::Key>> = LazyLock::new(|| {
    let path = files::user_folder().map(|folder| folder.join(SECRET_FILE));
    let mut secret = [0; 32];
    match path.as_ref().and_then(|path| std::fs::read(path).ok()).filter(|old| old.len() == secret.len()) {
        Some(old) => secret.copy_from_slice(&old),
        None => {
            SystemRandom::new().fill(&mut secret).ok()?;
            if path.is_none_or(|path| files::replace_file(&path, &secret).is_err()) {
                tracing::warn!(
                    "breathd's settings folder cannot be written, so the phone's code changes at each start"
                );
            }
        }
    }
    Some(hmac::Key::new(hmac::HMAC_SHA256, &secret))
});

/// A truncated HMAC-SHA256 of `person`. Subjects that are not people contain a space, which no name does.
pub fn token_of(person: &str) -> Option<String> {
    let tag = hmac::sign(SECRET.as_ref()?, person.as_bytes());
    Some(tag.as_ref()[..TOKEN_BYTES].iter().map(|byte| format!("{byte:02x}")).collect())
}

/// Compares in constant time.
pub fn is_valid_token(person: &str, token: &str) -> bool {
    token_of(person).is_some_and(|own| own.as_bytes().ct_eq(token.as_bytes()).into())
}

/// 128 random bits in hexadecimal.
pub fn random_text() -> Option<String> {
    let mut bytes = [0; 16];
    SystemRandom::new().fill(&mut bytes).ok()?;
    Some(format!("{:032x}", u128::from_le_bytes(bytes)))
}

#[derive(serde::Serialize)]
pub struct Invitation {
    pub url: String,
    /// False for a loopback address.
    pub is_reachable: bool,
    /// The QR code's rows of modules, true where dark, with the quiet zone.
    pub code: Vec<Vec<bool>>,
}

impl Invitation {
    /// One for each address at which `listen` can be reached, the likeliest first.
    pub fn all_for(person: &str, listen: SocketAddr) -> Vec<Self> {
        let invite = |ip: std::net::IpAddr| {
            let url = format!("https://{}/?k={}", SocketAddr::new(ip, listen.port()), token_of(person)?);
            let code = QrCode::with_error_correction_level(&url, EcLevel::L).ok()?;
            let indices = || {
                (0..code.width() + 2 * QUIET_ZONE_MODULES)
                    .map(|at| at.checked_sub(QUIET_ZONE_MODULES).filter(|&at| at < code.width()))
            };
            let is_dark = |x: Option<usize>, y| x.zip(y).is_some_and(|place| code[place] == Color::Dark);
            let code = indices().map(|y| indices().map(|x| is_dark(x, y)).collect()).collect();
            Some(Self { url, is_reachable: !ip.is_loopback(), code })
        };
        net::reachable_addresses(listen.ip()).into_iter().filter_map(invite).collect()
    }

    /// The QR code in block characters. It is inverted, for a terminal with light text on a dark background.
    pub fn terminal_code(&self) -> String {
        let invert = |&is_dark: &bool| if is_dark { Color::Light } else { Color::Dark };
        let modules: Vec<_> = self.code.iter().flatten().map(invert).collect();
        Renderer::<Dense1x2>::new(&modules, self.code.len(), 0).build()
    }
}
