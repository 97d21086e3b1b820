//! Roaring bitmaps, run-optimised, with their lengths kept beside them and their results read in bulk.

use std::ops::Deref;

use croaring::{Bitmap, BitmapView, Frozen};
use roaring::RoaringBitmap;

use super::{Contender, PAGE, Updatable, shortest_first};
use crate::data::Lists;

fn optimised(ids: &[u32]) -> Bitmap {
    let mut bitmap = Bitmap::of(ids);
    bitmap.run_optimize();
    bitmap.shrink_to_fit();
    bitmap
}

/// CRoaring's bitmaps, owned or frozen.
pub struct CRoaring<B> {
    name: &'static str,
    lists: Vec<(usize, B)>,
    counts_apart: bool,
    order: Vec<usize>,
}

/// Lets an owned bitmap stand where a view does, with no pointer between.
pub struct Owned(Bitmap);

impl Deref for Owned {
    type Target = Bitmap;

    fn deref(&self) -> &Bitmap {
        &self.0
    }
}

impl CRoaring<Owned> {
    pub fn new(lists: &Lists) -> Self {
        Self {
            name: "croaring",
            counts_apart: false,
            lists: lists
                .iter()
                .map(|ids| (ids.len(), Owned(optimised(ids))))
                .collect(),
            order: Vec::new(),
        }
    }
}

impl Updatable for CRoaring<Owned> {
    fn update(&mut self, resource: u32, tag: u32, present: bool) {
        let (len, Owned(bitmap)) = &mut self.lists[tag as usize];
        match present {
            true => *len += usize::from(bitmap.add_checked(resource)),
            false => *len -= usize::from(bitmap.remove_checked(resource)),
        }
    }

    /// In its compact serialised form, which leaves out all its pointers.
    fn bytes(&self) -> usize {
        self.lists
            .iter()
            .map(|(_, bitmap)| bitmap.get_serialized_size_in_bytes::<croaring::Portable>())
            .sum()
    }
}

impl<B: Deref<Target = Bitmap>> CRoaring<B> {
    /// For a page, counts without making the last intersection, and then seeks the page's ids.
    pub fn counting_apart(self) -> Self {
        Self {
            name: "croaring counting apart",
            counts_apart: true,
            ..self
        }
    }

    /// The intersection of the first `count` lists in `order`, of which there are two or more.
    fn common(&self, count: usize) -> Bitmap {
        let mut common = self.lists[self.order[0]]
            .1
            .and(&self.lists[self.order[1]].1);
        self.order[2..count]
            .iter()
            .for_each(|&term| common.and_inplace(&self.lists[term].1));
        common
    }
}

impl<B: Deref<Target = Bitmap>> Contender for CRoaring<B> {
    fn name(&self) -> String {
        self.name.into()
    }

    fn page(&mut self, terms: &[u32], out: &mut Vec<u32>) -> u64 {
        shortest_first(terms, &mut self.order, |term| self.lists[term].0);
        if !self.counts_apart {
            let common = self.common(terms.len());
            let count = common.cardinality();
            out.resize(PAGE.min(count as usize), 0);
            _ = common.iter().next_many(out);
            return count;
        }
        let so_far = (terms.len() > 2).then(|| self.common(terms.len() - 1));
        let (so_far, last) = (
            so_far.as_ref().unwrap_or(&self.lists[self.order[0]].1),
            &self.lists[self.order[terms.len() - 1]].1,
        );
        let count = so_far.and_cardinality(last);
        out.extend(
            so_far
                .iter()
                .filter(|&id| last.contains(id))
                .take(PAGE.min(count as usize)),
        );
        count
    }

    fn answer(&mut self, terms: &[u32], out: &mut Vec<u32>) {
        shortest_first(terms, &mut self.order, |term| self.lists[term].0);
        let common = self.common(terms.len());
        // `to_vec` allocates, but it has the vectorised decoder, which wins on long results.
        match common.cardinality() as usize {
            len @ 0..256 => {
                out.resize(len, 0);
                _ = common.iter().next_many(out);
            }
            _ => *out = common.to_vec(),
        }
    }
}

/// Every list in CRoaring's frozen format, in one buffer.
pub struct FrozenLists {
    bytes: Vec<u8>,
    spans: Vec<(usize, std::ops::Range<usize>)>,
}

impl FrozenLists {
    pub fn new(lists: &Lists) -> Self {
        const ALIGNMENT: usize = 32;
        let bitmaps: Vec<_> = lists.iter().map(|ids| optimised(ids)).collect();
        let room =
            |bitmap: &Bitmap| bitmap.get_serialized_size_in_bytes::<Frozen>() + 2 * ALIGNMENT;
        // It must never move, or the bitmaps in it would lose their alignment.
        let mut bytes = Vec::with_capacity(bitmaps.iter().map(room).sum());
        let (mut spans, buffer) = (Vec::new(), bytes.as_ptr());
        for bitmap in &bitmaps {
            let size = bitmap.serialize_into_vec::<Frozen>(&mut bytes).len();
            spans.push((
                bitmap.cardinality() as usize,
                bytes.len() - size..bytes.len(),
            ));
        }
        assert_eq!(buffer, bytes.as_ptr());
        Self { bytes, spans }
    }

    #[allow(unsafe_code)]
    pub fn views(&self) -> CRoaring<BitmapView<'_>> {
        let view = |(len, span): &(usize, std::ops::Range<usize>)| {
            // SAFETY: the span is exactly what CRoaring serialised, at the address that it aligned.
            (*len, unsafe {
                BitmapView::deserialize::<Frozen>(&self.bytes[span.clone()])
            })
        };
        CRoaring {
            name: "croaring frozen",
            counts_apart: false,
            lists: self.spans.iter().map(view).collect(),
            order: Vec::new(),
        }
    }
}

/// The pure Rust bitmaps, which choose their SIMD level at run time.
pub struct Roaring {
    lists: Vec<(usize, RoaringBitmap)>,
    order: Vec<usize>,
}

impl Roaring {
    pub fn new(lists: &Lists) -> Self {
        let bitmap = |ids: &Vec<u32>| {
            let mut bitmap =
                RoaringBitmap::from_sorted_iter(ids.iter().copied()).expect("the ids ascend");
            bitmap.optimize();
            (ids.len(), bitmap)
        };
        Self {
            lists: lists.iter().map(bitmap).collect(),
            order: Vec::new(),
        }
    }
}

impl Roaring {
    /// Writes up to `most` ids, and gives the count of all.
    fn first(&mut self, most: usize, terms: &[u32], out: &mut Vec<u32>) -> u64 {
        shortest_first(terms, &mut self.order, |term| self.lists[term].0);
        let mut common = &self.lists[self.order[0]].1 & &self.lists[self.order[1]].1;
        self.order[2..]
            .iter()
            .for_each(|&term| common &= &self.lists[term].1);
        let count = common.len();
        out.resize(most.min(count as usize), 0);
        _ = common.iter().next_many(out);
        count
    }
}

impl Contender for Roaring {
    fn name(&self) -> String {
        "roaring".into()
    }

    fn answer(&mut self, terms: &[u32], out: &mut Vec<u32>) {
        self.first(usize::MAX, terms, out);
    }

    fn page(&mut self, terms: &[u32], out: &mut Vec<u32>) -> u64 {
        self.first(PAGE, terms, out)
    }
}
