//! What the `hybrid` layout asks, on Redis. The tags beside a term's postings are kept as one list
//! for each of those tags. A query so reads only the tags that it asks for, with no script.

use hashbrown::HashMap;
use parking_lot::Mutex;

use super::layout::{Head, field, terms_name, unreadable};
use super::{RedisStore, Result};
use crate::hybrid::{Scanned, TagStore};
use crate::{Key, ResourceId, Stamp, Term, TermId, Update};

/// The most terms whose lengths are remembered.
const REMEMBERED: usize = 1 << 20;

/// The length that each term's list had when a query last saw it. Any term's bucket gives the right
/// answer, so these only choose the one that sends the least, without a round trip to ask.
#[derive(Default)]
pub struct Known(Mutex<HashMap<TermId, u32>>);

impl TagStore for RedisStore {
    async fn scan(
        &self,
        terms: &[Term],
        page: usize,
        out: &mut Vec<ResourceId>,
        spare: &mut Vec<ResourceId>,
    ) -> Result<Scanned> {
        let (corpus, buckets) = (&self.names()?.corpus, self.buckets());
        let rarest = {
            let known = self.0.hybrid.0.lock();
            let len = |term: TermId| {
                known
                    .get(&term)
                    .map_or_else(|| corpus.postings(term).len(), |&len| len as usize)
            };
            (0..terms.len())
                .min_by_key(|&at| len(terms[at].id))
                .ok_or_else(unreadable)?
        };
        let (own, others) = (
            terms[rarest].id,
            (0..terms.len()).filter(|&at| at != rarest),
        );
        let mut names: Vec<_> = others.map(|at| terms_name(&[own, terms[at].id])).collect();
        if names.is_empty() {
            names.push(terms_name(&[own]));
        }
        let heads = terms
            .iter()
            .map(|term| (buckets.of_id(term.id), field(b'n', term.id.to_le_bytes())))
            .collect();
        let page = if names.len() == 1 { page } else { usize::MAX };
        let (mut lists, heads) = self
            .read_natively(buckets.of_id(own), &names, page, heads)
            .await?;

        let (mut shortest, mut known) = (u32::MAX, self.0.hybrid.0.lock());
        if known.len() >= REMEMBERED {
            known.clear();
        }
        for (term, head) in terms.iter().zip(heads) {
            let len = head.map_or(Ok(0), |head| Head::parse(&head).map(|head| head.len))?;
            known.insert(term.id, len);
            shortest = shortest.min(len);
        }
        drop(known);

        lists.sort_unstable_by_key(|list| list.len);
        let (mut count, mut ids) = (lists[0].len, std::mem::take(&mut lists[0].ids));
        for list in &lists[1..] {
            spare.clear();
            self.0.options.kernels.intersect(&ids, &list.ids, spare);
            std::mem::swap(&mut ids, spare);
            count = ids.len() as u64;
        }
        out.extend(ids);
        Ok(Scanned {
            shortest: shortest.into(),
            count,
            wants_tending: false,
        })
    }

    async fn apply_beside(&self, update: Update) -> Result<Option<(Stamp, u64)>> {
        if update.tag.id >= Term::UNKNOWN {
            return Ok(None);
        }
        Ok(self.retag(update).await?.map(|retagged| {
            let others = retagged.tags.len() as u64 - u64::from(update.present);
            self.0
                .totals
                .resized(&Key::single(update.tag), update.growth(), false);
            let mut beside = self.0.upkeep.beside.lock();
            beside.now = beside
                .now
                .saturating_add_signed(2 * others as i64 * update.growth());
            beside.peak = beside.peak.max(beside.now);
            (retagged.stamp, others)
        }))
    }
}
