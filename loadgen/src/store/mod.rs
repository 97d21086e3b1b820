//! The scenario's `store`, and an index on Redis that lasts for one configuration's turn.

mod options;

use std::sync::Arc;
use std::time::Duration;

use gutentag_engine::store::{Existing, RedisOptions, RedisStore};
use gutentag_engine::{Corpus, Engine};
use gutentag_reports::result::ConfigResult;
use tokio::runtime::{Builder, Runtime};

pub use options::{PASSWORD_VARIABLE, Redis, StoreChoice};

use crate::cli::output::note;
use crate::failure::{Failure, Outcome};
use crate::run::Job;
use crate::{interrupt, progress};

/// Who drives the connections to Redis.
#[derive(Clone, Copy)]
pub enum Driving {
    /// The thread that waits in `block_on`, which spares each reply a change of thread.
    Caller,
    /// A thread of their own, for an engine that several threads call.
    OwnThread,
}

pub fn runtime(driving: Driving) -> Outcome<Runtime> {
    let mut builder = match driving {
        Driving::Caller => Builder::new_current_thread(),
        Driving::OwnThread => Builder::new_multi_thread(),
    };
    let built = builder.worker_threads(1).enable_all().build();
    built.map_err(|error| Failure::bad_input(format!("cannot start the store's thread ({error})")))
}

/// Loads `corpus` beside a progress bar.
pub async fn load(store: &RedisStore, corpus: Arc<Corpus>, existing: Existing) -> Outcome<()> {
    let bar = progress::bar(1).with_message("loading the corpus into Redis");
    let advance = |done, total| {
        bar.set_length(total);
        bar.set_position(done);
    };
    store.load(corpus, existing, advance).await?;
    Ok(())
}

/// Removes the run's index however its turn ends.
struct Loaded<'a> {
    runtime: &'a Runtime,
    store: RedisStore,
    prefix: String,
}

impl Drop for Loaded<'_> {
    fn drop(&mut self) {
        if let Err(error) = self.runtime.block_on(self.store.remove()) {
            let prefix = &self.prefix;
            note(&format!(
                "warning: keys may be left under `{prefix}:`, as {error}; remove them with `gutentag store clear`"
            ));
        }
    }
}

/// Gives `work` an engine on a new index of the job's corpus, and removes that afterwards.
pub fn with_index(
    job: &Job<'_>,
    options: RedisOptions,
    driving: Driving,
    work: impl FnOnce(&Runtime, Engine<RedisStore>) -> Outcome<ConfigResult>,
) -> Outcome<ConfigResult> {
    let (runtime, config) = (&runtime(driving)?, &job.config.engine);
    let prefix = options.prefix.clone();
    let store = runtime.block_on(RedisStore::connect(options, config))?;
    let loaded = Loaded {
        runtime,
        store,
        prefix,
    };
    let corpus = job.prepared.workload.corpus.clone();
    let whole = runtime.block_on(async {
        tokio::select! {
            outcome = load(&loaded.store, corpus, Existing::Refuse) => outcome.map(|()| true),
            () = interrupted() => Ok(false),
        }
    })?;
    if !whole {
        return Ok(ConfigResult {
            partial: true,
            ..job.blank_result()
        });
    }
    work(runtime, Engine::new(loaded.store.clone(), config.clone())?)
}

async fn interrupted() {
    while !interrupt::requested() {
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}
