//! Measuring what a capacity plan needs. The arithmetic is in [`gutentag_reports::capacity`].

mod machines;
mod reading;
mod sizing;
mod tier_replay;
mod trials;

use std::path::Path;
use std::time::Duration;

use gutentag_engine::{Admission, Span};
use gutentag_gateway::api::Clock;
use gutentag_reports::capacity::{
    self, AddedPlan, Bounds, ConfigPlan, Goal, MachineType, Method, Plan, report,
};
use gutentag_reports::result::Status;
use gutentag_reports::warning::{Warn, Warning};
use gutentag_workloads::{CorpusSource, TraceSource, Workload};

pub use machines::read_machine_types;

use crate::failure::{Exit, Failure, Outcome};
use crate::prepared::Prepared;
use crate::scenario::{Arrivals, Load, NamedConfig, Placement, Scenario, Target, TraceEnd};
use crate::{machine, progress, run, subsets, threads};
use trials::Trials;

/// A limit that is missed at this many queries a second is taken to be missed at any.
const LOWEST_RATE: f64 = 10.0;
/// The first rates for a gateway of our own, for an engine that we start, and for a target that others may depend on.
const FIRST_LOCAL_RATE: f64 = 4_000.0;
const FIRST_ENGINE_RATE: f64 = 400.0;
const FIRST_REMOTE_RATE: f64 = 100.0;
const CHECKED_SHARE: f64 = 0.05;
/// The most generator threads, unless the scenario says.
const MAX_THREADS: usize = 4;

/// What the command line asks for.
pub struct Options {
    pub rate: f64,
    pub p99: Duration,
    pub max_error_rate: f64,
    pub headroom: f64,
    pub machine_types: Vec<MachineType>,
    /// The length of a short step.
    pub step: Duration,
    /// The highest rate to try.
    pub max_rate: f64,
    /// The cores of a `local` gateway.
    pub gateway_cores: usize,
}

pub struct Planner<'a> {
    scenario: &'a Scenario,
    prepared: &'a Prepared,
    options: &'a Options,
    goal: Goal,
    /// Every step's load, but for its rate and length.
    load: Load,
    /// For a `local` gateway.
    placement: Placement,
    warm_up_events: u64,
}

impl<'a> Planner<'a> {
    pub fn new(
        scenario: &'a Scenario,
        prepared: &'a Prepared,
        options: &'a Options,
    ) -> Outcome<Self> {
        let summary = &prepared.workload.summary;
        if summary.queries == 0 {
            return Err(Failure::bad_input(
                "the trace has no queries, so there is nothing to plan for; give it some",
            ));
        }
        subsets::refuse_too_many(scenario, &prepared.workload)?;
        let warm_up_events = prepared.warm_up_events()?;
        let mut placement = Placement {
            first_event: warm_up_events,
            ..Placement::default()
        };
        let mut cores = threads::allowed_cores();
        if options.gateway_cores > machine::cores() {
            let most = machine::cores();
            return Err(Failure::bad_input(format!(
                "--gateway-cores: this machine has {most}; ask for fewer"
            )));
        }
        if cores.len() > options.gateway_cores {
            placement.gateway_cores = cores.split_off(cores.len() - options.gateway_cores);
            placement.generator_cores = cores;
        }
        let given = scenario.load.clone().unwrap_or_else(|| Load {
            arrivals: Arrivals::Poisson,
            threads: placement.generator_cores.len().clamp(1, MAX_THREADS),
            ..Load::default()
        });
        let load = Load {
            arrivals: match given.arrivals {
                Arrivals::Constant => Arrivals::Constant,
                _ => Arrivals::Poisson,
            },
            speed: 1.0,
            timeout: given.timeout.max(Span(2 * options.p99)),
            max_lag: given.max_lag.min(Span(options.p99 / 2)),
            clock: Clock::Wall,
            trace_end: TraceEnd::Repeat,
            warm_start: false,
            ..given
        };
        let goal = Goal {
            rate: options.rate,
            update_rate: options.rate * (summary.adds + summary.deletes) as f64
                / summary.queries as f64,
            p99_ns: options.p99.as_nanos() as u64,
            max_error_rate: options.max_error_rate,
            headroom: options.headroom,
        };
        Ok(Self {
            scenario,
            prepared,
            options,
            goal,
            load,
            placement,
            warm_up_events,
        })
    }

