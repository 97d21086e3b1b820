use std::collections::BTreeSet;

use gutentag_engine::{Kernels, PostingList};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::seeded;

/// Adds or removes `count` ids, `step` apart.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    second_list: bool,
    present: bool,
    start: u32,
    step: u32,
    count: u32,
}

fn stretch() -> impl Strategy<Value = Stretch> {
    let start = prop_oneof![4 => Just(0), 4 => 0..5_000u32, 2 => 60_000..2_000_000u32, 1 => Just(u32::MAX - 2)];
    let step = prop_oneof![Just(1), Just(3), Just(60), Just(500), Just(9_000)];
    let count = prop_oneof![0..8u32, 0..300u32, 0..7_000u32];
    (any::<bool>(), prop::bool::weighted(0.6), start, step, count).prop_map(
        |(second_list, present, start, step, count)| Stretch {
            second_list,
            present,
            start,
            step,
            count,
        },
    )
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn lists_behave_as_sets_through_every_change_of_form(stretches in vec(stretch(), 1..14)) {
        let mut lists = [PostingList::EMPTY, PostingList::EMPTY];
        let mut sets = [BTreeSet::new(), BTreeSet::new()];
        for Stretch { second_list, present, start, step, count } in stretches {
            let (list, set) = (&mut lists[usize::from(second_list)], &mut sets[usize::from(second_list)]);
            for id in (0..count).map(|at| start.saturating_add(at * step)) {
                match present {
                    true => prop_assert_eq!(list.insert(id), set.insert(id)),
                    false => prop_assert_eq!(list.remove(id), set.remove(&id)),
                }
            }
            prop_assert_eq!((list.len(), list.to_vec()), (set.len(), Vec::from_iter(set.clone())));
            let expected: Vec<_> = sets[0].intersection(&sets[1]).copied().collect();
            for kernels in Kernels::supported() {
                let (mut intersected, mut filtered) = (Vec::new(), Vec::new());
                lists[0].intersect(&lists[1], &kernels, &mut intersected);
                PostingList::from_sorted(&lists[0].to_vec()).filter(&lists[1].to_vec(), &kernels, &mut filtered);
                prop_assert_eq!((&intersected, &filtered), (&expected, &expected));
            }
        }
    }
}

#[test]
fn one_far_id_does_not_cost_a_bitmap_of_the_whole_range() {
    let mut list = PostingList::from_sorted(&Vec::from_iter(0..2_000));
    list.insert(u32::MAX);
    assert!(list.memory_bytes() < 5 * 2_000);
}
