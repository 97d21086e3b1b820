//! Where and when a load runs: what the command line says, and the scenario does not.

use std::path::{Path, PathBuf};
use std::time::Duration;

use gutentag_reports::result::Shard;
use gutentag_reports::units;
use jiff::Timestamp;

use crate::interrupt;
use crate::run::Job;

const MAX_SHARDS: u32 = 10_000;
/// The time between two configurations' turns under `--start-at`, for draining and setting up.
const TURN_GAP: Duration = Duration::from_secs(5);
/// A start that is later than this is worth a warning.
const LATE_START: Duration = Duration::from_millis(250);

#[derive(Clone, Debug, Default)]
pub struct Setting {
    pub shard: Option<Shard>,
    /// When the first configuration begins.
    pub start_at: Option<Timestamp>,
    /// The run's folder, if interval logs are wanted.
    pub folder: Option<PathBuf>,
    /// The trace's events to pass over before the first request.
    pub first_event: u64,
    /// The cores for the sending threads, or none for any.
    pub generator_cores: Vec<usize>,
    /// The same for a `local` gateway, which starts a thread for each.
    pub gateway_cores: Vec<usize>,
    /// The `gutentag` that serves as a `local` gateway, if not the running program.
    pub program: Option<PathBuf>,
}

impl Setting {
    /// The run's folder, and the name of the job's interval log from there.
    pub(super) fn interval_log(&self, job: &Job<'_>) -> Option<(&Path, String)> {
        let safe = |character: char| {
            if character.is_ascii_alphanumeric() {
                character
            } else {
                '-'
            }
        };
        let name: String = job.config.name.chars().take(60).map(safe).collect();
        Some((
            self.folder.as_deref()?,
            format!("intervals/{}-{name}.hlog", turn(job) + 1),
        ))
    }

    /// Sleeps until the job's time under `--start-at`. Gives a warning if that has passed.
    pub(super) fn wait_for_turn(&self, job: &Job<'_>) -> Option<String> {
        let (start_at, load) = (self.start_at?, job.scenario.load.as_ref()?);
        let offset = (load.warmup.0 + load.duration.0 + TURN_GAP) * turn(job);
        let moment = start_at.checked_add(offset).unwrap_or(Timestamp::MAX);
        job.progress.set_message(format!("waiting until {moment}"));
        while !interrupt::requested() {
            let wait = Timestamp::now().duration_until(moment);
            if !wait.is_positive() {
                let late = wait.unsigned_abs();
                let told = units::nanos(late.as_nanos() as f64);
                return (late > LATE_START).then(|| {
                    format!("it began {told} after its time; give --start-at more notice")
                });
            }
            std::thread::sleep(wait.unsigned_abs().min(Duration::from_millis(100)));
        }
        None
    }
}

/// The job's place in the whole run, from 0.
fn turn(job: &Job<'_>) -> u32 {
    let configs = &job.scenario.configs;
    let position = configs
        .iter()
        .position(|config| config.name == job.config.name);
    job.repeat * configs.len() as u32 + position.unwrap_or(0) as u32
}

/// Reads `I/N`.
pub fn parse_shard(text: &str) -> Result<Shard, String> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    match numbers {
        Some((index, count)) if (1..=count).contains(&index) && count <= MAX_SHARDS => {
            Ok(Shard { index, count })
        }
        _ => Err(format!(
            "write it like 1/4, with I from 1 to N, and N up to {MAX_SHARDS}"
        )),
    }
}

/// Reads a time with its offset from UTC, or seconds since 1970.
pub fn parse_time(text: &str) -> Result<Timestamp, String> {
    let since_1970 = || {
        Timestamp::UNIX_EPOCH
            .checked_add(Duration::try_from_secs_f64(text.parse().ok()?).ok()?)
            .ok()
    };
    (text.parse().ok().or_else(since_1970))
        .ok_or_else(|| "write it like 2030-01-31T14:00:00Z, or as seconds since 1970".into())
}
