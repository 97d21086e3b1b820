//! The analysis against brute force on the files' own text.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use gutentag_workloads::WorkloadSpec;
use gutentag_workloads::analysis::{Analysis, KeyCounts, PowerLaw};

use crate::support::{Folder, prepare, spec_of};

fn analyse(spec: &WorkloadSpec) -> Analysis {
    Analysis::of(spec, &prepare(spec).unwrap(), &Default::default()).unwrap()
}

/// The `mixed` case: its scenario, and the fields of its corpus's and its trace's lines.
fn mixed() -> (WorkloadSpec, [Vec<Vec<String>>; 2]) {
    let case = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures/cases/mixed");
    let files = ["corpus.tsv", "trace.tsv"].map(|name| case.join(name));
    let rows = files.each_ref().map(|file| {
        let text = std::fs::read_to_string(file).unwrap();
        text.lines()
            .map(|line| line.split('\t').map(String::from).collect())
            .collect()
    });
    (spec_of(&files[0], &files[1]), rows)
}

/// Checks `got` against a count of every subset of every set.
fn assert_keys(got: &[KeyCounts], sets: &[&[String]]) {
    let mut counts = BTreeMap::new();
    for set in sets {
        let set: BTreeSet<_> = set.iter().collect();
        for mask in (1_u32..1 << set.len()).filter(|mask| mask.count_ones() <= 4) {
            let key: Vec<_> = (0..)
                .zip(&set)
                .filter(|(bit, _)| mask >> bit & 1 == 1)
                .map(|(_, term)| *term)
                .collect();
            *counts.entry(key).or_insert(0_u64) += 1;
        }
    }
    assert_eq!(got.len(), 4);
    for (terms, got) in (1..).zip(got) {
        let counts: Vec<u64> = counts
            .iter()
            .filter(|(key, _)| key.len() == terms)
            .map(|(_, n)| *n)
            .collect();
        let mut points = BTreeMap::new();
        counts
            .iter()
            .for_each(|&count| *points.entry(count).or_insert(0) += 1);
        assert_eq!(got.points, Vec::from_iter(points));
        assert_eq!(
            (got.keys, got.entries),
            (counts.len() as u64, counts.iter().sum())
        );
        for cap in &got.coverage {
            let under = counts.iter().filter(|&&count| count <= cap.at_most).count();
            assert_eq!(cap.share, under as f64 / counts.len().max(1) as f64);
        }
    }
}

#[test]
fn the_corpus_agrees_with_brute_force_under_each_max_tags() {
    let (spec, [rows, _]) = mixed();
    let postings: usize = rows.iter().map(|row| row.len() - 1).sum();
    for max_tags in [None, Some(2), Some(5)] {
        let corpus = analyse(&WorkloadSpec {
            max_tags,
            ..spec.clone()
        })
        .corpus;
        let kept = |row: &Vec<String>| max_tags.map_or(row.len(), |limit| row.len().min(limit + 1));
        assert_keys(
            &corpus.keys,
            &rows
                .iter()
                .map(|row| &row[1..kept(row)])
                .collect::<Vec<_>>(),
        );
        assert_eq!(
            corpus.tags_per_resource.mean,
            postings as f64 / rows.len() as f64
        );
        let size = corpus
            .index_sizes
            .iter()
            .find(|size| size.max_tags == max_tags)
            .unwrap();
        for s_max in 1..=4 {
            let entries: u64 = corpus.keys[..s_max].iter().map(|keys| keys.entries).sum();
            assert_eq!(size.bytes[s_max - 1], 73.0 * entries as f64);
        }
    }
}

#[test]
fn the_trace_agrees_with_brute_force() {
    let (spec, [rows, events]) = mixed();
    let mut tags: BTreeMap<_, BTreeSet<_>> = rows
        .iter()
        .map(|row| (&row[0], row[1..].iter().collect()))
        .collect();
    let known: BTreeSet<_> = tags.values().flatten().copied().collect();
    let (mut queries, mut empty, mut idle, mut deleted) = (Vec::new(), 0, 0, 0);
    for event in &events {
        if event[1] == "query" {
            let terms = &event[2..];
            queries.push(terms);
            empty += u32::from(
                !tags
                    .values()
                    .any(|tags| terms.iter().all(|term| tags.contains(term))),
            );
            continue;
        }
        let tags = tags.entry(&event[2]).or_default();
        let changed = if event[1] == "add" {
            tags.insert(&event[3])
        } else {
            tags.remove(&event[3])
        };
        idle += u64::from(!changed);
        deleted += u32::from(changed && event[1] == "delete");
    }
    let trace = analyse(&spec).trace;
    assert_keys(&trace.keys, &queries);
    assert!(empty > 0 && idle > 0 && !trace.empty_answers.sampled);
    assert_eq!(
        trace.empty_answers.share,
        f64::from(empty) / queries.len() as f64
    );
    assert_eq!(trace.idle_updates, idle);
    assert_eq!(
        trace.terms_per_query,
        trace.keys[0].entries as f64 / queries.len() as f64
    );

    let terms: BTreeSet<_> = queries.iter().copied().flatten().collect();
    let shared = terms.intersection(&known).count() as f64;
    assert_eq!(
        trace.vocabulary.share_of_union,
        shared / terms.union(&known).count() as f64
    );
    assert_eq!(
        trace.vocabulary.share_of_query_terms,
        shared / terms.len() as f64
    );

    let seconds = |event: &Vec<String>| event[0].parse::<f64>().unwrap();
    let hours = (seconds(events.last().unwrap()) - seconds(&events[0])) / 3600.0;
    assert!((trace.tombstones[1].tombstones - f64::from(deleted) * 3.0 / hours).abs() < 1e-3);
}

#[test]
fn resources_with_thousands_of_tags_are_cut_for_multi_term_keys_and_it_says_so() {
    let tags: String = (0..5000).map(|tag| format!("\tt{tag}")).collect();
    let folder = Folder::new();
    let analysis = analyse(&folder.spec(format!("a{tags}\n"), "0\tquery\tt1\n"));
    // C(469, 4) is the last under two billion.
    assert_eq!(analysis.corpus.keys_cut_to_tags, Some(469));
    assert_eq!(analysis.corpus.keys[0].keys, 5000);
    assert_eq!(analysis.corpus.keys[1].keys, 469 * 468 / 2);
    assert_eq!(analysis.trace.queries_per_minute, None);
}

#[test]
fn a_fit_finds_the_exponent_and_tells_a_law_from_a_hump() {
    for beta in [1.2, 2.9, 3.7] {
        let points: Vec<_> = (1..=2000)
            .map(|x| (x, (1e9 * (x as f64).powf(-beta)) as u64))
            .collect();
        let law = PowerLaw::fit(&points).unwrap();
        assert!(
            (law.beta - beta).abs() < 1e-4 && law.explained > 0.9999,
            "{law:?}"
        );
    }
    assert!(
        PowerLaw::fit(&[(40, 5), (41, 9), (42, 5)])
            .unwrap()
            .explained
            < 0.1
    );
    assert_eq!(PowerLaw::fit(&[(1, 9), (2, 3)]), None);
}
