//! Follows each resource's tags through a trace, to apply `max_tags` to its adds.

use gutentag_engine::{Corpus, ResourceId, TermId};

/// A row is its capacity, its length, and then its tags.
const HEADER: usize = 2;
const UNTOUCHED: usize = usize::MAX;

/// The current tags of the resources that a trace has touched. They share one allocation, which
/// goes back to the system before a run measures memory; millions of small ones might not.
pub(super) struct TagLimit {
    max_tags: usize,
    starts: Vec<usize>,
    rows: Vec<u32>,
}

impl TagLimit {
    pub fn new(max_tags: usize) -> Self {
        Self {
            max_tags,
            starts: Vec::new(),
            rows: Vec::new(),
        }
    }

    /// Notes an add. False if the tag is new to a resource that is full.
    pub fn add(&mut self, corpus: &Corpus, resource: ResourceId, tag: TermId) -> bool {
        let (mut start, length) = self.row(corpus, resource);
        let tags = start + HEADER..start + HEADER + length;
        if self.rows[tags.clone()].contains(&tag) {
            return true;
        }
        if length >= self.max_tags {
            return false;
        }
        if length == self.rows[start] as usize {
            start = self.begin_row(resource, length, 2 * length);
            self.rows.copy_within(tags, start + HEADER);
        }
        self.rows[start + HEADER + length] = tag;
        self.rows[start + 1] += 1;
        true
    }

    /// Notes a delete.
    pub fn delete(&mut self, corpus: &Corpus, resource: ResourceId, tag: TermId) {
        let (start, length) = self.row(corpus, resource);
        let tags = &mut self.rows[start + HEADER..][..length];
        if let Some(position) = tags.iter().position(|&other| other == tag) {
            tags.swap(position, length - 1);
            self.rows[start + 1] -= 1;
        }
    }

    /// The start and length of the resource's row, which begins as a copy of the corpus's.
    fn row(&mut self, corpus: &Corpus, resource: ResourceId) -> (usize, usize) {
        if self.starts.len() <= resource as usize {
            self.starts.resize(corpus.resources.len(), UNTOUCHED);
        }
        if self.starts[resource as usize] == UNTOUCHED {
            let tags = corpus.tags(resource);
            let start = self.begin_row(resource, tags.len(), tags.len() + 3);
            self.rows[start + HEADER..][..tags.len()].copy_from_slice(tags);
        }
        let start = self.starts[resource as usize];
        (start, self.rows[start + 1] as usize)
    }

    fn begin_row(&mut self, resource: ResourceId, length: usize, capacity: usize) -> usize {
        let (start, capacity) = (self.rows.len(), capacity.min(self.max_tags));
        self.rows.extend([capacity as u32, length as u32]);
        self.rows.resize(start + HEADER + capacity, 0);
        self.starts[resource as usize] = start;
        start
    }
}
