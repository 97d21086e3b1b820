//! What the layouts without multi-term keys ask of Redis, beside their own lists.

use std::sync::atomic::Ordering::SeqCst;

use super::names::Kind;
use super::{RedisStore, Result};
use crate::keyless::Backend;
use crate::store::{Audit, Naming};
use crate::{Layout, NodeUsage, ResourceId, StoreTraffic, TagsBeside, TermId};

impl Backend for RedisStore {
    const SHARED: bool = true;

    async fn term_id(&self, name: &str, naming: Naming) -> Result<Option<TermId>> {
        self.id(Kind::Term, name, naming).await
    }

    async fn resource_id(&self, name: &str, naming: Naming) -> Result<Option<ResourceId>> {
        self.id(Kind::Resource, name, naming).await
    }

    async fn resource_names(
        &self,
        ids: &[ResourceId],
        each: impl FnMut(&str) + Send,
    ) -> Result<()> {
        self.name_resources(ids, each).await
    }

    fn postings(&self) -> u64 {
        self.0.totals.census().sizes.single_term_postings
    }

    fn tags_beside_postings(&self) -> TagsBeside {
        *self.0.upkeep.beside.lock()
    }

    fn traffic(&self) -> StoreTraffic {
        self.measured_traffic()
    }

    async fn usage(&self) -> Result<Vec<NodeUsage>> {
        Ok(self.0.router.usage().await?)
    }

    fn written_elsewhere(&self) -> bool {
        self.0.upkeep.written.load(SeqCst)
    }

    async fn ping(&self) -> Result<()> {
        self.raise(self.buckets().all()).await.map(drop)
    }

    async fn audit(&self) -> Result<Option<Audit>> {
        match self.0.layout {
            Layout::ByResource { shards } => self.audit_shards(shards).await.map(Some),
            _ => self.audit_tags().await.map(Some),
        }
    }
}

impl RedisStore {
    /// Keeps reading the index's size, for a gateway that has others beside it and no ticks to do so at.
    pub(crate) fn follow_totals(&self) {
        self.in_background(|store| async move { store.decay(0).await.map(drop) });
    }
}
