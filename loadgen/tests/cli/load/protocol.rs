//! What HTTP lets a server do is no failure of the server's.

use std::collections::HashSet;
use std::io::Read;
use std::sync::Mutex;
use std::time::Duration;

use super::server::{Server, close, ok, reply, send};
use super::*;

/// Both clients: the lean one, and the one that follows redirects.
const CLIENTS: [&str; 2] = ["", "redirects: 1"];

#[test]
fn a_request_on_a_connection_that_was_closed_as_idle_is_sent_again() {
    let sandbox = awkward_workload();
    for (client, farewell) in CLIENTS.into_iter().flat_map(|client| {
        [
            (client, ""),
            (
                client,
                "HTTP/1.1 408 X\r\nConnection: close\r\nContent-Length: 0\r\n\r\n",
            ),
        ]
    }) {
        let used = Mutex::new(HashSet::new());
        let server = Server::start(move |seen, stream| {
            match used.lock().unwrap().insert(stream.peer_addr().unwrap()) {
                true => ok(seen, stream),
                false => {
                    send(stream, farewell);
                    close(stream);
                }
            }
        });
        let config = run(&sandbox, 0, &server.target(client), EACH_ONCE);
        assert_eq!(
            (requests(&config).failed, requests(&config).retries),
            (0, 0),
            "{client}"
        );
        assert!(saved_in_full(&sandbox)["resent"].as_u64() >= Some(4));

        // A server that hangs up on a new connection too is at fault.
        let server = Server::start(|_, stream| close(stream));
        assert_eq!(
            failures(
                &run(&sandbox, 3, &server.target(client), EACH_ONCE),
                "closed"
            ),
            8
        );
    }
}

#[test]
fn a_count_is_read_from_a_compressed_latin_1_reply() {
    let sandbox = awkward_workload();
    sandbox.write("trace.tsv", "0\tquery\tc++\n");
    let server = Server::start(|_, stream| {
        let mut packed = Vec::new();
        flate2::read::GzEncoder::new(&b"{\"caf\xe9\": 1}"[..], Default::default())
            .read_to_end(&mut packed)
            .unwrap();
        let head = "HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Type: application/json; charset=iso-8859-1";
        send(
            stream,
            [
                format!("{head}\r\nContent-Length: {}\r\n\r\n", packed.len()).into(),
                packed,
            ]
            .concat(),
        );
    });
    for client in CLIENTS {
        assert_eq!(
            run(
                &sandbox,
                0,
                &server.target(&format!("count: /café, {client}")),
                EACH_ONCE
            )
            .checks
            .checked,
            1
        );
    }
}

#[test]
fn a_retry_waits_as_it_is_told_or_is_not_made() {
    let sandbox = awkward_workload();
    sandbox.write("trace.tsv", "0\tquery\tc++\n");
    let refuses_once = || {
        Server::start(|seen, stream| match seen.number {
            0 => send(
                stream,
                "HTTP/1.1 503 X\r\nRetry-After: 1\r\nContent-Length: 0\r\n\r\n",
            ),
            _ => ok(seen, stream),
        })
    };
    let server = refuses_once();
    let config = run(&sandbox, 0, &server.target("retries: 3"), EACH_ONCE);
    assert!(requests(&config).retries == 1 && response(&config).max_ns >= 1_000 * MILLI);
    assert!(
        config
            .warnings
            .iter()
            .any(|warning| warning.contains("tried again"))
    );

    let server = refuses_once();
    let config = run(
        &sandbox,
        3,
        &server.target("retries: 3"),
        "trace_end: stop, timeout: 990ms",
    );
    assert_eq!(
        (server.seen().len(), failures(&config, "status_503")),
        (1, 1)
    );
}

#[test]
fn connections_are_spread_over_the_addresses_that_are_up() {
    let sandbox = awkward_workload();
    for client in CLIENTS {
        let slow = |seen: &_, stream: &mut _| {
            std::thread::sleep(Duration::from_millis(50));
            ok(seen, stream);
        };
        let one = Server::start(slow);
        let other = Server::start_at(([127, 0, 0, 2], one.address.port()).into(), slow);
        let url = format!("http://search.invalid:{}/?q={{terms}}", one.address.port());
        let target =
            format!("{{url: '{url}', addresses: [127.0.0.3, 127.0.0.1, 127.0.0.2], {client}}}");
        let config = run(
            &sandbox,
            0,
            &target,
            "rate: 200, duration: 200ms, connections: 4, timeout: 1m",
        );
        assert_eq!(requests(&config).failed, 0);
        assert!(one.seen().len() > 5 && other.seen().len() > 5);
    }
}

#[test]
fn slow_replies_that_keep_pace_give_the_offered_rate() {
    let sandbox = awkward_workload();
    let server = Server::start(|seen, stream| {
        std::thread::sleep(Duration::from_millis(800));
        ok(seen, stream);
    });
    let rate = requests(&run(
        &sandbox,
        0,
        &server.target(""),
        "rate: 50, duration: 2s, timeout: 1m",
    ))
    .achieved_rate;
    assert!((45.0..=50.0).contains(&rate), "{rate}");
}

#[test]
fn a_redirect_that_would_drop_the_body_is_not_followed_and_a_304_is_explained() {
    let sandbox = awkward_workload();
    let server = Server::start(|seen, stream| match seen.target() {
        "/there" => ok(seen, stream),
        _ if seen.head.contains("if-none-match") => reply(stream, 304, ""),
        _ => send(
            stream,
            "HTTP/1.1 302 X\r\nLocation: /there\r\nContent-Length: 0\r\n\r\n",
        ),
    });
    for (options, remedy) in [
        ("redirects: 2, body: '{terms}'", "drop the request's body"),
        ("headers: {If-None-Match: x}", "conditional"),
    ] {
        let config = run(&sandbox, 3, &server.target(options), EACH_ONCE);
        assert!(config.invalid[0].contains(remedy), "{:?}", config.invalid);
    }
}
