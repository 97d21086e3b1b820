//! Counts of whole numbers, most of which are small.

use std::collections::BTreeMap;

const SMALL: usize = 4096;

#[derive(Clone, Debug)]
pub(super) struct Histogram {
    small: Vec<u64>,
    large: BTreeMap<u64, u64>,
}

impl Default for Histogram {
    fn default() -> Self {
        Self {
            small: vec![0; SMALL],
            large: BTreeMap::new(),
        }
    }
}

impl Histogram {
    pub fn add(&mut self, value: u64, times: u64) {
        if value < SMALL as u64 {
            self.small[value as usize] += times;
        } else {
            *self.large.entry(value).or_default() += times;
        }
    }

    /// Each value that occurs and its count, ascending.
    pub fn points(self) -> Vec<(u64, u64)> {
        let all = (0..).zip(self.small).chain(self.large);
        all.filter(|&(_, count)| count > 0).collect()
    }
}

impl FromIterator<usize> for Histogram {
    fn from_iter<I: IntoIterator<Item = usize>>(values: I) -> Self {
        let mut histogram = Self::default();
        values
            .into_iter()
            .for_each(|value| histogram.add(value as u64, 1));
        histogram
    }
}

/// The sum of the values that `points` count.
pub(super) fn total(points: &[(u64, u64)]) -> u64 {
    points.iter().map(|(value, count)| value * count).sum()
}

/// How many of the values that `points` count are at most `limit`.
pub(super) fn count_up_to(points: &[(u64, u64)], limit: u64) -> u64 {
    let within = points.iter().filter(|(value, _)| *value <= limit);
    within.map(|(_, count)| count).sum()
}
