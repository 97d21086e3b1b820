//! How far answers are from the intersection of the single-term lists.

use gutentag_engine::{Kernels, ResourceId, Stamp, TermId, Update};

#[derive(Default)]
pub struct Staleness {
    pub stale: u64,
    /// The sum over all answers of 1 − overlap.
    shortfall: f64,
    /// The stamp of each term's last change.
    changed_at: Vec<Stamp>,
    /// The same for its last delete.
    deleted_at: Vec<Stamp>,
    kernels: Kernels,
    common: Vec<ResourceId>,
}

impl Staleness {
    pub fn new(terms: usize) -> Self {
        Self {
            changed_at: vec![Stamp::default(); terms],
            deleted_at: vec![Stamp::default(); terms],
            ..Self::default()
        }
    }

    /// Takes in an update, with its stamp if it changed anything.
    #[inline]
    pub fn changed(&mut self, update: Update, stamp: Option<Stamp>) {
        let (term, stamp) = (update.tag.id as usize, stamp.unwrap_or_default());
        self.changed_at[term] = stamp.max(self.changed_at[term]);
        if !update.present {
            self.deleted_at[term] = stamp.max(self.deleted_at[term]);
        }
    }

    /// Whether an answer may have resources that the truth has lost since.
    pub fn may_have_extras(&self, terms: &[TermId], fresh_as_of: Option<Stamp>) -> bool {
        fresh_as_of.is_some_and(|fresh| {
            terms
                .iter()
                .any(|&term| self.deleted_at[term as usize] > fresh)
        })
    }

    /// Measures an answer that can only lack resources, from its size and the truth's.
    pub fn measure_subset(&mut self, count: u64, truth: u64) {
        if count != truth {
            self.stale += 1;
            self.shortfall += 1.0 - count.min(truth) as f64 / count.max(truth) as f64;
        }
    }

    /// Whether one of `terms` has changed since an answer was fresh.
    #[inline]
    pub fn is_possible(&self, terms: &[TermId], fresh_as_of: Option<Stamp>) -> bool {
        let last_change = |&term: &TermId| self.changed_at[term as usize];
        fresh_as_of.is_some_and(|fresh| terms.iter().any(|term| last_change(term) > fresh))
    }

    pub fn measure(&mut self, answer: &[ResourceId], truth: &[ResourceId]) {
        let shortfall = self.shortfall(answer, truth);
        self.count(shortfall);
    }

    /// 1 − overlap, if `answer` is stale.
    pub fn shortfall(&mut self, answer: &[ResourceId], truth: &[ResourceId]) -> Option<f64> {
        (answer != truth).then(|| {
            self.common.clear();
            self.kernels.intersect(truth, answer, &mut self.common);
            let either = truth.len() + answer.len() - self.common.len();
            1.0 - self.common.len() as f64 / either as f64
        })
    }

    #[inline]
    pub fn count(&mut self, shortfall: Option<f64>) {
        if let Some(shortfall) = shortfall {
            self.stale += 1;
            self.shortfall += shortfall;
        }
    }

    /// The mean overlap of `queries` answers, to six decimals.
    pub fn overlap(&self, queries: u64) -> f64 {
        ((1.0 - self.shortfall / queries.max(1) as f64) * 1e6).round() / 1e6
    }
}
