//! Starts the sending threads together, watches them, and gathers what they recorded.

use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant, SystemTime};

use gutentag_reports::result::ConfigResult;
use gutentag_reports::units;
use gutentag_workloads::Events;

use super::checking::{self, Ledger};
use super::options::Load;
use super::pacing::clock::{Alarm, RealClock};
use super::pacing::schedule::{Part, Schedule};
use super::recording::interval_log::IntervalLog;
use super::recording::summary::{self, Measured};
use super::recording::timeline::Timeline;
use super::recording::totals::{SharedInterval, Totals};
use super::recording::verdict;
use super::seam::{Client, Driver};
use super::threads::{self, cannot_start};
use super::{Setting, ceiling, lane};
use crate::failure::{Failure, Outcome};
use crate::run::Job;
use crate::{interrupt, machine};

/// How long a target may take over a control call that the result depends on.
pub const PATIENCE: Duration = Duration::from_secs(10);
/// The time for the sending threads to wake before the first request is due.
const HEAD_START: Duration = Duration::from_millis(10);
/// The longest that the watching thread sleeps before it looks for an interrupt.
const LONGEST_SLEEP: Duration = Duration::from_millis(100);

/// One configuration's run against one target.
pub struct Supervisor<'a, D> {
    pub driver: &'a D,
    pub job: &'a Job<'a>,
    pub load: &'a Load,
    /// Whether it stands for a replay, so that no latency is judged and every answer is checked.
    pub in_order: bool,
    pub setting: &'a Setting,
}

/// What the sending threads share with the watching one.
struct Shared {
    events: Events,
    ledger: Option<Arc<Ledger>>,
    intervals: Vec<SharedInterval>,
    /// The moment at which the run begins, or `None` if it is called off.
    origin: OnceLock<Option<Instant>>,
}

