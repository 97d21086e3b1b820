//! What a gateway does, apart from HTTP: queries, updates, ticks and counting.

mod connections;
mod overload;
mod sessions;
mod upkeep;

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant, SystemTime};

use gutentag_engine::{Error, Search, Term};
use smallvec::SmallVec;

use crate::api::{
    self, Action, Counters, FullCounters, FullInfo, HttpCounts, Info, Loaded, UpdateReply,
};
use crate::tier::Peers;
use crate::{Settings, Tier, process};
use connections::Connections;
pub use connections::{Connection, Order};
use overload::Overload;
use sessions::Sessions;
use upkeep::Upkeep;

/// How long counters wait for the store. They are wanted most when it is in trouble.
const STORE_PATIENCE: Duration = Duration::from_millis(500);

/// The engine, and everything that requests share.
#[derive(Debug)]
pub struct Service<E> {
    pub engine: E,
    pub settings: Settings,
    pub connections: Connections,
    pub overload: Overload,
    pub refusals: Refusals,
    pub peers: Option<Peers>,
    sessions: Sessions,
    upkeep: Upkeep,
    instance: String,
    loaded: Loaded,
    started: Instant,
    started_at: SystemTime,
    written: AtomicBool,
}

/// Requests that got no answer, by cause.
#[derive(Debug, Default)]
pub struct Refusals {
    pub bad: AtomicU64,
    pub shed: AtomicU64,
    pub store: AtomicU64,
}

impl<E: Search> Service<E> {
    pub fn new(engine: E, settings: Settings, loaded: Loaded) -> Self {
        let started_at = SystemTime::now();
        Self {
            connections: Connections::new(settings.limits),
            overload: Overload::new(settings.limits),
            refusals: Refusals::default(),
            peers: (settings.tier.as_ref())
                .map(|tier| Peers::new(tier, &settings.corpus_fingerprint)),
            sessions: Sessions::default(),
            upkeep: Upkeep::new(engine.session().with_stopwatch(process::stopwatch)),
            instance: format!("{:016x}", RandomState::new().hash_one(started_at)),
            loaded,
            started: Instant::now(),
            started_at,
            written: settings.written.into(),
            engine,
            settings,
        }
    }

    /// Answers a query with the JSON of a [`QueryReply`](api::QueryReply).
    pub async fn query(
        &self,
        names: &[impl AsRef<str> + Sync],
        limit: Option<usize>,
    ) -> Result<Vec<u8>, Error> {
        let mut terms = SmallVec::<[Term; 8]>::new();
        for name in names {
            terms.push(self.engine.term(name.as_ref()).await?);
        }
        let mut session = self.sessions.lease(&self.engine);
        session.set_page(limit);
        self.engine.find(&mut session, &terms).await?;
        // The answer is right whether or not the store takes what follows from it.
        if self.engine.admit(&mut session).await.is_err() {
            self.upkeep.note_failure();
        }
        self.engine.list(&mut session);
        let (answer, count) = (session.answer(), session.count());
        let own_limit = self
            .engine
            .options()
            .answer_limit
            .map(|limit| limit as usize);
        let most = limit
            .into_iter()
            .chain(own_limit)
            .fold(answer.resources.len(), usize::min);
        let listed = &answer.resources[..most];
        let mut json = Vec::with_capacity(112 + 32 * listed.len());
        json.extend_from_slice(api::COUNT_PREFIX.as_bytes());
        json.extend_from_slice(itoa::Buffer::new().format(count).as_bytes());
        match answer.fresh_as_of {
            None => json.extend_from_slice(br#","may_be_stale":false,"fresh_as_of":null"#),
            Some(stamp) => {
                json.extend_from_slice(br#","may_be_stale":true,"fresh_as_of":"#);
                json.extend_from_slice(itoa::Buffer::new().format(stamp.0).as_bytes());
            }
        }
        json.extend_from_slice(br#","resources":["#);
        if !listed.is_empty() {
            let each = |name: &str| push_element(&mut json, name);
            self.engine.resource_names(listed, each).await?;
            json.pop_if(|last| *last == b',');
        }
        json.extend_from_slice(b"]}");
        Ok(json)
    }

    pub async fn update(&self, update: &api::Update<'_>) -> Result<UpdateReply, Error> {
        let present = update.action == Action::Add;
        let update = (self.engine)
            .named_update(&update.resource, &update.tag, present)
            .await?;
        let mut session = self.sessions.lease(&self.engine);
        let stamp = self.engine.update(&mut session, update).await?;
        if stamp.is_some() && !self.written.load(Relaxed) {
            self.written.store(true, Relaxed);
        }
        Ok(UpdateReply {
            changed: stamp.is_some(),
            stamp: stamp.map(|stamp| stamp.0),
        })
    }

    pub fn info(&self) -> FullInfo {
        let base = Info {
            api: api::VERSION,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            instance: self.instance.clone(),
            corpus_fingerprint: self.settings.corpus_fingerprint.clone(),
            config_name: self.settings.config_name.clone(),
            config: self.engine.config().clone(),
            clock: self.settings.clock,
            kernels: self.settings.kernels.set().to_string(),
            shared_store: self.engine.is_shared(),
            gateway: self.settings.tier.as_ref().map(Tier::own),
            threads: tokio::runtime::Handle::current().metrics().num_workers(),
            written: self.written.load(Relaxed) || self.engine.written_elsewhere(),
        };
        let options = self.engine.options();
        FullInfo {
            loaded: self.loaded,
            base,
            layout: options.layout,
            answer_limit: options.answer_limit,
        }
    }

    pub async fn counters(self: Arc<Self>) -> FullCounters {
        let usage = tokio::time::timeout(STORE_PATIENCE, self.engine.usage()).await;
        let (mut tally, mut peak_sizes, upkeep) = self.upkeep.counted();
        self.sessions.add_to(&mut tally, &mut peak_sizes).await;
        tally.store = self.engine.traffic();
        let (forwarded_queries, stand_in_queries) =
            self.peers.as_ref().map_or((0, 0), Peers::counts);
        let sizes = self.engine.sizes();
        peak_sizes.raise_to(&sizes);
        let base = Counters {
            instance: self.instance.clone(),
            uptime_ns: self.started.elapsed().as_nanos() as u64,
            tally,
            sizes,
            peak_sizes,
            process: process::usage(),
            http: HttpCounts {
                bad_requests: self.refusals.bad.load(Relaxed),
                shed_requests: self.refusals.shed.load(Relaxed),
                store_failures: self.refusals.store.load(Relaxed),
                forwarded_queries,
                stand_in_queries,
                ..self.connections.counts()
            },
            upkeep,
        };
        FullCounters {
            base,
            tags_beside: self.engine.tags_beside_postings(),
            store_nodes: usage.ok().and_then(Result::ok).unwrap_or_default(),
        }
    }
}

/// Appends a JSON string and a comma.
#[inline]
fn push_element(json: &mut Vec<u8>, text: &str) {
    // With no early exit this test vectorises, and few names need an escape.
    let special = |found, byte| found | (byte < b' ') | (byte == b'"') | (byte == b'\\');
    if text.bytes().fold(false, special) {
        serde_json::to_writer(&mut *json, text).expect("writing to memory cannot fail");
        json.push(b',');
    } else {
        json.push(b'"');
        json.extend_from_slice(text.as_bytes());
        json.extend_from_slice(b"\",");
    }
}
