//! Walks a JSON record as flat pairs of key and value. It builds no tree, so a live stream allocates nothing.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};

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
    JsonWalker { path, each, is_at_key: false }
        .deserialize(&mut serde_json::Deserializer::from_slice(record))
        .map_err(|_| TableError::BadJson)
}

struct JsonWalker<'a> {
    path: &'a mut String,
    each: &'a mut dyn FnMut(&str, JsonValue),
    /// The next string is a key, and so lengthens the path.
    is_at_key: bool,
}

impl<'de> DeserializeSeed<'de> for &mut JsonWalker<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut JsonWalker<'_> {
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

    fn visit_i64<E: Error>(self, value: i64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E>(self, value: f64) -> Result<(), E> {
        (self.each)(self.path, JsonValue::Number(value));
        Ok(())
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<(), E> {
        if !std::mem::take(&mut self.is_at_key) {
            (self.each)(self.path, JsonValue::Text(text));
        } else if self.path.len() + text.len() > MAX_KEY_BYTES {
            return Err(E::custom("key too long"));
        } else {
            self.path.extend([if self.path.is_empty() { "" } else { "." }, text]);
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let parent = self.path.len();
        for suffix in [".x", ".y", ".z"].into_iter().chain(std::iter::repeat(".more")) {
            self.path.push_str(suffix);
            let item = items.next_element_seed(&mut *self)?;
            self.path.truncate(parent);
            if item.is_none() {
                break;
            }
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let parent = self.path.len();
        self.is_at_key = true;
        while entries.next_key_seed(&mut *self)?.is_some() {
            entries.next_value_seed(&mut *self)?;
            self.path.truncate(parent);
            self.is_at_key = true;
        }
        self.is_at_key = false;
        Ok(())
    }
}
