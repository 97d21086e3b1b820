//! What the `by-resource` layout asks, on Redis. A shard is in one bucket, so an update is one
//! script, and a shard's part of an answer is of one moment.

use super::calls::Packed;
use super::chunks::decode;
use super::layout::{Reader, pack_ids, shard_list_name};
use super::lists::page_argument;
use super::net::Call;
use super::scripts::{APPLY_ON_SHARD, ASK_SHARDS};
use super::{RedisStore, Result};
use crate::by_resource::ShardStore;
use crate::by_resource::parts::{Part, Parts};
use crate::{Key, Layout, Stamp, Term, Update};

impl ShardStore for RedisStore {
    fn shards(&self) -> u32 {
        match self.0.layout {
            Layout::ByResource { shards } => shards,
            _ => 1,
        }
    }

    async fn ask_shards(&self, terms: &[Term], page: usize, parts: &mut Parts) -> Result<()> {
        let terms = pack_ids(&terms.iter().map(|term| term.id).collect::<Vec<_>>());
        let bucket_of = |shard: u32| self.buckets().of_shard(shard, self.shards());
        let call = |shards: &[u32]| {
            let numbers: Vec<_> = shards
                .iter()
                .flat_map(|&shard| (shard as u16).to_le_bytes())
                .collect();
            Call::new(&ASK_SHARDS, bucket_of(shards[0]))
                .bytes(page_argument(page))
                .bytes(&terms)
                .bytes(numbers)
        };
        let shards: Vec<_> = (0..self.shards()).collect();
        let calls: Vec<_> = shards
            .chunk_by(|&a, &b| bucket_of(a) == bucket_of(b))
            .map(call)
            .collect();
        for Packed(reply) in self.run::<Vec<Packed>>(&calls).await?.into_iter().flatten() {
            let (mut reply, start) = (Reader(&reply), parts.ids.len());
            let shard = u16::from_le_bytes(reply.array()?).into();
            let (read, count) = (
                u64::from(reply.id()?) | u64::from(reply.byte()?) << 32,
                reply.id()?.into(),
            );
            decode(reply.0, &mut parts.ids)?;
            parts.each.push(Part {
                shard,
                read,
                count,
                listed: start..parts.ids.len(),
            });
        }
        Ok(())
    }

    fn identify(&self, _shard: u32, _ids: &mut [u32]) {}

    async fn apply_on_shard(&self, update: Update) -> Result<Option<Stamp>> {
        if update.tag.id >= Term::UNKNOWN {
            return Ok(None);
        }
        let shard = Layout::shard_of(&self.resource_name(update.resource).await?, self.shards());
        let (list, resource) = (
            shard_list_name(update.tag.id, shard),
            update.resource.to_le_bytes(),
        );
        let call = Call::new(
            &APPLY_ON_SHARD,
            self.buckets().of_shard(shard, self.shards()),
        );
        let Packed(reply) = self
            .one(call.joined(&[
                &self.next_call(),
                &list,
                &resource,
                &[update.present.into()],
                &self.seen(),
            ]))
            .await?;
        let Ok(stamp) = Reader(&reply).number() else {
            return Ok(None);
        };
        self.observe(stamp);
        self.0
            .totals
            .resized(&Key::single(update.tag), update.growth(), false);
        Ok(Some(Stamp(stamp)))
    }
}
