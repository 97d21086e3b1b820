//! A long posting list: runs of ids, and a bitmap beside them while it is dense.

use crate::{Kernels, ResourceId};

/// The ids in a run when a list is built. A run splits at twice this, by the `updates` benchmark.
const RUN: usize = 1024;
/// The shortest list that can have a bitmap.
pub const BITMAP_FROM: usize = 128;
/// A list gets a bitmap when it has one id in this many, by the `queries` benchmark. It loses it
/// at half that density, so that no sequence of updates keeps rebuilding it.
const BITMAP_SPARSITY: usize = 128;

pub fn deserves_bitmap(len: usize, last: Option<ResourceId>) -> bool {
    len >= BITMAP_FROM && last.is_some_and(|last| last as usize / BITMAP_SPARSITY < len)
}

/// Whether two bitmaps are better combined word by word, by the `kernels/bitmaps` benchmark.
pub fn and_beats_probing(shorter_len: usize, words: usize) -> bool {
    shorter_len >= words
}

#[derive(Clone, Debug)]
pub struct LongList {
    /// Never empty, and no run is. The list is rebuilt in a shorter form before it could be.
    runs: Vec<Vec<ResourceId>>,
    /// Run `i` holds the ids from `starts[i]` up to `starts[i + 1]`. The first is 0.
    starts: Vec<ResourceId>,
    /// Empty if there is no bitmap.
    words: Vec<u32>,
}

impl LongList {
    pub fn from_sorted(sorted: &[ResourceId]) -> Self {
        let run_len = sorted.len().div_ceil((sorted.len() / RUN).max(1));
        let runs: Vec<_> = sorted.chunks(run_len).map(<[_]>::to_vec).collect();
        let mut starts: Vec<_> = runs.iter().map(|run| run[0]).collect();
        starts[0] = 0;
        let mut list = Self {
            runs,
            starts,
            words: Vec::new(),
        };
        list.build_bitmap_if_dense(sorted.len());
        list
    }

    pub fn runs(&self) -> impl Iterator<Item = &[ResourceId]> {
        self.runs.iter().map(Vec::as_slice)
    }

    pub fn bitmap(&self) -> Option<&[u32]> {
        (!self.words.is_empty()).then_some(&self.words)
    }

    /// Adds `id` to the `len` ids that it has.
    pub fn insert(&mut self, id: ResourceId, len: usize) -> bool {
        let index = self.run_of(id);
        let run = &mut self.runs[index];
        let Err(position) = run.binary_search(&id) else {
            return false;
        };
        if run.len() == run.capacity() {
            // Doubling would leave most lists half empty after their first update.
            run.reserve_exact(run.len() / 16 + 4);
        }
        run.insert(position, id);
        if run.len() >= 2 * RUN {
            let upper = run.split_off(RUN);
            run.shrink_to_fit();
            self.starts.insert(index + 1, upper[0]);
            self.runs.insert(index + 1, upper);
        }
        self.mark(id, len + 1);
        true
    }

    pub fn remove(&mut self, id: ResourceId) -> bool {
        let index = self.run_of(id);
        let run = &mut self.runs[index];
        let Ok(position) = run.binary_search(&id) else {
            return false;
        };
        run.remove(position);
        if run.len() < run.capacity() / 2 {
            run.shrink_to_fit();
        }
        if let Some(word) = self.words.get_mut(id as usize / 32) {
            *word &= !(1 << (id % 32));
        }
        self.join_if_small(index);
        true
    }

    #[inline]
    pub fn filter(
        &self,
        mut candidates: &[ResourceId],
        kernels: &Kernels,
        out: &mut Vec<ResourceId>,
    ) {
        if !self.words.is_empty() {
            return kernels.probe(candidates, &self.words, out);
        }
        while let Some(&first) = candidates.first() {
            let index = self.run_of(first);
            let count = match self.starts.get(index + 1) {
                Some(&end) => candidates.partition_point(|&id| id < end).max(1),
                None => candidates.len(),
            };
            let (inside, beyond) = candidates.split_at(count);
            kernels.intersect(inside, &self.runs[index], out);
            candidates = beyond;
        }
    }

    pub fn memory_bytes(&self) -> usize {
        let ids: usize = self.runs.iter().map(Vec::capacity).sum();
        size_of::<Self>()
            + size_of::<Vec<ResourceId>>() * self.runs.capacity()
            + size_of::<u32>() * (ids + self.starts.capacity() + self.words.capacity())
    }

    #[inline]
    fn run_of(&self, id: ResourceId) -> usize {
        self.starts.partition_point(|&start| start <= id) - 1
    }

    fn join_if_small(&mut self, index: usize) {
        if self.runs[index].len() >= RUN / 4 || self.runs.len() == 1 {
            return;
        }
        let upper = index.max(1);
        if self.runs[index].is_empty() || self.runs[upper - 1].len() + self.runs[upper].len() <= RUN
        {
            let ids = self.runs.remove(upper);
            self.starts.remove(upper);
            self.runs[upper - 1].extend(ids);
        }
    }

    /// Brings the bitmap in line with a new `id`.
    fn mark(&mut self, id: ResourceId, len: usize) {
        let position = id as usize / 32;
        if self.words.is_empty() {
            return self.build_bitmap_if_dense(len);
        }
        if position >= self.words.len() {
            if !deserves_bitmap(2 * len, Some(id)) {
                self.words = Vec::new();
                return;
            }
            if position >= self.words.capacity() {
                self.words
                    .reserve_exact(position + position / 16 + 1 - self.words.len());
            }
            self.words.resize(position + 1, 0);
        }
        self.words[position] |= 1 << (id % 32);
    }

    fn build_bitmap_if_dense(&mut self, len: usize) {
        let last = self.runs.last().and_then(|run| run.last()).copied();
        if let Some(last) = last.filter(|_| deserves_bitmap(len, last)) {
            self.words = vec![0; last as usize / 32 + 1];
            for &id in self.runs.iter().flatten() {
                self.words[id as usize / 32] |= 1 << (id % 32);
            }
        }
    }
}
