//! CSV, TSV and the like.
//!
//! The `csv` crate lets a stray quote swallow the rows after it without a word, and people type
//! stray quotes into queries. Here such a quote costs its own row at most.

use super::{Row, Rows, filled_width};
use crate::import::input::{Input, Line};
use crate::{MAX_LINE_BYTES, WorkloadError};

/// The most lines that one quoted cell may run over.
const MAX_CELL_LINES: usize = 10_000;

pub(super) struct Layout {
    pub separator: char,
    /// The line of the sample at which the table starts.
    pub start: usize,
    pub header: Option<Vec<String>>,
    pub width: usize,
}

pub(super) struct Delimited {
    pub layout: Layout,
    /// The format has no cells with line breaks.
    pub one_line_rows: bool,
}

impl Rows for Delimited {
    fn next_row(&mut self, input: &mut Input) -> Result<Option<Row>, WorkloadError> {
        while let Some(line) = input.next_filled()? {
            let cells = match split(&line.text, self.layout.separator) {
                (cells, false) => Ok(cells),
                (cells, true) => self.close_quote(&line, cells, input)?,
            };
            // Files joined with `cat` repeat their header.
            let is_data = |cells: &Vec<String>| {
                filled_width(cells) > 0
                    && (cells.len() == 1 || self.layout.header.as_ref() != Some(cells))
            };
            if cells.as_ref().map_or(true, is_data) {
                return Ok(Some(Row {
                    line: line.number,
                    cells,
                }));
            }
        }
        Ok(None)
    }
}

impl Delimited {
    /// Reads on to the end of a row whose line leaves a quote open. `literal` is that line's cells
    /// if the quote is only text, as it may well be between tabs.
    fn close_quote(
        &self,
        first: &Line,
        literal: Vec<String>,
        input: &mut Input,
    ) -> Result<Result<Vec<String>, String>, WorkloadError> {
        let Layout {
            separator, width, ..
        } = self.layout;
        let (mut text, mut taken) = (first.text.clone(), Vec::new());
        // Each attempt reads the row from its start, so their total is bounded too.
        let mut bytes_read = 0;
        while !(self.one_line_rows && separator == '\t')
            && taken.len() < MAX_CELL_LINES
            && text.len() + bytes_read <= MAX_LINE_BYTES
            && let Some(line) = input.next_line()?
        {
            let starts_a_row = taken.is_empty() && (width == 1 || line.text.contains('\t'));
            let may_close = line.text.replace("\"\"", "").contains('"');
            text.extend(["\n", &line.text]);
            taken.push(line);
            if separator == '\t' && literal.len() >= width && starts_a_row {
                break;
            }
            if may_close {
                bytes_read += text.len();
                let (cells, open) = split(&text, separator);
                let breaks = |cell: &String| cell.matches('\n').count();
                let stray = cells
                    .iter()
                    .any(|cell| cell.trim_start().starts_with('"') && breaks(cell) > 0);
                if !open && !stray && cells.len() >= width && filled_width(&cells) <= width {
                    return Ok(Ok(cells));
                }
                if !open {
                    break;
                }
            }
        }
        input.put_back(taken.into_iter());
        Ok(match separator {
            '\t' => Ok(literal),
            _ => Err("a quote is never closed".into()),
        })
    }
}

/// The cells of one line, taking a quote that stays open as text.
pub(super) fn split_line(text: &str, separator: char) -> Vec<String> {
    split(text, separator).0
}

/// The cells, and whether a quote was left open.
fn split(mut text: &str, separator: char) -> (Vec<String>, bool) {
    let (mut cells, mut open) = (Vec::new(), false);
    loop {
        let inside = text.trim_start_matches(' ').strip_prefix('"');
        let closed = inside.and_then(|inside| {
            let end = closing_quote(inside);
            open |= end.is_none();
            let after = inside[end? + 1..].trim_start_matches(|c| c == ' ' && c != separator);
            let ends_cell = after.is_empty() || after.starts_with(separator);
            ends_cell.then_some((&inside[..end?], after))
        });
        let (cell, after) = match closed {
            Some((cell, after)) => (cell.replace("\"\"", "\""), after),
            None => {
                let (cell, after) = text.split_at(text.find(separator).unwrap_or(text.len()));
                (cell.to_owned(), after)
            }
        };
        cells.push(cell);
        match after.strip_prefix(separator) {
            Some(rest) if separator == ' ' => text = rest.trim_start_matches(' '),
            Some(rest) => text = rest,
            None => return (cells, open),
        }
    }
}

/// The first quote that is not one of a doubled pair.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let quote = from + text[from..].find('"')?;
        if !text[quote + 1..].starts_with('"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}
