//! How far each answer is from the intersection of the single-term lists.

use gutentag_engine::store::ListRef;
use gutentag_engine::{Answer, Error, Kernels, Key, ResourceId, Stamp, Store, Term, TermId};

use crate::check::Reference;

#[derive(Default)]
pub struct Staleness {
    pub stale: u64,
    /// The sum over all answers of 1 − overlap.
    shortfall: f64,
    /// The stamp of each term's last change.
    changed_at: Vec<Stamp>,
    kernels: Kernels,
    truth: Vec<ResourceId>,
    spare: Vec<ResourceId>,
    keys: Vec<Key>,
    states: Vec<gutentag_engine::store::KeyState>,
}

impl Staleness {
    pub fn new(terms: usize) -> Self {
        Self {
            changed_at: vec![Stamp::default(); terms],
            ..Self::default()
        }
    }

    #[inline]
    pub fn changed(&mut self, term: TermId, stamp: Stamp) {
        self.changed_at[term as usize] = stamp;
    }

    /// The mean overlap of `queries` answers, to six decimals.
    pub fn overlap(&self, queries: u64) -> f64 {
        ((1.0 - self.shortfall / queries.max(1) as f64) * 1e6).round() / 1e6
    }

    #[inline]
    pub async fn measure<S: Store>(
        &mut self,
        store: &S,
        reference: &mut Reference,
        terms: &[Term],
        answer: Answer<'_>,
    ) -> Result<(), Error> {
        let outdates = |fresh| {
            terms
                .iter()
                .any(|term| self.changed_at[term.id as usize] > fresh)
        };
        if !answer.fresh_as_of.is_some_and(outdates) {
            return Ok(());
        }
        if S::SHARED {
            // Asking a remote store would add to the traffic that is being measured.
            self.truth = reference.answer(&terms.iter().map(|term| term.id).collect::<Vec<_>>());
        } else {
            self.intersect_single_terms(store, terms).await?;
        }
        if self.truth != answer.resources {
            self.spare.clear();
            self.kernels
                .intersect(&self.truth, answer.resources, &mut self.spare);
            let either = self.truth.len() + answer.resources.len() - self.spare.len();
            self.stale += 1;
            self.shortfall += 1.0 - self.spare.len() as f64 / either as f64;
        }
        Ok(())
    }

    /// An answer that rests on a multi-term key has at least two terms.
    async fn intersect_single_terms(
        &mut self,
        store: &impl Store,
        terms: &[Term],
    ) -> Result<(), Error> {
        self.keys.clear();
        self.keys
            .extend(terms.iter().map(|&term| Key::single(term)));
        if terms.len() > 2 {
            self.states.clear();
            store.probe(&self.keys, false, &mut self.states).await?;
            let mut by_len: Vec<_> = self
                .states
                .iter()
                .map(|state| state.len)
                .zip(self.keys.drain(..))
                .collect();
            by_len.sort_unstable();
            self.keys.extend(by_len.into_iter().map(|(_, key)| key));
        }
        let list = |key| ListRef {
            key,
            local: false,
            version: 0,
        };
        self.truth.clear();
        store
            .intersect([list(self.keys[0]), list(self.keys[1])], &mut self.truth)
            .await?;
        for &key in &self.keys[2..] {
            std::mem::swap(&mut self.truth, &mut self.spare);
            self.truth.clear();
            store
                .filter(list(key), &self.spare, &mut self.truth)
                .await?;
        }
        Ok(())
    }
}
