use std::collections::BTreeSet;
use std::sync::Arc;

use gutentag_engine::store::{HeldKeys, ListRef};
use gutentag_engine::{Config, Corpus, CorpusBuilder, Engine, Key, Store, Term, complete};
use proptest::test_runner::{Config as Runs, RngSeed};

pub const TERMS: u32 = 6;

pub fn seeded(cases: u32) -> Runs {
    Runs {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Runs::default()
    }
}

pub fn term(id: u32) -> Term {
    Term::new(id, &format!("t{id}"))
}

/// The terms whose bits are set.
pub fn terms(mask: u32) -> Vec<Term> {
    (0..TERMS)
        .filter(|id| mask >> id & 1 == 1)
        .map(term)
        .collect()
}

/// Resource `i` has the terms whose bits are set in `tags[i]`.
pub fn corpus(tags: &[u32]) -> Arc<Corpus> {
    let mut builder = CorpusBuilder::default();
    for id in 0..TERMS {
        builder.terms.intern(&format!("t{id}"));
    }
    for (resource, &mask) in tags.iter().enumerate() {
        let resource = builder.resources.intern(&format!("r{resource}"));
        terms(mask)
            .iter()
            .for_each(|term| builder.add_ids(resource, term.id));
    }
    Arc::new(builder.build(None))
}

pub fn engine(tags: &[u32], config: Config) -> Engine {
    Engine::in_memory(corpus(tags), config, Default::default()).unwrap()
}

pub fn list(engine: &Engine, key: Key) -> Vec<u32> {
    let mut ids = Vec::new();
    assert!(
        complete(engine.store().read(
            ListRef {
                key,
                local: false,
                version: 0
            },
            &mut ids
        ))
        .unwrap()
    );
    ids
}

/// Asserts that every available key is the intersection of its terms' lists, and gives their number.
#[track_caller]
pub fn assert_keys_are_true(engine: &Engine) -> usize {
    let mut held = Vec::new();
    complete(engine.store().held(HeldKeys::MultiTerm, &mut held)).unwrap();
    for key in held.iter().map(|held| held.key) {
        let lists = key
            .ids()
            .iter()
            .map(|&id| BTreeSet::from_iter(list(engine, Key::single(term(id)))));
        let truth = lists.reduce(|a, b| &a & &b).unwrap();
        assert_eq!(list(engine, key), Vec::from_iter(truth), "{key:?}");
    }
    let sizes = engine.sizes().multi_term;
    assert_eq!(
        (sizes.keys, sizes.postings),
        (held.len() as u64, held.iter().map(|held| held.len).sum())
    );
    held.len()
}
