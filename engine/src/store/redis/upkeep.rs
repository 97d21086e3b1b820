//! Ticks in a store that several processes share: totals, decay, and the lease on a refresh.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};

use hashbrown::HashSet;
use parking_lot::Mutex;
use tokio::time::Instant;

use super::calls::{Packed, everywhere};
use super::layout::{CONTROL, Change, Reader, unreadable};
use super::net::Call;
use super::scripts::{CHANGED, DECAY, HELD, LEASE, PROGRESS, RAISE, TRIM};
use super::{RedisStore, Result};
use crate::store::{Held, HeldKeys, Pool, Progress};
use crate::{Error, Key, Stamp};

/// The totals that come before those of each cache.
const COMMON_TOTALS: usize = 8;

/// A bucket's clock, the work that recoveries have left in it, whether it was updated, and its totals.
type BucketTotals = (u64, u64, bool, Packed);

pub struct Upkeep {
    /// This process's name on a lease.
    owner: [u8; 8],
    /// The tick that it is refreshing, and when it last renewed the lease.
    lease: Mutex<Option<(u64, Instant)>>,
    /// The sum of the decay and refresh ticks that its census is known to reflect.
    ticks_seen: AtomicU64,
    pub written: AtomicBool,
    pub finished_refreshes: AtomicU64,
}

impl Upkeep {
    pub fn new(owner: u64) -> Self {
        Self {
            owner: owner.to_le_bytes(),
            lease: Mutex::default(),
            ticks_seen: AtomicU64::default(),
            written: AtomicBool::default(),
            finished_refreshes: AtomicU64::default(),
        }
    }
}

pub fn overtaken() -> Error {
    Error::Store(
        "a failover or another gateway overtook this refresh; the next makes up for it".into(),
    )
}

impl RedisStore {
    pub(super) async fn read_progress(&self, proposed_ms: u64) -> Result<Progress> {
        let call = Call::new(&PROGRESS, CONTROL).number(proposed_ms);
        let (origin_ms, decays, refreshes): (u64, u64, u64) = self.one(call).await?;
        let ticks = decays.saturating_add(refreshes);
        if ticks > self.0.upkeep.ticks_seen.load(SeqCst) {
            // The engine will skip the ticks that others ran, and with them its own look at the totals.
            self.decay(0).await?;
            self.0.upkeep.ticks_seen.store(ticks, SeqCst);
        }
        Ok(Progress {
            origin_ms,
            decays,
            refreshes,
        })
    }

    /// Lets `decays` ticks fall, if they have not, and reads the totals and the clocks.
    pub(super) async fn decay(&self, decays: u64) -> Result<bool> {
        let calls = everywhere(|bucket| {
            Call::new(&DECAY, bucket)
                .number(self.0.config.caches())
                .number(decays)
        });
        let replies: Vec<(BucketTotals, bool)> = self.run(&calls).await?;
        self.take_totals(replies.iter().map(|(totals, _)| totals))?;
        let fell = replies[CONTROL].1;
        self.0.upkeep.ticks_seen.fetch_add(fell.into(), SeqCst);
        Ok(fell)
    }

