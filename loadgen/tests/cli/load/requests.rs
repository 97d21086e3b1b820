//! What goes on the wire to an endpoint, and what is made of its replies.

use std::time::Duration;

use serde_json::{Value, json};

use super::server::{OK, Seen, Server, close, ok, reply, send};
use super::*;

/// Options that choose the lean client, and reqwest.
const BOTH_CLIENTS: [&str; 2] = ["redirects: 0", "redirects: 1"];

/// The parameter `q`, decoded as servers do.
fn asked(seen: &Seen) -> String {
    let url = reqwest::Url::parse(&format!("http://test{}", seen.target())).unwrap();
    url.query_pairs()
        .find(|(name, _)| name == "q")
        .unwrap()
        .1
        .into_owned()
}

#[test]
fn awkward_terms_arrive_intact_and_no_proxy_is_used() {
    for client in BOTH_CLIENTS {
        let (sandbox, server, proxy) = (awkward_workload(), Server::start(ok), Server::start(ok));
        let body = r#"body: '{"text": "{terms}", "list": {terms_json}}'"#;
        write_scenario(
            &sandbox,
            &server.target(&format!("{client}, {body}")),
            EACH_ONCE,
        );
        let mut command = sandbox.command(&RUN);
        for variable in ["HTTP_PROXY", "http_proxy", "ALL_PROXY"] {
            command.env(variable, format!("http://{}", proxy.address));
        }
        Running::start(command.env_remove("NO_PROXY").env_remove("no_proxy")).expect(0);
        let seen = server.seen();
        assert_eq!((seen.len(), proxy.connections()), (8, 0));
        for (seen, term) in seen.iter().zip(AWKWARD_TERMS) {
            assert!(
                seen.head.starts_with("POST ")
                    && seen.head.contains("content-type: application/json")
            );
            assert_eq!(asked(seen), term);
            assert_eq!(
                serde_json::from_str::<Value>(&seen.body).unwrap(),
                json!({"text": term, "list": [term]})
            );
        }
    }
}

#[test]
fn a_proxy_is_used_when_it_is_asked_for() {
    let (server, proxy) = (Server::start(ok), Server::start(ok));
    run(
        &awkward_workload(),
        0,
        &server.target(&format!("proxy: 'http://{}'", proxy.address)),
        EACH_ONCE,
    );
    assert_eq!((server.connections(), proxy.seen().len()), (0, 8));
}

