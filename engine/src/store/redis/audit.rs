//! Checking the index against itself.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::layout::{Name, Reader, ids_in, key_of_list, unreadable};
use super::{RedisStore, Result};
use crate::store::{Audit, HeldKeys};
use crate::{Key, Layout, ResourceId, Term, TermId};

/// Whole single-term lists, each fetched once.
type Lists = HashMap<TermId, Vec<ResourceId>>;

impl RedisStore {
    pub(super) async fn compare_with_lists(&self) -> Result<Audit> {
        let (mut audit, mut lists) = (Audit::default(), Lists::new());
        for (held, _) in self.held_keys(HeldKeys::MultiTerm, None).await? {
            let Some(list) = self.fetch(&held.key).await? else {
                continue;
            };
            audit.keys += 1;
            let miscounted = held.len != list.ids.len() as u64;
            if miscounted || list.ids != self.truth(held.key.ids(), &mut lists).await? {
                audit.wrong_keys.push(self.spell(held.key.ids()).await?);
            }
        }
        for name in self.0.copies.names() {
            let key = key_of_list(&name)?;
            // A change that came while a copy was being fetched leaves it behind. No query would
            // read such a copy, so it is dropped here as it would be then.
            let version = self.fetch(&key).await?.and_then(|list| list.version);
            let copy = match version {
                Some(version) => self.0.copies.awaited(&name, version).await,
                None => None,
            };
            let Some(copy) = copy else {
                self.0.copies.forget(&name);
                continue;
            };
            audit.copies += 1;
            if copy.to_vec() != self.truth(key.ids(), &mut lists).await? {
                audit.wrong_copies.push(self.spell(key.ids()).await?);
            }
        }
        Ok(audit)
    }

    /// The intersection, by other means than those that keep the keys up.
    async fn truth(&self, terms: &[TermId], lists: &mut Lists) -> Result<Vec<ResourceId>> {
        for &id in terms {
            if !lists.contains_key(&id) {
                let list = self.fetch(&Key::single(Term { hash: 0, id })).await?;
                lists.insert(id, list.ok_or_else(unreadable)?.ids);
            }
        }
        let of_terms = || terms.iter().map(|term| &lists[term]);
        let shortest = of_terms()
            .min_by_key(|list| list.len())
            .into_iter()
            .flatten();
        let in_all = |id: &&ResourceId| of_terms().all(|list| list.binary_search(id).is_ok());
        Ok(shortest.filter(in_all).copied().collect())
    }

    /// Compares each list of `hybrid` with the resources' tags.
    pub(super) async fn audit_tags(&self) -> Result<Audit> {
        let (keys, suspects) = self.differences().await?;
        let mut wrong = BTreeSet::new();
        for (resource, lists) in suspects {
            // An update may have been under way, so each difference gets a second look.
            self.wait_out(resource, None).await?;
            let tags = self
                .fields_by_id(b'G', &[resource])
                .await?
                .pop()
                .flatten()
                .unwrap_or_default();
            for name in lists {
                let is_due = ids_in(&name).all(|term| ids_in(&tags).any(|tag| tag == term));
                if self
                    .filter_on_node(&name, &[resource], 0, &mut Vec::new())
                    .await?
                    != Some(is_due.into())
                {
                    wrong.insert(name);
                }
            }
        }
        self.audit_of(keys, wrong).await
    }

    /// Checks that each list of `by-resource` is in order, as long as it says, and of its own shard's resources.
    pub(super) async fn audit_shards(&self, shards: u32) -> Result<Audit> {
        let mut shard_of = HashMap::new();
        for bucket in self.buckets().all() {
            for (id, name) in self.fields_starting(bucket, 'r').await? {
                shard_of.insert(
                    Reader(&id).id()?,
                    Layout::shard_of(&String::from_utf8_lossy(&name), shards) as u16,
                );
            }
        }
        let (mut keys, mut wrong) = (0, BTreeSet::new());
        self.each_list(|name, list| {
            keys += 1;
            let is_own = |id| {
                shard_of
                    .get(id)
                    .is_none_or(|shard| name.ends_with(&shard.to_le_bytes()))
            };
            if list.len != list.ids.len() as u64
                || !list.ids.is_sorted_by(|a, b| a < b)
                || !list.ids.iter().all(is_own)
            {
                wrong.insert(name);
            }
        })
        .await?;
        self.audit_of(keys, wrong).await
    }

    async fn audit_of(&self, keys: u64, wrong: BTreeSet<Name>) -> Result<Audit> {
        let mut audit = Audit {
            keys,
            ..Audit::default()
        };
        for name in wrong {
            audit
                .wrong_keys
                .push(self.spell(&ids_in(&name).collect::<Vec<_>>()).await?);
        }
        Ok(audit)
    }
}
