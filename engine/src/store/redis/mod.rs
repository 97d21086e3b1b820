//! The store on one Redis server or a Redis Cluster, which any number of processes can share.
//!
//! Three rules make it safe without locks:
//! - Each bucket has a clock. A change takes its stamp from its own bucket, above every stamp that
//!   its process has seen, and handing out a stamp raises the clocks of the terms that it is for.
//! - A call that changes something has a number, and a bucket remembers recent ones, so a retry
//!   gets the first answer again.
//! - A bucket knows which node last served it, and refuses another until the index has recovered.

mod audit;
mod by_term;
mod calls;
mod copies;
mod layout;
mod lists;
mod load;
mod names;
mod net;
mod opening;
mod options;
mod recovery;
mod scripts;
mod tags;
mod upkeep;

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

pub use opening::Existing;
pub use options::RedisOptions;

use super::totals::Totals;
use crate::{Config, Error, Key};
use copies::Copies;
use layout::{BUCKETS, EPOCH_SHIFT};
use names::Names;
use net::Router;
use recovery::Recovery;
use upkeep::Upkeep;

type Result<T> = std::result::Result<T, Error>;

/// A [`Store`](super::Store) on Redis. Its futures need a Tokio runtime with I/O and time, and the
/// runtime on which it was connected must keep running. Clones are the same store.
///
/// ```no_run
/// use gutentag_engine::store::{Existing, RedisOptions, RedisStore};
/// use gutentag_engine::{Config, Corpus, Engine};
///
/// # async fn example(corpus: std::sync::Arc<Corpus>) -> Result<(), gutentag_engine::Error> {
/// let config = Config::default();
/// let store = RedisStore::connect(RedisOptions::new(["redis://127.0.0.1:6379"]), &config).await?;
/// store.load(corpus, Existing::Join, |_done, _total| ()).await?;
/// let engine = Engine::new(store, config)?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct RedisStore(Arc<Inner>);

struct Inner {
    options: RedisOptions,
    config: Config,
    router: Router,
    names: OnceLock<Names>,
    copies: Arc<Copies>,
    totals: Totals,
    upkeep: Upkeep,
    recovery: Recovery,
    /// The highest stamp that this process has seen.
    clock: AtomicU64,
    /// Starts at random, so that no two processes' calls share a number.
    last_call: AtomicU64,
    unrecorded: AtomicU64,
}

impl RedisStore {
    /// Connects, for an engine with this `config`. [`load`](Self::load) or [`join`](Self::join)
    /// comes next.
    pub async fn connect(options: RedisOptions, config: &Config) -> Result<Self> {
        options.validate()?;
        config.validate()?;
        let copies = Arc::new(Copies::default());
        let listener = copies.clone();
        let router = Router::new(&options, move |change| listener.hear(change))?;
        router.discover().await?;
        let random = RandomState::new().hash_one(std::process::id());
        Ok(Self(Arc::new(Inner {
            options,
            config: config.clone(),
            router,
            names: OnceLock::new(),
            copies,
            totals: Totals::new(config, 0),
            upkeep: Upkeep::new(random),
            recovery: Recovery::default(),
            clock: AtomicU64::default(),
            last_call: random.into(),
            unrecorded: AtomicU64::default(),
        })))
    }

    /// This process's requests that were not recorded because of [`RedisOptions::max_histories`].
    pub fn unrecorded_requests(&self) -> u64 {
        self.0.unrecorded.load(SeqCst)
    }

    /// A number for a call that must not take effect twice. It is also the version that it leaves.
    fn next_call(&self) -> [u8; 8] {
        self.0.last_call.fetch_add(1, SeqCst).to_le_bytes()
    }

    /// Notes a bucket's clock. A new epoch means that some process has recovered from a failover.
    fn observe(&self, clock: u64) {
        if self.0.clock.fetch_max(clock, SeqCst) >> EPOCH_SHIFT < clock >> EPOCH_SHIFT {
            self.0.copies.hear(None);
        }
    }

    fn cache_of(&self, key: &Key) -> u32 {
        key.gateway(self.0.config.caches())
    }

    /// One bucket's share of [`RedisOptions::max_histories`].
    fn most_histories(&self) -> u64 {
        let most = self.0.options.max_histories;
        most.map_or(u32::MAX.into(), |most| most.div_ceil(BUCKETS) as u64)
    }
}

impl fmt::Debug for RedisStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RedisStore").field(&self.0.options).finish()
    }
}
