//! A query on each line, and nothing else.

use super::{Row, Rows};
use crate::WorkloadError;
use crate::import::input::Input;

pub(super) struct PlainLines;

impl Rows for PlainLines {
    fn next_row(&mut self, input: &mut Input) -> Result<Option<Row>, WorkloadError> {
        Ok(input.next_filled()?.map(|line| Row {
            line: line.number,
            cells: Ok(vec![line.text]),
        }))
    }
}
