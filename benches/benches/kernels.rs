//! Each kernel by length and ratio. The engine's crossovers are read off these.
#![allow(missing_docs)]

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use gutentag_benches::data::{random_ids, rng};
use gutentag_engine::{Kernels, PostingList};

const UNIVERSE: u32 = 3_400_000;

type Kernel = fn(&Kernels, &[u32], &[u32], &mut Vec<u32>);
type LowsKernel = fn(&Kernels, &[u16], &[u16], u32, &mut Vec<u32>);

/// Times `kernel` on each pair in turn, so that the branch predictor cannot learn one.
fn bench<T>(
    criterion: &mut Criterion,
    name: String,
    kernels: Kernels,
    kernel: impl Fn(&Kernels, &T, &T, &mut Vec<u32>),
    pairs: &[(T, T)],
) {
    let (mut next, mut out) = (pairs.iter().cycle(), Vec::new());
    criterion.bench_function(&name, |bencher| {
        bencher.iter(|| {
            let (a, b) = next.next().expect("a cycle has no end");
            out.clear();
            kernel(&kernels, a, b, &mut out);
            out.len()
        });
    });
}

/// Lists much longer than these are kept in blocks.
fn arrays(criterion: &mut Criterion) {
    let rng = &mut rng();
    for long in [128, 1_024] {
        for ratio in [1, 4, 8, 16, 32, 64] {
            let mut pair = |_| {
                (
                    random_ids(rng, long / ratio, UNIVERSE),
                    random_ids(rng, long, UNIVERSE),
                )
            };
            let pairs: Vec<_> = (0..4_096).map(&mut pair).collect();
            for kernels in Kernels::supported() {
                for (name, kernel) in [
                    ("merge", Kernels::merge as Kernel),
                    ("search", Kernels::search),
                ] {
                    let name = format!("arrays/{}/{long}/ratio {ratio}/{name}", kernels.set());
                    bench(
                        criterion,
                        name,
                        kernels,
                        |kernels, a, b, out| kernel(kernels, a, b, out),
                        &pairs,
                    );
                }
            }
        }
    }
}

/// Blocks as long as those of a list that has no bitmap.
fn lows(criterion: &mut Criterion) {
    let rng = &mut rng();
    let mut lows = |len| Vec::from_iter(random_ids(rng, len, 1 << 16).iter().map(|&id| id as u16));
    for ratio in [1, 2, 4, 8, 16, 32] {
        let pairs: Vec<_> = (0..4_096).map(|_| (lows(384 / ratio), lows(384))).collect();
        for kernels in Kernels::supported() {
            for (name, kernel) in [
                ("merge", Kernels::merge_lows as LowsKernel),
                ("search", Kernels::search_lows),
            ] {
                let name = format!("lows/{}/ratio {ratio}/{name}", kernels.set());
                bench(
                    criterion,
                    name,
                    kernels,
                    |kernels, a, b, out| kernel(kernels, a, b, 0, out),
                    &pairs,
                );
            }
        }
    }
}

/// Whole lists with no bitmap, too many to stay in the cache. A step in the time between two
/// ratios means that the crossover to looking in cells is misplaced.
fn lists(criterion: &mut Criterion) {
    let rng = &mut rng();
    let mut list = |len| PostingList::from_sorted(&random_ids(rng, len, UNIVERSE));
    for ratio in [64, 256, 480, 544, 1_024] {
        let pairs: Vec<_> = (0..1_024)
            .map(|_| (list(16_000 / ratio), list(16_000)))
            .collect();
        let intersect = |kernels: &Kernels,
                         a: &PostingList,
                         b: &PostingList,
                         out: &mut Vec<u32>| a.intersect(b, kernels, out);
        bench(
            criterion,
            format!("lists/ratio {ratio}"),
            Kernels::best(),
            intersect,
            &pairs,
        );
    }
}

/// The shorter list has one id in `sparsity`, and the longer one in 8.
fn bitmaps(criterion: &mut Criterion) {
    let rng = &mut rng();
    let bitmap = |ids: &[u32]| {
        let mut words = vec![0; UNIVERSE as usize / 32];
        ids.iter()
            .for_each(|&id| words[id as usize / 32] |= 1 << (id % 32));
        words
    };
    for sparsity in [8, 16, 32, 64] {
        let mut ids = |sparsity: u32| random_ids(rng, (UNIVERSE / sparsity) as usize, UNIVERSE);
        let probed: Vec<_> = (0..16).map(|_| (ids(sparsity), bitmap(&ids(8)))).collect();
        let anded: Vec<_> = probed
            .iter()
            .map(|(ids, words)| (bitmap(ids), words.clone()))
            .collect();
        for kernels in Kernels::supported() {
            let name = |kernel| format!("bitmaps/{}/one in {sparsity}/{kernel}", kernels.set());
            bench(
                criterion,
                name("probe"),
                kernels,
                |kernels, ids, words, out| kernels.probe(ids, words, out),
                &probed,
            );
            bench(
                criterion,
                name("and"),
                kernels,
                |kernels, a, b, out| kernels.and(a, b, 0, out),
                &anded,
            );
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).nresamples(2_000)
        .warm_up_time(Duration::from_millis(50)).measurement_time(Duration::from_millis(200));
    targets = arrays, lows, lists, bitmaps
}
criterion_main!(benches);
