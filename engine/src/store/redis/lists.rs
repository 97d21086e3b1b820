//! Probing, reading and publishing lists, on their nodes or from this process's copies.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use super::calls::{Packed, by_bucket};
use super::layout::{Reader, bucket_of, ids_in, key_bytes, list_name, pack_ids};
use super::net::Call;
use super::scripts::{FILTER, PROBE, PUBLISH, READ};
use super::{RedisStore, Result};
use crate::store::{KeyState, ListRef};
use crate::{Key, PostingList, ResourceId, Stamp};

const AVAILABLE: u8 = 1;
const CACHED: u8 = 2;
const UNRECORDED: u8 = 4;

/// A whole list, as it came from its node.
pub struct Fetched {
    pub cached: bool,
    pub version: u64,
    pub ids: Vec<ResourceId>,
}

impl Fetched {
    /// Reads a reply of the `read` script.
    pub fn parse(Packed(reply): Packed) -> Result<Option<Self>> {
        if reply.is_empty() {
            return Ok(None);
        }
        let mut reply = Reader(&reply);
        Ok(Some(Self {
            cached: reply.byte()? == 1,
            version: reply.word()?,
            ids: ids_in(reply.0).collect(),
        }))
    }
}

impl RedisStore {
    pub(super) async fn probe_keys(
        &self,
        keys: &[Key],
        record: bool,
        out: &mut Vec<KeyState>,
    ) -> Result<()> {
        let config = &self.0.config;
        let start = |bucket| {
            let call = Call::new(&PROBE, bucket).number(config.history_bits);
            call.number(self.most_histories())
        };
        let argument = |key: &Key| {
            let tracked = record && config.tracks_popularity(key.ids().len());
            [&[tracked.into()], &key_bytes(key)[..]].concat()
        };
        let (calls, positions) = by_bucket(keys, |key| bucket_of(key), start, argument);
        let replies = self.run::<Packed>(&calls).await?;
        let first = out.len();
        out.resize(first + keys.len(), KeyState::default());
        for (Packed(reply), positions) in replies.iter().zip(positions) {
            let mut reply = Reader(reply);
            self.observe(reply.number()?);
            for position in positions {
                out[first + position] = self.key_state(&keys[position], &mut reply)?;
            }
        }
        Ok(())
    }

    fn key_state(&self, key: &Key, reply: &mut Reader) -> Result<KeyState> {
        let (flags, popularity) = (reply.byte()?, reply.byte()?.into());
        let (available, cached) = (flags & AVAILABLE != 0, flags & CACHED != 0);
        if flags & UNRECORDED != 0 {
            self.0.unrecorded.fetch_add(1, SeqCst);
        }
        if !cached && self.0.config.has_cache() {
            self.0.copies.forget(&list_name(key));
        }
        let has_freshness = available && key.only_term().is_none();
        Ok(KeyState {
            cached,
            popularity,
            len: available.then(|| reply.id()).transpose()?,
            fresh_as_of: has_freshness
                .then(|| reply.number().map(Stamp))
                .transpose()?,
            version: if cached { reply.word()? } else { 0 },
        })
    }

    pub(super) async fn fetch(&self, key: &Key) -> Result<Option<Fetched>> {
        let call = Call::new(&READ, bucket_of(key)).bytes(list_name(key));
        Fetched::parse(self.one(call).await?)
    }

    /// This process's copy of a list, which is fetched if it is missing or behind.
    pub(super) async fn copy(&self, list: ListRef) -> Result<Option<Arc<PostingList>>> {
        let name = list_name(&list.key);
        if let Some(copy) = self.0.copies.get(&name, list.version) {
            return Ok(Some(copy));
        }
        // Subscribing again is harmless, and simpler than knowing what a connection has lost.
        let subscription = Call::subscription(bucket_of(&list.key), self.cache_of(&list.key));
        self.run_all(&[subscription]).await?;
        Ok(self.fetch(&list.key).await?.map(|fetched| {
            let copy = Arc::new(PostingList::from_sorted(&fetched.ids));
            if fetched.cached {
                self.0.copies.fill(name, fetched.version, copy.clone());
            }
            copy
        }))
    }

    /// Sends `candidates` to the node that holds the list, and gets back those that are in it.
    pub(super) async fn filter_on_node(
        &self,
        key: &Key,
        candidates: &[ResourceId],
        out: &mut Vec<ResourceId>,
    ) -> Result<bool> {
        let call = Call::new(&FILTER, bucket_of(key)).bytes(list_name(key));
        let Packed(reply) = self.one(call.bytes(pack_ids(candidates))).await?;
        Ok(reply
            .get(1..)
            .map(|kept| out.extend(ids_in(kept)))
            .is_some())
    }
}

/// How an attempt to make a key available ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Publication {
    Done,
    AlreadyThere,
    TooOld,
}

impl RedisStore {
    pub(super) async fn publish_key(
        &self,
        key: Key,
        ids: &[ResourceId],
        fresh_as_of: Stamp,
    ) -> Result<Publication> {
        let born = self.next_call();
        // Its terms hear of it first: a key that they do not know would miss their updates.
        self.subscribe(&key, &born, true).await?;
        let call = Call::new(&PUBLISH, bucket_of(&key))
            .bytes(born)
            .bytes(key_bytes(&key));
        let refusal = match self
            .one(call.bytes(pack_ids(ids)).number(fresh_as_of.0))
            .await?
        {
            1u8 => {
                self.0.totals.indexed(&key, ids.len(), true);
                return Ok(Publication::Done);
            }
            0 => Publication::AlreadyThere,
            _ => Publication::TooOld,
        };
        self.subscribe(&key, &born, false).await?;
        Ok(refusal)
    }
}
