//! A trace's events as 32-bit words in an anonymous temporary file.
//!
//! An event is a head and then its ids. The head's low bits are a query's number of terms, or
//! [`ADD`] or [`DELETE`]. Its high bits are the milliseconds since the event before, or [`FAR`]
//! if two words with the whole time follow. Whole words let a query borrow its terms in place.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use gutentag_engine::MAX_QUERY_TERMS;

use crate::{Action, Event, WorkloadError};

const KIND_BITS: u32 = 6;
const ADD: u32 = MAX_QUERY_TERMS as u32 + 1;
const DELETE: u32 = ADD + 1;
const FAR: u32 = u32::MAX >> KIND_BITS;
const MAX_EVENT_WORDS: usize = 3 + MAX_QUERY_TERMS;
const BLOCK_BYTES: usize = 32 << 10;
const _: () = assert!(DELETE < 1 << KIND_BITS);

pub(super) struct SpoolWriter {
    file: BufWriter<File>,
    bytes: u64,
    time_ms: u64,
}

impl SpoolWriter {
    pub fn new() -> Result<Self, WorkloadError> {
        let file = tempfile::tempfile().map_err(WorkloadError::temporary_file)?;
        Ok(Self {
            file: BufWriter::with_capacity(8 * BLOCK_BYTES, file),
            bytes: 0,
            time_ms: 0,
        })
    }

    pub fn push(&mut self, Event { time_ms, action }: Event<'_>) -> Result<(), WorkloadError> {
        let (kind, ids) = match action {
            Action::Query(terms) => (terms.len() as u32, terms),
            Action::Add { resource, tag } => (ADD, &[resource, tag][..]),
            Action::Delete { resource, tag } => (DELETE, &[resource, tag][..]),
        };
        let gap = (time_ms - self.time_ms).min(FAR.into()) as u32;
        self.time_ms = time_ms;
        let head = [
            gap << KIND_BITS | kind,
            time_ms as u32,
            (time_ms >> 32) as u32,
        ];
        for word in head[..if gap == FAR { 3 } else { 1 }].iter().chain(ids) {
            self.file
                .write_all(&word.to_ne_bytes())
                .map_err(WorkloadError::temporary_file)?;
            self.bytes += 4;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Spool, WorkloadError> {
        let file = self.file.into_inner();
        let file = file.map_err(|error| WorkloadError::temporary_file(error.into_error()))?;
        Ok(Spool {
            file: Arc::new(file),
            bytes: self.bytes,
        })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Spool {
    file: Arc<File>,
    bytes: u64,
}

impl Spool {
    pub fn events(&self) -> Events {
        Events {
            spool: self.clone(),
            offset: 0,
            block: Vec::new(),
            words: Vec::new(),
            next: 0,
            time_ms: 0,
        }
    }
}

/// One reading of a workload's trace. A clone goes on from the same event.
#[derive(Clone, Debug)]
pub struct Events {
    spool: Spool,
    offset: u64,
    block: Vec<u8>,
    words: Vec<u32>,
    next: usize,
    time_ms: u64,
}

impl Events {
    /// The next event, or `None` after the last. It fails only if the temporary file cannot be read.
    #[inline]
    pub fn next_event(&mut self) -> Result<Option<Event<'_>>, WorkloadError> {
        if self.words.len() - self.next < MAX_EVENT_WORDS && self.offset < self.spool.bytes {
            self.read_block().map_err(WorkloadError::temporary_file)?;
        }
        let Some(&head) = self.words.get(self.next) else {
            return Ok(None);
        };
        let mut start = self.next + 1;
        match head >> KIND_BITS {
            FAR => {
                self.time_ms =
                    u64::from(self.words[start]) | u64::from(self.words[start + 1]) << 32;
                start += 2;
            }
            gap => self.time_ms += u64::from(gap),
        }
        let kind = head & ((1 << KIND_BITS) - 1);
        self.next = start + if kind < ADD { kind as usize } else { 2 };
        let ids = &self.words[start..self.next];
        let action = match kind {
            ADD => Action::Add {
                resource: ids[0],
                tag: ids[1],
            },
            DELETE => Action::Delete {
                resource: ids[0],
                tag: ids[1],
            },
            _ => Action::Query(ids),
        };
        Ok(Some(Event {
            time_ms: self.time_ms,
            action,
        }))
    }

    #[cold]
    fn read_block(&mut self) -> io::Result<()> {
        let length = (self.spool.bytes - self.offset).min(BLOCK_BYTES as u64);
        self.block.resize(length as usize, 0);
        read_at(&self.spool.file, &mut self.block, self.offset)?;
        self.offset += length;
        self.words.drain(..std::mem::take(&mut self.next));
        let (words, _) = self.block.as_chunks();
        self.words
            .extend(words.iter().map(|&word| u32::from_ne_bytes(word)));
        Ok(())
    }
}

#[cfg(unix)]
fn read_at(file: &File, block: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, block, offset)
}

#[cfg(windows)]
fn read_at(file: &File, block: &mut [u8], offset: u64) -> io::Result<()> {
    match std::os::windows::fs::FileExt::seek_read(file, block, offset)? {
        count if count == block.len() => Ok(()),
        _ => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}
