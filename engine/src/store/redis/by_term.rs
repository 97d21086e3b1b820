//! What the `by-term` layout asks, on Redis.

use std::sync::atomic::Ordering::SeqCst;

use super::calls::{Packed, by_bucket, everywhere};
use super::layout::{Change, Reader, bucket_of, bucket_of_id, ids_in, key_bytes, pack_ids};
use super::lists::Publication;
use super::names::Kind;
use super::net::Call;
use super::scripts::{AGE, APPLY, CACHE, CREDIT, RAISE, SIFT, SUSPEND, WRITE};
use super::tags::tags_in;
use super::upkeep::overtaken;
use super::{RedisStore, Result};
use crate::store::{
    Applied, Audit, Census, Credit, Delta, Held, HeldKeys, KeyState, ListRef, Naming, Pool,
    Progress, Restamp, Sift, Stamp, Store, Update, Written,
};
use crate::{Key, ResourceId, StoreTraffic, Term, TermId};

impl Store for RedisStore {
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

    fn census(&self) -> Census {
        self.0.totals.census()
    }

    fn cache_bytes(&self, gateway: u32) -> u64 {
        self.0.totals.cache_bytes(gateway)
    }

    fn written_elsewhere(&self) -> bool {
        self.0.upkeep.written.load(SeqCst)
    }

    fn traffic(&self) -> StoreTraffic {
        let mut events = self.0.copies.events();
        events += self.0.recovery.events();
        events.finished_refreshes = self.0.upkeep.finished_refreshes.load(SeqCst);
        StoreTraffic::new(self.0.router.traffic(), events)
    }

    async fn audit(&self) -> Result<Option<Audit>> {
        self.compare_with_lists().await.map(Some)
    }

    async fn probe(&self, keys: &[Key], record: bool, out: &mut Vec<KeyState>) -> Result<()> {
        self.probe_keys(keys, record, out).await
    }

    async fn read(&self, list: ListRef, out: &mut Vec<ResourceId>) -> Result<bool> {
        if !list.local {
            let fetched = self.fetch(&list.key).await?;
            return Ok(fetched.map(|list| out.extend(list.ids)).is_some());
        }
        let (copy, kernels) = (self.copy(list).await?, &self.0.options.kernels);
        Ok(copy.map(|copy| copy.copy_to(kernels, out)).is_some())
    }

    async fn filter(
        &self,
        list: ListRef,
        candidates: &[ResourceId],
        out: &mut Vec<ResourceId>,
    ) -> Result<bool> {
        if !list.local {
            return self.filter_on_node(&list.key, candidates, out).await;
        }
        let (copy, kernels) = (self.copy(list).await?, &self.0.options.kernels);
        Ok(copy
            .map(|copy| copy.filter(candidates, kernels, out))
            .is_some())
    }

    async fn intersect(&self, [a, b]: [ListRef; 2], out: &mut Vec<ResourceId>) -> Result<bool> {
        if a.local && b.local {
            let copies = self.copy(a).await?.zip(self.copy(b).await?);
            let kernels = &self.0.options.kernels;
            return Ok(copies.map(|(a, b)| a.intersect(&b, kernels, out)).is_some());
        }
        let mut candidates = Vec::new();
        Ok(self.read(a, &mut candidates).await? && self.filter(b, &candidates, out).await?)
    }

    async fn publish(&self, key: Key, ids: &[ResourceId], fresh_as_of: Stamp) -> Result<bool> {
        Ok(self.publish_key(key, ids, fresh_as_of).await? == Publication::Done)
    }

    async fn suspend(&self, key: Key) -> Result<bool> {
        let call = Call::new(&SUSPEND, bucket_of(&key)).bytes(self.next_call());
        let (len, cache, Packed(born)): (i64, u32, _) =
            self.one(call.bytes(key_bytes(&key))).await?;
        let Ok(len) = usize::try_from(len) else {
            return Ok(false);
        };
        if cache > 0 {
            self.0.totals.cached(&key, len, false);
        }
        self.0.totals.indexed(&key, len, false);
        self.subscribe(&key, &born, false).await?;
        Ok(true)
    }

    async fn set_cached(&self, key: Key, cached: bool) -> Result<Option<u64>> {
        let call = Call::new(&CACHE, bucket_of(&key))
            .bytes(self.next_call())
            .bytes(key_bytes(&key))
            .number(if cached { 1 + self.cache_of(&key) } else { 0 });
        // All terms that have no id share one empty list, which is no key's to cache.
        if key.only_term() >= Some(Term::UNKNOWN) {
            return Ok(None);
        }
        let len = u64::try_from(self.one::<i64>(call).await?).ok();
        Ok(len.inspect(|&len| self.0.totals.cached(&key, len as usize, cached)))
    }

    async fn write(
        &self,
        key: Key,
        delta: &Delta,
        restamp: Option<Restamp>,
    ) -> Result<Option<Written>> {
        let mut call = Call::new(&WRITE, bucket_of(&key))
            .bytes(self.next_call())
            .bytes(key_bytes(&key))
            .bytes(pack_ids(&delta.removals))
            .bytes(pack_ids(&delta.additions));
        if let Some(Restamp { to, .. }) = restamp {
            self.keep_lease().await?;
            call = call.number(to.0);
        }
        match self.one::<(i64, i64, u32)>(call).await? {
            (-2, ..) => Err(overtaken()),
            (-1, ..) => Ok(None),
            (removed, added, cache) => {
                let (changed, cached) = ((removed + added) as u64, cache > 0);
                self.0.totals.resized(&key, added - removed, cached);
                Ok(Some(Written { changed, cached }))
            }
        }
    }

