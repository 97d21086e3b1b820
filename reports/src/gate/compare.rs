//! A candidate against a baseline.

use serde::Serialize;
use serde_json::Value;

use super::comparable::{self, Side, as_json};
use super::thresholds::{self, Check};
use super::{CounterChange, Rules, TimingChange, Verdict, counters, timings};
use crate::warning::{Warn, Warning};

use crate::result::{FullResult, RunResult};
use crate::runs::Repeats;

/// Everything that a comparison found.
#[derive(Clone, Debug, Serialize)]
pub struct Comparison {
    /// The outcome of the whole.
    pub verdict: Verdict,
    /// Why the sides, or a gated configuration of theirs, cannot be compared. There is then no pass.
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

/// As [`compare_full`], for results without what later versions record.
pub fn compare(baseline: &[RunResult], candidate: &[RunResult], rules: &Rules) -> Comparison {
    compare_full(
        &RunResult::all_widened(baseline),
        &RunResult::all_widened(candidate),
        rules,
    )
}

/// Compares two sides, each of one or more results.
pub fn compare_full(
    baseline: &[FullResult],
    candidate: &[FullResult],
    rules: &Rules,
) -> Comparison {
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
    let pairs = || {
        baseline
            .configs
            .iter()
            .filter_map(|old| Some([old, candidate.config(old.name)?]))
    };
    let comparisons = pairs()
        .map(|pair| rules.timings.len() + usize::from(timings::has_failures(pair)))
        .sum();
    for new in candidate
        .configs
        .iter()
        .filter(|new| baseline.config(new.name).is_none())
    {
        found.warnings.warn([Warning::OnOneSide {
            config: new.name,
            side: "candidate",
            remedy: "accept a new baseline to gate it",
        }]);
    }
    let wrong = candidate
        .configs
        .iter()
        .filter(|new| new.all.iter().any(|run| run.checks.wrong > 0));
    found.wrong_answers = wrong.map(|new| new.name.to_owned()).collect();
    for old in &baseline.configs {
        let Some(new) = candidate.config(old.name) else {
            match !rules.timings.is_empty() || (rules.counters && old.first().load.is_none()) {
                true => found.refusals.push(format!("{} is gated, but missing from the candidate; run it, or accept a baseline without it", old.name)),
                false => found.warnings.warn([Warning::OnOneSide { config: old.name, side: "baseline", remedy: "run it in the candidate too" }]),
            }
            continue;
        };
        if let Some(reason) = new
            .spared(old)
            .or_else(|| old.spared(new))
            .filter(|_| !rules.timings.is_empty() && old.first().load.is_some())
        {
            return Err(format!(
                "one side's {} did less work: {reason}; run both on targets that are set up alike",
                old.name
            ));
        }
        if old.first().added.answer_limit != new.first().added.answer_limit {
            return Err(format!(
                "{} has another `answer_limit` in the candidate; run both with the same one",
                old.name
            ));
        }
        if rules.counters && old.all.iter().chain(&new.all).all(|run| run.load.is_none()) {
            found.counters.extend(counters::compare(old, new, rules)?);
        }
        found
            .timings
            .extend(timings::compare(old, new, rules, comparisons)?);
        let changed = comparable::changes("", &options_of(old), &options_of(new));
        if !changed.is_empty() {
            let (config, changes) = (old.name, changed.join(", "));
            found
                .warnings
                .warn([Warning::OptionsChanged { config, changes }]);
        }
    }
    found.thresholds = thresholds::judge_full(candidate.results);

    let verdicts = (found.counters.iter().map(|counter| counter.verdict))
        .chain(found.timings.iter().filter_map(|timing| timing.verdict))
        .chain(found.wrong_answers.iter().map(|_| Verdict::Fail))
        .chain(found.refusals.iter().map(|_| Verdict::Inconclusive));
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
fn alternate(one: &[FullResult], other: &[FullResult]) -> bool {
    let begins_in_time = |one: &[FullResult], other: &[FullResult]| {
        (one.iter()).any(|own| other.iter().any(|other| own.started_at <= other.started_at))
    };
    begins_in_time(one, other) && begins_in_time(other, one)
}

/// A configuration's layout and its other options, as one object.
fn options_of(config: &Repeats) -> Value {
    let mut options = as_json(&config.first().options);
    let layout = as_json(&config.first().added.layout);
    for (option, value) in layout.as_object().into_iter().flatten() {
        options[option] = value.clone();
    }
    options
}
