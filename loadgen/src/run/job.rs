//! One configuration's turn on a workload.

use std::sync::Arc;

use gutentag_engine::store::MemoryOptions;
use gutentag_engine::{Activity, Config, Engine, Term, TermId, complete};
use gutentag_reports::result::{ConfigResult, WorkloadFacts};
use gutentag_workloads::{Workload, WorkloadSpec};
use indicatif::ProgressBar;

use crate::failure::Outcome;
use crate::load::{Setting, Step};
use crate::scenario::{NamedConfig, Scenario};
use crate::store::{self, Driving};
use crate::{progress, replay};

/// A workload with its terms' hashes, shared by every configuration.
#[derive(Clone)]
pub struct Prepared {
    pub workload: Workload,
    hashes: Arc<[u64]>,
}

impl Prepared {
    /// Loads or generates the workload, and checks all of it.
    pub fn new(spec: &WorkloadSpec) -> Outcome<Self> {
        let counter = progress::counter("preparing the workload; events:");
        let workload = Workload::prepare(spec, &mut |events| counter.set_position(events))?;
        let hashes = workload
            .corpus
            .terms
            .names()
            .map(|name| Term::new(0, name).hash)
            .collect();
        Ok(Self { workload, hashes })
    }

    #[inline]
    pub fn term(&self, id: TermId) -> Term {
        let hash = self.hashes[id as usize];
        Term { hash, id }
    }

    /// Replaces `terms` with those that have these ids.
    #[inline]
    pub fn terms(&self, ids: &[TermId], terms: &mut Vec<Term>) {
        terms.clear();
        terms.extend(ids.iter().map(|&id| self.term(id)));
    }

    pub fn facts(&self) -> WorkloadFacts {
        let summary = &self.workload.summary;
        WorkloadFacts {
            fingerprint: summary.fingerprint.clone(),
            corpus_fingerprint: summary.corpus_fingerprint.clone(),
            resources: summary.resources,
            tags: summary.tags,
            postings: summary.postings,
            queries: summary.queries,
            adds: summary.adds,
            deletes: summary.deletes,
            dropped_tags: summary.dropped_tags,
            dropped_adds: summary.dropped_adds,
            dropped_queries: summary.dropped_queries,
            duration_s: (summary.last_ms - summary.first_ms) as f64 / 1e3,
        }
    }
}

/// Everything that running one configuration once needs.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub scenario: &'a Scenario,
    pub config: &'a NamedConfig,
    pub repeat: u32,
    pub prepared: &'a Prepared,
    /// Shared by the whole run. A job moves it on by the number of events in the trace.
    pub progress: &'a ProgressBar,
}

impl Job<'_> {
    pub fn run(&self, setting: &Setting) -> Outcome<ConfigResult> {
        self.progress.set_message(self.config.name.clone());
        if !self.scenario.replays(self.config) {
            let step = Step {
                job: self,
                load: self.scenario.load.as_ref(),
                setting,
            };
            return step.run(self.scenario.target_of(self.config));
        }
        if let Some(redis) = self.scenario.redis()? {
            return store::with_index(self, redis, Driving::Caller, |runtime, engine| {
                runtime.block_on(replay::replay(&engine, self))
            });
        }
        complete(replay::replay(&self.memory_engine()?, self))
    }

    /// A fresh engine on the memory store.
    pub fn memory_engine(&self) -> Outcome<Engine> {
        let options = MemoryOptions {
            kernels: self.scenario.kernels()?,
            max_histories: None,
        };
        let corpus = Arc::clone(&self.prepared.workload.corpus);
        Ok(Engine::in_memory(
            corpus,
            self.config.engine.clone(),
            options,
        )?)
    }

    /// A result with nothing measured yet.
    pub fn blank_result(&self) -> ConfigResult {
        ConfigResult {
            name: self.config.name.clone(),
            repeat: self.repeat,
            options: self.config.engine.clone(),
            ..ConfigResult::default()
        }
    }
}

/// A warning, if the configuration has upkeep whose tick never fell.
pub fn unmeasured_upkeep(config: &Config, activity: &Activity) -> Option<String> {
    let decays = config.tracks_popularity(config.max_key_terms) && activity.decays == 0;
    let refreshes =
        config.refresh_ms().is_some() && !config.updates_at_once() && activity.refreshes == 0;
    let missing = match (decays, refreshes) {
        (true, true) => "decay or refresh",
        (true, false) => "decay",
        (false, true) => "refresh",
        (false, false) => return None,
    };
    Some(format!(
        "no {missing} fell during the run, so that upkeep was not measured; cover more of the trace's time"
    ))
}
