//! A candidate against a baseline.

use gutentag_reports::gate::{Comparison, Rules, Verdict, compare};
use gutentag_reports::metric::{self, Metric};
use gutentag_reports::result::{LoadResult, RunResult, Status};
use serde_json::json;

use crate::support::{MARKUP, changed, stored, transfer, xml_elements};

type Change = fn(&mut RunResult);

fn against_stored(rules: &Rules, change: impl FnOnce(&mut RunResult)) -> Comparison {
    compare(&[stored()], &[changed(change)], rules)
}

fn gating(metric: &'static Metric) -> Rules {
    Rules {
        timings: vec![metric],
        ..Rules::default()
    }
}

/// Eight results whose rate is about `speed` times the stored one's.
fn runs_at(speed: f64) -> Vec<RunResult> {
    let mut results = vec![stored(); 8];
    for (result, step) in results.iter_mut().zip(0..) {
        for run in &mut result.configs {
            run.timing.as_mut().unwrap().queries_per_s *= speed * (1.0 + f64::from(step) / 1e3);
        }
    }
    results
}

#[test]
fn counters_may_fall_or_grow_within_the_tolerance() {
    let verdict = |rules: Rules, resources| {
        against_stored(&rules, |result| {
            transfer(&mut result.configs[1], 0, resources)
        })
        .verdict
    };
    let tolerant = || Rules {
        tolerance: 0.01,
        ..Rules::default()
    };
    let a_hundredth = stored().configs[1].transferred_resources().unwrap() as i64 / 100;
    assert_eq!(verdict(Rules::default(), 1), Verdict::Fail);
    assert_eq!(verdict(Rules::default(), -1), Verdict::Pass);
    assert_eq!(verdict(tolerant(), a_hundredth), Verdict::Pass);
    assert_eq!(verdict(tolerant(), a_hundredth + 1), Verdict::Fail);
    assert_eq!(
        verdict(
            Rules {
                fail_on_change: true,
                ..Rules::default()
            },
            -1
        ),
        Verdict::Fail
    );
}

#[test]
fn a_cause_may_grow_only_if_the_total_falls() {
    let moving = |saved: i64| {
        against_stored(&Rules::default(), |result| {
            transfer(&mut result.configs[1], 0, -saved);
            transfer(&mut result.configs[1], 1, 5);
        })
    };
    assert_eq!(moving(6).verdict, Verdict::Pass);
    assert!(
        moving(5)
            .conclusion()
            .starts_with("Fail. mtk: transferred_resources (resume) went")
    );
}

#[test]
fn wrong_or_different_answers_fail() {
    let changes: [Change; 3] = [
        |result| result.configs[0].checks.wrong = 1,
        |result| result.configs[0].answers.resources -= 1,
        |result| result.configs[0].answers.stale = Some(1),
    ];
    for change in changes {
        assert!(
            against_stored(&Rules::default(), change)
                .conclusion()
                .starts_with("Fail. stk: ")
        );
    }
}

#[test]
fn what_cannot_be_compared_is_never_a_pass_from_either_side() {
    let cases: [(Change, &str); 10] = [
        (
            |result| result.workload.fingerprint = "other".into(),
            "workloads differ",
        ),
        (
            |result| result.scenario["load"] = json!({"rate": 5}),
            "load settings differ",
        ),
        (
            |result| result.network.resource_bytes = 1,
            "network.resource_bytes",
        ),
        (
            |result| result.configs.iter_mut().for_each(|run| run.name.push('2')),
            "is missing",
        ),
        (|result| result.configs.clear(), "holds no run"),
        (|result| result.status = Status::Partial, "partial"),
        (
            |result| result.configs[1].invalid.push("it lagged".into()),
            "it lagged",
        ),
        (
            |result| result.configs[1].load = Some(LoadResult::default()),
            "no request",
        ),
        (
            |result| result.configs[1].counters = None,
            "only one side has",
        ),
        (
            |result| {
                result.configs.push(result.configs[0].clone());
                transfer(&mut result.configs[0], 0, 1);
            },
            "disagree",
        ),
    ];
    for (change, reason) in cases {
        let (sound, flawed) = ([stored()], [changed(change)]);
        for found in [
            compare(&sound, &flawed, &Rules::default()),
            compare(&flawed, &sound, &Rules::default()),
        ] {
            assert_eq!(found.verdict, Verdict::Inconclusive, "{reason}");
            assert!(
                found.refusals.concat().contains(reason),
                "{:?}",
                found.refusals
            );
            assert!(xml_elements(&found.junit()).contains(&"error".to_owned()));
        }
    }
}

#[test]
fn only_gated_timings_need_one_machine_and_data() {
    let elsewhere: Change = |result| result.machine.cpu = "another".into();
    assert_eq!(
        against_stored(&Rules::default(), elsewhere).verdict,
        Verdict::Pass
    );
    assert!(
        against_stored(&gating(metric::P50), elsewhere).refusals[0].contains("different machines")
    );
    assert!(against_stored(&gating(metric::ERROR_RATE), |_| ()).refusals[0].contains("no data"));
}

#[test]
fn a_timing_fails_only_when_gated_worse_and_large_enough() {
    let verdict = |speed, rules: &Rules| compare(&runs_at(1.0), &runs_at(speed), rules).verdict;
    let gated = gating(metric::QUERIES_PER_S);
    assert_eq!(verdict(0.5, &Rules::default()), Verdict::Pass);
    assert_eq!(verdict(0.5, &gated), Verdict::Fail);
    assert_eq!(verdict(0.98, &gated), Verdict::Pass);
    assert_eq!(verdict(2.0, &gated), Verdict::Pass);
    let halved = compare(&runs_at(1.0), &runs_at(0.5), &gated).conclusion();
    assert!(
        halved.contains("stk: queries_per_s is 0.50× the baseline's (0.50–0.50)"),
        "{halved}"
    );
}

#[test]
fn one_run_is_one_sample_however_many_queries_it_has() {
    let found = compare(
        &runs_at(1.0)[..1],
        &runs_at(0.1)[..1],
        &gating(metric::QUERIES_PER_S),
    );
    assert_eq!(found.verdict, Verdict::Inconclusive);
    assert!(
        found.conclusion().contains("about 6 runs a side"),
        "{}",
        found.conclusion()
    );
}

#[test]
fn names_stay_text_in_a_comparison() {
    let baseline = changed(|result| result.configs[1].name = format!("{MARKUP}\"|\u{1b}[2J"));
    let mut candidate = baseline.clone();
    transfer(&mut candidate.configs[1], 0, 1);
    let found = compare(&[baseline], &[candidate], &Rules::default());
    let elements = xml_elements(&found.junit());
    assert_eq!(elements.iter().filter(|name| *name == "failure").count(), 3);
    assert!(!elements.contains(&"img".to_owned()) && !found.markdown().contains("<img"));
    assert!(
        found
            .terminal()
            .lines()
            .all(|line| line.chars().count() <= 100 && !line.contains('\u{1b}'))
    );
}
