//! Names to ids and back.
//!
//! The names that the index was loaded with never change, so a process that has the corpus looks
//! them up there. Later ones are asked of the store each time, because a failover can take an id
//! back. No id is given out twice, so the name that an id has can be remembered.

use std::sync::Arc;

use hashbrown::HashMap;
use parking_lot::RwLock;

use super::calls::Packed;
use super::layout::{BUCKETS, bucket_of_id, bucket_of_name, pack_ids};
use super::net::Call;
use super::scripts::{FETCH, NAME};
use super::{RedisStore, Result};
use crate::store::Naming;
use crate::{Corpus, Dictionary, Error, ResourceId};

/// The most names of resources to remember beside the corpus's.
const REMEMBERED: usize = 1 << 20;

#[derive(Clone, Copy)]
pub enum Kind {
    Term,
    Resource,
}

impl Kind {
    /// What starts the field that leads from a name to its id. In lower case, it leads back.
    pub fn letter(self) -> u8 {
        b"TR"[self as usize]
    }

    pub fn dictionary(self, corpus: &Corpus) -> &Dictionary {
        [&corpus.terms, &corpus.resources][self as usize]
    }
}

pub struct Names {
    /// Empty in a process that joined without one.
    pub corpus: Arc<Corpus>,
    /// How many of its terms and resources have the same ids in the store.
    pub known: [usize; 2],
    /// The numbers of terms and resources that the index was loaded with.
    pub loaded: [u64; 2],
    pub remembered: RwLock<HashMap<ResourceId, Arc<str>>>,
}

impl Names {
    /// The first id that `bucket` gives to a new name. The next are [`BUCKETS`] apart.
    pub fn first_new_id(&self, kind: Kind, bucket: usize) -> u64 {
        self.loaded[kind as usize].next_multiple_of(BUCKETS as u64) + bucket as u64
    }
}

impl RedisStore {
    pub(super) fn names(&self) -> Result<&Names> {
        let unopened = || Error::Store("it has no index yet; load or join one".into());
        self.0.names.get().ok_or_else(unopened)
    }

    pub(super) async fn id(&self, kind: Kind, name: &str, naming: Naming) -> Result<Option<u32>> {
        let names = self.names()?;
        let id = kind.dictionary(&names.corpus).id(name);
        if let Some(id) = id.filter(|&id| (id as usize) < names.known[kind as usize]) {
            return Ok(Some(id));
        }
        let bucket = bucket_of_name(name);
        let call = Call::new(&NAME, bucket)
            .bytes([kind.letter()])
            .bytes(name)
            .bytes(match naming {
                Naming::Existing => "existing",
                Naming::Asked => "asked",
                Naming::Stored => "stored",
            })
            .number(self.most_histories())
            .number(names.first_new_id(kind, bucket));
        Ok(self.one::<i64>(call).await?.try_into().ok())
    }

    pub(super) async fn name_resources(
        &self,
        ids: &[ResourceId],
        mut each: impl FnMut(&str),
    ) -> Result<()> {
        let names = self.names()?;
        let known = names.known[Kind::Resource as usize];
        let later = ids.iter().copied().filter(|&id| id as usize >= known);
        let (mut found, mut missing) = (HashMap::new(), Vec::new());
        for id in later {
            match names.remembered.read().get(&id) {
                Some(name) => drop(found.insert(id, name.clone())),
                None => missing.push(id),
            }
        }
        for (id, name) in self.fields(b'r', &missing).await? {
            let name: Arc<str> = String::from_utf8_lossy(&name).into();
            let mut remembered = names.remembered.write();
            if remembered.len() >= REMEMBERED {
                remembered.clear();
            }
            remembered.insert(id, name.clone());
            found.insert(id, name);
        }
        for &id in ids {
            if (id as usize) < known {
                each(names.corpus.resources.name(id));
            } else if let Some(name) = found.get(&id) {
                each(name);
            }
        }
        Ok(())
    }

    /// The fields that are `letter` and one of `ids`, where they exist.
    pub(super) async fn fields(&self, letter: u8, ids: &[u32]) -> Result<Vec<(u32, Vec<u8>)>> {
        let mut found = Vec::new();
        for batch in ids.chunks(1 << 14) {
            let mut batch = batch.to_vec();
            batch.sort_by_key(|&id| bucket_of_id(id));
            let call = |ids: &[u32]| {
                Call::new(&FETCH, bucket_of_id(ids[0]))
                    .bytes([letter])
                    .bytes(pack_ids(ids))
            };
            let together = batch.chunk_by(|&a, &b| bucket_of_id(a) == bucket_of_id(b));
            let calls: Vec<_> = together.map(call).collect();
            let values = self.run::<Vec<Packed>>(&calls).await?.into_iter().flatten();
            let pairs = batch.into_iter().zip(values.map(|Packed(value)| value));
            found.extend(pairs.filter(|(_, value)| !value.is_empty()));
        }
        Ok(found)
    }
}
