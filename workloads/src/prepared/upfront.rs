//! A trace whose updates all come before its queries, as in the paper's overlap experiment.

use std::sync::Arc;

use super::{TraceSink, Workload, WorkloadSpec};
use crate::{Action, Event, WorkloadError};

impl Workload {
    /// The same queries, preceded by as many of the first updates as make `share` of the postings,
    /// and with no other updates.
    pub(super) fn with_upfront_changes(
        &self,
        spec: &WorkloadSpec,
        share: f64,
    ) -> Result<Self, WorkloadError> {
        let mut wanted = (share * self.summary.postings as f64).round() as u64;
        if wanted > self.summary.adds + self.summary.deletes {
            return Err(WorkloadError::new(
                format!("the trace has too few updates to change {share} of the postings"),
                "lower `upfront_changes`, or use a longer trace",
            ));
        }
        let mut no_progress = |_| ();
        let mut sink = TraceSink::new(spec, &mut no_progress)?;
        let (mut events, time_ms) = (self.events(), self.summary.first_ms);
        while let Some(Event { action, .. }) = events.next_event()?.filter(|_| wanted > 0) {
            if !matches!(action, Action::Query(_)) {
                sink.push(&self.corpus, Event { time_ms, action })?;
                wanted -= 1;
            }
        }
        let mut events = self.events();
        while let Some(event) = events.next_event()? {
            if matches!(event.action, Action::Query(_)) {
                sink.push(&self.corpus, event)?;
            }
        }
        let mut workload = sink.finish(Arc::clone(&self.corpus))?;
        workload.summary.dropped_queries = self.summary.dropped_queries;
        workload.tags_before_file = self.tags_before_file;
        Ok(workload)
    }
}
