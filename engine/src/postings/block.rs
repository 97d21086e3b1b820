//! The ids of a long list that share their upper 16 bits.

use crate::ResourceId;
use crate::kernels::prefetch;

/// `id` with its lower 16 bits cleared.
#[inline]
pub fn high_of(id: ResourceId) -> ResourceId {
    id & !0xffff
}

#[derive(Clone, Debug)]
pub struct Block {
    pub high: ResourceId,
    pub lows: Vec<u16>,
}

impl Block {
    pub fn new(sorted: &[ResourceId]) -> Self {
        Self {
            high: high_of(sorted[0]),
            lows: sorted.iter().map(|&id| id as u16).collect(),
        }
    }

    #[inline]
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = ResourceId> {
        let high = self.high;
        self.lows.iter().map(move |&low| high | u32::from(low))
    }

    /// Fetches its first two kilobytes. Blocks lie apart, so the processor cannot guess the next.
    #[inline]
    pub fn prefetch(&self) {
        self.lows.iter().step_by(32).take(32).for_each(prefetch);
    }

    pub fn insert(&mut self, id: ResourceId) -> bool {
        let Err(position) = self.lows.binary_search(&(id as u16)) else {
            return false;
        };
        if self.lows.len() == self.lows.capacity() {
            // Doubling would leave most lists half empty after their first update.
            self.lows.reserve_exact(self.lows.len() / 16 + 8);
        }
        self.lows.insert(position, id as u16);
        true
    }

    pub fn remove(&mut self, id: ResourceId) -> bool {
        let Ok(position) = self.lows.binary_search(&(id as u16)) else {
            return false;
        };
        self.lows.remove(position);
        if self.lows.len() + 8 < self.lows.capacity() / 2 {
            self.lows.shrink_to_fit();
        }
        true
    }
}
