//! Doing jobs: side by side and sharing work where only counters are wanted, and otherwise one at a time.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use gutentag_reports::result::ConfigRun;

use crate::failure::Outcome;
use crate::job::Job;
use crate::pauses::Pauses;
use crate::scenario::Measure;
use crate::store::{self, Driving};
use crate::threads::joined;
use crate::{interrupt, load, machine, replay};

/// Jobs that are done in one pass, and the number of their run.
type Batch<'a> = (usize, Vec<Job<'a>>);

/// Does the jobs of each run until all are done, one fails, or an interrupt comes. `on_done` is told
/// the run's number.
pub fn run_all(
    runs: &[Vec<Job<'_>>],
    on_done: impl Fn(usize, ConfigRun) -> Outcome<()> + Sync,
) -> Outcome<()> {
    let (batches, threads) = match runs.iter().flatten().all(only_counts) {
        true => (shared_out(runs, machine::cores()), machine::cores()),
        false => {
            let alone = |(run, jobs): (usize, &Vec<_>)| {
                jobs.iter().map(|&job| (run, vec![job])).collect::<Vec<_>>()
            };
            (runs.iter().enumerate().flat_map(alone).collect(), 1)
        }
    };
    for (_, jobs) in &batches {
        jobs[0]
            .progress
            .inc_length(replay::effort(jobs.len()) * jobs[0].prepared.workload.summary.events());
    }
    let next = AtomicUsize::new(0);
    let work = || {
        while let Some((run, jobs)) = batches
            .get(next.fetch_add(1, Relaxed))
            .filter(|_| !interrupt::requested())
        {
            let done = run_batch(jobs)
                .and_then(|done| done.into_iter().try_for_each(|done| on_done(*run, done)));
            done.inspect_err(|_| next.store(batches.len(), Relaxed))?;
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let others: Vec<_> = (1..threads.min(batches.len()))
            .map(|_| scope.spawn(work))
            .collect();
        let own = work();
        others.into_iter().map(joined).fold(own, Result::and)
    })
}

/// Jobs on Redis take turns with the one prefix.
fn only_counts(job: &Job<'_>) -> bool {
    let scenario = job.scenario;
    scenario.measure == Measure::Counters
        && scenario.replays(job.config)
        && scenario.store.redis().is_none()
}

/// Puts kin together, as far as that leaves no core without work. The largest batches go first.
fn shared_out<'a>(runs: &[Vec<Job<'a>>], cores: usize) -> Vec<Batch<'a>> {
    let most = runs.iter().flatten().count().div_ceil(cores);
    let mut batches: Vec<(_, Batch<'a>)> = Vec::new();
    for (run, jobs) in runs.iter().enumerate() {
        for job in jobs {
            let kin = replay::kinship(job).map(|common| (run, job.repeat, common));
            let has_room = |(other, (_, jobs)): &&mut (_, Batch<'_>)| {
                kin.is_some() && *other == kin && jobs.len() < most
            };
            match batches.iter_mut().rfind(has_room) {
                Some((_, (_, jobs))) => jobs.push(*job),
                None => batches.push((kin, (run, vec![*job]))),
            }
        }
    }
    batches.sort_by_key(|(_, (_, jobs))| std::cmp::Reverse(jobs.len()));
    batches.into_iter().map(|(_, batch)| batch).collect()
}

fn run_batch(jobs: &[Job<'_>]) -> Outcome<Vec<ConfigRun>> {
    jobs[0].progress.set_message(jobs[0].config.name.clone());
    match jobs {
        [job] => Ok(vec![run_alone(job)?]),
        _ => replay::replay_together(jobs),
    }
}

fn run_alone(job: &Job<'_>) -> Outcome<ConfigRun> {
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
