//! A value for each term, spread over locks.

use crossbeam_utils::CachePadded;
use parking_lot::{RwLock, RwLockReadGuard};
use smallvec::SmallVec;

use super::SHARDS;
use crate::TermId;

/// A query here takes far longer than a plain lock's cache line does to change hands, and an update
/// may write several lists. So these are not the locks that spare readers at the cost of writers.
///
/// Term `id` is at `id / SHARDS`, behind lock `id % SHARDS`.
#[derive(Debug)]
pub struct Stripes<T>(Vec<CachePadded<RwLock<Vec<T>>>>);

/// The locks of a query's terms.
pub struct Reading<'a, T>(SmallVec<[(usize, RwLockReadGuard<'a, Vec<T>>); 4]>);

impl<T: Default> Stripes<T> {
    pub fn new(terms: usize, mut value: impl FnMut(TermId) -> T) -> Self {
        let stripe = |first| {
            (first..terms)
                .step_by(SHARDS)
                .map(|term| value(term as TermId))
                .collect()
        };
        Self(
            (0..SHARDS)
                .map(stripe)
                .map(|values| RwLock::new(values).into())
                .collect(),
        )
    }

    /// Takes the locks in order, so that no two readers wait for each other behind writers.
    #[inline]
    pub fn read(&self, terms: impl IntoIterator<Item = TermId>) -> Reading<'_, T> {
        let mut stripes: SmallVec<[usize; 4]> = terms
            .into_iter()
            .map(|term| term as usize % SHARDS)
            .collect();
        stripes.sort_unstable();
        stripes.dedup();
        Reading(
            stripes
                .into_iter()
                .map(|stripe| (stripe, self.0[stripe].read()))
                .collect(),
        )
    }

    #[inline]
    pub fn change<R>(&self, term: TermId, change: impl FnOnce(&mut T) -> R) -> R {
        let (mut values, position) = (
            self.0[term as usize % SHARDS].write(),
            term as usize / SHARDS,
        );
        if position >= values.len() {
            values.resize_with(position + 1, T::default);
        }
        change(&mut values[position])
    }

    pub fn for_each(&self, mut each: impl FnMut(TermId, &T)) {
        for (first, stripe) in self.0.iter().enumerate() {
            for (position, value) in stripe.read().iter().enumerate() {
                each((first + position * SHARDS) as TermId, value);
            }
        }
    }
}

impl<T> Reading<'_, T> {
    /// The value of one of the query's terms, if it has ever had one.
    #[inline]
    pub fn get(&self, term: TermId) -> Option<&T> {
        let (_, values) = self
            .0
            .iter()
            .find(|(stripe, _)| *stripe == term as usize % SHARDS)?;
        values.get(term as usize / SHARDS)
    }
}
