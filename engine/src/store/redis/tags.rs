//! What updates need to reach keys at once: each resource's tags, and each term's keys.
//!
//! A resource's tags are in another bucket than the term's list, and so change a moment later. Each
//! change carries its stamp, and a refresh repeats the logged ones, in case a process died between.

use hashbrown::HashMap;

use super::calls::{Packed, by_bucket, everywhere};
use super::layout::{Change, Reader, bucket_of_id, key_bytes, pack_ids};
use super::lists::Fetched;
use super::names::Kind;
use super::net::Call;
use super::recovery::Survey;
use super::scripts::{RAISE, READ, RETAG, SUBSCRIBE, SUBSCRIBED};
use super::{RedisStore, Result};
use crate::{Key, ResourceId, Stamp, TermId};

/// The lists or resources in one batch of a rebuild.
const BATCH: usize = 256;

/// The record of a resource that has these tags and has never changed.
pub fn loaded_record(tags: &[TermId]) -> Vec<u8> {
    [vec![0; 8], additions(tags, Stamp(0))].concat()
}

fn additions(tags: &[TermId], stamp: Stamp) -> Vec<u8> {
    let mut changes = Vec::new();
    for &id in tags {
        Change {
            id,
            present: true,
            stamp,
        }
        .write_to(&mut changes);
    }
    changes
}

/// The tags in a resource's record, ascending.
pub fn tags_in(record: &[u8]) -> Result<Vec<TermId>> {
    let changes = Reader(record.get(8..).unwrap_or_default()).changes()?;
    let mut tags: Vec<_> = (changes.iter().filter(|tag| tag.present).map(|tag| tag.id)).collect();
    tags.sort_unstable();
    Ok(tags)
}

impl RedisStore {
    /// Brings each resource a change of its tags. Gives the record of the first in each bucket.
    pub(super) async fn retag(&self, changes: &[(ResourceId, Change)]) -> Result<Vec<Packed>> {
        let packed = changes.iter().map(|&(resource, change)| {
            let mut bytes = Vec::new();
            change.write_to(&mut bytes);
            (resource, bytes)
        });
        self.write_tags(Stamp(0), packed.collect()).await
    }

    async fn write_tags(
        &self,
        complete_as_of: Stamp,
        changes: Vec<(ResourceId, Vec<u8>)>,
    ) -> Result<Vec<Packed>> {
        let (calls, _) = by_bucket(
            changes,
            |&(resource, _)| bucket_of_id(resource),
            |bucket| Call::new(&RETAG, bucket).number(complete_as_of.0),
            |(resource, changes)| [pack_ids(&[resource]), changes].concat(),
        );
        self.run(&calls).await
    }

    /// Makes every resource's tags what the lists say. A failover can lose either side of a change.
    pub(super) async fn rebuild_tags(&self, as_of: Stamp) -> Result<()> {
        self.run_all(&everywhere(|bucket| {
            Call::new(&RAISE, bucket).number(as_of.0)
        }))
        .await?;
        let surveys = self.survey().await?;
        let mut listed = HashMap::<ResourceId, Vec<TermId>>::new();
        for terms in self.all_ids(Kind::Term, &surveys)?.chunks(BATCH) {
            let read = |&term| Call::new(&READ, bucket_of_id(term)).bytes(term.to_le_bytes());
            let calls: Vec<_> = terms.iter().map(read).collect();
            for (&term, reply) in terms.iter().zip(self.run(&calls).await?) {
                for resource in Fetched::parse(reply)?.into_iter().flat_map(|list| list.ids) {
                    listed.entry(resource).or_default().push(term);
                }
            }
        }
        for resources in self.all_ids(Kind::Resource, &surveys)?.chunks(64 * BATCH) {
            let stored: HashMap<_, _> = self.fields(b'g', resources).await?.into_iter().collect();
            let mut wrong = Vec::new();
            for &resource in resources {
                let tags = listed.remove(&resource).unwrap_or_default();
                if tags != tags_in(stored.get(&resource).map_or(&[], Vec::as_slice))? {
                    wrong.push((resource, additions(&tags, as_of)));
                }
            }
            self.write_tags(as_of, wrong).await?;
        }
        Ok(())
    }

    /// Every id that may have been given out, ascending.
    fn all_ids(&self, kind: Kind, surveys: &[Survey]) -> Result<Vec<u32>> {
        let names = self.names()?;
        let mut ids: Vec<_> = (0..names.loaded[kind as usize] as u32).collect();
        for (bucket, survey) in surveys.iter().enumerate() {
            let later = (names.first_new_id(kind, bucket)..u32::MAX.into()).step_by(surveys.len());
            ids.extend(later.take(survey.named[kind as usize]).map(|id| id as u32));
        }
        ids.sort_unstable();
        Ok(ids)
    }

    /// Enters `key`, as the call `born` publishes it, with each of its terms, or takes it out.
    pub(super) async fn subscribe(&self, key: &Key, born: &[u8], subscribed: bool) -> Result<()> {
        if !self.0.config.updates_at_once() {
            return Ok(());
        }
        let ids = key.ids();
        let with_term = |(position, &term): (usize, &TermId)| {
            Call::new(&SUBSCRIBE, bucket_of_id(term))
                .bytes(pack_ids(&[term, ids[usize::from(position == 0)]]))
                .bytes([&key_bytes(key), born].concat())
                .number(subscribed)
        };
        let calls: Vec<_> = ids.iter().enumerate().map(with_term).collect();
        self.run_all(&calls).await
    }

    pub(super) async fn subscribed_keys(&self, tag: TermId, tags: &[TermId]) -> Result<Vec<Key>> {
        let call = Call::new(&SUBSCRIBED, bucket_of_id(tag)).bytes(tag.to_le_bytes());
        let entries: Vec<Packed> = self.one(call.bytes(pack_ids(tags))).await?;
        let parse = |Packed(key): &Packed| Reader(key).key(key.len());
        let mut keys = entries.iter().map(parse).collect::<Result<Vec<_>>>()?;
        keys.sort_unstable();
        keys.dedup();
        Ok(keys)
    }
}
