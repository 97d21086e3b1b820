use gutentag_engine::store::MemoryOptions;
use gutentag_engine::{
    AnyEngine, CorpusBuilder, Kernels, Layout, Search, Session, Term, Update, complete,
};

use super::{Contender, PAGE, Work};
use crate::data::Lists;

/// The whole engine of the `hybrid` layout, with its locks and counters.
pub struct Hybrid {
    engine: AnyEngine,
    kernels: Kernels,
    session: Session,
    terms: Vec<Term>,
}

fn term(id: u32) -> Term {
    Term {
        id,
        hash: id.into(),
    }
}

impl Hybrid {
    pub fn new(lists: &Lists, kernels: Kernels) -> Self {
        let mut corpus = CorpusBuilder::default();
        let last = lists
            .iter()
            .filter_map(|ids| ids.last())
            .max()
            .copied()
            .unwrap_or(0);
        (0..=last).for_each(|id| _ = corpus.resources.intern(&id.to_string()));
        for (tag, ids) in lists.iter().enumerate() {
            let tag = corpus.terms.intern(&tag.to_string());
            ids.iter().for_each(|&id| corpus.add_ids(id, tag));
        }
        let memory = MemoryOptions {
            kernels,
            max_histories: None,
        };
        let engine = AnyEngine::in_memory(corpus.build(None).into(), Layout::Hybrid.into(), memory)
            .expect("no resource has too many tags");
        Self {
            session: engine.session(),
            engine,
            kernels,
            terms: Vec::new(),
        }
    }
}

impl Contender for Hybrid {
    fn name(&self) -> String {
        format!("hybrid {}", self.kernels.set())
    }

    fn answer(&mut self, terms: &[u32], out: &mut Vec<u32>) {
        let mut unused = Vec::new();
        out.extend_from_slice(self.work(Work::Whole, terms, &mut unused).1);
    }

    fn work<'a>(&'a mut self, work: Work, terms: &[u32], _: &'a mut Vec<u32>) -> (u64, &'a [u32]) {
        let page = (work == Work::Page).then_some(PAGE);
        self.terms.clear();
        self.terms.extend(terms.iter().copied().map(term));
        self.session.set_page(page);
        complete(self.engine.find(&mut self.session, &self.terms))
            .expect("the memory store does not fail");
        let ids = self.session.answer().resources;
        (
            self.session.count(),
            &ids[..ids.len().min(page.unwrap_or(usize::MAX))],
        )
    }
}

impl super::Updatable for Hybrid {
    fn update(&mut self, resource: u32, tag: u32, present: bool) {
        let update = Update {
            resource,
            tag: term(tag),
            present,
        };
        complete(self.engine.update(&mut self.session, update))
            .expect("no resource has too many tags");
    }

    fn bytes(&self) -> usize {
        self.engine.memory_bytes().expect("it is in memory")
    }
}
