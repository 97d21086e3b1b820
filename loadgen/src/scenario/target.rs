//! `target`: what requests are sent to.

use std::collections::BTreeMap;

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::problem::{Problem, TextOrMap, one_or_more, require};

pub const TERMS: &str = "{terms}";
pub const TERMS_JSON: &str = "{terms_json}";
const MAX_ATTEMPTS: u32 = 20;
const MAX_STREAMS: usize = 1_000;

/// Whether `template` has a place for a query's terms.
pub fn has_terms(template: &str) -> bool {
    template.contains(TERMS) || template.contains(TERMS_JSON)
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Target {
    /// An engine in this process.
    #[default]
    InProcess,
    /// A gateway process that the harness starts and stops.
    Local,
    Remote(Box<Remote>),
}

/// A gateway, a tier of gateways, or any other search endpoint.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Remote {
    /// Several are a tier of gateways, in gateway order.
    #[serde(deserialize_with = "one_or_more", serialize_with = "one_or_list")]
    pub url: Vec<String>,
    /// Whether the trace's updates may be sent to a gateway.
    pub writable: bool,
    /// By default GET, or POST with a body.
    pub method: Option<String>,
    pub headers: BTreeMap<String, String>,
    pub body: Option<String>,
    /// How each term is written inside `{terms}`.
    pub term: Option<String>,
    /// What stands between the terms inside `{terms}`.
    pub separator: Option<String>,
    /// A JSON pointer to the number of hits in a reply.
    pub count: Option<String>,
    pub http: HttpVersion,
    pub tls: Tls,
    pub proxy: Option<String>,
    /// The most redirects to follow.
    pub redirects: u32,
    /// The most times that a failed query is sent again.
    pub retries: u32,
    /// What a reply must be like to count as a success.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expect: Option<Expect>,
    /// With HTTP/2, the most requests in flight on each connection.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub streams: Option<usize>,
    /// The host's addresses, instead of those that its name has.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub addresses: Vec<IpAddr>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Expect {
    /// By default, any from 200 to 299.
    #[serde(deserialize_with = "one_or_more_statuses")]
    pub status: Vec<u16>,
    /// Text that the body must have.
    pub body: Option<String>,
    /// The value that each JSON pointer must lead to. Null also stands for none.
    pub json: BTreeMap<String, serde_json::Value>,
}

fn one_or_more_statuses<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u16>, D::Error> {
    let given = match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::Array(list) => list,
        one => vec![one],
    };
    let status = |value: &serde_json::Value| {
        value
            .as_u64()
            .filter(|status| (200..600).contains(status))
            .map(|status| status as u16)
    };
    given
        .iter()
        .map(status)
        .collect::<Option<_>>()
        .ok_or_else(|| {
            serde::de::Error::custom("give a status from 200 to 599, or a list like [200, 404]")
        })
}

/// Written as 1.1 or 2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub enum HttpVersion {
    #[default]
    One,
    Two,
}

/// Each file is PEM.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tls {
    /// The authorities to trust, instead of the system's.
    pub ca: Option<PathBuf>,
    /// The client's certificate, which may hold its key too.
    pub certificate: Option<PathBuf>,
    pub key: Option<PathBuf>,
    /// Whether to accept any certificate from the server.
    pub insecure: bool,
}

impl Target {
    pub fn remote(&self) -> Option<&Remote> {
        match self {
            Self::Remote(remote) => Some(remote),
            _ => None,
        }
    }

    /// Makes its paths start from the scenario's `folder`.
    pub fn resolve(&mut self, folder: &Path) {
        if let Self::Remote(remote) = self {
            let Tls {
                ca,
                certificate,
                key,
                ..
            } = &mut remote.tls;
            for path in [ca, certificate, key].into_iter().flatten() {
                *path = folder.join(&path);
            }
        }
    }

    pub fn validate(&self) -> Result<(), Problem> {
        self.remote().map_or(Ok(()), Remote::validate)
    }
}

impl Remote {
    /// Whether it speaks the gateway's interface, having no template of its own.
    pub fn is_gateway(&self) -> bool {
        self.body.is_none() && !self.url.iter().any(|url| has_terms(url))
    }

    /// Whether an endpoint's replies are read, and not only counted.
    pub fn reads_body(&self) -> bool {
        self.count.is_some()
            || self
                .expect
                .as_ref()
                .is_some_and(|expect| expect.body.is_some() || !expect.json.is_empty())
    }

    pub fn accepts(&self, status: u16) -> bool {
        match self
            .expect
            .as_ref()
            .filter(|expect| !expect.status.is_empty())
        {
            Some(expect) => expect.status.contains(&status),
            None => (200..300).contains(&status),
        }
    }

    /// The one gateway at `url`.
    pub fn at(url: &str, writable: bool) -> Self {
        Self {
            url: vec![url.to_owned()],
            writable,
            ..Self::default()
        }
    }

