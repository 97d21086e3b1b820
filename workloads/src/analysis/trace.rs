//! The paper's sections IV-B and VII-A: queries, how they meet the tags, and updates.

use gutentag_engine::{Corpus, Span, TermId};
use hashbrown::HashMap;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

use super::histogram::{Histogram, total};
use super::keys::count_keys;
use super::live::LiveCorpus;
use super::{KeyCounts, ratio};
use crate::{Action, Workload, WorkloadError};

/// About this many queries are answered to find the share of empty answers, to within 0.3 points.
const ANSWERED_QUERIES: u64 = 100_000;

/// The figures of a trace.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TraceAnalysis {
    /// The time from the first event to the last.
    pub days: f64,
    /// The number of queries.
    pub queries: u64,
    /// The number of distinct sets of terms among them.
    pub distinct_queries: u64,
    /// The mean rate of queries, if any time passes.
    pub queries_per_minute: Option<f64>,
    /// The mean number of terms in a query.
    pub terms_per_query: f64,
    /// Each number of terms that occurs, ascending, and the number of queries that have it.
    pub query_lengths: Vec<(u64, u64)>,
    /// Keys of 1 to 4 terms, and the number of queries that each is a subset of.
    pub keys: Vec<KeyCounts>,
    /// How the queries' terms meet the corpus's tags.
    pub vocabulary: Vocabulary,
    /// Queries that no resource answers when they are asked.
    pub empty_answers: EmptyAnswers,
    /// The mean rate of adds and deletes, if any time passes.
    pub updates_per_minute: Option<f64>,
    /// The share of updates that are deletes.
    pub delete_share: f64,
    /// Adds of a tag that was there, and deletes of one that was not.
    pub idle_updates: u64,
    /// What builds up between refreshes.
    pub tombstones: Vec<Tombstones>,
}

/// How the queries' terms meet the tags that the corpus starts with, after `max_tags`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Vocabulary {
    /// The number of distinct terms in queries.
    pub query_terms: u64,
    /// The number of those that are tags.
    pub shared: u64,
    /// Their share of all terms and tags together.
    pub share_of_union: f64,
    /// Their share of the distinct terms in queries.
    pub share_of_query_terms: f64,
    /// Their share of the tags.
    pub share_of_tags: f64,
    /// Their share of the terms in queries, counting repeats.
    pub share_of_term_uses: f64,
    /// Their share of the postings.
    pub share_of_postings: f64,
}

/// Queries that no resource answers when they are asked.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct EmptyAnswers {
    /// Their share of the queries that were answered.
    pub share: f64,
    /// The number of queries that were answered to find it.
    pub queries_answered: u64,
    /// Whether those were a random sample and not all queries.
    pub sampled: bool,
}

/// What builds up in one refresh interval, at the trace's mean rates and at most over its length.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Tombstones {
    /// The interval (Δupdate).
    pub refresh_every: Span,
    /// The deletes that take a posting away. Each stays as a mark until the next refresh.
    pub tombstones: f64,
    /// Those against the postings that the corpus starts with.
    pub share_of_postings: f64,
    /// The adds and deletes that change something, against the same postings.
    pub changed_share_of_postings: f64,
}

/// What one pass over the events gathers.
#[derive(Default)]
struct Pass {
    frequencies: HashMap<Vec<TermId>, u64>,
    answered: u64,
    empty: u64,
    real_adds: u64,
    real_deletes: u64,
}

