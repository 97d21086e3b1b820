//! The engine under load: in-process, in a `local` gateway, and at a URL.

use super::*;
use crate::serving::Served;
use crate::support::{assert_contains, case, read_json};

#[test]
fn a_gateway_on_the_trace_clock_gives_the_replays_counters_and_answers() {
    let result = Sandbox::with_case("mixed").run(&["scenario.yaml", "--set", "target=local"]);
    assert_contains(
        &result,
        &read_json(&case("mixed").join("expected.json")),
        "",
    );
    for config in result["configs"].as_array().unwrap() {
        assert_eq!(
            (&config["checks"]["share"], &config["load"]["succeeded"]),
            (&1.0.into(), &3_000.into())
        );
    }
}

#[test]
fn one_thread_in_process_gives_the_replays_counters() {
    let load = "load={rate: max, trace_end: stop, clock: trace, duration: 1h, timeout: 1m}";
    let result = Sandbox::with_case("mixed").run(&["scenario.yaml", "--set", load]);
    let expected = read_json(&case("mixed").join("expected.json"));
    for (position, config) in expected["configs"].as_array().unwrap().iter().enumerate() {
        assert_contains(
            &result["configs"][position]["counters"],
            &config["counters"],
            "counters",
        );
    }
}

#[test]
fn answers_stay_right_while_updates_race_with_them() {
    let sandbox = Sandbox::with_case("mixed");
    for target in ["in-process", "local"] {
        let load = "rate: 3000, duration: 1s, threads: 2, connections: 16, clock: trace, limit: 20, timeout: 1m";
        let config = run(&sandbox, 0, target, load);
        assert_eq!(
            (requests(&config).succeeded, requests(&config).updates),
            (3_000, 882)
        );
        assert_eq!(config.activity.unwrap().updates, 882);
        assert!(
            config.checks.checked > 20 && config.activity.unwrap().refreshes > 0,
            "{:?}",
            config.checks
        );
    }
}

#[test]
fn the_engines_counters_leave_out_the_warm_up_and_say_that_upkeep_was_missed() {
    let config = run(
        &awkward_workload(),
        0,
        "in-process",
        "rate: 500, warmup: 200ms, duration: 200ms, timeout: 1m",
    );
    assert_eq!(config.activity.unwrap().queries, 100);
    assert!(
        config
            .warnings
            .iter()
            .any(|warning| warning.contains("no decay or refresh"))
    );
}

#[test]
fn a_gateway_is_checked_first_and_written_to_only_by_leave() {
    let sandbox = Sandbox::with_case("mixed");
    let (stk, mtk) = (
        Served::start(&sandbox, &[]),
        Served::start(&sandbox, &["--config", "mtk"]),
    );
    let target =
        |served: &Served, options: &str| format!("{{url: 'http://{}', {options}}}", served.address);
    let load = "rate: 1000, duration: 300ms, timeout: 1m";
    write_scenario(&sandbox, &target(&stk, ""), load);
    assert!(sandbox.expect(2, &RUN).err.contains("max_key_terms: 1"));
    let elsewhere = awkward_workload();
    write_scenario(&elsewhere, &target(&mtk, ""), load);
    assert!(elsewhere.expect(2, &RUN).err.contains("fingerprint"));

    let read_only = run(&sandbox, 0, &target(&mtk, ""), load);
    assert_eq!(
        (
            read_only.activity.unwrap().queries,
            read_only.activity.unwrap().updates
        ),
        (300, 0)
    );
    assert!(requests(&read_only).skipped_updates > 0 && read_only.checks.checked > 0);
    let written = run(&sandbox, 0, &target(&mtk, "writable: true"), load);
    assert_eq!(
        written.activity.unwrap().queries + written.activity.unwrap().updates,
        300
    );
    assert!(
        written.activity.unwrap().updates > 0 && requests(&written).gateways[0].used().cpu_ns > 0
    );
    // The reference cannot know what an earlier run wrote.
    assert_eq!(run(&sandbox, 0, &target(&mtk, ""), load).checks.checked, 0);
}

#[test]
fn each_query_of_a_tier_goes_to_its_own_gateway() {
    let sandbox = Sandbox::with_case("mixed");
    let two = "configs=[{name: mtk, gateways: 2}]";
    let tier = [(); 2].map(|()| Served::start(&sandbox, &["--set", two]));
    let target = format!(
        "{{url: ['http://{}', 'http://{}']}}",
        tier[0].address, tier[1].address
    );
    write_scenario(
        &sandbox,
        &target,
        "rate: 1000, duration: 300ms, timeout: 1m",
    );
    sandbox.expect(0, &[&RUN[..], &["--set", two]].concat());
    let config = saved(&sandbox, "out");
    assert_eq!(config.activity.unwrap().queries, 300);
    for (own, gateway) in requests(&config).gateways.iter().enumerate() {
        let loads = gateway.used().tally.gateways;
        assert!(
            loads[own].queries > 0 && loads[1 - own].queries == 0,
            "{loads:?}"
        );
    }
}

const SHORT: [&str; 4] = ["--rate", "200", "--duration", "500ms"];

#[test]
fn rate_and_duration_load_a_warmed_local_gateway() {
    let sandbox = Sandbox::with_case("mixed");
    let config = |extra: &[&str]| {
        let run = [
            "run",
            "scenario.yaml",
            "--config",
            "mtk",
            "--out",
            "out",
            "--force",
        ];
        let said = sandbox
            .command(&[&run[..], &SHORT, extra].concat())
            .output()
            .unwrap();
        let result = sandbox.json("out/result.json");
        assert_eq!(result["configs"].as_array().unwrap().len(), 1);
        assert_eq!(result["configs"][0]["load"]["scheduled"], 100);
        assert_eq!(result["configs"][0]["checks"]["wrong"], 0);
        assert_eq!(result["scenario"]["target"], "local");
        (result, String::from_utf8(said.stdout).unwrap())
    };
    let (warm, warm_text) = config(&[]);
    let (cold, cold_text) = config(&["--set", "target=local", "--set", "load.seed=1"]);
    assert_eq!(warm["scenario"]["load"]["warm_start"], true);
    assert_ne!(
        warm["configs"][0]["counters"],
        cold["configs"][0]["counters"]
    );
    assert!(
        cold_text.starts_with("This load had no warm start"),
        "{cold_text}"
    );
    assert!(!warm_text.contains("warm start"), "{warm_text}");
}

#[test]
fn only_a_local_gateway_starts_warm() {
    let run = ["run", "scenario.yaml", "--set", "load.warm_start=true"];
    let said = Sandbox::with_case("mixed").expect(2, &run);
    assert!(said.err.contains("set `target: local`"), "{}", said.err);
}

#[test]
fn choosing_configurations_keeps_the_thresholds_that_bind_them() {
    let sandbox = Sandbox::with_case("mixed");
    let run = |status, threshold: &str, config| {
        let set =
            format!("thresholds=[{{metric: transferred_resources, max: 0.0001, {threshold}}}]");
        let run = ["run", "scenario.yaml", "--set", &set, "--config", config];
        sandbox.expect(status, &run).err
    };
    run(1, "config: mtk", "mtk");
    run(0, "config: mtk", "stk");
    assert!(run(2, "relative_to: stk", "mtk").contains("add --config stk"));
    assert!(run(2, "config: mtk", "nope").contains("choose one of stk"));
}
