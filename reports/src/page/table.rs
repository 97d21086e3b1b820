//! Tables, and their form on a terminal.

use comfy_table::{
    CellAlignment, ColumnConstraint, ContentArrangement, LineStyle, TableStyle, Width,
};
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::text::printable;
use crate::units::ABSENT;

/// The width that everything printed keeps to.
pub const TERMINAL_COLUMNS: usize = 100;

const RULED_HEADER: TableStyle = TableStyle::new().header_separator(LineStyle::none().fill('─'));
const GAP: usize = 2;
const NARROWEST_TEXT: usize = 12;

/// Rows of text. The first column is aligned as text and the others as numbers.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Table {
    pub(super) columns: Vec<Column>,
    pub(super) rows: Vec<Vec<String>>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Column {
    pub header: String,
    pub numeric: bool,
}

impl Table {
    /// A table with these headers and no rows.
    pub fn new(headers: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let columns = (0..).zip(headers).map(|(position, header)| Column {
            header: printable(header.as_ref()),
            numeric: position > 0,
        });
        Self {
            columns: columns.collect(),
            rows: Vec::new(),
        }
    }

    /// Aligns these columns, counted from 0, as text. They wrap when room is short.
    pub fn text_columns(mut self, positions: impl IntoIterator<Item = usize>) -> Self {
        for position in positions {
            self.columns[position].numeric = false;
        }
        self
    }

    /// Adds a row. Missing cells are left blank.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        let cells = cells.into_iter().map(|cell| printable(cell.as_ref()));
        let mut row: Vec<String> = cells.collect();
        row.resize(self.columns.len(), String::new());
        self.rows.push(row);
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Drops each column in which every cell is blank or [`ABSENT`], and the rows if only their names are left.
    pub fn without_absent_columns(mut self) -> Self {
        for position in (1..self.columns.len()).rev() {
            if self
                .cells(position)
                .all(|cell| cell.is_empty() || cell == ABSENT)
            {
                self.columns.remove(position);
                self.rows
                    .iter_mut()
                    .for_each(|row| drop(row.remove(position)));
            }
        }
        if self.columns.len() == 1 {
            self.rows.clear();
        }
        self
    }

    /// Aligned within [`TERMINAL_COLUMNS`], with no last newline. Headers and text wrap before numbers do.
    pub fn terminal(&self) -> String {
        let mut table = comfy_table::Table::new();
        table
            .load_style(RULED_HEADER)
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(TERMINAL_COLUMNS as u16)
            .set_header(self.columns.iter().map(|column| &column.header))
            .add_rows(&self.rows);
        let widths = self.squeezed_widths();
        for (position, column) in table.column_iter_mut().enumerate() {
            let gap = if position == 0 { 0 } else { GAP };
            column.set_padding((gap as u16, 0));
            // A sweep's names have no spaces, and read best broken between their options.
            if self
                .cells(position)
                .any(|cell| cell.contains('/') && !cell.contains(' '))
            {
                column.set_delimiter('/');
            }
            if self.columns[position].numeric {
                column.set_cell_alignment(CellAlignment::Right);
                if let Some(widths) = &widths {
                    let width = Width::Fixed((widths[position] + gap) as u16);
                    column.set_constraint(ColumnConstraint::Absolute(width));
                }
            }
        }
        table.trim_fmt()
    }

    /// The least width of each column, if the table needs squeezing and that is enough.
    fn squeezed_widths(&self) -> Option<Vec<usize>> {
        let (mut natural, mut least) = (Vec::new(), Vec::new());
        for (position, column) in self.columns.iter().enumerate() {
            let cells = self.cells(position).map(str::width).max().unwrap_or(0);
            let word = column.header.split(' ').map(str::width).max().unwrap_or(0);
            natural.push(cells.max(column.header.width()));
            least.push(if column.numeric {
                cells.max(word)
            } else {
                NARROWEST_TEXT
            });
        }
        let fits = |widths: &[usize]| {
            widths.iter().map(|width| width + GAP).sum::<usize>() <= TERMINAL_COLUMNS + GAP
        };
        (!fits(&natural) && fits(&least)).then_some(least)
    }

    fn cells(&self, position: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row[position].as_str())
    }
}
