//! What can go wrong between processes on one index, staged step by step.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use gutentag_engine::store::{Delta, RedisOptions, RedisStore, Restamp};
use gutentag_engine::{Store, Update};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::parity::{Driver, corpus};
use super::servers::{Cluster, Server, cli, url};

const EAGER: &str = "resume_at: 1, refresh_every: 1s";

async fn pair(options: RedisOptions, config: &str) -> [Driver<RedisStore>; 2] {
    let (corpus, config) = (corpus(60), format!("{{{EAGER}, {config}}}"));
    let mut first = Driver::on_redis(options.clone(), &corpus, &config).await;
    first.advance(0).await;
    [first, Driver::on_redis(options, &corpus, &config).await]
}

/// Relays to `port`. Once the flag is raised, it hangs up instead of passing on the next reply.
async fn unreliable_link(port: u16) -> (u16, Arc<AtomicBool>) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (own_port, lose) = (
        listener.local_addr().unwrap().port(),
        Arc::<AtomicBool>::default(),
    );
    let loses = lose.clone();
    tokio::spawn(async move {
        while let Ok((mut client, _)) = listener.accept().await {
            let mut server = TcpStream::connect(("127.0.0.1", port)).await.unwrap();
            let (mut request, mut reply) = (vec![0; 1 << 16], vec![0; 1 << 16]);
            loop {
                tokio::select! {
                    Ok(len @ 1..) = client.read(&mut request) => server.write_all(&request[..len]).await.unwrap(),
                    Ok(len @ 1..) = server.read(&mut reply) => match loses.swap(false, SeqCst) {
                        true => break,
                        false => client.write_all(&reply[..len]).await.unwrap(),
                    },
                    else => break,
                }
            }
        }
    });
    (own_port, lose)
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn an_update_whose_reply_is_lost_counts_once_and_reaches_its_keys() {
    let server = Server::start(&[]);
    let (port, lose) = unreliable_link(server.port).await;
    let config = format!("{{{EAGER}, updates: subscribed}}");
    let mut driver = Driver::on_redis(RedisOptions::new([url(port)]), &corpus(60), &config).await;
    driver.search("t0 t11").await;
    assert!(driver.set("r1", "t11", true).await);
    let postings = driver.engine.sizes().single_term_postings;
    lose.store(true, SeqCst);
    assert!(driver.set("r2", "t11", true).await);
    assert!(!lose.load(SeqCst));
    assert_eq!(driver.audited().await.0, 1);
    assert_eq!(driver.engine.sizes().single_term_postings, postings + 1);
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn a_refresh_that_stops_halfway_loses_nothing_and_cannot_go_on_later() {
    let server = Server::start(&[]);
    let options = RedisOptions {
        lease: Duration::from_secs(2),
        ..RedisOptions::new([url(server.port)])
    };
    let [mut stalled, mut other] = pair(options, "").await;
    stalled.search("t0 t1 t11").await;
    other.set("r2", "t11", true).await;
    let (store, mut keys) = (stalled.engine.store(), Vec::new());
    let to = store.begin_refresh(1).await.unwrap().unwrap();
    assert_eq!(other.engine.store().begin_refresh(1).await, Ok(None));
    store.outdated_keys(&mut keys).await.unwrap();
    assert_eq!(
        store.audit().await.unwrap().unwrap().wrong_keys.len(),
        keys.len()
    );

    other.set("r4", "t11", true).await;
    tokio::time::sleep(Duration::from_millis(2_100)).await;
    other.advance(2_000).await;
    let (key, from) = keys[0];
    let late = store
        .write(key, &Delta::default(), Some(Restamp { from, to }))
        .await;
    assert!(late.unwrap_err().to_string().contains("overtook"));
    assert_eq!(other.audited().await.0, 4);
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn a_copy_follows_another_process_and_is_dropped_when_it_may_have_missed_a_change() {
    let server = Server::start(&[]);
    let [mut reader, mut writer] = pair(
        RedisOptions::new([url(server.port)]),
        "cache: uniform, cache_at: 1",
    )
    .await;
    let counted = async |reader: &mut Driver<RedisStore>| {
        let found = reader.search("t11").await.len();
        let events = reader.engine.store().traffic().events;
        [
            found as u64,
            events.filled_copies,
            events.pushed_changes,
            events.dropped_copies,
        ]
    };
    reader.search("t11").await;
    assert_eq!(counted(&mut reader).await, [5, 1, 0, 0]);
    writer.set("r1", "t11", true).await;
    assert_eq!(counted(&mut reader).await, [6, 1, 1, 0]);
    assert_eq!(cli(server.port, "client kill type pubsub"), "1");
    writer.set("r2", "t11", true).await;
    assert_eq!(counted(&mut reader).await, [7, 2, 1, 1]);
    // Now the push is lost with no sign of it on the connection.
    cli(server.port, "acl setuser default -spublish");
    writer.set("r3", "t11", true).await;
    assert_eq!(counted(&mut reader).await, [8, 3, 1, 2]);
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn a_refresh_mends_what_a_dying_process_left_of_a_direct_update() {
    let server = Server::start(&[]);
    let [mut dying, mut other] =
        pair(RedisOptions::new([url(server.port)]), "updates: direct").await;
    dying.search("t0 t11").await;
    let update: Update = dying.engine.named_update("r1", "t11", true).await.unwrap();
    let store = dying.engine.store();
    store.apply(update, &mut Vec::new()).await.unwrap().unwrap();
    assert_eq!(store.audit().await.unwrap().unwrap().wrong_keys.len(), 1);
    other.advance(1_000).await;
    other.audited().await;
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn a_process_with_no_corpus_finds_every_name_in_the_store() {
    let server = Server::start(&[]);
    let options = RedisOptions::new([url(server.port)]);
    let [mut first, _] = pair(options.clone(), "").await;
    first.set("new\r\n{é}", "t11", true).await;
    let store = RedisStore::connect(options, first.engine.config())
        .await
        .unwrap();
    store.join().await.unwrap();
    let engine = gutentag_engine::Engine::new(store, first.engine.config().clone()).unwrap();
    let mut joined = Driver {
        session: engine.session(),
        engine,
    };
    assert_eq!(
        joined.search("t11").await,
        ["new\r\n{é}", "r0", "r12", "r24", "r36", "r48"]
    );
}

#[tokio::test]
#[ignore = "needs Redis; run ci/test"]
async fn keys_and_copies_forget_the_changes_that_a_failover_lost() {
    let (cluster, mut drivers) = (Cluster::start(), Vec::new());
    let tags = || (0..12).map(|tag| format!("t{tag}"));
    let search_pairs = async |driver: &mut Driver<RedisStore>| {
        for (a, b) in tags().flat_map(|a| tags().map(move |b| (a.clone(), b))) {
            driver.search(&format!("{a} {b}")).await;
        }
    };
    for updates in ["incremental", "subscribed"] {
        let options = RedisOptions {
            prefix: updates.into(),
            ..RedisOptions::new(cluster.urls())
        };
        let [mut driver, _] = pair(
            options,
            &format!("updates: {updates}, cache: uniform, cache_at: 1"),
        )
        .await;
        search_pairs(&mut driver).await;
        drivers.push(driver);
    }
    let primary = cluster.primaries()[0];
    // The first terms' lists are all on the first node, so move some away.
    cluster.reshard(primary, cluster.primaries()[1], 1_500);
    for driver in &mut drivers {
        driver.engine.store().rebuild().await.unwrap();
        assert_eq!(driver.audited().await.0, 66);
        search_pairs(driver).await;
    }
    let replica = cluster.stop_replicating(primary);
    for driver in &mut drivers {
        for tag in tags() {
            driver.set("r1", &tag, true).await;
        }
        driver.advance(1_000).await;
        assert!(driver.audited().await.1 > 0);
    }
    cluster.fail_over(primary, replica);
    for driver in &mut drivers {
        let mut kept = 0;
        for tag in tags() {
            kept += usize::from(driver.search(&tag).await.contains(&"r1".to_owned()));
        }
        assert!(
            (2..12).contains(&kept),
            "some changes are to be lost, but {kept} are left"
        );
        driver.engine.store().rebuild().await.unwrap();
        assert_eq!(driver.audited().await.0, 66);
        // With subscribed updates, this goes by the resource's tags, which must have been mended too.
        driver.set("r1", "t0", false).await;
        driver.set("r1", "t0", true).await;
        driver.audited().await;
    }
}
