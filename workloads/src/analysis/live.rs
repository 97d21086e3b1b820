//! A corpus as a trace's updates have left it.

use gutentag_engine::{Corpus, ResourceId, TermId};
use hashbrown::{HashMap, HashSet};

pub(super) struct LiveCorpus<'a> {
    start: &'a Corpus,
    deleted: HashSet<(ResourceId, TermId)>,
    /// Only postings that were not there at the start.
    added: HashMap<TermId, HashSet<ResourceId>>,
}

impl<'a> LiveCorpus<'a> {
    pub fn new(start: &'a Corpus) -> Self {
        Self {
            start,
            deleted: HashSet::new(),
            added: HashMap::new(),
        }
    }

    /// Makes the posting present or absent, and says whether that changed anything.
    pub fn set(&mut self, resource: ResourceId, tag: TermId, present: bool) -> bool {
        match (self.started_with(resource, tag), present) {
            (true, true) => self.deleted.remove(&(resource, tag)),
            (true, false) => self.deleted.insert((resource, tag)),
            (false, true) => self.added.entry(tag).or_default().insert(resource),
            (false, false) => self
                .added
                .get_mut(&tag)
                .is_some_and(|list| list.remove(&resource)),
        }
    }

    /// Whether some resource now has all of `terms`.
    pub fn answers(&self, terms: &[TermId]) -> bool {
        let length = |term: TermId| {
            self.start.postings(term).len() + self.added.get(&term).map_or(0, HashSet::len)
        };
        terms
            .iter()
            .copied()
            .min_by_key(|&term| length(term))
            .is_some_and(|rarest| {
                let added = self.added.get(&rarest).into_iter().flatten();
                let mut candidates = self.start.postings(rarest).iter().chain(added);
                candidates.any(|&resource| {
                    let mut others = terms.iter().filter(|&&term| term != rarest);
                    others.all(|&term| self.has(resource, term)) && self.has(resource, rarest)
                })
            })
    }

    fn has(&self, resource: ResourceId, tag: TermId) -> bool {
        if self.started_with(resource, tag) {
            !self.deleted.contains(&(resource, tag))
        } else {
            self.added
                .get(&tag)
                .is_some_and(|list| list.contains(&resource))
        }
    }

    fn started_with(&self, resource: ResourceId, tag: TermId) -> bool {
        self.start.postings(tag).binary_search(&resource).is_ok()
    }
}
