//! The options of a synthetic trace, and what they come to for a given corpus.

use gutentag_engine::Span;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::WorkloadError;
use crate::synthetic::limits::{SCALES, SKEWS, refuse, within};
use crate::synthetic::{Preset, SyntheticCorpus};

/// The most events that a synthetic trace may be expected to have.
const MAX_EVENTS: f64 = 2e9;
const MAX_TERMS: usize = 32;
const MAX_FLASH_CROWDS: usize = 100;
/// A history of 24 bits that decays hourly takes a day to fill; a trace should outlast that.
const FEWEST_DAYS: f64 = 4.0;
const MINUTE_MS: f64 = 60_000.0;
pub(super) const DAY_MS: f64 = 24.0 * 60.0 * MINUTE_MS;
const LONGEST_DAYS: f64 = 36_500.0;

/// The options of `trace: {synthetic: …}`. Each that is left out comes from the preset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SyntheticTrace {
    /// Where the defaults come from.
    pub synthetic: Preset,
    /// Multiplies the preset's update rate and duration. The default follows the corpus.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scale: Option<f64>,
    /// The same seed gives the same trace. The default is a synthetic corpus's seed, or 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seed: Option<u64>,
    /// The trace's length in its own time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration: Option<Span>,
    /// The trace's length in queries, in place of `duration`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub queries: Option<u64>,
    /// The mean rate of queries, whatever the scale.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub queries_per_minute: Option<f64>,
    /// The mean rate of adds and deletes, whatever the scale.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub updates_per_minute: Option<f64>,
    /// The share of updates that are deletes. The default is 0.5.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delete_share: Option<f64>,
    /// The Zipf exponent of the queries' popularity. With 0 all are equally popular.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skew: Option<f64>,
    /// The number of ranks that queries are drawn from. Several ranks may hold the same query.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distinct_queries: Option<u64>,
    /// The weights of queries with 1, 2, 3… terms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_lengths: Option<Vec<f64>>,
    /// The share of the corpus's tags that queries may use. Popular tags are likelier to be in it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vocabulary: Option<f64>,
    /// The share of queries with an empty answer. The default is 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub empty_share: Option<f64>,
    /// How far the rates swing over a day, as a share of their mean. The default is 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub daily_cycle: Option<f64>,
    /// How long a query keeps its rank before another takes it. By default it keeps it for good.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<Span>,
    /// Bursts of new queries, on top of the usual ones.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub flash_crowds: Vec<FlashCrowd>,
}

/// A burst in which a few queries are suddenly asked all the time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FlashCrowd {
    /// When it starts, from the start of the trace.
    pub at: Span,
    /// How long it lasts.
    pub duration: Span,
    /// Its rate, as a multiple of `queries_per_minute`.
    pub boost: f64,
    /// The number of queries that it asks, all equally often.
    pub distinct_queries: u32,
}

impl Default for FlashCrowd {
    fn default() -> Self {
        Self {
            at: Span::from_secs(24 * 3600),
            duration: Span::from_secs(3600),
            boost: 5.0,
            distinct_queries: 10,
        }
    }
}

/// The options with every default filled in. Rates are per millisecond.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub seed: u64,
    pub end_ms: f64,
    pub queries: u64,
    pub query_rate: f64,
    pub update_rate: f64,
    pub delete_share: f64,
    pub skew: f64,
    pub shift: f64,
    pub length_weights: Vec<f64>,
    /// The number of ranks for queries of 1, 2, 3… terms.
    pub ranks: Vec<u64>,
    pub vocabulary: f64,
    pub empty_share: f64,
    pub daily_cycle: f64,
    pub drift_ms: Option<u64>,
    pub flash_crowds: Vec<FlashCrowd>,
}

impl SyntheticTrace {
    /// Checks what can be checked before the corpus is read or generated.
    pub fn validate(&self, corpus: Option<&SyntheticCorpus>) -> Result<(), WorkloadError> {
        self.settings(corpus, None).map(drop)
    }

