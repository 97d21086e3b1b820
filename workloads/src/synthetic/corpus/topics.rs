//! Dealing tags to resources so that they co-occur by topic.
//!
//! Subjects lie on a ring. Each tag has a topic: an arc at a random place, as wide as the tag is
//! popular. Some of its postings fall in that arc and the rest anywhere. A resource then takes a run
//! of neighbouring postings, so tags whose topics overlap meet far more often than by chance.

use std::ops::Range;

use rand::RngExt;

use crate::synthetic::presets::CorpusShape;
use crate::synthetic::sampling::Random;

/// How often a resource tries to trade a tag that it already has before it goes without.
const TRADES: usize = 64;

/// Returns the ranks of all postings' tags, and each resource's places among them.
pub(super) fn deal(
    shape: &CorpusShape,
    resource_sizes: &[u32],
    list_lengths: &[u32],
    random: &mut Random,
) -> (Vec<u32>, Vec<Range<u32>>) {
    let mut ranks = around_the_ring(shape, list_lengths, random);
    let mut last_given_to = vec![usize::MAX; list_lengths.len()];
    let mut resources = Vec::with_capacity(resource_sizes.len());
    let mut start = 0;
    for (resource, &size) in resource_sizes.iter().enumerate() {
        let end = ranks.len().min(start + size as usize);
        for place in start..end {
            for trade in 0..TRADES {
                if last_given_to[ranks[place] as usize] != resource || end == ranks.len() {
                    break;
                }
                // Look close by at first, so that the repeated tag stays in its topic.
                let reach = ranks.len().min(end + ((size as usize) << (4 + trade / 4)));
                ranks.swap(place, random.random_range(end..reach));
            }
            last_given_to[ranks[place] as usize] = resource;
        }
        resources.push(start as u32..end as u32);
        start = end;
    }
    (ranks, resources)
}

fn around_the_ring(shape: &CorpusShape, list_lengths: &[u32], random: &mut Random) -> Vec<u32> {
    let postings: usize = list_lengths.iter().map(|&length| length as usize).sum();
    let arc_per_posting = shape.topic_width * f64::from(u32::MAX) / postings as f64;
    let mut placed = Vec::with_capacity(postings);
    for (rank, &length) in (0u64..).zip(list_lengths) {
        let topic: u32 = random.random();
        let width = (f64::from(length) * arc_per_posting) as u32;
        for _ in 0..length {
            let place = if random.random_bool(shape.topic_share) {
                topic.wrapping_add(random.random_range(0..=width))
            } else {
                random.random()
            };
            placed.push(u64::from(place) << 32 | rank);
        }
    }
    placed.sort_unstable();
    placed.iter().map(|&posting| posting as u32).collect()
}
