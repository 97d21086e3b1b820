//! Both stores side by side, through options that the cases do not reach.

use std::sync::Arc;

use gutentag_engine::store::{Existing, RedisOptions, RedisStore};
use gutentag_engine::{Config, Corpus, CorpusBuilder, Engine, Session, Store};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::servers::{Server, url};

/// Resource `r{i}` has tag `t{k}` if `k + 1` divides `i`, so that the first lists span chunks.
pub fn corpus(resources: u32) -> Arc<Corpus> {
    let mut builder = CorpusBuilder::default();
    for resource in 0..resources {
        let tags = (0..12).filter(|tag| resource % (tag + 1) == 0);
        let tags: Vec<_> = tags.map(|tag| format!("t{tag}")).collect();
        builder.add(&format!("r{resource}"), tags.iter().map(String::as_str));
    }
    Arc::new(builder.build(None))
}

/// An engine with its one session, by names.
pub struct Driver<S> {
    pub engine: Engine<S>,
    pub session: Session,
}

impl Driver<RedisStore> {
    /// Loads the index, or joins it. `config` is YAML.
    pub async fn on_redis(options: RedisOptions, corpus: &Arc<Corpus>, config: &str) -> Self {
        let config: Config = serde_yaml::from_str(config).unwrap();
        let store = RedisStore::connect(options, &config).await.unwrap();
        store
            .load(corpus.clone(), Existing::Join, |_, _| ())
            .await
            .unwrap();
        Self::new(Engine::new(store, config).unwrap())
    }

    /// Asserts that no key or copy is wrong, and gives their numbers.
    pub async fn audited(&self) -> (u64, u64) {
        let audit = self.engine.store().audit().await.unwrap().unwrap();
        assert!(
            audit.wrong_keys.is_empty() && audit.wrong_copies.is_empty(),
            "{audit:?}"
        );
        (audit.keys, audit.copies)
    }
}

impl<S: Store> Driver<S> {
    fn new(engine: Engine<S>) -> Self {
        let session = engine.session();
        Self { engine, session }
    }

    pub async fn advance(&mut self, now_ms: u64) {
        self.engine
            .advance(&mut self.session, now_ms)
            .await
            .unwrap();
    }

    /// The names in the answer to space-separated terms, sorted.
    pub async fn search(&mut self, words: &str) -> Vec<String> {
        let (mut terms, mut names) = (Vec::new(), Vec::new());
        for word in words.split(' ') {
            terms.push(self.engine.term(word).await.unwrap());
        }
        let answer = self.engine.query(&mut self.session, &terms).await.unwrap();
        let each = |name: &str| names.push(name.to_owned());
        self.engine
            .store()
            .resource_names(answer.resources, each)
            .await
            .unwrap();
        names.sort_unstable();
        names
    }

    /// Says whether that changed anything.
    pub async fn set(&mut self, resource: &str, tag: &str, present: bool) -> bool {
        let update = self
            .engine
            .named_update(resource, tag, present)
            .await
            .unwrap();
        self.engine
            .update(&mut self.session, update)
            .await
            .unwrap()
            .is_some()
    }
}

