//! Hashes of a workload's content. They are made from names, never ids, and use sums wherever
//! order means nothing.

use gutentag_engine::Corpus;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64, xxh3_64_with_seed};

use crate::{Action, Event};

/// A hash of the corpus's postings, the same for any order of its lines and tags.
pub fn corpus_fingerprint(corpus: &Corpus) -> String {
    let mut terms = TermHashes::default();
    let terms = terms.of(corpus);
    let mut sum = 0_u64;
    for resource in 0..corpus.resource_count() as u32 {
        let name = xxh3_64(corpus.resources.name(resource).as_bytes());
        for &tag in corpus.tags(resource) {
            sum = sum.wrapping_add(posting_hash(name, terms[tag as usize]));
        }
    }
    format!("{sum:016x}")
}

fn posting_hash(resource: u64, tag: u64) -> u64 {
    xxh3_64_with_seed(&resource.to_le_bytes(), tag)
}

/// The hash of each term's name, by id.
#[derive(Default)]
struct TermHashes(Vec<u64>);

impl TermHashes {
    fn of(&mut self, corpus: &Corpus) -> &[u64] {
        let new = self.0.len() as u32..corpus.terms.len() as u32;
        self.0
            .extend(new.map(|term| xxh3_64(corpus.terms.name(term).as_bytes())));
        &self.0
    }
}

/// Hashes events in their order.
#[derive(Default)]
pub(super) struct TraceHasher {
    terms: TermHashes,
    state: Xxh3Default,
}

impl TraceHasher {
    pub fn push(&mut self, event: Event<'_>, corpus: &Corpus) {
        let terms = self.terms.of(corpus);
        let posting = |resource, tag| {
            let name = xxh3_64(corpus.resources.name(resource).as_bytes());
            posting_hash(name, terms[tag as usize])
        };
        let (kind, content) = match event.action {
            Action::Query(query) => {
                let hashes = query.iter().map(|&term| terms[term as usize]);
                (0, hashes.fold(0, u64::wrapping_add))
            }
            Action::Add { resource, tag } => (1, posting(resource, tag)),
            Action::Delete { resource, tag } => (2, posting(resource, tag)),
        };
        let record = u128::from(content) << 64 | u128::from(event.time_ms << 2 | kind);
        self.state.update(&record.to_le_bytes());
    }

    /// The fingerprint of the whole workload.
    pub fn finish(mut self, corpus_fingerprint: &str) -> String {
        self.state.update(corpus_fingerprint.as_bytes());
        format!("{:016x}", self.state.digest())
    }
}
