use serde_json::json;

use super::{analyse, assert_near, generate, skew_of, spec};

#[test]
fn counts_mean_and_skew_are_as_asked() {
    for (skew, mean) in [(0.0, 2.5), (0.7, 4.0), (1.2, 6.0)] {
        let options =
            json!({"resources": 20_000, "tags": 3000, "tags_per_resource": mean, "skew": skew});
        let corpus = generate(options, json!({"queries": 1})).corpus;
        assert_eq!(
            (corpus.resource_count(), corpus.tag_count()),
            (20_000, 3000)
        );
        assert_near("mean", corpus.posting_count() as f64 / 20_000.0, mean, 0.02);
        let lengths = (0..3000).map(|tag| corpus.postings(tag).len() as u64);
        assert_near("skew", skew_of(lengths.collect()), skew, 0.03);
    }
}

#[test]
fn topics_make_the_same_pairs_recur() {
    let distinct_pairs = |topic_share: f64| {
        let corpus = json!({"scale": 0.2, "topic_share": topic_share});
        analyse(&spec(corpus, json!({"queries": 1}))).corpus.keys[1].keys as f64
    };
    assert!(distinct_pairs(0.9) < 0.7 * distinct_pairs(0.0));
}

#[test]
fn a_small_preset_keeps_the_papers_tags_per_resource_and_index_sizes() {
    for (preset, resources, mean, up_to_20, gigabytes) in [
        (
            "delicious",
            3_441_885.0,
            4.19,
            0.982,
            [0.8, 3.7, 14.2, 48.9],
        ),
        ("flickr", 5_626_921.0, 4.01, 0.995, [1.5, 5.6, 16.5, 45.1]),
    ] {
        let options = json!({"synthetic": preset, "scale": 0.01});
        let analysis = analyse(&spec(options, json!({"queries": 1})));
        let corpus = analysis.corpus;
        assert_eq!(analysis.max_tags, Some(20));
        assert_near("resources", corpus.resources as f64, resources / 100.0, 0.5);
        assert_near("mean", corpus.tags_per_resource.mean, mean, 0.05);
        assert_near(
            "share",
            corpus.tags_per_resource.share_up_to_20,
            up_to_20,
            0.003,
        );
        for (bytes, paper) in corpus.index_sizes[19].bytes.iter().zip(gigabytes) {
            assert_near("index", bytes * 100.0 / 1e9, paper, 0.2 * paper);
        }
    }
}

#[test]
#[ignore = "takes minutes: two workloads at the paper's full size"]
fn the_presets_match_the_papers_tables_at_full_scale() {
    for (preset, counts, lists, queries) in [
        (
            "delicious",
            [981_387.0, 8.9e6, 1.78, 150.0],
            [2.0, 2.9],
            [1.2, 1.4, 1.8, 1.9],
        ),
        (
            "flickr",
            [812_409.0, 5.73e6, 1.45, 107.25],
            [1.6, 2.1],
            [1.2, 1.4, 1.6, 1.7],
        ),
    ] {
        let options = json!({"synthetic": preset});
        let analysis = analyse(&spec(options.clone(), options));
        let (corpus, trace) = (analysis.corpus, analysis.trace);
        let updates = trace.updates_per_minute.unwrap();
        let got = [
            corpus.tags as f64,
            trace.queries as f64,
            trace.terms_per_query,
            updates,
        ];
        for (got, paper) in got.into_iter().zip(counts) {
            assert_near(preset, got, paper, 0.05 * paper);
        }
        for ((keys, paper), tolerance) in corpus.keys.iter().zip(lists).zip([0.3, 0.5]) {
            assert_near(preset, keys.power_law.unwrap().beta, paper, tolerance);
        }
        for (keys, paper) in trace.keys.iter().zip(queries) {
            assert_near(preset, keys.power_law.unwrap().beta, paper, 0.3);
        }
        assert_eq!(trace.empty_answers.share, 0.0);
    }
}
