//! A candidate against a baseline.

use serde::Serialize;

use super::comparable::{self, Side, as_json};
use super::thresholds::{self, Check};
use super::{CounterChange, Rules, TimingChange, Verdict, counters, timings};
use crate::warning::{Warn, Warning};

use crate::result::RunResult;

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
    let baseline = Side::new("baseline", baseline);
    let candidate = Side::new("candidate", candidate);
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
            let (config, changes) = (old.name, changed.join(", "));
            found
                .warnings
                .warn([Warning::OptionsChanged { config, changes }]);
        }
    }
    found.thresholds = thresholds::judge(candidate.results);

    let verdicts = (found.counters.iter().map(|counter| counter.verdict))
        .chain(found.timings.iter().filter_map(|timing| timing.verdict))
        .chain(found.wrong_answers.iter().map(|_| Verdict::Fail));
    found.verdict = Verdict::worst(verdicts).max(thresholds::verdict(&found.thresholds));
    if found.counters.is_empty() && rules.timings.is_empty() {
        found.warnings.warn([Warning::NothingGated]);
    }
    if !rules.timings.is_empty() && !alternate(baseline.results, candidate.results) {
        found.warnings.warn([Warning::SidesNotAlternated]);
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
