//! Where data lives and how it is spelt. The scripts in `lua/` are the other half of this.
//!
//! An index is [`BUCKETS`] hashes. Because a bucket is one Redis key, it changes, migrates, and is
//! evicted or lost as a whole, and a script can tell a missing bucket from an empty list.

use smallvec::SmallVec;

use crate::{Error, Key, ResourceId, Stamp, TermId};

/// The layout's format. Raise it with any change that an older program would misread.
pub const FORMAT: &str = "gutentag 1";
pub const BUCKETS: usize = 64;
pub const SLOTS: usize = 16_384;
/// The bucket that also holds the index's description, the origin of time and the refresh lease.
pub const CONTROL: usize = 0;
/// The ids in a chunk of a list as it is loaded. A chunk splits at twice this.
pub const CHUNK_IDS: usize = 512;
/// A stamp's bits above these count recoveries, so that no stamp of a lost write is ever reached.
pub const EPOCH_SHIFT: u32 = 36;

/// A key, or a list's name, as the scripts take it.
pub type Name = SmallVec<[u8; 24]>;

pub fn slot_of_tag(tag: &str) -> usize {
    usize::from(crc16::State::<crc16::XMODEM>::calculate(tag.as_bytes())) % SLOTS
}

/// Each bucket's key and slot. The tags are chosen to spread the buckets evenly over the slots.
pub fn bucket_keys(prefix: &str) -> Vec<(String, usize)> {
    let in_range = |bucket| {
        (0u32..)
            .map(|tag| (tag, slot_of_tag(&tag.to_string())))
            .find(|(_, slot)| slot * BUCKETS / SLOTS == bucket)
            .map(|(tag, slot)| (format!("{prefix}:{{{tag}}}"), slot))
    };
    (0..BUCKETS).filter_map(in_range).collect()
}

pub fn bucket_of_id(id: u32) -> usize {
    id as usize % BUCKETS
}

pub fn bucket_of_name(name: &str) -> usize {
    xxhash_rust::xxh3::xxh3_64(name.as_bytes()) as usize % BUCKETS
}

pub fn bucket_of(key: &Key) -> usize {
    key.only_term()
        .map_or((key.hash() >> 40) as usize % BUCKETS, bucket_of_id)
}

pub fn key_bytes(key: &Key) -> Name {
    let ids = key.ids().iter().flat_map(|id| id.to_le_bytes());
    key.hash().to_le_bytes().into_iter().chain(ids).collect()
}

pub fn list_name(key: &Key) -> Name {
    match key.only_term() {
        Some(term) => Name::from_slice(&term.to_le_bytes()),
        None => key_bytes(key),
    }
}

pub fn pack_ids(ids: &[u32]) -> Vec<u8> {
    ids.iter().flat_map(|id| id.to_le_bytes()).collect()
}

pub fn ids_in(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.as_chunks().0.iter().map(|&id| u32::from_le_bytes(id))
}

/// The head of a list that has never changed, whose chunks after the first start at `bounds`.
pub fn loaded_head(len: usize, bounds: &[ResourceId]) -> Vec<u8> {
    // The version, birth, freshness, cache and first bound are all zero.
    [&(len as u32).to_le_bytes()[..], &[0; 30], &pack_ids(bounds)].concat()
}

/// An entry in a term's log, where `id` is a resource, or in a resource's tags, where it is a term.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub id: u32,
    pub present: bool,
    pub stamp: Stamp,
}

impl Change {
    pub fn write_to(self, out: &mut Vec<u8>) {
        out.extend(self.id.to_le_bytes());
        out.push(self.present.into());
        out.extend((self.stamp.0 as f64).to_le_bytes());
    }
}

pub fn unreadable() -> Error {
    Error::Store("Redis holds data that this program cannot read; clear the prefix".into())
}

/// Reads a script's packed reply from the front.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Error> {
        self.0.split_off(..len).ok_or_else(unreadable)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        self.take(N)?.try_into().map_err(|_| unreadable())
    }

    pub fn byte(&mut self) -> Result<u8, Error> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn id(&mut self) -> Result<u32, Error> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn word(&mut self) -> Result<u64, Error> {
        self.array().map(u64::from_le_bytes)
    }

    pub fn float(&mut self) -> Result<f32, Error> {
        self.array().map(f32::from_le_bytes)
    }

    /// Lua's numbers are doubles, which are exact up to 2^53.
    pub fn number(&mut self) -> Result<u64, Error> {
        Ok(f64::from_le_bytes(self.array()?) as u64)
    }

    /// A key of `len` bytes.
    pub fn key(&mut self, len: usize) -> Result<Key, Error> {
        let mut key = Reader(self.take(len)?);
        let hash = key.word()?;
        let ids: SmallVec<[TermId; 4]> = ids_in(key.0).collect();
        Key::from_parts(hash, &ids).ok_or_else(unreadable)
    }

    /// All that is left, as changes.
    pub fn changes(mut self) -> Result<Vec<Change>, Error> {
        let mut changes = Vec::new();
        while !self.0.is_empty() {
            changes.push(Change {
                id: self.id()?,
                present: self.byte()? == 1,
                stamp: Stamp(self.number()?),
            });
        }
        Ok(changes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_are_those_that_redis_computes() {
        // The check value that the cluster specification gives for its CRC.
        assert_eq!(slot_of_tag("123456789"), 0x31C3);
    }

    #[test]
    fn equal_ranges_of_slots_get_equal_shares_of_the_buckets() {
        let keys = bucket_keys("p");
        let in_quarter = |quarter| keys.iter().filter(|key| key.1 / 4096 == quarter).count();
        assert_eq!([0, 1, 2, 3].map(in_quarter), [BUCKETS / 4; 4]);
    }
}
