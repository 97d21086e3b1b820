//! Our posting lists and their peers, behind one interface.

mod hybrid;
mod ours;
mod roarings;
mod search_engine;

pub use hybrid::Hybrid;
pub use ours::Ours;
pub use roarings::{CRoaring, FrozenLists, Roaring};
pub use search_engine::Tantivy;

/// The ids in a page.
pub const PAGE: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// Every id is written out.
    Whole,
    /// The count, and the first [`PAGE`] ids.
    Page,
}

/// Lists that take adds and deletes.
pub trait Updatable {
    fn update(&mut self, resource: u32, tag: u32, present: bool);

    fn bytes(&self) -> usize;
}

pub trait Contender {
    fn name(&self) -> String;

    /// Fills the empty `out` with the ascending ids that all of `terms` have.
    fn answer(&mut self, terms: &[u32], out: &mut Vec<u32>);

    /// As [`answer`](Self::answer), of which it needs only the first [`PAGE`] ids. Gives the count of all.
    fn page(&mut self, terms: &[u32], out: &mut Vec<u32>) -> u64 {
        self.answer(terms, out);
        out.len() as u64
    }

    /// The count and the ids, which lie in the empty `out` or in a buffer of its own.
    fn work<'a>(
        &'a mut self,
        work: Work,
        terms: &[u32],
        out: &'a mut Vec<u32>,
    ) -> (u64, &'a [u32]) {
        if work == Work::Page {
            return (self.page(terms, out), &out[..out.len().min(PAGE)]);
        }
        self.answer(terms, out);
        (out.len() as u64, out)
    }
}

/// Puts `terms` into `order`, the shortest list first. Every contender but tantivy, which does it
/// itself, plans this way.
#[inline]
fn shortest_first(terms: &[u32], order: &mut Vec<usize>, len: impl Fn(usize) -> usize) {
    order.clear();
    order.extend(terms.iter().map(|&term| term as usize));
    order.sort_unstable_by_key(|&term| len(term));
}
