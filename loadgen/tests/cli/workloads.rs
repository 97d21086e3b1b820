//! `gutentag generate` and `gutentag analyze`.

use serde_json::Value;

use crate::support::Sandbox;

/// With no `configs`, which these commands do not need.
const SMALL: &str = "\
corpus: {synthetic: delicious, scale: 0.001}
trace: {synthetic: delicious, duration: 2h, updates_per_minute: 10}
";
const FILES: &str =
    "corpus: data/corpus.tsv.zst\ntrace: data/trace.tsv.zst\nconfigs: [{name: mtk}]";

fn generated() -> (Sandbox, Value) {
    let sandbox = Sandbox::new();
    sandbox.write("small.yaml", SMALL);
    sandbox.write("files.yaml", FILES);
    let said = sandbox.expect(0, &["generate", "small.yaml", "--out", "data", "--json"]);
    (sandbox, serde_json::from_str(&said.out).unwrap())
}

#[test]
fn generated_files_run_as_the_same_workload() {
    let (sandbox, summary) = generated();
    assert_eq!(summary["resources"], 3442);
    let result = sandbox.run(&["files.yaml"]);
    assert_eq!(result["workload"]["fingerprint"], summary["fingerprint"]);
}

#[test]
fn generate_replaces_files_only_by_force_and_its_inputs_never() {
    let (sandbox, _) = generated();
    let trace = || std::fs::read(sandbox.path("data/trace.tsv.zst")).unwrap();
    let first = trace();
    let again = [
        "generate",
        "small.yaml",
        "--out",
        "data",
        "--set",
        "corpus.seed=2",
    ];
    assert!(sandbox.expect(2, &again).err.contains("--force"));
    let said = sandbox.expect(
        2,
        &["generate", "files.yaml", "--out", "./data/", "--force"],
    );
    assert!(said.err.contains("is an input"), "{}", said.err);
    assert_eq!(trace(), first);
    sandbox.expect(0, &[&again[..], &["--force"]].concat());
    assert_ne!(trace(), first);
}

#[test]
fn an_absurd_size_is_refused_before_anything_is_written() {
    let sandbox = Sandbox::new();
    sandbox.write("small.yaml", SMALL);
    let said = sandbox.expect(
        2,
        &[
            "generate",
            "small.yaml",
            "--out",
            "data",
            "--set",
            "corpus.scale=500",
        ],
    );
    assert!(
        said.err.contains("`corpus.scale`") && said.err.contains("lower it"),
        "{}",
        said.err
    );
    assert!(!sandbox.path("data").exists());
}

#[test]
fn analyze_prints_tables_and_saves_the_data_and_the_plots() {
    let sandbox = Sandbox::with_case("mixed");
    let said = sandbox.expect(0, &["analyze", "scenario.yaml", "--out", "out"]);
    for wanted in [
        "400 resources",
        "Queries. 2,118 over",
        "least squares",
        "\n50m ",
    ] {
        assert!(said.out.contains(wanted), "{wanted}: {}", said.out);
    }
    assert!(said.out.lines().all(|line| line.chars().count() <= 100));

    let printed = sandbox
        .expect(0, &["analyze", "scenario.yaml", "--json"])
        .out;
    assert_eq!(
        sandbox.json("out/analysis.json"),
        serde_json::from_str::<Value>(&printed).unwrap()
    );
    let html = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
    assert_eq!(html.matches("<figure").count(), 5);
    assert!(
        sandbox
            .expect(2, &["analyze", "scenario.yaml", "--out", "out"])
            .err
            .contains("--force")
    );
}

#[test]
fn analyze_copes_with_no_queries_no_postings_and_no_time() {
    let sandbox = Sandbox::new();
    sandbox.write("scenario.yaml", "corpus: corpus.tsv\ntrace: trace.tsv");
    for (corpus, trace) in [("", "0\tadd\ta\tx\n"), ("a\tx\n", "0\tquery\ty\n")] {
        sandbox.write("corpus.tsv", corpus);
        sandbox.write("trace.tsv", trace);
        let said = sandbox.expect(0, &["analyze", "scenario.yaml", "--out", "out", "--force"]);
        let html = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
        assert!(
            !said.out.contains("NaN") && !html.contains("NaN"),
            "{}",
            said.out
        );
    }
}
