//! The things that requests can be sent to, and the one place where they are opened.

pub mod driver;
mod endpoint;
mod gateway;
mod http;
mod in_process;
mod local;

use gutentag_reports::result::ConfigRun;

use crate::failure::Outcome;
use crate::job::Job;
use crate::scenario::{Load, Target};
use driver::Drive;

/// Opens the job's target for `load`, lets `user` drive it, and closes it.
pub fn open(job: &Job<'_>, load: &Load, user: impl Drive) -> Outcome<ConfigRun> {
    match job.scenario.target_of(job.config) {
        Target::InProcess => in_process::open(job, load, user),
        Target::Local => local::open(job, load, user),
        Target::Remote(remote) if remote.is_gateway() => gateway::open(remote, job, load, user),
        Target::Remote(remote) => endpoint::open(remote, job, load, user),
    }
}
