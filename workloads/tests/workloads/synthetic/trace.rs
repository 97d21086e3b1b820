use std::collections::{HashMap, HashSet};
use std::ops::Range;

use gutentag_workloads::{Action, Workload, WorkloadSpec};
use serde_json::json;

use super::{analyse, assert_near, generate, skew_of, spec};
use crate::support::{Folder, prepare, replay, spec_of};

const HOUR_MS: u64 = 3_600_000;

/// How often each query is asked during `hours`.
fn frequencies(workload: &Workload, hours: Range<u64>) -> HashMap<Vec<u32>, u64> {
    let (mut events, mut frequencies) = (workload.events(), HashMap::new());
    while let Some(event) = events.next_event().unwrap() {
        if let (Action::Query(terms), true) =
            (event.action, hours.contains(&(event.time_ms / HOUR_MS)))
        {
            let mut terms = terms.to_vec();
            terms.sort_unstable();
            *frequencies.entry(terms).or_default() += 1;
        }
    }
    frequencies
}

fn queries_in(workload: &Workload, hours: Range<u64>) -> f64 {
    frequencies(workload, hours).values().sum::<u64>() as f64
}

#[test]
fn the_same_seed_gives_the_same_workload_on_every_machine() {
    let fingerprint = |preset: &str, seed: u64| {
        let corpus = json!({"synthetic": preset, "scale": 0.002, "seed": seed});
        let trace = json!({
            "synthetic": preset, "duration": "6h", "updates_per_minute": 20, "empty_share": 0.1,
            "daily_cycle": 0.5, "drift": "2h", "flash_crowds": [{"at": "1h", "duration": "5m"}],
        });
        generate(corpus, trace).summary.fingerprint
    };
    let got = [
        ("delicious", 1),
        ("delicious", 2),
        ("flickr", 1),
        ("zipf", 1),
    ];
    assert_eq!(
        got.map(|(preset, seed)| fingerprint(preset, seed)),
        [
            "4320934b20392516",
            "12763bb2cd860a85",
            "3613ad595679a5ab",
            "b94b9188b71fc2a5"
        ]
    );
}

#[test]
fn query_popularity_fits_the_skew_asked_for() {
    for skew in [0.6, 1.0, 1.4] {
        // Four terms of many even tags: two ranks hardly ever hold the same query.
        let trace = json!({
            "queries": 150_000, "skew": skew, "distinct_queries": 2000,
            "query_lengths": [0, 0, 0, 1], "updates_per_minute": 0,
        });
        let workload = generate(json!({"scale": 0.2, "tags_per_resource": 10}), trace);
        let counts = frequencies(&workload, 0..u64::MAX).into_values().collect();
        assert_near("skew", skew_of(counts), skew, 0.06);
    }
}

#[test]
fn lengths_rates_and_shares_are_as_asked() {
    let trace = json!({
        "duration": "10h", "queries_per_minute": 100, "updates_per_minute": 30,
        "query_lengths": [2, 0, 5, 3], "delete_share": 0.3, "empty_share": 0.25,
    });
    let trace = analyse(&spec(json!({"scale": 0.3}), trace)).trace;
    assert_near("days", trace.days, 10.0 / 24.0, 0.001);
    assert_near("queries", trace.queries_per_minute.unwrap(), 100.0, 1.5);
    assert_near("updates", trace.updates_per_minute.unwrap(), 30.0, 0.8);
    assert_near("deletes", trace.delete_share, 0.3, 0.001);
    assert_near("empty", trace.empty_answers.share, 0.25, 0.01);
    assert_eq!(trace.query_lengths.len(), 3);
    for (&(terms, queries), wanted) in
        trace
            .query_lengths
            .iter()
            .zip([(1, 0.2), (3, 0.5), (4, 0.3)])
    {
        assert_eq!(terms, wanted.0);
        assert_near(
            "length",
            queries as f64 / trace.queries as f64,
            wanted.1,
            0.01,
        );
    }
}

#[test]
fn scale_keeps_the_query_rate_and_the_share_of_postings_changed() {
    for (corpus, scale) in [("delicious", 0.002), ("delicious", 0.02), ("zipf", 0.3)] {
        let corpus = json!({"synthetic": corpus, "scale": scale});
        let trace = analyse(&spec(corpus, json!({"synthetic": "delicious"}))).trace;
        assert_near("queries", trace.queries_per_minute.unwrap(), 67.2, 0.5);
        assert_near(
            "changed in 3h",
            trace.tombstones[1].changed_share_of_postings,
            0.00245,
            0.0002,
        );
        assert!(trace.days > 3.99);
    }
}

