//! A tag search engine with multi-term keys, gateway caches and exact traffic counters.
//!
//! [`Index`] is the short way in: names go in and names come out.
//!
//! ```
//! use gutentag_engine::{Config, CorpusBuilder, Index};
//!
//! let mut corpus = CorpusBuilder::default();
//! corpus.add("url1", ["blog", "css"]);
//! corpus.add("url2", ["blog", "rust"]);
//! let mut index = Index::new(corpus.build(None), Config::default())?;
//!
//! assert_eq!(index.search(0, &["css", "blog"])?, ["url1"]);
//! index.add(1_000, "url2", "css")?;
//! assert_eq!(index.search(2_000, &["css", "blog"])?, ["url1", "url2"]);
//! assert_eq!(index.tally().counters.query.transferred_resources, 6);
//! # Ok::<(), gutentag_engine::Error>(())
//! ```
//!
//! `cargo run -p gutentag-engine --example compare_layouts` runs a longer example.
//!
//! [`AnyEngine`] is what `Index` wraps, in any [`Layout`]. That works on integer ids, and is shared
//! between threads that each have a [`Session`]. [`Engine`] is the paper's layout alone, on any
//! [`store::Store`]. No engine reads a clock: time is an argument.

mod additive;
mod any;
mod by_resource;
mod by_term;
mod bytes;
mod config;
mod corpus;
mod counters;
mod family;
mod few;
mod hybrid;
mod keyless;
mod layout;
mod meter;
mod records;
mod search;
mod session;

mod error;
mod index;
pub mod kernels;
mod key;
mod postings;
mod span;
pub mod store;
mod text;
mod traffic;
mod usage;

pub use any::AnyEngine;
pub use by_term::Engine;
pub use bytes::Bytes;
pub use config::{Admission, CacheMode, Config, Refresh, UpdateMode};
pub use corpus::{Corpus, CorpusBuilder, Dictionary};
pub use counters::{
    Activity, ByCause, Counts, GatewayLoad, IndexSizes, ListSizes, Messages, RoleTime, TagsBeside,
    Tally,
};
pub use error::Error;
pub use family::Family;
pub use index::{Index, complete};
pub use kernels::{KernelSet, Kernels};
pub use key::{Key, Term};
pub use layout::{EngineOptions, Layout};
pub use meter::{QueryCost, Stopwatch};
pub use postings::PostingList;
pub use search::Search;
pub use session::{Answer, Session};
pub use span::Span;
pub use store::{MemoryStore, Stamp, Store, Update};
pub use traffic::{NodeTraffic, NodeUsage, StoreEvents, StoreTraffic, WireCounts};
pub use usage::{History, Worth};

/// A resource's number in a [`Corpus`] or store.
pub type ResourceId = u32;
/// A term's number in a [`Corpus`] or store.
pub type TermId = u32;

/// The most distinct terms in one query.
pub const MAX_QUERY_TERMS: usize = 32;
/// The most bytes in one term.
pub const MAX_TERM_BYTES: usize = 1024;
/// The most terms in one key.
pub const MAX_KEY_TERMS: usize = 4;
/// The most gateways in one configuration.
pub const MAX_GATEWAYS: u32 = 10_000;
