//! What a run leaves in `result.json`. Every other output is drawn from it.
//!
//! A field that is added within a format needs a default, so that stored results still open.

mod added;
mod config;
mod engine;
mod file;
mod latency;
mod load;

use std::borrow::Borrow;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use added::join;
pub use added::{Added, ConfigRun, StaleSample};
pub use config::{
    Answers, BytesByCause, Checks, ConfigResult, IndexResult, Latencies, Process, Sample, Timing,
};
pub use engine::EngineFacts;
pub use file::{FILE_NAME, ResultError, files_under, write_atomically};
pub use gutentag_engine::{ByCause, Config, Counts, KernelSet, Messages, Span, Tally};
pub use latency::{Latency, Recorder};
pub use load::{
    FailureCount, GatewayReading, GatewayWindow, Generator, LoadResult, Shard, Traffic, per_second,
};

/// The format that this version writes, and the newest that it reads.
pub const FORMAT: u32 = 1;

/// One run of a scenario, with all that this version records.
pub type FullResult = ResultOf<ConfigRun>;

/// One run of a scenario, with only the fields that every version has had. It knows nothing of
/// layouts, for one, so new programs should read a [`FullResult`].
pub type RunResult = ResultOf<ConfigResult>;

/// One run of a scenario.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "RunResult")]
pub struct ResultOf<C> {
    /// The version of this file's format.
    pub format: u32,
    /// Whether every configuration ran to its end.
    pub status: Status,
    /// When it began, in RFC 3339.
    pub started_at: String,
    /// The command line.
    pub command: Vec<String>,
    /// The scenario with every default filled in, and no secrets.
    pub scenario: serde_json::Value,
    /// What was run.
    pub workload: WorkloadFacts,
    /// The sizes and speeds behind modelled bytes and latency.
    pub network: Network,
    /// Where it ran.
    pub machine: Machine,
    /// What ran it.
    pub build: Build,
    /// In the scenario's order; the first is the baseline. With repeats, a name recurs.
    pub configs: Vec<C>,
    /// Combinations of a sweep that break a rule.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skipped: Vec<Skipped>,
}

/// Whether a run is whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// Every configuration ran to its end.
    Complete,
    /// It was interrupted, failed, or is still going.
    Partial,
}

/// A combination that a sweep left out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Skipped {
    /// The name that it would have had.
    pub name: String,
    /// The rule that it breaks.
    pub reason: String,
}

/// The corpus and the trace, after `max_tags` and `min_terms`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct WorkloadFacts {
    /// A hash of the content of both, however they were stored.
    pub fingerprint: String,
    /// The same of the corpus alone.
    pub corpus_fingerprint: String,
    /// Resources in the corpus.
    pub resources: u64,
    /// Distinct tags in the corpus.
    pub tags: u64,
    /// Pairs of a resource and a tag in the corpus.
    pub postings: u64,
    /// Queries in the trace.
    pub queries: u64,
    /// Adds in the trace.
    pub adds: u64,
    /// Deletes in the trace.
    pub deletes: u64,
    /// Postings that `max_tags` left out.
    pub dropped_tags: u64,
    /// Adds that `max_tags` left out.
    pub dropped_adds: u64,
    /// Queries that `min_terms` left out.
    pub dropped_queries: u64,
    /// The trace's time from its first event to its last.
    pub duration_s: f64,
}

/// What turns counters into modelled bytes and modelled latency.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Network {
    /// The size of a resource in a message. The paper's is a URL of 73 bytes.
    pub resource_bytes: u32,
    /// The size of a message beside what it carries.
    pub message_bytes: u32,
    /// The size of a tag in a subscription or a subscribed update.
    pub tag_bytes: u32,
    /// The time for a message and its reply between two nodes.
    pub round_trip: Span,
    /// The speed of a link, in megabits a second.
    pub bandwidth_mbps: f64,
}

impl Default for Network {
    fn default() -> Self {
        Self {
            resource_bytes: 73,
            message_bytes: 64,
            tag_bytes: 16,
            round_trip: Span(std::time::Duration::from_micros(500)),
            bandwidth_mbps: 1_000.0,
        }
    }
}

impl Network {
    /// The modelled size of `messages` that carry `resources` between them.
    pub fn bytes(&self, resources: u64, messages: Messages) -> u64 {
        (resources.saturating_mul(self.resource_bytes.into()))
            .saturating_add(messages.messages.saturating_mul(self.message_bytes.into()))
            .saturating_add(messages.carried_tags.saturating_mul(self.tag_bytes.into()))
    }

    /// The modelled time for `hops` one-way trips that move `bytes` between them.
    pub fn delay_ns(&self, hops: u32, bytes: u64) -> u64 {
        let trips = f64::from(hops) * self.round_trip.0.as_secs_f64() * 0.5e9;
        (trips + bytes as f64 * 8e3 / self.bandwidth_mbps) as u64
    }
}

/// The machine that a run was on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Machine {
    /// The processor's brand.
    pub cpu: String,
    /// The cores that the process could use.
    pub cores: usize,
    /// Its memory.
    pub memory_bytes: u64,
    /// The operating system.
    pub os: String,
    /// The processor's architecture.
    pub arch: String,
}

/// The binary that made a result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Build {
    /// The version of gutentag.
    pub version: String,
    /// The git commit, if it was built from a checkout.
    pub commit: Option<String>,
    /// The compiler.
    pub rustc: String,
    /// `release` or `debug`. Timings of a debug build mean little.
    pub profile: String,
    /// The intersection kernels that ran.
    pub kernels: KernelSet,
}

impl RunResult {
    /// The same result, with what later versions record left at its defaults.
    pub fn widened(&self) -> FullResult {
        self.clone().map_configs(ConfigRun::from)
    }

    pub(crate) fn all_widened(results: &[Self]) -> Vec<FullResult> {
        results.iter().map(Self::widened).collect()
    }
}

impl FullResult {
    /// The same result, without what later versions record.
    pub fn narrowed(self) -> RunResult {
        self.map_configs(|run| run.base)
    }
}

impl<C: Borrow<ConfigResult>> ResultOf<C> {
    fn map_configs<D>(self, change: impl FnMut(C) -> D) -> ResultOf<D> {
        let Self {
            format,
            status,
            started_at,
            command,
            scenario,
            workload,
            network,
            machine,
            build,
            configs,
            skipped,
        } = self;
        let configs = configs.into_iter().map(change).collect();
        ResultOf {
            format,
            status,
            started_at,
            command,
            scenario,
            workload,
            network,
            machine,
            build,
            configs,
            skipped,
        }
    }

    /// The JSON Schema of `result.json`.
    pub fn schema() -> serde_json::Value {
        schemars::schema_for!(FullResult).to_value()
    }

    /// Each configuration's first repeat, in order.
    pub fn first_repeats(&self) -> impl Iterator<Item = &C> {
        self.configs
            .iter()
            .filter(|&config| config.borrow().repeat == 0)
    }

    /// Which part of a split run it is, if it is one.
    pub fn shard(&self) -> Option<Shard> {
        self.configs.first()?.borrow().load.as_ref()?.shard
    }

    /// The file that `path` means: itself, or the result in it if it is a folder.
    pub fn file_at(path: impl Into<PathBuf>) -> PathBuf {
        let path = path.into();
        if path.is_dir() {
            path.join(FILE_NAME)
        } else {
            path
        }
    }
}