#[test]
fn under_heavy_churn_every_update_counts_every_query_is_answered_and_the_shape_holds() {
    let trace = json!({"queries": 20_000, "updates_per_minute": 600});
    let spec = WorkloadSpec {
        max_tags: Some(6),
        ..spec(json!({"scale": 0.05}), trace)
    };
    let (workload, trace) = (prepare(&spec).unwrap(), analyse(&spec).trace);
    assert!(workload.summary.deletes > 5 * workload.summary.postings);
    assert_eq!((trace.idle_updates, trace.empty_answers.share), (0, 0.0));

    let corpus = &workload.corpus;
    let mut tags: Vec<Vec<u32>> = (0..5000)
        .map(|resource| corpus.tags(resource).to_vec())
        .collect();
    let shape = |tags: &[Vec<u32>]| {
        let pairs: usize = tags
            .iter()
            .map(|tags| tags.len() * tags.len().saturating_sub(1))
            .sum();
        let postings = tags.iter().flatten();
        [
            postings.clone().count(),
            postings.collect::<HashSet<_>>().len(),
            pairs,
        ]
    };
    let (before, mut events) = (shape(&tags), workload.events());
    while let Some(event) = events.next_event().unwrap() {
        match event.action {
            Action::Add { resource, tag } => {
                tags[resource as usize].push(tag);
                assert!(tags[resource as usize].len() <= 6);
            }
            Action::Delete { resource, tag } => {
                tags[resource as usize].retain(|&other| other != tag)
            }
            Action::Query(_) => {}
        }
    }
    for ((before, after), tolerance) in before
        .into_iter()
        .zip(shape(&tags))
        .zip([0.001, 0.05, 0.08])
    {
        assert_near("shape", after as f64 / before as f64, 1.0, tolerance);
    }
}

#[test]
fn the_daily_cycle_swings_the_rate_and_keeps_its_mean() {
    let workload = generate(
        json!({"scale": 0.02}),
        json!({"duration": "1d", "daily_cycle": 0.8}),
    );
    assert_near("day", queries_in(&workload, 0..24), 86_400.0, 1000.0);
    // The mean of 1 - 0.8 cos over the first quarter of a turn, and over the second.
    assert_near(
        "night",
        queries_in(&workload, 0..6),
        21_600.0 * 0.4907,
        400.0,
    );
    assert_near(
        "morning",
        queries_in(&workload, 6..12),
        21_600.0 * 1.5093,
        600.0,
    );
}

#[test]
fn drift_replaces_the_popular_queries() {
    let lasting = |drift: Option<&str>| {
        let trace = json!({"duration": "12h", "drift": drift, "query_lengths": [0, 0, 1]});
        let workload = generate(json!({"scale": 0.2}), trace);
        let (early, late) = (frequencies(&workload, 0..3), frequencies(&workload, 9..12));
        let popular: Vec<_> = early.iter().filter(|(_, times)| **times >= 15).collect();
        let kept = popular
            .iter()
            .filter(|(query, _)| late.get(*query).is_some_and(|&n| n >= 5));
        kept.count() as f64 / popular.len() as f64
    };
    assert!(lasting(None) > 0.9);
    assert!(lasting(Some("4h")) < 0.2);
}

#[test]
fn a_flash_crowd_adds_a_few_queries_for_its_time_alone() {
    let crowd = json!({"at": "2h", "duration": "1h", "boost": 4, "distinct_queries": 3});
    let workload = generate(
        json!({"scale": 0.2}),
        json!({"duration": "4h", "flash_crowds": [crowd]}),
    );
    for (hour, wanted) in [(1, 3600.0), (2, 18_000.0), (3, 3600.0)] {
        assert_near(
            "queries",
            queries_in(&workload, hour..hour + 1),
            wanted,
            450.0,
        );
    }
    let during = frequencies(&workload, 2..3);
    assert_eq!(during.values().filter(|&&times| times > 4000).count(), 3);
}

#[test]
fn over_a_real_corpus_queries_are_tags_that_share_a_resource() {
    let folder = Folder::new();
    let corpus = folder.file("corpus.tsv", "a\tcss\tweb\nb\tjazz\tnew york\nc\n");
    let trace = json!({"queries": 500, "query_lengths": [0, 0, 1], "updates_per_minute": 0});
    let lines = replay(&generate(json!(corpus), trace));
    let mut queries: Vec<_> = lines
        .iter()
        .map(|line| line.split_once(" query ").unwrap().1)
        .collect();
    assert_eq!(queries.len(), 500);
    queries.sort_unstable();
    queries.dedup();
    assert_eq!(
        queries,
        ["css web", "jazz new york", "new york jazz", "web css"]
    );
}

#[test]
fn written_files_read_back_as_the_same_workload_within_max_tags() {
    let options = json!({"synthetic": "delicious", "scale": 0.002});
    let trace = json!({"queries": 5000, "updates_per_minute": 200, "delete_share": 0.2, "empty_share": 0.1});
    let (workload, folder) = (generate(options, trace), Folder::new());
    workload.write(&folder.path("")).unwrap();
    let files = spec_of(
        &folder.path("corpus.tsv.zst"),
        &folder.path("trace.tsv.zst"),
    );
    let read = prepare(&WorkloadSpec {
        max_tags: Some(20),
        ..files
    })
    .unwrap()
    .summary;
    assert_eq!(
        (read.fingerprint, read.dropped_adds),
        (workload.summary.fingerprint, 0)
    );
}
