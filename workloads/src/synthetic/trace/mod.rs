//! A synthetic trace over any corpus, made one event at a time.

mod arrivals;
mod catalogue;
mod options;
mod queries;
mod updates;

use gutentag_engine::{Corpus, TermId};

use self::arrivals::Arrivals;
use self::catalogue::Catalogue;
pub use self::options::{FlashCrowd, SyntheticTrace};
use self::queries::Queries;
use self::updates::Updates;
use super::SyntheticCorpus;
use super::limits::refuse;
use super::sampling::stream;
use crate::{Action, Event, WorkloadError};

/// The number of terms on no resource that empty queries may use.
const UNKNOWN_TERMS: usize = 1000;

#[derive(Clone, Copy)]
enum Source {
    Queries,
    Updates,
    /// Its place among the flash crowds, and its number of distinct queries.
    Crowd(usize, u32),
}

/// Makes a trace's events in order. Its memory follows the corpus, not the trace's length.
pub struct TraceGenerator<'a> {
    corpus: &'a Corpus,
    sources: Vec<(Source, Arrivals)>,
    queries: Queries<'a>,
    updates: Option<Updates<'a>>,
    queries_left: u64,
}

impl SyntheticTrace {
    /// Starts the trace over `corpus`, whose dictionary gains the terms that only queries have.
    ///
    /// `made_from` is the corpus's options if it is synthetic, and `max_tags` the limit that it was
    /// built with: no add takes a resource past it.
    pub fn generate<'a>(
        &self,
        corpus: &'a mut Corpus,
        made_from: Option<&SyntheticCorpus>,
        max_tags: Option<usize>,
    ) -> Result<TraceGenerator<'a>, WorkloadError> {
        if corpus.posting_count() == 0 {
            let problem = "has no tags for a synthetic trace to draw its queries from";
            return refuse("corpus", problem, "give a corpus with tagged resources");
        }
        let settings = self.settings(made_from, Some(corpus.posting_count()))?;
        let unknown = if settings.empty_share > 0.0 {
            unknown_terms(corpus)
        } else {
            Vec::new()
        };
        let (corpus, seed) = (&*corpus, settings.seed);

        let usual = |rate, purpose| {
            Arrivals::new(
                0.0..settings.end_ms,
                rate,
                settings.daily_cycle,
                stream(seed, purpose),
            )
        };
        let mut sources = vec![
            (Source::Queries, usual(settings.query_rate, "query times")),
            (Source::Updates, usual(settings.update_rate, "update times")),
        ];
        for (place, crowd) in settings.flash_crowds.iter().enumerate() {
            let start_ms = crowd.at.millis() as f64;
            let end_ms = settings
                .end_ms
                .min(start_ms + crowd.duration.millis() as f64);
            let random = stream(seed, &format!("crowd {place} times"));
            let arrivals = Arrivals::new(
                start_ms..end_ms,
                settings.query_rate * crowd.boost,
                0.0,
                random,
            );
            sources.push((Source::Crowd(place, crowd.distinct_queries), arrivals));
        }
        let catalogue = Catalogue::new(
            corpus,
            settings.vocabulary,
            settings.ranks.len(),
            unknown,
            seed,
        );
        Ok(TraceGenerator {
            corpus,
            sources,
            queries: Queries::new(catalogue, &settings),
            updates: (settings.update_rate > 0.0)
                .then(|| Updates::new(corpus, max_tags, settings.delete_share, seed)),
            queries_left: settings.queries,
        })
    }
}

impl<'a> TraceGenerator<'a> {
    /// The corpus that the trace starts from.
    pub fn corpus(&self) -> &'a Corpus {
        self.corpus
    }

    /// The next event, or `None` at the end.
    pub fn next_event(&mut self) -> Option<Event<'_>> {
        while self.queries_left > 0 {
            let (source, arrivals) = (self.sources.iter_mut())
                .min_by(|(_, a), (_, b)| a.next_ms().total_cmp(&b.next_ms()))
                .filter(|(_, arrivals)| arrivals.next_ms().is_finite())?;
            let time_ms = arrivals.next_ms() as u64;
            arrivals.advance();
            let terms = match *source {
                Source::Queries => self.queries.next(time_ms, self.updates.as_ref()),
                Source::Crowd(place, distinct) => {
                    self.queries
                        .next_in_crowd((place, distinct), time_ms, self.updates.as_ref())
                }
                Source::Updates => match self.updates.as_mut().and_then(Updates::next) {
                    Some(action) => return Some(Event { time_ms, action }),
                    None => continue,
                },
            };
            self.queries_left -= 1;
            let action = Action::Query(terms);
            return Some(Event { time_ms, action });
        }
        None
    }
}

fn unknown_terms(corpus: &mut Corpus) -> Vec<TermId> {
    (1..)
        .filter_map(|number: u64| {
            let term = corpus.terms.intern(&format!("unknown{number}"));
            corpus.postings(term).is_empty().then_some(term)
        })
        .take(UNKNOWN_TERMS)
        .collect()
}
