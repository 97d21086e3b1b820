//! Giving a trace's events to an engine, with no clock, timing or checks.

use gutentag_engine::{Engine, Error, Session, Store, Term, Update};
use gutentag_workloads::Action;

use crate::run::Prepared;

pub struct Player<'a, S> {
    engine: &'a Engine<S>,
    prepared: &'a Prepared,
    pub session: Session,
    /// The last query's terms.
    pub terms: Vec<Term>,
}

impl<'a, S: Store> Player<'a, S> {
    /// For an `engine` whose ids are the workload's.
    pub fn new(engine: &'a Engine<S>, prepared: &'a Prepared) -> Self {
        Self {
            engine,
            prepared,
            session: engine.session(),
            terms: Vec::new(),
        }
    }

    /// Says whether the event changed the corpus.
    #[inline]
    pub async fn play(&mut self, action: Action<'_>) -> Result<bool, Error> {
        match action {
            Action::Query(ids) => {
                self.prepared.terms(ids, &mut self.terms);
                self.engine.query(&mut self.session, &self.terms).await?;
                Ok(false)
            }
            Action::Add { resource, tag } | Action::Delete { resource, tag } => {
                let update = Update {
                    resource,
                    tag: self.prepared.term(tag),
                    present: matches!(action, Action::Add { .. }),
                };
                Ok(self
                    .engine
                    .update(&mut self.session, update)
                    .await?
                    .is_some())
            }
        }
    }
}
