//! The query workload on a Delicious-sized corpus: our lists against CRoaring's.
#![allow(missing_docs)]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use gutentag_benches::contenders::{CRoaring, Contender, Ours, Work};
use gutentag_benches::data::{self, IdOrder};
use gutentag_benches::race;
use gutentag_engine::Kernels;

fn queries(criterion: &mut Criterion) {
    let workload = data::delicious(1.0, 50_000);
    let lists = data::lists(&workload.corpus, IdOrder::Shuffled);
    let queries = data::trace_queries(&workload);
    let mut contenders: Vec<Box<dyn Contender>> = vec![Box::new(CRoaring::new(&lists))];
    contenders
        .extend(Kernels::supported().map(|kernels| Box::new(Ours::new(&lists, kernels)) as _));
    race::check(&mut contenders, Work::Whole, &queries);

    let mut group = criterion.benchmark_group("queries");
    group
        .sample_size(10)
        .throughput(Throughput::Elements(queries.len() as u64));
    for contender in &mut contenders {
        let mut out = Vec::new();
        group.bench_function(contender.name(), |bencher| {
            bencher.iter(|| race::answer_all(contender.as_mut(), Work::Whole, &queries, &mut out));
        });
    }
}

criterion_group!(benches, queries);
criterion_main!(benches);
