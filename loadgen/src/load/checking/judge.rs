//! Reads the journal in order, and compares its answers with the reference.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use gutentag_engine::{Corpus, ResourceId, Stamp, TermId, Update};
use gutentag_gateway::api::QueryReply;
use gutentag_reports::result::{Checks, StaleSample};

use super::{Entries, Journal};
use crate::check::{Checker, Staleness, ids_of};
use crate::targets::driver::Evidence;

const ROUND: Duration = Duration::from_millis(20);
pub const ANSWERS_A_ROUND: i64 = 256;
/// The share of a core that checking answers may take, so that it hardly disturbs the run.
const CORE_SHARE: f64 = 0.05;
/// The most time that it may save up for that.
const MAX_CREDIT_S: f64 = 0.05;

/// The tags that are asked for again after a run: so many with the last deletes, and as many with the last adds.
const LAST_CHANGED: usize = 16;

/// What the judge found.
#[derive(Default)]
pub struct Findings {
    /// The share of answers is left to the caller.
    pub checks: Checks,
    /// Answers that were seen whole or could not be stale, which `staleness` is about.
    pub whole: u64,
    pub staleness: Staleness,
    pub sample: StaleSample,
}

pub struct Judge {
    corpus: Arc<Corpus>,
    limit: Option<usize>,
    pub checker: Checker,
    pub findings: Findings,
    /// The tags of the last deletes, and of the last adds.
    recent: [VecDeque<TermId>; 2],
    /// Once it is done, a query for each of those that has no update in doubt.
    pub last_changed: Vec<Vec<TermId>>,
}

/// Works through `journal` until the sender of `done` is dropped. The target had the updates
/// `played` before the run.
pub fn judge(
    journal: &Journal,
    corpus: &Arc<Corpus>,
    played: Vec<Update>,
    limit: Option<usize>,
    done: Receiver<()>,
) -> Judge {
    let mut judge = Judge {
        corpus: Arc::clone(corpus),
        limit,
        checker: Checker::new(corpus, 1.0),
        recent: Default::default(),
        last_changed: Vec::new(),
        findings: Findings {
            staleness: Staleness::new(corpus.terms.len()),
            ..Findings::default()
        },
    };
    // Their stamps are unknown, so they excuse any answer that says that it may be stale.
    played
        .into_iter()
        .for_each(|update| judge.apply(&[(update, Some(Stamp(u64::MAX)))]));
    let (mut entries, mut credit_s) = (Entries::default(), MAX_CREDIT_S);
    loop {
        let is_last = done.recv_timeout(ROUND) != Err(RecvTimeoutError::Timeout);
        std::mem::swap(&mut *journal.entries.lock(), &mut entries);
        let spent = judge.read(&mut entries);
        credit_s = MAX_CREDIT_S
            .min(credit_s + CORE_SHARE * (ROUND + spent).as_secs_f64() - spent.as_secs_f64());
        journal
            .room
            .store(if credit_s > 0.0 { ANSWERS_A_ROUND } else { 0 }, Relaxed);
        if is_last {
            judge.findings.checks = judge.checker.finish(1);
            let queries = judge.recent.iter().flatten().map(|&tag| vec![tag]);
            judge.last_changed = queries
                .filter(|terms| journal.quiet_state(terms).is_some())
                .collect();
            return judge;
        }
    }
}

impl Judge {
    /// Empties `entries`, and gives the time that their answers took.
    fn read(&mut self, entries: &mut Entries) -> Duration {
        let (mut applied, mut spent) = (0, Duration::ZERO);
        for answer in entries.answers.drain(..) {
            self.apply(&entries.updates[applied..answer.updates_before]);
            applied = answer.updates_before;
            let began = Instant::now();
            match answer.evidence {
                Evidence::Count(count) => self.checker.check_count(&answer.terms, count),
                Evidence::Page(count, ids, fresh_as_of) => {
                    self.check_page(&answer.terms, count, ids, fresh_as_of)
                }
                Evidence::Some(count, mut ids) => {
                    // An answer that lists nothing could otherwise never be wrong in its resources.
                    let listed = Some(ids.len().max(1));
                    self.checker
                        .check_page(&answer.terms, count, &mut ids, listed, None)
                }
                Evidence::GatewayReply(body) => self.check_reply(&answer.terms, &body),
            }
            spent += began.elapsed();
        }
        self.apply(&entries.updates[applied..]);
        entries.updates.clear();
        entries.answer_bytes = 0;
        spent
    }

    fn apply(&mut self, updates: &[(Update, Option<Stamp>)]) {
        for &(update, stamp) in updates {
            self.checker.update(update, stamp);
            self.findings.staleness.changed(update, stamp);
            let recent = &mut self.recent[usize::from(update.present)];
            if !recent.contains(&update.tag.id) {
                recent.truncate(LAST_CHANGED - 1);
                recent.push_front(update.tag.id);
            }
        }
    }

    fn check_reply(&mut self, terms: &[TermId], body: &[u8]) {
        let Ok(reply) = serde_json::from_slice::<QueryReply>(body) else {
            return self
                .checker
                .conclude(terms, Some("is not a gateway's JSON".into()));
        };
        let fresh_as_of = reply
            .may_be_stale
            .then(|| Stamp(reply.fresh_as_of.unwrap_or(0)));
        self.check_page(
            terms,
            reply.count,
            ids_of(&self.corpus, &reply.resources),
            fresh_as_of,
        );
    }

    fn check_page(
        &mut self,
        terms: &[TermId],
        count: u64,
        mut ids: Vec<ResourceId>,
        fresh_as_of: Option<Stamp>,
    ) {
        let is_whole = ids.len() as u64 == count;
        self.checker.check_page(
            terms,
            count,
            &mut ids,
            self.limit.filter(|_| !is_whole),
            fresh_as_of,
        );
        self.findings.sample.answers += 1;
        if !self.findings.staleness.is_possible(terms, fresh_as_of) {
            self.findings.whole += 1;
            return;
        }
        let truth = self.checker.reference.answer(terms);
        let differs =
            count != truth.len() as u64 || ids.iter().any(|id| truth.binary_search(id).is_err());
        self.findings.sample.stale += u64::from(differs);
        if is_whole {
            self.findings.whole += 1;
            self.findings.staleness.measure(&ids, &truth);
        }
    }
}
