//! The charges of subscribed updates and adaptive admission, worked out by hand.

use gutentag_engine::{Admission, Bytes, CacheMode, Config, Index, UpdateMode};

use crate::support::corpus;

/// t0 has 5 resources, t1 has 8, and they share 2. Resource 0 also has t2.
fn index(config: Config) -> Index {
    let tags = [0b111, 0b11, 1, 1, 1, 2, 2, 2, 2, 2, 2];
    Index::new(corpus(&tags), config).unwrap()
}

fn adaptive() -> Config {
    Config {
        admission: Admission::Adaptive,
        updates: UpdateMode::Subscribed,
        ..Config::default()
    }
}

#[test]
fn a_computed_intersection_is_kept_for_the_price_of_sending_it() {
    let mut index = index(adaptive());
    index.search(0, &["t0", "t1"]).unwrap();
    index.search(0, &["t0", "t1"]).unwrap();
    let tally = index.tally();
    assert_eq!(tally.counters.query.transferred_resources, (5 + 2) + 2);
    let (resume, messages) = (tally.counters.resume, tally.messages.resume);
    assert_eq!(
        (
            resume.transferred_resources,
            resume.invoked_keys,
            resume.handled_backend
        ),
        (2, 0, 6)
    );
    // The list goes to its node, which subscribes at two terms, naming both each time.
    assert_eq!(
        (
            resume.contacted_keys,
            messages.messages,
            messages.carried_tags
        ),
        (3, 3, 4)
    );
}

#[test]
fn a_subscribed_update_goes_only_to_keys_that_change() {
    let mut index = index(adaptive());
    index.search(0, &["t0", "t1"]).unwrap();
    index.add(0, "new", "t0").unwrap();
    assert_eq!(index.tally().counters.update.transferred_resources, 1);
    index.delete(0, "r0", "t1").unwrap();
    assert_eq!(
        index.search(u64::from(u32::MAX), &["t0", "t1"]).unwrap(),
        ["r1"]
    );
    let tally = index.tally();
    assert_eq!(tally.counters.update.transferred_resources, 1 + 2);
    assert_eq!(tally.messages.update.carried_tags, 2);
    assert_eq!(tally.counters.refresh, Default::default());
}

#[test]
fn a_budget_keeps_the_key_that_saves_more_for_each_posting() {
    let mut index = index(Config {
        key_budget: Some(2),
        ..adaptive()
    });
    for terms in [["t0", "t1"], ["t0", "t2"], ["t0", "t2"], ["t0", "t1"]] {
        index.search(0, &terms).unwrap();
    }
    assert_eq!(
        (
            index.sizes().multi_term.keys,
            index.sizes().multi_term.postings
        ),
        (1, 2)
    );
    assert_eq!(index.tally().activity.suspended_keys, 1);
}

#[test]
fn a_full_cache_keeps_the_list_that_is_read_more() {
    let mut index = index(Config {
        cache: CacheMode::Uniform,
        resume_at: 1,
        cache_at: 1,
        cache_budget: Some(Bytes(120)),
        ..Config::stk()
    });
    for term in ["t1", "t0", "t0", "t0", "t0", "t1"] {
        index.search(0, &[term]).unwrap();
    }
    assert_eq!(
        (index.sizes().cached.keys, index.sizes().cached.postings),
        (1, 5)
    );
}