    fn validate(&self) -> Result<(), Problem> {
        let starts = ["http://", "https://", "${"];
        let is_http = |url: &String| starts.iter().any(|start| url.starts_with(start));
        let has_urls = !self.url.is_empty() && self.url.iter().all(is_http);
        let remedy = "give one that starts with http:// or https://";
        require(has_urls, "target.url", remedy)?;
        if self.is_gateway() {
            let remedy =
                "a gateway has no use for it; for another endpoint, put {terms} in `url` or `body`";
            require(self.method.is_none(), "target.method", remedy)?;
            require(self.term.is_none(), "target.term", remedy)?;
            require(self.separator.is_none(), "target.separator", remedy)?;
            require(self.count.is_none(), "target.count", remedy)?;
            require(self.expect.is_none(), "target.expect", remedy)?;
            let is_bare = !self.url.iter().any(|url| url.contains('?'));
            let remedy =
                "give a gateway's address alone, or put {terms} where the query's terms go";
            require(is_bare, "target.url", remedy)?;
        } else {
            let remedy = "only gateways can be listed; give one URL";
            require(self.url.len() == 1, "target.url", remedy)?;
            let remedy = "only a gateway takes updates; leave it out";
            require(!self.writable, "target.writable", remedy)?;
            let sends_terms = (self.url.iter().chain(&self.body)).any(|text| has_terms(text));
            let remedy = "put {terms} or {terms_json} where the query's terms go";
            require(sends_terms, "target.body", remedy)?;
        }
        let has_place = |term: &str| term.contains("{term}") || term.contains("{term_json}");
        let remedy = "put {term} or {term_json} where the term goes";
        require(
            self.term.as_deref().is_none_or(has_place),
            "target.term",
            remedy,
        )?;
        let is_pointer = |pointer: &String| pointer.is_empty() || pointer.starts_with('/');
        let remedy = "give a JSON pointer, like /hits/total/value";
        require(self.count.iter().all(is_pointer), "target.count", remedy)?;
        require(
            self.expect
                .iter()
                .flat_map(|expect| expect.json.keys())
                .all(is_pointer),
            "target.expect.json",
            remedy,
        )?;
        let is_head = self
            .method
            .as_ref()
            .is_some_and(|method| method.eq_ignore_ascii_case("head"));
        require(
            !(is_head && self.reads_body()),
            "target.method",
            "a reply to HEAD has no body for `count` or `expect`; use GET",
        )?;
        if let Some(streams) = self.streams {
            require(
                self.http == HttpVersion::Two,
                "target.streams",
                "only HTTP/2 has streams; set `http: 2`",
            )?;
            require(
                (1..=MAX_STREAMS).contains(&streams),
                "target.streams",
                &format!("set it from 1 to {MAX_STREAMS}"),
            )?;
            require(
                streams == 1 || self.proxy.is_none(),
                "target.streams",
                "the server's limit cannot be read through a proxy; raise `load.connections` instead",
            )?;
        }
        require(
            self.addresses.is_empty() || (self.url.len() == 1 && self.proxy.is_none()),
            "target.addresses",
            "they are for one URL with no proxy; leave them out",
        )?;
        let has_certificate = self.tls.key.is_none() || self.tls.certificate.is_some();
        let remedy = "it needs `certificate` too";
        require(has_certificate, "target.tls.key", remedy)?;
        let remedy = &format!("set it up to {MAX_ATTEMPTS}");
        require(self.redirects <= MAX_ATTEMPTS, "target.redirects", remedy)?;
        require(self.retries <= MAX_ATTEMPTS, "target.retries", remedy)
    }
}

impl TryFrom<f64> for HttpVersion {
    type Error = &'static str;

    fn try_from(version: f64) -> Result<Self, Self::Error> {
        [Self::One, Self::Two]
            .into_iter()
            .find(|&known| f64::from(known) == version)
            .ok_or("set it to 1.1 or 2")
    }
}

impl From<HttpVersion> for f64 {
    fn from(version: HttpVersion) -> Self {
        match version {
            HttpVersion::One => 1.1,
            HttpVersion::Two => 2.0,
        }
    }
}

impl<'de> Deserialize<'de> for Target {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        const EXPECTED: &str = "in-process, local, or a map like {url: \"http://host:8080\"}";
        deserializer.deserialize_any(TextOrMap {
            expected: EXPECTED,
            text: |text| match text {
                "in-process" => Ok(Self::InProcess),
                "local" => Ok(Self::Local),
                url if url.contains([':', '$']) => Ok(Self::Remote(Remote::at(url, false).into())),
                other => Err(format!(
                    "invalid value: string {other:?}, expected {EXPECTED}"
                )),
            },
            map: Self::Remote,
        })
    }
}

fn one_or_list<S: Serializer>(urls: &[String], serializer: S) -> Result<S::Ok, S::Error> {
    match urls {
        [url] => url.serialize(serializer),
        _ => urls.serialize(serializer),
    }
}
