//! `gutentag plan`

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Sandbox, repository};

/// The URL template of a server with a queue, fixed workers and a fixed service time. It books each
/// request on a timetable, so a busy machine can delay a reply but cannot lower the capacity.
fn server_of_known_capacity(workers: usize, service: Duration) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/?q={{terms}}", listener.local_addr().unwrap());
    let free_at = Arc::new(Mutex::new(vec![Instant::now(); workers]));
    std::thread::spawn(move || {
        for stream in listener.incoming().map_while(Result::ok) {
            let free_at = free_at.clone();
            std::thread::spawn(move || {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                for _ in lines.filter(String::is_empty) {
                    let done_at = {
                        let mut free_at = free_at.lock().unwrap();
                        let worker = free_at.iter_mut().min().unwrap();
                        *worker = Instant::now().max(*worker) + service;
                        *worker
                    };
                    std::thread::sleep(done_at.saturating_duration_since(Instant::now()));
                    (&stream)
                        .write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n77")
                        .ok();
                }
            });
        }
    });
    url
}

fn sandbox_for(url: &str, load: &str) -> Sandbox {
    let sandbox = Sandbox::with_case("mixed");
    let scenario = format!(
        "corpus: corpus.tsv\ntrace: trace.tsv\nconfigs: [{{name: server}}]\ntarget: {{url: '{url}'}}\nload: {load}"
    );
    sandbox.write("scenario.yaml", scenario);
    sandbox
}

/// The plan and what was said on standard error.
#[track_caller]
fn plan(sandbox: &Sandbox, status: i32, arguments: &str) -> (Value, String) {
    let fixed = "plan scenario.yaml --out out --force".split(' ');
    let said = sandbox.expect(
        status,
        &fixed.chain(arguments.split(' ')).collect::<Vec<_>>(),
    );
    (sandbox.json("out/plan.json"), said.err)
}

#[test]
fn the_rate_found_is_what_queueing_arithmetic_gives() {
    // Evenly spaced requests wait for nothing until they pass 6 / 40 ms, which is 150 a second.
    let url = server_of_known_capacity(6, Duration::from_millis(40));
    let sandbox = sandbox_for(&url, "{arrivals: constant}");
    let (plan, _) = plan(&sandbox, 0, "--rate 1000 --p99 500ms --step 1500ms");
    let config = &plan["configs"][0];
    let found = config["max_rate"].as_f64().unwrap();
    eprintln!("found {found} of 150");
    assert!((found / 150.0 - 1.0).abs() <= 0.15, "{config:#}");
    assert_eq!(
        (&config["name"], &config["at_least"]),
        (&"server".into(), &false.into())
    );
    assert_eq!(
        config["sizing"]["gateways"],
        (1_000.0 / (0.7 * found)).ceil() as u64
    );
}

#[test]
fn a_limit_missed_at_the_lowest_rate_is_exit_1_with_the_latency_seen() {
    let url = server_of_known_capacity(64, Duration::from_millis(600));
    let sandbox = sandbox_for(&url, "{arrivals: constant, timeout: 10s}");
    let (plan, said) = plan(
        &sandbox,
        1,
        "--rate 1000 --p99 500ms --step 200ms --max-rate 10",
    );
    assert_eq!(plan["configs"][0]["max_rate"], Value::Null);
    assert!(plan["configs"][0]["steps"][0]["p99_ns"].as_u64() >= Some(600_000_000));
    assert!(said.contains("at 10 queries a second p99 was"), "{said}");
}

#[test]
fn a_local_gateway_is_measured_replayed_and_sized() {
    let sandbox = Sandbox::with_case("mixed");
    std::fs::copy(
        repository().join("examples/machines.yaml"),
        sandbox.path("machines.yaml"),
    )
    .unwrap();
    let arguments = "--rate 20k --p99 5s --step 400ms --max-rate 300 --machines machines.yaml \
                     --config stk --config mtk-perfect-cached --config mtk-uniform";
    let (plan, _) = plan(&sandbox, 0, arguments);
    assert_eq!(plan["goal"]["update_rate"], 20_000.0 * 882.0 / 2_118.0);
    let configs = plan["configs"].as_array().unwrap();
    let figure =
        |config: usize, pointer| configs[config].pointer(pointer).unwrap().as_f64().unwrap();
    for (index, config) in configs.iter().enumerate() {
        assert!(figure(index, "/measured/process/gateway_cpu_ns") > 0.0);
        assert_eq!(config["rehearsal"]["queries"], 2_118 / 2);
        if let Some(gateways) = config["sizing"]["gateways"].as_u64() {
            assert_eq!(config["rehearsal"]["gateways"], gateways);
            assert_eq!(config["sizing"]["machines"], gateways + 1);
        }
    }
    let (stk, cached) = (0, 2);
    assert_eq!(figure(stk, "/rehearsal/ticks/refreshes"), 0.0);
    assert!(figure(cached, "/rehearsal/ticks/refreshes") >= 4.0);
    assert!(figure(cached, "/rehearsal/ticks/pushed_bytes") > 0.0);
    assert!(figure(cached, "/rehearsal/cache_hit_rate") > 0.0);
    let report = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
    for part in [
        "Redis node",
        "Latency against rate",
        "Size against demand",
        "Assumptions",
    ] {
        assert!(report.contains(part), "{part}");
    }
}

