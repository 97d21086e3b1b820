//! Reports, thresholds and comparisons, from the command line.

use serde_json::Value;

use crate::support::Sandbox;

const SCENARIO: &str = "corpus: corpus.tsv
trace: trace.tsv
configs:
  - {name: stk, max_key_terms: 1}
  - {name: mtk, resume_at: [1, 2, 99]}
";

/// With one run in `base`.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with_case("tiny");
    sandbox.write("scenario.yaml", SCENARIO);
    sandbox.run(&["scenario.yaml", "--out", "base"]);
    sandbox
}

fn text(sandbox: &Sandbox, name: &str) -> String {
    std::fs::read_to_string(sandbox.path(name)).unwrap()
}

#[test]
fn one_more_transferred_resource_fails_and_another_run_passes() {
    let sandbox = sandbox();
    let mut again = sandbox.run(&["scenario.yaml", "--out", "again"]);
    sandbox.expect(0, &["compare", "base", "again"]);
    sandbox.expect(3, &["compare", "base", "again", "--gate", "mean"]);

    let counter = &mut again["configs"][0]["counters"]["total"]["transferred_resources"];
    *counter = Value::from(counter.as_u64().unwrap() + 1);
    sandbox.write("worse.json", again.to_string());
    for format in ["table", "markdown", "junit"] {
        let said = sandbox.expect(1, &["compare", "base", "worse.json", "--format", format]);
        assert!(
            said.out.contains("stk: transferred_resources went from"),
            "{}",
            said.out
        );
    }
    let data = sandbox
        .expect(1, &["compare", "base", "worse.json", "--json"])
        .out;
    assert_eq!(
        serde_json::from_str::<Value>(&data).unwrap()["verdict"],
        "fail"
    );
}

#[test]
fn a_side_may_be_many_results_and_copies_count_once() {
    let sandbox = sandbox();
    sandbox.run(&["scenario.yaml", "--out", "many/1", "--set", "repeats=2"]);
    sandbox.run(&["scenario.yaml", "--out", "many/2"]);
    sandbox.write("many/copy.json", text(&sandbox, "many/2/result.json"));
    assert!(
        sandbox
            .expect(0, &["compare", "base", "many"])
            .out
            .contains("1+3")
    );
}

#[test]
fn accepting_writes_a_baseline_and_replaces_nothing_else() {
    let sandbox = sandbox();
    for _ in 0..2 {
        sandbox.expect(0, &["compare", "baseline.json", "base", "--accept"]);
    }
    sandbox.expect(0, &["compare", "baseline.json", "base", "--fail-on-change"]);
    for precious in ["base/result.json", "scenario.yaml"] {
        let before = text(&sandbox, precious);
        sandbox.expect(2, &["compare", precious, "base", "--accept"]);
        assert_eq!(text(&sandbox, precious), before);
    }
}

#[test]
fn thresholds_set_the_exit_status_of_a_run() {
    let sandbox = sandbox();
    for (status, threshold, words) in [
        (
            0,
            "{config: mtk, metric: transferred_resources, max: 100x, relative_to: stk}",
            "meet",
        ),
        (0, "{metric: messages, max: 0, gate: false}", "not met"),
        (1, "{metric: messages, max: 0}", "stk: messages ≤ 0, found"),
        (3, "{metric: error_rate, max: 1%}", "no data"),
        (2, "{metric: p99, max: 10}", "line 7: thresholds[0].max"),
        (2, "{metric: mesages, max: 10}", "did you mean `messages`"),
    ] {
        sandbox.write(
            "gated.yaml",
            format!("{SCENARIO}thresholds:\n  - {threshold}\n"),
        );
        let said = sandbox.expect(status, &["run", "gated.yaml"]);
        assert!(
            format!("{}{}", said.out, said.err).contains(words),
            "{}{}",
            said.out,
            said.err
        );
    }
}

#[test]
fn a_report_is_drawn_again_and_exported() {
    let sandbox = sandbox();
    let first = text(&sandbox, "base/report.html");
    assert!(first.contains("The sweep skipped 1 combination"));
    std::fs::remove_file(sandbox.path("base/report.html")).unwrap();
    sandbox.expect(0, &["report", "base"]);
    assert_eq!(text(&sandbox, "base/report.html"), first);

    sandbox.expect(0, &["report", "base", "--format", "svg"]);
    assert!(text(&sandbox, "base/charts/transferred-resources-by-cause.svg").starts_with("<svg"));
    sandbox.expect(0, &["report", "base", "--out", "sheets/run.csv"]);
    assert_eq!(text(&sandbox, "sheets/run.csv").lines().count(), 4);
    assert!(
        sandbox
            .expect(0, &["report", "base", "--format", "markdown"])
            .out
            .starts_with("## ")
    );
    sandbox.expect(2, &["report", "base", "--out", "base/result.json"]);

    sandbox.write("cut.json", &text(&sandbox, "base/result.json")[..900]);
    assert!(
        sandbox
            .expect(2, &["report", "cut.json"])
            .err
            .contains("cut short")
    );
}

#[test]
fn the_scenario_in_a_report_repeats_the_run() {
    let sandbox = sandbox();
    let markdown = sandbox
        .expect(0, &["report", "base", "--format", "markdown"])
        .out;
    sandbox.write("again.yaml", markdown.rsplit("```").nth(1).unwrap());
    sandbox.run(&["again.yaml", "--out", "again"]);
    sandbox.expect(0, &["compare", "base", "again", "--fail-on-change"]);
}