    /// `postings` is the corpus's size, once that is known.
    pub(super) fn settings(
        &self,
        corpus: Option<&SyntheticCorpus>,
        postings: Option<usize>,
    ) -> Result<Settings, WorkloadError> {
        let preset = self.synthetic.trace();
        let own_scale = self.scale.map(|scale| within("trace.scale", scale, SCALES));
        let own_scale = own_scale.transpose()?;
        let size = postings.map_or(0.0, |postings| postings as f64 / preset.postings);
        let scale = own_scale.or(corpus.map(SyntheticCorpus::effective_scale));
        // Only the preset's own corpus is the size that its scale says. On any other the rate
        // follows the postings, so that the same share of them changes between refreshes.
        let own_corpus = corpus.is_some_and(|corpus| {
            corpus.synthetic == self.synthetic && corpus.tags_per_resource.is_none()
        });
        let update_scale = scale.filter(|_| own_corpus).or(own_scale).unwrap_or(size);
        let days = (preset.days * scale.unwrap_or(size)).clamp(FEWEST_DAYS, preset.days);

        let rate = |option, given: Option<f64>, default: f64| {
            within(option, given.unwrap_or(default), 0.0..=1e9).map(|rate| rate / MINUTE_MS)
        };
        let share = |option, given: Option<f64>, default: f64| {
            within(option, given.unwrap_or(default), 0.0..=1.0)
        };
        let (queries, updates) = (self.queries_per_minute, self.updates_per_minute);
        let query_rate = rate(
            "trace.queries_per_minute",
            queries,
            preset.queries_per_minute,
        )?;
        if query_rate == 0.0 {
            return refuse("trace.queries_per_minute", "is 0", "give a rate above 0");
        }
        let scaled_updates = preset.updates_per_minute * update_scale;
        let length_weights = self.length_weights()?;
        let settings = Settings {
            seed: self.seed.or(corpus.map(SyntheticCorpus::seed)).unwrap_or(1),
            end_ms: match (self.duration, self.queries) {
                (Some(_), Some(_)) => {
                    let problem = "and `trace.duration` both set the trace's length";
                    return refuse("trace.queries", problem, "keep one of them");
                }
                (Some(duration), None) => positive("trace.duration", duration)? as f64,
                (None, Some(_)) => f64::INFINITY,
                (None, None) => days * DAY_MS,
            },
            queries: match self.queries {
                Some(queries) => within("trace.queries", queries, 1..=MAX_EVENTS as u64)?,
                None => u64::MAX,
            },
            query_rate,
            update_rate: rate("trace.updates_per_minute", updates, scaled_updates)?,
            delete_share: share("trace.delete_share", self.delete_share, 0.5)?,
            skew: within("trace.skew", self.skew.unwrap_or(preset.skew), SKEWS)?,
            shift: preset.shift,
            ranks: self.ranks(&length_weights)?,
            length_weights,
            vocabulary: share("trace.vocabulary", self.vocabulary, preset.vocabulary)?,
            empty_share: share("trace.empty_share", self.empty_share, 0.0)?,
            daily_cycle: share("trace.daily_cycle", self.daily_cycle, 0.0)?,
            drift_ms: self
                .drift
                .map(|drift| positive("trace.drift", drift))
                .transpose()?,
            flash_crowds: self.flash_crowds.clone(),
        };
        settings.check_size(postings)?;
        Ok(settings)
    }

    /// Shares that sum to 1.
    fn length_weights(&self) -> Result<Vec<f64>, WorkloadError> {
        let weights = self.query_lengths.as_deref();
        let weights = weights.unwrap_or(self.synthetic.trace().query_lengths);
        let total: f64 = weights.iter().sum();
        if weights.len() > MAX_TERMS || !total.is_normal() || weights.iter().any(|&w| w < 0.0) {
            let remedy = format!(
                "give the weights of queries with 1, 2, 3… terms, like [0.3, 0.5, 0.2]: at most \
                 {MAX_TERMS} of them, none negative and not all 0"
            );
            return refuse("trace.query_lengths", "cannot be used", remedy);
        }
        Ok(weights.iter().map(|weight| weight / total).collect())
    }

