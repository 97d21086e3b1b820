//! The defaults behind `synthetic: delicious`, `flickr` and `zipf`.
//!
//! Counts, means and rates are the paper's. The shapes are fitted to its tables of inputs, never to
//! its STK or MTK results; docs/workloads.md has what comes out.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A named set of defaults for a synthetic corpus or trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Preset {
    /// The paper's Delicious bookmarks, and the AOL queries that they answer.
    Delicious,
    /// The paper's Flickr photos, and the AOL queries that they answer.
    Flickr,
    /// A small workload with round numbers.
    #[default]
    Zipf,
}

impl Preset {
    /// The t_max that goes with its corpus.
    pub fn max_tags(self) -> Option<usize> {
        (self != Self::Zipf).then_some(20)
    }

    pub(super) fn corpus(self) -> CorpusShape {
        match self {
            Self::Delicious => DELICIOUS_CORPUS,
            Self::Flickr => FLICKR_CORPUS,
            Self::Zipf => ZIPF_CORPUS,
        }
    }

    pub(super) fn trace(self) -> TraceShape {
        match self {
            Self::Delicious => DELICIOUS_TRACE,
            Self::Flickr => FLICKR_TRACE,
            Self::Zipf => ZIPF_TRACE,
        }
    }
}

/// A corpus at scale 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct CorpusShape {
    pub resources: u64,
    pub tags: u64,
    /// The mean, before `max_tags`.
    pub tags_per_resource: f64,
    pub heavy_tail: HeavyTail,
    /// The tag of rank r is on a number of resources in proportion to (r + shift)^-skew.
    pub skew: f64,
    pub shift: f64,
    /// The share of a tag's postings that lie in its topic.
    pub topic_share: f64,
    /// The postings in a tag's topic, for each posting of the tag.
    pub topic_width: f64,
}

/// The resources whose number of tags follows a power law. That of the others is geometric.
#[derive(Clone, Copy, Debug)]
pub(super) struct HeavyTail {
    pub share: f64,
    pub skew: f64,
    pub shift: f64,
    pub most_tags: u32,
}

/// A trace at scale 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct TraceShape {
    pub days: f64,
    pub queries_per_minute: f64,
    pub updates_per_minute: f64,
    /// The postings, after `max_tags`, that `updates_per_minute` is meant for.
    pub postings: f64,
    /// The shares of queries with 1, 2, 3… terms.
    pub query_lengths: &'static [f64],
    pub distinct_queries: u64,
    /// How varied queries of 1, 2, 3… terms are, against each other. The last stands for the rest.
    pub variety: &'static [f64],
    /// The query of rank r is asked in proportion to (r + shift)^-skew.
    pub skew: f64,
    pub shift: f64,
    /// The share of tags that queries may use.
    pub vocabulary: f64,
}

const DELICIOUS_CORPUS: CorpusShape = CorpusShape {
    resources: 3_441_885,
    tags: 981_387,
    tags_per_resource: 4.19,
    heavy_tail: HeavyTail {
        share: 0.4,
        skew: 2.4,
        shift: 2.0,
        most_tags: 5000,
    },
    skew: 1.09,
    shift: 14.0,
    topic_share: 0.85,
    topic_width: 100.0,
};

const FLICKR_CORPUS: CorpusShape = CorpusShape {
    resources: 5_626_921,
    tags: 812_409,
    tags_per_resource: 4.01,
    heavy_tail: HeavyTail {
        share: 0.01,
        skew: 1.9,
        shift: 8.0,
        most_tags: 2000,
    },
    skew: 1.18,
    shift: 30.0,
    topic_share: 0.97,
    topic_width: 30.0,
};

const ZIPF_CORPUS: CorpusShape = CorpusShape {
    resources: 100_000,
    tags: 20_000,
    tags_per_resource: 4.0,
    heavy_tail: HeavyTail {
        share: 0.0,
        skew: 2.0,
        shift: 0.0,
        most_tags: 1000,
    },
    skew: 1.0,
    shift: 5.0,
    topic_share: 0.5,
    topic_width: 20.0,
};

const MINUTES_IN_92_DAYS: f64 = 92.0 * 24.0 * 60.0;

const DELICIOUS_TRACE: TraceShape = TraceShape {
    days: 92.0,
    queries_per_minute: 8.9e6 / MINUTES_IN_92_DAYS,
    updates_per_minute: 150.0,
    postings: 10.9e6,
    query_lengths: &[0.44, 0.38, 0.146, 0.029, 0.004, 0.001],
    distinct_queries: 2_800_000,
    variety: &[0.3, 0.95, 2.5, 3.5],
    skew: 1.0,
    shift: 100.0,
    vocabulary: 0.31,
};

const FLICKR_TRACE: TraceShape = TraceShape {
    days: 92.0,
    queries_per_minute: 0.273 * 21e6 / MINUTES_IN_92_DAYS,
    updates_per_minute: 107.25,
    postings: 20.5e6,
    query_lengths: &[0.6, 0.355, 0.0405, 0.004, 0.0005],
    distinct_queries: 1_900_000,
    variety: &[1.0, 1.0, 1.8, 3.5],
    skew: 1.0,
    shift: 100.0,
    vocabulary: 0.45,
};

const ZIPF_TRACE: TraceShape = TraceShape {
    days: 7.0,
    queries_per_minute: 60.0,
    updates_per_minute: 6.0,
    postings: 400_000.0,
    query_lengths: &[0.3, 0.4, 0.2, 0.1],
    distinct_queries: 100_000,
    variety: &[1.0],
    skew: 1.0,
    shift: 5.0,
    vocabulary: 1.0,
};
