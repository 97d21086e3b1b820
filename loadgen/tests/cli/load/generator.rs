//! The generator's own limits, its arrivals, its logs and its options.

use std::thread::sleep;
use std::time::Duration;

use base64::Engine as _;
use hdrhistogram::Histogram;
use hdrhistogram::serialization::Deserializer;
use hdrhistogram::serialization::interval_log::{IntervalLogIterator, LogEntry};

use super::server::{Server, ok};
use super::*;

#[test]
fn fifty_million_a_second_is_invalid_before_anything_is_sent() {
    let config = run(
        &awkward_workload(),
        3,
        "in-process",
        "rate: 50000000, duration: 10m",
    );
    let load = requests(&config);
    assert!(load.generator.bottleneck && load.generator.ceiling_rate.unwrap() < 5e7);
    assert_eq!(load.scheduled, 0);
    assert!(config.invalid[0].contains("lower the rate"));
}

#[test]
#[cfg(unix)]
fn a_generator_that_is_held_up_says_so() {
    let (sandbox, server) = (awkward_workload(), Server::start(ok));
    write_scenario(
        &sandbox,
        &server.target(""),
        "rate: 100, duration: 3s, timeout: 1m, max_lag: 50ms",
    );
    let running = Running::start(&mut sandbox.command(&RUN));
    wait_until("requests arrive", || !server.seen().is_empty());
    running.signal("STOP");
    sleep(Duration::from_secs(1));
    running.signal("CONT");
    assert!(
        running
            .expect(3)
            .err
            .contains("the generator was the bottleneck")
    );
    assert!(response(&saved(&sandbox, "out")).max_ns > 900 * MILLI);
}

#[test]
#[cfg(unix)]
fn running_out_of_descriptors_is_the_generators_fault() {
    let (sandbox, server) = (awkward_workload(), Server::start(|_, _| ()));
    write_scenario(
        &sandbox,
        &server.target(""),
        "rate: 400, duration: 250ms, connections: 100, timeout: 2s",
    );
    let mut limited = Command::new("sh");
    limited
        .args([
            "-c",
            "ulimit -n 40; exec \"$@\"",
            "sh",
            env!("CARGO_BIN_EXE_gutentag"),
        ])
        .args(RUN);
    assert!(
        Running::start(limited.current_dir(sandbox.path("")))
            .expect(3)
            .err
            .contains("raise `ulimit -n`")
    );
    assert!(failures(&saved(&sandbox, "out"), "out_of_sockets") > 0);
}

#[test]
#[cfg(unix)]
fn an_interrupt_drains_and_saves_what_was_measured() {
    let (sandbox, server) = (awkward_workload(), Server::start(ok));
    write_scenario(
        &sandbox,
        &server.target(""),
        "rate: 100, duration: 1h, timeout: 1m",
    );
    let running = Running::start(&mut sandbox.command(&RUN));
    wait_until("requests arrive", || server.seen().len() >= 20);
    running.signal("INT");
    running.expect(130);
    let config = saved(&sandbox, "out");
    assert!(config.partial && requests(&config).window_s < 120.0);
    assert_eq!(requests(&config).succeeded, server.seen().len() as u64);
}

#[test]
fn the_warm_up_is_sent_but_not_counted_and_the_log_holds_the_rest() {
    let (sandbox, server) = (awkward_workload(), Server::start(ok));
    let config = run(
        &sandbox,
        0,
        &server.target(""),
        "rate: 100, warmup: 300ms, duration: 500ms, threads: 2, timeout: 1m",
    );
    assert_eq!((requests(&config).succeeded, server.seen().len()), (50, 80));
    assert!(
        config
            .warnings
            .iter()
            .any(|warning| warning.contains("begun 10 times"))
    );

    let log = std::fs::read(
        sandbox
            .path("out")
            .join(requests(&config).interval_log.as_ref().unwrap()),
    )
    .unwrap();
    let mut counts = [0, 0];
    for entry in IntervalLogIterator::new(&log) {
        if let LogEntry::Interval(line) = entry.unwrap() {
            let bytes = base64::engine::general_purpose::STANDARD
                .decode(line.encoded_histogram())
                .unwrap();
            let histogram: Histogram<u64> =
                Deserializer::new().deserialize(&mut &bytes[..]).unwrap();
            counts[usize::from(line.tag().is_some())] += histogram.len();
        }
    }
    assert_eq!(counts, [50, 50]);
}

#[test]
fn each_kind_of_arrivals_schedules_what_it_should() {
    let sandbox = awkward_workload();
    for (load, expected) in [
        ("rate: 0.5, duration: 1s", 1..=1),
        ("rate: [100, 300], duration: 200ms", 40..=40),
        ("rate: {from: 0, to: 1000}, duration: 200ms", 100..=100),
        (
            "rate: 5000, arrivals: poisson, duration: 200ms",
            880..=1_120,
        ),
        // The queries are at 0 to 6 s and at 9 s.
        ("arrivals: trace, speed: 50, duration: 150ms", 7..=7),
        ("rate: max, trace_end: stop, threads: 2", 8..=8),
    ] {
        let config = run(&sandbox, 0, "in-process", &format!("{load}, timeout: 1m"));
        assert!(
            expected.contains(&requests(&config).succeeded),
            "{load}: {:?}",
            config.load
        );
        assert_eq!(
            config.activity.unwrap().queries,
            requests(&config).succeeded,
            "{load}"
        );
    }
}

#[test]
fn mistakes_name_their_option() {
    let sandbox = awkward_workload();
    for (target, load, named) in [
        ("in-process", "rate: 0", "load.rate"),
        ("in-process", "rate: .nan", "load.rate"),
        ("in-process", "rate: fast", "load.rate"),
        ("in-process", "duration: 0s", "load.duration"),
        (
            "in-process",
            "connections: 1, threads: 2",
            "load.connections",
        ),
        ("in-process", "speed: 2", "load.speed"),
        ("in-process", "conections: 2", "did you mean `connections`"),
        ("locale", "rate: 1", "in-process, local"),
        ("{url: 'localhost:80'}", "rate: 1", "target.url"),
        ("{url: 'http://127.0.0.1/?q={term}'}", "rate: 1", "{terms}"),
        (
            "{url: 'http://127.0.0.1/?q={terms}', writable: true}",
            "rate: 1",
            "target.writable",
        ),
        (
            "{url: 'http://127.0.0.1/?q={terms}', count: total}",
            "rate: 1",
            "target.count",
        ),
        (
            "{url: 'http://127.0.0.1/?q={terms}', headers: {a: '${GUTENTAG_UNSET}'}}",
            "rate: 1",
            "GUTENTAG_UNSET",
        ),
    ] {
        write_scenario(&sandbox, target, load);
        let said = sandbox.expect(2, &RUN);
        assert!(said.err.contains(named), "{target} {load}: {}", said.err);
    }
}
