//! Our lists against Roaring and tantivy.

use gutentag_benches::contenders::{CRoaring, Contender, FrozenLists, Ours, Roaring, Tantivy};
use gutentag_benches::data::{self, IdOrder, Lists, Queries};
use gutentag_benches::race::{median, race};
use gutentag_engine::{KernelSet, Kernels};
use gutentag_workloads::{CorpusSource, TraceSource, load_corpus};

use crate::row::Row;

/// How many times faster we are on one mix of queries.
struct Speedups {
    over_roaring: f64,
    avx2_over_roaring: Option<f64>,
    over_tantivy: Option<f64>,
}

fn compare(
    title: &str,
    lists: &Lists,
    mixes: &[(&str, Queries)],
    with_tantivy: bool,
    rounds: usize,
) -> Vec<Speedups> {
    let frozen = FrozenLists::new(lists);
    let mut contenders: Vec<Box<dyn Contender>> = vec![
        Box::new(Ours::new(lists, Kernels::best())),
        Box::new(CRoaring::new(lists)),
        Box::new(frozen.views()),
        Box::new(Roaring::new(lists)),
    ];
    let avx2 = Kernels::new(KernelSet::Avx2).ok().map(|kernels| {
        contenders.push(Box::new(Ours::new(lists, kernels)));
        contenders.len() - 1
    });
    let tantivy = with_tantivy.then(|| {
        contenders.push(Box::new(Tantivy::new(lists).expect("the index builds")));
        contenders.len() - 1
    });
    let speedups = |(mix, queries): &(&str, Queries)| {
        let times = race(&mut contenders, queries, rounds);
        let each = |(name, time): (String, &f64)| {
            format!("{name} {:.2}", time * 1e6 / queries.len() as f64)
        };
        let names = contenders.iter().map(|contender| contender.name());
        let shown: Vec<_> = names.zip(&times).map(each).collect();
        eprintln!("{title}, {mix}, µs a query: {}", shown.join(", "));
        let roaring = times[1].min(times[2]).min(times[3]);
        Speedups {
            over_roaring: roaring / times[0],
            avx2_over_roaring: avx2.map(|at| roaring / times[at]),
            over_tantivy: tantivy.map(|at| times[at] / times[0]),
        }
    };
    mixes.iter().map(speedups).collect()
}

/// The median over three mixes of queries and two orders of ids.
pub fn synthetic() -> Vec<Row> {
    let workload = data::delicious(1.0, 50_000);
    let corpus = &workload.corpus;
    let mixes = [
        ("the trace's", data::trace_queries(&workload)),
        ("co-occurring", data::co_occurring_queries(corpus)),
        ("independent", data::independent_queries(corpus)),
    ];
    let (mut speedups, mut bytes) = (Vec::new(), 0);
    for order in [IdOrder::Shuffled, IdOrder::Clustered] {
        let lists = data::lists(corpus, order);
        speedups.extend(compare(&format!("{order:?} ids"), &lists, &mixes, true, 5));
        bytes = bytes.max(
            Ours::new(&lists, Kernels::best())
                .lists
                .iter()
                .map(|list| list.memory_bytes())
                .sum(),
        );
    }
    let row = |name: &str, pick: fn(&Speedups) -> Option<f64>, must, aim| {
        let ratios: Option<Vec<_>> = speedups.iter().map(pick).collect();
        Some(Row::new(name, median(ratios?), must, aim))
    };
    let rows = [
        row(
            "queries, Delicious-sized, against the fastest Roaring",
            |all| Some(all.over_roaring),
            4.0,
            6.0,
        ),
        row("the same, AVX2 only", |all| all.avx2_over_roaring, 3.0, 5.0),
        row(
            "the same, against tantivy",
            |all| all.over_tantivy,
            12.0,
            25.0,
        ),
        Some(Row::new(
            "bytes a posting",
            bytes as f64 / corpus.posting_count() as f64,
            8.0,
            5.0,
        )),
    ];
    rows.into_iter().flatten().collect()
}

pub fn real() -> Vec<Row> {
    let Some(folder) = data::real_data() else {
        eprintln!("no real data, so its rows are left out; name its folder in GUTENTAG_DATA");
        return Vec::new();
    };
    let row = |name: &str, lists: Lists, mix: (&str, Queries), must, aim| {
        let speedup = compare(name, &lists, &[mix], false, 21)[0].over_roaring;
        Row::new(
            format!("{name}, against the fastest Roaring"),
            speedup,
            must,
            aim,
        )
    };
    let corpus = |name: &str| CorpusSource::File(folder.join(name).join("corpus.tsv.zst"));
    let ask_ubuntu = data::workload(
        corpus("ask-ubuntu"),
        TraceSource::File(folder.join("ask-ubuntu/trace.tsv.zst")),
    );
    let delicious = load_corpus(&corpus("delicious"), None).expect("the corpus reads");
    let given = |corpus| data::lists(corpus, IdOrder::Given);
    let mut rows = vec![
        row(
            "Ask Ubuntu",
            given(&ask_ubuntu.corpus),
            ("the trace's", data::trace_queries(&ask_ubuntu)),
            2.0,
            4.0,
        ),
        row(
            "real Delicious",
            given(&delicious),
            ("co-occurring", data::co_occurring_queries(&delicious)),
            2.0,
            4.0,
        ),
    ];
    for name in ["census1881", "wikileaks-noquotes"] {
        let lists = data::read_lists(&folder.join(format!("posting-lists/{name}.txt.zst")));
        let pairs = (1..lists.len() as u32)
            .map(|next| vec![next - 1, next])
            .collect();
        rows.push(row(name, lists, ("successive pairs", pairs), 1.0, 2.0));
    }
    rows
}