    fn take_totals<'a>(&self, buckets: impl Iterator<Item = &'a BucketTotals>) -> Result<()> {
        let mut sums = vec![0.0; COMMON_TOTALS + self.0.config.caches() as usize];
        let mut unfinished = 0;
        for (clock, wanted, written, Packed(totals)) in buckets {
            self.observe(*clock);
            self.0.upkeep.written.fetch_or(*written, SeqCst);
            unfinished += wanted;
            let mut totals = Reader(totals);
            while !totals.0.is_empty() {
                let total = usize::from(u16::from_le_bytes(totals.array()?));
                *sums.get_mut(total).ok_or_else(unreadable)? += f64::from_le_bytes(totals.array()?);
            }
        }
        self.0.totals.restore(sums.iter().map(|&sum| sum as u64));
        if unfinished > 0 {
            self.rebuild_in_background();
        }
        Ok(())
    }

    /// The keys that the store holds, each with its freshness.
    pub(super) async fn held_keys(&self, which: HeldKeys) -> Result<Vec<(Held, Stamp)>> {
        let (registry, pool) = match which {
            HeldKeys::MultiTerm => ("M", Pool::Index),
            HeldKeys::Cached => ("C", Pool::Cache),
        };
        let call = |bucket| {
            let call = Call::new(&HELD, bucket)
                .number(self.0.config.caches())
                .bytes(registry);
            call.number(self.0.config.history_bits).number(pool as u8)
        };
        let replies: Vec<(BucketTotals, Packed)> = self.scan(call).await?;
        self.take_totals(replies.iter().map(|(totals, _)| totals))?;
        let mut keys = Vec::new();
        for (_, Packed(reply)) in &replies {
            let mut reply = Reader(reply);
            while let Ok(key_len) = reply.byte() {
                let held = Held {
                    key: reply.key(key_len.into())?,
                    len: reply.id()?.into(),
                    popularity: reply.byte()?.into(),
                    worth: reply.float()?,
                };
                keys.push((held, Stamp(reply.number()?)));
            }
        }
        Ok(keys)
    }

    /// The lease only saves work. What keeps a refresh safe is that its stamp shuts older ones out.
    pub(super) async fn claim_refresh(&self, tick: u64) -> Result<Option<Stamp>> {
        let claimed = self.lease(tick).await?;
        self.decay(0).await?;
        if !claimed {
            return Ok(None);
        }
        let stamp = self.0.clock.fetch_add(1, SeqCst) + 1;
        let begin = |bucket| Call::new(&RAISE, bucket).number(stamp).number(stamp);
        self.run_all(&everywhere(begin)).await?;
        Ok(Some(Stamp(stamp)))
    }

    fn lease_call(&self, tick: u64, millis: u64) -> Call {
        let call = Call::new(&LEASE, CONTROL).bytes(self.0.upkeep.owner);
        call.number(tick).number(millis)
    }

    async fn lease(&self, tick: u64) -> Result<bool> {
        let (asked, millis) = (Instant::now(), self.0.options.lease.as_millis().max(1));
        let held: bool = self.one(self.lease_call(tick, millis as u64)).await?;
        *self.0.upkeep.lease.lock() = held.then_some((tick, asked));
        Ok(held)
    }

    /// Renews the lease once a third of it has gone.
    pub(super) async fn keep_lease(&self) -> Result<()> {
        let lease = *self.0.upkeep.lease.lock();
        match lease.filter(|(_, renewed)| renewed.elapsed() > self.0.options.lease / 3) {
            Some((tick, _)) if !self.lease(tick).await? => Err(overtaken()),
            _ => Ok(()),
        }
    }

    pub(super) async fn list_outdated(&self, out: &mut Vec<(Key, Stamp)>) -> Result<()> {
        let with_logs = self.0.config.updates_at_once();
        let call = |bucket| Call::new(&CHANGED, bucket).number(with_logs);
        let (mut changed, mut retags) = (HashSet::new(), Vec::new());
        for Packed(reply) in self.scan::<Vec<Packed>>(call).await?.into_iter().flatten() {
            let mut reply = Reader(&reply);
            let id = reply.id()?;
            changed.insert(id);
            let logged = reply.changes()?.into_iter();
            retags.extend(logged.map(|change| (change.id, Change { id, ..change })));
        }
        for batch in retags.chunks(4096) {
            self.keep_lease().await?;
            self.retag(batch).await?;
        }
        if !changed.is_empty() {
            let keys = self.held_keys(HeldKeys::MultiTerm).await?.into_iter();
            let keys = keys.map(|(held, fresh_as_of)| (held.key, fresh_as_of));
            out.extend(keys.filter(|(key, _)| key.ids().iter().any(|id| changed.contains(id))));
        }
        Ok(())
    }

    pub(super) async fn end_refresh(&self, tick: u64, Stamp(stamp): Stamp) -> Result<()> {
        // Every key counts as fresh before any change is dropped, or a slower refresh could take a
        // shortened log for a whole one.
        let finish = |bucket| {
            Call::new(&RAISE, bucket)
                .number(stamp)
                .number(stamp)
                .number(stamp)
        };
        self.run_all(&everywhere(finish)).await?;
        self.scan::<u8>(|bucket| Call::new(&TRIM, bucket).number(stamp))
            .await?;
        self.run_all(&[self.lease_call(tick, 0)]).await?;
        *self.0.upkeep.lease.lock() = None;
        self.0.upkeep.ticks_seen.fetch_add(1, SeqCst);
        self.0.upkeep.finished_refreshes.fetch_add(1, SeqCst);
        Ok(())
    }
}
