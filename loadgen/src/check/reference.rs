//! A plain scalar index that shares no code with the engine, to check its answers against.

use std::cmp::Reverse;
use std::sync::Arc;

use gutentag_engine::{Corpus, ResourceId, TermId};

/// The single-term lists as sorted vectors. Those that never changed stay in the shared corpus.
pub struct Reference {
    corpus: Arc<Corpus>,
    changed: Vec<Option<Box<ChangedList>>>,
    /// The last query and its answer, until an update. Several configurations may ask in a row.
    last: Option<(Vec<TermId>, Vec<ResourceId>)>,
}

/// Updates wait in `pending` until the list is needed, so that each does not cost its length.
#[derive(Default)]
struct ChangedList {
    /// `None` until the first updates are taken in.
    ids: Option<Vec<ResourceId>>,
    pending: Vec<(ResourceId, bool)>,
}

impl Reference {
    pub fn new(corpus: Arc<Corpus>) -> Self {
        Self {
            corpus,
            changed: Vec::new(),
            last: None,
        }
    }

    /// Gives `resource` this `tag`, or takes it away.
    pub fn update(&mut self, resource: ResourceId, tag: TermId, present: bool) {
        self.last = None;
        if self.changed.len() <= tag as usize {
            self.changed.resize_with(tag as usize + 1, || None);
        }
        let list = self.changed[tag as usize].get_or_insert_default();
        list.pending.push((resource, present));
        let waiting = list.pending.len();
        if waiting >= 4 && waiting > self.list(tag).len() / 8 {
            self.settle(tag);
        }
    }

    /// The resources that have all of `terms` now, ascending.
    pub fn answer(&mut self, terms: &[TermId]) -> Vec<ResourceId> {
        if let Some((_, answer)) = self.last.as_ref().filter(|(asked, _)| asked == terms) {
            return answer.clone();
        }
        terms.iter().for_each(|&term| self.settle(term));
        let mut lists: Vec<_> = terms.iter().map(|&term| self.list(term)).collect();
        lists.sort_by_key(|list| Reverse(list.len()));
        let mut common = lists.pop().unwrap_or_default().to_vec();
        while let Some(mut rest) = lists.pop() {
            common.retain(|&id| {
                rest = &rest[ids_below(rest, id)..];
                rest.first() == Some(&id)
            });
        }
        self.last = Some((terms.to_vec(), common.clone()));
        common
    }

    fn list(&self, term: TermId) -> &[ResourceId] {
        let changed = self.changed.get(term as usize).and_then(Option::as_ref);
        changed
            .and_then(|list| list.ids.as_deref())
            .unwrap_or_else(|| self.corpus.postings(term))
    }

    fn settle(&mut self, term: TermId) {
        let Some(Some(list)) = self.changed.get_mut(term as usize) else {
            return;
        };
        if list.pending.is_empty() {
            return;
        }
        // The sort is stable, so a resource's last update stays last.
        list.pending.sort_by_key(|&(resource, _)| resource);
        let mut rest = list
            .ids
            .as_deref()
            .unwrap_or_else(|| self.corpus.postings(term));
        let mut ids = Vec::with_capacity(rest.len() + list.pending.len());
        for updates in list.pending.chunk_by(|a, b| a.0 == b.0) {
            let (resource, present) = updates[updates.len() - 1];
            let (below, from) = rest.split_at(ids_below(rest, resource));
            ids.extend_from_slice(below);
            ids.extend(present.then_some(resource));
            rest = from.strip_prefix(&[resource]).unwrap_or(from);
        }
        ids.extend_from_slice(rest);
        list.ids = Some(ids);
        list.pending.clear();
    }
}

/// How many of `ids` are below `limit`, found by doubling a step from the front.
fn ids_below(ids: &[ResourceId], limit: ResourceId) -> usize {
    let mut step = 1;
    while step < ids.len() && ids[step] < limit {
        step *= 2;
    }
    step / 2 + ids[step / 2..ids.len().min(step)].partition_point(|&id| id < limit)
}