    async fn held(&self, which: HeldKeys, out: &mut Vec<Held>) -> Result<()> {
        out.extend(self.held_keys(which).await?.iter().map(|&(held, _)| held));
        Ok(())
    }

    async fn credit(&self, pool: Pool, credits: &[Credit], out: &mut Vec<f32>) -> Result<()> {
        let start = |bucket| {
            let call = Call::new(&CREDIT, bucket).number(self.0.config.history_bits);
            call.number(self.most_histories()).number(pool as u8)
        };
        let argument = |credit: &Credit| {
            let saved = credit.saved.map_or(-1.0, |saved| saved as f32);
            [&saved.to_le_bytes(), &key_bytes(&credit.key)[..]].concat()
        };
        let (calls, positions) =
            by_bucket(credits, |credit| bucket_of(&credit.key), start, argument);
        let (replies, first) = (self.run::<Packed>(&calls).await?, out.len());
        out.resize(first + credits.len(), 0.0);
        for (Packed(reply), positions) in replies.iter().zip(positions) {
            let mut reply = Reader(reply);
            for position in positions {
                let worth = reply.float()?;
                self.0.unrecorded.fetch_add((worth < 0.0).into(), SeqCst);
                out[first + position] = worth.max(0.0);
            }
        }
        Ok(())
    }

    async fn age(&self, pool: Pool) -> Result<()> {
        let call = self.next_call();
        self.run_all(&everywhere(|bucket| {
            Call::new(&AGE, bucket).bytes(call).number(pool as u8)
        }))
        .await
    }

    async fn apply(&self, update: Update, tags: &mut Vec<TermId>) -> Result<Option<Applied>> {
        let (id, present) = (update.tag.id, update.present);
        if id >= Term::UNKNOWN {
            return Ok(None);
        }
        let call = Call::new(&APPLY, bucket_of_id(id))
            .bytes(self.next_call())
            .bytes(id.to_le_bytes())
            .bytes(update.resource.to_le_bytes())
            .number(present)
            .number(self.0.clock.load(SeqCst))
            .number(self.0.config.refresh_ms().is_some());
        let (stamp, cache): (u64, u32) = self.one(call).await?;
        if stamp == 0 {
            return Ok(None);
        }
        self.observe(stamp);
        let (stamp, cached) = (Stamp(stamp), cache > 0);
        let growth = if present { 1 } else { -1 };
        self.0
            .totals
            .resized(&Key::single(update.tag), growth, cached);
        if self.0.config.updates_at_once() {
            let change = (update.resource, Change { id, present, stamp });
            for Packed(record) in self.retag(&[change]).await? {
                tags.extend(tags_in(&record)?);
            }
        }
        Ok(Some(Applied { stamp, cached }))
    }

    async fn tags(&self, resource: ResourceId, out: &mut Vec<TermId>) -> Result<()> {
        for (_, record) in self.fields(b'g', &[resource]).await? {
            out.extend(tags_in(&record)?);
        }
        Ok(())
    }

    async fn keys_within(&self, tag: TermId, tags: &[TermId], out: &mut Vec<Key>) -> Result<()> {
        out.extend(self.subscribed_keys(tag, tags).await?);
        Ok(())
    }

    async fn stamp(&self, terms: &[Term]) -> Result<Stamp> {
        let seen = self.0.clock.load(SeqCst);
        let raise = |bucket| Call::new(&RAISE, bucket).number(seen);
        let calls = match terms {
            [] => everywhere(raise),
            _ => (terms.iter().map(|term| raise(bucket_of_id(term.id)))).collect(),
        };
        let clocks = self.run::<u64>(&calls).await?;
        clocks.iter().for_each(|&clock| self.observe(clock));
        Ok(Stamp(clocks.into_iter().min().unwrap_or(seen)))
    }

    async fn sift(&self, sift: Sift<'_>) -> Result<()> {
        if sift.message.size() == 0 && sift.changes.is_none() {
            return Ok(());
        }
        let call = Call::new(&SIFT, bucket_of_id(sift.term))
            .bytes(sift.term.to_le_bytes())
            .number(sift.since.0)
            .bytes(pack_ids(&sift.message.additions))
            .bytes(pack_ids(&sift.message.removals))
            .number(sift.changes.is_some());
        let [additions, removals, tombstoned, added, removed]: [Packed; 5] = self.one(call).await?;
        let sorted = |parts: &[Packed]| {
            let mut ids: Vec<_> = parts.iter().flat_map(|part| ids_in(&part.0)).collect();
            ids.sort_unstable();
            ids
        };
        sift.kept.additions = sorted(&[additions]);
        sift.kept.removals = sorted(&[removals, tombstoned]);
        if let Some(changes) = sift.changes {
            (changes.additions, changes.removals) = (sorted(&[added]), sorted(&[removed]));
        }
        Ok(())
    }

    async fn progress(&self, proposed_ms: u64) -> Result<Progress> {
        self.read_progress(proposed_ms).await
    }

    async fn decay_to(&self, decays: u64) -> Result<bool> {
        self.decay(decays).await
    }

    async fn begin_refresh(&self, tick: u64) -> Result<Option<Stamp>> {
        self.claim_refresh(tick).await
    }

    async fn outdated_keys(&self, out: &mut Vec<(Key, Stamp)>) -> Result<()> {
        self.list_outdated(out).await
    }

    async fn finish_refresh(&self, tick: u64, stamp: Stamp) -> Result<()> {
        self.end_refresh(tick, stamp).await
    }
}
