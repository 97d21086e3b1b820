//! Holding each answer of a history against what docs/redis.md promises.

use std::collections::{BTreeSet, HashMap};
use std::time::Instant;

/// An update, from its first attempt to its acknowledgement.
#[derive(Clone, Copy, Debug)]
pub struct Write {
    pub began: Instant,
    pub ended: Instant,
    pub present: bool,
    /// Unknown if an attempt that failed had made the change.
    pub stamp: Option<u64>,
}

#[derive(Debug)]
pub struct Read {
    pub began: Instant,
    pub ended: Instant,
    pub tags: Vec<u32>,
    pub fresh_as_of: Option<u64>,
    pub resources: BTreeSet<u32>,
}

/// For each resource and tag, its updates in order. One client makes them all.
pub type Writes = HashMap<(u32, u32), Vec<Write>>;

impl Read {
    /// Whether the answer may show a tag as `present`: it is as the last update that the answer must
    /// have left it, or as a later one that had begun.
    fn may_see(&self, writes: &[Write], at_first: bool, present: bool) -> bool {
        let is_due = |write: &Write| {
            write.ended < self.began
                && self
                    .fresh_as_of
                    .is_none_or(|fresh| write.stamp.is_some_and(|stamp| stamp <= fresh))
        };
        let last_due = writes.iter().rposition(is_due);
        let mut possible = writes[last_due.unwrap_or(0)..]
            .iter()
            .take_while(|write| write.began < self.ended);
        (last_due.is_none() && at_first == present)
            || possible.any(|write| write.present == present)
    }

    /// A resource that the answer wrongly has or lacks, of those below `resources`.
    pub fn fault(
        &self,
        writes: &Writes,
        resources: u32,
        at_first: fn(u32, u32) -> bool,
    ) -> Option<u32> {
        (0..resources).find(|&resource| {
            let may_see = |tag: u32, present| {
                self.may_see(
                    writes.get(&(resource, tag)).map_or(&[], Vec::as_slice),
                    at_first(resource, tag),
                    present,
                )
            };
            match self.resources.contains(&resource) {
                true => !self.tags.iter().all(|&tag| may_see(tag, true)),
                false => !self.tags.iter().any(|&tag| may_see(tag, false)),
            }
        })
    }
}

#[test]
fn an_answer_may_lack_only_an_update_that_is_unacknowledged_or_past_its_freshness() {
    let start = Instant::now();
    let at = |millis| start + std::time::Duration::from_millis(millis);
    let writes = Writes::from([(
        (0, 0),
        vec![Write {
            began: at(10),
            ended: at(20),
            present: true,
            stamp: Some(5),
        }],
    )]);
    let is_allowed = |began, fresh_as_of, is_listed: bool| {
        let read = Read {
            began: at(began),
            ended: at(began + 1),
            tags: vec![0],
            fresh_as_of,
            resources: is_listed.then_some(0).into_iter().collect(),
        };
        read.fault(&writes, 1, |_, _| false).is_none()
    };
    assert_eq!(
        [0, 15, 30].map(|began| [true, false].map(|listed| is_allowed(began, None, listed))),
        [[false, true], [true, true], [true, false]]
    );
    assert_eq!(
        [4, 5].map(|fresh| is_allowed(30, Some(fresh), false)),
        [true, false]
    );
}
