//! Access, bounds and draining.

use std::time::Duration;

use gutentag_engine::Config;
use gutentag_gateway::api::{self, QueryReply};
use gutentag_gateway::{Access, BackgroundGateway, Limits, Settings, Token};

use crate::client::{Client, start, wait_until};

fn limited(change: impl FnOnce(&mut Limits)) -> BackgroundGateway {
    let mut settings = Settings::default();
    change(&mut settings.limits);
    start(Config::default(), settings)
}

#[test]
fn only_loopback_goes_without_a_token() {
    let permits = |access: Access, address: &str| access.permits(address.parse().unwrap()).is_ok();
    assert!(permits(Access::Loopback, "127.0.0.1:0"));
    assert!(permits(Access::Loopback, "[::1]:0"));
    assert!(!permits(Access::Loopback, "0.0.0.0:0"));
    assert!(!permits(Access::Loopback, "[::]:0"));
    assert!(permits(Access::Anyone, "0.0.0.0:0"));
    assert!(Token::new(" \n").is_err() && Token::new("two words").is_err());
}

#[test]
fn a_token_guards_every_route_but_health() {
    let settings = Settings {
        access: Access::Token(Token::new("\u{feff}sesame\r\n").unwrap()),
        ..Settings::default()
    };
    assert!(!format!("{settings:?}").contains("sesame"));
    let gateway = start(Config::default(), settings);
    let mut client = Client::to(&gateway);
    assert_eq!(client.get(api::HEALTH_PATH).status, 200);
    for headers in ["", "Authorization: Bearer sesam\r\n"] {
        client.headers = headers.into();
        for path in ["/v1/query?q=css", "/v1/info", "/v1/counters", "/metrics"] {
            client.get(path).assert_refused(401, "Bearer");
        }
        (client.post(api::UPDATE_PATH, "")).assert_refused(401, "Bearer");
    }
    client.headers = "Authorization: bearer sesame\r\n".into();
    assert_eq!(client.query("q=css").count, 2);
}

#[test]
fn a_request_past_the_size_limit_is_refused_before_it_has_all_arrived() {
    let gateway = limited(|limits| limits.request_bytes = 1_000);
    let refusal = |request: &str| {
        let mut client = Client::to(&gateway);
        client.send(request);
        client.reply()
    };
    let (post, filler) = ("POST /v1/query HTTP/1.1\r\n", "x".repeat(2_000));
    refusal(&format!("{post}Content-Length: 1001\r\n\r\n")).assert_refused(413, "1000 bytes");
    let chunked = format!("{post}Transfer-Encoding: chunked\r\n\r\nffff\r\n{filler}");
    refusal(&chunked).assert_refused(413, "1000 bytes");
    assert_eq!(refusal(&format!("{post}A: {filler}\r\n\r\n")).status, 431);
    assert_eq!(refusal("not http at all\r\n\r\n").status, 400);
}

#[test]
fn a_connection_too_many_gets_503_until_another_closes() {
    let gateway = limited(|limits| limits.connections = 1);
    let mut first = Client::to(&gateway);
    first.query("q=css");
    let refusal = Client::to(&gateway).get("/v1/query?q=css");
    refusal.assert_refused(503, "--max-connections");
    assert_eq!(first.counters().http.connections_refused, 1);
    drop(first);
    wait_until(|| Client::to(&gateway).get("/v1/query?q=css").status == 200);
}

#[test]
fn overload_is_shed_with_503_while_the_counters_can_still_be_read() {
    let gateway = limited(|limits| limits.in_flight = 0);
    let mut client = Client::to(&gateway);
    let refusal = client.get("/v1/query?q=css");
    refusal.assert_refused(503, "overloaded");
    assert!(refusal.head.contains("retry-after"));
    assert_eq!(client.counters().http.shed_requests, 1);
}

#[test]
fn silent_and_trickling_connections_are_closed_and_a_busy_one_is_kept() {
    let gateway = limited(|limits| limits.idle = Duration::from_secs(1));
    let [mut silent, mut trickling, mut busy] = [(); 3].map(|()| Client::to(&gateway));
    trickling.send("GET /v1/query?q=");
    wait_until(|| {
        busy.query("q=css");
        !trickling.send("x")
    });
    assert!(silent.is_closed_by_gateway());
    assert_eq!(busy.counters().http.connections_open, 1);
}

#[test]
fn stopping_finishes_the_open_request_and_closes_the_rest() {
    let gateway = limited(|_| ());
    let (mut open, mut idle) = (Client::to(&gateway), Client::to(&gateway));
    idle.query("q=css");
    open.send("POST /v1/query HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 17\r\n\r\n");
    assert_eq!(open.reply().status, 100);
    let stopping = std::thread::spawn(|| drop(gateway));
    assert!(idle.is_closed_by_gateway());
    open.send(r#"{"terms":["css"]}"#);
    assert_eq!(open.reply().json::<QueryReply>().count, 2);
    assert!(open.is_closed_by_gateway());
    stopping.join().unwrap();
}

#[test]
fn head_is_answered_and_odd_headers_get_their_own_status() {
    let gateway = limited(|_| ());
    let answer = |request: String| {
        let mut stream = std::net::TcpStream::connect(gateway.address()).unwrap();
        std::io::Write::write_all(
            &mut stream,
            format!("{request}Connection: close\r\n\r\n").as_bytes(),
        )
        .unwrap();
        std::io::read_to_string(stream).unwrap()
    };
    let head = answer("HEAD /v1/query?q=css HTTP/1.1\r\n".into());
    assert!(
        head.starts_with("HTTP/1.1 200")
            && head.ends_with("\r\n\r\n")
            && head.contains("content-length: "),
        "{head}"
    );
    assert!(answer("GET /health HTTP/1.1\r\nX: a\r\n b\r\n".into()).starts_with("HTTP/1.1 400"));
    assert!(
        answer(format!(
            "GET /health HTTP/1.1\r\n{}",
            "X: a\r\n".repeat(129)
        ))
        .starts_with("HTTP/1.1 431")
    );
}
