//! What makes two sets of results unfit to compare.

use serde_json::Value;

use crate::result::{FullResult, ResultOf, RunResult, Status};
use crate::runs::Repeats;
use crate::units;

/// One side of a comparison.
pub struct Side<'a> {
    pub role: &'static str,
    pub results: &'a [FullResult],
    pub configs: Vec<Repeats<'a>>,
}

impl<'a> Side<'a> {
    pub fn new(role: &'static str, results: &'a [FullResult]) -> Self {
        Self {
            role,
            results,
            configs: Repeats::by_name(results),
        }
    }

    pub fn config(&self, name: &str) -> Option<&Repeats<'a>> {
        self.configs.iter().find(|config| config.name == name)
    }

    fn flaws(&self) -> Vec<String> {
        let role = self.role;
        let mut flaws = Vec::new();
        let runs = || self.results.iter().flat_map(|result| &result.configs);
        if self.configs.is_empty() {
            flaws.push(format!("the {role} holds no run; run its scenario"));
        }
        if self
            .results
            .iter()
            .any(|result| result.status == Status::Partial)
            || runs().any(|run| run.partial)
        {
            flaws.push(format!("the {role} is partial; resume or repeat its run"));
        }
        for run in runs() {
            let reasons = run.invalid.iter();
            flaws
                .extend(reasons.map(|reason| {
                    format!("the {role}'s run of {} is invalid: {reason}", run.name)
                }));
            if run.load.as_ref().is_some_and(|load| load.succeeded == 0) {
                flaws.push(format!(
                    "no request of the {role}'s {} succeeded; check its target",
                    run.name
                ));
            }
        }
        flaws
    }
}

/// Every reason, with its remedy, why the two sides cannot be compared.
pub fn refusals(baseline: &Side, candidate: &Side, gates_timings: bool) -> Vec<String> {
    let mut reasons = [baseline.flaws(), candidate.flaws()].concat();
    if reasons.is_empty()
        && baseline
            .configs
            .iter()
            .all(|config| candidate.config(config.name).is_none())
    {
        reasons.push(format!("{} is missing from the candidate, and no configuration is on both sides; run the same ones", baseline.configs[0].name));
    }
    let mut results = baseline.results.iter().chain(candidate.results);
    if let Some(first) = results.next() {
        for other in results {
            reasons.extend(other_work(first, other));
            reasons.extend(different_conditions(first, other).filter(|_| gates_timings));
        }
    }
    for config in baseline
        .configs
        .iter()
        .filter(|config| config.all.iter().any(|run| run.checks.wrong > 0))
    {
        reasons.push(format!(
            "the baseline's {} gave wrong answers; choose a sound baseline",
            config.name
        ));
    }
    let mut seen = std::collections::HashSet::new();
    reasons.retain(|reason| seen.insert(reason.clone()));
    reasons
}

/// Why no number of two results can be compared, if so.
pub fn different_work(one: &RunResult, other: &RunResult) -> Option<String> {
    other_work(one, other)
}

pub(crate) fn other_work<C>(one: &ResultOf<C>, other: &ResultOf<C>) -> Option<String> {
    let workload = |result: &ResultOf<C>| {
        let facts = &result.workload;
        let (queries, postings) = (units::count(facts.queries), units::count(facts.postings));
        let hash: String = facts.fingerprint.chars().take(12).collect();
        format!("{hash}, {queries} queries on {postings} postings")
    };
    if one.workload.fingerprint != other.workload.fingerprint {
        let (one, other) = (workload(one), workload(other));
        return Some(format!(
            "the workloads differ ({one}; against {other}); run both on the same corpus and trace"
        ));
    }
    let limit = "answer_limit";
    if let Some(change) = changes(limit, &one.scenario[limit], &other.scenario[limit]).first() {
        return Some(format!(
            "the answers' limits differ ({change}); run both with the same one"
        ));
    }
    if let Some(change) = changes("load", &one.scenario["load"], &other.scenario["load"]).first() {
        return Some(format!(
            "the load settings differ ({change}); run both with the same `load`"
        ));
    }
    let changed = changes("network", &as_json(&one.network), &as_json(&other.network));
    let change = changed.first()?;
    Some(format!(
        "the modelled networks differ ({change}); run both with the same `network`"
    ))
}

/// Why the timings of two results cannot be compared, if so.
pub fn different_conditions(one: &FullResult, other: &FullResult) -> Option<String> {
    let machine = |result: &FullResult| {
        let mut machine = result.machine.clone();
        // A kernel keeps a little more or less for itself from one boot to the next.
        machine.memory_bytes = (machine.memory_bytes as f64 / 1e9).round() as u64 * 1_000_000_000;
        as_json(&machine)
    };
    if let Some(change) = changes("machine", &machine(one), &machine(other)).first() {
        return Some(format!(
            "the timings are from different machines ({change}); run both on one, or gate only counters"
        ));
    }
    // Addresses may differ, as between two deployments. What lies on the path may not.
    for option in ["target", "store"] {
        let kind = |result: &FullResult| match &result.scenario[option] {
            Value::Object(fields) => fields
                .get("engine")
                .and_then(Value::as_str)
                .map(str::to_owned)
                .or(fields.keys().next().cloned()),
            other => other.as_str().map(str::to_owned),
        };
        if let Some((one, other)) = kind(one)
            .zip(kind(other))
            .filter(|(one, other)| one != other)
        {
            return Some(format!(
                "the timings are of different kinds of {option} ({one} against {other}); run both on the same"
            ));
        }
    }
    let (one, other) = (&one.build.profile, &other.build.profile);
    (one != other).then(|| {
        format!("the timings are from a {one} and a {other} build; build both with --release")
    })
}

pub fn as_json(data: &impl serde::Serialize) -> Value {
    serde_json::to_value(data).expect("a result is plain data")
}

/// Each option under `path` that differs, as `load.rate: 100 against 200`.
pub fn changes(path: &str, one: &Value, other: &Value) -> Vec<String> {
    let spelt = |value: &Value| match value {
        Value::Null => "none".to_owned(),
        Value::Object(_) => "some".to_owned(),
        Value::String(text) => text.clone(),
        _ => value.to_string(),
    };
    match (one, other) {
        (Value::Object(own), Value::Object(others)) => {
            let keys = own
                .keys()
                .chain(others.keys().filter(|key| !own.contains_key(*key)));
            let under = |key: &String| {
                changes(
                    format!("{path}.{key}").trim_start_matches('.'),
                    &one[key],
                    &other[key],
                )
            };
            keys.flat_map(under).collect()
        }
        _ if one == other => Vec::new(),
        _ => vec![format!("{path}: {} against {}", spelt(one), spelt(other))],
    }
}
