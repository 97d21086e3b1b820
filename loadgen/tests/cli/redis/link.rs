//! A link to Redis that a test can break at a chosen point.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU16, Ordering::SeqCst};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

pub struct Link {
    pub port: u16,
    /// The server that new connections lead to.
    pub leads_to: AtomicU16,
    /// Once raised, the link hangs up instead of passing on the next reply.
    pub loses_reply: AtomicBool,
    /// The writes of its clients that it still passes on. Later ones wait until this is raised.
    pub allowance: AtomicI64,
    pub is_holding: AtomicBool,
}

impl Link {
    pub async fn to(port: u16) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let link = Arc::new(Self {
            port: listener.local_addr().unwrap().port(),
            leads_to: port.into(),
            loses_reply: false.into(),
            allowance: i64::MAX.into(),
            is_holding: false.into(),
        });
        let shared = link.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(shared.clone().relay(client));
            }
        });
        link
    }

    async fn relay(self: Arc<Self>, mut client: TcpStream) -> std::io::Result<()> {
        let mut server = TcpStream::connect(("127.0.0.1", self.leads_to.load(SeqCst))).await?;
        client.set_nodelay(true).and(server.set_nodelay(true))?;
        let (mut request, mut reply) = (vec![0; 1 << 20], vec![0; 1 << 20]);
        loop {
            tokio::select! {
                len = client.read(&mut request) => {
                    let len @ 1.. = len? else { return Ok(()) };
                    while self.allowance.load(SeqCst) == 0 {
                        self.is_holding.store(true, SeqCst);
                        tokio::time::sleep(Duration::from_millis(1)).await;
                    }
                    self.allowance.fetch_sub(1, SeqCst);
                    server.write_all(&request[..len]).await?;
                }
                len = server.read(&mut reply) => match len? {
                    len @ 1.. if !self.loses_reply.swap(false, SeqCst) => client.write_all(&reply[..len]).await?,
                    _ => return Ok(()),
                },
            }
        }
    }

    /// Runs `work` until it ends, or until the link holds back the write after these. Says whether it ended.
    pub async fn stop_after(&self, writes: i64, work: impl Future) -> bool {
        self.is_holding.store(false, SeqCst);
        self.allowance.store(writes, SeqCst);
        let held = async {
            while !self.is_holding.load(SeqCst) {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        };
        tokio::select! { _ = work => true, () = held => false }
    }

    /// Lets what was held back reach Redis, late.
    pub async fn release(&self) {
        self.allowance.store(i64::MAX, SeqCst);
        tokio::time::sleep(Duration::from_millis(30)).await;
    }
}
