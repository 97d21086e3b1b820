//! A gateway's life: bind, serve, drain.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use gutentag_engine::{Engine, Store};
use tokio::net::{TcpListener, TcpSocket};
use tokio::task::JoinSet;

use crate::Settings;
use crate::api::{Clock, TOKEN_VARIABLE};
use crate::http::Server;
use crate::service::Service;

/// Room for a load generator that opens all its connections at once.
const BACKLOG: u32 = 4_096;
/// The pause after a failed accept, which usually means that descriptors ran out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(20);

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
    /// Its threads could not be started.
    #[error("cannot start the gateway's threads ({0}); ask for fewer with --threads")]
    Threads(io::Error),
}

/// A gateway that holds its address and has yet to serve.
#[derive(Debug)]
pub struct Gateway {
    listener: TcpListener,
    address: SocketAddr,
    settings: Settings,
}

impl Gateway {
    /// Takes the address. Connections wait until [`serve`](Self::serve) is called.
    pub async fn bind(settings: Settings) -> Result<Self, StartError> {
        settings.access.permits(settings.listen)?;
        let listen = |address: SocketAddr| {
            let socket = match address {
                SocketAddr::V4(_) => TcpSocket::new_v4()?,
                SocketAddr::V6(_) => TcpSocket::new_v6()?,
            };
            // A restart can then take its port back. On Windows it would let anyone take it.
            socket.set_reuseaddr(cfg!(unix))?;
            socket.bind(address)?;
            let listener = socket.listen(BACKLOG)?;
            Ok((listener.local_addr()?, listener))
        };
        let (address, listener) =
            listen(settings.listen).map_err(|error| StartError::Listen(settings.listen, error))?;
        Ok(Self {
            listener,
            address,
            settings,
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until `stop` completes, and then lets open requests finish.
    pub async fn serve<S: Store>(self, engine: Engine<S>, stop: impl Future<Output = ()>) {
        let service = Arc::new(Service::new(engine, self.settings));
        let server = Arc::new(Server::new(service.clone()));
        let mut chores = JoinSet::new();
        if service.settings.clock == Clock::Wall {
            service.advance(service.wall_time_ms()).await.ok();
            chores.spawn(service.clone().follow_wall_clock());
        }
        chores.spawn({
            let service = service.clone();
            async move { service.overload.watch().await }
        });
        chores.spawn({
            let service = service.clone();
            async move { service.connections.close_idle().await }
        });
        let accept = async {
            loop {
                match self.listener.accept().await {
                    Ok((stream, _)) => server.take(stream),
                    Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
                }
            }
        };
        tokio::select! {
            () = accept => {}
            () = stop => {}
        }
        drop(self.listener);
        service.connections.drain().await;
    }
}
