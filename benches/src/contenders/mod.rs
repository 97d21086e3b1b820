//! Our posting lists and their peers, behind one interface.

mod ours;
mod roarings;
mod search_engine;

pub use ours::Ours;
pub use roarings::{CRoaring, FrozenLists, Roaring};
pub use search_engine::Tantivy;

pub trait Contender {
    fn name(&self) -> String;

    /// Fills the empty `out` with the ascending ids that all of `terms` have.
    fn answer(&mut self, terms: &[u32], out: &mut Vec<u32>);
}

/// Puts `terms` into `order`, the shortest list first. Every contender but tantivy, which does it
/// itself, plans this way.
#[inline]
fn shortest_first(terms: &[u32], order: &mut Vec<usize>, len: impl Fn(usize) -> usize) {
    order.clear();
    order.extend(terms.iter().map(|&term| term as usize));
    order.sort_unstable_by_key(|&term| len(term));
}
