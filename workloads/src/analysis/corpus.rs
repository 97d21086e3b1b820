//! The paper's section IV-A: tags, and the index that they make.

use gutentag_engine::Corpus;
use serde::Serialize;

use super::histogram::{Histogram, count_up_to, total};
use super::keys::count_keys;
use super::{KEY_SIZES, KeyCounts, ratio, subsets};

/// The t_max of the paper's tables.
const PAPER_MAX_TAGS: usize = 20;
/// The most entries of four-term keys to walk, unless the paper's t_max alone gives more.
const ENTRY_BUDGET: f64 = 2e9;

/// The figures of a corpus.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct CorpusAnalysis {
    /// The number of resources.
    pub resources: u64,
    /// The number of distinct tags, before `max_tags`.
    pub tags: u64,
    /// How many tags resources have, before `max_tags`.
    pub tags_per_resource: TagsPerResource,
    /// The size of one entry of a list.
    pub entry_bytes: u64,
    /// The whole index for t_max from 1 to 20, 30, 50, the workload's own, and no limit.
    pub index_sizes: Vec<IndexSize>,
    /// Keys of 1 to 4 terms and their lists' lengths, after `max_tags`.
    pub keys: Vec<KeyCounts>,
    /// Set when there were too many multi-term keys to walk. They were then counted on this many
    /// of each resource's first tags.
    pub keys_cut_to_tags: Option<usize>,
}

/// How many tags resources have.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TagsPerResource {
    /// The mean.
    pub mean: f64,
    /// The most.
    pub max: u64,
    /// The share of resources with at most 20.
    pub share_up_to_20: f64,
    /// Each number of tags that occurs, ascending, and the number of resources that have it.
    pub points: Vec<(u64, u64)>,
}

/// An index of every key, by the paper's formula: a resource with n tags is in C(min(n, t_max), s)
/// lists of s terms.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct IndexSize {
    /// t_max, or no limit.
    pub max_tags: Option<usize>,
    /// The entries of all lists, for s_max from 1 to 4. Past 2^53 they are rounded.
    pub entries: [f64; KEY_SIZES],
    /// Their size.
    pub bytes: [f64; KEY_SIZES],
}

/// What is needed of a corpus before `max_tags`.
pub(super) struct Whole {
    tags: u64,
    sizes: Vec<(u64, u64)>,
}

impl Whole {
    pub fn of(corpus: &Corpus) -> Self {
        let sizes = (0..corpus.resource_count() as u32).map(|resource| corpus.tags(resource).len());
        Self {
            tags: corpus.tag_count() as u64,
            sizes: sizes.collect::<Histogram>().points(),
        }
    }

    /// The entries of the lists of exactly `terms` terms.
    fn entries(&self, max_tags: Option<usize>, terms: usize) -> f64 {
        let kept = |size: u64| max_tags.map_or(size, |limit| size.min(limit as u64));
        let sizes = self.sizes.iter();
        sizes.fold(0.0, |sum, &(size, resources)| {
            sum + subsets(kept(size), terms) * resources as f64
        })
    }

    fn index_size(&self, max_tags: Option<usize>, entry_bytes: u64) -> IndexSize {
        let entries: [f64; KEY_SIZES] = std::array::from_fn(|at| {
            (1..=at + 1)
                .map(|terms| self.entries(max_tags, terms))
                .sum()
        });
        IndexSize {
            max_tags,
            entries,
            bytes: entries.map(|count| count * entry_bytes as f64),
        }
    }

    /// The limit on tags that keeps the walk over keys within its budget, if `max_tags` does not.
    fn walkable_tags(&self, max_tags: Option<usize>) -> Option<usize> {
        let is_too_many = |limit| self.entries(limit, KEY_SIZES) > ENTRY_BUDGET;
        if !is_too_many(max_tags) {
            return None;
        }
        let limit = (PAPER_MAX_TAGS..).find(|limit| is_too_many(Some(limit + 1)))?;
        (self.entries(Some(limit), 1) < self.entries(max_tags, 1)).then_some(limit)
    }
}

impl CorpusAnalysis {
    pub(super) fn of(
        corpus: &Corpus,
        whole: &Whole,
        max_tags: Option<usize>,
        entry_bytes: u64,
    ) -> Self {
        let resources = corpus.resource_count() as u64;
        let mut limits: Vec<usize> = (1..=PAPER_MAX_TAGS)
            .chain([30, 50])
            .chain(max_tags)
            .collect();
        limits.sort_unstable();
        limits.dedup();
        let limits = limits.into_iter().map(Some).chain([None]);

        let keys_cut_to_tags = whole.walkable_tags(max_tags);
        let sets = (0..resources as u32).map(|resource| {
            let tags = corpus.tags(resource);
            (
                &tags[..tags.len().min(keys_cut_to_tags.unwrap_or(usize::MAX))],
                1,
            )
        });
        let mut keys = count_keys(sets, corpus.terms.len());
        if keys_cut_to_tags.is_some() {
            let lengths = (0..corpus.terms.len() as u32).map(|term| corpus.postings(term).len());
            keys[0] = KeyCounts::new(1, lengths.filter(|&length| length > 0).collect());
        }
        Self {
            resources,
            tags: whole.tags,
            tags_per_resource: TagsPerResource {
                mean: ratio(total(&whole.sizes), resources),
                max: whole.sizes.last().map_or(0, |&(size, _)| size),
                share_up_to_20: ratio(count_up_to(&whole.sizes, PAPER_MAX_TAGS as u64), resources),
                points: whole.sizes.clone(),
            },
            entry_bytes,
            index_sizes: limits
                .map(|limit| whole.index_size(limit, entry_bytes))
                .collect(),
            keys,
            keys_cut_to_tags,
        }
    }
}
