//! Terms of a trace that look like tags of its corpus, and are not.

use std::collections::HashMap;

use gutentag_engine::Corpus;

use crate::text::folded;

/// Terms that differ from a tag only in case, spaces or Unicode form. They match none of its resources.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LookAlikes {
    /// How many distinct terms do.
    pub count: u64,
    /// One of them.
    pub term: String,
    /// The tag that it looks like.
    pub tag: String,
}

impl LookAlikes {
    /// Among the terms of `corpus` that come after its own `tags`.
    pub(super) fn find(corpus: &Corpus, tags: usize) -> Option<Self> {
        let mut strangers = HashMap::<String, (u64, &str)>::new();
        for term in corpus.terms.names().skip(tags) {
            strangers.entry(folded(term)).or_insert((0, term)).0 += 1;
        }
        let mut found: Option<Self> = None;
        for tag in corpus.terms.names().take(tags) {
            if strangers.is_empty() {
                break;
            }
            if let Some((count, term)) = strangers.remove(&folded(tag)) {
                let first = || Self {
                    count: 0,
                    term: term.into(),
                    tag: tag.into(),
                };
                found.get_or_insert_with(first).count += count;
            }
        }
        found
    }
}
