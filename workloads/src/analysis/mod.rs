//! Section IV of the paper, on any workload: what its index would hold, and what its queries ask.

mod corpus;
mod histogram;
mod keys;
mod live;
mod power_law;
mod trace;

use gutentag_engine::Span;
use serde::Serialize;

pub use self::corpus::{CorpusAnalysis, IndexSize, TagsPerResource};
pub use self::keys::{Coverage, KeyCounts};
pub use self::power_law::{FITTING_METHOD, PowerLaw};
pub use self::trace::{EmptyAnswers, Tombstones, TraceAnalysis, Vocabulary};
use crate::{Workload, WorkloadError, WorkloadSpec, WorkloadSummary, load_corpus};

/// The most terms in a key that is counted (the paper's largest s_max).
pub const KEY_SIZES: usize = 4;

/// What an analysis needs beside the workload.
#[derive(Clone, Debug, PartialEq)]
pub struct AnalysisOptions {
    /// The size of one entry of a list. The paper's is a URL of 73 bytes.
    pub entry_bytes: u64,
    /// The refresh intervals (Δupdate) to give tombstones for.
    pub refresh_every: Vec<Span>,
}

impl Default for AnalysisOptions {
    fn default() -> Self {
        Self {
            entry_bytes: 73,
            refresh_every: [1, 3, 24].map(|hours| Span::from_secs(hours * 3600)).into(),
        }
    }
}

/// The figures of a workload. A share is from 0 to 1, and is 0 where there is nothing to share.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Analysis {
    /// The workload's counts and fingerprint.
    pub workload: WorkloadSummary,
    /// The limit on a resource's tags (t_max) that the workload has.
    pub max_tags: Option<usize>,
    /// How every power law here was fitted.
    pub fitting_method: &'static str,
    /// The corpus at the start.
    pub corpus: CorpusAnalysis,
    /// The queries and updates.
    pub trace: TraceAnalysis,
}

impl Analysis {
    /// Analyses `workload`, which was prepared from `spec`. If `max_tags` dropped any tags, the
    /// corpus is loaded once more to see them.
    pub fn of(
        spec: &WorkloadSpec,
        workload: &Workload,
        options: &AnalysisOptions,
    ) -> Result<Self, WorkloadError> {
        let max_tags = spec.effective_max_tags();
        let whole = match workload.corpus.dropped_tags() {
            0 => corpus::Whole::of(&workload.corpus),
            _ => corpus::Whole::of(&load_corpus(&spec.corpus, None)?),
        };
        Ok(Self {
            workload: workload.summary.clone(),
            max_tags,
            fitting_method: FITTING_METHOD,
            corpus: CorpusAnalysis::of(&workload.corpus, &whole, max_tags, options.entry_bytes),
            trace: TraceAnalysis::of(workload, &options.refresh_every)?,
        })
    }
}

/// `part / whole`, or 0 when there is no whole.
fn ratio(part: u64, whole: u64) -> f64 {
    if whole == 0 {
        0.0
    } else {
        part as f64 / whole as f64
    }
}

/// The number of ways to choose `size` of `items`. It is exact up to 2^53.
fn subsets(items: u64, size: usize) -> f64 {
    (0..size as u64).fold(1.0, |ways, taken| {
        ways * items.saturating_sub(taken) as f64 / (taken + 1) as f64
    })
}
