//! Corpora and traces for gutentag: formats, generators, importers and analysis.

mod event;

pub use event::{Action, Event};
