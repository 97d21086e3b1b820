//! Turning a number into a query, made of tags that really share a resource.
//!
//! The same number always gives the same query, so millions of ranked queries take no memory.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use gutentag_engine::{Corpus, ResourceId, TermId};
use rand::{RngExt, SeedableRng};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::look_ahead::{BATCH, warm};
use crate::synthetic::sampling::{Random, bisect, fraction, pick};

/// The tries at tags that no resource shares, before a term that is no tag is used instead.
const TRIES: usize = 16;

pub(super) struct Catalogue<'a> {
    corpus: &'a Corpus,
    /// By term: whether queries may use it.
    in_vocabulary: Vec<bool>,
    /// Those with the most tags in the vocabulary first.
    resources: Vec<ResourceId>,
    /// `with_at_least[n]` of `resources` have n + 1 tags or more in the vocabulary. None is 0.
    with_at_least: Vec<usize>,
    unknown_terms: Vec<TermId>,
}

impl<'a> Catalogue<'a> {
    /// `corpus` must have a posting. `unknown_terms` are on no resource.
    pub fn new(
        corpus: &'a Corpus,
        vocabulary: f64,
        most_terms: usize,
        unknown_terms: Vec<TermId>,
        seed: u64,
    ) -> Self {
        let in_vocabulary = choose_vocabulary(corpus, vocabulary, seed);
        let usable: Vec<u8> = (0..corpus.resource_count() as u32)
            .map(|resource| {
                let tags = corpus.tags(resource).iter();
                tags.filter(|&&tag| in_vocabulary[tag as usize])
                    .take(most_terms)
                    .count() as u8
            })
            .collect();
        let mut resources: Vec<ResourceId> = (0..usable.len() as u32).collect();
        resources.sort_by_key(|&resource| Reverse(usable[resource as usize]));
        let with_at_least = (1..=most_terms as u8)
            .map(|terms| resources.partition_point(|&resource| usable[resource as usize] >= terms))
            .take_while(|&count| count > 0)
            .collect();
        Self {
            corpus,
            in_vocabulary,
            resources,
            with_at_least,
            unknown_terms,
        }
    }

    /// Sets `terms` to query `number`, and returns a resource that starts with them all. There are
    /// fewer than `length` of them only if no resource has that many.
    pub fn answered(&self, number: u64, length: usize, terms: &mut Vec<TermId>) -> ResourceId {
        let (&resource, mut random) = self.source(number, length);
        let length = length.min(self.with_at_least.len());
        terms.clear();
        terms.extend(self.usable_tags(resource));
        for place in 0..length {
            let other = random.random_range(place..terms.len());
            terms.swap(place, other);
        }
        terms.truncate(length);
        resource
    }

    /// Sets `terms` to a query that no resource answers at the start.
    pub fn unanswered(&self, number: u64, length: usize, terms: &mut Vec<TermId>) {
        let mut random = Random::seed_from_u64(number);
        let mut one = Vec::new();
        for _ in 0..TRIES {
            terms.clear();
            for _ in 0..length * TRIES {
                self.answered(random.random(), 1, &mut one);
                if !terms.contains(&one[0]) {
                    terms.push(one[0]);
                }
                if terms.len() == length {
                    break;
                }
            }
            if !self.any_answer(terms, |_| true) {
                return;
            }
        }
        terms[0] = pick(&self.unknown_terms, &mut random);
    }

    /// Whether some resource that starts with all of `terms` passes `test`.
    pub fn any_answer(&self, terms: &[TermId], test: impl Fn(ResourceId) -> bool) -> bool {
        let mut lists: Vec<_> = terms
            .iter()
            .map(|&term| self.corpus.postings(term))
            .collect();
        lists.sort_by_key(|list| list.len());
        let (shortest, others) = lists.split_first_mut().expect("a query has a term");
        shortest.iter().any(|&resource| {
            others.iter_mut().all(|list| skip_to(list, resource)) && test(resource)
        })
    }

    /// Reads ahead for these numbers and lengths.
    pub fn look_ahead(&self, queries: [(u64, usize); BATCH]) {
        let sources = queries.map(|(number, length)| self.source(number, length).0);
        let tags = sources.map(|&resource| self.corpus.tags(resource));
        warm(&tags, |tags| self.in_vocabulary[tags[0] as usize]);
    }

    /// The resource that a query takes its terms from, and the generator that goes on to choose them.
    fn source(&self, number: u64, length: usize) -> (&ResourceId, Random) {
        let mut random = Random::seed_from_u64(number);
        let long_enough = self.with_at_least[length.min(self.with_at_least.len()) - 1];
        (&self.resources[random.random_range(0..long_enough)], random)
    }

    fn usable_tags(&self, resource: ResourceId) -> impl Iterator<Item = TermId> {
        let tags = self.corpus.tags(resource).iter().copied();
        tags.filter(|&tag| self.in_vocabulary[tag as usize])
    }
}

/// Drops the start of `list` that is below `resource`, and says whether `resource` comes next.
fn skip_to(list: &mut &[ResourceId], resource: ResourceId) -> bool {
    let mut reach = 1;
    while reach < list.len() && list[reach] < resource {
        reach *= 2;
    }
    *list = &list[list[..reach.min(list.len())].partition_point(|&id| id < resource)..];
    list.first() == Some(&resource)
}

/// Takes a tag on n resources with chance n / (n + h), where h makes that `share` of all tags.
/// The most popular tag is always taken, so that there is something to ask.
fn choose_vocabulary(corpus: &Corpus, share: f64, seed: u64) -> Vec<bool> {
    let lengths = (0..corpus.terms.len() as u32).map(|term| corpus.postings(term).len());
    let mut tags_by_length = BTreeMap::new();
    for length in lengths.clone().filter(|&length| length > 0) {
        *tags_by_length.entry(length).or_insert(0.0) += 1.0;
    }
    let longest = tags_by_length.keys().next_back().copied();
    let chance = |length: usize, half: f64| length as f64 / (length as f64 + half);
    let wanted = share * tags_by_length.values().sum::<f64>();
    let half = bisect(0.0, 1e9, |half| {
        let taken = tags_by_length
            .iter()
            .map(|(&length, tags)| tags * chance(length, half));
        taken.sum::<f64>() > wanted
    });
    (lengths.zip(corpus.terms.names()))
        .map(|(length, name)| {
            let toss = fraction(xxh3_64_with_seed(name.as_bytes(), seed));
            Some(length) == longest || toss < chance(length, half)
        })
        .collect()
}
