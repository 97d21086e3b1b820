//! A list with marks: bits beside each posting that say which frequent tags its resource has.
//!
//! Eight marks make a plane, of one byte a posting. Planes lie apart, so a scan for one tag reads a
//! byte a posting, and an id only where the mark is set.

use smallvec::SmallVec;

use crate::kernels::{SELECTED_AT_ONCE, prefetch};
use crate::{Kernels, ResourceId};

/// One posting's marks.
pub type Marks = u128;
pub const MARKS: usize = Marks::BITS as usize;

/// The most postings in a segment, which bounds what an update moves.
const SEGMENT: usize = SELECTED_AT_ONCE;
/// How far from its guessed position an id is looked for first.
const GUESSED_WITHIN: usize = 32;

#[derive(Debug, Default)]
struct Segment {
    ids: Vec<ResourceId>,
    /// One plane after another, each with room for `room` postings.
    marks: Vec<u8>,
    room: usize,
}

#[derive(Debug)]
pub struct MarkedList {
    len: usize,
    planes: usize,
    /// The lowest id that each segment may hold. The first is 0.
    bounds: Vec<ResourceId>,
    segments: Vec<Segment>,
}

impl Segment {
    #[inline]
    fn plane(&self, plane: usize) -> &[u8] {
        &self.marks[plane * self.room..][..self.ids.len()]
    }

    /// Fetches what each plane is about to move, so that the moves do not wait one after another.
    #[inline]
    fn prefetch_from(&self, position: usize) {
        for plane in self.marks.chunks(self.room) {
            plane[position..self.ids.len()]
                .iter()
                .step_by(64)
                .for_each(prefetch);
        }
    }

    /// A copy of the postings in `range`, with room for a few more.
    fn part(&self, range: std::ops::Range<usize>, planes: usize) -> Self {
        let room = SEGMENT.min(range.len() + range.len() / 8 + 8);
        let (mut ids, mut marks) = (Vec::with_capacity(room), vec![0; planes * room]);
        ids.extend_from_slice(&self.ids[range.clone()]);
        for (plane, copy) in marks.chunks_mut(room).enumerate() {
            copy[..ids.len()].copy_from_slice(&self.plane(plane)[range.clone()]);
        }
        Self { ids, marks, room }
    }
}

