//! Replaying a trace through an engine in order, on the trace's own time.

mod player;
mod recording;

use gutentag_engine::NodeUsage;
use gutentag_engine::store::Forecast;
use std::time::{Duration, Instant};

use gutentag_engine::{AnyEngine, Search, Session, Stamp, StoreTraffic, Term, TermId, Update};
use gutentag_reports::result::{Answers, ConfigRun};
use gutentag_reports::warning::{Warn, Warning};

use crate::check::{Checker, Staleness, share_to_check};
use crate::failure::Outcome;
use crate::interrupt;
use crate::job::Job;
use crate::prepared::Prepared;
use crate::scenario::Measure;
pub use player::Player;
use recording::{Recording, Snapshot};

/// The most consecutive updates under one reading of the clock.
const UPDATE_BATCH: usize = 256;
/// The events between moves of the progress bar.
const PROGRESS_STEP: u64 = 4_096;

/// Replays the job's trace through a fresh `engine`, whose ids are the workload's.
pub async fn replay(engine: &AnyEngine, job: &Job<'_>) -> Outcome<ConfigRun> {
    job.prepared.foresee(engine).await?;
    let workload = &job.prepared.workload;
    let mut replay = Replay {
        engine,
        prepared: job.prepared,
        session: engine.session(),
        uncounted: engine.session(),
        usage_before: engine.usage().await?,
        traffic_before: engine.traffic(),
        forecast: (!engine.is_shared()).then(|| Forecast::new(engine.options(), &workload.corpus)),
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
        match job.prepared.terms_or_update(event.action) {
            (terms, None) => replay.query(terms).await?,
            (_, Some(update)) => replay.updates.push((update, None)),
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
    let usage = engine.usage().await?;
    result.added.store_nodes = NodeUsage::between(&replay.usage_before, &usage);
    replay.finish(job, &mut result);
    Ok(result)
}

struct Replay<'a> {
    engine: &'a AnyEngine,
    prepared: &'a Prepared,
    session: Session,
    /// For the answers that staleness is measured against.
    uncounted: Session,
    usage_before: Vec<NodeUsage>,
    /// The traffic that is no part of the replay.
    traffic_before: StoreTraffic,
    forecast: Option<Forecast>,
    checker: Checker,
    staleness: Staleness,
    recording: Recording,
    terms: Vec<Term>,
    /// Consecutive updates wait here, since one takes hardly longer than reading the clock.
    updates: Vec<(Update, Option<Stamp>)>,
}

impl Replay<'_> {
    async fn advance(&mut self, now_ms: u64) -> Outcome<()> {
        self.apply_updates().await?;
        while now_ms >= self.recording.stretch_end_ms() {
            self.end_stretch();
        }
        let (is_due, began) = (self.engine.is_due(now_ms), self.recording.now());
        self.engine.advance(&mut self.session, now_ms).await?;
        self.recording.spent.ticks += since(began);
        if let Some(forecast) = self.forecast.as_mut().filter(|_| is_due) {
            forecast.advanced(&self.session);
        }
        Ok(())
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
        // On a shared store, staleness is measured against the checker's lists.
        let follows = self.engine.is_shared() || self.checker.is_active();
        let can_be_stale = self.engine.is_shared() || self.engine.config().has_multi_term_keys();
        for (update, stamp) in self.updates.drain(..) {
            if follows {
                self.checker.update(update, stamp);
            }
            if can_be_stale {
                self.staleness.changed(update, stamp);
            }
            if let Some(forecast) = &mut self.forecast {
                forecast.update(update);
            }
        }
        Ok(())
    }

    #[inline]
    async fn query(&mut self, ids: &[TermId]) -> Outcome<()> {
        self.apply_updates().await?;
        self.prepared.terms(ids, &mut self.terms);
        let began = self.recording.now();
        self.engine.find(&mut self.session, &self.terms).await?;
        let answered = self.recording.now();
        if self.engine.is_shared() {
            self.measure_staleness_remotely(ids).await?;
        }
        let admitted_from = if self.engine.is_shared() {
            self.recording.now()
        } else {
            answered
        };
        if self.engine.admit(&mut self.session).await? {
            self.recording.spent.admission += since(admitted_from);
        }
        if let Some(forecast) = &mut self.forecast {
            forecast.query(&self.session);
        }

        let answer = self.session.answer();
        if let Some((began, answered)) = began.zip(answered) {
            self.recording.query(
                ids.len(),
                answered - began,
                &self.session,
                !self.engine.is_shared(),
            );
        }
        if !self.engine.is_shared() && self.staleness.is_possible(ids, answer.fresh_as_of) {
            self.engine
                .find_fresh(&mut self.uncounted, &self.terms)
                .await?;
            self.staleness
                .measure(answer.resources, self.uncounted.answer().resources);
        }
        if self.checker.picks() {
            self.engine.list(&mut self.session);
            let (answer, count) = (self.session.answer(), self.session.count());
            let limit = self
                .engine
                .options()
                .answer_limit
                .map(|limit| limit as usize);
            if answer.resources.len() as u64 == count {
                self.checker
                    .check(ids, answer.resources, answer.fresh_as_of);
            } else {
                let mut page: Vec<_> = answer
                    .resources
                    .iter()
                    .copied()
                    .take(limit.unwrap_or(usize::MAX))
                    .collect();
                self.checker
                    .check_page(ids, count, &mut page, limit, answer.fresh_as_of);
            }
        }
        Ok(())
    }

    /// Goes by the checker's lists, since asking the store would add to what is being measured.
    async fn measure_staleness_remotely(&mut self, ids: &[TermId]) -> Outcome<()> {
        let (answer, count) = (self.session.answer(), self.session.count());
        if !self.staleness.is_possible(ids, answer.fresh_as_of) {
            return Ok(());
        }
        let truth = self.checker.reference.answer(ids);
        if !self.staleness.may_have_extras(ids, answer.fresh_as_of)
            && (answer.resources.len() as u64) < count
        {
            self.staleness.measure_subset(count, truth.len() as u64);
            return Ok(());
        }
        if (answer.resources.len() as u64) < count {
            let before = self.engine.traffic();
            self.engine.find_rest(&mut self.session).await?;
            self.traffic_before += &self.engine.traffic();
            self.traffic_before -= &before;
        }
        self.staleness
            .measure(self.session.answer().resources, &truth);
        Ok(())
    }

    fn end_stretch(&mut self) {
        self.recording.end_stretch(Snapshot {
            tally: self.session.tally(),
            sizes: self.engine.sizes(),
            stale: self.staleness.stale,
        });
    }

    fn finish(mut self, job: &Job<'_>, result: &mut ConfigRun) {
        self.end_stretch();
        let mut tally = self.session.tally();
        tally.store = self.engine.traffic();
        tally.store -= &self.traffic_before;
        let queries = tally.activity.queries;
        result.set_engine_facts(
            &tally,
            self.engine.sizes(),
            self.session.peak_sizes(),
            &job.scenario.network,
        );
        result.added.tags_beside = Some(self.engine.tags_beside_postings());
        let span_ms =
            self.prepared.workload.summary.last_ms - self.prepared.workload.summary.first_ms;
        result.added.predicted_redis_bytes = self
            .forecast
            .map(|forecast| forecast.finish(&self.session, span_ms).iter().sum::<f64>() as u64);
        result.store_setup = self.engine.is_shared().then_some(self.traffic_before);
        result.answers = Answers {
            queries,
            resources: tally.activity.answered_resources,
            stale: Some(self.staleness.stale),
            overlap: Some(self.staleness.overlap(queries)),
        };
        result.checks = self.checker.finish(queries);
        let unmeasured = Warning::unmeasured_upkeep(self.engine.config(), tally.activity, false);
        result.warnings.warn(unmeasured);
        self.recording.finish(result, !self.engine.is_shared());
    }
}

#[inline]
fn since(began: Option<Instant>) -> Duration {
    began.map_or(Duration::ZERO, |began| began.elapsed())
}
