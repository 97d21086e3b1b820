//! Writing a corpus into empty buckets, many fields to a call.

use super::calls::everywhere;
use super::layout::{
    BUCKETS, CHUNK_IDS, CONTROL, bucket_of_id, bucket_of_name, loaded_head, pack_ids,
};
use super::names::Kind;
use super::net::Call;
use super::scripts::FILL;
use super::tags::loaded_record;
use super::{RedisStore, Result};
use crate::Corpus;

/// The most fields in one call. Lua cannot pass on more than 8,000 arguments.
const CALL_FIELDS: usize = 256;
/// The most bytes in one round of calls.
const ROUND_BYTES: usize = 1 << 20;

/// A field's bucket, name and value, and the postings or names that it accounts for.
type Field = (usize, Vec<u8>, Vec<u8>, usize);

fn field_of(letter: u8, id: u32) -> Vec<u8> {
    [&[letter][..], &id.to_le_bytes()].concat()
}

fn name_fields(corpus: &Corpus, kind: Kind) -> impl Iterator<Item = Field> {
    (0u32..)
        .zip(kind.dictionary(corpus).names())
        .flat_map(move |(id, name)| {
            let by_name = [&[kind.letter()], name.as_bytes()].concat();
            let by_id = field_of(kind.letter().to_ascii_lowercase(), id);
            [
                (bucket_of_name(name), by_name, pack_ids(&[id]), 0),
                (bucket_of_id(id), by_id, name.into(), 1),
            ]
        })
}

fn list_fields(corpus: &Corpus) -> impl Iterator<Item = Field> {
    let terms = (0..corpus.terms.len() as u32).map(|term| (term, corpus.postings(term)));
    terms
        .filter(|(_, ids)| !ids.is_empty())
        .flat_map(|(term, ids)| {
            let bucket = bucket_of_id(term);
            let bounds: Vec<_> = ids.iter().copied().step_by(CHUNK_IDS).skip(1).collect();
            let head = (
                bucket,
                field_of(b'h', term),
                loaded_head(ids.len(), &bounds),
                0,
            );
            let chunks = [0].into_iter().chain(bounds).zip(ids.chunks(CHUNK_IDS));
            [head].into_iter().chain(chunks.map(move |(bound, chunk)| {
                let field = [field_of(b'l', bound), pack_ids(&[term])].concat();
                (bucket, field, pack_ids(chunk), chunk.len())
            }))
        })
}

fn tag_fields(corpus: &Corpus, resources: usize) -> impl Iterator<Item = Field> {
    (0..resources as u32).map(|id| {
        (
            bucket_of_id(id),
            field_of(b'g', id),
            loaded_record(corpus.tags(id)),
            1,
        )
    })
}

impl RedisStore {
    pub(super) async fn fill(
        &self,
        corpus: &Corpus,
        about: &str,
        mut progress: impl FnMut(u64, u64),
    ) -> Result<()> {
        let tagged = if self.0.config.updates_at_once() {
            corpus.resource_count()
        } else {
            0
        };
        let total = corpus.terms.len() + corpus.resources.len() + corpus.posting_count() + tagged;
        let mut fields = name_fields(corpus, Kind::Term)
            .chain(name_fields(corpus, Kind::Resource))
            .chain(list_fields(corpus))
            .chain(tag_fields(corpus, tagged))
            .peekable();
        let mut done = 0;
        while fields.peek().is_some() {
            let mut calls: Vec<Option<Call>> = (0..BUCKETS).map(|_| None).collect();
            let (mut counts, mut bytes) = ([0; BUCKETS], 0);
            for (bucket, field, value, work) in fields.by_ref() {
                (done, bytes) = (done + work, bytes + field.len() + value.len());
                let call = calls[bucket].get_or_insert_with(|| Call::new(&FILL, bucket));
                call.push(field);
                call.push(value);
                counts[bucket] += 1;
                if counts[bucket] == CALL_FIELDS || bytes >= ROUND_BYTES {
                    break;
                }
            }
            self.run_all(&calls.into_iter().flatten().collect::<Vec<_>>())
                .await?;
            progress(done as u64, total as u64);
        }
        // Others wait for the control bucket, so it is the last to be ready. It carries the
        // postings of all, as only the sum over the buckets is ever read.
        let ready = |bucket| Call::new(&FILL, bucket).bytes(".ready").bytes("1");
        let mut others = everywhere(ready);
        let control = others.swap_remove(CONTROL).bytes(".about").bytes(about);
        self.run_all(&others).await?;
        self.run_all(&[control.bytes("=0").number(corpus.posting_count() as u64)])
            .await
    }
}
