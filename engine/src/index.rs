//! The engine for one thread, by names, with nothing to await.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use crate::store::MemoryOptions;
use crate::{Config, Corpus, Engine, Error, IndexSizes, Session, Store, Tally};

/// An [`Engine`] in memory with its one [`Session`]. Each call takes the time in milliseconds,
/// which drives decay and refresh. See the crate's front page for an example.
#[derive(Debug)]
pub struct Index {
    engine: Engine,
    session: Session,
}

impl Index {
    /// An index of `corpus`.
    pub fn new(corpus: impl Into<Arc<Corpus>>, config: Config) -> Result<Self, Error> {
        let engine = Engine::in_memory(corpus.into(), config, MemoryOptions::default())?;
        let session = engine.session();
        Ok(Self { engine, session })
    }

    /// The resources that have all of `terms`, in the order in which they were first seen.
    pub fn search(&mut self, now_ms: u64, terms: &[&str]) -> Result<Vec<String>, Error> {
        complete(async {
            self.engine.advance(&mut self.session, now_ms).await?;
            let mut resolved = Vec::with_capacity(terms.len());
            for name in terms {
                resolved.push(self.engine.term(name).await?);
            }
            let answer = self.engine.query(&mut self.session, &resolved).await?;
            let mut names = Vec::with_capacity(answer.resources.len());
            let collect = |name: &str| names.push(name.to_owned());
            self.engine
                .store()
                .resource_names(answer.resources, collect)
                .await?;
            Ok(names)
        })
    }

    /// Gives `resource` a tag, and says whether that changed anything.
    pub fn add(&mut self, now_ms: u64, resource: &str, tag: &str) -> Result<bool, Error> {
        self.update(now_ms, resource, tag, true)
    }

    /// Takes a tag from `resource`, and says whether that changed anything.
    pub fn delete(&mut self, now_ms: u64, resource: &str, tag: &str) -> Result<bool, Error> {
        self.update(now_ms, resource, tag, false)
    }

    /// Everything that it has counted.
    pub fn tally(&self) -> Tally {
        self.session.tally()
    }

    /// The size of the index and the caches now.
    pub fn sizes(&self) -> IndexSizes {
        self.engine.sizes()
    }

    fn update(
        &mut self,
        now_ms: u64,
        resource: &str,
        tag: &str,
        present: bool,
    ) -> Result<bool, Error> {
        complete(async {
            self.engine.advance(&mut self.session, now_ms).await?;
            let update = self.engine.named_update(resource, tag, present).await?;
            Ok(self
                .engine
                .update(&mut self.session, update)
                .await?
                .is_some())
        })
    }
}

/// Runs an operation of an engine on the memory store, which never waits, without a runtime.
///
/// # Panics
/// If the future does wait, as one on a remote store would.
#[inline]
pub fn complete<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => panic!("`complete` is for the memory store; await a remote one"),
    }
}
