use std::collections::BTreeSet;

use gutentag_engine::Kernels;
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;

use crate::support::seeded;

fn assert_array_kernels(a: &BTreeSet<u32>, b: &BTreeSet<u32>) {
    // Each kernel appends, so what is there must stay.
    let expected: Vec<_> = [77].iter().chain(a.intersection(b)).copied().collect();
    let (a, b) = (Vec::from_iter(a.clone()), Vec::from_iter(b.clone()));
    for kernels in Kernels::supported() {
        for kernel in [Kernels::merge, Kernels::search, Kernels::intersect] {
            for (first, second) in [(&a, &b), (&b, &a)] {
                let mut out = vec![77];
                kernel(&kernels, first, second, &mut out);
                assert_eq!(out, expected, "{}", kernels.set());
            }
        }
    }
}

fn bitmap(ids: &BTreeSet<u32>) -> Vec<u32> {
    let mut words = vec![0; ids.last().map_or(0, |last| *last as usize / 32 + 1)];
    ids.iter()
        .for_each(|&id| words[id as usize / 32] |= 1 << (id % 32));
    words
}

/// Ids crowd at both ends of the range and where the sign bit turns.
fn edgy_id() -> impl Strategy<Value = u32> {
    prop_oneof![
        0..300u32,
        (1u32 << 31) - 150..(1 << 31) + 150,
        u32::MAX - 300..=u32::MAX
    ]
}

#[test]
fn every_tail_length_with_the_extreme_ids() {
    let ids = |len: u32, step: u32| -> BTreeSet<u32> {
        (0..len)
            .map(|at| {
                if at > 0 && at + 1 == len {
                    u32::MAX
                } else {
                    at * step
                }
            })
            .collect()
    };
    for a in 0..=50 {
        for b in 0..=98 {
            assert_array_kernels(&ids(a, 3), &ids(b, 2));
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn arrays_intersect_as_sets_do(a in btree_set(edgy_id(), 0..120), b in btree_set(edgy_id(), 0..600)) {
        assert_array_kernels(&a, &b);
    }

    #[test]
    fn bitmaps_intersect_as_sets_do(
        (mut a, b) in prop_oneof![Just(700u32), Just(40_000)]
            .prop_flat_map(|end| (btree_set(0..end, 0..500), btree_set(0..end, 0..500))),
    ) {
        let expected: Vec<_> = a.intersection(&b).copied().collect();
        let (a_words, b_words) = (bitmap(&a), bitmap(&b));
        a.insert(u32::MAX);
        for kernels in Kernels::supported() {
            let (mut probed, mut anded) = (Vec::new(), Vec::new());
            kernels.probe(&Vec::from_iter(a.clone()), &b_words, &mut probed);
            kernels.and(&a_words, &b_words, &mut anded);
            prop_assert_eq!((&probed, &anded), (&expected, &expected), "{}", kernels.set());
        }
    }

    #[test]
    fn unsorted_input_stays_within_the_output(a in vec(0..4u32, 0..200), b in vec(0..4u32, 0..900)) {
        for kernels in Kernels::supported() {
            for kernel in [Kernels::merge, Kernels::search, Kernels::probe] {
                let mut out = Vec::new();
                kernel(&kernels, &a, &b, &mut out);
                prop_assert!(out.len() <= a.len() + 16 && out.iter().all(|id| a.contains(id)));
            }
        }
    }
}
