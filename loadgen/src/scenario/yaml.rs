//! Reading YAML within limits, and finding an option's line again.

use std::cell::Cell;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_yaml::Value;

use super::problem::PathPart;
use super::spelling::Spelt;

/// The most bytes in a file, and in what its aliases expand to.
const MAX_BYTES: usize = 1 << 20;
const TOO_LARGE: &str = "it is over the limit of 1 MiB, aliases expanded; make it smaller";
/// The parser's time grows with the square of the nesting.
const MAX_BRACKETS: usize = 100;

/// A small file's text, however it was saved.
pub fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read it ({error}); check the path"))?;
    if bytes.len() > MAX_BYTES {
        return Err(TOO_LARGE.into());
    }
    gutentag_workloads::decode_text(&bytes).or_else(|error| {
        // A legacy code page cannot be told for certain, but in a comment it does not matter.
        let text = String::from_utf8_lossy(&bytes);
        let values = parse(&text)
            .ok()
            .and_then(|value| serde_yaml::to_string(&value).ok());
        let unharmed = values.is_some_and(|values| !values.contains(char::REPLACEMENT_CHARACTER));
        unharmed
            .then(|| text.into_owned())
            .ok_or_else(|| error.to_string())
    })
}

/// The document in `text`, with aliases and merge keys resolved.
pub fn parse(text: &str) -> Result<Value, String> {
    let mut depth = 0usize;
    for byte in text.bytes() {
        match byte {
            b'[' | b'{' if depth == MAX_BRACKETS => {
                return Err(format!(
                    "its brackets nest over {MAX_BRACKETS} deep; close or remove some"
                ));
            }
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    let size = Cell::new(0);
    // Any other error comes again, with a better message, from the real parse.
    let _ = Measure(&size).deserialize(serde_yaml::Deserializer::from_str(text));
    if size.get() > MAX_BYTES {
        return Err(TOO_LARGE.into());
    }
    let invalid = |error: serde_yaml::Error| format!("{error}; {}", remedy(text));
    let mut value: Value = serde_yaml::from_str(text).map_err(invalid)?;
    // A tag is the one thing that it cannot follow, and the value then stays as it was read.
    let _ = Spelt(&mut value, false).deserialize(serde_yaml::Deserializer::from_str(text));
    merge_inside_out(&mut value).map_err(invalid)?;
    Ok(value)
}

/// What to do about `text` that is not YAML. Copying from a page leaves faults that are hard to see.
fn remedy(text: &str) -> String {
    let line_with = |has: fn(&str) -> bool| text.lines().position(has).map(|line| line + 1);
    let is_glued =
        |line: &str| line.contains(":\u{a0}") || line.trim_start_matches(' ').starts_with('\u{a0}');
    match (line_with(gutentag_workloads::is_fence), line_with(is_glued)) {
        (Some(line), _) => format!("remove the Markdown fence on line {line}"),
        (_, Some(line)) => format!("replace the no-break space on line {line} with a plain one"),
        _ => "correct the YAML there (indent with spaces)".into(),
    }
}

/// The library leaves a merge key that a merged map brings with it, so those are merged first.
fn merge_inside_out(value: &mut Value) -> Result<(), serde_yaml::Error> {
    match value {
        Value::Mapping(options) => options.values_mut().try_for_each(merge_inside_out)?,
        Value::Sequence(items) => items.iter_mut().try_for_each(merge_inside_out)?,
        _ => {}
    }
    match value.get("<<") {
        Some(_) => value.apply_merge(),
        None => Ok(()),
    }
}

/// The line of the option at `path`, or of the nearest thing around it that the text has.
pub fn line_of(text: &str, path: &[PathPart]) -> Option<usize> {
    (1..=path.len()).rev().find_map(|len| {
        let error = Locate(&path[..len])
            .deserialize(serde_yaml::Deserializer::from_str(text))
            .err()?;
        Some(error.location()?.line())
    })
}

/// Adds up a document's expanded size without keeping any of it, and stops at the limit.
#[derive(Clone, Copy)]
struct Measure<'a>(&'a Cell<usize>);

impl Measure<'_> {
    fn add<E: de::Error>(self, bytes: usize) -> Result<(), E> {
        self.0.set(self.0.get() + bytes.max(1));
        if self.0.get() > MAX_BYTES {
            Err(E::custom(TOO_LARGE))
        } else {
            Ok(())
        }
    }
}

impl<'de> DeserializeSeed<'de> for Measure<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! measure_scalars {
    ($($visit:ident($($scalar:ty)?)),*) => {$(
        fn $visit<E: de::Error>(self, $(_: $scalar)?) -> Result<(), E> {
            self.add(1)
        }
    )*};
}

impl<'de> Visitor<'de> for Measure<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("YAML")
    }

    measure_scalars!(visit_unit(), visit_none(), visit_bool(bool), visit_f64(f64));
    measure_scalars!(
        visit_i64(i64),
        visit_u64(u64),
        visit_i128(i128),
        visit_u128(u128)
    );

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.add(text.len())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(self)?.is_some() {}
        self.add(1)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while entries.next_entry_seed(self, self)?.is_some() {}
        self.add(1)
    }

    fn visit_enum<A: de::EnumAccess<'de>>(self, tagged: A) -> Result<(), A::Error> {
        let ((), content) = tagged.variant_seed(self)?;
        de::VariantAccess::newtype_variant_seed(content, self)
    }
}

/// Walks down a path and fails at its end, since only errors carry a place.
struct Locate<'a>(&'a [PathPart]);

impl<'de> DeserializeSeed<'de> for Locate<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Locate<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map or a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let Some((&PathPart::Index(index), rest)) = self.0.split_first() else {
            return Err(de::Error::custom("here"));
        };
        for _ in 0..index {
            if items.next_element::<IgnoredAny>()?.is_none() {
                return Ok(());
            }
        }
        items.next_element_seed(Locate(rest))?;
        while items.next_element::<IgnoredAny>()?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let Some((PathPart::Option(name), rest)) = self.0.split_first() else {
            return Err(de::Error::custom("here"));
        };
        while let Some(key) = entries.next_key::<Value>()? {
            match key.as_str() == Some(name) {
                true => entries.next_value_seed(Locate(rest))?,
                false => drop(entries.next_value::<IgnoredAny>()?),
            }
        }
        Ok(())
    }
}