    fn ranks(&self, length_weights: &[f64]) -> Result<Vec<u64>, WorkloadError> {
        let preset = self.synthetic.trace();
        let distinct = self.distinct_queries.unwrap_or(preset.distinct_queries);
        let distinct = within("trace.distinct_queries", distinct, 1..=1_000_000_000_000)?;
        let parts = length_weights.iter().enumerate();
        let parts =
            parts.map(|(at, weight)| weight * preset.variety[at.min(preset.variety.len() - 1)]);
        let per_part = distinct as f64 / parts.clone().sum::<f64>();
        Ok(parts.map(|part| (part * per_part).round() as u64).collect())
    }
}

impl Settings {
    fn check_size(&self, postings: Option<usize>) -> Result<(), WorkloadError> {
        let length = if self.end_ms.is_finite() {
            "trace.duration"
        } else {
            "trace.queries"
        };
        let span_ms = self.end_ms.min(self.queries as f64 / self.query_rate);
        if span_ms > LONGEST_DAYS * DAY_MS {
            return refuse(length, "makes the trace last over 100 years", "lower it");
        }
        let events = span_ms * (self.query_rate + self.update_rate)
            + self.crowd_queries(span_ms, postings.is_some())?;
        if events > MAX_EVENTS {
            let problem = format!(
                "gives about {events:.0} events at these rates, and the limit is {MAX_EVENTS}"
            );
            return refuse(length, problem, "lower it, or the rates");
        }
        let net_deletes = span_ms * self.update_rate * (2.0 * self.delete_share - 1.0);
        if let Some(postings) = postings.filter(|&postings| net_deletes > postings as f64 / 2.0) {
            let problem = format!(
                "makes about {net_deletes:.0} more deletes than adds, which is over half of the \
                 corpus's {postings} postings"
            );
            let remedy = "lower it or `updates_per_minute`, or shorten the trace";
            return refuse("trace.delete_share", problem, remedy);
        }
        Ok(())
    }

    /// Checks the flash crowds, and returns the number of queries to expect from them.
    fn crowd_queries(&self, span_ms: f64, span_is_final: bool) -> Result<f64, WorkloadError> {
        if self.flash_crowds.len() > MAX_FLASH_CROWDS {
            return refuse(
                "trace.flash_crowds",
                "has too many",
                format!("give at most {MAX_FLASH_CROWDS}"),
            );
        }
        let mut queries = 0.0;
        for crowd in &self.flash_crowds {
            let left_ms = span_ms - crowd.at.millis() as f64;
            if left_ms <= 0.0 && span_is_final {
                let end = Span::from_secs((span_ms / 1000.0) as u64);
                let problem = format!("is {}, and the trace ends at {end}", crowd.at);
                return refuse(
                    "trace.flash_crowds.at",
                    problem,
                    "move it, or lengthen the trace",
                );
            }
            within(
                "trace.flash_crowds.distinct_queries",
                crowd.distinct_queries,
                1..=1_000_000,
            )?;
            let boost = within("trace.flash_crowds.boost", crowd.boost, 0.001..=1e6)?;
            let duration_ms = positive("trace.flash_crowds.duration", crowd.duration)?;
            queries += boost * self.query_rate * left_ms.clamp(0.0, duration_ms as f64);
        }
        Ok(queries)
    }
}

fn positive(option: &str, span: Span) -> Result<u64, WorkloadError> {
    match span.millis() {
        0 => refuse(option, format!("is {span}"), "give 1ms or more, like 7d"),
        millis => Ok(millis),
    }
}
