use gutentag_engine::{Kernels, PostingList};

use super::{Contender, Updatable, shortest_first};
use crate::data::Lists;

/// The updatable lists that the engine's store holds, built as it builds them.
pub struct Ours {
    pub lists: Vec<PostingList>,
    kernels: Kernels,
    order: Vec<usize>,
    spare: Vec<u32>,
}

impl Ours {
    pub fn new(lists: &Lists, kernels: Kernels) -> Self {
        Self {
            lists: lists
                .iter()
                .map(|ids| PostingList::from_sorted(ids))
                .collect(),
            kernels,
            order: Vec::new(),
            spare: Vec::new(),
        }
    }
}

impl Contender for Ours {
    fn name(&self) -> String {
        format!("plain {}", self.kernels.set())
    }

    fn answer(&mut self, terms: &[u32], out: &mut Vec<u32>) {
        shortest_first(terms, &mut self.order, |term| self.lists[term].len());
        let [first, second, rest @ ..] = &self.order[..] else {
            return self.lists[self.order[0]].copy_to(&self.kernels, out);
        };
        self.lists[*first].intersect(&self.lists[*second], &self.kernels, out);
        for &term in rest {
            std::mem::swap(out, &mut self.spare);
            out.clear();
            self.lists[term].filter(&self.spare, &self.kernels, out);
        }
    }
}

impl Updatable for Ours {
    fn update(&mut self, resource: u32, tag: u32, present: bool) {
        let list = &mut self.lists[tag as usize];
        _ = if present {
            list.insert(resource)
        } else {
            list.remove(resource)
        };
    }

    fn bytes(&self) -> usize {
        self.lists.iter().map(PostingList::memory_bytes).sum()
    }
}
