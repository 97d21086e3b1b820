//! A file's lines as text, whatever its code page, with a way to look ahead.

use std::collections::VecDeque;
use std::path::Path;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::InputReport;
use super::source::{self, Choice, Origin};
use crate::WorkloadError;
use crate::error::quoted;
use crate::text::{Lines, is_fence};

/// Detection looks at this many lines or rows, or at [`SAMPLE_BYTES`] if that comes first.
pub(super) const SAMPLE_ROWS: usize = 1000;
pub(super) const SAMPLE_BYTES: usize = 4 << 20;

#[derive(Clone, Debug)]
pub(super) struct Line {
    pub number: u64,
    pub text: String,
}

pub(super) struct Input {
    lines: Lines,
    pub origin: Origin,
    ahead: VecDeque<Line>,
    /// What a line that is not UTF-8 is read as. Logs often mix the two.
    pub code_page: &'static Encoding,
    code_page_given: bool,
    code_page_lines: u64,
    first_code_page_line: u64,
}

impl Input {
    pub fn open(
        path: &Path,
        encoding: Option<&str>,
        choice: Choice<'_>,
    ) -> Result<Self, WorkloadError> {
        let code_page = encoding.map_or(Ok(WINDOWS_1252), code_page_named)?;
        let (lines, origin) = source::open(path, choice)?;
        Ok(Self {
            lines,
            origin,
            ahead: VecDeque::new(),
            code_page,
            code_page_given: encoding.is_some(),
            code_page_lines: 0,
            first_code_page_line: 0,
        })
    }

    /// The next line, blank or not.
    pub fn next_line(&mut self) -> Result<Option<Line>, WorkloadError> {
        if let Some(line) = self.ahead.pop_front() {
            return Ok(Some(line));
        }
        let Some((number, bytes)) = self.lines.next_bytes()? else {
            return Ok(None);
        };
        let text = match str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) => {
                if self.code_page_lines == 0 {
                    self.first_code_page_line = number;
                }
                self.code_page_lines += 1;
                let decode = |bytes| self.code_page.decode_without_bom_handling(bytes).0;
                match self.code_page_given {
                    true => decode(bytes).into(),
                    // A row joined from two sources can hold both.
                    false => (bytes.utf8_chunks())
                        .flat_map(|chunk| [chunk.valid().into(), decode(chunk.invalid())])
                        .collect(),
                }
            }
        };
        Ok(Some(Line { number, text }))
    }

    /// The next line that is not blank. Old Windows tools end a file with a Ctrl-Z.
    pub fn next_filled(&mut self) -> Result<Option<Line>, WorkloadError> {
        loop {
            match self.next_line()? {
                Some(line) if is_blank(&line.text) => {}
                line => return Ok(line),
            }
        }
    }

    /// Makes these lines the next to be read.
    pub fn put_back(&mut self, lines: impl DoubleEndedIterator<Item = Line>) {
        lines.rev().for_each(|line| self.ahead.push_front(line));
    }

    /// Drops the lines up to and including line `number`.
    pub fn skip_through(&mut self, number: u64) -> Result<(), WorkloadError> {
        while let Some(line) = self.next_line()? {
            if line.number > number {
                self.ahead.push_front(line);
                break;
            }
        }
        Ok(())
    }

    /// The next lines that are not blank, which stay unread.
    pub fn sample(&mut self) -> Result<Vec<Line>, WorkloadError> {
        let (mut seen, mut bytes) = (Vec::from_iter(self.next_filled()?), 0);
        while seen.len() < SAMPLE_ROWS
            && bytes < SAMPLE_BYTES
            && let Some(line) = self.next_line()?
        {
            bytes += line.text.len();
            seen.push(line);
        }
        self.put_back(seen.iter().cloned());
        seen.retain(|line| !is_blank(&line.text));
        Ok(seen)
    }

    /// Says how the lines so far were stored.
    pub fn describe(&self, report: &mut InputReport) {
        let layers = &self.origin.layers;
        report.compression = if layers.is_empty() {
            "none".into()
        } else {
            layers.join(", ")
        };
        report.columns.extend(
            self.origin
                .part
                .iter()
                .map(|part| ("part", part.replace(char::is_control, " "))),
        );
        report.encoding = self.lines.encoding.name().into();
        if self.code_page_lines == 0 {
            return;
        }
        let (name, count) = (self.code_page.name(), self.code_page_lines);
        report.encoding = format!("{name} on {count} of the lines, otherwise UTF-8");
        if !self.code_page_given {
            report.notes.push(format!(
                "line {} is the first that is not UTF-8, and such lines were read as {name} \
                 (Latin-1); name another code page with --encoding",
                self.first_code_page_line
            ));
        }
    }
}

fn is_blank(text: &str) -> bool {
    is_fence(text) || text.chars().all(|c| c.is_whitespace() || c == '\u{1a}')
}

fn code_page_named(label: &str) -> Result<&'static Encoding, WorkloadError> {
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    match known(label).or_else(|| known(&label.replace(['-', '_'], ""))) {
        Some(encoding) if encoding.is_ascii_compatible() => Ok(encoding),
        _ => Err(WorkloadError::new(
            format!(
                "--encoding {} is not a code page that can be read",
                quoted(label)
            ),
            "name one like latin1, windows-1251, macintosh or shift_jis; UTF-16 needs no flag",
        )),
    }
}
