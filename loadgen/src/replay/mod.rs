//! Replaying a trace through an engine in order, on the trace's own time.

mod player;
mod recording;
mod staleness;

use std::time::{Duration, Instant};

use gutentag_engine::{
    Admission, Engine, Session, Stamp, Store, StoreTraffic, Term, TermId, Update,
};
use gutentag_reports::result::{Answers, ConfigResult};
use gutentag_workloads::Action;

use crate::check::{Checker, share_to_check};
use crate::failure::Outcome;
use crate::interrupt;
use crate::run::{Job, Prepared};
use crate::scenario::Measure;
pub use player::Player;
use recording::{Recording, Snapshot};
use staleness::Staleness;

/// The most consecutive updates under one reading of the clock.
const UPDATE_BATCH: usize = 256;
/// The events between moves of the progress bar.
const PROGRESS_STEP: u64 = 4_096;

/// With perfect admission, makes every key that the trace could use available.
pub async fn foresee<S: Store>(engine: &Engine<S>, prepared: &Prepared) -> Outcome<()> {
    if engine.config().admission != Admission::Perfect || !engine.config().has_multi_term_keys() {
        return Ok(());
    }
    let (mut session, mut events, mut terms) =
        (engine.session(), prepared.workload.events(), Vec::new());
    while let Some(event) = events.next_event()? {
        if let Action::Query(ids @ [_, _, ..]) = event.action {
            prepared.terms(ids, &mut terms);
            engine.foresee(&mut session, &terms).await?;
        }
        if interrupt::requested() {
            break;
        }
    }
    Ok(())
}

/// Replays the job's trace through a fresh `engine`, whose ids are the workload's.
pub async fn replay<S: Store>(engine: &Engine<S>, job: &Job<'_>) -> Outcome<ConfigResult> {
    foresee(engine, job.prepared).await?;
    let workload = &job.prepared.workload;
    let mut replay = Replay {
        engine,
        prepared: job.prepared,
        session: engine.session(),
        traffic_before: engine.store().traffic(),
        checker: Checker::new(
            &workload.corpus,
            share_to_check(job.scenario.check, workload.summary.queries),
        ),
        staleness: Staleness::new(workload.corpus.terms.len()),
        recording: Recording::start(
            &workload.summary,
            job.scenario.network,
            job.scenario.measure == Measure::All,
        ),
        terms: Vec::new(),
        updates: Vec::new(),
    };
    let (mut events, mut played) = (workload.events(), 0);
    while let Some(event) = events.next_event()?.filter(|_| !interrupt::requested()) {
        if engine.is_due(event.time_ms) || event.time_ms >= replay.recording.stretch_end_ms() {
            replay.advance(event.time_ms).await?;
        }
        match event.action {
            Action::Query(terms) => replay.query(terms).await?,
            Action::Add { resource, tag } => replay.hold(resource, tag, true),
            Action::Delete { resource, tag } => replay.hold(resource, tag, false),
        }
        if replay.updates.len() == UPDATE_BATCH {
            replay.apply_updates().await?;
        }
        played += 1;
        if played % PROGRESS_STEP == 0 {
            job.progress.inc(PROGRESS_STEP);
        }
    }
    replay.apply_updates().await?;
    job.progress.inc(played % PROGRESS_STEP);
    let mut result = job.blank_result();
    result.partial = played < workload.summary.events();
    replay.finish(job, &mut result);
    Ok(result)
}

struct Replay<'a, S> {
    engine: &'a Engine<S>,
    prepared: &'a Prepared,
    session: Session,
    traffic_before: StoreTraffic,
    checker: Checker,
    staleness: Staleness,
    recording: Recording,
    terms: Vec<Term>,
    /// Consecutive updates wait here, since one takes hardly longer than reading the clock.
    updates: Vec<(Update, Option<Stamp>)>,
}

impl<S: Store> Replay<'_, S> {
    async fn advance(&mut self, now_ms: u64) -> Outcome<()> {
        self.apply_updates().await?;
        while now_ms >= self.recording.stretch_end_ms() {
            self.end_stretch();
        }
        let began = self.recording.now();
        self.engine.advance(&mut self.session, now_ms).await?;
        self.recording.spent.ticks += since(began);
        Ok(())
    }

    #[inline]
    fn hold(&mut self, resource: u32, tag: TermId, present: bool) {
        let tag = self.prepared.term(tag);
        self.updates.push((
            Update {
                resource,
                tag,
                present,
            },
            None,
        ));
    }

    #[inline]
    async fn apply_updates(&mut self) -> Outcome<()> {
        if self.updates.is_empty() {
            return Ok(());
        }
        let began = self.recording.now();
        for (update, stamp) in &mut self.updates {
            *stamp = self.engine.update(&mut self.session, *update).await?;
        }
        self.recording.spent.updates += since(began);
        for (update, stamp) in self.updates.drain(..) {
            // On a shared store, staleness is measured against the checker's lists.
            if S::SHARED || self.checker.is_active() {
                self.checker
                    .update(update.resource, update.tag.id, update.present, stamp);
            }
            if let Some(stamp) = stamp.filter(|_| self.engine.config().has_multi_term_keys()) {
                self.staleness.changed(update.tag.id, stamp);
            }
        }
        Ok(())
    }

    #[inline]
    async fn query(&mut self, ids: &[TermId]) -> Outcome<()> {
        self.apply_updates().await?;
        self.prepared.terms(ids, &mut self.terms);
        let began = self.recording.now();
        self.engine.answer(&mut self.session, &self.terms).await?;
        let answered = self.recording.now();
        if self.engine.admit(&mut self.session).await? {
            self.recording.spent.admission += since(answered);
        }

        let answer = self.session.answer();
        if let Some((began, answered)) = began.zip(answered) {
            self.recording
                .query(ids.len(), answered - began, answer.cost, !S::SHARED);
        }
        let (store, reference) = (self.engine.store(), &mut self.checker.reference);
        self.staleness
            .measure(store, reference, &self.terms, answer)
            .await?;
        if self.checker.picks() {
            self.checker
                .check(ids, answer.resources, answer.fresh_as_of);
        }
        Ok(())
    }

    fn end_stretch(&mut self) {
        self.recording.end_stretch(Snapshot {
            tally: self.session.tally(),
            sizes: self.engine.sizes(),
            stale: self.staleness.stale,
        });
    }

    fn finish(mut self, job: &Job<'_>, result: &mut ConfigResult) {
        self.end_stretch();
        let mut tally = self.session.tally();
        tally.store = self.engine.store().traffic();
        tally.store -= &self.traffic_before;
        let queries = tally.activity.queries;
        result.set_engine_facts(
            &tally,
            self.engine.sizes(),
            self.session.peak_sizes(),
            &job.scenario.network,
        );
        result.store_setup = S::SHARED.then_some(self.traffic_before);
        result.answers = Answers {
            queries,
            resources: tally.activity.answered_resources,
            stale: Some(self.staleness.stale),
            overlap: Some(self.staleness.overlap(queries)),
        };
        result.checks = self.checker.finish(queries);
        result.warnings.extend(crate::run::unmeasured_upkeep(
            self.engine.config(),
            &tally.activity,
        ));
        self.recording.finish(result, !S::SHARED);
    }
}

#[inline]
fn since(began: Option<Instant>) -> Duration {
    began.map_or(Duration::ZERO, |began| began.elapsed())
}
