//! HTTP clients: a lean one for plain HTTP/1.1, and reqwest for everything else.

pub mod general;
mod plain;
mod reply;
pub mod site;
pub mod template;

use std::sync::Arc;

use reqwest::Method;

use crate::failure::Outcome;
use crate::targets::driver::{Client, Fault, FaultKind, Moved, Reply, Request};
use general::General;
use plain::Plain;
use site::Sites;

/// The most of a body that is kept for reading. A longer one is only counted.
const MAX_BODY_BYTES: usize = 256 << 20;
/// How much is kept of a body that will not be read, to explain a refusal.
const GLIMPSE_BYTES: usize = 1_024;
const MAX_DETAIL_CHARS: usize = 200;

/// A request, without the headers that all have.
#[derive(Debug, Default)]
pub struct Message {
    /// Which of the target's URLs it goes to.
    pub site: usize,
    pub method: Method,
    /// With the query string, encoded.
    pub path: String,
    pub body: String,
}

/// How a kind of server is asked, and how it answers.
pub trait Dialect: Send + Sync + 'static {
    /// Fills in `message`, whose path and body are empty.
    fn compose(&self, request: &Request, message: &mut Message);

    /// Whether [`Self::read`] needs more than the start of the body.
    fn needs_body(&self, checked: bool) -> bool;

    /// Reads the body of a 2xx reply, which it may take.
    fn read(&self, request: &Request, body: &mut Vec<u8>, checked: bool) -> Result<Reply, Fault>;
}

/// The start of a reply's body, up to a limit.
#[derive(Debug, Default)]
pub struct Body {
    bytes: Vec<u8>,
    limit: usize,
}

impl Body {
    fn restart(&mut self, limit: usize) {
        self.bytes.clear();
        self.limit = limit;
    }

    #[inline]
    fn push(&mut self, bytes: &[u8]) {
        let room = self.limit - self.bytes.len();
        self.bytes
            .extend_from_slice(&bytes[..bytes.len().min(room)]);
    }
}

enum Wire {
    Plain(Plain),
    General(General),
}

pub struct HttpClient<D> {
    dialect: Arc<D>,
    sites: Arc<Sites>,
    wire: Wire,
    message: Message,
    body: Body,
    moved: Moved,
}

/// The clients of one thread.
pub fn clients<D: Dialect>(
    dialect: &Arc<D>,
    sites: &Arc<Sites>,
    count: usize,
) -> Outcome<Vec<HttpClient<D>>> {
    let general = (!sites.are_plain())
        .then(|| General::new(sites))
        .transpose()?;
    let client = |_| HttpClient {
        dialect: Arc::clone(dialect),
        sites: Arc::clone(sites),
        wire: general
            .clone()
            .map_or_else(|| Wire::Plain(Plain::new(sites)), Wire::General),
        message: Message::default(),
        body: Body::default(),
        moved: Moved::default(),
    };
    Ok((0..count).map(client).collect())
}

impl<D: Dialect> HttpClient<D> {
    #[inline]
    async fn exchange(&mut self, keep_bytes: usize) -> Result<(), Fault> {
        self.body.restart(keep_bytes);
        let (site, traffic) = (&self.sites.each[self.message.site], &mut self.moved.traffic);
        let status = match &mut self.wire {
            Wire::Plain(plain) => {
                plain
                    .exchange(site, &self.message, &mut self.body, traffic)
                    .await?
            }
            Wire::General(general) => {
                Box::pin(general.exchange(site, &self.message, &mut self.body, traffic)).await?
            }
        };
        match status {
            200..300 => Ok(()),
            300..400 => Err(Fault::new(
                FaultKind::Status(status),
                "a redirect; use its address, or set `redirects`",
            )),
            _ => {
                let glimpse = &self.body.bytes[..self.body.bytes.len().min(GLIMPSE_BYTES)];
                Err(Fault::new(
                    FaultKind::Status(status),
                    String::from_utf8_lossy(glimpse).into_owned(),
                ))
            }
        }
    }
}

impl<D: Dialect> Client for HttpClient<D> {
    const REMOTE: bool = true;

    #[inline]
    async fn send(&mut self, request: &Request, checked: bool) -> Result<(), Fault> {
        self.message.path.clear();
        self.message.body.clear();
        self.dialect.compose(request, &mut self.message);
        let keep_bytes = if self.dialect.needs_body(checked) {
            MAX_BODY_BYTES
        } else {
            GLIMPSE_BYTES
        };
        // An update that is sent twice could land after a later one of its resource.
        let mut retries = if request.update.is_none() {
            self.sites.options.retries
        } else {
            0
        };
        loop {
            match self.exchange(keep_bytes).await {
                Ok(()) => return Ok(()),
                Err(fault) if retries > 0 && may_pass(fault.kind) => {
                    retries -= 1;
                    self.moved.retries += 1;
                }
                Err(fault) => return Err(Fault::new(fault.kind, self.sites.detail(&fault.detail))),
            }
        }
    }

    #[inline]
    async fn conclude(&mut self, request: &Request, checked: bool) -> Result<Reply, Fault> {
        if self.body.bytes.len() == MAX_BODY_BYTES {
            self.body.bytes = Vec::new();
            return Err(Fault::new(
                FaultKind::BadReply,
                "the reply is 256 MiB or more; ask for fewer results",
            ));
        }
        self.dialect.read(request, &mut self.body.bytes, checked)
    }

    #[inline]
    fn take_moved(&mut self) -> Moved {
        if let Wire::General(general) = &self.wire {
            self.moved.traffic.payload_only = true;
            self.moved.traffic.connections_opened = general.take_connections_opened();
        }
        std::mem::take(&mut self.moved)
    }
}

/// Whether trying again could help.
fn may_pass(kind: FaultKind) -> bool {
    matches!(
        kind,
        FaultKind::Connect | FaultKind::Closed | FaultKind::Status(429 | 500..)
    )
}

/// Tells a failure to connect that is this machine's from one that is the server's.
fn connect_fault_kind(error: &std::io::Error) -> FaultKind {
    /// ENFILE and EMFILE, which are the same on every Unix.
    const NO_DESCRIPTORS: [i32; 2] = [23, 24];
    let no_port = matches!(
        error.kind(),
        std::io::ErrorKind::AddrNotAvailable | std::io::ErrorKind::AddrInUse
    );
    let no_descriptor = cfg!(unix)
        && error
            .raw_os_error()
            .is_some_and(|code| NO_DESCRIPTORS.contains(&code));
    if no_port || no_descriptor {
        FaultKind::OutOfSockets
    } else {
        FaultKind::Connect
    }
}
