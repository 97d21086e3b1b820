//! A gateway on threads of its own, for programs that have no tokio runtime.

use std::net::SocketAddr;
use std::thread::JoinHandle;

use gutentag_engine::{Engine, Store};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::oneshot;

use crate::{Gateway, Settings, StartError};

/// A runtime for a gateway with this many serving threads.
pub fn runtime(threads: usize) -> Result<Runtime, StartError> {
    let mut builder = Builder::new_current_thread();
    if threads > 1 {
        builder = Builder::new_multi_thread();
        builder.worker_threads(threads);
    }
    builder.enable_all().build().map_err(StartError::Threads)
}

/// A gateway that serves on one thread until it is dropped, which drains it.
#[derive(Debug)]
pub struct BackgroundGateway {
    address: SocketAddr,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl BackgroundGateway {
    /// Starts it. Call this outside any tokio runtime.
    pub fn start<S: Store>(engine: Engine<S>, settings: Settings) -> Result<Self, StartError> {
        let runtime = runtime(1)?;
        let gateway = runtime.block_on(Gateway::bind(settings))?;
        let address = gateway.address();
        let (stop, stopped) = oneshot::channel();
        let stopped = async { stopped.await.unwrap_or_default() };
        let thread = std::thread::Builder::new()
            .spawn(move || runtime.block_on(gateway.serve(engine, stopped)))
            .map_err(StartError::Threads)?;
        Ok(Self {
            address,
            running: Some((stop, thread)),
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Its URL, with no slash at the end.
    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }
}

impl Drop for BackgroundGateway {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            thread.join().ok();
        }
    }
}
