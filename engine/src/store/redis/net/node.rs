//! One node, and the one connection that all calls to it share.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use parking_lot::Mutex;
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Cmd, FromRedisValue, InfoDict, Pipeline, PushInfo, Value};
use tokio::runtime::Handle;
use tokio::task::AbortHandle;

use super::address::Address;
use super::counted::{Counted, Counters};
use super::{Dialer, Failure};

/// Hears each push, and `None` when pushes may have been lost.
type Listener = dyn Fn(Option<&[u8]>) + Send + Sync;

/// What opening a connection takes.
#[derive(Clone)]
pub struct Opener {
    pub dialer: Dialer,
    /// Connections live on the runtime that opened the store, whichever one asks for them.
    pub runtime: Handle,
    pub listener: Arc<Listener>,
}

pub struct Node {
    pub address: Address,
    pub counters: Arc<Counters>,
    link: Mutex<Option<Arc<Link>>>,
    connecting: tokio::sync::Mutex<()>,
}

/// An open connection.
pub struct Link {
    address: Address,
    counters: Arc<Counters>,
    connection: MultiplexedConnection,
    driver: AbortHandle,
    /// Stands for the server's process and its replication id. The latter alone would not do: a link
    /// that was opened to a replica has its primary's, and keeps it through a promotion.
    identity: AtomicU32,
}

/// Stops a task when whoever waited for it gives up.
struct Abandon(AbortHandle);

impl Drop for Abandon {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl Node {
    pub fn new(address: Address) -> Self {
        Self {
            address,
            counters: Arc::default(),
            link: Mutex::default(),
            connecting: tokio::sync::Mutex::default(),
        }
    }

    pub fn open_link(&self) -> Option<Arc<Link>> {
        self.link.lock().clone()
    }

    pub async fn link(&self, opener: &Opener) -> Result<Arc<Link>, Failure> {
        if let Some(link) = self.open_link() {
            return Ok(link);
        }
        let _turn = self.connecting.lock().await;
        if let Some(link) = self.open_link() {
            return Ok(link);
        }
        let opening = Link::open(opener.clone(), self.address.clone(), self.counters.clone());
        let task = opener.runtime.spawn(opening);
        let _abandon = Abandon(task.abort_handle());
        let opened = task.await;
        let link = Arc::new(opened.map_err(|error| Failure::unreachable(&self.address, error))??);
        *self.link.lock() = Some(link.clone());
        Ok(link)
    }

    /// Closes `link`, unless another has taken its place.
    pub fn hang_up(&self, link: &Arc<Link>, opener: &Opener) {
        let closed = self.link.lock().take_if(|open| Arc::ptr_eq(open, link));
        if closed.is_some() {
            link.driver.abort();
            (opener.listener)(None);
        }
    }

    /// Sends one command that belongs to no bucket.
    pub async fn ask<T: FromRedisValue>(
        &self,
        opener: &Opener,
        command: Cmd,
    ) -> Result<T, Failure> {
        let link = self.link(opener).await?;
        let reply = link.ask(command).await;
        if let Err(Failure::Passing(_)) = reply {
            self.hang_up(&link, opener);
        }
        reply
    }
}

impl Link {
    async fn open(
        opener: Opener,
        address: Address,
        counters: Arc<Counters>,
    ) -> Result<Self, Failure> {
        let stream = Counted(opener.dialer.dial(&address).await?, counters.clone());
        let listener = opener.listener;
        let config = AsyncConnectionConfig::new()
            .set_response_timeout(None)
            .set_push_sender(move |push: PushInfo| {
                match (push.kind, push.data.last()) {
                    (redis::PushKind::SMessage, Some(Value::BulkString(change))) => {
                        listener(Some(change))
                    }
                    (redis::PushKind::SSubscribe, _) => {}
                    _ => listener(None),
                }
                Ok::<(), ()>(())
            });
        counters.round_trip(1);
        let (connection, driver) =
            MultiplexedConnection::new_with_config(&opener.dialer.login, stream, config)
                .await
                .map_err(|error| Failure::of_client(&address, &error))?;
        let link = Self {
            address,
            counters,
            connection,
            driver: tokio::spawn(driver).abort_handle(),
            identity: AtomicU32::default(),
        };
        link.identify().await?;
        Ok(link)
    }

    pub fn identity(&self) -> u32 {
        self.identity.load(Relaxed)
    }

    /// Checks the server's version, and notes who it is.
    pub async fn identify(&self) -> Result<(), Failure> {
        let mut about = redis::cmd("INFO");
        about.arg("server");
        let server = self.ask::<InfoDict>(about).await?;
        let [version, process]: [String; 2] =
            ["redis_version", "run_id"].map(|field| server.get(field).unwrap_or_default());
        let major = version
            .split('.')
            .next()
            .and_then(|major| major.parse().ok());
        if major < Some(7u32) {
            return Err(Failure::too_old(&self.address));
        }
        let mut about = redis::cmd("INFO");
        about.arg("replication");
        let id: String =
            (self.ask::<InfoDict>(about).await?.get("master_replid")).unwrap_or_default();
        let identity = xxhash_rust::xxh3::xxh3_64((process + &id).as_bytes()) as u32;
        self.identity.store(identity, Relaxed);
        Ok(())
    }

    /// One round trip. The server's errors are among the replies.
    pub async fn send(&self, commands: &Pipeline) -> Result<Vec<Value>, Failure> {
        self.counters.round_trip(commands.len());
        let mut connection = self.connection.clone();
        let replies = connection.send_packed_commands(commands, 0, commands.len());
        (replies.await).map_err(|error| Failure::of_client(&self.address, &error))
    }

    async fn ask<T: FromRedisValue>(&self, command: Cmd) -> Result<T, Failure> {
        let reply = self.send(redis::pipe().add_command(command)).await?.pop();
        match reply.unwrap_or_default() {
            Value::ServerError(error) => Err(Failure::of_server(&self.address, &error)),
            reply => redis::from_redis_value(reply).map_err(|error| {
                Failure::Lasting(format!(
                    "Redis at {} gave an odd reply: {error}",
                    self.address
                ))
            }),
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.driver.abort();
    }
}
