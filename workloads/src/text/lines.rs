//! Reads a text file line by line, however it was saved.

use std::io::{ErrorKind, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{Bytes, Compression, compression, encoding, peek};
use crate::WorkloadError;

/// The most bytes in one line of any file, as UTF-8.
pub const MAX_LINE_BYTES: usize = 16 << 20;
/// Blank lines may take this many bytes more than the other lines do. A small archive can hold billions.
const MAX_BLANK_BYTES: usize = 16 << 20;
const READ_BYTES: usize = 64 << 10;

/// A file's lines, without compression, byte-order marks or line endings (LF, CRLF or CR).
pub(crate) struct Lines {
    path: PathBuf,
    compression: Compression,
    /// UTF-8 unless the file is UTF-16.
    pub encoding: &'static Encoding,
    source: Bytes,
    buffer: Vec<u8>,
    unread: Range<usize>,
    after_cr: bool,
    number: u64,
    room_for_blanks: usize,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self, WorkloadError> {
        let (compression, bytes) = compression::open(path).map_err(|e| e.in_file(path))?;
        Self::of(path, compression, bytes)
    }

    /// The lines of `bytes`, which have come through `compression`.
    pub fn of(path: &Path, compression: Compression, bytes: Bytes) -> Result<Self, WorkloadError> {
        let (head, mut source) = peek(bytes, encoding::HEAD_BYTES as u64)
            .map_err(|cause| compression.read_error(&cause).in_file(path))?;
        let encoding = encoding::detect(&head).map_err(|e| e.in_file(path))?;
        if encoding != UTF_8 {
            let mut decoder = DecodeReaderBytesBuilder::new();
            source = Box::new(decoder.encoding(Some(encoding)).build(source));
        }
        Ok(Self {
            path: path.to_owned(),
            compression,
            encoding,
            source,
            buffer: Vec::new(),
            unread: 0..0,
            after_cr: false,
            number: 0,
            room_for_blanks: MAX_BLANK_BYTES,
        })
    }

    /// Before any line is read, lets `rewrite` see the start of the UTF-8 text and put another in its place.
    pub fn rewritten(
        mut self,
        rewrite: impl FnOnce(&[u8], Bytes) -> Bytes,
    ) -> Result<Self, WorkloadError> {
        let (head, source) = peek(self.source, READ_BYTES as u64)
            .map_err(|cause| self.compression.read_error(&cause).in_file(&self.path))?;
        self.source = rewrite(&head, source);
        Ok(self)
    }

    /// Calls `visit` with each line that is not blank, and gives its errors their place.
    pub fn for_each(
        &mut self,
        mut visit: impl FnMut(&str) -> Result<(), WorkloadError>,
    ) -> Result<(), WorkloadError> {
        while let Some(range) = self.next_range()? {
            let bytes = &self.buffer[range];
            let outcome = match str::from_utf8(bytes) {
                _ if memchr::memchr(0, bytes).is_some() => Err(not_text()),
                Ok(line) if line.trim_start().is_empty() => Ok(()),
                Ok(line) => visit(line),
                Err(_) => Err(WorkloadError::new(
                    "the line is not UTF-8",
                    "save the file as UTF-8, or convert it with `gutentag import`",
                )),
            };
            outcome.map_err(|error| self.blame(error))?;
        }
        Ok(())
    }

    /// The next line, blank or not, with its number. It may not be valid UTF-8.
    pub fn next_bytes(&mut self) -> Result<Option<(u64, &[u8])>, WorkloadError> {
        Ok(self
            .next_range()?
            .map(|range| (self.number, &self.buffer[range])))
    }

    fn blame(&self, error: WorkloadError) -> WorkloadError {
        error.at(&self.path, self.number)
    }

    /// Where in the buffer the next line is.
    fn next_range(&mut self) -> Result<Option<Range<usize>>, WorkloadError> {
        let mut searched = 0;
        let length = loop {
            if self.after_cr && !self.unread.is_empty() {
                self.after_cr = false;
                self.unread.start += usize::from(self.buffer[self.unread.start] == b'\n');
            }
            let unread = &self.buffer[self.unread.clone()];
            if let Some(found) = memchr::memchr2(b'\n', b'\r', &unread[searched..]) {
                break searched + found;
            }
            searched = unread.len();
            if searched > MAX_LINE_BYTES || !self.fill()? {
                if searched == 0 {
                    return Ok(None);
                }
                break searched;
            }
        };
        self.number += 1;
        if length > MAX_LINE_BYTES {
            return Err(self.blame(WorkloadError::new(
                "the line is longer than the limit of 16 MiB",
                "put each record on a line of its own",
            )));
        }
        let mut line = self.unread.start..self.unread.start + length;
        self.unread.start = line.end;
        self.after_cr = self
            .unread
            .next()
            .is_some_and(|ending| self.buffer[ending] == b'\r');
        // On any line, because files joined with `cat` keep their marks.
        while self.buffer[line.clone()].starts_with("\u{feff}".as_bytes()) {
            line.start += 3;
        }
        let room = match self.buffer[line.clone()]
            .iter()
            .all(u8::is_ascii_whitespace)
        {
            true => self.room_for_blanks.checked_sub(length + 1),
            false => Some(self.room_for_blanks.saturating_add(length + 1)),
        };
        self.room_for_blanks = room.ok_or_else(|| {
            self.blame(WorkloadError::new(
                "the file is over the limit of 16 MiB more of blank lines than of others",
                "remove them",
            ))
        })?;
        Ok(Some(line))
    }

    /// Reads more after the unread bytes. False at the end of the file.
    fn fill(&mut self) -> Result<bool, WorkloadError> {
        if self.unread.start > 0 {
            self.buffer.copy_within(self.unread.clone(), 0);
            self.unread = 0..self.unread.len();
        }
        if self.buffer.len() < self.unread.end + READ_BYTES {
            self.buffer.resize(self.unread.end + READ_BYTES, 0);
        }
        loop {
            match self.source.read(&mut self.buffer[self.unread.end..]) {
                Ok(count) => {
                    self.unread.end += count;
                    return Ok(count > 0);
                }
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(self.compression.read_error(&cause).in_file(&self.path)),
            }
        }
    }
}

/// The error for a line with a NUL byte.
pub(crate) fn not_text() -> WorkloadError {
    WorkloadError::new(
        "the line holds a NUL byte, so this is not a text file",
        "check the path, or export the data as UTF-8 text",
    )
}
