//! Filters, fingerprints and replay of a prepared workload.

use std::collections::BTreeSet;
use std::path::Path;

use gutentag_workloads::{CorpusSource, WorkloadSpec, corpus_fingerprint, load_corpus};
use rand::{RngExt, SeedableRng};

use crate::support::{Folder, prepare, replay, spec_of};

#[test]
fn filters_and_replay_agree_with_a_plain_model() {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(7);
    let folder = Folder::new();
    for max_tags in [1, 3, 12] {
        let mut tags = vec![BTreeSet::new(); 40];
        tags[0].extend(0..max_tags.min(4));
        let (mut trace, mut expected, mut time_ms) = (String::new(), Vec::new(), 0_u64);
        let (mut dropped_adds, mut dropped_queries) = (0, 0);
        for _ in 0..20_000 {
            // The long gaps lie on both sides of the most that an event's head can hold.
            time_ms +=
                [0, 1, 999, (1 << 26) - 2, (1 << 26) - 1, 1 << 33][random.random_range(0..6)];
            let (resource, tag) = (random.random_range(0..40), random.random_range(0..16));
            let (tags, other) = (&mut tags[resource], random.random_range(0..16));
            let (kept, line) = match random.random_range(0..4) {
                0 => {
                    dropped_queries += u64::from(tag == other);
                    (tag != other, format!("query t{tag} t{other}"))
                }
                1 => {
                    tags.remove(&tag);
                    (true, format!("delete r{resource} t{tag}"))
                }
                _ => {
                    let kept = tags.contains(&tag) || (tags.len() < max_tags && tags.insert(tag));
                    dropped_adds += u64::from(!kept);
                    (kept, format!("add r{resource} t{tag}"))
                }
            };
            trace += &format!("{time_ms}e-3 {line}\n").replace(' ', "\t");
            expected.extend(kept.then(|| format!("{time_ms} {line}")));
        }
        let workload = prepare(&WorkloadSpec {
            max_tags: Some(max_tags),
            min_terms: Some(2),
            ..folder.spec("r0\tt0\tt0\tt1\tt2\tt3\n", trace)
        })
        .unwrap();
        let summary = &workload.summary;
        assert_eq!(
            (summary.dropped_adds, summary.dropped_queries),
            (dropped_adds, dropped_queries)
        );
        assert_eq!(summary.dropped_tags, 4 - max_tags.min(4) as u64);
        assert_eq!(summary.events(), expected.len() as u64);
        assert!(expected[0].starts_with(&format!("{} ", summary.first_ms)));
        assert!(
            expected
                .last()
                .unwrap()
                .starts_with(&format!("{} ", summary.last_ms))
        );
        std::thread::scope(|scope| {
            for _ in 0..2 {
                scope.spawn(|| assert!(replay(&workload) == expected));
            }
        });

        workload.write(&folder.path("out")).unwrap();
        let written = spec_of(
            &folder.path("out/corpus.tsv.zst"),
            &folder.path("out/trace.tsv.zst"),
        );
        assert_eq!(
            prepare(&written).unwrap().summary.fingerprint,
            summary.fingerprint
        );
    }
}

#[test]
fn a_fingerprint_follows_content_alone() {
    let folder = Folder::new();
    let of = |corpus: &str, trace: &str| {
        let spec = folder.spec(corpus.replace(' ', "\t"), trace.replace(' ', "\t"));
        let summary = prepare(&spec).unwrap().summary;
        let alone = load_corpus(&spec.corpus, None).unwrap();
        assert_eq!(corpus_fingerprint(&alone), summary.corpus_fingerprint);
        summary.fingerprint
    };
    let (corpus, trace) = ("r a b\ns c", "1 query a z\n1 add s a");
    assert_eq!(
        of(corpus, trace),
        of("s c\nr b\nr a b", "1.0 query z a z\n1 add s a")
    );
    let different = [
        of(corpus, trace),
        of("r a c\ns b", trace),
        of("r a b\nc s", trace),
        of(corpus, "1 add s a\n1 query a z"),
        of(corpus, "1 query a z\n1.001 add s a"),
        of(corpus, "1 query a y\n1 add s a"),
        of(corpus, "1 query a z\n1 delete s a"),
        of(corpus, "1 query a z\n1 add r a"),
    ];
    assert_eq!(BTreeSet::from(different.clone()).len(), different.len());
}

#[test]
fn filters_that_leave_nothing_are_refused() {
    let folder = Folder::new();
    for (max_tags, min_terms, option) in [
        (Some(0), None, "`max_tags` is 0"),
        (None, Some(2), "lower `min_terms`"),
        (None, Some(33), "`min_terms` is 33"),
    ] {
        let spec = WorkloadSpec {
            max_tags,
            min_terms,
            ..folder.spec("r\ta", "0\tquery\ta\ta")
        };
        assert!(prepare(&spec).unwrap_err().to_string().contains(option));
    }
}

#[test]
fn a_source_that_is_a_string_is_a_path_beside_the_scenario() {
    let mut source: CorpusSource = serde_json::from_str(r#""tags.tsv""#).unwrap();
    assert_eq!(serde_json::to_string(&source).unwrap(), r#""tags.tsv""#);
    source.resolve(Path::new("data"));
    assert_eq!(source, CorpusSource::File("data/tags.tsv".into()));
}

#[test]
fn narrowing_a_workload_gives_what_preparing_it_narrow_does() {
    let folder = Folder::new();
    let trace =
        "0\tquery\ta\n1\tadd\tr\tc\n2\tadd\ts\tb\n3\tquery\ta\tb\n4\tdelete\tr\ta\n5\tquery\tb\n";
    let wide = WorkloadSpec {
        max_tags: Some(2),
        ..folder.spec("r\ta\tb\ns\ta\n", trace)
    };
    for upfront_changes in [None, Some(0.0), Some(0.5)] {
        let narrow = WorkloadSpec {
            min_terms: Some(2),
            upfront_changes,
            ..wide.clone()
        };
        let (narrowed, direct) = (
            prepare(&wide).unwrap().narrowed(&narrow).unwrap(),
            prepare(&narrow).unwrap(),
        );
        assert_eq!(replay(&narrowed), replay(&direct));
        assert_eq!(narrowed.summary, direct.summary);
    }
}