impl MarkedList {
    /// The list of the ascending `ids`, with the lowest `planes` bytes of each one's marks.
    pub fn new(
        ids: &[ResourceId],
        planes: usize,
        mut marks_of: impl FnMut(ResourceId) -> Marks,
    ) -> Self {
        let segment = |ids: &[ResourceId]| {
            let mut marks = vec![0; planes * ids.len()];
            for (position, &id) in ids.iter().enumerate() {
                for (plane, &byte) in marks_of(id).to_le_bytes()[..planes].iter().enumerate() {
                    marks[plane * ids.len() + position] = byte;
                }
            }
            Segment {
                ids: ids.to_vec(),
                marks,
                room: ids.len(),
            }
        };
        let mut segments: Vec<_> = ids.chunks(SEGMENT).map(segment).collect();
        segments.resize_with(segments.len().max(1), Segment::default);
        let bounds = [0]
            .into_iter()
            .chain(ids.iter().copied().step_by(SEGMENT).skip(1));
        Self {
            len: ids.len(),
            planes,
            bounds: bounds.collect(),
            segments,
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether its postings have the mark numbered `mark`.
    #[inline]
    pub fn has_mark(&self, mark: u8) -> bool {
        usize::from(mark) < 8 * self.planes
    }

    /// The segment for `id`, and its position there or where it would go.
    #[inline]
    fn find(&self, id: ResourceId) -> (usize, Result<usize, usize>) {
        let index = self.bounds.partition_point(|&bound| bound <= id) - 1;
        let ids = &self.segments[index].ids;
        // Each step of a search would wait for memory. Ids are spread evenly enough to guess where it ends.
        let (mut from, mut to) = (0, ids.len());
        if let Some(&[low, high]) = self.bounds.get(index..index + 2) {
            let guess = (u64::from(id - low) * ids.len() as u64 / u64::from(high - low)) as usize;
            let near = guess.saturating_sub(GUESSED_WITHIN)..ids.len().min(guess + GUESSED_WITHIN);
            ids[near.clone()].iter().step_by(16).for_each(prefetch);
            if ids[near.clone()].first().is_some_and(|&first| first <= id)
                && id <= ids[near.end - 1]
            {
                (from, to) = (near.start, near.end);
            }
        }
        let found = ids[from..to].binary_search(&id);
        (index, found.map(|at| from + at).map_err(|at| from + at))
    }

    /// Adds `id`, unless it is there.
    pub fn insert(&mut self, id: ResourceId, marks: Marks) {
        let (index, Err(position)) = self.find(id) else {
            return;
        };
        let segment = &mut self.segments[index];
        let len = segment.ids.len();
        if len == SEGMENT {
            let upper = segment.part(len / 2..len, self.planes);
            *segment = segment.part(0..len / 2, self.planes);
            self.bounds.insert(index + 1, upper.ids[0]);
            self.segments.insert(index + 1, upper);
            return self.insert(id, marks);
        }
        if len == segment.room {
            *segment = segment.part(0..len, self.planes);
        }
        segment.prefetch_from(position);
        segment.ids.insert(position, id);
        for (plane, byte) in segment
            .marks
            .chunks_mut(segment.room)
            .zip(marks.to_le_bytes())
        {
            plane.copy_within(position..len, position + 1);
            plane[position] = byte;
        }
        self.len += 1;
    }

    /// Takes `id` out, if it is there.
    pub fn remove(&mut self, id: ResourceId) {
        let (index, Ok(position)) = self.find(id) else {
            return;
        };
        let segment = &mut self.segments[index];
        segment.prefetch_from(position);
        segment.ids.remove(position);
        let len = segment.ids.len();
        for plane in segment.marks.chunks_mut(segment.room) {
            plane.copy_within(position + 1..len + 1, position);
        }
        self.len -= 1;
        if len == 0 && index > 0 {
            self.bounds.remove(index);
            self.segments.remove(index);
        } else if 2 * len + 32 < segment.room {
            *segment = segment.part(0..len, self.planes);
        }
    }

    /// Sets or clears one mark beside `id`, if the list has both.
    #[inline]
    pub fn set_mark(&mut self, id: ResourceId, mark: u8, set: bool) {
        if self.has_mark(mark)
            && let (index, Ok(position)) = self.find(id)
        {
            let segment = &mut self.segments[index];
            let byte = &mut segment.marks[usize::from(mark / 8) * segment.room + position];
            *byte = *byte & !(1 << (mark % 8)) | u8::from(set) << (mark % 8);
        }
    }

    /// Counts the ids that have all of `wanted`, and appends at least the first `page` to `out`.
    #[inline]
    pub fn select(
        &self,
        wanted: Marks,
        page: usize,
        kernels: &Kernels,
        out: &mut Vec<ResourceId>,
    ) -> usize {
        let planes: SmallVec<[(usize, u8); 4]> = wanted
            .to_le_bytes()
            .into_iter()
            .enumerate()
            .filter(|&(_, bits)| bits != 0)
            .collect();
        if planes.is_empty() {
            let end = out.len().saturating_add(page);
            for segment in &self.segments {
                if out.len() == end {
                    break;
                }
                out.extend_from_slice(&segment.ids[..segment.ids.len().min(end - out.len())]);
            }
            return self.len;
        }
        let mut count = 0;
        for (index, segment) in self.segments.iter().enumerate() {
            if let Some(next) = self.segments.get(index + 1) {
                for &(plane, _) in &planes {
                    next.plane(plane).iter().step_by(64).for_each(prefetch);
                }
            }
            let (mut selection, mut selected) = ([u64::MAX; SEGMENT / 64], 0);
            for &(plane, bits) in &planes {
                selected = kernels.match_marks(segment.plane(plane), bits, &mut selection);
            }
            if count < page {
                kernels.select(&segment.ids, &selection, out);
            }
            count += selected;
        }
        count
    }

    /// Appends to `out` those of the ascending `candidates` that it has.
    #[inline]
    pub fn filter(
        &self,
        mut candidates: &[ResourceId],
        kernels: &Kernels,
        out: &mut Vec<ResourceId>,
    ) {
        let mut next = 0;
        while let Some(&first) = candidates.first() {
            next += self.bounds[next..].partition_point(|&bound| bound <= first);
            let within = match self.bounds.get(next) {
                Some(&bound) => candidates.partition_point(|&id| id < bound),
                None => candidates.len(),
            };
            kernels.intersect(&candidates[..within], &self.segments[next - 1].ids, out);
            candidates = &candidates[within..];
        }
    }

    pub fn memory_bytes(&self) -> usize {
        let of_segment = |segment: &Segment| 4 * segment.ids.capacity() + segment.marks.capacity();
        size_of::<Self>()
            + 4 * self.bounds.capacity()
            + size_of::<Segment>() * self.segments.capacity()
            + self.segments.iter().map(of_segment).sum::<usize>()
    }
}
