//! Servers that freeze, crawl, hang and die. The loop's own tests have the exact figures.

use std::sync::OnceLock;
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::server::{Server, ok};
use super::*;

#[test]
fn a_server_frozen_for_half_the_run_shows_in_response_time_and_not_in_service_time() {
    let first = OnceLock::new();
    let server = Server::start(move |seen, stream| {
        let since = first.get_or_init(Instant::now).elapsed();
        if since >= Duration::from_millis(500) {
            sleep(Duration::from_millis(2_500).saturating_sub(since));
        }
        ok(seen, stream);
    });
    let config = run(
        &awkward_workload(),
        0,
        &server.target(""),
        "rate: 100, duration: 4s, connections: 4, timeout: 1m",
    );
    assert_eq!(requests(&config).succeeded, 400);
    let p75_ns = response(&config)
        .recorder()
        .unwrap()
        .0
        .value_at_quantile(0.75);
    assert!((800 * MILLI..1_700 * MILLI).contains(&p75_ns), "{p75_ns}");
    assert!(service(&config).p50_ns < 100 * MILLI);
}

#[test]
fn a_slow_server_builds_a_backlog_that_is_not_blamed_on_the_generator() {
    let server = Server::start(|seen, stream| {
        sleep(Duration::from_millis(10));
        ok(seen, stream);
    });
    let load = "rate: 200, duration: 1500ms, connections: 1, timeout: 1m, max_lag: 500ms";
    let config = run(&awkward_workload(), 0, &server.target(""), load);
    assert_eq!(requests(&config).succeeded, 300);
    assert!(requests(&config).achieved_rate <= 100.0);
    assert!((10 * MILLI..60 * MILLI).contains(&service(&config).p50_ns));
    assert!(response(&config).p50_ns > 700 * MILLI && response(&config).max_ns > 1_490 * MILLI);
}

#[test]
fn hanging_requests_time_out_and_stay_in_the_histogram() {
    let server = Server::start(|seen, stream| {
        if seen.number % 20 != 19 {
            ok(seen, stream);
        }
    });
    let config = run(
        &awkward_workload(),
        0,
        &server.target(""),
        "rate: 200, duration: 1s, timeout: 1s",
    );
    assert_eq!(requests(&config).scheduled, 200);
    assert!(failures(&config, "timeout") >= 10 && requests(&config).succeeded > 100);
    assert!(response(&config).p99_ns >= 1_000 * MILLI);
}

#[test]
fn a_server_that_never_answers_is_no_pass() {
    let server = Server::start(|_, _| ());
    let config = run(
        &awkward_workload(),
        3,
        &server.target(""),
        "rate: 100, duration: 300ms, connections: 1, timeout: 50ms",
    );
    assert_eq!(
        (requests(&config).scheduled, requests(&config).succeeded),
        (30, 0)
    );
    assert!(config.invalid[0].contains("no request succeeded"));
    assert!(response(&config).p50_ns >= 50 * MILLI);
}

#[test]
fn a_server_killed_and_restarted_gives_counted_errors_and_then_recovery() {
    // An address of its own, so that no other test can be given the port while it is closed.
    let address = if cfg!(target_os = "linux") {
        "127.0.0.73:0"
    } else {
        "127.0.0.1:0"
    };
    let (sandbox, server) = (
        awkward_workload(),
        Server::start_at(address.parse().unwrap(), ok),
    );
    write_scenario(
        &sandbox,
        &server.target(""),
        "rate: 100, duration: 4s, timeout: 1m",
    );
    let (running, address) = (Running::start(&mut sandbox.command(&RUN)), server.address);
    wait_until("requests arrive", || server.seen().len() >= 20);
    drop(server);
    sleep(Duration::from_secs(1));
    let restarted = Server::start_at(address, ok);
    running.expect(0);
    let config = saved(&sandbox, "out");
    assert_eq!(requests(&config).scheduled, 400);
    assert!(failures(&config, "connect") >= 20 && restarted.seen().len() >= 20);
    let last = config
        .timeline
        .iter()
        .rfind(|sample| sample.queries + sample.errors > 0)
        .unwrap();
    assert_eq!(last.errors, 0);
}