#[test]
fn every_framing_of_a_reply_is_read_and_one_cut_short_fails() {
    const CHUNKED: &str = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n5\r\n{\"n\":\r\n";
    for client in BOTH_CLIENTS {
        // The true counts are 1 to 7, and then 6.
        let server = Server::start(|seen, stream| match seen.number % 8 {
            0 => send(stream, format!("{CHUNKED}2\r\n1}}\r\n0\r\n\r\n")),
            1 => {
                for piece in format!("{CHUNKED}2\r\n2}}\r\n0\r\n\r\n")
                    .as_bytes()
                    .chunks(7)
                {
                    send(stream, piece);
                    std::thread::sleep(Duration::from_millis(2));
                }
            }
            2 => {
                send(stream, "HTTP/1.1 200 OK\r\n\r\n{\"n\":3}");
                close(stream);
            }
            3 => send(stream, "HTTP/1.1 204 No Content\r\n\r\n"),
            4 => {
                send(
                    stream,
                    "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{\"n\":5}",
                );
                close(stream);
            }
            5 => {
                send(stream, CHUNKED);
                close(stream);
            }
            6 => reply(
                stream,
                200,
                &json!({"padding": "x".repeat(500_000), "n": 7}).to_string(),
            ),
            _ => reply(stream, 200, "{\"n\":6}"),
        });
        let sandbox = awkward_workload();
        let unread = run(&sandbox, 0, &server.target(client), EACH_ONCE);
        assert_eq!(
            (requests(&unread).succeeded, failures(&unread, "closed")),
            (6, 2),
            "{client}"
        );
        let read = run(
            &sandbox,
            0,
            &server.target(&format!("{client}, count: /n")),
            EACH_ONCE,
        );
        assert_eq!(
            (failures(&read, "bad_reply"), failures(&read, "closed")),
            (1, 2),
            "{client}"
        );
        assert_eq!(
            (read.checks.checked, read.answers.resources),
            (5, 19),
            "{client}"
        );
        assert_eq!(server.seen().len(), 16);
    }
}

#[test]
fn bytes_and_connections_are_those_at_the_socket() {
    let server = Server::start(ok);
    let config = run(&awkward_workload(), 0, &server.target(""), EACH_ONCE);
    let traffic = requests(&config).traffic.unwrap();
    assert_eq!(
        traffic.bytes_sent as usize,
        server
            .seen()
            .iter()
            .map(|seen| seen.head.len())
            .sum::<usize>()
    );
    assert_eq!(
        (traffic.bytes_received as usize, traffic.payload_only),
        (8 * OK.len(), false)
    );
    assert_eq!((traffic.connections_opened, server.connections()), (1, 1));
}

#[test]
fn a_wrong_count_fails_the_run() {
    let server = Server::start(|_, stream| reply(stream, 200, "{\"n\":6}"));
    let config = run(
        &awkward_workload(),
        1,
        &server.target("count: /n"),
        EACH_ONCE,
    );
    assert_eq!((config.checks.checked, config.checks.wrong), (8, 6));
}

#[test]
fn redirects_and_retries_happen_only_when_asked_for() {
    let sandbox = awkward_workload();
    let moved = Server::start(|seen, stream| match seen.target() {
        "/new" => ok(seen, stream),
        _ => send(
            stream,
            "HTTP/1.1 302 Found\r\nLocation: /new\r\nContent-Length: 0\r\n\r\n",
        ),
    });
    assert_eq!(
        failures(
            &run(&sandbox, 3, &moved.target(""), EACH_ONCE),
            "status_302"
        ),
        8
    );
    assert_eq!(
        requests(&run(&sandbox, 0, &moved.target("redirects: 1"), EACH_ONCE)).succeeded,
        8
    );

    let flaky = Server::start(|seen, stream| reply(stream, [503, 200][seen.number % 2], ""));
    assert_eq!(
        failures(
            &run(&sandbox, 0, &flaky.target(""), EACH_ONCE),
            "status_503"
        ),
        4
    );
    let retried = run(&sandbox, 0, &flaky.target("retries: 1"), EACH_ONCE);
    assert_eq!(
        (requests(&retried).succeeded, requests(&retried).retries),
        (8, 8)
    );
}

#[test]
fn secrets_reach_the_server_and_nothing_else() {
    let (sandbox, server) = (
        awkward_workload(),
        Server::start(|seen, stream| reply(stream, 403, &seen.head)),
    );
    write_scenario(
        &sandbox,
        "{headers: {x-a: 'Key ${SEARCH_KEY}', x-b: hush-written}}",
        EACH_ONCE,
    );
    let url = format!(
        "target.url=http://ann:hush-password@{}/?q={{terms}}&api_key=hush-parameter",
        server.address
    );
    let mut command = sandbox.command(&[&RUN[..], &["--set", &url]].concat());
    let said = Running::start(command.env("SEARCH_KEY", "hush-environment")).expect(3);
    let basic = "YW5uOmh1c2gtcGFzc3dvcmQ=";
    for secret in [
        "x-a: Key hush-environment",
        "x-b: hush-written",
        "api_key=hush-parameter",
        basic,
    ] {
        assert!(server.seen()[0].head.contains(secret), "{secret}");
    }
    assert!(said.err.contains("x-a: Key ***"), "{}", said.err);
    let files = ["out/result.json", "out/report.html"]
        .map(|file| std::fs::read_to_string(sandbox.path(file)).unwrap());
    for text in files.iter().chain([&said.out, &said.err]) {
        assert!(!text.contains("hush") && !text.contains(basic), "{text}");
    }
}

#[test]
fn a_template_lists_an_object_for_each_term_and_the_resources_in_a_reply_are_checked() {
    let options = r#"body: '{"filter": {terms_json}}', item: '{"term": {"tags": {term_json}, "q": "is {term}"}}', ids: /hits/*/id"#;
    for (status, more, swapped) in [
        (0, "count: /total", false),
        (1, "count: /total", true),
        (1, "", false),
    ] {
        let server = Server::start(move |seen, stream| {
            let request: Value = serde_json::from_str(&seen.body).unwrap();
            let place = |item: &Value| {
                let term = item["term"]["tags"].as_str().unwrap();
                assert_eq!(item["term"]["q"], format!("is {term}"));
                AWKWARD_TERMS
                    .iter()
                    .position(|known| *known == term)
                    .unwrap()
            };
            let total = request["filter"]
                .as_array()
                .unwrap()
                .iter()
                .map(place)
                .min()
                .unwrap()
                + 1;
            let first = usize::from(swapped && total == 2);
            let page: Vec<_> = (first..total + first)
                .take(2)
                .map(|id| json!({"id": format!("r{id}")}))
                .collect();
            reply(
                stream,
                200,
                &json!({"total": total, "hits": page}).to_string(),
            );
        });
        let checks = run(
            &awkward_workload(),
            status,
            &server.target(&format!("{options}, {more}")),
            EACH_ONCE,
        )
        .checks;
        // With no count, the listed resources stand for the whole answer.
        assert_eq!(
            (checks.checked, checks.wrong),
            (8, if more.is_empty() { 6 } else { swapped.into() })
        );
    }
}
