//! Queries, updates, and what the gateway tells about them.

use gutentag_engine::Config;
use gutentag_gateway::Settings;
use gutentag_gateway::api::{self, Info, QueryReply};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use crate::client::{Client, start};

#[test]
fn a_limit_shortens_the_list_and_not_the_count() {
    let gateway = start(Config::stk(), Settings::default());
    let mut client = Client::to(&gateway);
    let reply = client.get("/v1/query?term=blog&limit=2");
    assert_eq!(
        reply.body,
        r#"{"count":3,"may_be_stale":false,"fresh_as_of":null,"resources":["url1","url2"]}"#
    );
    assert_eq!(api::count_in(reply.body.as_bytes()), Some(3));
    let none = client.query("term=blog&limit=0");
    assert_eq!((none.count, none.resources.len()), (3, 0));
    assert_eq!(client.query("q=css+blog+css").resources, ["url1", "url3"]);
    assert_eq!(client.query("term=blog&term=unheard").count, 0);
    let posted: QueryReply = client
        .post(api::QUERY_PATH, r#"{"terms":["rust","blog"],"limit":1}"#)
        .json();
    assert_eq!((posted.count, posted.resources), (2, vec!["url2".into()]));
}

#[test]
fn awkward_names_arrive_and_return_intact() {
    let gateway = start(Config::stk(), Settings::default());
    let mut client = Client::to(&gateway);
    for name in [
        "c++", "c  ", "a&b", "c#", "a b", "100%", "%41", "\"x\"", "日本", "a\\b", "a=b", "\n\u{1}",
    ] {
        assert!(client.update("add", name, name).changed);
        let encoded = utf8_percent_encode(name, NON_ALPHANUMERIC);
        assert_eq!(client.query(&format!("term={encoded}")).resources, [name]);
        let body = serde_json::json!({"terms": [name]}).to_string();
        let posted: QueryReply = client.post(api::QUERY_PATH, &body).json();
        assert_eq!(posted.resources, [name]);
    }
    assert_eq!(client.query("term=a+b").resources, ["a b"]);
}

#[test]
fn only_an_update_that_changes_something_has_a_stamp_and_counts_as_a_write() {
    let gateway = start(Config::default(), Settings::default());
    let mut client = Client::to(&gateway);
    assert_eq!(client.update("add", "url1", "css").stamp, None);
    assert_eq!(client.update("delete", "nothing", "css").stamp, None);
    assert!(!client.get(api::INFO_PATH).json::<Info>().written);
    assert_eq!(client.update("delete", "url1", "css").stamp, Some(1));
    assert_eq!(client.query("term=css").resources, ["url3"]);
    let info: Info = client.get(api::INFO_PATH).json();
    assert!(info.written);

    let other = start(Config::default(), Settings::default());
    assert_ne!(Client::to(&other).counters().instance, info.instance);
}

#[test]
fn a_bad_request_names_its_cause_and_leaves_the_connection_usable() {
    let gateway = start(Config::default(), Settings::default());
    let mut client = Client::to(&gateway);
    let many: String = (0..33).map(|term| format!("term={term}&")).collect();
    let long = format!("term={}", "x".repeat(1_025));
    for (parameters, cause) in [
        ("", "0 distinct terms"),
        ("term=", "0 bytes"),
        (&long, "1025 bytes"),
        (&many, "more than 32"),
        ("term=%ff", "not UTF-8"),
        ("terms=css", "no parameter `terms`"),
        ("term=css&limit=-1", "`limit` is `-1`"),
        ("term=css&time_ms=soon", "`time_ms` is `soon`"),
    ] {
        (client.get(&format!("/v1/query?{parameters}"))).assert_refused(400, cause);
    }
    (client.post(api::QUERY_PATH, r#"{"terms":"css"}"#)).assert_refused(400, "sequence");
    (client.post(api::UPDATE_PATH, r#"{"action":"put"}"#)).assert_refused(400, "`put`");
    client.get(api::UPDATE_PATH).assert_refused(405, "POST");
    client.post(api::INFO_PATH, "").assert_refused(405, "GET");
    client.get("/search").assert_refused(404, "/v1/query");
    client.headers.clear();
    (client.post(api::UPDATE_PATH, "{}")).assert_refused(415, "application/json");
    let counters = client.counters();
    assert_eq!(counters.http.bad_requests, 14);
    assert_eq!(counters.tally.activity.queries, 0);
}

#[test]
fn counters_and_metrics_agree_with_what_clients_did() {
    let gateway = start(Config::stk(), Settings::default());
    let (mut first, mut second) = (Client::to(&gateway), Client::to(&gateway));
    first.query("q=css+rust");
    second.query("q=blog");
    let (first_sent, received) = (first.sent, first.received + second.received);
    drop(first);
    let counters = second.counters();
    assert_eq!(counters.http.bytes_received, first_sent + second.sent);
    assert_eq!(counters.http.bytes_sent, received);
    assert_eq!(counters.http.connections_opened, 2);
    assert!(counters.process.cpu_ns > 0 && counters.process.memory_bytes > 1 << 20);
    assert!(counters.tally.time.backend_ns > 0);

    let metrics = second.get(api::METRICS_PATH);
    assert!(metrics.head.contains("text/plain; version=0.0.4"));
    for line in [
        "# TYPE gutentag_queries_total counter",
        "gutentag_queries_total 2",
        // Two resources go from one list to the other, one comes home, and then blog's three.
        "gutentag_transferred_resources_total{cause=\"query\"} 6",
        "gutentag_single_term_postings 7",
    ] {
        assert!(metrics.body.lines().any(|own| own == line), "{line}");
    }
}
