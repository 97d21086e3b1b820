//! Engines that tests drive by names.

use std::sync::Arc;

use gutentag_engine::store::{Existing, RedisOptions, RedisStore, RedisTuning};
use gutentag_engine::{
    AnyEngine, Config, Corpus, CorpusBuilder, EngineOptions, Layout, Search, Session,
};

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

/// `yaml` is a layout, or the options of `by-term`.
pub fn engine_options(yaml: &str) -> EngineOptions {
    match yaml.contains("layout") {
        true => serde_yaml::from_str::<Layout>(yaml).unwrap().into(),
        false => serde_yaml::from_str::<Config>(yaml).unwrap().into(),
    }
}

pub fn in_buckets(buckets: usize) -> RedisTuning {
    let mut tuning = RedisTuning::default();
    tuning.buckets = Some(buckets);
    tuning
}

/// An engine with its one session.
pub struct Driver {
    pub engine: AnyEngine,
    pub session: Session,
    store: Option<RedisStore>,
}

impl Driver {
    /// Loads the index, or joins it.
    pub async fn on_redis(options: RedisOptions, corpus: &Arc<Corpus>, yaml: &str) -> Self {
        Self::tuned(options, RedisTuning::default(), corpus, yaml).await
    }

    pub async fn tuned(
        options: RedisOptions,
        tuning: RedisTuning,
        corpus: &Arc<Corpus>,
        yaml: &str,
    ) -> Self {
        let store = RedisStore::connect_for(options, &engine_options(yaml), tuning)
            .await
            .unwrap();
        store
            .load(corpus.clone(), Existing::Join, |_, _| ())
            .await
            .unwrap();
        Self::on(store, yaml)
    }

    pub fn on(store: RedisStore, yaml: &str) -> Self {
        let engine = AnyEngine::on_redis(store.clone(), engine_options(yaml), None).unwrap();
        Self {
            session: engine.session(),
            engine,
            store: Some(store),
        }
    }

    pub fn in_memory(corpus: &Arc<Corpus>, yaml: &str) -> Self {
        let engine =
            AnyEngine::in_memory(corpus.clone(), engine_options(yaml), Default::default()).unwrap();
        Self {
            session: engine.session(),
            engine,
            store: None,
        }
    }

    pub fn store(&self) -> &RedisStore {
        self.store.as_ref().unwrap()
    }

    /// Asserts that no key or copy is wrong, and gives their numbers.
    pub async fn audited(&self) -> (u64, u64) {
        let audit = self.engine.audit().await.unwrap().unwrap();
        assert!(
            audit.wrong_keys.is_empty() && audit.wrong_copies.is_empty(),
            "{audit:?}"
        );
        (audit.keys, audit.copies)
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
        self.engine.find(&mut self.session, &terms).await.unwrap();
        self.engine.admit(&mut self.session).await.unwrap();
        self.engine.list(&mut self.session);
        let each = |name: &str| names.push(name.to_owned());
        self.engine
            .resource_names(self.session.answer().resources, each)
            .await
            .unwrap();
        names.sort_unstable();
        names
    }

    pub async fn finds(&mut self, words: &str, resource: &str) -> bool {
        self.search(words).await.iter().any(|name| name == resource)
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
