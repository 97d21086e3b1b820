//! What a trace is made of.

use gutentag_engine::{ResourceId, TermId};

/// One line of a trace, with its names turned into a corpus's ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event<'a> {
    /// The trace's own time. It never decreases.
    pub time_ms: u64,
    /// What happens.
    pub action: Action<'a>,
}

/// A query or an update.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action<'a> {
    /// Asks for the resources that have all of these distinct terms.
    Query(&'a [TermId]),
    /// Gives a resource a tag.
    Add {
        /// The resource.
        resource: ResourceId,
        /// The tag.
        tag: TermId,
    },
    /// Takes a tag from a resource.
    Delete {
        /// The resource.
        resource: ResourceId,
        /// The tag.
        tag: TermId,
    },
}
