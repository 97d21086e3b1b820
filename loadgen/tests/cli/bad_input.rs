//! Mistakes get exit 2, a place and a remedy, before any work.

use crate::support::Sandbox;

const FILES: &str = "corpus: corpus.tsv\ntrace: trace.tsv\n";

#[track_caller]
fn assert_refused(sandbox: &Sandbox, options: &[&str], expected: &[&str]) {
    let said = sandbox.expect(
        2,
        &[&["run", "scenario.yaml", "--out", "out"], options].concat(),
    );
    for part in expected {
        assert!(said.err.contains(part), "`{part}` is not in: {}", said.err);
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_scenarios_mistakes_name_the_line_and_the_remedy() {
    let sandbox = Sandbox::with_case("tiny");
    let mistakes: [(&str, &[&str]); 16] = [
        ("configs: [{name: a}]\n```", &["Markdown fence on line 4"]),
        (
            "measure:\u{a0}all\nconfigs: [{name: a}]",
            &["no-break space on line 3"],
        ),
        (
            "configs: [{name: a, gateways: '2'}]",
            &["line 3", "no quotes"],
        ),
        (
            "configs:\n  - name: a\n    resume_att: 2",
            &["scenario.yaml, line 5", "did you mean `resume_at`"],
        ),
        (
            "configs:\n  - {nmae: a}",
            &["line 4", "did you mean `name`"],
        ),
        ("confgs: []", &["line 3", "did you mean `configs`"]),
        (
            "configs:\n  - {name: a, cache: unifrom}",
            &["line 4", "did you mean `uniform`"],
        ),
        (
            "configs:\n  - {name: a}\n  - {name: b, suspend_at: 4}",
            &["line 5", "must be below resume_at"],
        ),
        (
            "configs:\n  - {name: a}\n  - {name: a}",
            &["line 5", "`a` is there twice"],
        ),
        (
            "configs:\n  - {name: a, decay_every: 30}",
            &["decay_every", "like 400s"],
        ),
        (
            "configs:\n  - {name: a, gateways: -1}",
            &["gateways", "a whole number"],
        ),
        (
            "configs:\n  - {name: a, resume_at: [25, 26]}",
            &["at most history_bits"],
        ),
        (
            "configs:\n  - {cache: uniform}",
            &["line 4", "give it a name"],
        ),
        (
            "network: {bandwidth_mbps: 0}\nconfigs: [{name: a}]",
            &["line 3", "above 0"],
        ),
        ("configs: [{name: a}\n", &["line 3", "correct the YAML"]),
        ("", &["configs", "list at least one"]),
    ];
    for (rest, expected) in mistakes {
        sandbox.write("scenario.yaml", format!("{FILES}{rest}\n"));
        assert_refused(&sandbox, &[], expected);
    }
}

#[test]
fn an_override_that_fits_nothing_is_refused() {
    let sandbox = Sandbox::with_case("tiny");
    assert_refused(
        &sandbox,
        &["--set", "configs.nobody.gateways=2"],
        &["the list has no `nobody`"],
    );
    assert_refused(
        &sandbox,
        &["--set", "repeat=2"],
        &["with --set", "did you mean `repeats`"],
    );
    assert_refused(&sandbox, &["--set", "repeats"], &["PATH=VALUE"]);
}

#[test]
fn a_scenario_past_a_limit_is_refused() {
    let sandbox = Sandbox::with_case("tiny");
    let long_alias = format!(
        "a: &a {}\nb: [{}]",
        "x".repeat(100_000),
        ["*a"; 20].join(",")
    );
    let nested_aliases = (1..12).fold("l0: &l0 [x]\n".to_owned(), |text, level| {
        format!(
            "{text}l{level}: &l{level} [{}]\n",
            vec![format!("*l{}", level - 1); 9].join(",")
        )
    });
    let list = format!("{:?}", (1..=40).collect::<Vec<_>>());
    for (text, expected) in [
        ("#".repeat((1 << 20) + 1), "1 MiB"),
        (long_alias, "1 MiB"),
        (nested_aliases, "scenario.yaml"),
        ("[".repeat(500_000), "nest"),
        (
            format!("configs: [{{name: a, gateways: {list}, history_bits: {list}}}]"),
            "over 1000",
        ),
    ] {
        sandbox.write("scenario.yaml", text);
        assert_refused(&sandbox, &[], &[expected]);
    }
}

#[test]
fn a_fault_at_the_end_of_a_trace_is_found_before_any_work() {
    let sandbox = Sandbox::with_case("tiny");
    for (trace, expected) in [
        ("5\tquery\ta\n4\tquery\ta\n", "trace.tsv, line 2"),
        ("5\tquery\ta\n6\tremove\tr\ta\n", "trace.tsv, line 2"),
        ("\n", "trace.tsv"),
    ] {
        sandbox.write("trace.tsv", trace);
        assert_refused(&sandbox, &[], &[expected]);
    }
}

#[test]
fn a_legacy_code_page_is_refused_only_where_it_would_change_a_value() {
    let sandbox = Sandbox::with_case("tiny");
    let files = b"corpus: corpus.tsv\ntrace: trace.tsv\n";
    sandbox.write(
        "comment.yaml",
        [&files[..], b"configs: [{name: a}] # caf\xe9\n"].concat(),
    );
    assert_eq!(sandbox.run(&["comment.yaml"])["configs"][0]["name"], "a");
    sandbox.write(
        "value.yaml",
        [&files[..], b"configs: [{name: caf\xe9}]\n"].concat(),
    );
    let said = sandbox.expect(2, &["run", "value.yaml"]);
    assert!(said.err.contains("line 3 is not UTF-8"), "{}", said.err);
}

#[test]
fn misplaced_text_is_not_repeated() {
    let target =
        "target={url: 'http://127.0.0.1:1/?q={terms}', headers: 'Authorization: Bearer s3cret'}";
    let said = Sandbox::with_case("tiny").expect(2, &["run", "scenario.yaml", "--set", target]);
    assert!(
        said.err.contains("{name: value}") && !said.err.contains("s3cret"),
        "{}",
        said.err
    );
}

#[test]
fn a_scenario_is_read_as_its_author_means() {
    let sandbox = Sandbox::with_case("tiny");
    let write = |text: &str| {
        sandbox.write(
            "meant.yaml",
            format!("corpus: corpus.tsv\ntrace: trace.tsv\n{text}"),
        )
    };
    write(
        "measure:\ntarget:\nstore:\nnetwork: {round_trip: }\nthresholds: [{config: 1.10, metric: messages, min: 0}]\nconfigs:\n  \
         - &a {name: 1.10, gateways: 2, cache: null}\n  - &b {<<: *a, name: 0x10}\n  - {<<: *b, name: c, layout: hybrid, shards: }\n",
    );
    let result = sandbox.run(&["meant.yaml"]);
    let configs = result["configs"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(
            configs
                .iter()
                .map(|config| config["name"].as_str().unwrap())
        ),
        ["1.10", "0x10", "c"]
    );
    assert_eq!(
        (
            &configs[2]["options"]["gateways"],
            &result["scenario"]["measure"]
        ),
        (&2.into(), &"all".into())
    );

    write("configs:\n  - name: a\n    refresh_every:\n");
    let said = sandbox.expect(2, &["run", "meant.yaml"]).err;
    assert!(said.contains("line 5: configs[0].refresh_every: it has no value; write a duration like 3h, or `never`"), "{said}");
    assert!(
        sandbox
            .expect(2, &["run", "--set", "corpus="])
            .err
            .contains("name a file")
    );
    assert!(
        sandbox
            .expect(2, &["run", "--set", "configs.0.name=1.10"])
            .err
            .contains("put it in quotes")
    );
}

#[test]
fn many_long_queries_with_long_keys_are_refused_before_they_run() {
    let sandbox = Sandbox::with_case("tiny");
    let query = |n: usize| {
        format!(
            "{n}\tquery\t{}\n",
            Vec::from_iter((0..32).map(|k| format!("t{}", n / 5 + k))).join("\t")
        )
    };
    let run = |status, queries: usize| {
        sandbox.write("trace.tsv", (0..queries).map(query).collect::<String>());
        sandbox
            .expect(
                status,
                &[
                    "run",
                    "scenario.yaml",
                    "--set",
                    "configs=[{name: long, max_key_terms: 4}]",
                ],
            )
            .err
    };
    assert!(run(2, 2_000).contains("would ask for 82,832,000 multi-term keys"));
    run(0, 2);
}

#[test]
fn a_term_that_only_looks_like_a_tag_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("scenario.yaml", format!("{FILES}configs: [{{name: a}}]"));
    sandbox.write("corpus.tsv", "r\tcaf\u{e9}\tgreen tea\tcss\n");
    let said = |trace: &str| {
        sandbox.write("trace.tsv", trace);
        sandbox.expect(0, &["run", "scenario.yaml"]).err
    };
    let warned = said("0\tquery\tcafe\u{301}\tgreen\u{a0}tea\tCSS\tcss \tnew\n");
    assert!(
        warned.contains("warning: 4 of the trace's terms differ"),
        "{warned}"
    );
    assert!(!said("0\tquery\tcss\tnew\n").contains("differ"));
}
