//! Each kernel by length and ratio. The engine's crossovers are read off these.
#![allow(missing_docs)]

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use gutentag_benches::data::{random_ids, rng};
use gutentag_engine::Kernels;

const UNIVERSE: u32 = 3_400_000;

type Kernel = fn(&Kernels, &[u32], &[u32], &mut Vec<u32>);

/// Times `kernel` on each pair in turn, so that the branch predictor cannot learn one.
fn bench(
    criterion: &mut Criterion,
    name: String,
    kernels: Kernels,
    kernel: Kernel,
    pairs: &[(Vec<u32>, Vec<u32>)],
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

/// The longer list is at most one run, since that is the most that a kernel is given.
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
                    bench(criterion, name, kernels, kernel, &pairs);
                }
            }
        }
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
    for sparsity in [16, 32, 64, 128] {
        let mut ids = |sparsity: u32| random_ids(rng, (UNIVERSE / sparsity) as usize, UNIVERSE);
        let probed: Vec<_> = (0..16).map(|_| (ids(sparsity), bitmap(&ids(8)))).collect();
        let anded: Vec<_> = probed
            .iter()
            .map(|(ids, words)| (bitmap(ids), words.clone()))
            .collect();
        for kernels in Kernels::supported() {
            let name = |kernel| format!("bitmaps/{}/one in {sparsity}/{kernel}", kernels.set());
            bench(criterion, name("probe"), kernels, Kernels::probe, &probed);
            bench(criterion, name("and"), kernels, Kernels::and, &anded);
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).nresamples(2_000)
        .warm_up_time(Duration::from_millis(50)).measurement_time(Duration::from_millis(200));
    targets = arrays, bitmaps
}
criterion_main!(benches);
