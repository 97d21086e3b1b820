//! Counting every key of up to four terms in a collection of term sets, exactly.
//!
//! The Delicious preset has some 600 million keys, too many to hold. So keys are walked depth
//! first, as in frequent-itemset mining: the sets that hold a key are split by their next term. A
//! key that only one set holds ends the walk, since all its extensions can be counted by formula.
//! Terms go from rare to common, which makes that happen early.

use gutentag_engine::TermId;
use serde::Serialize;

use super::histogram::{Histogram, count_up_to, total};
use super::{KEY_SIZES, PowerLaw, ratio, subsets};

/// The caps on a list's length (l_max), or on a key's frequency, that coverage is given for.
const CAPS: [u64; 6] = [1, 3, 10, 30, 100, 1000];

/// The keys of one size. A key's *count* is its list's length in a corpus, or its frequency in a
/// trace.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct KeyCounts {
    /// The number of terms in each of these keys.
    pub terms: usize,
    /// The number of distinct keys.
    pub keys: u64,
    /// The sum of their counts.
    pub entries: u64,
    /// The number of keys against their count.
    pub power_law: Option<PowerLaw>,
    /// The share of keys under each of some caps.
    pub coverage: Vec<Coverage>,
    /// Each count that occurs, ascending, and the number of keys that have it.
    pub points: Vec<(u64, u64)>,
}

/// How many keys a cap would leave whole.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Coverage {
    /// The cap.
    pub at_most: u64,
    /// The share of keys whose count is no more.
    pub share: f64,
}

impl KeyCounts {
    pub(super) fn new(terms: usize, counts: Histogram) -> Self {
        let points = counts.points();
        let keys = count_up_to(&points, u64::MAX);
        let coverage = |at_most| Coverage {
            at_most,
            share: ratio(count_up_to(&points, at_most), keys),
        };
        Self {
            terms,
            keys,
            entries: total(&points),
            power_law: PowerLaw::fit(&points),
            coverage: CAPS.map(coverage).into(),
            points,
        }
    }
}

/// The keys of 1 to 4 terms in `sets`. Each set has distinct terms, under `term_count`, and a weight.
pub(super) fn count_keys<'a>(
    sets: impl Iterator<Item = (&'a [TermId], u64)> + Clone,
    term_count: usize,
) -> Vec<KeyCounts> {
    let mut holders = vec![0_u64; term_count];
    let all_terms = sets.clone().flat_map(|(terms, _)| terms);
    all_terms.for_each(|&term| holders[term as usize] += 1);
    let mut by_rarity: Vec<usize> = (0..term_count).collect();
    by_rarity.sort_by_key(|&term| holders[term]);
    let mut ranks = vec![0; term_count];
    (0..)
        .zip(by_rarity)
        .for_each(|(rank, term)| ranks[term] = rank);

    let (mut ranked, mut lengths) = (Vec::new(), Vec::new());
    for (terms, weight) in sets {
        let start = ranked.len();
        ranked.extend(terms.iter().map(|&term| ranks[term as usize]));
        ranked[start..].sort_unstable();
        lengths.push((start..ranked.len(), weight));
    }
    let sets: Vec<Rest> = (lengths.into_iter())
        .map(|(places, weight)| Rest {
            terms: &ranked[places],
            weight,
        })
        .collect();
    let mut walk = Walk {
        tallies: vec![Tally::default(); term_count],
        counts: Default::default(),
    };
    walk.extend(&sets, &mut <[Level; KEY_SIZES]>::default());
    (1..)
        .zip(walk.counts)
        .map(|(terms, counts)| KeyCounts::new(terms, counts))
        .collect()
}

/// The terms of a set that come after a key's last.
#[derive(Clone, Copy, Default)]
struct Rest<'a> {
    terms: &'a [u32],
    weight: u64,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    weight: u64,
    /// First the number of sets that go on after the term, then where the next of them belongs.
    rests: usize,
}

/// The buffers for one size of key.
#[derive(Default)]
struct Level<'a> {
    next_terms: Vec<u32>,
    rests: Vec<Rest<'a>>,
    group_ends: Vec<usize>,
}

struct Walk {
    /// By term. All are zero between uses.
    tallies: Vec<Tally>,
    counts: [Histogram; KEY_SIZES],
}

impl Walk {
    /// Counts all extensions of the key that `sets` hold. There is a level for each size left.
    fn extend<'a>(&mut self, sets: &[Rest<'a>], levels: &mut [Level<'a>]) {
        let key_terms = KEY_SIZES - levels.len();
        if let [only] = sets {
            for (more, counts) in (1..).zip(&mut self.counts[key_terms..]) {
                counts.add(only.weight, subsets(only.terms.len() as u64, more) as u64);
            }
            return;
        }
        let (level, deeper) = levels
            .split_first_mut()
            .expect("the last level goes no deeper");
        level.next_terms.clear();
        for set in sets {
            for (place, &term) in set.terms.iter().enumerate() {
                let tally = &mut self.tallies[term as usize];
                if tally.weight == 0 {
                    level.next_terms.push(term);
                }
                tally.weight += set.weight;
                tally.rests += usize::from(place + 1 < set.terms.len());
            }
        }
        level.group_ends.clear();
        if !deeper.is_empty() {
            self.group_by_next_term(sets, level);
        }
        for &term in &level.next_terms {
            let tally = std::mem::take(&mut self.tallies[term as usize]);
            self.counts[key_terms].add(tally.weight, 1);
        }
        let mut start = 0;
        for &end in &level.group_ends {
            self.extend(&level.rests[start..end], deeper);
            start = end;
        }
    }

    fn group_by_next_term<'a>(&mut self, sets: &[Rest<'a>], level: &mut Level<'a>) {
        let mut end = 0;
        for &term in &level.next_terms {
            let size = std::mem::replace(&mut self.tallies[term as usize].rests, end);
            if size > 0 {
                end += size;
                level.group_ends.push(end);
            }
        }
        level.rests.resize(end, Rest::default());
        for set in sets {
            for after in 1..set.terms.len() {
                let next = &mut self.tallies[set.terms[after - 1] as usize].rests;
                level.rests[*next] = Rest {
                    terms: &set.terms[after..],
                    ..*set
                };
                *next += 1;
            }
        }
    }
}
