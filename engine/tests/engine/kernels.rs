use std::collections::BTreeSet;

use gutentag_engine::Kernels;
use gutentag_engine::kernels::{MARKS_AT_ONCE, Wanted};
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

fn assert_lows_kernels(a: &BTreeSet<u16>, b: &BTreeSet<u16>) {
    const HIGH: u32 = 0xffff_0000;
    let common = a.intersection(b).map(|&low| HIGH | u32::from(low));
    let expected: Vec<_> = [77].into_iter().chain(common).collect();
    let (a, b) = (Vec::from_iter(a.clone()), Vec::from_iter(b.clone()));
    for (first, second) in [(&a, &b), (&b, &a)] {
        let words = bitmap(&second.iter().copied().map(u32::from).collect());
        for kernels in Kernels::supported() {
            let mut outs = [(); 4].map(|()| vec![77]);
            kernels.merge_lows(first, second, HIGH, &mut outs[0]);
            kernels.search_lows(first, second, HIGH, &mut outs[1]);
            kernels.intersect_lows(first, second, HIGH, &mut outs[2]);
            kernels.probe_lows(first, &words, HIGH, &mut outs[3]);
            let mut whole = Vec::new();
            kernels.widen(first, HIGH, &mut whole);
            assert_eq!(
                whole,
                Vec::from_iter(first.iter().map(|&low| HIGH + u32::from(low)))
            );
            assert_eq!(outs.each_ref(), [&expected; 4], "{}", kernels.set());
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

#[test]
fn every_tail_length_with_the_extreme_lows() {
    let lows = |len: u16, step: u16| -> BTreeSet<u16> {
        let spaced = (0..len).map(|at| at * step);
        spaced.chain((len % 2 == 1).then_some(u16::MAX)).collect()
    };
    for a in 0..=70 {
        for b in (0..=134).chain(1_020..1_030) {
            assert_lows_kernels(&lows(a, 3), &lows(b, 2));
        }
    }
}

fn edgy_low() -> impl Strategy<Value = u16> {
    prop_oneof![0..1_500u16, 32_000..33_500u16, u16::MAX - 1_500..=u16::MAX]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn lows_intersect_as_sets_do(a in btree_set(edgy_low(), 0..400), b in btree_set(edgy_low(), 0..2_500)) {
        assert_lows_kernels(&a, &b);
    }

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
            kernels.and(&a_words, &b_words, 0, &mut anded);
            prop_assert_eq!((&probed, &anded), (&expected, &expected), "{}", kernels.set());
        }
    }

    #[test]
    fn marks_select_what_a_plain_loop_does(marks in vec(any::<[u8; 2]>(), 0..=700), bits in [0..=19u8, 0..=255u8], planes in 1..=2usize, padding: u8) {
        let (high, lows) = (0xffff_0000, Vec::from_iter((0..marks.len() as u16).map(|position| u16::MAX - 3 * position)));
        let ids = Vec::from_iter(lows.iter().map(|&low| high | u32::from(low)));
        let passes = |marks: &[u8; 2]| (0..planes).all(|plane| marks[plane] & bits[plane] == bits[plane]);
        let expected = Vec::from_iter(ids.iter().zip(&marks).filter(|(_, marks)| passes(marks)).map(|(&id, _)| id));
        let bytes = Vec::from_iter((0..2).flat_map(|plane| marks.iter().map(move |marks| marks[plane])).chain([padding; MARKS_AT_ONCE]));
        let wanted = Wanted { marks: &bytes, stride: marks.len(), planes: &[(0, bits[0]), (1, bits[1])][..planes] };
        for kernels in Kernels::supported() {
            let (mut whole, mut widened) = (vec![77], Vec::new());
            let counts = [
                kernels.count_marked(ids.len(), &wanted),
                kernels.select_marked(&ids, &wanted, &mut whole),
                kernels.select_marked_lows(&lows, high, &wanted, &mut widened),
            ];
            prop_assert_eq!((counts, whole[0], &whole[1..], &widened), ([expected.len(); 3], 77, &expected[..], &expected), "{}", kernels.set());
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
            let [a, b] = [&a, &b].map(|ids| Vec::from_iter(ids.iter().map(|&id| id as u16)));
            for kernel in [Kernels::merge_lows, Kernels::search_lows] {
                let mut out = Vec::new();
                kernel(&kernels, &a, &b, 0, &mut out);
                prop_assert!(out.len() <= a.len() + 64 && out.iter().all(|&id| a.contains(&(id as u16))));
            }
        }
    }
}