async fn side_by_side(
    server: &Server,
    corpus: &Arc<Corpus>,
    config: &str,
) -> (Driver<RedisStore>, Driver<impl Store>) {
    let redis = Driver::on_redis(RedisOptions::new([url(server.port)]), corpus, config).await;
    let memory = Engine::in_memory(
        corpus.clone(),
        redis.engine.config().clone(),
        Default::default(),
    );
    (redis, Driver::new(memory.unwrap()))
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn every_option_gives_the_memory_stores_answers_and_counters() {
    let (server, corpus) = (Server::start(&[]), corpus(1_200));
    for options in [
        "history_bits: 64, resume_at: 36, suspend_at: 30, max_key_terms: 2",
        "history_bits: 33, resume_at: 2, cache: uniform, cache_at: 5, evict_at: 3, max_key_terms: 4",
        "updates: subscribed, resume_at: 2, suspend_at: 1, history_bits: 4, cache: dedicated, cache_at: 3, evict_at: 1",
        "updates: direct, resume_at: 1, history_bits: 3, max_key_terms: 4",
        "admission: adaptive",
        "admission: adaptive, key_budget: 1500, updates: subscribed",
        "admission: adaptive, key_budget: 2500, cache: dedicated, gateways: 2, cache_at: 4, cache_budget: 4kB",
        "max_key_terms: 1, cache: uniform, cache_at: 4, cache_budget: 6kB",
    ] {
        let config = format!("{{decay_every: 70ms, refresh_every: 160ms, {options}}}");
        let (mut redis, mut memory) = side_by_side(&server, &corpus, &config).await;
        let mut dice = Xoshiro256PlusPlus::seed_from_u64(8);
        for now_ms in 0..900 {
            redis.advance(now_ms).await;
            memory.advance(now_ms).await;
            // Some tags and resources are not in the corpus.
            let (kind, resource) = (
                dice.random_range(0..7),
                format!("r{}", dice.random_range(0..24) * 60),
            );
            let mut tag = || format!("t{}", (dice.random::<f64>().powi(3) * 14.0) as u32);
            if kind < 4 {
                let words = (0..=kind).map(|_| tag()).collect::<Vec<_>>().join(" ");
                assert_eq!(
                    redis.search(&words).await,
                    memory.search(&words).await,
                    "{options}"
                );
            } else {
                let (tag, present) = (tag(), kind > 4);
                let changed = redis.set(&resource, &tag, present).await;
                assert_eq!(
                    changed,
                    memory.set(&resource, &tag, present).await,
                    "{options}"
                );
            }
            assert_eq!(
                redis.engine.sizes(),
                memory.engine.sizes(),
                "{options} at {now_ms}"
            );
        }
        let tally = redis.session.tally();
        assert_eq!(tally, memory.session.tally(), "{options}");
        assert_eq!(
            redis.session.peak_sizes(),
            memory.session.peak_sizes(),
            "{options}"
        );
        let activity = tally.activity;
        assert!(
            activity.resumed_keys + activity.cached_keys > 0,
            "{options}"
        );
        assert!(
            !options.contains("key_budget") || activity.suspended_keys > 0,
            "{options}"
        );
        assert!(
            !options.contains("cache_budget") || activity.evicted_keys > 0,
            "{options}"
        );
        let events = redis.engine.store().traffic().events;
        assert_eq!(
            events.pushed_changes > 0,
            options.contains("cache"),
            "{options}"
        );
        assert_eq!(events.dropped_copies, 0, "{options}");
        redis.advance(1_000).await;
        redis.audited().await;
        redis.engine.store().remove().await.unwrap();
    }
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn lists_stay_whole_as_their_chunks_split_and_empty() {
    let (server, corpus) = (Server::start(&[]), corpus(2_400));
    let (mut redis, mut memory) =
        side_by_side(&server, &corpus, "{resume_at: 1, refresh_every: 1ms}").await;
    let phases = [
        (0..0, true),
        (0..2_400, true),
        (400..1_700, false),
        (0..400, false),
        (900..1_000, true),
    ];
    for (now_ms, (resources, present)) in (0..).zip(phases) {
        for resource in resources.map(|resource| format!("r{resource}")) {
            redis.set(&resource, "t2", present).await;
            memory.set(&resource, "t2", present).await;
        }
        redis.advance(now_ms).await;
        memory.advance(now_ms).await;
        for words in ["t2", "t0 t2", "t1 t2 t3"] {
            assert_eq!(
                redis.search(words).await,
                memory.search(words).await,
                "{words} at {now_ms}"
            );
        }
    }
    assert_eq!(redis.session.tally(), memory.session.tally());
}
