//! How often the timing gate is right, on seeded noise of 5% with six comparisons.

use gutentag_reports::gate::{Comparison, Rules, Verdict, compare};
use gutentag_reports::metric;
use gutentag_reports::result::{ConfigResult, Process, RunResult};
use rand::SeedableRng;
use rand_distr::{Distribution, Normal};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::changed;

/// Compares `trials` pairs of builds. In the candidate, the first of six configurations takes `slowdown` times as long.
fn simulate(trials: usize, runs: usize, slowdown: f64) -> Vec<Comparison> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(runs as u64);
    let noise = Normal::new(1.0, 0.05).unwrap();
    let blank = changed(|result| result.configs.clear());
    let mut side = |slowdown: f64| {
        let run = |index: usize| {
            let cpu_s = noise.sample(&mut random)
                * if index.is_multiple_of(6) {
                    slowdown
                } else {
                    1.0
                };
            ConfigResult {
                name: (index % 6).to_string(),
                process: Some(Process {
                    cpu_s,
                    peak_memory_bytes: 0,
                }),
                ..ConfigResult::default()
            }
        };
        [RunResult {
            configs: (0..6 * runs).map(run).collect(),
            ..blank.clone()
        }]
    };
    let rules = Rules {
        timings: vec![metric::CPU],
        ..Rules::default()
    };
    (0..trials)
        .map(|_| compare(&side(1.0), &side(slowdown), &rules))
        .collect()
}

fn share(comparisons: &[Comparison], holds: impl Fn(&Comparison) -> bool) -> f64 {
    comparisons.iter().filter(|one| holds(one)).count() as f64 / comparisons.len() as f64
}

#[test]
fn equal_builds_pass_and_rarely_alarm() {
    let comparisons = simulate(2_000, 20, 1.0);
    let alarms = share(&comparisons, |one| one.verdict == Verdict::Fail);
    let passes = share(&comparisons, |one| one.verdict == Verdict::Pass);
    println!("false alarms {alarms}, passes {passes}");
    assert!(alarms <= 0.01 && passes >= 0.9);
}

#[test]
fn a_slowdown_of_a_tenth_is_found_and_inside_its_interval() {
    let comparisons = simulate(500, 20, 1.1);
    let found = share(&comparisons, |one| {
        one.timings[0].verdict == Some(Verdict::Fail)
    });
    let missed = share(&comparisons, |one| one.verdict == Verdict::Pass);
    let covered = share(&comparisons, |one| {
        one.timings[0]
            .interval
            .is_some_and(|(low, high)| (low..=high).contains(&1.1))
    });
    println!("found {found}, missed {missed}, covered {covered}");
    assert!(found >= 0.9 && missed <= 0.01 && covered >= 0.98);
}

#[test]
fn too_few_runs_are_inconclusive_and_the_advice_is_enough() {
    let comparisons = simulate(51, 5, 1.0);
    assert!(
        comparisons
            .iter()
            .all(|one| one.verdict == Verdict::Inconclusive)
    );
    let advice = |one: &Comparison| {
        one.timings
            .iter()
            .filter_map(|timing| timing.runs_needed)
            .max()
            .unwrap()
    };
    let mut advised: Vec<usize> = comparisons.iter().map(advice).collect();
    advised.sort_unstable();
    assert!(advised[25] <= 50, "{advised:?}");
    assert!(
        share(&simulate(100, advised[25], 1.0), |one| one.verdict
            == Verdict::Pass)
            >= 0.9
    );
}
