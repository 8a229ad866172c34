//! Assigns OSC messages on the phone port to people's breathing belts.

use serde::Deserialize;

use super::Config;
use crate::engine::Name;
use crate::sense::within;

/// The OSC address and argument that carry a belt's value.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BeltRoute {
    pub address: String,
    /// Counted from 1.
    pub argument: usize,
}

impl Default for BeltRoute {
    fn default() -> Self {
        Self { address: "/belt".into(), argument: 1 }
    }
}

impl Config {
    /// A named person's belt address is prefixed with their name, unless their block sets its own. If there is only
    /// one person, the unprefixed address is theirs too.
    pub fn belt_routes(&self) -> Vec<(Name, BeltRoute)> {
        let own = self.person.iter().map(|person| {
            let address = format!("/{}{}", person.name, self.belt.address);
            (person.name.as_str().into(), person.belt.clone().unwrap_or(BeltRoute { address, ..self.belt }))
        });
        let lone = match &self.person[..] {
            [] => self.has_unnamed_person().then(Name::default),
            [person] if person.belt.is_none() => Some(person.name.as_str().into()),
            _ => None,
        };
        own.chain(lone.map(|name| (name, self.belt.clone()))).collect()
    }

    pub(super) fn validate_belts(&self) -> Result<(), String> {
        let own = self.person.iter().filter_map(|person| Some(("person.belt", person.belt.as_ref()?)));
        for (key, BeltRoute { address, argument }) in [("belt", &self.belt)].into_iter().chain(own) {
            if !address.starts_with('/') || address.contains(' ') {
                return Err(format!("{key}.address must start with / and hold no spaces, as in \"/belt\""));
            }
            within(&format!("{key}.argument"), *argument, 1..=256)?;
        }
        let routes = self.belt_routes();
        for (index, (name, route)) in routes.iter().enumerate() {
            if routes[..index].iter().any(|(_, earlier)| earlier == route) {
                return Err(format!("person.belt of {name} is another's too; each needs their own"));
            }
        }
        Ok(())
    }
}
