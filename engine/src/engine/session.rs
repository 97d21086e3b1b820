//! What one thread keeps between operations: its counters and its buffers.

use super::evaluate::Evaluation;
use super::meter::Meter;
use crate::store::{Credit, Delta};
use crate::{IndexSizes, Key, ResourceId, Stamp, Tally, Term, TermId};

/// One thread's or task's counters and buffers, from [`Engine::session`](crate::Engine::session).
///
/// Nothing in it is shared, so counting costs no synchronisation. Add the sessions' tallies for
/// the engine's.
#[derive(Debug, Default)]
pub struct Session {
    pub(super) meter: Meter,
    pub(super) peak: IndexSizes,
    /// The last query's distinct terms, in order of hash.
    pub(super) terms: Vec<Term>,
    pub(super) query: Evaluation,
    /// Whether the last query has yet to be given to `admit`.
    pub(super) admissible: bool,
    pub(super) resume: Evaluation,
    pub(super) order: Vec<usize>,
    pub(super) credits: Vec<Credit>,
    pub(super) worth: Vec<f32>,
    pub(super) tags: Vec<TermId>,
    pub(super) tags_again: Vec<TermId>,
    pub(super) keys: Vec<Key>,
    pub(super) message: Delta,
    pub(super) kept: Delta,
    pub(super) changes: Delta,
}

/// The answer to a query, and what it cost.
#[derive(Clone, Copy, Debug)]
pub struct Answer<'a> {
    /// The resources, ascending.
    pub resources: &'a [ResourceId],
    /// If it rests on multi-term keys that wait for a refresh, how fresh the oldest is. A resource
    /// that changed after that may be wrong in it. With `None`, it is exact.
    pub fresh_as_of: Option<Stamp>,
    /// What travelled while the client waited.
    pub cost: QueryCost,
}

/// The network's part in one query.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct QueryCost {
    /// One-way trips, one after another. Size probes that go out together make one round trip.
    pub hops: u32,
    /// All messages.
    pub messages: u64,
    /// The resources in them.
    pub transferred_resources: u64,
}

impl Session {
    /// Everything that it has counted.
    pub fn tally(&self) -> Tally {
        self.meter.tally()
    }

    /// The highest that each size has been after one of its operations.
    pub fn peak_sizes(&self) -> IndexSizes {
        self.peak
    }

    /// The answer to its last query.
    #[inline]
    pub fn answer(&self) -> Answer<'_> {
        Answer {
            resources: &self.query.result,
            fresh_as_of: self.query.fresh_as_of.filter(|_| self.query.may_be_stale),
            cost: self.query.cost,
        }
    }
}
