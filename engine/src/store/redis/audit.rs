//! Checking the index against the store's own single-term lists.

use hashbrown::HashMap;

use super::layout::{Reader, unreadable};
use super::{RedisStore, Result};
use crate::store::{Audit, HeldKeys};
use crate::{Key, ResourceId, Term, TermId};

/// Whole single-term lists, each fetched once.
type Lists = HashMap<TermId, Vec<ResourceId>>;

impl RedisStore {
    pub(super) async fn compare_with_lists(&self) -> Result<Audit> {
        let (mut audit, mut lists) = (Audit::default(), Lists::new());
        for (held, _) in self.held_keys(HeldKeys::MultiTerm).await? {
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
            let key = match name.len() {
                4 => Key::single(Term {
                    hash: 0,
                    id: Reader(&name).id()?,
                }),
                len => Reader(&name).key(len)?,
            };
            // A change that came while a copy was being fetched leaves it behind. No query would
            // read such a copy, so it is dropped here as it would be then.
            let cached = self.fetch(&key).await?.filter(|list| list.cached);
            let Some(copy) = cached.and_then(|list| self.0.copies.get(&name, list.version)) else {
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

    async fn spell(&self, terms: &[TermId]) -> Result<Vec<String>> {
        let names = self.fields(b't', terms).await?;
        Ok((names
            .iter()
            .map(|(_, name)| String::from_utf8_lossy(name).into()))
        .collect())
    }
}
