//! Each resource's tags, for updates that reach multi-term keys at once.

use hashbrown::HashMap;
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::SHARDS;
use crate::{Corpus, ResourceId, TermId, Update};

/// The tags of the resources that have changed. The others' are read from the shared corpus.
#[derive(Debug)]
pub struct ResourceTags(Vec<Mutex<HashMap<ResourceId, SmallVec<[TermId; 4]>>>>);

impl ResourceTags {
    pub fn new() -> Self {
        Self((0..SHARDS).map(|_| Mutex::default()).collect())
    }

    /// Applies `update`, and appends the resource's tags after it.
    pub fn apply(&self, corpus: &Corpus, update: Update, out: &mut Vec<TermId>) {
        let mut changed = self.0[update.resource as usize % SHARDS].lock();
        let tags = changed.entry(update.resource).or_insert_with(|| {
            let mut tags = SmallVec::from_slice(corpus.tags(update.resource));
            tags.sort_unstable();
            tags
        });
        match (tags.binary_search(&update.tag.id), update.present) {
            (Err(position), true) => tags.insert(position, update.tag.id),
            (Ok(position), false) => drop(tags.remove(position)),
            _ => {}
        }
        out.extend_from_slice(tags);
    }

    pub fn get(&self, corpus: &Corpus, resource: ResourceId, out: &mut Vec<TermId>) {
        let start = out.len();
        match self.0[resource as usize % SHARDS].lock().get(&resource) {
            Some(tags) => out.extend_from_slice(tags),
            None => out.extend_from_slice(corpus.tags(resource)),
        }
        out[start..].sort_unstable();
    }
}