impl<D: Driver> Supervisor<'_, D> {
    pub fn run(&self) -> Outcome<ConfigResult> {
        let (workload, abilities) = (&self.job.prepared.workload, self.driver.abilities());
        if workload.summary.queries == 0
            && (!abilities.takes_updates || workload.summary.events() == 0)
        {
            return Err(Failure::bad_input(
                "trace: it has no request that this target can take; give it queries",
            ));
        }
        let mut result = self.job.blank_result();
        let cores = Some(self.setting.generator_cores.len())
            .filter(|&cores| cores > 0)
            .unwrap_or_else(machine::cores);
        let ceiling_rate = ceiling::measure(
            self.load,
            workload,
            self.part(0),
            abilities.takes_updates,
            cores,
        )?;
        let peak_rate = ceiling::peak_rate(self.load, workload, abilities.takes_updates);
        match ceiling_rate.filter(|&ceiling| peak_rate > ceiling) {
            Some(ceiling) => verdict::beyond_reach(&mut result, peak_rate, ceiling),
            None => {
                let measured = self.measure(&mut result.warnings)?;
                summary::fill(
                    &mut result,
                    &measured,
                    self.load,
                    &self.job.scenario.network,
                );
                self.driver.complete(&mut result);
                verdict::judge(&mut result, &measured, self.load, self.in_order);
            }
        }
        let load = result.load.get_or_insert_default();
        load.generator.ceiling_rate = ceiling_rate;
        load.shard = self.setting.shard;
        load.start_at = self.setting.start_at.map(|time| time.to_string());
        load.interval_log = self
            .setting
            .interval_log(self.job)
            .filter(|_| load.scheduled > 0)
            .map(|(_, name)| name);
        Ok(result)
    }

    fn part(&self, thread: usize) -> Part {
        let (shard, shards) = self
            .setting
            .shard
            .map_or((0, 1), |shard| (shard.index - 1, shard.count));
        Part {
            index: shard + shards * thread as u32,
            count: shards * self.load.threads as u32,
        }
    }

    fn measure(&self, warnings: &mut Vec<String>) -> Outcome<Measured> {
        let (workload, share) = (
            &self.job.prepared.workload,
            self.job.scenario.check.unwrap_or(1.0),
        );
        let mut events = workload.events();
        for _ in 0..self.setting.first_event % workload.summary.events() {
            events.next_event()?;
        }
        let shared = &Shared {
            events,
            ledger: Ledger::new(
                workload,
                self.driver.abilities().answers,
                share,
                self.in_order,
            )?
            .map(Arc::new),
            intervals: (0..self.load.threads)
                .map(|_| SharedInterval::default())
                .collect(),
            origin: OnceLock::new(),
        };
        let log = self
            .setting
            .interval_log(self.job)
            .map(|(folder, name)| IntervalLog::create(&folder.join(name)))
            .transpose()?;
        std::thread::scope(|scope| {
            // Each thread says once that it is ready, and hangs up when it is done.
            let (ready, senders) = mpsc::channel();
            let (sending, done) = mpsc::channel();
            let spawn = |thread| {
                let ready = ready.clone();
                std::thread::Builder::new().spawn_scoped(scope, move || {
                    let totals = self.send(thread, shared, &ready);
                    let _ = ready.send(false);
                    totals
                })
            };
            let spawned: Result<Vec<_>, _> = (0..self.load.threads).map(spawn).collect();
            drop(ready);
            let judge =
                |ledger| scope.spawn(move || checking::judge(ledger, &workload.corpus, done));
            let judge = shared.ledger.as_deref().map(judge);
            let all_ready = spawned.is_ok()
                && senders
                    .iter()
                    .take(self.load.threads)
                    .all(|is_ready| is_ready);
            let watched = all_ready.then(|| self.watch(shared, &senders, log, warnings));
            shared.origin.get_or_init(|| None);
            let threads = spawned
                .map_err(cannot_start)?
                .into_iter()
                .map(threads::joined)
                .collect::<Outcome<Vec<_>>>()?;
            drop(sending);
            Ok(Measured {
                threads,
                findings: judge.map(threads::joined).unwrap_or_default(),
                ..watched.expect("a thread that was not ready has given its failure")
            })
        })
    }

    /// The whole life of one sending thread.
    fn send(&self, thread: usize, shared: &Shared, ready: &mpsc::Sender<bool>) -> Outcome<Totals> {
        let (load, abilities) = (self.load, self.driver.abilities());
        threads::pin(&self.setting.generator_cores)?;
        threads::runtime()?.block_on(async {
            let connections = if abilities.waits {
                (load.connections + thread) / load.threads
            } else {
                1
            };
            let (clients, alarm) = (
                self.driver.clients(connections)?,
                Alarm::new().map_err(cannot_start)?,
            );
            let workload = &self.job.prepared.workload;
            let schedule = Schedule::new(
                workload,
                shared.events.clone(),
                load,
                self.part(thread),
                abilities.takes_updates,
            );
            let _ = ready.send(true);
            let Some(origin) = *shared.origin.wait() else {
                return Ok(Totals::default());
            };
            std::thread::sleep(origin.saturating_duration_since(Instant::now() + HEAD_START / 20));
            while Instant::now() < origin {
                std::hint::spin_loop();
            }
            let clock = RealClock::new(origin, alarm, abilities.waits);
            lane::run(
                clock,
                schedule,
                clients,
                load,
                Arc::clone(&shared.intervals[thread]),
                shared.ledger.clone(),
            )
            .await
        })
    }

    /// Starts the run, and follows it until every sending thread has hung up.
    fn watch(
        &self,
        shared: &Shared,
        senders: &mpsc::Receiver<bool>,
        log: Option<IntervalLog>,
        warnings: &mut Vec<String>,
    ) -> Measured {
        let (warmup, duration) = (self.load.warmup.0, self.load.duration.0);
        warnings.extend(self.setting.wait_for_turn(self.job));
        if warmup.is_zero() {
            self.driver.begin_window();
        }
        let origin = Instant::now() + HEAD_START;
        let (began, began_at) = (origin + warmup, SystemTime::now() + HEAD_START + warmup);
        shared.origin.get_or_init(|| Some(origin));
        let mut interrupted = None;
        // Says whether any thread is still sending at that moment.
        let mut sleep_until = |moment: Instant| loop {
            if interrupt::requested() {
                interrupted.get_or_insert_with(|| began.elapsed());
            }
            match senders.recv_timeout(
                moment
                    .saturating_duration_since(Instant::now())
                    .min(LONGEST_SLEEP),
            ) {
                Err(mpsc::RecvTimeoutError::Disconnected) => break false,
                _ if Instant::now() >= moment => break true,
                _ => {}
            }
        };
        self.job
            .progress
            .set_message(format!("{}: warming up", self.job.config.name));
        let mut is_sending = sleep_until(began);
        if !warmup.is_zero() {
            self.driver.begin_window();
        }

        let expected = if self.in_order {
            Duration::ZERO
        } else {
            duration
        };
        let every = (expected / 20).clamp(Duration::from_millis(100), Duration::from_secs(1));
        let mut timeline = Timeline::start(self.job.scenario.network, expected, log);
        timeline.log.iter_mut().for_each(|log| log.begin(began_at));
        let (bar_start, mut reading) = (self.job.progress.position(), None);
        loop {
            let next = every * (began.elapsed().div_duration_f64(every) + 1.0) as u32;
            // The replies to the last requests belong to the last interval, not to a sliver after it.
            let is_last = !self.in_order && (duration..duration + every).contains(&next);
            is_sending = is_sending
                && sleep_until(began + if is_last { duration + every / 2 } else { next });
            let covered = timeline.collect(&shared.intervals, began.elapsed());
            self.show(&timeline, covered, began.elapsed(), bar_start);
            if !is_sending || timeline.sample_is_due() {
                reading = self
                    .driver
                    .read(if is_sending { every / 2 } else { PATIENCE });
                timeline.end_sample(reading.clone());
            }
            if !is_sending {
                break;
            }
        }
        self.job
            .progress
            .set_position(bar_start + self.job.prepared.workload.summary.events());
        warnings.extend(timeline.log.as_ref().and_then(IntervalLog::warning));
        Measured {
            began_at,
            elapsed: began.elapsed(),
            interrupted: interrupted.or(interrupt::requested().then(|| began.elapsed())),
            whole: timeline.whole,
            samples: timeline.samples,
            process: timeline.process.finish(),
            reading,
            remote: D::Client::REMOTE,
            threads: Vec::new(),
            findings: Default::default(),
        }
    }

    fn show(&self, timeline: &Timeline, covered: Duration, elapsed: Duration, bar_start: u64) {
        let (latest, whole, events) = (
            &timeline.latest,
            &timeline.whole,
            self.job.prepared.workload.summary.events(),
        );
        let done = match self.in_order {
            true => whole.succeeded + whole.failed,
            false => (events as f64 * elapsed.div_duration_f64(self.load.duration.0)) as u64,
        };
        self.job.progress.set_position(bar_start + done.min(events));
        let rate = units::compact(latest.succeeded as f64 / covered.as_secs_f64().max(1e-3));
        let p99 = latest
            .response
            .supported(0.99)
            .map_or(units::ABSENT.into(), |nanos| units::nanos(nanos as f64));
        self.job.progress.set_message(format!(
            "{rate}/s, p99 {p99}, {} errors: {}",
            whole.failed, self.job.config.name
        ));
    }
}
