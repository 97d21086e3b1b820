//! `gutentag import`, from files as people have them to a run.

use serde_json::{Value, json};

use crate::support::{Sandbox, assert_contains, real_data};

const STK: &str =
    "corpus: corpus.tsv.zst\ntrace: trace.tsv.zst\nconfigs: [{name: stk, max_key_terms: 1}]\n";

fn words(command: &str) -> Vec<&str> {
    command.split(' ').collect()
}

#[test]
fn imported_tags_and_queries_merge_and_replay() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "tags.csv",
        "sku;labels;added\na;Web/CSS;20.01.2020\nb;web;21.01.2020\nb;css;23.01.2020\n",
    );
    sandbox.write(
        "queries.txt",
        "the web\nWeb CSS\nwww.example.org\nweb css\n",
    );
    sandbox.write("scenario.yaml", STK);

    let said = sandbox.expect(
        0,
        &words("import queries queries.txt --rate 0.00002 --out queries.tsv"),
    );
    assert!(said.out.contains("format         lines"), "{}", said.out);
    assert!(
        said.out.contains("3 queries, 2 with several terms"),
        "{}",
        said.out
    );

    let command = "import corpus tags.csv --out corpus.tsv.zst --resource sku --tags 2 --tag-separator / \
                   --split-at 2020-01-22 --trace-out trace.tsv.zst --merge queries.tsv --align --json";
    let report: Value = serde_json::from_str(&sandbox.expect(0, &words(command)).out).unwrap();
    let expected = json!({
        "input": {"separator": "semicolon", "time_format": "day-first", "columns": {"tags": "labels"}},
        "postings": 3,
        "trace": {"adds": 1, "merged_events": 3},
    });
    assert_contains(&report, &expected, "report");

    // The add falls between the second query and the third.
    let answers = &sandbox.run(&["scenario.yaml"])["configs"][0]["answers"];
    assert_contains(
        answers,
        &json!({"queries": 3, "resources": 2 + 1 + 2}),
        "answers",
    );
}

#[test]
fn bad_input_is_exit_2_and_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("tags.csv", "url,tag\na,web\nb,css,extra\n");
    for (command, expected) in [
        (
            "import corpus tags.csv --out out.tsv",
            "line 3: expected 2 cells",
        ),
        ("import corpus missing.csv --out out.tsv", "missing.csv"),
        (
            "import corpus tags.csv --out ./tags.csv",
            "a name of its own",
        ),
        (
            "import corpus tags.csv --out out.tsv --split-at 2020-01-01",
            "--trace-out",
        ),
        (
            "import corpus tags.csv --out out.tsv --separator ab",
            "one character",
        ),
        (
            "import corpus tags.csv --out out.tsv --max-malformed NaN",
            "0 to 100",
        ),
        (
            "import queries tags.csv --out out.tsv --keep known",
            "--corpus",
        ),
    ] {
        let said = sandbox.expect(2, &words(command));
        assert!(said.err.contains(expected), "{command}: {}", said.err);
        assert!(!sandbox.path("out.tsv").exists());
    }
    let said = sandbox.expect(
        0,
        &words("import corpus tags.csv --out out.tsv --max-malformed 50"),
    );
    assert!(
        said.out.contains("line 3: expected 2 cells"),
        "{}",
        said.out
    );
}

#[test]
#[ignore = "needs the real data; run ci/test"]
fn real_data_trec_queries_fitted_to_delicious_replay_with_stk() {
    let sandbox = Sandbox::new();
    for (from, to) in [
        ("raw/trec-2005-queries.txt.gz", "trec.gz"),
        ("raw/stop-words.txt", "stop.txt"),
        ("delicious/corpus.tsv.zst", "corpus.tsv.zst"),
    ] {
        std::fs::copy(real_data(from), sandbox.path(to)).unwrap();
    }
    sandbox.write("scenario.yaml", STK);
    let command = "import queries trec.gz --stop-words stop.txt --corpus corpus.tsv.zst --keep non-empty \
                   --out trace.tsv.zst";
    sandbox.expect(0, &words(command));
    let answers = &sandbox.run(&["scenario.yaml"])["configs"][0]["answers"];
    assert_contains(
        answers,
        &json!({"queries": 5231, "resources": 1_324_561}),
        "answers",
    );
}

#[test]
fn standard_input_is_read_and_the_first_rows_are_shown_as_understood() {
    let sandbox = Sandbox::new();
    for name in ["duckdb.csv", "duckdb.parquet"] {
        let file = std::fs::read(
            crate::support::repository()
                .join("fixtures/imports")
                .join(name),
        )
        .unwrap();
        let mut command = sandbox.command(&["import", "corpus", "-", "--out", "corpus.tsv"]);
        let mut running =
            crate::support::Running::start(command.stdin(std::process::Stdio::piped()));
        std::io::Write::write_all(&mut running.0.stdin.take().unwrap(), &file).unwrap();
        let said = running.expect(0).out;
        assert!(
            said.contains("  1  [green tea] [c++]\n") && said.contains("20 resources, 7 tags"),
            "{said}"
        );
    }
}
