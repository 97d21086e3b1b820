//! Where a scenario's corpus and trace come from.

use std::fmt;
use std::path::{Path, PathBuf};

use gutentag_engine::{Corpus, CorpusBuilder};
use serde::{Deserialize, Deserializer, Serialize, de};

use crate::prepared::TraceSink;
use crate::synthetic::{SyntheticCorpus, SyntheticTrace};
use crate::{Event, WorkloadError, WorkloadSpec, native};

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

    /// Pushes all its events, in order. `corpus` gains the names that only the trace has.
    pub(crate) fn feed(
        &self,
        spec: &WorkloadSpec,
        corpus: &mut Corpus,
        sink: &mut TraceSink<'_>,
    ) -> Result<(), WorkloadError> {
        match self {
            Self::File(path) => {
                let mut terms = Vec::new();
                native::trace::read_lines(path, |time_ms, rest| {
                    let action = native::trace::parse_action(rest, corpus, &mut terms)?;
                    sink.push(corpus, Event { time_ms, action })
                })
            }
            Self::Synthetic(options) => {
                let mut trace =
                    options.generate(corpus, spec.corpus.synthetic(), spec.effective_max_tags())?;
                let corpus = trace.corpus();
                while let Some(event) = trace.next_event() {
                    sink.push(corpus, event)?;
                }
                Ok(())
            }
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
