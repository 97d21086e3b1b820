//! The parts around the kernels: planning, updates, refresh, decoding a trace, and recording.
#![allow(missing_docs)]

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use gutentag_benches::data::{self, random_ids, rng};
use gutentag_engine::{
    Admission, Config, CorpusBuilder, Engine, PostingList, Term, Update, complete,
};
use gutentag_reports::result::Recorder;
use gutentag_workloads::{CorpusSource, TraceSource};
use rand::RngExt;

/// Every list has one id, so that asking and planning are all there is to time.
fn planner(criterion: &mut Criterion) {
    let names: Vec<_> = (0..8).map(|term| format!("t{term}")).collect();
    let terms: Vec<_> = (0..)
        .zip(&names)
        .map(|(id, name)| Term::new(id, name))
        .collect();
    let mut corpus = CorpusBuilder::default();
    corpus.add("only", names.iter().map(String::as_str));
    let corpus = Arc::new(corpus.build(None));
    for admission in [Admission::Perfect, Admission::Adaptive] {
        let config = Config {
            admission,
            ..Config::default()
        };
        let engine = Engine::in_memory(Arc::clone(&corpus), config, Default::default()).unwrap();
        let mut session = engine.session();
        complete(engine.foresee(&mut session, &terms)).unwrap();
        for count in [2, 4, 8] {
            criterion.bench_function(&format!("planner/{admission:?}/{count} terms"), |bencher| {
                bencher.iter(|| {
                    complete(engine.answer(&mut session, &terms[..count]))
                        .unwrap()
                        .resources
                        .len()
                });
            });
        }
    }
}

/// An add and a delete at a random place. The time must not follow the length.
fn updates(criterion: &mut Criterion) {
    const UNIVERSE: u32 = 10_000_000;
    let rng = &mut rng();
    for len in [1_000, 10_000, 100_000, 1_000_000] {
        let mut list = PostingList::from_sorted(&random_ids(rng, len, UNIVERSE));
        criterion.bench_function(&format!("updates/{len}"), |bencher| {
            bencher.iter(|| {
                let id = rng.random_range(0..UNIVERSE);
                list.insert(id) && list.remove(id)
            });
        });
    }
}

/// One refresh of a perfect index after so many changes. The time must follow the changes.
fn refresh(criterion: &mut Criterion) {
    let workload = data::delicious(0.05, 50_000);
    let corpus = &workload.corpus;
    let term = |id| Term::new(id, corpus.terms.name(id));
    let config = Config {
        admission: Admission::Perfect,
        ..Config::default()
    };
    let period_ms = config.refresh_ms().unwrap();
    let engine = Engine::in_memory(Arc::clone(corpus), config, Default::default()).unwrap();
    let (mut session, mut now_ms, mut rng) = (engine.session(), 0, rng());
    for query in data::trace_queries(&workload) {
        let terms: Vec<_> = query.into_iter().map(term).collect();
        complete(engine.foresee(&mut session, &terms)).unwrap();
    }
    for changes in [0, 10, 1_000] {
        let mut change_and_refresh = || {
            for _ in 0..changes {
                let resource = rng.random_range(0..corpus.resource_count() as u32);
                for present in [false, true] {
                    let tag = term(corpus.tags(resource)[0]);
                    complete(engine.update(
                        &mut session,
                        Update {
                            resource,
                            tag,
                            present,
                        },
                    ))
                    .unwrap();
                }
            }
            now_ms += period_ms;
            let began = Instant::now();
            complete(engine.advance(&mut session, now_ms)).unwrap();
            began.elapsed()
        };
        criterion.bench_function(&format!("refresh/{changes} changes"), |bencher| {
            bencher.iter_custom(|ticks| (0..ticks).map(|_| change_and_refresh()).sum());
        });
    }
}

fn decoding(criterion: &mut Criterion) {
    let (workload, folder) = (
        data::delicious(0.002, 100_000),
        tempfile::tempdir().unwrap(),
    );
    workload.write(folder.path()).unwrap();
    let file = |name| folder.path().join(name);
    let mut group = criterion.benchmark_group("decoding");
    group.throughput(Throughput::Elements(workload.summary.events()));
    group.bench_function("zstd text, once a run", |bencher| {
        bencher.iter(|| {
            data::workload(
                CorpusSource::File(file("corpus.tsv.zst")),
                TraceSource::File(file("trace.tsv.zst")),
            )
        });
    });
    group.bench_function("ids, once a configuration", |bencher| {
        bencher.iter(|| {
            let mut events = workload.events();
            while black_box(events.next_event().unwrap()).is_some() {}
        });
    });
}

fn recording(criterion: &mut Criterion) {
    let mut recorder = Recorder::default();
    criterion.bench_function("recording/two clock readings and a histogram", |bencher| {
        bencher.iter(|| recorder.record(Instant::now().elapsed().as_nanos() as u64));
    });
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).nresamples(2_000)
        .warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_millis(500));
    targets = planner, updates, refresh, decoding, recording
}
criterion_main!(benches);
