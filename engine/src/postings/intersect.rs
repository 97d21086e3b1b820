//! The ways to intersect with a long list, and the choice between them.

use std::hint::select_unpredictable;

use super::block::{Block, high_of};
use super::long::{AHEAD, LongList};
use crate::{Kernels, ResourceId};

/// The ratio of lengths from which binary searches beat reading a whole list, by the `kernels/lists` benchmark.
const SEARCH_FROM_RATIO: usize = 512;
/// The density from which two bitmaps are combined word by word, by the `kernels/bitmaps` benchmark.
const AND_FROM_IDS_A_WORD: usize = 2;
/// The searches that go in step, so that their cache misses overlap.
const LANES: usize = 16;
/// The most candidates that are narrowed to 16 bits at once.
const NARROWED: usize = 256;

impl LongList {
    #[inline]
    pub fn filter(
        &self,
        len: usize,
        ids: &[ResourceId],
        kernels: &Kernels,
        out: &mut Vec<ResourceId>,
    ) {
        if !self.words.is_empty() {
            kernels.probe(ids, &self.words, out);
        } else if len / SEARCH_FROM_RATIO >= ids.len() {
            self.search(ids.iter().copied(), out);
        } else {
            self.merge_candidates(ids, kernels, out);
        }
    }

    pub fn intersect(&self, other: &Self, kernels: &Kernels, out: &mut Vec<ResourceId>) {
        let (mut own, mut others) = (&self.blocks[..], &other.blocks[..]);
        while let ([a, own_rest @ ..], [b, others_rest @ ..]) = (own, others) {
            if a.high == b.high {
                if let (Some(a), Some(b)) = (own.get(AHEAD), others.get(AHEAD)) {
                    let [(_, short), (long_list, long)] = shorter_first([(self, a), (other, b)]);
                    short.prefetch();
                    if long_list.words.is_empty() {
                        long.prefetch();
                    }
                }
                intersect_blocks(shorter_first([(self, a), (other, b)]), kernels, out);
            }
            if a.high <= b.high {
                own = own_rest;
            }
            if b.high <= a.high {
                others = others_rest;
            }
        }
    }

    /// The part of its bitmap that `block` covers, or nothing if it has no bitmap.
    #[inline]
    fn words_of(&self, block: &Block) -> &[u32] {
        let words = self
            .words
            .get(block.high as usize / 32..)
            .unwrap_or_default();
        &words[..words.len().min((1 << 16) / 32)]
    }

    fn merge_candidates(
        &self,
        mut rest: &[ResourceId],
        kernels: &Kernels,
        out: &mut Vec<ResourceId>,
    ) {
        let mut lows = [0; NARROWED];
        while let Some(&first) = rest.first() {
            let mut count = 0;
            for (low, &id) in lows.iter_mut().zip(rest) {
                if high_of(id) != high_of(first) {
                    break;
                }
                (*low, count) = (id as u16, count + 1);
            }
            rest = &rest[count..];
            let Ok(index) = self.find(first) else {
                continue;
            };
            self.prefetch(index + AHEAD);
            let block = &self.blocks[index];
            let passed = match block.lows.len() > 4 * NARROWED {
                true => block.lows.partition_point(|&low| low < lows[0]),
                false => 0,
            };
            kernels.intersect_lows(&lows[..count], &block.lows[passed..], block.high, out);
        }
    }

    fn search(&self, candidates: impl Iterator<Item = ResourceId>, out: &mut Vec<ResourceId>) {
        let (mut lanes, mut filled) = ([(0, &[][..]); LANES], 0);
        for id in candidates {
            if let Ok(index) = self.find(id) {
                lanes[filled] = (id, &self.blocks[index].lows[..]);
                filled += 1;
                if filled == LANES {
                    search_in_step(&mut lanes, out);
                    filled = 0;
                }
            }
        }
        search_in_step(&mut lanes[..filled], out);
    }
}

type Side<'a> = (&'a LongList, &'a Block);

/// Where ids are clustered, the shorter list can have the longer block.
#[inline]
fn shorter_first([a, b]: [Side<'_>; 2]) -> [Side<'_>; 2] {
    if a.1.lows.len() <= b.1.lows.len() {
        [a, b]
    } else {
        [b, a]
    }
}

#[inline]
fn intersect_blocks(
    [(short_list, short), (long_list, long)]: [Side<'_>; 2],
    kernels: &Kernels,
    out: &mut Vec<ResourceId>,
) {
    match (short_list.words_of(short), long_list.words_of(long)) {
        (words @ [_, ..], []) if long.lows.len() < 2 * short.lows.len() => {
            kernels.probe_lows(&long.lows, words, long.high, out)
        }
        (_, []) => kernels.intersect_lows(&short.lows, &long.lows, short.high, out),
        (words @ [_, ..], others) if short.lows.len() >= AND_FROM_IDS_A_WORD * others.len() => {
            kernels.and(words, others, short.high, out)
        }
        (_, words) => kernels.probe_lows(&short.lows, words, short.high, out),
    }
}

/// Appends each id that is among the lows beside it, of which there is at least one.
#[inline]
fn search_in_step(lanes: &mut [(ResourceId, &[u16])], out: &mut Vec<ResourceId>) {
    let mut longest = lanes.iter().map(|(_, lows)| lows.len()).max().unwrap_or(0);
    while longest > 1 {
        for (id, lows) in lanes.iter_mut() {
            let half = lows.len() / 2;
            let start = select_unpredictable(lows[half] <= *id as u16, half, 0);
            *lows = &lows[start..][..lows.len() - half];
        }
        longest -= longest / 2;
    }
    out.extend(
        lanes
            .iter()
            .filter(|(id, lows)| lows[0] == *id as u16)
            .map(|(id, _)| id),
    );
}
