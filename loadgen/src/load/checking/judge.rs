//! Reads the ledger in order, and compares its answers with the reference.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use gutentag_engine::{Corpus, ResourceId, Stamp, TermId};
use gutentag_gateway::api::QueryReply;
use gutentag_reports::result::Checks;

use super::{Entries, Ledger};
use crate::check::Checker;
use crate::load::seam::{Change, Evidence};

const ROUND: Duration = Duration::from_millis(20);
pub const ANSWERS_A_ROUND: i64 = 256;
/// The share of a core that checking answers may take, so that it hardly disturbs the run.
const CORE_SHARE: f64 = 0.05;
/// The most time that it may save up for that.
const MAX_CREDIT_S: f64 = 0.05;

/// What the judge found.
#[derive(Default)]
pub struct Findings {
    /// Its share is left to the caller.
    pub checks: Checks,
    /// Answers that were seen whole, which the next two are about.
    pub whole: u64,
    pub stale: u64,
    /// The sum of 1 − overlap.
    pub shortfall: f64,
}

struct Judge {
    corpus: Arc<Corpus>,
    checker: Checker,
    /// The stamp of each term's last change.
    changed_at: Vec<Stamp>,
    findings: Findings,
}

/// Works through `ledger` until the sender of `done` is dropped.
pub fn judge(ledger: &Ledger, corpus: &Arc<Corpus>, done: Receiver<()>) -> Findings {
    let mut judge = Judge {
        corpus: Arc::clone(corpus),
        checker: Checker::new(corpus, 1.0),
        changed_at: vec![Stamp::default(); corpus.terms.len()],
        findings: Findings::default(),
    };
    let (mut entries, mut credit_s) = (Entries::default(), MAX_CREDIT_S);
    loop {
        let is_last = done.recv_timeout(ROUND) != Err(RecvTimeoutError::Timeout);
        std::mem::swap(&mut *ledger.entries.lock(), &mut entries);
        let spent = judge.read(&mut entries);
        credit_s = MAX_CREDIT_S
            .min(credit_s + CORE_SHARE * (ROUND + spent).as_secs_f64() - spent.as_secs_f64());
        ledger
            .room
            .store(if credit_s > 0.0 { ANSWERS_A_ROUND } else { 0 }, Relaxed);
        if is_last {
            let (whole, counted) = (judge.checker.finish(1), &mut judge.findings.checks);
            counted.checked += whole.checked;
            counted.wrong += whole.wrong;
            counted.first_wrong = whole.first_wrong.or(counted.first_wrong.take());
            return judge.findings;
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
                Evidence::Count(count) => self.check_count(&answer.terms, count),
                Evidence::Resources(ids, fresh_as_of) => {
                    self.check_whole(&answer.terms, &ids, fresh_as_of)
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

    fn apply(&mut self, updates: &[(Change, Option<Stamp>)]) {
        for &(change, stamp) in updates {
            self.checker
                .update(change.resource, change.tag, change.present, stamp);
            let changed_at = &mut self.changed_at[change.tag as usize];
            *changed_at = stamp.unwrap_or_default().max(*changed_at);
        }
    }

    fn may_be_stale(&self, terms: &[TermId], fresh_as_of: Option<Stamp>) -> bool {
        fresh_as_of.is_some_and(|fresh| {
            terms
                .iter()
                .any(|&term| self.changed_at[term as usize] > fresh)
        })
    }

    fn check_reply(&mut self, terms: &[TermId], body: &[u8]) {
        let Ok(reply) = serde_json::from_slice::<QueryReply>(body) else {
            return self.conclude(terms, Some("is not a gateway's JSON".into()));
        };
        let fresh_as_of = reply
            .may_be_stale
            .then(|| Stamp(reply.fresh_as_of.unwrap_or(0)));
        if reply.resources.len() as u64 == reply.count {
            let id = |name: &String| self.corpus.resources.id(name).unwrap_or(ResourceId::MAX);
            let mut ids: Vec<_> = reply.resources.iter().map(id).collect();
            ids.sort_unstable();
            self.check_whole(terms, &ids, fresh_as_of);
        } else if !self.may_be_stale(terms, fresh_as_of) {
            self.check_count(terms, reply.count);
        }
    }

    fn check_whole(&mut self, terms: &[TermId], ids: &[ResourceId], fresh_as_of: Option<Stamp>) {
        self.checker.check(terms, ids, fresh_as_of);
        self.findings.whole += 1;
        if !self.may_be_stale(terms, fresh_as_of) {
            return;
        }
        let truth = self.checker.reference.answer(terms);
        if truth != ids {
            let both = ids
                .iter()
                .filter(|id| truth.binary_search(id).is_ok())
                .count();
            self.findings.stale += 1;
            self.findings.shortfall += 1.0 - both as f64 / (truth.len() + ids.len() - both) as f64;
        }
    }

    fn check_count(&mut self, terms: &[TermId], count: u64) {
        let truth = self.checker.reference.answer(terms).len() as u64;
        self.conclude(
            terms,
            (count != truth).then(|| format!("has {count} resources instead of {truth}")),
        );
    }

    fn conclude(&mut self, terms: &[TermId], fault: Option<String>) {
        let checks = &mut self.findings.checks;
        checks.checked += 1;
        if let Some(fault) = fault {
            let names: Vec<_> = terms
                .iter()
                .map(|&term| self.corpus.terms.name(term))
                .collect();
            checks.wrong += 1;
            checks
                .first_wrong
                .get_or_insert_with(|| format!("the answer to {names:?} {fault}"));
        }
    }
}
