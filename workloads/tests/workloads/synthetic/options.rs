use gutentag_workloads::{CorpusSource, TraceSource, WorkloadSpec};
use serde_json::json;

use super::spec;
use crate::support::prepare;

#[test]
fn a_bad_option_is_refused_by_name_before_any_work() {
    let corpora = [
        ("scale", json!(0)),
        ("scale", json!(999)),
        ("resources", json!(u64::MAX)),
        ("tags", json!(2)),
        ("tags", json!(400_001)),
        ("tags_per_resource", json!(0.5)),
        ("skew", json!(-1)),
        ("topic_share", json!(50)),
    ];
    for (option, value) in corpora {
        let error = spec(json!({option: value}), json!({}))
            .validate()
            .unwrap_err();
        assert!(
            error.problem().starts_with(&format!("`corpus.{option}`")),
            "{error}"
        );
    }
    let traces = [
        ("scale", json!(-1)),
        ("duration", json!("0s")),
        ("duration", json!("1000000d")),
        ("queries", json!(0)),
        ("queries", json!(u64::MAX)),
        ("queries_per_minute", json!(0)),
        ("updates_per_minute", json!(-1)),
        ("delete_share", json!(1.5)),
        ("distinct_queries", json!(0)),
        ("query_lengths", json!([])),
        ("query_lengths", json!([2, -1])),
        ("query_lengths", json!(vec![1; 33])),
        ("daily_cycle", json!(2)),
        ("drift", json!("0s")),
        ("flash_crowds", json!([{"boost": 0}])),
    ];
    for (option, value) in traces {
        let error = spec(json!({}), json!({option: value}))
            .validate()
            .unwrap_err();
        assert!(
            error.problem().starts_with(&format!("`trace.{option}")),
            "{error}"
        );
    }
}

#[test]
fn options_that_clash_are_refused() {
    for (trace, named) in [
        (json!({"duration": "1d", "queries": 5}), "keep one"),
        (
            json!({"duration": "1h", "flash_crowds": [{"at": "2h"}]}),
            "the trace ends at 1h",
        ),
        (
            json!({"delete_share": 1, "updates_per_minute": 10}),
            "more deletes than adds",
        ),
        (json!({"queries_per_minute": 1e9}), "events"),
    ] {
        let error = prepare(&spec(json!({"scale": 0.01}), trace))
            .unwrap_err()
            .to_string();
        assert!(error.contains(named), "{error}");
    }
}

#[test]
fn a_misspelt_option_or_preset_is_refused() {
    let corpus = serde_json::from_value::<CorpusSource>(json!({"synthetic": "zipf", "sacle": 1}));
    assert!(
        corpus
            .unwrap_err()
            .to_string()
            .contains("unknown field `sacle`")
    );
    let trace = serde_json::from_value::<TraceSource>(json!({"synthetic": "flicker"}));
    assert!(trace.unwrap_err().to_string().contains("`flickr`"));
}

#[test]
fn the_scenarios_max_tags_overrides_the_presets() {
    let delicious = spec(json!({"synthetic": "delicious"}), json!({}));
    assert_eq!(delicious.effective_max_tags(), Some(20));
    let own = WorkloadSpec {
        max_tags: Some(50),
        ..delicious
    };
    assert_eq!(own.effective_max_tags(), Some(50));
    assert_eq!(spec(json!({}), json!({})).effective_max_tags(), None);
}

#[test]
fn every_extreme_that_is_allowed_gives_the_queries_asked_for() {
    let corpora = [
        json!({"resources": 1}),
        json!({"resources": 1, "tags_per_resource": 1}),
        json!({"resources": 50, "tags": 4}),
        json!({"resources": 50, "tags": 200, "skew": 4, "topic_share": 1}),
        json!({"resources": 50, "tags_per_resource": 100, "synthetic": "delicious"}),
        json!({"scale": 0.00001, "synthetic": "flickr", "tags_per_resource": 1}),
    ];
    let traces = [
        json!({"updates_per_minute": 600}),
        json!({"updates_per_minute": 600, "delete_share": 0, "empty_share": 1}),
        json!({"vocabulary": 0, "distinct_queries": 1, "skew": 4, "daily_cycle": 1}),
        json!({"query_lengths": vec![1; 32], "empty_share": 0.5, "drift": "1ms", "skew": 0}),
    ];
    for corpus in &corpora {
        for (mut trace, max_tags) in traces
            .iter()
            .flat_map(|t| [(t.clone(), None), (t.clone(), Some(1))])
        {
            trace["queries"] = json!(40);
            let spec = WorkloadSpec {
                max_tags,
                ..spec(corpus.clone(), trace)
            };
            assert_eq!(prepare(&spec).unwrap().summary.queries, 40, "{spec:?}");
        }
    }
}
