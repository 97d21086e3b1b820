//! Running a scenario: every configuration, every repeat, saved as they finish.

mod folder;

use crate::pauses::Pauses;
use std::collections::HashSet;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use gutentag_reports::gate::{Verdict, thresholds};

use gutentag_reports::result::{ConfigRun, FORMAT, FullResult, Skipped, Status};
use parking_lot::Mutex;

pub use folder::{Folder, cannot_make};

use crate::failure::{Exit, Failure, Outcome};
use crate::job::Job;
use crate::output::{note, warn};
use crate::prepared::Prepared;
use crate::scenario::secrets::hidden_argument;
use crate::scenario::{Measure, Scenario};
use crate::store::{self, Driving};
use crate::threads::joined;
use crate::{interrupt, load, machine, progress, replay, subsets};

/// Runs `scenario` into `folder`, taking up an unfinished run of it that is there.
pub fn run(scenario: &Scenario, folder: &mut Folder) -> Outcome<FullResult> {
    let unfinished = folder.unfinished_run()?;
    let prepared = Prepared::new(&scenario.workload())?;
    subsets::refuse_too_many(scenario, &prepared.workload)?;
    let mut result = blank_result(scenario, &prepared)?;
    if let Some(earlier) = unfinished {
        let same_shard = earlier.configs.is_empty() || earlier.shard() == scenario.placement.shard;
        result.configs = finished_before(earlier, &result)
            .filter(|_| same_shard)
            .ok_or_else(|| {
                folder.taken("an unfinished run of another scenario, workload, build or machine")
            })?;
        note(&format!("resuming: {} already done", result.configs.len()));
    }
    folder.create()?;
    folder.save(&result)?;
    interrupt::watch();

    // Repeats are interleaved, so that a slow spell of the machine falls on every configuration.
    let turns = (0..scenario.repeats)
        .flat_map(|repeat| scenario.configs.iter().map(move |config| (config, repeat)));
    let is_done = |name: &str, repeat| {
        result
            .configs
            .iter()
            .any(|done| done.name == name && done.repeat == repeat)
    };
    let turns: Vec<_> = turns
        .filter(|(config, repeat)| !is_done(&config.name, *repeat))
        .collect();
    let progress = progress::bar(turns.len() as u64 * prepared.workload.summary.events());
    let mut placed = scenario.clone();
    placed.placement.folder = Some(folder.path().to_owned());
    if scenario.starts_warm() {
        placed.placement.first_event = prepared.warm_up_events()?;
    }
    let job = |(config, repeat)| Job {
        scenario: &placed,
        config,
        repeat,
        prepared: &prepared,
        progress: &progress,
    };
    let jobs: Vec<_> = turns.into_iter().map(job).collect();
    let place = |done: &ConfigRun| {
        (
            done.repeat,
            scenario
                .configs
                .iter()
                .position(|config| config.name == done.name),
        )
    };
    let only_replays = scenario
        .configs
        .iter()
        .all(|config| scenario.replays(config));
    let measure = if only_replays {
        scenario.measure
    } else {
        Measure::All
    };
    run_jobs(&jobs, measure, |done| {
        let position = result
            .configs
            .partition_point(|earlier| place(earlier) < place(&done));
        result.configs.insert(position, done);
        folder.save(&result)
    })?;

    let whole = result
        .configs
        .iter()
        .filter(|config| !config.partial)
        .count();
    if whole == scenario.configs.len() * scenario.repeats as usize {
        result.status = Status::Complete;
        folder.save(&result)?;
    }
    Ok(result)
}

pub fn note_skipped(skipped: &[Skipped]) {
    for Skipped { name, reason } in skipped {
        note(&format!("skipped {name}: {reason}"));
    }
}

