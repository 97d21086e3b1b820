//! A tag search engine with multi-term keys, gateway caches and exact traffic counters.

mod corpus;
mod span;

pub use corpus::{Corpus, CorpusBuilder, Dictionary};
pub use span::Span;

/// A resource's number in a [`Corpus`] or store.
pub type ResourceId = u32;
/// A term's number in a [`Corpus`] or store.
pub type TermId = u32;

/// The most distinct terms in one query.
pub const MAX_QUERY_TERMS: usize = 32;
/// The most bytes in one term.
pub const MAX_TERM_BYTES: usize = 1024;
