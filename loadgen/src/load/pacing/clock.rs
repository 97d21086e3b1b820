//! The run's time, and waiting for a moment of it to the microsecond.

use std::io;
use std::time::{Duration, Instant};

/// Nanoseconds since the run began. Tests have a simulated one.
pub trait Clock: 'static {
    fn now_ns(&self) -> u64;

    /// The same moment for tokio's timer, which is precise enough for timeouts.
    fn instant(&self, ns: u64) -> tokio::time::Instant;

    /// Returns at `ns` or later, and gives the time that it spun. One task calls it at a time.
    fn wait_until(&self, ns: u64) -> impl Future<Output = u64>;
}

/// Sleeps until just before a moment, and spins for the rest.
pub struct RealClock {
    origin: Instant,
    alarm: Alarm,
    /// Whether other tasks and sockets need a turn while it spins.
    shares_thread: bool,
}

impl RealClock {
    pub fn new(origin: Instant, alarm: Alarm, shares_thread: bool) -> Self {
        Self {
            origin,
            alarm,
            shares_thread,
        }
    }
}

impl Clock for RealClock {
    #[inline]
    fn now_ns(&self) -> u64 {
        self.origin.elapsed().as_nanos() as u64
    }

    #[inline]
    fn instant(&self, ns: u64) -> tokio::time::Instant {
        (self.origin + Duration::from_nanos(ns)).into()
    }

    async fn wait_until(&self, ns: u64) -> u64 {
        let mut now_ns = self.now_ns();
        if ns > now_ns + Alarm::MARGIN_NS {
            self.alarm
                .sleep(Duration::from_nanos(ns - now_ns - Alarm::MARGIN_NS))
                .await;
            now_ns = self.now_ns();
        }
        let woke_ns = now_ns;
        while now_ns < ns {
            match self.shares_thread {
                true => tokio::task::yield_now().await,
                false => std::hint::spin_loop(),
            }
            now_ns = self.now_ns();
        }
        now_ns - woke_ns
    }
}

/// A timer descriptor, which wakes the runtime far more exactly than tokio's millisecond timer.
#[cfg(target_os = "linux")]
pub struct Alarm(tokio::net::unix::pipe::Receiver);

#[cfg(target_os = "linux")]
impl Alarm {
    /// How late it may ring.
    const MARGIN_NS: u64 = 150_000;

    /// Must be called inside the runtime that will wait on it.
    pub fn new() -> io::Result<Self> {
        use rustix::time::{TimerfdClockId, TimerfdFlags, timerfd_create};

        let timer = timerfd_create(
            TimerfdClockId::Monotonic,
            TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC,
        )?;
        // A pipe's reading end is tokio's safe wrapper for any descriptor that can be read.
        tokio::net::unix::pipe::Receiver::from_owned_fd_unchecked(timer).map(Self)
    }

    /// If the timer fails this returns early, and the caller spins instead.
    async fn sleep(&self, length: Duration) {
        use rustix::time::{Itimerspec, TimerfdTimerFlags, Timespec, timerfd_settime};

        let once = Itimerspec {
            it_interval: Timespec::default(),
            it_value: length.try_into().unwrap_or_default(),
        };
        if timerfd_settime(&self.0, TimerfdTimerFlags::empty(), &once).is_err() {
            return;
        }
        let not_yet = |read: io::Result<usize>| {
            read.is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
        };
        while self.0.readable().await.is_ok() && not_yet(self.0.try_read(&mut [0; 8])) {}
    }
}

/// Tokio's timer, with a margin wide enough for it.
#[cfg(not(target_os = "linux"))]
pub struct Alarm;

#[cfg(not(target_os = "linux"))]
impl Alarm {
    const MARGIN_NS: u64 = 2_500_000;

    pub fn new() -> io::Result<Self> {
        Ok(Self)
    }

    async fn sleep(&self, length: Duration) {
        tokio::time::sleep(length).await;
    }
}
