//! This process's clocks and memory.

use std::sync::LazyLock;
use std::time::Instant;

use cpu_time::{ProcessTime, ThreadTime};
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::api::ProcessUse;

/// Nanoseconds since the first call: a [`Stopwatch`](gutentag_engine::Stopwatch) for an engine.
pub fn stopwatch() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as u64
}

/// The CPU time of the calling thread. A reading costs a system call.
pub fn thread_cpu_ns() -> u64 {
    ThreadTime::now().as_duration().as_nanos() as u64
}

/// What the process uses.
pub fn usage() -> ProcessUse {
    ProcessUse {
        memory_bytes: resident_bytes().unwrap_or(0),
        cpu_ns: ProcessTime::now().as_duration().as_nanos() as u64,
    }
}

fn resident_bytes() -> Option<u64> {
    let (pid, mut system) = (sysinfo::get_current_pid().ok()?, System::new().ok()?);
    let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
    Some(system.process(pid)?.memory())
}
