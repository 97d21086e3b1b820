//! Decay and refresh ticks, run on a thread that serves no requests.

use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use gutentag_engine::{Error, IndexSizes, Search, Session, Tally};
use tokio::runtime::Handle;
use tokio::sync::Mutex;

use super::Service;
use crate::api::{Clock, UpkeepCounts};
use crate::process::thread_cpu_ns;

/// How late a tick on the wall clock may start.
const WALL_CLOCK_STEP: Duration = Duration::from_millis(50);

#[derive(Debug)]
pub struct Upkeep {
    /// Held while ticks run.
    session: Arc<Mutex<Session>>,
    /// A copy of its counts, so that reading them does not wait for a refresh.
    counted: parking_lot::Mutex<(Tally, IndexSizes, UpkeepCounts)>,
}

impl Upkeep {
    pub fn new(session: Session) -> Self {
        let counted = (
            session.tally(),
            session.peak_sizes(),
            UpkeepCounts::default(),
        );
        Self {
            counted: counted.into(),
            session: Arc::new(Mutex::new(session)),
        }
    }

    pub fn note_failure(&self) {
        self.counted.lock().2.failures += 1;
    }

    pub fn counted(&self) -> (Tally, IndexSizes, UpkeepCounts) {
        self.counted.lock().clone()
    }
}

impl<E: Search> Service<E> {
    /// On the trace clock, runs the ticks up to the time that a request carries.
    #[inline]
    pub async fn reach(self: &Arc<Self>, time_ms: Option<u64>) -> Result<(), Error> {
        match time_ms {
            Some(time_ms) if self.settings.clock == Clock::Trace => self.advance(time_ms).await,
            _ => Ok(()),
        }
    }

    /// Runs the ticks up to `now_ms`. If ticks are running already, it returns at once.
    pub async fn advance(self: &Arc<Self>, now_ms: u64) -> Result<(), Error> {
        if !self.engine.is_due(now_ms) {
            return Ok(());
        }
        let Ok(mut session) = self.upkeep.session.clone().try_lock_owned() else {
            return Ok(());
        };
        let (service, runtime) = (self.clone(), Handle::current());
        let ticks = tokio::task::spawn_blocking(move || {
            let began_ns = thread_cpu_ns();
            let outcome = runtime.block_on(service.engine.advance(&mut session, now_ms));
            let (tally, peak, counts) = &mut *service.upkeep.counted.lock();
            (*tally, *peak) = (session.tally(), session.peak_sizes());
            counts.cpu_ns += thread_cpu_ns() - began_ns;
            if !service.engine.is_shared() {
                // This thread shares cores with those that serve, so the stopwatch overstates.
                tally.time.backend_ns = counts.cpu_ns;
            }
            counts.failures += u64::from(outcome.is_err());
            outcome
        });
        (ticks.await).unwrap_or_else(|stopped| Err(Error::Store(stopped.to_string())))
    }

    /// Unix time, so that gateways on one store agree, but never stepping with the system's clock.
    pub fn wall_time_ms(&self) -> u64 {
        let at_start = self.started_at.duration_since(UNIX_EPOCH);
        (at_start.unwrap_or_default() + self.started.elapsed()).as_millis() as u64
    }

    /// Runs each tick when its time comes. One that fails is counted, and stays due.
    pub async fn follow_wall_clock(self: Arc<Self>) {
        loop {
            tokio::time::sleep(WALL_CLOCK_STEP).await;
            self.advance(self.wall_time_ms()).await.ok();
        }
    }
}
