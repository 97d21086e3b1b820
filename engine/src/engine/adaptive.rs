//! Adaptive admission: keeping the intersections that a query has just computed.

use super::admission::NewKey;
use super::meter::{Cause, Node};
use super::{Engine, Session};
use crate::store::{Credit, Pool, Store};
use crate::{Error, Key};

impl<S: Store> Engine<S> {
    /// Credits the multi-term keys that the last query read, and keeps each of its intersections
    /// that would by now have saved more than it costs to keep, and is worth its room.
    pub(super) async fn keep_intersections(&self, session: &mut Session) -> Result<(), Error> {
        let work = &session.query;
        let computed = || (work.steps.iter()).filter_map(|step| Some((step, step.kept_at?)));
        session.credits.clear();
        session.credits.extend(computed().map(|(step, _)| Credit {
            key: Key::subset(&session.terms, step.covered),
            saved: Some(step.sent),
        }));
        if self.config.key_budget.is_some() {
            let read = work.steps.iter().map(|step| step.key);
            let used = read.filter(|key| key.only_term().is_none());
            session
                .credits
                .extend(used.map(|key| Credit { key, saved: None }));
        }
        if session.credits.is_empty() {
            return Ok(());
        }
        session.worth.clear();
        self.store
            .credit(Pool::Index, &session.credits, &mut session.worth)
            .await?;

        let mut available = Vec::new();
        for ((step, start), (credit, &worth)) in
            computed().zip(session.credits.iter().zip(&session.worth))
        {
            if worth <= step.len as f32 || !self.deserves_index(worth, step.len) {
                continue;
            }
            let meter = &mut session.meter;
            meter.contact(Cause::Resume, 1);
            meter.send(Cause::Resume, step.node, Node::Backend, step.len);
            let new = NewKey {
                key: credit.key,
                ids: &work.kept[start..][..step.len as usize],
                rests_on: step.fresh_as_of,
                began: work.began,
                watched: &session.terms,
            };
            if self.publish(meter, new).await? && self.config.has_cache() {
                available.push((step.covered, step.len as u32));
            }
        }
        for (covered, len) in available {
            if let Some(asked) = session.query.masks.iter().position(|&mask| mask == covered) {
                session.query.states[asked].len = Some(len);
            }
        }
        Ok(())
    }
}
