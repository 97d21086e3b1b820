//! Where a scenario's corpus and trace come from.

use std::fmt;
use std::path::{Path, PathBuf};

use gutentag_engine::CorpusBuilder;
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::synthetic::{SyntheticCorpus, SyntheticTrace};
use crate::{WorkloadError, native};

/// A scenario's `corpus`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum CorpusSource {
    /// A file in the corpus format.
    File(PathBuf),
    /// A generator's options.
    Synthetic(SyntheticCorpus),
}

/// A scenario's `trace`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum TraceSource {
    /// A file in the trace format.
    File(PathBuf),
    /// A generator's options.
    Synthetic(Box<SyntheticTrace>),
}

impl CorpusSource {
    /// Makes a relative path start from the folder `base`.
    pub fn resolve(&mut self, base: &Path) {
        if let Self::File(path) = self {
            *path = base.join(&*path);
        }
    }

    /// All its resources and tags, before `max_tags`.
    pub(crate) fn builder(&self) -> Result<CorpusBuilder, WorkloadError> {
        match self {
            Self::File(path) => native::corpus::read(path),
            Self::Synthetic(options) => options.generate(),
        }
    }

    /// The generator's options, if it is not a file.
    pub fn synthetic(&self) -> Option<&SyntheticCorpus> {
        match self {
            Self::File(_) => None,
            Self::Synthetic(options) => Some(options),
        }
    }

    /// The limit on a resource's tags that applies when the scenario says `given`: that, or else
    /// a preset's.
    pub fn effective_max_tags(&self, given: Option<usize>) -> Option<usize> {
        given.or_else(|| self.synthetic()?.synthetic.max_tags())
    }
}

impl TraceSource {
    /// Makes a relative path start from the folder `base`.
    pub fn resolve(&mut self, base: &Path) {
        if let Self::File(path) = self {
            *path = base.join(&*path);
        }
    }
}

impl<'de> Deserialize<'de> for CorpusSource {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PathOrOptions {
            file: Self::File,
            synthetic: Self::Synthetic,
        })
    }
}

impl<'de> Deserialize<'de> for TraceSource {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PathOrOptions {
            file: Self::File,
            synthetic: Self::Synthetic,
        })
    }
}

/// Reads a string as a path and a map as a generator's options. `#[serde(untagged)]` would hide
/// which option was misspelt.
struct PathOrOptions<Source, Options> {
    file: fn(PathBuf) -> Source,
    synthetic: fn(Options) -> Source,
}

impl<'de, Source, Options: Deserialize<'de>> de::Visitor<'de> for PathOrOptions<Source, Options> {
    type Value = Source;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a file's path, or a map like {synthetic: delicious}")
    }

    fn visit_str<E: de::Error>(self, path: &str) -> Result<Source, E> {
        match path {
            "" => Err(E::invalid_value(de::Unexpected::Str(path), &self)),
            _ => Ok((self.file)(path.into())),
        }
    }

    fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Source, A::Error> {
        Options::deserialize(de::value::MapAccessDeserializer::new(map)).map(self.synthetic)
    }
}