#[test]
fn bad_input_is_refused_before_anything_is_measured() {
    let sandbox = Sandbox::with_case("mixed");
    let refusal = |arguments: &[&str]| {
        let fixed = ["plan", "scenario.yaml", "--p99", "10ms", "--out", "out"];
        sandbox.expect(2, &[&fixed, arguments].concat()).err
    };
    assert!(refusal(&["--rate", "nan"]).contains("like 50000"));
    assert!(refusal(&["--rate", "9", "--headroom", "30"]).contains("like 30%"));
    assert!(refusal(&["--rate", "9", "--config", "mkt"]).contains("mtk-pairs"));
    let good = "- {name: a, cores: 2, memory: 4GB, network_gbps: 1, price: 3}\n";
    for (second, cause) in [
        (good.into(), "line 2: machines[1].name: it is there twice"),
        (
            good.replace("4GB", "4"),
            "line 2: machines[1].memory: give at least 1MiB, with its unit",
        ),
        (good.replace(", price: 3", ""), "line 2: machines[1].price"),
        (good.replace("cores", "coers"), "cores"),
    ] {
        sandbox.write("machines.yaml", format!("{good}{second}"));
        let said = refusal(&["--rate", "9", "--machines", "machines.yaml"]);
        assert!(said.contains(cause), "{said}");
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn each_layout_is_planned_with_its_back_end() {
    let sandbox = Sandbox::with_case("mixed");
    sandbox.write("scenario.yaml", "corpus: corpus.tsv\ntrace: trace.tsv\nconfigs: [{name: a, layout: by-resource, shards: 2}, {name: b, layout: hybrid}]");
    let (plan, _) = plan(
        &sandbox,
        0,
        "--rate 20k --p99 5s --step 300ms --max-rate 300",
    );
    for (config, layout) in plan["configs"]
        .as_array()
        .unwrap()
        .iter()
        .zip(["by-resource", "hybrid"])
    {
        assert!(config["layout"] == layout && config["backend_load"]["on_redis"] == false);
        assert!(
            config["sizing"]["gateways"].as_u64() >= Some(1)
                && config["backend"]["nodes"].as_u64() >= Some(1)
        );
    }
    // Two shards cannot be spread over more than two nodes.
    let shares = plan["configs"][0]["backend_load"]["bucket_shares"]
        .as_array()
        .unwrap();
    assert_eq!(
        shares
            .iter()
            .filter(|share| share.as_f64() > Some(0.0))
            .count(),
        2
    );
}

#[test]
fn a_plan_refuses_an_empty_index_and_wrong_answers_and_ranks_only_what_is_alike() {
    let arguments = "--rate 1000 --p99 5s --step 400ms --max-rate 300";
    let url = server_of_known_capacity(64, Duration::ZERO);
    let sandbox = sandbox_for(&url, "{}");
    let refused = |status, more: &[&str]| {
        let words: Vec<_> = "plan scenario.yaml --out out --force"
            .split(' ')
            .chain(arguments.split(' '))
            .collect();
        sandbox.expect(status, &[&words, more].concat())
    };
    let said = refused(
        0,
        &[
            "--set",
            "configs=[{name: ours, target: local}, {name: theirs}]",
        ],
    );
    let finding = said.out.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        finding.contains("ours needs at most") && finding.contains("sustains at least 300"),
        "{finding}"
    );
    assert!(
        finding.contains("theirs is not ranked")
            && said.err.contains("theirs: no answer was checked"),
        "{finding}"
    );
    assert!(
        !said.err.contains("ours: no answer was checked"),
        "{}",
        said.err
    );

    assert!(
        refused(1, &["--set", "target.count=''"])
            .err
            .contains("gave wrong answers")
    );
    sandbox.write("corpus.tsv", "r\tunasked\n");
    sandbox.write("trace.tsv", "0\tquery\ta\n1\tquery\tb\n");
    assert!(
        refused(2, &["--set", "target=local"])
            .err
            .contains("found nothing")
    );
}
