//! A candidate against a baseline.

use serde::Serialize;

use super::comparable::{self, Side, as_json};
use super::thresholds::{self, Check};
use super::{CounterChange, TimingChange, Verdict, counters, timings};
use crate::metric::Metric;
use crate::result::RunResult;

/// What is gated, and how strictly.
#[derive(Clone, Debug)]
pub struct Rules {
    /// Whether exact counters are compared.
    pub counters: bool,
    /// The share by which an exact counter may grow.
    pub tolerance: f64,
    /// Whether a counter that falls fails too, which keeps a committed baseline current.
    pub fail_on_change: bool,
    /// The timings to gate.
    pub timings: Vec<&'static Metric>,
    /// The least slowdown that counts as a regression, above 0.
    pub min_effect: f64,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            counters: true,
            tolerance: 0.0,
            fail_on_change: false,
            timings: Vec::new(),
            min_effect: 0.05,
        }
    }
}

/// Everything that a comparison found.
#[derive(Clone, Debug, Serialize)]
pub struct Comparison {
    /// The outcome of the whole.
    pub verdict: Verdict,
    /// Why the sides cannot be compared. If there is a reason, nothing else is judged.
    pub refusals: Vec<String>,
    /// The candidate's configurations that gave wrong answers.
    pub wrong_answers: Vec<String>,
    /// What a reader should know.
    pub warnings: Vec<String>,
    /// The exact counters.
    pub counters: Vec<CounterChange>,
    /// The timings, gated or not.
    pub timings: Vec<TimingChange>,
    /// The thresholds of the candidate's scenario.
    pub thresholds: Vec<Check>,
}

/// Compares two sides, each of one or more results.
pub fn compare(baseline: &[RunResult], candidate: &[RunResult], rules: &Rules) -> Comparison {
    let (baseline, candidate) = (
        Side::new("baseline", baseline),
        Side::new("candidate", candidate),
    );
    let refusals = comparable::refusals(&baseline, &candidate, !rules.timings.is_empty());
    match refusals.is_empty() {
        true => judged(&baseline, &candidate, rules).unwrap_or_else(|reason| refused(vec![reason])),
        false => refused(refusals),
    }
}

fn refused(refusals: Vec<String>) -> Comparison {
    Comparison {
        verdict: Verdict::Inconclusive,
        refusals,
        wrong_answers: Vec::new(),
        warnings: Vec::new(),
        counters: Vec::new(),
        timings: Vec::new(),
        thresholds: Vec::new(),
    }
}

fn judged(baseline: &Side, candidate: &Side, rules: &Rules) -> Result<Comparison, String> {
    let mut found = refused(Vec::new());
    let comparisons = baseline.configs.len() * rules.timings.len();
    for old in &baseline.configs {
        let Some(new) = candidate.config(old.name) else {
            continue;
        };
        if rules.counters && old.all.iter().chain(&new.all).all(|run| run.load.is_none()) {
            found.counters.extend(counters::compare(old, new, rules)?);
        }
        found
            .timings
            .extend(timings::compare(old, new, rules, comparisons)?);
        if new.all.iter().any(|run| run.checks.wrong > 0) {
            found.wrong_answers.push(new.name.to_owned());
        }
        let changed = comparable::changes(
            "",
            &as_json(&old.first().options),
            &as_json(&new.first().options),
        );
        if !changed.is_empty() {
            found.warnings.push(format!(
                "{} has other options in the candidate ({})",
                old.name,
                changed.join(", ")
            ));
        }
    }
    found.thresholds = thresholds::judge(candidate.results);

    let verdicts = (found.counters.iter().map(|counter| counter.verdict))
        .chain(found.timings.iter().filter_map(|timing| timing.verdict))
        .chain(found.wrong_answers.iter().map(|_| Verdict::Fail));
    found.verdict = Verdict::worst(verdicts).max(thresholds::verdict(&found.thresholds));
    if found.counters.is_empty() && rules.timings.is_empty() {
        found.warnings.push("no counter is exact in these runs, so nothing was gated against the baseline; name timings with --gate".to_owned());
    }
    if !rules.timings.is_empty() && !alternate(baseline.results, candidate.results) {
        found.warnings.push("one side ran wholly before the other, so a slow spell of the machine can pass for a change; alternate their runs".to_owned());
    }
    if !found.timings.is_empty() {
        found.warnings.extend(comparable::different_conditions(
            &baseline.results[0],
            &candidate.results[0],
        ));
    }
    Ok(found)
}

/// Whether each side began a result before the other began its last.
fn alternate(one: &[RunResult], other: &[RunResult]) -> bool {
    let begins_in_time = |one: &[RunResult], other: &[RunResult]| {
        (one.iter()).any(|own| other.iter().any(|other| own.started_at <= other.started_at))
    };
    begins_in_time(one, other) && begins_in_time(other, one)
}
