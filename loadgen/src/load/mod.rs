//! Running a configuration under load, against any target.
//!
//! [`supervisor`] starts a thread for each [`lane`], which takes requests from its share of the
//! schedule ([`pacing`]) and sends them through the [`seam`] to one of the [`targets`].

mod ceiling;
mod checking;
mod http;
mod lane;
pub mod options;
mod pacing;
mod recording;
mod seam;
pub mod setting;
mod supervisor;
mod targets;
pub mod threads;

use std::sync::Arc;

use gutentag_engine::{Engine, Store};
use gutentag_reports::result::ConfigResult;

pub use options::{Load, Rate, Target};
pub use setting::Setting;
pub use targets::local::LocalGateway;

use crate::failure::Outcome;
use crate::replay;
use crate::run::Job;
use crate::store::{self, Driving};
use options::Remote;
use seam::Driver;
use supervisor::Supervisor;
use targets::endpoint::Endpoint;
use targets::gateway::Gateways;
use targets::in_process::InProcess;

/// One configuration under one load.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub job: &'a Job<'a>,
    /// With none, the trace is sent once, in order, on one connection.
    pub load: Option<&'a Load>,
    pub setting: &'a Setting,
}

impl Step<'_> {
    /// A run that the generator spoilt is no error: it has `invalid` and `load.generator.bottleneck`.
    pub fn run(&self, target: &Target) -> Outcome<ConfigResult> {
        let load = &self.load();
        match target {
            Target::InProcess => match self.job.scenario.redis()? {
                None => self.run_in_process(Arc::new(self.job.memory_engine()?)),
                Some(redis) => {
                    store::with_index(self.job, redis, Driving::OwnThread, |_, engine| {
                        self.run_in_process(Arc::new(engine))
                    })
                }
            },
            Target::Local => match self.job.scenario.redis()? {
                None => self.run_local(load),
                // The gateway joins an index that is loaded here, so that it is removed here too.
                Some(redis) => store::with_index(self.job, redis, Driving::Caller, |_, _| {
                    self.run_local(load)
                }),
            },
            Target::Remote(remote) if remote.is_gateway() => {
                let shared = self.setting.shard.is_some_and(|shard| shard.count > 1);
                self.drive(&Gateways::open(remote, self.job, load, shared)?)
            }
            Target::Remote(remote) => {
                self.drive(&Endpoint::new(remote, &self.job.prepared.workload.corpus)?)
            }
        }
    }

    /// Runs against a fresh `engine` on any store, whose ids are the workload's. Its futures are
    /// polled on the sending threads, each of which has a tokio runtime.
    pub fn run_in_process<S: Store>(&self, engine: Arc<Engine<S>>) -> Outcome<ConfigResult> {
        threads::runtime()?.block_on(replay::foresee(&engine, self.job.prepared))?;
        self.drive(&InProcess::new(
            engine,
            self.job.prepared,
            self.load().clock,
        ))
    }

    fn run_local(&self, load: &Load) -> Outcome<ConfigResult> {
        let gateway = LocalGateway::start(self.job, load, self.setting)?;
        let remote = Remote {
            url: vec![gateway.url.clone()],
            writable: true,
            ..Remote::default()
        };
        self.drive(&Gateways::open(&remote, self.job, load, false)?)
    }

    fn load(&self) -> Load {
        self.load.cloned().unwrap_or_else(Load::in_order)
    }

    fn drive(&self, driver: &impl Driver) -> Outcome<ConfigResult> {
        let supervisor = Supervisor {
            driver,
            job: self.job,
            load: &self.load(),
            in_order: self.load.is_none(),
            setting: self.setting,
        };
        supervisor.run()
    }
}
