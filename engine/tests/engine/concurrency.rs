//! Threads that query, update and tick at once must lose no change.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use gutentag_engine::{Admission, CacheMode, Config, Refresh, Span, Update, UpdateMode, complete};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::support::{TERMS, assert_keys_are_true, engine, term, terms};

#[test]
fn every_key_is_true_after_racing_threads_and_one_refresh() {
    for updates in [
        UpdateMode::Incremental,
        UpdateMode::Direct,
        UpdateMode::Subscribed,
    ] {
        for admission in [Admission::Popularity, Admission::Adaptive] {
            let config = Config {
                updates,
                admission,
                resume_at: 1,
                history_bits: 2,
                cache: CacheMode::Dedicated,
                cache_at: 2,
                decay_every: Span::from_millis(90),
                refresh_every: Refresh::Every(Span::from_millis(40)),
                key_budget: (admission == Admission::Adaptive).then_some(2_000),
                ..Config::default()
            };
            let (engine, clock) = (engine(&Vec::from_iter(0..600), config), AtomicU64::new(0));
            let work = |seed| {
                let mut session = engine.session();
                for step in 0..8_000u64 {
                    let dice = xxh3_64_with_seed(&step.to_le_bytes(), seed);
                    let (kind, a, b) = (dice % 4, (dice >> 8) as u32, (dice >> 40) as u32);
                    complete(engine.advance(&mut session, clock.fetch_add(1, Relaxed))).unwrap();
                    if kind < 2 {
                        complete(engine.query(&mut session, &terms(a % 63 + 1))).unwrap();
                    } else {
                        let update = Update {
                            resource: a % 200,
                            tag: term(b % TERMS),
                            present: kind == 2,
                        };
                        complete(engine.update(&mut session, update)).unwrap();
                    }
                }
            };
            std::thread::scope(|scope| {
                (0..4).for_each(|seed| drop(scope.spawn(move || work(seed))))
            });
            complete(engine.advance(&mut engine.session(), clock.into_inner() + 40)).unwrap();
            assert!(
                assert_keys_are_true(&engine) > 0,
                "{updates:?} {admission:?}"
            );
        }
    }
}