    /// A plan with nothing measured yet.
    pub fn blank_plan(&self) -> Outcome<Plan> {
        let run = run::blank_result(self.scenario, self.prepared)?;
        Ok(Plan {
            format: capacity::FORMAT,
            status: Status::Partial,
            scenario: run.scenario,
            goal: self.goal,
            workload: run.workload,
            network: run.network,
            machine: run.machine,
            build: run.build,
            machine_types: self.options.machine_types.clone(),
            configs: Vec::new(),
        })
    }

    /// Measures and sizes one configuration. What was found before a failure stays in `plan`.
    /// `scratch` is a folder that lasts for all of them.
    pub fn plan(
        &self,
        config: &NamedConfig,
        scratch: &Path,
        plan: &mut ConfigPlan,
        added: &mut AddedPlan,
    ) -> Outcome<()> {
        added.layout = config.layout;
        let target = self.scenario.target_of(config);
        let local = matches!(target, Target::InProcess | Target::Local);
        added.is_reloaded = target.driven().is_some();
        let placement = if local {
            self.placement.clone()
        } else {
            Placement::default()
        };
        plan.name.clone_from(&config.name);
        plan.options = config.engine.clone();
        plan.method = Method {
            local,
            pinned: !placement.gateway_cores.is_empty(),
            warm_up_events: placement.first_event,
            poisson: self.load.arrivals == Arrivals::Poisson,
            connections: self.load.connections,
            limit: self.limit_of(config),
        };
        let bounds = Bounds {
            lowest: LOWEST_RATE.min(self.options.max_rate),
            first: match target.driven() {
                _ if local => FIRST_LOCAL_RATE,
                Some(driven) if driven.url.is_none() => FIRST_ENGINE_RATE,
                _ => FIRST_REMOTE_RATE,
            },
            highest: self.options.max_rate,
        };
        let mut served = self.scenario.clone();
        // Checking takes a core's time, so it is for a sample.
        served.check = served.check.or(Some(CHECKED_SHARE));
        if local && config.engine.admission != Admission::Perfect {
            self.shorten(&mut served, scratch)?;
        }
        let mut config = config.clone();
        config.target = local.then_some(Target::Local).or(config.target);
        served.placement = placement;
        let mut trials = Trials::new(self, served, &config);
        capacity::search(bounds, &mut plan.search, |rate, length| {
            trials.step(rate, length)
        })?;
        plan.measured = plan
            .search
            .max_rate
            .map(|rate| trials.costs_at(rate))
            .transpose()?;
        let on_redis = trials.store_costs;
        plan.warnings.warn(trials.warnings());
        let shared_cores = local && !plan.method.pinned;
        plan.warnings
            .warn(shared_cores.then_some(Warning::SharedCores));
        if plan.search.at_least {
            let cause = plan.search.ceiling().map(report::miss);
            let cause = cause.unwrap_or_else(|| "the search stopped at --max-rate".into());
            plan.warnings.warn([Warning::LimitNotReached(cause)]);
        }
        let forecast = self.size(&config, plan)?;
        added.backend_load = self.backend_load(plan, on_redis, forecast);
        added.backend = added
            .backend_load
            .as_ref()
            .and_then(|load| load.cheapest(&self.goal, &self.options.machine_types));
        Ok(())
    }

    /// The most resources that a gateway lists.
    fn limit_of(&self, config: &NamedConfig) -> Option<usize> {
        self.scenario
            .answer_limit_of(config)
            .map(|limit| limit as usize)
            .or(self.load.limit)
    }

    /// Gives a gateway only the events that it warms up on, so that it starts quickly.
    fn shorten(&self, served: &mut Scenario, scratch: &Path) -> Outcome<()> {
        let [corpus, trace] = Workload::FILE_NAMES.map(|name| scratch.join(name));
        if !trace.exists() {
            let write = || {
                self.prepared
                    .workload
                    .write_first(scratch, self.warm_up_events.max(1))
            };
            progress::during("writing the warm-up", write)?;
        }
        (served.corpus, served.trace) = (CorpusSource::File(corpus), TraceSource::File(trace));
        (served.max_tags, served.min_terms) = (None, None);
        Ok(())
    }
}

fn interrupted() -> Failure {
    Failure::new(Exit::Interrupted, "interrupted; the plan is partial")
}
