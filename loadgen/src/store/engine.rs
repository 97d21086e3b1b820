//! One type for the engine of every layout on every store, so that the loops are compiled once.

use gutentag_engine::store::{Audit, Naming, RedisStore};
use gutentag_engine::{Config, Engine, Error, IndexSizes, ResourceId, Search, Session, Stamp};
use gutentag_engine::{StoreTraffic, Term, TermId, Update};

#[expect(
    clippy::large_enum_variant,
    reason = "there is one, and it never moves"
)]
pub enum AnyEngine {
    ByTerm(Engine),
    ByTermOnRedis(Engine<RedisStore>),
}

/// Writes methods that call the same of the engine inside. Redis's futures are large, and are
/// boxed so that the memory store's calls do not carry them.
macro_rules! dispatch {
    ($($($async:ident)? : $name:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        #[inline]
        $($async)? fn $name(&self, $($argument: $type),*) -> $output {
            match self {
                Self::ByTerm(engine) => finish!($($async)? ; Search::$name(engine, $($argument),*)),
                Self::ByTermOnRedis(engine) => finish!($($async boxed)? ; Search::$name(engine, $($argument),*)),
            }
        }
    )*};
}

macro_rules! finish {
    (; $call:expr) => {
        $call
    };
    (async; $call:expr) => {
        $call.await
    };
    (async boxed; $call:expr) => {
        Box::pin($call).await
    };
}

impl Search for AnyEngine {
    dispatch! {
        : config() -> &Config;
        : is_shared() -> bool;
        : session() -> Session;
        : sizes() -> IndexSizes;
        : traffic() -> StoreTraffic;
        : written_elsewhere() -> bool;
        : is_due(now_ms: u64) -> bool;
        async: term_id(name: &str, naming: Naming) -> Result<Option<TermId>, Error>;
        async: resource_id(name: &str, naming: Naming) -> Result<Option<ResourceId>, Error>;
        async: resource_names(ids: &[ResourceId], each: impl FnMut(&str) + Send) -> Result<(), Error>;
        async: find(session: &mut Session, terms: &[Term]) -> Result<(), Error>;
        async: find_fresh(session: &mut Session, terms: &[Term]) -> Result<(), Error>;
        async: foresee(session: &mut Session, terms: &[Term]) -> Result<(), Error>;
        async: update(session: &mut Session, update: Update) -> Result<Option<Stamp>, Error>;
        async: admit(session: &mut Session) -> Result<bool, Error>;
        async: advance(session: &mut Session, now_ms: u64) -> Result<(), Error>;
        async: ping() -> Result<(), Error>;
        async: audit() -> Result<Option<Audit>, Error>;
    }
}
