//! A gateway process: building a scenario's engine, and serving it until told to stop.

mod stop;

use std::sync::Arc;

use gutentag_engine::store::{Existing, MemoryOptions, RedisStore};
use gutentag_engine::{Admission, Corpus, Engine, Store};
use gutentag_gateway::api::LISTENING_PREFIX;
use gutentag_gateway::{Gateway, Settings, StartError, Tier};
use gutentag_workloads::{corpus_fingerprint, load_corpus};

use crate::cli::output;
use crate::failure::{Failure, Outcome};
use crate::replay::{Player, foresee};
use crate::run::Prepared;
use crate::scenario::{NamedConfig, Scenario};
use stop::Stop;

/// What to serve, and how.
pub struct Serve<'a> {
    pub scenario: &'a Scenario,
    pub config: &'a NamedConfig,
    /// What describes the engine is filled in from the scenario.
    pub settings: Settings,
    pub threads: usize,
    pub max_histories: usize,
    /// The trace's events to play before it listens.
    pub warm_up: u64,
    pub exit_with_stdin: bool,
}

impl From<StartError> for Failure {
    fn from(error: StartError) -> Self {
        Self::bad_input(error.to_string())
    }
}

impl Serve<'_> {
    /// Returns once it has been stopped and has drained.
    pub fn run(mut self) -> Outcome<()> {
        self.settings.access.permits(self.settings.listen)?;
        let redis = self.scenario.redis()?;
        self.check_tier(redis.is_some())?;
        let stop = Stop::new(self.exit_with_stdin);
        let (corpus, prepared) = self.corpus()?;
        self.settings.corpus_fingerprint = corpus_fingerprint(&corpus);
        self.settings.config_name.clone_from(&self.config.name);
        self.settings.kernels = self.scenario.kernels()?;
        let options = MemoryOptions {
            kernels: self.settings.kernels,
            max_histories: Some(self.max_histories),
        };
        let runtime = gutentag_gateway::runtime(self.threads)?;
        let outcome = runtime.block_on(async {
            let config = self.config.engine.clone();
            let Some(mut redis) = redis else {
                let engine = Engine::in_memory(corpus, config, options)?;
                return self.serve(engine, prepared, stop).await;
            };
            redis.max_histories = options.max_histories;
            let store = RedisStore::connect(redis, &config).await?;
            crate::store::load(&store, corpus, Existing::Join).await?;
            let mut engine = Engine::new(store, config)?;
            if let Some(tier) = &self.settings.tier {
                engine = engine.as_gateway(tier.own())?;
            }
            self.serve(engine, prepared, stop).await
        });
        // Dropping it would wait for a refresh, however long.
        runtime.shutdown_background();
        outcome
    }

    fn check_tier(&self, shares_store: bool) -> Outcome<()> {
        let (config, name) = (&self.config.engine, &self.config.name);
        let problem = match self.settings.tier.as_ref().map(Tier::size) {
            Some(_) if !shares_store => {
                "a tier needs one store; set `store: {redis: [URL]}`".into()
            }
            Some(size) if size != config.gateways as usize => format!(
                "lists {size}, but `{name}` has gateways: {}; make them agree",
                config.gateways
            ),
            Some(_) if config.updates_at_once() && config.refresh_ms().is_none() => format!(
                "`{name}` has refresh_every: never, so a key that missed another gateway's update \
                 would stay wrong; set a duration"
            ),
            _ => return Ok(()),
        };
        Err(StartError::Tier(problem).into())
    }

    /// The corpus, and the trace too if the engine is to foresee it or warm up on it.
    fn corpus(&self) -> Outcome<(Arc<Corpus>, Option<Prepared>)> {
        let spec = self.scenario.workload();
        if self.config.engine.admission == Admission::Perfect || self.warm_up > 0 {
            let prepared = Prepared::new(&spec)?;
            return Ok((prepared.workload.corpus.clone(), Some(prepared)));
        }
        let corpus = load_corpus(&spec.corpus, spec.effective_max_tags())?;
        Ok((Arc::new(corpus), None))
    }

    async fn serve<S: Store>(
        mut self,
        engine: Engine<S>,
        prepared: Option<Prepared>,
        stop: Stop,
    ) -> Outcome<()> {
        if let Some(prepared) = prepared {
            foresee(&engine, &prepared).await?;
            let (mut player, mut events) =
                (Player::new(&engine, &prepared), prepared.workload.events());
            for _ in 0..self.warm_up {
                let Some(event) = events.next_event()? else {
                    break;
                };
                self.settings.written |= player.play(event.action).await?;
            }
        }
        let gateway = Gateway::bind(self.settings).await?;
        let stopped = stop.arm()?;
        output::print(&format!("{LISTENING_PREFIX}http://{}", gateway.address()))?;
        gateway.serve(engine, stopped).await;
        Ok(())
    }
}
