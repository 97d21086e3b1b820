//! Corpora and traces for gutentag: formats, generators, importers and analysis.

pub mod analysis;
mod error;
mod event;
pub mod import;
mod look_ahead;
mod native;
mod prepared;
mod source;
pub mod synthetic;
mod text;

pub use error::{WorkloadError, nearest};
pub use event::{Action, Event};
pub use prepared::{
    Events, LookAlikes, Workload, WorkloadSpec, WorkloadSummary, corpus_fingerprint, load_corpus,
};
pub use source::{CorpusSource, TraceSource};
pub use text::{MAX_LINE_BYTES, decode_text, is_fence};
