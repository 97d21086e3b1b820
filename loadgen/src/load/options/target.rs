//! `target`: what requests are sent to.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::secrets;
use crate::load::http::template::has_terms;
use crate::scenario::Problem;

const MAX_ATTEMPTS: u32 = 20;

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
    /// The gateways at `urls`.
    pub fn gateways(urls: Vec<String>, writable: bool) -> Self {
        Self::Remote(Box::new(Remote {
            url: urls,
            writable,
            ..Remote::default()
        }))
    }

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

    fn validate(&self) -> Result<(), Problem> {
        let refuse =
            |option: &str, remedy: &str| Err(Problem::with(&format!("target.{option}"), remedy));
        let for_templates = [
            ("method", &self.method),
            ("term", &self.term),
            ("separator", &self.separator),
            ("count", &self.count),
        ];
        let is_http = |url: &String| {
            ["http://", "https://", "${"]
                .iter()
                .any(|start| url.starts_with(start))
        };
        if self.url.is_empty() || !self.url.iter().all(is_http) {
            return refuse("url", "give one that starts with http:// or https://");
        }
        if self.is_gateway() {
            if let Some((option, _)) = for_templates.iter().find(|(_, value)| value.is_some()) {
                return refuse(
                    option,
                    "a gateway has no use for it; for another endpoint, put {terms} in `url` or `body`",
                );
            }
            if self.url.iter().any(|url| url.contains('?')) {
                return refuse(
                    "url",
                    "give a gateway's address alone, or put {terms} where the query's terms go",
                );
            }
        } else if self.url.len() > 1 {
            return refuse("url", "only gateways can be listed; give one URL");
        } else if self.writable {
            return refuse("writable", "only a gateway takes updates; leave it out");
        } else if !self
            .url
            .iter()
            .chain(&self.body)
            .any(|template| has_terms(template))
        {
            return refuse(
                "body",
                "put {terms} or {terms_json} where the query's terms go",
            );
        }
        if self
            .term
            .as_ref()
            .is_some_and(|term| !term.contains("{term}") && !term.contains("{term_json}"))
        {
            return refuse("term", "put {term} or {term_json} where the term goes");
        }
        if self
            .count
            .as_ref()
            .is_some_and(|pointer| !pointer.is_empty() && !pointer.starts_with('/'))
        {
            return refuse("count", "give a JSON pointer, like /hits/total/value");
        }
        if self.tls.key.is_some() && self.tls.certificate.is_none() {
            return refuse("tls.key", "it needs `certificate` too");
        }
        match [("redirects", self.redirects), ("retries", self.retries)]
            .into_iter()
            .find(|(_, times)| *times > MAX_ATTEMPTS)
        {
            Some((option, _)) => refuse(option, &format!("set it up to {MAX_ATTEMPTS}")),
            None => Ok(()),
        }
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

impl Serialize for Target {
    /// Leaves out secrets that were written into the scenario.
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::InProcess => "in-process".serialize(serializer),
            Self::Local => "local".serialize(serializer),
            Self::Remote(remote) => secrets::hidden(remote).serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Target {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TargetVisitor)
    }
}

struct TargetVisitor;

impl<'de> de::Visitor<'de> for TargetVisitor {
    type Value = Target;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("in-process, local, or a map like {url: \"http://host:8080\"}")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Target, E> {
        match text {
            "in-process" => Ok(Target::InProcess),
            "local" => Ok(Target::Local),
            url if url.contains([':', '$']) => Ok(Target::gateways(vec![url.to_owned()], false)),
            other => Err(E::invalid_value(de::Unexpected::Str(other), &self)),
        }
    }

    fn visit_map<A: de::MapAccess<'de>>(self, options: A) -> Result<Target, A::Error> {
        Box::deserialize(MapAccessDeserializer::new(options)).map(Target::Remote)
    }
}

fn one_or_list<S: Serializer>(urls: &[String], serializer: S) -> Result<S::Ok, S::Error> {
    match urls {
        [url] => url.serialize(serializer),
        _ => urls.serialize(serializer),
    }
}

fn one_or_more<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    struct Urls;

    impl<'de> de::Visitor<'de> for Urls {
        type Value = Vec<String>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a URL in quotes, or a list of them")
        }

        fn visit_str<E: de::Error>(self, url: &str) -> Result<Self::Value, E> {
            Ok(vec![url.to_owned()])
        }

        fn visit_seq<A: de::SeqAccess<'de>>(self, urls: A) -> Result<Self::Value, A::Error> {
            Vec::deserialize(SeqAccessDeserializer::new(urls))
        }
    }

    deserializer.deserialize_any(Urls)
}
