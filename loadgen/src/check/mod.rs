//! Checking answers against a plain reference, and telling stale ones from wrong ones.

mod reference;
mod staleness;

use std::cmp::Ordering;
use std::sync::Arc;

use gutentag_engine::{Corpus, ResourceId, Stamp, TermId, Update};
use gutentag_reports::result::Checks;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub use reference::Reference;
pub use staleness::Staleness;

/// A run with up to this many queries has every answer checked.
const SMALL_RUN: u64 = 100_000;
/// A larger one has about this many checked.
const SAMPLE: f64 = 20_000.0;

/// The share of `queries` to check, unless the scenario has `chosen` one.
pub fn share_to_check(chosen: Option<f64>, queries: u64) -> f64 {
    chosen.unwrap_or(if queries <= SMALL_RUN {
        1.0
    } else {
        SAMPLE / queries as f64
    })
}

/// Follows a run's updates, and judges a seeded sample of its answers.
pub struct Checker {
    corpus: Arc<Corpus>,
    pub reference: Reference,
    /// The stamp of each resource's last change.
    changed_at: Vec<Stamp>,
    share: f64,
    dice: Xoshiro256PlusPlus,
    checks: Checks,
}

impl Checker {
    pub fn new(corpus: &Arc<Corpus>, share: f64) -> Self {
        Self {
            corpus: Arc::clone(corpus),
            reference: Reference::new(Arc::clone(corpus)),
            changed_at: vec![Stamp::default(); corpus.resources.len()],
            share,
            dice: Xoshiro256PlusPlus::seed_from_u64(1),
            checks: Checks::default(),
        }
    }

    /// Whether it will check any answer.
    pub fn is_active(&self) -> bool {
        self.share > 0.0
    }

    /// Takes in an update, with the stamp that the engine gave it if it changed anything.
    #[inline]
    pub fn update(&mut self, update: Update, stamp: Option<Stamp>) {
        let resource = update.resource;
        self.reference
            .update(resource, update.tag.id, update.present);
        if let (Some(stamp), Some(changed_at)) = (stamp, self.changed_at.get_mut(resource as usize))
        {
            *changed_at = stamp;
        }
    }

    /// Whether the next answer is in the sample.
    #[inline]
    pub fn picks(&mut self) -> bool {
        self.dice.random::<f64>() < self.share
    }

    /// Checks an answer. A resource may be wrongly in or out of it only if it changed after
    /// `fresh_as_of`.
    pub fn check(&mut self, terms: &[TermId], answer: &[ResourceId], fresh_as_of: Option<Stamp>) {
        let truth = self.reference.answer(terms);
        if answer == truth {
            return self.conclude(terms, None);
        }
        let may_be_stale = |resource: ResourceId| {
            let changed_at = self.changed_at.get(resource as usize);
            fresh_as_of
                .zip(changed_at)
                .is_some_and(|(fresh, &changed)| changed > fresh)
        };
        let mut fault = None;
        for_each_difference(answer, &truth, |resource, verb| {
            if fault.is_none() && !may_be_stale(resource) {
                let known = (resource as usize) < self.corpus.resources.len();
                let name = if known {
                    self.corpus.resources.name(resource)
                } else {
                    "an unknown resource"
                };
                fault = Some(format!("{verb} {name}"));
            }
        });
        if !answer.is_sorted_by(|a, b| a < b) {
            fault = Some("repeats a resource or is out of order".into());
        }
        self.conclude(terms, fault);
    }

    /// Checks an answer of which only the size is known.
    pub fn check_count(&mut self, terms: &[TermId], count: u64) {
        let truth = self.reference.answer(terms).len() as u64;
        let fault = (count != truth).then(|| format!("has {count} resources instead of {truth}"));
        self.conclude(terms, fault);
    }

    /// Counts a checked answer, with what is wrong with it.
    pub fn conclude(&mut self, terms: &[TermId], fault: Option<String>) {
        self.checks.checked += 1;
        if let Some(fault) = fault {
            let names: Vec<_> = terms
                .iter()
                .map(|&term| self.corpus.terms.name(term))
                .collect();
            self.checks.wrong += 1;
            (self.checks.first_wrong)
                .get_or_insert_with(|| format!("the answer to {names:?} {fault}"));
        }
    }

    /// What it found, in a run of `queries` answers.
    pub fn finish(mut self, queries: u64) -> Checks {
        self.checks.share = self.checks.checked as f64 / queries.max(1) as f64;
        self.checks
    }
}

fn for_each_difference(
    answer: &[ResourceId],
    truth: &[ResourceId],
    mut each: impl FnMut(ResourceId, &str),
) {
    let (mut given, mut expected) = (0, 0);
    while given < answer.len() || expected < truth.len() {
        let order = match (answer.get(given), truth.get(expected)) {
            (Some(a), Some(b)) => a.cmp(b),
            (Some(_), None) => Ordering::Less,
            (None, _) => Ordering::Greater,
        };
        match order {
            Ordering::Less => each(answer[given], "wrongly has"),
            Ordering::Greater => each(truth[expected], "lacks"),
            Ordering::Equal => {}
        }
        given += usize::from(order.is_le());
        expected += usize::from(order.is_ge());
    }
}

#[cfg(test)]
mod tests {
    use gutentag_engine::CorpusBuilder;

    use super::*;

    /// Resources 0 and 1 have both terms, until 1 loses one at stamp 5.
    fn verdict(answer: &[ResourceId], fresh_as_of: Option<u64>) -> Option<String> {
        let mut corpus = CorpusBuilder::default();
        corpus.add("kept", ["a", "b"]);
        corpus.add("changed", ["a", "b"]);
        corpus.add("other", ["a"]);
        let mut checker = Checker::new(&Arc::new(corpus.build(None)), 1.0);
        let (resource, tag, present) = (1, gutentag_engine::Term::new(1, "b"), false);
        checker.update(
            Update {
                resource,
                tag,
                present,
            },
            Some(Stamp(5)),
        );
        checker.check(&[0, 1], answer, fresh_as_of.map(Stamp));
        checker.finish(1).first_wrong
    }

    #[test]
    fn only_a_change_after_the_key_was_fresh_excuses_a_difference() {
        assert_eq!(verdict(&[0], None), None);
        assert_eq!(verdict(&[0, 1], Some(4)), None);
        assert!(
            verdict(&[0, 1], Some(5))
                .unwrap()
                .ends_with("wrongly has changed")
        );
        assert!(verdict(&[0, 1], None).is_some());
        assert!(verdict(&[1], Some(4)).unwrap().ends_with("lacks kept"));
        assert!(
            verdict(&[0, 2], Some(0))
                .unwrap()
                .ends_with("wrongly has other")
        );
        assert!(verdict(&[0, 1, 1], Some(4)).unwrap().contains("repeats"));
    }
}
