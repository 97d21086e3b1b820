//! What keeps a gateway from starting.

use std::io;
use std::net::SocketAddr;

use crate::api::TOKEN_VARIABLE;

/// Why a gateway could not start.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    /// Other machines could reach it, and it has no token.
    #[error(
        "other machines can reach {0}, so it needs a bearer token; set {TOKEN_VARIABLE} or give \
         --token-file, or let anyone query and update with --no-auth"
    )]
    Unprotected(SocketAddr),
    /// The token could not be sent in a header.
    #[error("the token is empty or has odd characters; use one word of printable ASCII")]
    Token,
    /// The address could not be bound.
    #[error("cannot listen on {0} ({1}); choose another with --listen, or port 0 for a free one")]
    Listen(SocketAddr, io::Error),
    /// The tier is not described rightly.
    #[error("--peers: {0}")]
    Tier(String),
    /// The gateway's threads could not be started.
    #[error("cannot start the gateway's threads ({0}); ask for fewer with --threads")]
    Threads(io::Error),
}
