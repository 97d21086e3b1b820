//! The paper's evaluation, and the options that go beyond it.

use serde_json::Value;

use crate::support::{Sandbox, assert_contains, real_data};

const ADAPTIVE: &str = "admission: adaptive, updates: subscribed";

fn number(config: &Value, pointer: &str) -> f64 {
    config.pointer(pointer).unwrap().as_f64().unwrap()
}

fn transferred(config: &Value) -> f64 {
    number(config, "/counters/total/transferred_resources")
}

/// Asserts that `config` is never stale, and moves at most `share` of what `mtk` does.
#[track_caller]
fn assert_beats(config: &Value, mtk: &Value, share: f64) {
    let bytes = |config| number(config, "/modelled_bytes/total");
    let shares = [
        transferred(config) / transferred(mtk),
        bytes(config) / bytes(mtk),
    ];
    assert!(shares.iter().all(|&own| own <= share), "{shares:?}");
    assert_eq!(config["answers"]["stale"], 0);
}

#[test]
fn the_study_judges_each_claim_from_the_runs_that_it_saves() {
    let sandbox = Sandbox::with_case("mixed");
    let files = ["--set", "corpus=corpus.tsv", "--set", "trace=trace.tsv"];
    let claims = sandbox.run(&[&["paper", "--out", "out"], &files[..]].concat());
    assert_eq!(claims, sandbox.json("out/claims.json"));
    let claims = claims.as_array().unwrap();
    // The trace is too short for any key to reach that popularity.
    let untested = claims
        .iter()
        .filter(|claim| claim["verdict"] == "cannot_be_tested");
    assert_eq!(
        untested.map(|claim| &claim["claim"]).collect::<Vec<_>>(),
        ["That part at c_ins 24, of c_ins 4's"]
    );

    let plain = sandbox.run(&["scenario.yaml", "--set", "min_terms=2"]);
    let headline = claims
        .iter()
        .find(|claim| claim["claim"] == "MTK with updates: TR of STK's")
        .unwrap();
    assert_eq!(
        headline["value"],
        transferred(&plain["configs"][1]) / transferred(&plain["configs"][0])
    );

    let best_case = sandbox.json("out/no-updates/result.json");
    assert_eq!(
        number(&best_case, "/workload/adds") + number(&best_case, "/workload/deletes"),
        0.0
    );
    let mut configs = best_case["configs"].as_array().unwrap().iter();
    assert!(configs.all(|config| number(config, "/counters/refresh/contacted_keys") == 0.0));
    let changed = &sandbox.json("out/overlap-0.04/result.json")["workload"];
    let updates = number(changed, "/adds") + number(changed, "/deletes");
    assert_eq!(updates, (0.04 * number(changed, "/postings")).round());

    let report = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
    assert_eq!(report.matches("<figure").count(), 16);
    sandbox.expect(2, &[&["run", "paper", "--out", "out"], &files[..]].concat());
}

#[test]
fn sharing_work_changes_nothing_in_the_studys_results() {
    let sandbox = Sandbox::with_case("mixed");
    let files = [
        "--set",
        "corpus=corpus.tsv",
        "--set",
        "trace=trace.tsv",
        "--set",
        "max_tags=4",
    ];
    sandbox.run(&[&["paper", "--out", "out"], &files[..]].concat());
    for experiment in ["caching", "updates", "no-updates", "overlap-0.01"] {
        let shared = sandbox.json(&format!("out/{experiment}/result.json"));
        // A timed run gives each configuration an engine of its own.
        let mut scenario = shared["scenario"].clone();
        scenario["measure"] = "all".into();
        sandbox.write("alone.yaml", scenario.to_string());
        let alone = sandbox.run(&["alone.yaml"]);
        assert_eq!(shared["workload"], alone["workload"], "{experiment}");
        let configs = |result: &Value| result["configs"].as_array().unwrap().clone();
        assert_eq!(configs(&shared).len(), configs(&alone).len());
        for (shared, alone) in configs(&shared).iter().zip(&configs(&alone)) {
            assert_contains(
                alone,
                &without_nulls(shared),
                &format!("{experiment}: {}", shared["name"]),
            );
        }
    }
}

fn without_nulls(value: &Value) -> Value {
    match value {
        Value::Object(fields) => (fields.iter().filter(|(_, field)| !field.is_null()))
            .map(|(name, field)| (name.clone(), without_nulls(field)))
            .collect(),
        Value::Array(items) => items.iter().map(without_nulls).collect(),
        other => other.clone(),
    }
}

#[test]
fn a_trace_with_no_updates_leaves_overlap_untested() {
    let sandbox = Sandbox::with_case("tiny");
    sandbox.write(
        "corpus.tsv",
        (0..400)
            .map(|id| format!("r{id}\tblog\tcss\n"))
            .collect::<String>(),
    );
    sandbox.write("trace.tsv", "0\tquery\tblog\tcss\n");
    let claims = sandbox.run(&[
        "paper",
        "--set",
        "corpus=corpus.tsv",
        "--set",
        "trace=trace.tsv",
    ]);
    let is_overlap = |claim: &&Value| claim["claim"].as_str().unwrap().starts_with("Overlap");
    let verdicts: Vec<_> = claims
        .as_array()
        .unwrap()
        .iter()
        .filter(is_overlap)
        .map(|claim| &claim["verdict"])
        .collect();
    assert_eq!(verdicts, ["cannot_be_tested"; 2]);
}

#[test]
fn adaptive_admission_beats_mtk_on_delicious_with_and_without_drift() {
    for drift in ["null", "6h"] {
        let sandbox = Sandbox::new();
        sandbox.write(
            "scenario.yaml",
            format!(
                "corpus: {{synthetic: delicious, scale: 0.01}}\n\
                 trace: {{synthetic: delicious, duration: 1d, drift: {drift}}}\n\
                 min_terms: 2\nmeasure: counters\ncheck: 0.05\n\
                 configs: [{{name: mtk}}, {{name: adaptive, {ADAPTIVE}}}]"
            ),
        );
        let configs = &sandbox.run(&["scenario.yaml"])["configs"];
        assert_beats(&configs[1], &configs[0], 0.95);
    }
}

#[test]
#[ignore = "needs the real data; run ci/test"]
fn real_data_adaptive_admission_halves_mtks_traffic_on_ask_ubuntu() {
    let scenario = real_data("ask-ubuntu/scenario.yaml");
    let configs = format!(
        "configs=[{{name: mtk, decay_every: 1d, refresh_every: 3d}}, \
         {{name: adaptive, {ADAPTIVE}, key_budget: [null, 200000]}}]"
    );
    let arguments = [
        scenario.to_str().unwrap(),
        "--set",
        &configs,
        "--set",
        "measure=counters",
    ];
    let configs = &Sandbox::new().run(&arguments)["configs"];
    assert_beats(&configs[1], &configs[0], 0.5);
    assert_beats(&configs[2], &configs[0], 0.7);
    assert!(number(&configs[2], "/index/peak/multi_term/postings") <= 200_000.0);
}
