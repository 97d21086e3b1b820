//! Reading ahead what the next events will need.
//!
//! An event reads a few places at random in a large corpus, each depending on the one before. Read
//! for many events at once, the waits for memory overlap. This changes no event.

use std::hint::black_box;

/// The number of events to read ahead for.
pub(super) const BATCH: usize = 32;

/// Counts events, and says when a batch begins.
#[derive(Default)]
pub(super) struct Batches(usize);

impl Batches {
    pub fn begins(&mut self) -> bool {
        self.0 = (self.0 + 1) % BATCH;
        self.0 == 1
    }
}

/// Calls `read` on each of `items`, only to bring what it reads into the CPU's cache.
pub(super) fn warm<T: Copy, R>(items: &[T], read: impl Fn(T) -> R) {
    for &item in items {
        black_box(read(item));
    }
}
