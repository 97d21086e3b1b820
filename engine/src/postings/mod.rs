//! Posting lists: ascending resource ids that intersect fast and update cheaply.

mod long;
mod merge;

use long::LongList;
pub(crate) use merge::merge_into;

use crate::{Kernels, ResourceId};

/// The most ids that fit in the list's own 24 bytes.
const INLINE: usize = 5;
/// The most ids in one run that an update shifts.
const SHORT: usize = 1024;

/// A set of resource ids.
///
/// Tiny lists need no allocation, short ones are one array, and long ones are arrays of a few
/// kilobytes with a bitmap beside them if they are dense. An update shifts one array at most.
///
/// ```
/// use gutentag_engine::{Kernels, PostingList};
///
/// let mut blog = PostingList::from_sorted(&[1, 4, 9]);
/// assert!(blog.insert(7));
/// let mut both = Vec::new();
/// blog.intersect(&PostingList::from_sorted(&[7, 8, 9]), &Kernels::best(), &mut both);
/// assert_eq!(both, [7, 9]);
/// ```
#[derive(Clone, Debug)]
pub struct PostingList(Form);

#[derive(Clone, Debug)]
enum Form {
    Inline { len: u8, ids: [ResourceId; INLINE] },
    Short { len: u32, ids: Box<[ResourceId]> },
    Long { len: u32, list: Box<LongList> },
}

impl PostingList {
    /// The list with no ids.
    pub const EMPTY: Self = Self(Form::Inline {
        len: 0,
        ids: [0; INLINE],
    });

    /// The list of `sorted`, which must be strictly ascending.
    pub fn from_sorted(sorted: &[ResourceId]) -> Self {
        Self::with_room(sorted, 0)
    }

    fn with_room(sorted: &[ResourceId], room: usize) -> Self {
        debug_assert!(sorted.is_sorted_by(|a, b| a < b));
        let (len, capacity) = (sorted.len(), sorted.len() + room);
        Self(if capacity <= INLINE {
            let mut ids = [0; INLINE];
            ids[..len].copy_from_slice(sorted);
            Form::Inline {
                len: len as u8,
                ids,
            }
        } else if len <= SHORT && !long::deserves_bitmap(len, sorted.last().copied()) {
            let mut ids = vec![0; capacity].into_boxed_slice();
            ids[..len].copy_from_slice(sorted);
            Form::Short {
                len: len as u32,
                ids,
            }
        } else {
            Form::Long {
                len: len as u32,
                list: Box::new(LongList::from_sorted(sorted)),
            }
        })
    }

    /// The number of ids.
    #[inline]
    pub fn len(&self) -> usize {
        match self.0 {
            Form::Inline { len, .. } => usize::from(len),
            Form::Short { len, .. } | Form::Long { len, .. } => len as usize,
        }
    }

    /// Whether it has no ids.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds `id`, and says whether it was new.
    pub fn insert(&mut self, id: ResourceId) -> bool {
        let len = self.len();
        let slots = match &mut self.0 {
            Form::Inline { ids, .. } => &mut ids[..],
            Form::Short { ids, .. } => ids,
            Form::Long { len, list } => {
                let inserted = list.insert(id, *len as usize);
                *len += u32::from(inserted);
                return inserted;
            }
        };
        let Err(position) = slots[..len].binary_search(&id) else {
            return false;
        };
        if len == slots.len() {
            *self = Self::with_room(slots, len / 8 + 2);
            return self.insert(id);
        }
        slots.copy_within(position..len, position + 1);
        slots[position] = id;
        self.set_len(len + 1);
        true
    }

    /// Takes `id` out, and says whether it was there.
    pub fn remove(&mut self, id: ResourceId) -> bool {
        let len = self.len();
        let remove_from = |slots: &mut [ResourceId]| {
            let found = slots[..len].binary_search(&id);
            found
                .inspect(|&at| slots.copy_within(at + 1..len, at))
                .is_ok()
        };
        let (removed, shrink_at) = match &mut self.0 {
            Form::Inline { ids, .. } => (remove_from(ids), None),
            Form::Short { ids, .. } => (remove_from(ids), Some(ids.len() / 2)),
            Form::Long { list, .. } => (list.remove(id), Some(long::BITMAP_FROM / 2)),
        };
        if removed {
            self.set_len(len - 1);
            if shrink_at.is_some_and(|limit| len - 1 <= limit) {
                *self = Self::from_sorted(&self.to_vec());
            }
        }
        removed
    }

    fn set_len(&mut self, new: usize) {
        match &mut self.0 {
            Form::Inline { len, .. } => *len = new as u8,
            Form::Short { len, .. } | Form::Long { len, .. } => *len = new as u32,
        }
    }

    /// Appends its ids to `out`, ascending.
    #[inline]
    pub fn copy_to(&self, out: &mut Vec<ResourceId>) {
        out.reserve(self.len());
        self.for_each_run(|run| out.extend_from_slice(run));
    }

    /// Its ids, ascending.
    pub fn to_vec(&self) -> Vec<ResourceId> {
        let mut ids = Vec::new();
        self.copy_to(&mut ids);
        ids
    }

    /// Appends to `out` those of the ascending `candidates` that it has.
    #[inline]
    pub fn filter(&self, candidates: &[ResourceId], kernels: &Kernels, out: &mut Vec<ResourceId>) {
        match &self.0 {
            Form::Long { list, .. } => list.filter(candidates, kernels, out),
            _ => self.for_each_run(|run| kernels.intersect(candidates, run, out)),
        }
    }

    /// Appends to `out` the ids that both lists have, ascending.
    pub fn intersect(&self, other: &Self, kernels: &Kernels, out: &mut Vec<ResourceId>) {
        let (short, long) = if self.len() <= other.len() {
            (self, other)
        } else {
            (other, self)
        };
        match (short.bitmap(), long.bitmap()) {
            (Some(a), Some(b)) if long::and_beats_probing(short.len(), a.len().min(b.len())) => {
                kernels.and(a, b, out);
            }
            _ => short.for_each_run(|run| long.filter(run, kernels, out)),
        }
    }

    /// The bytes that it takes, on the heap and in place.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>()
            + match &self.0 {
                Form::Inline { .. } => 0,
                Form::Short { ids, .. } => size_of_val(&**ids),
                Form::Long { list, .. } => list.memory_bytes(),
            }
    }

    fn bitmap(&self) -> Option<&[u32]> {
        match &self.0 {
            Form::Long { list, .. } => list.bitmap(),
            _ => None,
        }
    }

    #[inline]
    fn for_each_run(&self, mut each: impl FnMut(&[ResourceId])) {
        match &self.0 {
            Form::Inline { len, ids } => each(&ids[..usize::from(*len)]),
            Form::Short { len, ids } => each(&ids[..*len as usize]),
            Form::Long { list, .. } => list.runs().for_each(each),
        }
    }
}

impl Default for PostingList {
    fn default() -> Self {
        Self::EMPTY
    }
}
