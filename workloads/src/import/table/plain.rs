//! Formats with one query a line and nothing else of use.

use super::{Row, Rows};
use crate::WorkloadError;
use crate::import::input::Input;
use crate::import::time;

/// A query on each line.
pub(super) struct PlainLines;

impl Rows for PlainLines {
    fn next_row(&mut self, input: &mut Input) -> Result<Option<Row>, WorkloadError> {
        Ok(input.next_filled()?.map(|line| Row {
            line: line.number,
            cells: Ok(vec![line.text]),
        }))
    }
}

/// A topic on each line, as `id:text`.
pub(super) struct TrecTopics;

impl Rows for TrecTopics {
    fn next_row(&mut self, input: &mut Input) -> Result<Option<Row>, WorkloadError> {
        Ok(input.next_filled()?.map(|line| Row {
            line: line.number,
            cells: match topic(&line.text) {
                Some(text) => Ok(vec![text.to_owned()]),
                None => Err("it does not start with a number and a colon".into()),
            },
        }))
    }
}

/// Whether the line is a topic, and not a row that starts with a time of day.
pub(super) fn is_trec_topic(line: &str) -> bool {
    let first_cell = line.split(['\t', ',', ';']).next().unwrap_or(line);
    topic(line).is_some() && !time::is_time_of_day(first_cell)
}

fn topic(line: &str) -> Option<&str> {
    let (id, text) = line.split_once(':')?;
    id.trim().parse::<u64>().ok().map(|_| text)
}
