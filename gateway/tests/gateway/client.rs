//! A gateway on a small corpus, and a client that shows every byte.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use gutentag_engine::{Config, CorpusBuilder, Engine};
use gutentag_gateway::api::{self, Counters, QueryReply};
use gutentag_gateway::{BackgroundGateway, Settings};
use serde::de::DeserializeOwned;

pub const PATIENCE: Duration = Duration::from_secs(30);

pub fn start(config: Config, settings: Settings) -> BackgroundGateway {
    let mut corpus = CorpusBuilder::default();
    corpus.add("url1", ["blog", "css"]);
    corpus.add("url2", ["blog", "rust"]);
    corpus.add("url3", ["blog", "css", "rust"]);
    let engine = Engine::in_memory(Arc::new(corpus.build(None)), config, Default::default());
    BackgroundGateway::start(engine.unwrap(), settings).unwrap()
}

pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub struct Client {
    stream: BufReader<TcpStream>,
    /// Header lines that every request gets.
    pub headers: String,
    pub sent: u64,
    pub received: u64,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Reply {
    pub fn json<T: DeserializeOwned>(&self) -> T {
        assert_eq!(self.status, 200, "{}", self.body);
        serde_json::from_str(&self.body).unwrap()
    }

    #[track_caller]
    pub fn assert_refused(&self, status: u16, cause: &str) {
        let problem: api::Problem = serde_json::from_str(&self.body).unwrap();
        assert_eq!(self.status, status, "{}", self.body);
        assert!(problem.error.contains(cause), "{}", problem.error);
    }
}

impl Client {
    pub fn to(gateway: &BackgroundGateway) -> Self {
        let stream = TcpStream::connect(gateway.address()).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self {
            stream: BufReader::new(stream),
            headers: "Content-Type: application/json\r\n".into(),
            sent: 0,
            received: 0,
        }
    }

    /// Says whether the connection took it.
    pub fn send(&mut self, text: &str) -> bool {
        self.sent += text.len() as u64;
        self.stream.get_mut().write_all(text.as_bytes()).is_ok()
    }

    pub fn reply(&mut self) -> Reply {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert!(self.stream.read_line(&mut head).unwrap() > 0, "closed");
        }
        let mut lines = head.lines();
        let length = lines.find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        self.stream.read_exact(&mut body).unwrap();
        self.received += (head.len() + body.len()) as u64;
        Reply {
            status: head[9..12].parse().unwrap(),
            body: String::from_utf8(body).unwrap(),
            head,
        }
    }

    pub fn is_closed_by_gateway(&mut self) -> bool {
        matches!(self.stream.read(&mut [0]), Ok(0))
    }

    pub fn get(&mut self, target: &str) -> Reply {
        let headers = &self.headers;
        self.send(&format!("GET {target} HTTP/1.1\r\n{headers}\r\n"));
        self.reply()
    }

    pub fn post(&mut self, target: &str, body: &str) -> Reply {
        let (headers, length) = (&self.headers, body.len());
        self.send(&format!(
            "POST {target} HTTP/1.1\r\n{headers}Content-Length: {length}\r\n\r\n{body}"
        ));
        self.reply()
    }

    pub fn query(&mut self, parameters: &str) -> QueryReply {
        self.get(&format!("/v1/query?{parameters}")).json()
    }

    pub fn update(&mut self, action: &str, resource: &str, tag: &str) -> api::UpdateReply {
        let body = serde_json::json!({"action": action, "resource": resource, "tag": tag});
        self.post(api::UPDATE_PATH, &body.to_string()).json()
    }

    pub fn counters(&mut self) -> Counters {
        self.get(api::COUNTERS_PATH).json()
    }
}