impl Pass {
    fn over(workload: &Workload) -> Result<Self, WorkloadError> {
        let (mut pass, mut live) = (Self::default(), LiveCorpus::new(&workload.corpus));
        let sample_share = ratio(ANSWERED_QUERIES, workload.summary.queries).min(1.0);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut events, mut sorted) = (workload.events(), Vec::new());
        while let Some(event) = events.next_event()? {
            match event.action {
                Action::Add { resource, tag } => {
                    pass.real_adds += u64::from(live.set(resource, tag, true))
                }
                Action::Delete { resource, tag } => {
                    pass.real_deletes += u64::from(live.set(resource, tag, false));
                }
                Action::Query(terms) => {
                    terms.clone_into(&mut sorted);
                    sorted.sort_unstable();
                    *pass.frequencies.entry_ref(sorted.as_slice()).or_default() += 1;
                    if random.random_bool(sample_share) {
                        pass.answered += 1;
                        pass.empty += u64::from(!live.answers(terms));
                    }
                }
            }
        }
        Ok(pass)
    }

    fn queries(&self) -> impl Iterator<Item = (&[TermId], u64)> + Clone {
        self.frequencies
            .iter()
            .map(|(terms, &times)| (&**terms, times))
    }

    fn vocabulary(&self, corpus: &Corpus) -> Vocabulary {
        let mut uses = vec![0; corpus.terms.len()];
        for (terms, times) in self.queries() {
            terms.iter().for_each(|&term| uses[term as usize] += times);
        }
        let (mut query_terms, mut shared, mut shared_uses, mut shared_postings) = (0, 0, 0, 0);
        for (term, &times) in (0..).zip(&uses).filter(|(_, times)| **times > 0) {
            let postings = corpus.postings(term).len() as u64;
            query_terms += 1;
            if postings > 0 {
                shared += 1;
                shared_uses += times;
                shared_postings += postings;
            }
        }
        let tags = corpus.tag_count() as u64;
        Vocabulary {
            query_terms,
            shared,
            share_of_union: ratio(shared, query_terms + tags - shared),
            share_of_query_terms: ratio(shared, query_terms),
            share_of_tags: ratio(shared, tags),
            share_of_term_uses: ratio(shared_uses, uses.iter().sum()),
            share_of_postings: ratio(shared_postings, corpus.posting_count() as u64),
        }
    }
}

impl TraceAnalysis {
    pub(super) fn of(workload: &Workload, refresh_every: &[Span]) -> Result<Self, WorkloadError> {
        let (pass, summary) = (Pass::over(workload)?, &workload.summary);
        let mut lengths = Histogram::default();
        pass.queries()
            .for_each(|(terms, times)| lengths.add(terms.len() as u64, times));
        let query_lengths = lengths.points();

        let span_ms = summary.last_ms - summary.first_ms;
        let per_minute = |events| (span_ms > 0).then(|| ratio(events, span_ms) * 60_000.0);
        let (updates, changes) = (
            summary.adds + summary.deletes,
            pass.real_adds + pass.real_deletes,
        );
        let tombstones = |&refresh_every: &Span| {
            let interval_ms = refresh_every.millis();
            let part = if interval_ms < span_ms {
                ratio(interval_ms, span_ms)
            } else {
                1.0
            };
            Tombstones {
                refresh_every,
                tombstones: part * pass.real_deletes as f64,
                share_of_postings: part * ratio(pass.real_deletes, summary.postings),
                changed_share_of_postings: part * ratio(changes, summary.postings),
            }
        };
        Ok(Self {
            days: span_ms as f64 / 86_400_000.0,
            queries: summary.queries,
            distinct_queries: pass.frequencies.len() as u64,
            queries_per_minute: per_minute(summary.queries),
            terms_per_query: ratio(total(&query_lengths), summary.queries),
            query_lengths,
            keys: count_keys(pass.queries(), workload.corpus.terms.len()),
            vocabulary: pass.vocabulary(&workload.corpus),
            empty_answers: EmptyAnswers {
                share: ratio(pass.empty, pass.answered),
                queries_answered: pass.answered,
                sampled: pass.answered < summary.queries,
            },
            updates_per_minute: per_minute(updates),
            delete_share: ratio(summary.deletes, updates),
            idle_updates: updates - changes,
            tombstones: refresh_every.iter().map(tombstones).collect(),
        })
    }
}
