//! One configuration's turn on a workload.

use gutentag_reports::result::ConfigRun;
use indicatif::ProgressBar;

use crate::prepared::Prepared;
use crate::scenario::{NamedConfig, Scenario};

/// Everything that running one configuration once needs.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub scenario: &'a Scenario,
    pub config: &'a NamedConfig,
    pub repeat: u32,
    pub prepared: &'a Prepared,
    /// Shared by the whole run. A job moves it on by the number of events in the trace.
    pub progress: &'a ProgressBar,
}

impl Job<'_> {
    /// A result with nothing measured yet.
    pub fn blank_result(&self) -> ConfigRun {
        let mut result = ConfigRun::default();
        (result.name, result.repeat) = (self.config.name.clone(), self.repeat);
        (result.options, result.added.layout) = (self.config.engine.clone(), self.config.layout);
        result.added.answer_limit = self.scenario.answer_limit_of(self.config);
        result
    }
}
