//! The paper's two ways of fitting a query log to a corpus.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use gutentag_engine::Corpus;
use serde::Serialize;

use super::cleaning::remove;
use crate::error::quoted;
use crate::import::{by_name, doubts};
use crate::text::folded;
use crate::{CorpusSource, WorkloadError, load_corpus};

/// Which queries to keep, given a corpus.
#[derive(Clone, Debug)]
pub struct Filter {
    /// `--corpus`: a file in the corpus format.
    pub corpus: PathBuf,
    /// `--keep`.
    pub keep: Keep,
    /// `--max-tags`: the limit that the scenario will put on the corpus.
    pub max_tags: Option<usize>,
}

/// The rule of a [`Filter`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    /// Removes the terms that are not tags, and then the queries with no term left.
    Known,
    /// Removes the queries whose answer is empty.
    NonEmpty,
}

impl FromStr for Keep {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        by_name(
            &[("known", Self::Known), ("non-empty", Self::NonEmpty)],
            text,
        )
    }
}

/// What a [`Filter`] removed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct FilterCounts {
    /// Terms that are not tags, taken out of their queries by `known`.
    pub unknown_terms: u64,
    /// Queries outside the vocabulary: with no tag for `known`, and with any other term for
    /// `non-empty`.
    pub unknown_queries: u64,
    /// Queries for tags that no resource has together, removed by `non-empty`.
    pub empty_answers: u64,
}

pub(super) struct LoadedFilter {
    corpus: Corpus,
    /// With none, every query stays.
    keep: Option<Keep>,
    pub counts: FilterCounts,
    /// The terms that it has seen, and those of them that are tags.
    terms: u64,
    known_terms: u64,
    /// The queries that spell one tag and were cut into words that are not all tags, and the first of them.
    cut_tags: (u64, String),
}

impl LoadedFilter {
    pub fn new(
        corpus: &Path,
        max_tags: Option<usize>,
        keep: Option<Keep>,
    ) -> Result<Self, WorkloadError> {
        let corpus = load_corpus(&CorpusSource::File(corpus.into()), max_tags)?;
        Ok(Self {
            corpus,
            keep,
            counts: FilterCounts::default(),
            terms: 0,
            known_terms: 0,
            cut_tags: Default::default(),
        })
    }

    pub fn doubt_about_terms(&self) -> Option<String> {
        doubts::about_terms(self.known_terms, self.terms).or_else(|| {
            let (count, example) = &self.cut_tags;
            (*count > 0).then(|| format!(
                "{count} of the queries spell one tag, like {}, but were cut into words that are not tags; \
                 if each query is one tag, give --term-separator none",
                quoted(example)
            ))
        })
    }

    /// Notes whether a query's `words` together are a tag, while some of them alone are none.
    pub fn look_at_words(&mut self, words: &[String]) {
        let is_tag = |name: &str| self.corpus.terms.id(name).is_some();
        if words.len() > 1 && !words.iter().all(|word| is_tag(word)) && is_tag(&words.join(" ")) {
            self.cut_tags.0 += 1;
            if self.cut_tags.1.is_empty() {
                self.cut_tags.1 = words.join(" ");
            }
        }
    }

    /// A warning if the corpus has tags that no normalised term can match.
    pub fn doubt(&self) -> Option<String> {
        let mut unmatched = self.corpus.terms.names().filter(|tag| folded(tag) != *tag);
        let example = quoted(unmatched.next()?);
        Some(format!(
            "{} of the corpus's tags, like {example}, are not normalised, so no query matches \
             them; pass the corpus through `gutentag import corpus`, or give --no-normalize",
            1 + unmatched.count()
        ))
    }

    /// Removes terms from the query, and says whether the query stays.
    pub fn apply(&mut self, terms: &mut Vec<String>) -> bool {
        let corpus = &self.corpus;
        let list = |term: &str| {
            corpus
                .terms
                .id(term)
                .map_or(&[][..], |id| corpus.postings(id))
        };
        self.terms += terms.len() as u64;
        self.known_terms += terms.iter().filter(|term| !list(term).is_empty()).count() as u64;
        let Some(keep) = self.keep else {
            return true;
        };
        if keep == Keep::Known {
            self.counts.unknown_terms += remove(terms, |term| list(term).is_empty());
            self.counts.unknown_queries += u64::from(terms.is_empty());
            return !terms.is_empty();
        }
        let mut lists: Vec<_> = terms.iter().map(|term| list(term)).collect();
        lists.sort_unstable_by_key(|list| list.len());
        let (shortest, others) = (lists[0], &lists[1..]);
        let in_others = |resource| {
            others
                .iter()
                .all(|list| list.binary_search(resource).is_ok())
        };
        let answered = shortest.iter().any(in_others);
        self.counts.unknown_queries += u64::from(shortest.is_empty());
        self.counts.empty_answers += u64::from(!answered && !shortest.is_empty());
        answered
    }
}
