//! The generators, through a scenario's options.

mod corpus;
mod options;
mod trace;

use gutentag_workloads::analysis::Analysis;
use gutentag_workloads::{Workload, WorkloadSpec};
use serde_json::{Value, json};

use crate::support::prepare;

/// `options` over the `zipf` preset, unless they name another or are a path.
fn with_preset(mut options: Value) -> Value {
    if let Some(map) = options.as_object_mut() {
        map.entry("synthetic").or_insert(json!("zipf"));
    }
    options
}

fn spec(corpus: Value, trace: Value) -> WorkloadSpec {
    WorkloadSpec {
        corpus: serde_json::from_value(with_preset(corpus)).unwrap(),
        trace: serde_json::from_value(with_preset(trace)).unwrap(),
        max_tags: None,
        min_terms: None,
        upfront_changes: None,
    }
}

fn generate(corpus: Value, trace: Value) -> Workload {
    prepare(&spec(corpus, trace)).unwrap()
}

fn analyse(spec: &WorkloadSpec) -> Analysis {
    Analysis::of(spec, &prepare(spec).unwrap(), &Default::default()).unwrap()
}

#[track_caller]
fn assert_near(what: &str, got: f64, wanted: f64, tolerance: f64) {
    assert!(
        (got - wanted).abs() <= tolerance,
        "{what}: {got} is not within {tolerance} of {wanted}"
    );
}

/// Zipf's exponent from the counts at ranks 30 and 300, which the law's shift barely touches.
fn skew_of(mut counts: Vec<u64>) -> f64 {
    counts.sort_unstable_by(|a, b| b.cmp(a));
    let around = |rank: usize| counts[rank - 6..rank + 5].iter().sum::<u64>() as f64;
    (around(30) / around(300)).ln() / (305.0_f64 / 35.0).ln()
}
