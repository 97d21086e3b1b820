//! Keeping names as they were typed. YAML reads `1.10` as a number, which would come back as `1.1`.

use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_yaml::Value;

/// The options whose value is text, and those that hold only texts.
const TEXTS: [&str; 7] = [
    "name",
    "config",
    "relative_to",
    "prefix",
    "corpus",
    "trace",
    "body",
];
const HOLDING_TEXTS: [&str; 3] = ["command", "headers", "settings"];

/// Reads a document again beside the value that it gave, and with `true` puts the text in place of a number or a flag.
pub struct Spelt<'a>(pub &'a mut Value, pub bool);

impl<'de> DeserializeSeed<'de> for Spelt<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        match self.0 {
            Value::Number(_) | Value::Bool(_) if self.1 => {
                String::deserialize(deserializer).map(|text| *self.0 = text.into())
            }
            Value::Mapping(_) | Value::Sequence(_) => deserializer.deserialize_any(self),
            _ => IgnoredAny::deserialize(deserializer).map(drop),
        }
    }
}

impl<'de> Visitor<'de> for Spelt<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map or a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        for item in self.0.as_sequence_mut().into_iter().flatten() {
            items.next_element_seed(Spelt(item, self.1))?;
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        for (key, value) in self.0.as_mapping_mut().into_iter().flatten() {
            let is_among =
                |options: &[&str]| key.as_str().is_some_and(|key| options.contains(&key));
            let is_text =
                self.1 || is_among(&HOLDING_TEXTS) || is_among(&TEXTS) && !value.is_mapping();
            entries.next_entry_seed(
                std::marker::PhantomData::<IgnoredAny>,
                Spelt(value, is_text),
            )?;
        }
        Ok(())
    }
}
