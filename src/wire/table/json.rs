//! Walks a JSON record as flat pairs of key and value, without building a tree.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::TableError;
use crate::wire::limits::MAX_KEY_BYTES;

pub enum JsonValue<'a> {
    Number(f64),
    Text(&'a str),
}

/// Calls `each` for every number and string. Nested keys are joined with points, and the first three
/// items of a list are its `x`, `y` and `z`. `path` is scratch space.
pub fn walk(
    record: &[u8],
    path: &mut String,
    each: &mut dyn FnMut(&str, JsonValue),
) -> Result<(), TableError> {
    path.clear();
    Walk { path, each }
        .deserialize(&mut serde_json::Deserializer::from_slice(record))
        .map_err(|_| TableError::BadJson)
}

struct Walk<'a> {
    path: &'a mut String,
    each: &'a mut dyn FnMut(&str, JsonValue),
}

impl<'de> DeserializeSeed<'de> for Walk<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Walk<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_bool<E>(self, _: bool) -> Result<(), E> {
        Ok(())
    }

    fn visit_i64<E: serde::de::Error>(self, value: i64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: serde::de::Error>(self, value: u64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E>(self, value: f64) -> Result<(), E> {
        (self.each)(self.path, JsonValue::Number(value));
        Ok(())
    }

    fn visit_str<E>(self, value: &str) -> Result<(), E> {
        (self.each)(self.path, JsonValue::Text(value));
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let parent = self.path.len();
        for suffix in [".x", ".y", ".z"].into_iter().chain(std::iter::repeat(".more")) {
            self.path.push_str(suffix);
            let item = items.next_element_seed(Walk { path: self.path, each: self.each })?;
            self.path.truncate(parent);
            if item.is_none() {
                break;
            }
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let parent = self.path.len();
        while entries.next_key_seed(Key(self.path))?.is_some() {
            entries.next_value_seed(Walk { path: self.path, each: self.each })?;
            self.path.truncate(parent);
        }
        Ok(())
    }
}

/// Appends a key to the path.
struct Key<'a>(&'a mut String);

impl<'de> DeserializeSeed<'de> for Key<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for Key<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E: serde::de::Error>(self, key: &str) -> Result<(), E> {
        if self.0.len() + key.len() > MAX_KEY_BYTES {
            return Err(E::custom("key too long"));
        }
        if !self.0.is_empty() {
            self.0.push('.');
        }
        self.0.push_str(key);
        Ok(())
    }
}
