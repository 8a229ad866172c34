//! Binds each person to their microphone, phone and strap.

use std::net::{IpAddr, SocketAddr};

use super::target::validate_host_and_port;
use super::{ANY_STRAP, Config, OFF};
use crate::engine::{MAX_PEOPLE, Name, PersonSettings, seat_name};
use crate::sense::within;

/// Which phone is a person's.
#[derive(Clone, Debug, PartialEq)]
pub enum PhoneSelector {
    /// The first phone that nobody else has.
    Any,
    Address(IpAddr),
    /// The identifier that the app sends.
    Device(String),
    /// No sensor app, only the phone page opened with this person's QR code.
    PageOnly,
}

impl From<String> for PhoneSelector {
    fn from(text: String) -> Self {
        match text.parse() {
            Ok(address) => Self::Address(address),
            Err(_) if text.eq_ignore_ascii_case("any") => Self::Any,
            Err(_) => Self::Device(text),
        }
    }
}

/// One person's devices. `None` means that the source is off.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Binding {
    pub name: Name,
    /// A device, and a channel from 1.
    pub mic: Option<(String, Option<usize>)>,
    pub phone: Option<PhoneSelector>,
    /// The `HOST:PORT` of a phone app that is a TCP server.
    pub connect: Option<String>,
    /// Part of the strap's name, or `auto`.
    pub strap: Option<String>,
    /// Whether the speakers' sound is cancelled from the microphone.
    pub speakers: bool,
    pub guest: bool,
}

impl Binding {
    pub fn person_settings(&self) -> PersonSettings {
        PersonSettings {
            name: self.name.clone(),
            mic: self.mic.is_some(),
            motion: self.phone.is_some() || self.connect.is_some(),
            heart: self.strap.is_some(),
            speakers: self.speakers,
            guest: self.guest,
        }
    }
}

fn unless_off(text: &str) -> Option<String> {
    (!text.eq_ignore_ascii_case(OFF)).then(|| text.to_owned())
}

impl Config {
    /// One unnamed person with every source, or else the `[[person]]` blocks and then the guests' seats.
    pub fn bindings(&self) -> Vec<Binding> {
        let (mic, listens) = (unless_off(&self.mic.device), self.phone.listen.0.is_some());
        let has_speakers = unless_off(&self.speakers.device).is_some();
        if self.has_unnamed_person() {
            return vec![Binding {
                name: Name::default(),
                speakers: has_speakers && mic.is_some(),
                mic: mic.map(|device| (device, self.mic.channel)),
                phone: listens.then_some(PhoneSelector::Any),
                connect: self.phone.connect.clone(),
                strap: unless_off(&self.strap.device),
                guest: false,
            }];
        }
        let bind = |person: &super::PersonSection| {
            let device = person.mic.as_deref().map_or(person.channel.and(mic.clone()), unless_off);
            Binding {
                name: person.name.as_str().into(),
                speakers: has_speakers && device.is_some(),
                mic: device.map(|device| (device, person.channel)),
                phone: person
                    .phone
                    .as_deref()
                    .and_then(unless_off)
                    .filter(|_| listens)
                    .map(PhoneSelector::from),
                connect: person.connect.clone(),
                strap: person.strap.as_deref().and_then(unless_off),
                guest: false,
            }
        };
        let seat = |seat| Binding { name: seat_name(seat), guest: true, ..Binding::default() };
        self.person.iter().map(bind).chain((0..self.phone.guests.min(MAX_PEOPLE)).map(seat)).collect()
    }

    pub fn has_unnamed_person(&self) -> bool {
        self.person.is_empty() && self.phone.guests == 0
    }

    /// The people with a QR code of their own: all but guests and those whose phone breathd connects to.
    pub fn page_people(&self) -> impl Iterator<Item = Name> + use<> {
        self.bindings().into_iter().filter(|own| own.connect.is_none() && !own.guest).map(|own| own.name)
    }

    pub(super) fn validate_guests(&self) -> Result<(), String> {
        within("phone.guests", self.phone.guests, 0..=MAX_PEOPLE.saturating_sub(self.person.len()))?;
        let is_seat = |name: &&String| (0..self.phone.guests).any(|seat| *seat_name(seat) == ***name);
        match self.person.iter().map(|person| &person.name).find(is_seat) {
            Some(name) => Err(format!("person.name {name:?} is a guest's seat; choose another")),
            None => Ok(()),
        }
    }

    pub(super) fn validate_bindings(&self) -> Result<(), String> {
        let named = !self.person.is_empty();
        if self.person.iter().any(|person| person.name.is_empty()) {
            return Err("person.name is empty; give the person a name such as \"ana\"".into());
        }
        let unowned = [
            ("mic.channel", self.mic.channel.is_some()),
            ("phone.connect", self.phone.connect.is_some()),
            ("strap.device", unless_off(&self.strap.device).is_some()),
        ];
        if let Some((key, _)) = unowned.iter().find(|(_, is_set)| named && *is_set) {
            return Err(format!(
                "{key} belongs to nobody when there are [[person]] blocks; set it in one of those"
            ));
        }
        let bindings = self.bindings();
        for (index, binding) in bindings.iter().enumerate() {
            let key = |section: &str, key: &str| format!("{}.{key}", if named { "person" } else { section });
            if let Some((_, Some(channel))) = binding.mic {
                within(&key("mic", "channel"), channel, 1..=256)?;
            }
            if let Some(PhoneSelector::Device(text)) = &binding.phone
                && text.parse::<SocketAddr>().is_ok()
            {
                return Err(format!(
                    "person.phone {text:?} has a port; give the phone's own IP address alone"
                ));
            }
            if let Some(address) = &binding.connect {
                validate_host_and_port(address)
                    .map_err(|problem| format!("{} {problem}", key("phone", "connect")))?;
            }
            let mic = binding.mic.iter().map(|(device, _)| device);
            if binding.strap.iter().chain(mic).any(|name| name.trim().is_empty()) {
                return Err("a device's name is empty; `breathd devices` lists the names".into());
            }
            for other in &bindings[..index] {
                if let Some(key) = binding.shared_with(other) {
                    return Err(format!(
                        "person.{key} is the same for {} and {}; each needs their own",
                        other.name, binding.name
                    ));
                }
            }
        }
        Ok(())
    }
}

impl Binding {
    fn shared_with(&self, other: &Self) -> Option<&'static str> {
        let is_particular = |strap: &String| strap != ANY_STRAP;
        [
            ("channel", self.mic.is_some() && self.mic == other.mic),
            (
                "phone",
                self.phone.as_ref().is_some_and(|phone| *phone != PhoneSelector::Any)
                    && self.phone == other.phone,
            ),
            ("connect", self.connect.is_some() && self.connect == other.connect),
            ("strap", self.strap.as_ref().is_some_and(is_particular) && self.strap == other.strap),
        ]
        .into_iter()
        .find_map(|(key, is_shared)| is_shared.then_some(key))
    }
}