/// Says what is amiss with a run, and gives its exit status.
pub fn verdict(result: &FullResult, folder: &Path) -> Exit {
    let mut exit = Exit::Done;
    note_skipped(&result.skipped);
    let mut said = HashSet::new();
    for config in &result.configs {
        let name = &config.name;
        for warning in config
            .warnings
            .iter()
            .filter(|&warning| said.insert((name, warning)))
        {
            warn(Some(name), warning);
        }
        for reason in &config.invalid {
            note(&format!("invalid: {name}: {reason}"));
            exit = exit.max(Exit::NoVerdict);
        }
        if config.checks.wrong > 0 {
            let wrong = config.checks.wrong;
            let first = config.checks.first_wrong.as_deref().unwrap_or_default();
            note(&format!(
                "error: {name}: {wrong} wrong answers; the first: {first}"
            ));
            exit = exit.max(Exit::Failed);
        }
    }
    for check in thresholds::judge_full(std::slice::from_ref(result)) {
        if check.gated && check.verdict != Verdict::Pass {
            note(&format!("threshold not met: {}", check.describe()));
            exit = exit.max(check.verdict.into());
        }
    }
    if result.status == Status::Partial {
        note(&format!(
            "the result is partial; to resume, repeat the command with --out {}",
            folder.display()
        ));
        exit = exit.max(if interrupt::requested() {
            Exit::Interrupted
        } else {
            Exit::NoVerdict
        });
    }
    exit
}

fn run_job(job: &Job<'_>) -> Outcome<ConfigRun> {
    job.progress.set_message(job.config.name.clone());
    if !job.scenario.replays(job.config) {
        return load::run(job);
    }
    store::with_engine(job, Driving::Caller, |runtime, engine| {
        let (result, pauses) = Pauses::during(|| runtime.block_on(replay::replay(&engine, job)));
        let mut result = result?;
        pauses.judge(&mut result);
        Ok(result)
    })
}

/// Runs jobs until they are done, one fails, or an interrupt comes. Timed ones run alone.
fn run_jobs(
    jobs: &[Job<'_>],
    measure: Measure,

    on_done: impl FnMut(ConfigRun) -> Outcome<()> + Send,
) -> Outcome<()> {
    let (next, on_done) = (AtomicUsize::new(0), Mutex::new(on_done));
    let work = || {
        while let Some(job) = jobs
            .get(next.fetch_add(1, Relaxed))
            .filter(|_| !interrupt::requested())
        {
            let done = run_job(job).and_then(|done| on_done.lock()(done));
            done.inspect_err(|_| next.store(jobs.len(), Relaxed))?;
        }
        Ok(())
    };
    let threads = match measure {
        Measure::All => 1,
        // They take turns with the one prefix.
        _ if jobs.iter().any(|job| job.scenario.store.redis().is_some()) => 1,
        Measure::Counters => machine::cores().min(jobs.len()),
    };
    std::thread::scope(|scope| {
        let others: Vec<_> = (1..threads).map(|_| scope.spawn(work)).collect();
        let own = work();
        others.into_iter().map(joined).fold(own, Result::and)
    })
}

/// A result with no configuration run yet.
pub fn blank_result(scenario: &Scenario, prepared: &Prepared) -> Outcome<FullResult> {
    let resolved = serde_json::to_value(scenario).map_err(|error| {
        Failure::bad_input(format!(
            "the scenario cannot be stored ({error}); use UTF-8 paths"
        ))
    })?;
    let arguments = std::env::args_os()
        .skip(1)
        .map(|argument| hidden_argument(&argument.to_string_lossy(), scenario));
    Ok(FullResult {
        format: FORMAT,
        status: Status::Partial,
        started_at: jiff::Timestamp::now()
            .strftime("%Y-%m-%dT%H:%M:%SZ")
            .to_string(),
        command: std::iter::once("gutentag".to_owned())
            .chain(arguments.map(|argument| scenario.store.hidden_in(argument)))
            .collect(),
        scenario: resolved,
        workload: prepared.facts(),
        network: scenario.network,
        machine: machine::machine(),
        build: machine::build(scenario.kernels()?),
        configs: Vec::new(),
        skipped: scenario.skipped.clone(),
    })
}

/// The whole configurations of an `earlier` run, if it is the same run as `fresh`.
fn finished_before(earlier: FullResult, fresh: &FullResult) -> Option<Vec<ConfigRun>> {
    let same = earlier.scenario == fresh.scenario
        && earlier.workload == fresh.workload
        && earlier.build == fresh.build
        && (&earlier.machine.cpu, earlier.machine.cores)
            == (&fresh.machine.cpu, fresh.machine.cores);
    same.then(|| {
        earlier
            .configs
            .into_iter()
            .filter(|config| !config.partial)
            .collect()
    })
}
