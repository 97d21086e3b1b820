//! How many tags each resource gets, and how many resources each tag.

use crate::synthetic::presets::CorpusShape;
use crate::synthetic::sampling::{bisect, zipf_weight};

/// Each resource's number of tags, ascending, with the mean asked for.
pub(super) fn resource_sizes(shape: &CorpusShape) -> Vec<u32> {
    let tail = shape.heavy_tail;
    let most_tags = u64::from(tail.most_tags).min(shape.tags) as u32;
    let tail_weights: Vec<f64> = (1..=most_tags)
        .map(|size| zipf_weight(size.into(), tail.skew, tail.shift))
        .collect();
    let tail_total: f64 = tail_weights.iter().sum();
    let tail_mean = (1..)
        .zip(&tail_weights)
        .map(|(size, weight)| f64::from(size) * weight);
    let tail_mean = tail_mean.sum::<f64>() / tail_total;
    // A low mean leaves less room for the tail.
    let tail_share = tail.share.min((shape.tags_per_resource - 1.0) / tail_mean);

    // The number of resources with 1, 2, 3… tags, at evenly spaced quantiles of the law.
    let counts = |go_on: f64| {
        let (mut body, mut share, mut placed) = (1.0 - go_on, 0.0, 0);
        (1..=most_tags)
            .zip(&tail_weights)
            .map(move |(size, weight)| {
                share += (1.0 - tail_share) * body + tail_share * weight / tail_total;
                body *= go_on;
                let up_to = if size == most_tags {
                    1.0
                } else {
                    share.min(1.0)
                };
                let up_to = (up_to * shape.resources as f64).round() as u64;
                (size, up_to - std::mem::replace(&mut placed, up_to))
            })
    };
    let postings = (shape.resources as f64 * shape.tags_per_resource).round() as u64;
    let total = |go_on| {
        counts(go_on)
            .map(|(size, count)| u64::from(size) * count)
            .sum::<u64>()
    };
    let go_on = bisect(0.0, 1.0, |go_on| total(go_on) < postings);
    counts(go_on)
        .flat_map(|(size, count)| std::iter::repeat_n(size, count as usize))
        .collect()
}

/// The number of resources of each tag, by rank: at least one, and `postings` in all.
pub(super) fn list_lengths(shape: &CorpusShape, postings: u64) -> Vec<u32> {
    let top = zipf_weight(1.0, shape.skew, shape.shift);
    let weights: Vec<f64> = (1..=shape.tags)
        .map(|rank| zipf_weight(rank as f64, shape.skew, shape.shift) / top)
        .collect();
    let lengths = |log_longest: f64| {
        let longest = libm::exp(log_longest);
        (weights.iter()).map(move |weight| ((longest * weight) as u64).clamp(1, shape.resources))
    };
    let log_longest = bisect(0.0, 100.0, |log| lengths(log).sum::<u64>() < postings);
    let mut lengths: Vec<u32> = lengths(log_longest).map(|length| length as u32).collect();
    // Tags of equal weight step up together, which can overshoot.
    let total: u64 = lengths.iter().map(|&length| u64::from(length)).sum();
    let excess = total.saturating_sub(postings) as usize;
    let shortest_first = lengths.iter_mut().rev().filter(|length| **length > 1);
    shortest_first.take(excess).for_each(|length| *length -= 1);
    lengths
}
