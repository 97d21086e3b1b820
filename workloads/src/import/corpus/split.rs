//! Splits dated tags into a corpus and a trace of adds, and merges queries into that trace.

use std::path::{Path, PathBuf};

use gutentag_engine::Corpus;
use serde::Serialize;

use crate::WorkloadError;
use crate::import::sorter::Sorter;
use crate::import::table::{Rejection, Table};
use crate::import::time_column::TimeColumn;
use crate::import::{Moment, doubts};
use crate::native::trace;
use crate::text::Output;

/// Where to cut a file of dated tags.
#[derive(Clone, Debug)]
pub struct Split {
    /// `--split-at`: rows before this are the corpus, and the rest are adds.
    pub at: Moment,
    /// `--trace-out`: the trace to write.
    pub trace_out: PathBuf,
    /// `--merge`: a trace to interleave with the adds.
    pub merge: Option<PathBuf>,
    /// `--align`: moves the merged trace in time, so that it starts at the split.
    pub align: bool,
}

/// What went into the trace.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct SplitReport {
    /// Adds made from the rows at or after the split.
    pub adds: u64,
    /// Events from the merged trace.
    pub merged_events: u64,
    /// The time of the first event.
    pub first_ms: u64,
    /// The time of the last event.
    pub last_ms: u64,
}

/// The trace as it is collected.
pub(super) struct Updates {
    pub time: TimeColumn,
    at: Moment,
    sorter: Sorter,
    output: Output,
    report: SplitReport,
    /// The earliest and latest times of the rows, and of the merged trace.
    rows_span: (u64, u64),
    merged_span: Option<(u64, u64)>,
}

impl Updates {
    pub fn new(split: &Split, table: &mut Table) -> Result<Self, WorkloadError> {
        let time = TimeColumn::detect(table)?.ok_or_else(|| {
            table.error(
                "--split-at needs times, and no column has any",
                "name one with --time",
            )
        })?;
        let mut updates = Self {
            time,
            at: split.at,
            sorter: Sorter::new(),
            output: Output::create(&split.trace_out)?,
            report: SplitReport::default(),
            rows_span: (u64::MAX, 0),
            merged_span: None,
        };
        if let Some(path) = &split.merge {
            updates.merge(path, split.align)?;
        }
        Ok(updates)
    }

    /// Goes first, so that at equal times a query comes before the adds.
    fn merge(&mut self, path: &Path, align: bool) -> Result<(), WorkloadError> {
        let (mut names, mut terms, mut start_ms) = (Corpus::default(), Vec::new(), None);
        trace::read_lines(path, |time_ms, line| {
            trace::parse_action(line, &mut names, &mut terms)?;
            let aligned_ms = self.at.0 + (time_ms - *start_ms.get_or_insert(time_ms));
            self.report.merged_events += 1;
            self.sorter
                .push(if align { aligned_ms } else { time_ms }, [line])
        })?;
        self.merged_span = self.sorter.span;
        Ok(())
    }

    /// Takes the row's tags as adds if it is late enough, and says whether it did.
    pub fn take(
        &mut self,
        row: &[String],
        resource: &str,
        tags: &[String],
    ) -> Result<bool, Rejection> {
        let time_ms = self.time.read(row)?;
        self.rows_span = (self.rows_span.0.min(time_ms), self.rows_span.1.max(time_ms));
        if time_ms < self.at.0 {
            return Ok(false);
        }
        for tag in tags {
            self.sorter.push(time_ms, ["add", resource, tag])?;
            self.report.adds += 1;
        }
        Ok(true)
    }

    /// Writes the trace, for the caller to commit.
    pub fn finish(
        mut self,
        corpus_tags: u64,
        notes: &mut Vec<String>,
    ) -> Result<(SplitReport, Output), WorkloadError> {
        let (at, first, last) = (self.at, Moment(self.rows_span.0), Moment(self.rows_span.1));
        if corpus_tags == 0 || self.report.adds == 0 {
            return Err(WorkloadError::new(
                format!("--split-at {at} leaves every row on one side"),
                format!("choose a time after {first} and up to {last}"),
            ));
        }
        notes.extend(doubts::about_times(
            corpus_tags + self.report.adds,
            self.rows_span,
        ));
        if let Some((from, to)) = self
            .merged_span
            .map(|(from, to)| (Moment(from), Moment(to)))
            && (to < at || from > last)
        {
            notes.push(format!(
                "the merged trace ({from} to {to}) does not overlap the adds ({at} to {last}); \
                 --align moves it to start at the split"
            ));
        }
        (self.report.first_ms, self.report.last_ms) = self.sorter.span.unwrap_or_default();
        self.sorter.write(&mut self.output)?;
        Ok((self.report, self.output))
    }
}
