//! The machine, the build, and what this process uses.

use gutentag_engine::Kernels;
use gutentag_reports::result::{Build, Machine, Process};
use sysinfo::{
    CpuRefreshKind, MemoryRefreshKind, Pid, ProcessRefreshKind, ProcessesToUpdate, RefreshKind,
    System,
};

pub fn machine() -> Machine {
    let wanted = RefreshKind::nothing()
        .with_cpu(CpuRefreshKind::nothing())
        .with_memory(MemoryRefreshKind::nothing().with_ram());
    let system = System::new_with_specifics(wanted).ok();
    let cpu = system.as_ref().and_then(|system| system.cpus().first());
    Machine {
        cpu: cpu.map_or("unknown", |cpu| cpu.brand().trim()).to_owned(),
        cores: cores(),
        memory_bytes: system.as_ref().map_or(0, System::total_memory),
        os: System::long_os_version().unwrap_or_else(|_| std::env::consts::OS.to_owned()),
        arch: std::env::consts::ARCH.to_owned(),
    }
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub fn build(kernels: Kernels) -> Build {
    Build {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        commit: option_env!("GUTENTAG_COMMIT").map(str::to_owned),
        rustc: env!("GUTENTAG_RUSTC").to_owned(),
        profile: env!("GUTENTAG_PROFILE").to_owned(),
        kernels: kernels.set(),
    }
}

/// Watches this process's CPU time and memory from the moment that it is made.
pub struct ProcessSampler {
    system: Option<System>,
    started_cpu_ms: u64,
    last_cpu_ms: u64,
    peak_memory_bytes: u64,
}

/// What the process used since the sample before.
#[derive(Clone, Copy, Debug)]
pub struct ProcessSample {
    pub cpu_s: f64,
    pub memory_bytes: u64,
}

impl ProcessSampler {
    pub fn start() -> Self {
        let mut sampler = Self {
            system: System::new().ok(),
            started_cpu_ms: 0,
            last_cpu_ms: 0,
            peak_memory_bytes: 0,
        };
        sampler.sample();
        sampler.started_cpu_ms = sampler.last_cpu_ms;
        sampler
    }

    /// Gives `None` where the system does not tell.
    pub fn sample(&mut self) -> Option<ProcessSample> {
        let pid = Pid::from_u32(std::process::id());
        let wanted = ProcessRefreshKind::nothing()
            .without_tasks()
            .with_cpu()
            .with_memory();
        let system = self.system.as_mut()?;
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, wanted);
        let process = system.process(pid)?;
        let before_ms = std::mem::replace(&mut self.last_cpu_ms, process.accumulated_cpu_time());
        self.peak_memory_bytes = self.peak_memory_bytes.max(process.memory());
        Some(ProcessSample {
            cpu_s: self.last_cpu_ms.saturating_sub(before_ms) as f64 / 1e3,
            memory_bytes: process.memory(),
        })
    }

    /// Everything since the start.
    pub fn finish(mut self) -> Option<Process> {
        self.sample()?;
        Some(Process {
            cpu_s: self.last_cpu_ms.saturating_sub(self.started_cpu_ms) as f64 / 1e3,
            peak_memory_bytes: self.peak_memory_bytes,
        })
    }
}
