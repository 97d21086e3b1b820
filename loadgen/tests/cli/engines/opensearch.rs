//! OpenSearch. The tests in `real_opensearch` need a server, which `ci/opensearch test` starts.

use super::*;
use crate::load::server::{Server, reply};

/// A server that answers as OpenSearch does, but to requests with `word` in their first line.
fn server_with(word: &'static str, status: u16, body: &'static str) -> Server {
    Server::start(move |seen, stream| {
        let (status, body) = match seen.head.lines().next().unwrap() {
            line if line.contains(word) => (status, body),
            line if line.starts_with("GET / ") => (200, r#"{"version": {"number": "9.0.0"}}"#),
            _ => (200, r#"{"errors": false}"#),
        };
        reply(stream, status, body);
    })
}

#[test]
fn a_refusal_or_nonsense_gives_a_clear_error_and_only_our_own_index_is_deleted() {
    let item_failed = r#"{"errors": true, "items": [{"index": {"error": {"type": "blocked", "reason": "disk is full"}}}]}"#;
    let exists = r#"{"error": {"type": "resource_already_exists_exception", "reason": "index [gutentag_tags/x] already exists"}}"#;
    for (word, status, body, told, deletes) in [
        (
            "GET / ",
            401,
            "Unauthorized",
            "correct the user and password",
            0,
        ),
        (
            "GET / ",
            200,
            "<html>It works</html>",
            "not OpenSearch's",
            0,
        ),
        (
            "PUT /gutentag_tags ",
            400,
            exists,
            "the index gutentag_tags exists",
            0,
        ),
        ("_bulk", 200, item_failed, "blocked: disk is full", 1),
        (
            "_search",
            200,
            r#"{"hits": {"total": {"value": 10000, "relation": "gte"}}}"#,
            "not OpenSearch's",
            1,
        ),
    ] {
        let server = server_with(word, status, body);
        let target = format!(
            "{{engine: elasticsearch, url: 'http://ann:{PASSWORD}@{}'}}",
            server.address
        );
        assert_says(&run(&mixed(), 2, &target, ""), &[told]);
        assert_eq!(
            server
                .seen()
                .iter()
                .filter(|seen| seen.head.starts_with("DELETE"))
                .count(),
            deletes,
            "{told}"
        );
    }
}

mod real_opensearch {
    use super::*;

    fn target(prefix: &str, more: &str) -> String {
        format!("{{engine: opensearch, url: '${{OPENSEARCH_URL}}', prefix: {prefix}, {more}}}")
    }

    fn call(method: &str, path: &str) -> String {
        let url = std::env::var("OPENSEARCH_URL").unwrap() + path;
        Said::from(
            Command::new("curl")
                .args(["--noproxy", "*", "-s", "-X", method, &url])
                .output()
                .unwrap(),
        )
        .out
    }

    #[test]
    #[ignore = "needs OpenSearch; run ci/opensearch test"]
    fn with_a_refresh_after_each_update_every_answer_is_exact() {
        assert_eq!(
            assert_exact(&target("exact", "visible_within: 0s"))["engine"]["name"],
            "OpenSearch"
        );
        assert_eq!(call("GET", "/_cat/indices/exact*"), "");
    }

    #[test]
    #[ignore = "needs OpenSearch; run ci/opensearch test"]
    fn by_default_answers_are_stale_and_the_lag_is_measured() {
        let sandbox = mixed();
        run(
            &sandbox,
            0,
            &target("usual", ""),
            "load: {rate: 200, duration: 8s, connections: 8, timeout: 1m, max_lag: 1m}",
        );
        let result = saved(&sandbox);
        assert!(result["stale_sample"]["stale"].as_u64() > Some(0));
        assert!(result["engine"]["visibility_lag"]["max_ns"].as_u64() > Some(500_000_000));
        run(
            &sandbox,
            1,
            &target(
                "usual",
                "visible_within: 1s, settings: {refresh_interval: -1}",
            ),
            "",
        );
    }

    #[test]
    #[ignore = "needs OpenSearch; run ci/opensearch test"]
    fn an_answer_of_over_ten_thousand_is_counted_and_listed() {
        let sandbox = mixed();
        sandbox.write(
            "corpus.tsv",
            (0..12_000)
                .map(|number| format!("r{number}\ta\tb\n"))
                .collect::<String>(),
        );
        sandbox.write("trace.tsv", "0\tquery\ta\tb\n");
        for limit in ["none", "5"] {
            run(
                &sandbox,
                0,
                &target("large", ""),
                &format!("answer_limit: {limit}"),
            );
            assert_eq!(saved(&sandbox)["answers"]["resources"], 12_000);
        }
    }

    #[test]
    #[ignore = "needs OpenSearch; run ci/opensearch test"]
    fn another_index_is_left_alone_and_ours_goes_after_an_interrupt() {
        let sandbox = mixed();
        call("PUT", "/theirs_tags");
        assert_says(
            &run(&sandbox, 2, &target("theirs", ""), ""),
            &["theirs_tags exists"],
        );
        assert_eq!(call("DELETE", "/theirs_tags"), r#"{"acknowledged":true}"#);
        let running = start_loading(&sandbox, &target("theirs", ""));
        running.signal("INT");
        finish(&sandbox, running, 130);
        assert_eq!(call("GET", "/_cat/indices/theirs*"), "");
    }
}
