//! Checking answers against a plain reference, and telling stale ones from wrong ones.

mod reference;
mod staleness;

use std::cmp::Ordering;
use std::collections::VecDeque;
use std::sync::Arc;

use gutentag_engine::{Corpus, ResourceId, Session, Stamp, TermId, Update};
use gutentag_reports::result::Checks;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub use reference::Reference;
pub use staleness::Staleness;

/// A run with up to this many queries has every answer checked.
const SMALL_RUN: u64 = 100_000;
/// A larger one has about this many checked.
const SAMPLE: f64 = 20_000.0;

/// The changes that are remembered one by one, to bound how far off a stale count may be.
const REMEMBERED: usize = 1 << 16;

/// The ids of resources' names. One that the corpus lacks is in no right answer.
pub fn ids_of(corpus: &Corpus, names: &[impl AsRef<str>]) -> Vec<ResourceId> {
    let id = |name| corpus.resources.id(name).unwrap_or(ResourceId::MAX);
    names.iter().map(AsRef::as_ref).map(id).collect()
}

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
    /// The last changes, oldest first.
    recent: VecDeque<(TermId, Stamp)>,
    /// The stamp of each term's last change before those.
    forgotten_at: Vec<Stamp>,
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
            recent: VecDeque::new(),
            forgotten_at: vec![Stamp::default(); corpus.terms.len()],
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
            *changed_at = stamp.max(*changed_at);
            if self.recent.len() == REMEMBERED
                && let Some((term, oldest)) = self.recent.pop_front()
            {
                let forgotten_at = &mut self.forgotten_at[term as usize];
                *forgotten_at = oldest.max(*forgotten_at);
            }
            self.recent.push_back((update.tag.id, stamp));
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
        let mut fault = None;
        for_each_difference(answer, &truth, |resource, verb| {
            if fault.is_none() && !self.may_be_stale(resource, fresh_as_of) {
                fault = Some(format!("{verb} {}", self.name_of(resource)));
            }
        });
        if !answer.is_sorted_by(|a, b| a < b) {
            fault = Some("repeats a resource or is out of order".into());
        }
        self.conclude(terms, fault);
    }

    /// Checks the last answer of `session`, whose engine lists up to `limit` resources.
    pub fn check_session(&mut self, terms: &[TermId], session: &Session, limit: Option<u32>) {
        let (answer, count) = (session.answer(), session.count());
        if answer.resources.len() as u64 == count {
            return self.check(terms, answer.resources, answer.fresh_as_of);
        }
        let limit = limit.map(|limit| limit as usize);
        let listed = answer.resources.len().min(limit.unwrap_or(usize::MAX));
        let mut page = answer.resources[..listed].to_vec();
        self.check_page(terms, count, &mut page, limit, answer.fresh_as_of);
    }

    /// Does `work`, whose findings go to `checks` instead of its own.
    pub fn counting_in<T>(&mut self, checks: &mut Checks, work: impl FnOnce(&mut Self) -> T) -> T {
        std::mem::swap(&mut self.checks, checks);
        let outcome = work(self);
        std::mem::swap(&mut self.checks, checks);
        outcome
    }

    /// Checks an answer of `count` resources, of which `page` are listed, in any order. With `limit`,
    /// the page must be as long as that allows.
    pub fn check_page(
        &mut self,
        terms: &[TermId],
        count: u64,
        page: &mut [ResourceId],
        limit: Option<usize>,
        fresh_as_of: Option<Stamp>,
    ) {
        page.sort_unstable();
        let (listed, due) = (
            page.len() as u64,
            limit.map_or(count, |limit| count.min(limit as u64)),
        );
        if listed != due {
            return self.conclude(
                terms,
                Some(format!(
                    "lists {listed} of its {count} resources instead of {due}"
                )),
            );
        }
        if listed == count {
            return self.check(terms, page, fresh_as_of);
        }
        let truth = self.reference.answer(terms);
        let stranger = (page.iter())
            .find(|&&id| truth.binary_search(&id).is_err() && !self.may_be_stale(id, fresh_as_of));
        let fault = if let Some(&stranger) = stranger {
            Some(format!("wrongly has {}", self.name_of(stranger)))
        } else if !page.is_sorted_by(|a, b| a < b) {
            Some("repeats a resource".into())
        } else {
            miscounted(count, &truth).filter(|_| {
                count.abs_diff(truth.len() as u64) > self.changes_since(terms, fresh_as_of)
            })
        };
        self.conclude(terms, fault);
    }

    /// The most changes of `terms` that an answer may have missed.
    fn changes_since(&self, terms: &[TermId], fresh_as_of: Option<Stamp>) -> u64 {
        let Some(fresh) = fresh_as_of else { return 0 };
        if terms
            .iter()
            .any(|&term| self.forgotten_at[term as usize] > fresh)
        {
            return u64::MAX;
        }
        self.recent
            .iter()
            .filter(|(term, stamp)| *stamp > fresh && terms.contains(term))
            .count() as u64
    }

    fn may_be_stale(&self, resource: ResourceId, fresh_as_of: Option<Stamp>) -> bool {
        let changed_at = self.changed_at.get(resource as usize);
        fresh_as_of
            .zip(changed_at)
            .is_some_and(|(fresh, &changed)| changed > fresh)
    }

    fn name_of(&self, resource: ResourceId) -> &str {
        match (resource as usize) < self.corpus.resources.len() {
            true => self.corpus.resources.name(resource),
            false => "an unknown resource",
        }
    }

    /// Checks an answer of which only the size is known.
    pub fn check_count(&mut self, terms: &[TermId], count: u64) {
        let fault = miscounted(count, &self.reference.answer(terms));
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

    /// What it has found since the last call, among `queries` answers.
    pub fn finish(&mut self, queries: u64) -> Checks {
        self.checks.share = self.checks.checked as f64 / queries.max(1) as f64;
        std::mem::take(&mut self.checks)
    }
}

