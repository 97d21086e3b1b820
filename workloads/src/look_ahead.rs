//! Reading ahead what the next events or rows will need.
//!
//! Each reads a few places at random in a large corpus, each depending on the one before. Read
//! for many at once, the waits for memory overlap. This changes no output.

use std::hint::black_box;

/// The number of events to read ahead for.
pub(crate) const BATCH: usize = 32;

/// Counts events, and says when a batch begins.
#[derive(Default)]
pub(crate) struct Batches(usize);

impl Batches {
    pub fn begins(&mut self) -> bool {
        self.0 = (self.0 + 1) % BATCH;
        self.0 == 1
    }
}

/// Calls `read` on each of `items`, only to bring what it reads into the CPU's cache.
pub(crate) fn warm<T: Copy, R>(items: &[T], read: impl Fn(T) -> R) {
    for &item in items {
        black_box(read(item));
    }
}
