//! CSV, TSV and the like.
//!
//! The `csv` crate lets a stray quote swallow the rows after it without a word, and people type
//! stray quotes into queries. Here such a quote costs its own row at most.

use super::{Row, Rows, filled_width};
use crate::import::input::{Input, Line};
use crate::{MAX_LINE_BYTES, WorkloadError};

/// The most lines that one quoted cell may run over.
const MAX_CELL_LINES: usize = 10_000;
/// Searches for a quote's end that find none may read this many bytes, and so many times the file's own.
const PATIENCE_BYTES: usize = 128 << 20;
const PATIENCE_A_BYTE: usize = 64;
/// What taking a line and putting it back costs, in bytes read.
const BYTES_A_LINE: usize = 64;

pub(super) struct Layout {
    pub separator: char,
    /// The line of the sample at which the table starts.
    pub start: usize,
    pub header: Option<Vec<String>>,
    pub width: usize,
}

pub(super) struct Delimited {
    layout: Layout,
    /// The format has no cells with line breaks.
    one_line_rows: bool,
    /// The bytes that may still be read in vain, in search of a quote's end.
    patience: usize,
}

impl Rows for Delimited {
    fn next_row(&mut self, input: &mut Input) -> Result<Option<Row>, WorkloadError> {
        while let Some(line) = input.next_filled()? {
            self.patience = self
                .patience
                .saturating_add(PATIENCE_A_BYTE * line.text.len());
            let cells = match split(&line.text, self.layout.separator) {
                (cells, Quotes::Open) => self.close_quote(&line, cells, input)?,
                (cells, _) => Ok(cells),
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
    pub fn new(layout: Layout, one_line_rows: bool) -> Self {
        Self {
            layout,
            one_line_rows,
            patience: PATIENCE_BYTES,
        }
    }

    /// Reads on to the end of a row whose line leaves a quote open. `literal` is that line's cells
    /// if the quote is only text, as it may well be between tabs.
    fn close_quote(
        &mut self,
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
                let (cells, quotes) = split(&text, separator);
                if quotes == Quotes::Closed && cells.len() >= width && filled_width(&cells) <= width
                {
                    return Ok(Ok(cells));
                }
                if quotes != Quotes::Open {
                    break;
                }
            }
        }
        let spent = text.len() + bytes_read + BYTES_A_LINE * taken.len();
        self.patience = self.patience.checked_sub(spent).ok_or_else(|| {
            WorkloadError::new(
                format!(
                    "by line {}, too many quotes have been left open",
                    first.number
                ),
                "close or remove them, or check --separator",
            )
        })?;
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

/// What became of the quotes that open a row's cells. A later state outranks an earlier one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Quotes {
    Closed,
    Open,
    /// One met the next quote on a later line and in the middle of a cell, so it was only text.
    Stray,
}

fn split(mut text: &str, separator: char) -> (Vec<String>, Quotes) {
    let (mut cells, mut quotes) = (Vec::new(), Quotes::Closed);
    loop {
        let inside = text.trim_start_matches(' ').strip_prefix('"');
        let closed = inside.and_then(|inside| {
            let end = closing_quote(inside);
            quotes = quotes.max(if end.is_none() {
                Quotes::Open
            } else {
                Quotes::Closed
            });
            let after = inside[end? + 1..].trim_start_matches(|c| c == ' ' && c != separator);
            let ends_cell = after.is_empty() || after.starts_with(separator);
            if !ends_cell && inside[..end?].contains('\n') {
                quotes = Quotes::Stray;
            }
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
            None => return (cells, quotes),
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