fn miscounted(count: u64, truth: &[ResourceId]) -> Option<String> {
    (count != truth.len() as u64)
        .then(|| format!("has {count} resources instead of {}", truth.len()))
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
    fn a_page_must_be_full_and_list_each_of_the_answers_resources_once() {
        let mut corpus = CorpusBuilder::default();
        ["r0", "r1", "r2"]
            .iter()
            .for_each(|name| corpus.add(name, ["a"]));
        corpus.add("other", ["b"]);
        let corpus = Arc::new(corpus.build(None));
        let fault = |count, page: &[ResourceId]| {
            let mut checker = Checker::new(&corpus, 1.0);
            checker.check_page(&[0], count, &mut page.to_vec(), Some(2), None);
            checker.finish(1).first_wrong.unwrap_or_default()
        };
        assert_eq!(fault(3, &[2, 0]), "");
        assert!(fault(3, &[0, 3]).ends_with("wrongly has other"));
        assert!(fault(3, &[1, 1]).ends_with("repeats a resource"));
        assert!(fault(3, &[1]).contains("lists 1 of its 3"));
        assert!(fault(4, &[0, 1]).contains("has 4 resources instead of 3"));
        assert!(fault(2, &[0, 1]).ends_with("lacks r2"));
    }

    #[test]
    fn a_stale_count_is_off_by_no_more_than_the_changes_that_it_may_have_missed() {
        let mut corpus = CorpusBuilder::default();
        (0..9).for_each(|number| corpus.add(&format!("r{number}"), ["a"]));
        let mut checker = Checker::new(&Arc::new(corpus.build(None)), 1.0);
        for resource in [6, 7, 8] {
            let update = Update {
                resource,
                tag: gutentag_engine::Term::new(0, "a"),
                present: false,
            };
            checker.update(update, Some(Stamp(resource.into())));
        }
        let is_wrong = |count| {
            checker.check_page(&[0], count, &mut [0], Some(1), Some(Stamp(6)));
            checker.finish(1).wrong > 0
        };
        assert_eq!([6, 8, 9].map(is_wrong), [false, false, true]);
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
