//! How a gateway listens, whom it lets in, and what it bounds.

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use gutentag_engine::Kernels;
use subtle::ConstantTimeEq;

use crate::api::Clock;
use crate::{StartError, Tier};

/// Everything about a gateway but its engine.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Where to listen. Port 0, the default, takes a free one.
    pub listen: SocketAddr,
    /// The time that decay and refresh follow.
    pub clock: Clock,
    /// Who may call.
    pub access: Access,
    /// What clients may use.
    pub limits: Limits,
    /// The corpus's fingerprint, for [`Info`](crate::api::Info).
    pub corpus_fingerprint: String,
    /// The configuration's name, likewise.
    pub config_name: String,
    /// The kernels that the store was given, likewise.
    pub kernels: Kernels,
    /// The other gateways on its store. Its engine must be the tier's own gateway.
    pub tier: Option<Tier>,
    /// Whether updates have changed the corpus already, likewise.
    pub written: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 0).into(),
            clock: Clock::default(),
            access: Access::default(),
            limits: Limits::default(),
            corpus_fingerprint: String::new(),
            config_name: String::new(),
            kernels: Kernels::default(),
            tier: None,
            written: false,
        }
    }
}

/// Who may call a gateway.
#[derive(Clone, Debug, Default)]
pub enum Access {
    /// Anyone on this machine. It refuses to listen on any address but loopback.
    #[default]
    Loopback,
    /// Whoever sends this bearer token.
    Token(Token),
    /// Anyone who can reach it.
    Anyone,
}

impl Access {
    /// Whether a gateway with this access may listen on `address`.
    pub fn permits(&self, address: SocketAddr) -> Result<(), StartError> {
        match self {
            Self::Loopback if !address.ip().to_canonical().is_loopback() => {
                Err(StartError::Unprotected(address))
            }
            _ => Ok(()),
        }
    }
}

/// A bearer token. It is never printed.
#[derive(Clone)]
pub struct Token(String);

impl Token {
    /// The token in `text`, without the white space or byte-order mark that a file may have.
    pub fn new(text: &str) -> Result<Self, StartError> {
        let token = text.trim_start_matches('\u{feff}').trim();
        match !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic()) {
            true => Ok(Self(token.to_owned())),
            false => Err(StartError::Token),
        }
    }

    /// Whether the value of an `Authorization` header carries it.
    pub(crate) fn is_in(&self, header: &[u8]) -> bool {
        header.split_at_checked(7).is_some_and(|(scheme, token)| {
            scheme.eq_ignore_ascii_case(b"bearer ")
                && bool::from(token.trim_ascii().ct_eq(self.0.as_bytes()))
        })
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Token(..)")
    }
}

/// What clients may use. The bound on popularity histories is the store's.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The most bytes in a request's head, and in its body.
    pub request_bytes: usize,
    /// The most open connections. Further ones get a 503.
    pub connections: usize,
    /// The most queries and updates at work at once. Further ones get a 503.
    pub in_flight: usize,
    /// While work waits longer than this for a thread, queries and updates get a 503.
    pub queue_delay: Duration,
    /// A connection is closed after this long without a whole request or a byte of reply taken.
    pub idle: Duration,
    /// How long open requests may take to finish when the gateway stops.
    pub drain: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            request_bytes: 256 << 10,
            connections: 10_000,
            in_flight: 1_024,
            queue_delay: Duration::from_secs(1),
            idle: Duration::from_secs(60),
            drain: Duration::from_secs(10),
        }
    }
}
